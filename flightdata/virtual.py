"""Virtual flights: the recorded situations, mixed in other shares of time."""

import math
from collections.abc import Sequence

import numpy as np

from flightdata.damage import CountedFlight
from flightdata.situations import Level, situation_count, situation_name
from ssi._types import Array, floats
from ssi.errors import InputError
from ssi.tables.columns import listed

# Virtual flights times situations: the size of the arrays of draws.
MAX_DRAWS = 30_000_000


class VirtualFlights:
    """Seeded draws, kept so that the same flights can be weighed at any slope.

    Each virtual flight takes from one recorded flight its duration, its spanning cycles, its time
    outside the edges and the shares of the levels that have none. The other levels draw their shares
    uniformly, once for the flight. Each situation takes the damage rate of a recorded flight, drawn
    in proportion to the time that the flight spent there.
    """

    def __init__(
        self, flights: Sequence[CountedFlight], levels: Sequence[Level], *, count: int, seed: int
    ) -> None:
        self._flights = flights
        self._recorded = recorded = np.array([counted.flight.times for counted in flights])
        if count * recorded.shape[1] > MAX_DRAWS:
            raise InputError(
                f"virtual flights times situations is limited to {MAX_DRAWS:,}. Ask for fewer flights."
            )
        for counted in flights:
            if not counted.flight.times.sum() > 0:
                raise InputError(f"{counted.flight.path}: time does not advance in this record.")
        require_recordings(levels, recorded.sum(axis=0))
        rng = np.random.default_rng(seed)
        # Every recorded flight serves equally often, so a severe one is never left out by chance.
        self._base = rng.permutation(np.resize(rng.permutation(len(flights)), count))
        durations = floats([counted.flight.duration or counted.flight.times.sum() for counted in flights])
        outside = (recorded[:, -1] / recorded.sum(axis=1))[self._base, None]
        shares = np.hstack([self._draw_shares(levels, rng) * (1 - outside), outside])
        self.times = shares * durations[self._base, None]
        self._sources = np.zeros(self.times.shape, dtype=np.intp)
        for situation in np.flatnonzero(recorded.any(axis=0)):
            weights = recorded[:, situation]
            self._sources[:, situation] = rng.choice(len(flights), count, p=weights / weights.sum())

    def _draw_shares(self, levels: Sequence[Level], rng: np.random.Generator) -> Array:
        shares = np.ones((self._base.size, 1))
        for level in levels:
            if level.shares is not None:
                within = level.draw_shares(self._base.size, rng)[:, None, :]
            else:
                seen = (
                    self._recorded[:, :-1]
                    .reshape(len(self._flights), shares.shape[1], level.size, -1)
                    .sum(axis=3)
                )
                # Where a flight never went, the fleet's own shares stand in.
                seen = np.where(seen.any(axis=2, keepdims=True), seen, seen.sum(axis=0))
                within = _ratio(seen, seen.sum(axis=2, keepdims=True))[self._base]
            shares = (shares[:, :, None] * within).reshape(self._base.size, -1)
        return shares

    def damage(self, slope: float, unit: float) -> Array:
        """As `CountedFlight.damage`, with one row for each virtual flight."""
        recorded = np.array([flight.damage(slope, unit) for flight in self._flights])
        rates = _ratio(recorded[:, :-1], self._recorded)
        mixed = self.times * np.take_along_axis(rates, self._sources, axis=0)
        # Cycles in a situation without recorded time have no rate, and stay with their flight.
        own = recorded[:, -1] + np.where(self._recorded > 0, 0, recorded[:, :-1]).sum(axis=1)
        return np.column_stack([mixed, own[self._base]])

    def log_equivalent_ranges(self, slope: float, cycles: float) -> Array:
        unit = max(flight.largest for flight in self._flights) or 1.0
        with np.errstate(divide="ignore"):
            logs = np.log(self.damage(slope, unit).sum(axis=1) / cycles)
        # At the far slopes of the bound a calm flight's damage underflows; zero at any other is real.
        floor = -np.inf if slope < 20 else -700.0
        return floats(math.log(unit) + np.maximum(logs, floor) / slope)


def _ratio(top: Array, bottom: Array) -> Array:
    return floats(np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0))


def require_recordings(levels: Sequence[Level], times: Array) -> None:
    """Every situation that can get a share of time needs a recording; `times` is the fleet's."""
    inside = times[: situation_count(levels)]
    if not inside.any():
        raise InputError(
            "no flight spends any time inside the edges. Check their units against the channels'."
        )
    wanted, missing = np.ones(1, dtype=bool), []
    for depth, level in enumerate(levels, 1):
        seen = inside.reshape(wanted.size, level.size, -1).any(axis=2)
        reached = wanted[:, None] & (seen if level.shares is None else np.array(level.can_have_time()))
        missing += [situation_name(levels[:depth], int(i)) for i in np.flatnonzero(reached & ~seen)]
        wanted = (reached & seen).ravel()
    advice = "has a share of time and no recording. Give it a share of 0, move the edges, or add a flight."
    if missing:
        raise InputError(*listed([f'the situation "{name}" {advice}' for name in missing]))
