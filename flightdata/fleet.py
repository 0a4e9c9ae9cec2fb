"""The recorded flights together: their populations of equivalent ranges, and where their damage lies."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from flightdata.damage import CountedFlight
from flightdata.virtual import VirtualFlights
from ssi._types import Array, floats
from ssi.interference.evidence import Population


class Fleet:
    """`repeats` missions make one life, so each flight's damage counts that many times."""

    def __init__(
        self,
        flights: Sequence[CountedFlight],
        virtual: VirtualFlights | None,
        *,
        slope: float,
        reference_cycles: float,
        repeats: float = 1.0,
    ) -> None:
        self.flights, self.virtual, self.slope = flights, virtual, slope
        self._unit = max(flight.largest for flight in flights)
        cycles = reference_cycles / repeats

        def recorded(at: float) -> Array:
            return floats([flight.log_equivalent_range(at, cycles) for flight in flights])

        self.populations = [Population("recorded", recorded, slope=slope, recorded=len(flights))]
        if virtual:
            self.populations.append(
                Population(
                    "virtual",
                    lambda at: virtual.log_equivalent_ranges(at, cycles),
                    slope=slope,
                    recorded=len(flights),
                )
            )

    @cached_property
    def _cycles(self) -> tuple[Array, Array]:
        """Every cycle's damaging range, and its share of the fleet's damage."""
        damage = np.concatenate([flight.cycle_damage(self.slope, self._unit) for flight in self.flights])
        return np.concatenate([flight.ranges for flight in self.flights]), damage / damage.sum()

    def _total(self, flights: Sequence[CountedFlight]) -> Array:
        return floats(np.sum([flight.damage(self.slope, self._unit) for flight in flights], axis=0))

    @cached_property
    def damage_shares(self) -> Array:
        """Of each situation, then of the cycles that span stays."""
        total = self._total(self.flights)
        return floats(total / total.sum())

    def virtual_damage_shares(self) -> Array | None:
        if self.virtual is None:
            return None
        total = self.virtual.damage(self.slope, self._unit).sum(axis=0)
        return floats(total / total.sum())

    def damage_dropped_by(self, recounted: Sequence[CountedFlight]) -> float:
        return float(1 - self._total(recounted).sum() / self._total(self.flights).sum())

    def damage_outside(self, low: float, high: float) -> tuple[float, float]:
        """The shares of damage done by ranges below `low` and above `high`."""
        ranges, shares = self._cycles
        return float(shares[ranges < low].sum()), float(shares[ranges > high].sum())

    def damage_by_level(self, classes: int = 24) -> tuple[Array, Array]:
        """Class edges that hold all but a thousandth of the damage, and each class's share."""
        ranges, shares = self._cycles
        fine = np.geomspace(self._unit * 1e-4, self._unit, 400)
        lowest = fine[
            np.searchsorted(np.cumsum(np.histogram(ranges, fine, weights=shares)[0]), 1e-3).clip(0, 390)
        ]
        edges = np.geomspace(lowest, self._unit, classes + 1)
        return edges, floats(np.histogram(ranges, edges, weights=shares)[0])
