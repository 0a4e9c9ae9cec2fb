"""A record's load, read into memory."""

from __future__ import annotations

from collections.abc import Mapping

from flightdata.readers.filters import Piece
from flightdata.readers.formats import RecordLike
from flightdata.readers.samples import Samples
from flightdata.readers.selection import Cleaning, Selection
from flightdata.readers.signal import Signal
from flightdata.review import CLEANED, USUAL_SLOPE, Reviewer
from ssi.tables import TableOptions
from ssi.tables.columns import Column


def read_signal(
    path: RecordLike,
    channel: Column | None = None,
    *,
    scale: float = 1.0,
    start: float | None = None,
    end: float | None = None,
    options: TableOptions | None = None,
    time: Column | None = None,
    where: Mapping[str, str | float] | None = None,
    cleaning: Cleaning | None = None,
) -> Samples:
    """A channel by name or by number from 1, or a formula over channels, times `scale`.

    It runs between the times `start` and `end`, in the rows that meet `where`. Its `warnings` name what
    is suspect in it, and what any `cleaning` did, with the damage weighed at a slope of 4.
    """
    selection = Selection(
        channel=channel,
        scale=scale,
        time=time,
        start=start,
        end=end,
        where=where or {},
        cleaning=cleaning or Cleaning(),
        options=options or TableOptions(),
    )
    signal = Signal(path, selection)
    reviewer = Reviewer(signal)
    whole = Piece.joined([piece.cut(slice(None)) for piece in reviewer])
    review = reviewer.review()
    remarks = review.remarks(review.by_slope(USUAL_SLOPE))
    return Samples(
        signal.name,
        signal.unit,
        whole.load,
        whole.time,
        (*signal.warnings, *(remark.text for remark in remarks)),
        abs(scale) != 1,
        tuple(remark.text for remark in remarks if remark.code == CLEANED),
    )
