"""Miner damage and life of one record, or one spectrum, against a curve that the user states."""

import math
from dataclasses import dataclass, replace

import numpy as np

from flightdata.counting.cycles import Cycles
from flightdata.damage import Counting, count_flight
from flightdata.flight import read_flight
from flightdata.readers.formats import RecordLike, open_record
from flightdata.readers.selection import Selection
from flightdata.review import Weighing
from ssi._types import Array, Progress, no_progress
from ssi.errors import InputError, require_positive
from ssi.strength.shape import Shape
from ssi.tables import Table
from ssi.tables.spectrum import is_spectrum, read_blocks


@dataclass(frozen=True)
class StatedCurve:
    """It passes through the range `strength` at `cycles`."""

    shape: Shape
    strength: float
    cycles: float

    def __post_init__(self) -> None:
        for name, value in (
            ("slope", self.shape.slope),
            ("strength", self.strength),
            ("cycles", self.cycles),
        ):
            require_positive(f"the {name}", value)

    def damage(self, ranges: Array, counts: Array) -> float:
        with np.errstate(divide="ignore", over="ignore"):
            return float(
                np.sum(counts[counts > 0] / self.shape.life(ranges[counts > 0], self.strength, self.cycles))
            )


@dataclass(frozen=True)
class Damage:
    """`damage` is that of one pass, and `life` the number of passes, one after another, that add up to 1."""

    channel: str | None
    unit: str | None
    damage: float
    life: float
    warnings: tuple[str, ...]
    time: str | None = None
    slope: float | None = None
    # Of one pass, if the record was cleaned.
    damage_before_cleaning: float | None = None


def damage_of(
    source: RecordLike,
    selection: Selection,
    counting: Counting,
    curve: StatedCurve,
    progress: Progress = no_progress,
) -> Damage:
    record = open_record(source, selection.options)
    if selection.channel is None and isinstance(record, Table) and is_spectrum(record):
        return replace(_of_spectrum(record, selection, counting, curve), slope=curve.shape.slope)
    flight = read_flight(record, selection, progress=progress, residue=counting.residue or "half")
    once, twice = (count_flight(flight, replace(counting, repeats=repeats)) for repeats in (1, 2))
    first = curve.damage(once.ranges, once.cycles.counts)
    later = 2 * curve.damage(twice.ranges, twice.cycles.counts) - first
    peak = float(np.abs(flight.points).max())

    def weigh(cycles: Cycles) -> float:
        gated = cycles.gated(counting.gate)
        return curve.damage(counting.rule.of_cycles(gated.ranges, gated.means), gated.counts)

    weighing = Weighing(weigh, "on this curve", lambda damage: f"a damage of {damage:.6g}", curve.shape.slope)
    warnings = (*flight.warnings, *(remark.text for remark in flight.review.remarks(weighing)))
    found = _result(flight.channel, flight.unit, (first, later), peak, counting, warnings)
    return replace(
        found,
        time=flight.time_name,
        slope=curve.shape.slope,
        damage_before_cleaning=flight.review.damage_before(weighing),
    )


def _of_spectrum(table: Table, selection: Selection, counting: Counting, curve: StatedCurve) -> Damage:
    if selection.cleaning or selection.has_window or selection.where:
        raise InputError(
            f"{table.path}: this is a spectrum of cycles, which takes no window, --where or cleaning."
        )
    blocks = read_blocks(table)
    if blocks.means is None and counting.rule.uses_means:
        raise InputError(
            f"{table.path}: the spectrum gives no means, and the mean-stress correction needs them."
        )
    means = np.zeros(blocks.ranges.size) if blocks.means is None else blocks.means
    cycles = Cycles(blocks.ranges * abs(selection.scale), means * selection.scale, blocks.counts).gated(
        counting.gate
    )
    damage = curve.damage(counting.rule.of_cycles(cycles.ranges, cycles.means), cycles.counts)
    peak = float(np.max(np.abs(cycles.means) + cycles.ranges / 2, initial=0))
    return _result(None, blocks.unit, (damage, damage), peak, counting, tuple(table.warnings))


def _result(
    channel: str | None,
    unit: str | None,
    damages: tuple[float, float],
    peak: float,
    counting: Counting,
    warnings: tuple[str, ...],
) -> Damage:
    """`damages` are those of the first pass and of each later one."""
    first, later = damages
    if (ultimate := counting.rule.ultimate) and peak >= ultimate:
        broken = (
            f"The load reaches {peak:.4g}, above the ultimate strength of {ultimate:g}, so there is no life."
        )
        return Damage(channel, unit, first, 0.0, (broken, *warnings))
    if first >= 1:
        return Damage(channel, unit, first, 1 / first, warnings)
    return Damage(channel, unit, first, 1 + (1 - first) / later if later > 0 else math.inf, warnings)
