"""The recorded flights together: their populations of equivalent ranges, and where their damage lies."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from flightdata.damage import CountedFlight
from flightdata.events import WorstCycle, worst_cycles
from flightdata.virtual import VirtualFlights
from ssi._types import Array, floats
from ssi.interference.evidence import Population
from ssi.strength.shape import MinerSum, Shape


class Fleet:
    """Each flight's damage counts `passes` times: the flights of a life, over the Miner sum that fails.

    With `past_cutoff`, cycles below a curve's cut-off do damage as if it went on.
    """

    def __init__(
        self,
        flights: Sequence[CountedFlight],
        virtual: VirtualFlights | None,
        *,
        shape: Shape,
        reference_cycles: float,
        passes: float = 1.0,
        past_cutoff: bool = False,
    ) -> None:
        self.flights, self.virtual, self.shape = flights, virtual, shape
        self._reference_cycles, self._passes = reference_cycles, passes
        self._past_cutoff = past_cutoff
        self._unit = max(flight.largest for flight in flights)
        self.populations = [
            Population(
                "recorded",
                lambda slope: self._recorded(replace(shape, slope=slope)),
                slope=shape.slope,
                recorded=len(flights),
            )
        ]
        if virtual:
            self.populations.append(
                Population(
                    "virtual",
                    lambda slope: self._virtual(replace(shape, slope=slope)),
                    slope=shape.slope,
                    recorded=len(flights),
                    bases=virtual.bases,
                )
            )

    def _damaging(self, shape: Shape) -> Shape:
        return replace(shape, cutoff=None) if self._past_cutoff else shape

    def _recorded(self, shape: Shape) -> Array:
        """The log of each flight's equivalent range."""
        if shape.is_straight:
            cycles = self._reference_cycles / self._passes
            return floats([flight.log_equivalent_range(shape.slope, cycles) for flight in self.flights])
        return self._intercepts(shape) + shape.log_level(0.0, self._reference_cycles)

    def _intercepts(self, shape: Shape) -> Array:
        return floats(
            [flight.miner_sum.log_intercept(self._damaging(shape), self._passes) for flight in self.flights]
        )

    def _virtual(self, shape: Shape) -> Array:
        assert self.virtual is not None
        if shape.is_straight:
            return self.virtual.log_equivalent_ranges(shape.slope, self._reference_cycles / self._passes)
        intercepts = self.virtual.log_intercepts(self._damaging(shape), self._passes, self._intercepts(shape))
        return intercepts + shape.log_level(0.0, self._reference_cycles)

    def log_ranges(self, shape: Shape) -> dict[str, Array]:
        """Of each population's flights, on a curve of another shape."""
        return {"recorded": self._recorded(shape)} | (
            {"virtual": self._virtual(shape)} if self.virtual else {}
        )

    @property
    def average_flight(self) -> tuple[Array, Array]:
        """Its damaging ranges, and their counts."""
        counts = np.concatenate([flight.cycles.counts for flight in self.flights]) / len(self.flights)
        return np.concatenate([flight.ranges for flight in self.flights]), counts

    @cached_property
    def _average(self) -> MinerSum:
        return MinerSum(*self.average_flight)

    @cached_property
    def _intercept(self) -> float:
        """Of the curve on which a life of average flights just fails, where the damage is weighed."""
        return self.needed_intercept(self.shape) - 1e-9

    def _damage(self, flight: CountedFlight) -> Array:
        return flight.damage_on(self._damaging(self.shape), self._intercept)

    def needed_intercept(self, shape: Shape) -> float:
        """The log intercept of the curve of this shape on which a life of average flights just fails."""
        return self._average.log_intercept(self._damaging(shape), self._passes)

    @cached_property
    def local_slope(self) -> float:
        """The curve's slope where the damage is done."""
        if self.shape.is_straight:
            return self.shape.slope
        ranges, shares = self._cycles
        on_line = self.shape.slope * (self._intercept - np.log(ranges[shares > 0]))
        return float(shares[shares > 0] @ self.shape.logs.slope_at(on_line))

    @cached_property
    def adding_exponent(self) -> float:
        """The power at which the flights' equivalent ranges add up to that of a life of them all.

        With a knee it is the larger slope, which errs on the safe side, unless no flight's damage lies there.
        """
        shape = self._damaging(self.shape)
        if shape.second_slope is None or shape.second_slope <= shape.slope:
            return shape.slope
        for flight, intercept in zip(self.flights, self._intercepts(shape), strict=True):
            damage = flight.damage_on(shape, intercept)
            knee_level = math.exp(shape.log_level(intercept, shape.knee or 1))
            if damage[flight.ranges < knee_level].sum() > 0.01 * damage.sum():
                return shape.second_slope
        return shape.slope

    @cached_property
    def _cycles(self) -> tuple[Array, Array]:
        """Every cycle's damaging range, and its share of the fleet's damage."""
        damage = np.concatenate([self._damage(flight) for flight in self.flights])
        return np.concatenate([flight.ranges for flight in self.flights]), damage / damage.sum()

    @cached_property
    def worst_cycles(self) -> list[WorstCycle]:
        return worst_cycles(self.flights, [self._damage(flight) for flight in self.flights])

    def _by_part(self, flights: Sequence[CountedFlight]) -> Array:
        return floats([flight.by_part(self._damage(flight)) for flight in flights])

    @cached_property
    def damage_shares(self) -> Array:
        """Of each situation, then of the cycles that span stays."""
        total = self._by_part(self.flights).sum(axis=0)
        return floats(total / total.sum())

    def virtual_damage_shares(self) -> Array | None:
        if self.virtual is None:
            return None
        total = self.virtual.mix(self._by_part(self.virtual.flights)).sum(axis=0)
        return floats(total / (total.sum() or 1))

    def damage_dropped_by(self, recounted: Sequence[CountedFlight]) -> float:
        return float(1 - self._by_part(recounted).sum() / self._by_part(self.flights).sum())

    def damage_outside(self, low: float, high: float) -> tuple[float, float]:
        """The shares of damage done by ranges below `low` and above `high`."""
        ranges, shares = self._cycles
        weighings = [shares]
        if (mixed := self.virtual_damage_shares()) is not None:
            # The mission may dwell where the records hardly went.
            gains = mixed / np.where(self.damage_shares > 0, self.damage_shares, 1)
            weighings.append(shares * gains[np.concatenate([flight.parts for flight in self.flights])])
        outside = [(float(one[ranges < low].sum()), float(one[ranges > high].sum())) for one in weighings]
        return max(outside, key=lambda pair: (round(pair[1], 2), pair[0]))

    def damage_by_level(self) -> tuple[Array, Array]:
        return damage_classes(*self._cycles, self._unit)


def damage_classes(ranges: Array, shares: Array, largest: float, classes: int = 24) -> tuple[Array, Array]:
    """Class edges that hold all but a thousandth of the damage, and each class's share."""
    fine = np.geomspace(largest * 1e-4, largest, 400)
    lowest = fine[
        np.searchsorted(np.cumsum(np.histogram(ranges, fine, weights=shares)[0]), 1e-3).clip(0, 390)
    ]
    edges = np.geomspace(lowest, largest, classes + 1)
    return edges, floats(np.histogram(ranges, edges, weights=shares)[0])
