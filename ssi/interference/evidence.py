"""Flights and tests under one law, as scenarios for the bound; and the same with other amounts of data."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from ssi._types import Array, Indices, floats
from ssi.distributions import Distribution
from ssi.distributions.base import Fixed
from ssi.errors import InputError
from ssi.interference.accumulation import Accumulation
from ssi.interference.estimate import ON_VALUES, Estimate, law_from_moments
from ssi.interference.scenarios import Scenarios, Side, normal_grid

# Slopes this far from the fitted one count as failure: the tests then hardly show a slope at all.
_SLOPE_FACTORS = 2 ** (np.arange(-32, 25) / 8)
# With more flights in a life, its moments follow from the mean damage and its error.
_MANY_FLIGHTS = 50
# The name of what comes once in a life, among the populations.
EVENTS = "events"


@dataclass(frozen=True)
class SlopeError:
    """The regression's pivot: the true slope is the fitted one plus `std` times Student's t.

    `lever` is the log of mean strength over the level about which the line turns. `scatter_too`
    says that the scatter comes from the same residuals, and so grows away from the fitted slope.
    """

    std: float
    dof: float
    lever: float
    scatter_too: bool = True


@dataclass(frozen=True, eq=False)
class ShapeError:
    """Equally likely shapes of a curve that bends, as they differ from the fitted one.

    Under each: the log of the strength's `levels` over the fitted one, and its `scatters` over the
    fitted one. `log_ranges` holds the flights' under each, by the name of their population.
    """

    levels: Array
    scatters: Array
    log_ranges: Mapping[str, Array]


class Population:
    """Flights whose equivalent ranges are known at any slope, through their logarithms.

    `bases` says which recorded flight each virtual one is made from.
    """

    def __init__(
        self,
        name: str,
        log_ranges: Callable[[float], Array],
        *,
        slope: float,
        recorded: float,
        bases: Indices | None = None,
    ) -> None:
        if recorded < 2:
            raise InputError("one flight shows no scatter between flights: at least 2 are needed.")
        self.name, self.slope, self.recorded = name, slope, recorded
        self._log_ranges, self._bases = log_ranges, bases
        logs = log_ranges(slope)
        if not (np.abs(logs) < 200).all():
            raise InputError(
                f"some {name} flights have an equivalent range of zero, or one too large to compute with."
            )
        self.ranges = np.exp(logs)
        self.mean, self.std = float(self.ranges.mean()), self._std(self.ranges)
        if self.std < 1e-12 * self.mean and math.isfinite(recorded):
            raise InputError(
                f"the {name} flights all do the same damage, so they show no scatter between flights."
            )

    def _std(self, values: Array) -> float:
        if self._bases is None:
            return float(values.std(ddof=1))
        # However many virtual flights there are, the scatter between their bases is that of a small sample.
        counts = np.bincount(self._bases)
        between = (np.bincount(self._bases, values) / np.maximum(counts, 1))[self._bases].var()
        return math.sqrt(values.var() + between / (np.count_nonzero(counts) - 1))

    def moments(self, law: str, ranges: Array) -> tuple[float, float]:
        """As `Estimate.moments`, of these flights when they have `ranges`."""
        values = ranges if law in ON_VALUES else np.log(ranges)
        return float(values.mean()), self._std(values)

    def estimate(self, law: str) -> Estimate:
        """Virtual flights add no evidence, so the counts are those of the recorded ones."""
        return Estimate(
            law_from_moments(law, *self.moments(law, self.ranges)), self.recorded, self.recorded - 1
        )

    def of_a_life(self, accumulation: Accumulation) -> tuple[float, float]:
        """Mean and standard deviation of a life's equivalent range, with its flights drawn from these."""
        flights, exponent = accumulation.flights, accumulation.exponent
        if flights == 1:
            return self.mean, self.std
        damage = (self.ranges / self.ranges.max()) ** exponent
        if flights > _MANY_FLIGHTS:
            mean = float(self.ranges.max() * damage.mean() ** (1 / exponent))
            return mean, mean * float(damage.std() / damage.mean()) / exponent / math.sqrt(flights)
        lives = np.random.default_rng(0).choice(damage, (10_000, flights)).mean(axis=1) ** (1 / exponent)
        return float(self.ranges.max() * lives.mean()), float(self.ranges.max() * lives.std())

    @cached_property
    def _spline(self) -> CubicSpline:
        # Times the slope, these are moments of log damage, which is smooth in the slope.
        rows = []
        for slope in self.slope * _SLOPE_FACTORS:
            logs = self._log_ranges(slope)
            relative = np.exp(logs - logs.max())
            log_mean, cv = logs.max() + math.log(relative.mean()), self._std(relative) / relative.mean()
            rows.append(
                [slope * log_mean, (slope * cv) ** 2, slope * logs.mean(), (slope * self._std(logs)) ** 2]
            )
        return CubicSpline(np.log(self.slope * _SLOPE_FACTORS), rows)

    def level_and_scatter(self, law: str, slopes: Array) -> tuple[Array, Array]:
        """At each slope, the log of the mean and the cv; or the mean and the std of the logs."""
        level, variance = self._spline(np.log(slopes)).T[slice(2) if law in ON_VALUES else slice(2, 4)]
        return level / slopes, np.sqrt(np.maximum(variance, 0)) / slopes


class StatedLoad(Population):
    """Events, whose one equivalent range is stated and so rests on no sample.

    Their uncertain levels are a factor of the accumulation, and `scatter` is its law.
    """

    def __init__(self, log_range: Callable[[float], float], *, slope: float, scatter: Distribution) -> None:
        super().__init__(EVENTS, lambda at: floats([log_range(at)]), slope=slope, recorded=math.inf)
        self._scatter = scatter

    def _std(self, values: Array) -> float:
        return 0.0

    def estimate(self, law: str) -> Estimate:
        family = "normal" if law in ON_VALUES else "lognormal"
        return Estimate(law_from_moments(family, *self.moments(law, self.ranges)))

    def of_a_life(self, accumulation: Accumulation) -> tuple[float, float]:
        return self.mean * self._scatter.mean, self.mean * self._scatter.std


@dataclass(frozen=True)
class Evidence:
    """`more_tests`, `flights` and `scatter_ratio` ask what other data would show, with the same means.

    `events` are those that the accumulation adds once, beside the flights.
    """

    population: Population
    law: str
    strength: Estimate
    slope_error: SlopeError | None = None
    more_tests: float = 0
    flights: float | None = None
    scatter_ratio: float = 1.0
    shape_error: ShapeError | None = None
    accumulation: Accumulation = field(default_factory=Accumulation)
    events: StatedLoad | None = None

    @cached_property
    def stress(self) -> Estimate:
        estimate = self.population.estimate(self.law)
        return estimate if self.flights is None else replace(estimate, n=self.flights, dof=self.flights - 1)

    @property
    def life_stress(self) -> Distribution:
        if self.accumulation:
            return self.accumulation.law(self.stress)
        return self.stress.law if self.population.std else Fixed(self.population.mean)

    @property
    def life_moments(self) -> tuple[float, float]:
        """The mean and standard deviation of a life's stress, with every uncertain factor at its mean."""
        once = self.accumulation.once
        if once is None:
            return self.population.of_a_life(self.accumulation)
        law = replace(self.accumulation, factors=(), once=replace(once, factors=())).law(self.stress)
        return law.mean, law.std

    def scenarios(self) -> Scenarios:
        return replace(self._of_one_flight(), accumulation=self.accumulation)

    def _of_one_flight(self) -> Scenarios:
        counts = {"n": self.strength.n + self.more_tests, "dof": self.strength.dof + self.more_tests}
        strength = Side.single(Estimate(self.strength.law, **counts))
        stds = strength.stds * self.scatter_ratio
        # On logarithms, another scatter about the same arithmetic mean moves the mean of the logs.
        shift = (strength.stds**2 - stds**2) / 2 if self.strength.on_logarithms else 0.0
        known = Scenarios(
            Side.single(self.stress), Side(strength.estimate, strength.means + shift, stds), np.ones(1)
        )
        if self.shape_error and math.isfinite(self.more_tests):
            return self._over_shapes(known, self.shape_error)
        if self.slope_error is None or math.isinf(self.more_tests):
            return known

        dof = self.slope_error.dof + self.more_tests
        std = self.slope_error.std * self.scatter_ratio * math.sqrt((self.slope_error.dof + 2) / (dof + 2))
        error = replace(self.slope_error, std=std, dof=dof)
        near = self._over_slopes(known, error, np.array([-1.0, 0.0, 1.0]), np.ones(3))
        betas = (near.strength.means - near.stress.means) / np.hypot(near.strength.stds, near.stress.stds)
        most_data = max(n for n in (self.stress.n, strength.estimate.n) if math.isfinite(n))
        steepness = 1.5 * np.abs(np.diff(betas)).max(initial=0) * math.sqrt(most_data)
        return self._over_slopes(known, error, *normal_grid(max(steepness, 1.5), most=121))

    def _over_shapes(self, known: Scenarios, error: ShapeError) -> Scenarios:
        # Other tests would draw the shapes together, or apart, as they do a standard error.
        pull = self.scatter_ratio * math.sqrt(self.strength.n / (self.strength.n + self.more_tests))
        fitted = np.log(self.population.ranges)
        # The stress is divided by the move of the strength, which leaves pf as it is.
        moves = error.log_ranges[self.population.name] - error.levels[:, None] - fitted
        moments = floats([self.population.moments(self.law, np.exp(fitted + pull * move)) for move in moves])
        strength, count, beside = known.strength, len(moves), None
        if self.events:
            stated = math.log(self.events.mean)
            beside = stated + pull * (error.log_ranges[EVENTS][:, 0] - error.levels - stated)
        return Scenarios(
            Side(self.stress, moments[:, 0], moments[:, 1]),
            Side(strength.estimate, np.repeat(strength.means, count), strength.stds * error.scatters**pull),
            np.full(count, 1 / count),
            beside=beside,
        )

    def _over_slopes(self, known: Scenarios, error: SlopeError, scores: Array, weights: Array) -> Scenarios:
        fitted = self.population.slope
        t = special.stdtrit(error.dof, special.ndtr(scores))
        slopes = fitted + error.std * t
        usable = (slopes >= fitted * _SLOPE_FACTORS[0]) & (slopes <= fitted * _SLOPE_FACTORS[-1])
        t, slopes = t[usable], slopes[usable]
        # Both sides are divided by the move of the strength, which leaves pf as it is and nothing overflows.
        level, scatter = self.population.level_and_scatter(self.law, slopes)
        level, beside = level - error.lever * (fitted / slopes - 1), None
        if self.events:
            beside = self.events.level_and_scatter("lognormal", slopes)[0] - error.lever * (
                fitted / slopes - 1
            )
            # The accumulation adds the two at the fitted slope, so both are moved by what that leaves out.
            own, usual = (np.logaddexp(at * level, at * beside) / at for at in (slopes, fitted))
            level, beside = level + own - usual, beside + own - usual
        if self.law in ON_VALUES:
            means = np.exp(np.clip(level, -230, 230))
            stress = Side(self.stress, means, means * scatter)
        else:
            stress = Side(self.stress, level, scatter)
        widening = fitted / slopes * np.sqrt(1 + t**2 / error.dof) if error.scatter_too else np.ones(t.size)
        strength = known.strength
        return Scenarios(
            stress,
            Side(strength.estimate, np.repeat(strength.means, t.size), floats(strength.stds * widening)),
            weights[usable],
            beside=beside,
        )
