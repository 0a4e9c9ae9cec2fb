"""A record boiled down to what fatigue needs: its turning points, and the situation at each."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from flightdata.counting.pairing import without_gaps
from flightdata.counting.residue import reversal_positions
from flightdata.readers.formats import RecordLike
from flightdata.readers.health import GAP_STEPS
from flightdata.readers.selection import Selection
from flightdata.readers.signal import Signal
from flightdata.readers.window import held_over_gaps
from flightdata.review import Review, Reviewer
from flightdata.situations import Level, classify, situation_count
from ssi._types import Array, Indices, Mask, Progress, floats, no_progress
from ssi.errors import InputError, located
from ssi.units import Stated


@dataclass(frozen=True, eq=False)
class Flight:
    """`points` are the load's reversals and the two ends of each stay in a situation.

    `stays` and `situations` say where each point lies. `times` is the recorded time in each
    situation, or the number of samples when the record has no time column. `moments` are the points'
    times, or without a `time_name` their rows in the file.
    """

    path: Path
    unit: str | None
    time_unit: str | None
    samples: int
    duration: float | None
    points: Array
    stays: Indices
    situations: Indices
    times: Array
    moments: Array
    channel: str
    time_name: str | None
    review: Review
    # The units of the channels, if the load is a formula over them.
    formula_units: tuple[Stated, ...] | None = None
    # Its rows seem to come from several sensors.
    is_mixed: bool = False
    # The share of the record that has no value.
    lost: float = 0.0
    warnings: tuple[str, ...] = ()
    # The same record without its low-pass filter and with its drift, if it was cleaned of either.
    unfiltered: Flight | None = None
    # Its gaps lie at its extremes.
    lacks_peaks: bool = False

    @property
    def fingerprint(self) -> bytes:
        """Equal for two files that hold the same load history, however they were saved."""
        return hashlib.sha256(self.points[reversal_positions(self.points)].tobytes()).digest()


def turning_points(load: Array, stays: Indices) -> Mask:
    """The load's reversals, and the two ends of each stay."""
    borders = np.flatnonzero(np.diff(stays))
    kept = np.zeros(load.size, dtype=bool)
    kept[reversal_positions(load)] = kept[borders] = kept[borders + 1] = True
    return kept


def read_flight(
    source: RecordLike,
    selection: Selection,
    levels: Sequence[Level] = (),
    progress: Progress = no_progress,
    residue: str = "half",
    *,
    every_sample: bool = False,
) -> Flight:
    """`residue` is the rule under which the record's problems are weighed.

    With `every_sample` the points are all the rows, gaps included, for a load that is to be added to others.
    """
    signal = Signal(source, selection, [level.channel for level in levels], progress, needs_time=bool(levels))
    reviewer = Reviewer(signal)
    path = signal.record.path
    times = np.zeros(situation_count(levels) + 1)
    points, stays, situations, moments = [], [], [], []
    held, filled = np.full(len(levels), np.nan), np.zeros(len(levels), dtype=int)
    situation, stay, moment = -1, -1, np.nan
    for piece in reviewer:
        channels = []
        for i, values in enumerate(piece.others):
            filled[i] += np.count_nonzero(np.isnan(values))
            channels.append(held_over_gaps(values, held[i]))
            held[i] = channels[-1][-1]
        where = classify(levels, channels, piece.load.size)
        stay_numbers = stay + np.cumsum(np.diff(where, prepend=situation) != 0)
        situation, stay = int(where[-1]), int(stay_numbers[-1])

        present = ~np.isnan(piece.load)
        steps = np.full(where.size, 1 / (selection.cleaning.resample or 1))
        if piece.time is not None:
            clock = held_over_gaps(piece.time, moment)
            steps, moment = np.nan_to_num(np.diff(clock, prepend=moment)), clock[-1]
            # Time without samples holds no cycles, so counting it would thin the damage rate.
            steps = np.where(steps > GAP_STEPS * signal.times.step, signal.times.step, steps)
        times += np.bincount(where[present], steps[present], times.size)

        with located(str(path)):
            load = without_gaps(piece.load)
        kept = np.arange(present.size)
        if not every_sample:
            kept = kept[present][turning_points(load, stay_numbers[present])]
        points.append(piece.load[kept])
        stays.append(stay_numbers[kept])
        situations.append(where[kept])
        moments.append((floats(piece.lines) if piece.time is None else piece.time)[kept])

    record = signal.record
    if levels and signal.times.backwards.count:
        raise InputError(
            f"{record.place(signal.times.backwards.line)}: time runs backwards, "
            "so the time in each situation "
            "is unknown. Mend the record, or cut it."
        )
    warnings = [
        f'{path}, "{level.channel}": {count} values are missing, and the value before stands in for each.'
        for level, count in zip(levels, filled, strict=True)
        if count
    ]
    return Flight(
        record.path,
        signal.unit,
        signal.time.unit,
        signal.samples,
        signal.duration,
        np.concatenate(points),
        np.concatenate(stays),
        np.concatenate(situations),
        times,
        np.concatenate(moments),
        signal.name,
        signal.time.name,
        reviewer.review(residue),
        signal.formula_units,
        signal.is_mixed,
        signal.lost,
        (*signal.warnings, *warnings),
        None if every_sample else _unfiltered(record, selection, levels),
        signal.lacks_peaks,
    )


def _unfiltered(record: RecordLike, selection: Selection, levels: Sequence[Level]) -> Flight | None:
    plain = selection.cleaning.unfiltered
    if plain == selection.cleaning:
        return None
    return read_flight(record, replace(selection, cleaning=plain), levels)


def read_flight_job(job: tuple[Path, bytes | None, Selection, Sequence[Level]]) -> Flight | InputError:
    """For an executor: bad input is returned, so that every file gets its say.

    With content, the path is only a name.
    """
    path, content, selection, levels = job
    with tempfile.TemporaryDirectory() if content is not None else nullcontext() as folder:
        actual = Path(folder, path.name) if folder else path
        if content is not None:
            actual.write_bytes(content)

        def renamed(texts: Sequence[str]) -> list[str]:
            return [text.replace(str(actual), str(path)) for text in texts]

        try:
            flight = read_flight(actual, selection, levels)
        except InputError as error:
            return InputError(*renamed(error.problems))
    review = replace(flight.review, place=renamed([flight.review.place])[0])
    return replace(flight, path=path, review=review, warnings=tuple(renamed(flight.warnings)))
