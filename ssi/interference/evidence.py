"""Flights and tests under one law, as scenarios for the bound; and the same with other amounts of data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from ssi._types import Array, floats
from ssi.errors import InputError
from ssi.interference.estimate import Estimate, law_from_moments
from ssi.interference.scenarios import Scenarios, Side, normal_grid

# Slopes this far from the fitted one count as failure: the tests then hardly show a slope at all.
_SLOPE_FACTORS = 2 ** (np.arange(-32, 25) / 8)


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


class Population:
    """Flights whose equivalent ranges are known at any slope, through their logarithms."""

    def __init__(
        self, name: str, log_ranges: Callable[[float], Array], *, slope: float, recorded: int
    ) -> None:
        if recorded < 2:
            raise InputError("one flight shows no scatter between flights: at least 2 are needed.")
        self.name, self.slope, self.recorded = name, slope, recorded
        self._log_ranges = log_ranges
        logs = log_ranges(slope)
        if not (np.abs(logs) < 200).all():
            raise InputError(
                f"some {name} flights have an equivalent range of zero, or one too large to compute with."
            )
        self.ranges = np.exp(logs)
        self.mean, self.std = float(self.ranges.mean()), float(self.ranges.std(ddof=1))
        if self.std < 1e-12 * self.mean:
            raise InputError(
                f"the {name} flights all do the same damage, so they show no scatter between flights."
            )

    def estimate(self, law: str) -> Estimate:
        """Virtual flights add no evidence, so the counts are those of the recorded ones."""
        values = self.ranges if law == "normal" else np.log(self.ranges)
        fitted = law_from_moments(law, float(values.mean()), float(values.std(ddof=1)))
        return Estimate(fitted, self.recorded, self.recorded - 1)

    @cached_property
    def _spline(self) -> CubicSpline:
        # Times the slope, these are moments of log damage, which is smooth in the slope.
        rows = []
        for slope in self.slope * _SLOPE_FACTORS:
            logs = self._log_ranges(slope)
            relative = np.exp(logs - logs.max())
            log_mean, cv = logs.max() + math.log(relative.mean()), relative.std(ddof=1) / relative.mean()
            rows.append(
                [slope * log_mean, (slope * cv) ** 2, slope * logs.mean(), slope**2 * logs.var(ddof=1)]
            )
        return CubicSpline(np.log(self.slope * _SLOPE_FACTORS), rows)

    def level_and_scatter(self, law: str, slopes: Array) -> tuple[Array, Array]:
        """At each slope, the log of the mean and the cv; or the mean and the std of the logs."""
        level, variance = self._spline(np.log(slopes)).T[slice(2) if law == "normal" else slice(2, 4)]
        return level / slopes, np.sqrt(np.maximum(variance, 0)) / slopes


@dataclass(frozen=True)
class Evidence:
    """`more_tests`, `flights` and `scatter_ratio` ask what other data would show, with the same means."""

    population: Population
    law: str
    strength: Estimate
    slope_error: SlopeError | None = None
    more_tests: float = 0
    flights: float | None = None
    scatter_ratio: float = 1.0

    @cached_property
    def stress(self) -> Estimate:
        estimate = self.population.estimate(self.law)
        return estimate if self.flights is None else replace(estimate, n=self.flights, dof=self.flights - 1)

    def scenarios(self) -> Scenarios:
        counts = {"n": self.strength.n + self.more_tests, "dof": self.strength.dof + self.more_tests}
        strength = Side.single(Estimate(self.strength.law, **counts))
        stds = strength.stds * self.scatter_ratio
        # On logarithms, another scatter about the same arithmetic mean moves the mean of the logs.
        shift = (strength.stds**2 - stds**2) / 2 if self.strength.on_logarithms else 0.0
        known = Scenarios(
            Side.single(self.stress), Side(strength.estimate, strength.means + shift, stds), np.ones(1)
        )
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

    def _over_slopes(self, known: Scenarios, error: SlopeError, scores: Array, weights: Array) -> Scenarios:
        fitted = self.population.slope
        t = special.stdtrit(error.dof, special.ndtr(scores))
        slopes = fitted + error.std * t
        usable = (slopes >= fitted * _SLOPE_FACTORS[0]) & (slopes <= fitted * _SLOPE_FACTORS[-1])
        t, slopes = t[usable], slopes[usable]
        # Both sides are divided by the move of the strength, which leaves pf as it is and nothing overflows.
        level, scatter = self.population.level_and_scatter(self.law, slopes)
        level = level - error.lever * (fitted / slopes - 1)
        if self.law == "normal":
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
        )
