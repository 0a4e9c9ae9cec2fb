"""The events of a life on the part's S-N curve, by themselves and together with its flights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import interpolate

from flightdata.fleet import damage_classes
from flightdata.vibration.event import Event
from ssi._types import Array, floats
from ssi.distributions import Distribution
from ssi.errors import InputError, located
from ssi.interference.accumulation import SCORES, LifeLaw, Quantiles, joined
from ssi.interference.once import Join, Once
from ssi.strength.severity import Rule
from ssi.strength.shape import MinerSum, Shape

_NEPERS_PER_DB = math.log(10) / 20
# The logs of one equivalent range over another at which a bent curve's sum is computed.
_GAPS = np.sinh(np.linspace(-3.5, 3.5, 57)) / 8
_CLASS = 0.002
# A level is tried to this many standard deviations beyond the target's index.
_REACH = 2
# The logarithm of a rise that no part survives.
_BROKEN = 5.0


@dataclass(frozen=True, eq=False)
class Load:
    """Damaging ranges, and how often a life meets each, over the Miner sum that fails."""

    ranges: Array
    counts: Array

    @classmethod
    def of(cls, ranges: Array, counts: Array) -> Load:
        kept = (ranges > 0) & (counts > 0)
        return cls(ranges[kept], counts[kept])

    @classmethod
    def together(cls, loads: Sequence[Load]) -> Load:
        return cls(
            np.concatenate([one.ranges for one in loads]), np.concatenate([one.counts for one in loads])
        )

    @cached_property
    def miner_sum(self) -> MinerSum:
        return MinerSum(self.ranges, self.counts)

    def classed(self) -> Load:
        logs = np.log(self.ranges)
        which = np.unique(logs // _CLASS, return_inverse=True)[1]
        counts = floats(np.bincount(which, self.counts))
        return Load(np.exp(np.bincount(which, self.counts * logs) / counts), counts)

    @property
    def largest(self) -> float:
        """The range that a life more likely meets than not."""
        order = np.argsort(-self.ranges)
        passed = int(np.cumsum(self.counts[order]).searchsorted(0.4))
        return float(self.ranges[order[min(passed, order.size - 1)]])


def join_of(first: Load, second: Load, shape: Shape) -> Join:
    """Scatter scales the whole curve, so the sum of two loads depends only on how far apart they are."""
    straight = Join(shape.slope)
    if shape.is_straight:
        return straight
    units = []
    for load in (first.classed(), second.classed()):
        units.append(replace(load, ranges=load.ranges / math.exp(load.miner_sum.log_intercept(shape))))
    one, other = units
    sums = [
        Load.together([one, replace(other, ranges=other.ranges * math.exp(gap))]).miner_sum.log_intercept(
            shape
        )
        for gap in _GAPS
    ]
    return Join(shape.slope, _GAPS, floats(sums) - straight(np.zeros(1), _GAPS))


@dataclass(frozen=True)
class EventShare:
    """`equivalent_range` is the event's alone, and `methods` the same by each spectral method."""

    name: str
    share: float
    equivalent_range: float
    methods: dict[str, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class WholeLife:
    """`flights` is the load of all the flights, if there are any. Parts fail at a Miner sum of `failing_sum`.

    `pf` and `beta` are the target's. With `by_chance`, the damage of a random event scatters too.
    With `past_cutoff`, cycles below the curve's cut-off do damage as if it went on.
    """

    events: Sequence[Event]
    flights: Load | None
    rule: Rule
    shape: Shape
    reference_cycles: float
    failing_sum: float
    pf: float
    beta: float
    by_chance: bool = False
    past_cutoff: bool = False

    def _damaging(self, shape: Shape) -> Shape:
        return replace(shape, cutoff=None) if self.past_cutoff else shape

    def _log_range(self, load: Load, shape: Shape) -> float:
        if not load.ranges.size:
            return -math.inf
        return shape.log_level(load.miner_sum.log_intercept(self._damaging(shape)), self.reference_cycles)

    def needed_intercept(self, shape: Shape) -> float:
        """The log intercept of the curve of this shape on which this life just fails."""
        return self.whole.miner_sum.log_intercept(self._damaging(shape))

    def _load(self, event: Event, more_db: float = 0.0) -> Load:
        # A notch's table need not reach loads that are far rarer than the target.
        cycles = event.cycles(more_db, rarest=self.pf / 10 if self.rule.transfer else 0.0)
        with located(event.label):
            return Load.of(self.rule.of_cycles(cycles.ranges, cycles.means), cycles.counts / self.failing_sum)

    @cached_property
    def loads(self) -> list[Load]:
        loads = [self._load(event) for event in self.events]
        if not any(load.ranges.size for load in loads):
            raise InputError("no event has a cycle that does damage. Check the sign of `scale`, and `mean`.")
        return loads

    @cached_property
    def of_events(self) -> Load:
        return Load.together(self.loads)

    def log_range(self, shape: Shape) -> float:
        """Of all the events at their stated levels."""
        return self._log_range(self.of_events, shape)

    @property
    def scatter(self) -> LifeLaw:
        """The law of the events' equivalent range, over that at their stated levels."""
        return LifeLaw(Quantiles(self.row[None]))

    def beside_flights(self, factors: tuple[tuple[Distribution, float], ...]) -> Once:
        assert self.flights is not None
        join = join_of(self.flights, self.of_events, self._damaging(self.shape))
        return Once(self.log_range(self.shape), self.row, join, factors)

    @cached_property
    def row(self) -> Array:
        """The log quantiles of the events' equivalent range, over that at their stated levels."""
        pairs = [
            (event, load) for event, load in zip(self.events, self.loads, strict=True) if load.ranges.size
        ]
        total, row = pairs[0][1], self._row(*pairs[0])
        for event, load in pairs[1:]:
            row = joined(row, self._row(event, load), join_of(total, load, self._damaging(self.shape)))
            total = Load.together([total, load])
        if not np.ptp(row):
            return np.zeros(SCORES.size)
        return row - self.log_range(self.shape)

    def _row(self, event: Event, load: Load) -> Array:
        level = self._log_range(load, self.shape)
        row = level + _NEPERS_PER_DB * event.scatter_db * SCORES
        if event.scatter_db and self.rule.uses_means:
            row = self._tabulated(event, level)
        if self.by_chance and event.is_random:
            slope = self.local_slope
            spread = math.sqrt(math.log1p(event.damage_cv(slope) ** 2))
            row = joined(row, spread / slope * (SCORES - spread / 2), np.add)
        return floats(row)

    def _tabulated(self, event: Event, level: float) -> Array:
        """Where the means count, the equivalent range is not in proportion to the level."""
        scores, logs = np.arange(-2, max(self.beta, 2) + _REACH, 0.5), [-math.inf]
        for score in scores:
            try:
                with located(f"at {score * event.scatter_db:+.3g} dB, which `scatter_db` allows"):
                    load = self._load(event, score * event.scatter_db)
                logs.append(max(self._log_range(load, self.shape), level - _BROKEN, logs[-1]))
            except InputError:
                # Beyond what the rule can take. Where that is rarer than the target, it is a failure.
                if score <= self.beta:
                    raise
                logs.append(logs[-1] + _BROKEN)
        return floats(interpolate.make_interp_spline(scores, logs[1:], k=1)(SCORES))

    @cached_property
    def _parts(self) -> list[Load]:
        return [*self.loads, *([self.flights] if self.flights else [])]

    @cached_property
    def whole(self) -> Load:
        return Load.together(self._parts)

    @cached_property
    def _log_lives(self) -> Array:
        """On the first line of the curve on which this life just fails, where the damage is weighed."""
        intercept = self.needed_intercept(self.shape) - 1e-9
        return floats(self.shape.slope * (intercept - np.log(self.whole.ranges)))

    @cached_property
    def cycle_shares(self) -> Array:
        lives = self._damaging(self.shape).logs.bent(self._log_lives)
        damage = self.whole.counts * np.exp(-np.maximum(lives, -300))
        return floats(damage / damage.sum())

    @cached_property
    def local_slope(self) -> float:
        return float(
            self.cycle_shares
            @ np.broadcast_to(self.shape.logs.slope_at(self._log_lives), self._log_lives.shape)
        )

    @property
    def flights_share(self) -> float:
        return float(self.cycle_shares[self.of_events.ranges.size :].sum())

    def damage_by_level(self) -> tuple[Array, Array]:
        ranges, shares = self.whole.ranges, self.cycle_shares
        # A random event has cycles of any size, and the rarest do no damage worth drawing.
        order = np.argsort(-ranges)
        return damage_classes(ranges, shares, ranges[order[np.cumsum(shares[order]).searchsorted(1e-4)]])

    def events_outside(self, low: float, high: float) -> tuple[float, float]:
        """The shares of all the damage that the events do below `low` and above `high`."""
        ranges = self.of_events.ranges
        shares = self.cycle_shares[: ranges.size]
        return float(shares[ranges < low].sum()), float(shares[ranges > high].sum())

    @cached_property
    def shares(self) -> list[EventShare]:
        def equivalent(load: Load) -> float:
            return math.exp(self._log_range(load, self.shape))

        own = np.split(self.cycle_shares, np.cumsum([load.ranges.size for load in self.loads]))
        return [
            EventShare(
                event.name,
                float(shares.sum()),
                equivalent(load),
                {method: equivalent(self._load(other)) for method, other in event.by_method.items()},
            )
            for event, load, shares in zip(self.events, self.loads, own, strict=False)
        ]
