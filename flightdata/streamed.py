"""A record's count and its equivalent ranges, taken as it streams by."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from flightdata.counting.count import ENGINES, count_stream
from flightdata.counting.cycles import Cycles, DamageSum, equivalent_range
from flightdata.counting.tagged import count_tagged
from flightdata.readers.formats import RecordLike
from flightdata.readers.selection import Selection
from flightdata.readers.signal import Signal
from flightdata.review import USUAL_SLOPE, Review, Reviewer
from ssi._types import Progress, no_progress
from ssi.errors import InputError, located, require_choice
from ssi.strength.mean_stress import MeanStress

PERIODS = {"second": 1.0, "hour": 3600.0}


@dataclass(frozen=True, eq=False)
class Count:
    """`kept` are the cycles themselves, if they were asked for."""

    channel: str
    unit: str | None
    time: str | None
    time_unit: str | None
    samples: int
    cycles: float
    max_range: float
    kept: Cycles | None
    warnings: tuple[str, ...]


def count_record(
    source: RecordLike,
    selection: Selection,
    *,
    residue: str,
    gate: float,
    engine: str,
    classes: int,
    keep: bool,
    progress: Progress = no_progress,
) -> Count:
    require_choice("the engine", engine, ENGINES)
    signal = Signal(source, selection, progress=progress)
    reviewer = Reviewer(signal)
    parts: Iterator[Cycles]
    if keep and signal.time and engine != "fatpack":
        timed = ((piece.load, piece.time) for piece in reviewer if piece.time is not None)
        parts = (part.gated(gate) for part in count_tagged(timed, residue))
    else:
        parts = count_stream(
            (piece.load for piece in reviewer), residue, gate=gate, engine=engine, classes=classes
        )
    total, largest, kept = 0.0, 0.0, []
    for part in parts:
        total, largest = total + float(part.counts.sum()), float(part.ranges.max(initial=largest))
        kept += [part] if keep else []
    review = reviewer.review(residue)
    remarks = review.remarks(review.by_slope(USUAL_SLOPE, gate=gate))
    return Count(
        signal.name,
        signal.unit,
        signal.time.name,
        signal.time.unit,
        signal.samples,
        total,
        largest,
        Cycles.joined(kept) if keep else None,
        (*signal.warnings, *(remark.text for remark in remarks)),
    )


@dataclass(frozen=True)
class Equivalent:
    """`duration` is in the unit of the record's time. `before_cleaning` is None if nothing was cleaned."""

    channel: str
    unit: str | None
    time: str | None
    duration: float | None
    slope: float
    equivalent_range: float
    before_cleaning: float | None
    warnings: tuple[str, ...]


def equivalents(
    source: RecordLike,
    selection: Selection,
    slopes: Sequence[float],
    cycles: float,
    *,
    residue: str = "half",
    gate: float = 0.0,
    correction: MeanStress | None = None,
    per: str | None = None,
    progress: Progress = no_progress,
) -> list[Equivalent]:
    """For each slope, the range that does the record's damage in `cycles`.

    With `per`, it is the damage of one second or one hour of such a record.
    """
    sums = [DamageSum(slope, cycles) for slope in slopes]
    if per is not None:
        require_choice("--per", per, PERIODS)
    signal = Signal(source, selection, progress=progress, needs_time=per is not None)
    seconds = signal.require_seconds(f"a load per {per}") if per else 1.0
    reviewer = Reviewer(signal)
    for part in count_stream((piece.load for piece in reviewer), residue, gate=gate):
        with located(signal.place):
            corrected = part.corrected(correction) if correction else part
        for damage in sums:
            damage.add(corrected)
    periods = _recorded_time(signal) * seconds / PERIODS[per] if per else 1.0
    warnings = list(signal.warnings)
    if per and signal.time.unit is None:
        warnings.append(
            f'{signal.record.path}: "{signal.time.name}" states no unit, and is taken as seconds.'
        )
    review, found = reviewer.review(residue), []
    for damage in sums:
        remarks = review.remarks(review.by_slope(damage.slope, cycles * periods, correction, gate))
        found.append(
            Equivalent(
                signal.name,
                signal.unit,
                signal.time.name,
                signal.duration,
                damage.slope,
                damage.equivalent_range / periods ** (1 / damage.slope),
                _before(review, damage.slope, cycles * periods, correction, gate),
                (*warnings, *(remark.text for remark in remarks)),
            )
        )
    return found


def _recorded_time(signal: Signal) -> float:
    """Time without samples holds no cycles, so counting it would thin the damage."""
    if signal.times.backwards.count:
        place = signal.record.place(signal.times.backwards.line)
        raise InputError(f"{place}: time runs backwards, so the record's duration is not known.")
    if not signal.duration:
        raise InputError(f"{signal.record.path}: its time does not advance, so it has no duration.")
    skipped = np.nan_to_num(signal.times.skipped * signal.times.step)
    return float(signal.duration - skipped) * signal.filled


def _before(
    review: Review, slope: float, cycles: float, correction: MeanStress | None, gate: float
) -> float | None:
    if review.cleaned is None:
        return None
    counted = review.cleaned[0].gated(gate)
    try:
        corrected = counted.corrected(correction) if correction else counted
    except InputError:
        return np.inf
    return equivalent_range(corrected, slope=slope, reference_cycles=cycles)
