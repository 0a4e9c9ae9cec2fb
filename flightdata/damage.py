"""A flight's cycles, each with the part of the flight that it belongs to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from flightdata.counting.cycles import Cycles
from flightdata.counting.pairing import closed_pairs
from flightdata.counting.residue import RESIDUE_RULES, residue_pairs, reversal_positions
from flightdata.flight import Flight
from ssi._types import Array, Indices, floats
from ssi.errors import InputError, located, require_choice
from ssi.strength.severity import Rule
from ssi.strength.shape import MinerSum, Shape


@dataclass(frozen=True)
class Counting:
    """How a flight is counted when `repeats` of them follow one another.

    Without a `residue` rule, the first leaves half cycles and each later one closes them.
    """

    residue: str | None = None
    gate: float = 0.0
    rule: Rule = field(default_factory=Rule)
    repeats: float = 1.0

    def __post_init__(self) -> None:
        if self.residue is not None:
            require_choice("the residue rule", self.residue, RESIDUE_RULES)
        if not (math.isfinite(self.gate) and self.gate >= 0):
            raise InputError(f"the gate must be zero or more, not {self.gate:g}.")

    @property
    def first_share(self) -> float:
        """The first flight's share of the life."""
        return 1 / max(self.repeats, 1)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Cycles as the indices of their two ends, with their counts and their damaging ranges."""

    first: Indices
    second: Indices
    counts: Array
    ranges: Array


class Reversals:
    """The turning points of a stretch of a flight, paired as far as they close by themselves."""

    def __init__(self, flight: Flight, stretch: Indices | None = None) -> None:
        stretch = np.arange(flight.points.size) if stretch is None else stretch
        self.flight, self._turns = flight, stretch[reversal_positions(flight.points[stretch])]
        self.points = flight.points[self._turns]
        self.first, self.second, self.residue = closed_pairs(self.points)

    def pairs(self, residue: str, weight: float, rule: Rule, stresses: Array) -> Pairs:
        more_first, more_second, counts = residue_pairs(self.points[self.residue], residue)
        first = np.append(self.first, self.residue[more_first])
        second = np.append(self.second, self.residue[more_second])
        counts = weight * np.append(np.ones(self.first.size), counts)
        return Pairs(first, second, counts, rule.of_pairs(self.points, stresses, first, second))

    def counted(self, passes: Sequence[Pairs], gate: float) -> "CountedFlight":
        """A cycle belongs to a situation if both its reversals lie in one stay."""
        first, second, counts, ranges = (
            np.concatenate([getattr(one, name) for one in passes])
            for name in ("first", "second", "counts", "ranges")
        )
        kept = (np.abs(self.points[first] - self.points[second]) >= gate) & (counts > 0)
        cycles = Cycles.between(self.points[first[kept]], self.points[second[kept]], counts[kept])
        flight, start, end = self.flight, self._turns[first[kept]], self._turns[second[kept]]
        times = flight.moments[start], flight.moments[end]
        cycles = replace(cycles, starts=np.minimum(*times), ends=np.maximum(*times))
        parts = np.where(
            flight.stays[start] == flight.stays[end], flight.situations[start], flight.times.size
        )
        return CountedFlight(flight, cycles, ranges[kept], parts)


@dataclass(frozen=True, eq=False)
class CountedFlight:
    """The average flight of a life. `cycles` are as recorded, and `ranges` their damaging ranges.

    `parts` holds each cycle's situation, or `flight.times.size` for a cycle that spans stays.
    """

    flight: Flight
    cycles: Cycles
    ranges: Array
    parts: Indices

    @classmethod
    def joined(cls, pieces: Sequence["CountedFlight"]) -> "CountedFlight":
        return cls(
            pieces[0].flight,
            Cycles.joined(piece.cycles for piece in pieces),
            np.concatenate([piece.ranges for piece in pieces]),
            np.concatenate([piece.parts for piece in pieces]),
        )

    @cached_property
    def miner_sum(self) -> MinerSum:
        return MinerSum(self.ranges, self.cycles.counts)

    @cached_property
    def largest(self) -> float:
        return float(self.ranges.max(initial=0))

    @cached_property
    def _log_ratios(self) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.ranges / (self.largest or 1))

    def cycle_damage(self, slope: float, unit: float) -> Array:
        """Count · (range / unit)^slope: Miner damage, up to the constant of the S-N curve."""
        return self.cycles.counts * np.exp(slope * self._log_ratios) * math.pow(self.largest / unit, slope)

    def damage_on(self, shape: Shape, log_intercept: float) -> Array:
        """Each cycle's Miner damage on a curve."""
        on_line = shape.slope * (log_intercept - math.log(self.largest or 1) - self._log_ratios)
        damage = np.exp(-np.maximum(shape.logs.bent(on_line), -300))
        return floats(self.cycles.counts * damage)

    def damage(self, slope: float, unit: float) -> Array:
        """Damage in each situation, then that of the spanning cycles. They add up to the flight's."""
        return self.by_part(self.cycle_damage(slope, unit))

    def by_part(self, values: Array) -> Array:
        return np.bincount(self.parts, values, self.flight.times.size + 1).astype(float)

    def log_equivalent_range(self, slope: float, cycles: float) -> float:
        return (
            math.log(self.largest) + math.log(self.cycle_damage(slope, self.largest).sum() / cycles) / slope
        )


def count_flight(flight: Flight, counting: Counting) -> CountedFlight:
    """Count the flight whole, as one of `repeats` like it."""
    with located(str(flight.path)):
        return _count(Reversals(flight), counting)


def count_stays_alone(flight: Flight, counting: Counting) -> CountedFlight:
    """The count of Ferlin et al.: each stay by itself, which loses the cycles that span stays."""
    stays = np.split(np.arange(flight.points.size), np.flatnonzero(np.diff(flight.stays)) + 1)
    once = replace(counting, repeats=1.0)
    with located(str(flight.path)):
        return CountedFlight.joined(
            [_count(Reversals(flight, stay), once) for stay in stays if stay.size > 1 or stay is stays[0]]
        )


def _count(reversals: Reversals, counting: Counting) -> CountedFlight:
    rule, points, share = counting.rule, reversals.points, counting.first_share
    from_rest = rule.stresses(points, before=points[:0])
    passes = [reversals.pairs(counting.residue or "half", share, rule, from_rest)]
    if share < 1:
        # A notch remembers: each later flight starts from the state that one flight leaves.
        settled = rule.stresses(points, before=points)
        passes.append(reversals.pairs(counting.residue or "repeat", 1 - share, rule, settled))
    return reversals.counted(passes, counting.gate)
