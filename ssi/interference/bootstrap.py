"""A bootstrap bound on beta, for pairs of laws that have no closed pivot.

Samples simulated from each law show how far a sample's mean and scatter stray; those errors are
then inverted, which gives laws that could have produced the data. Unlike the percentile bootstrap
this keeps its coverage in small samples. It takes the shape of each law as known.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ssi._types import Array, Indices
from ssi.interference.accumulation import Quantiles
from ssi.interference.estimate import Estimate
from ssi.interference.integral import SCORES, index_from_scores
from ssi.interference.scenarios import Scenarios, Side

DRAWS = 4000
# Errors of larger samples are simulated at this size, then shrunk by the root of the ratio.
_LARGEST_SAMPLE = 200
_RANKING_SCORES = np.linspace(-9, 9, 61)


@dataclass(frozen=True)
class _Laws:
    """One law for each draw: the estimate's, stretched and shifted on its own axis."""

    estimate: Estimate
    shifts: Array
    stretches: Array
    factor: float = 1.0

    def from_normal(self, u: Array) -> Array:
        axis = self.estimate.to_axis(self.estimate.law.from_normal(u))
        return self.factor * self.estimate.from_axis(self.shifts + self.stretches * axis)

    def to_normal(self, x: Array) -> Array:
        axis = (self.estimate.to_axis(x / self.factor) - self.shifts) / self.stretches
        return self.estimate.law.to_normal(self.estimate.from_axis(axis))

    def one(self, draw: int) -> "_Laws":
        return replace(self, shifts=self.shifts[draw], stretches=self.stretches[draw])


def _plausible_laws(side: Side, scenario: Indices, rng: np.random.Generator) -> _Laws:
    estimate = side.estimate
    mean, std = estimate.moments
    if std == 0:
        return _Laws(estimate, (side.means[scenario] - mean)[:, None], np.ones((DRAWS, 1)))
    size = min(math.floor(min(estimate.n, _LARGEST_SAMPLE) + 1e-9), _LARGEST_SAMPLE)
    scatter_size = max(math.floor(min(estimate.dof + 1, _LARGEST_SAMPLE) + 1e-9), 2)
    values = estimate.to_axis(estimate.law.sample((DRAWS, max(size, scatter_size)), seed=rng))
    standard = (values - mean) / std
    mean_errors = standard[:, : max(size, 1)].mean(axis=1) * math.sqrt(max(size, 1) / estimate.n)
    ratios = standard[:, :scatter_size].std(axis=1, ddof=1) ** math.sqrt((scatter_size - 1) / estimate.dof)
    stds = side.stds[scenario] / ratios
    shifts = side.means[scenario] - stds * (mean_errors + mean / std)
    return _Laws(estimate, shifts[:, None], (stds / std)[:, None])


class BootstrapBound:
    method = "bootstrap"

    def __init__(self, scenarios: Scenarios, seed: int) -> None:
        self._usable = float(scenarios.weights.sum())
        if self._usable > 0:
            rng = np.random.default_rng(seed)
            strata = (np.arange(DRAWS) + 0.5) / DRAWS * self._usable
            scenario = np.searchsorted(np.cumsum(scenarios.weights), strata)
            flight = _plausible_laws(scenarios.stress, scenario, rng)
            self._stress: _Laws | Quantiles = flight
            if scenarios.accumulation:
                mean, std = flight.estimate.moments
                moments = (flight.shifts + flight.stretches * mean)[:, 0], flight.stretches[:, 0] * std
                beside = None if scenarios.beside is None else scenarios.beside[scenario]
                self._stress = scenarios.accumulation.laws(flight.estimate.law.family, *moments, beside)
            self._strength = _plausible_laws(scenarios.strength, scenario, rng)

    def beta(self, confidence: float, scale: float = 1.0) -> float:
        """The lower bound on beta with every strength multiplied by `scale`."""
        if self._usable <= confidence:
            return -math.inf
        stress, strength = self._stress, replace(self._strength, factor=scale)
        rank = min(math.ceil(confidence / self._usable * DRAWS), DRAWS - 1)
        draw = int(_safest_first(stress, strength)[rank])
        stress, strength = stress.one(draw), strength.one(draw)
        if isinstance(stress, _Laws) and stress.estimate.law.std == 0:
            return -float(strength.to_normal(stress.from_normal(np.zeros(1)))[0])
        if strength.estimate.law.std == 0:
            return float(stress.to_normal(strength.from_normal(np.zeros(1)))[0])
        return index_from_scores(
            lambda u: strength.to_normal(stress.from_normal(u)),
            stress.to_normal(strength.from_normal(SCORES)),
        )

    def surplus(self, beta: float, confidence: float, scale: float = 1.0) -> float:
        """Zero or more exactly when the bound reaches `beta`."""
        return float(np.clip(self.beta(confidence, scale) - beta, -50, 50))


def _safest_first(stress: _Laws | Quantiles, strength: _Laws) -> Indices:
    """The draws in order of pf, by a coarse rule: only the chosen one needs the full integral."""
    u = _RANKING_SCORES
    stresses, strengths = stress.from_normal(u), strength.from_normal(u)
    middle = u.size // 2
    # The integrand is smooth when the narrower law is the variable of integration.
    widths = [np.median(values[:, middle + 5] - values[:, middle - 5]) for values in (stresses, strengths)]
    scores = strength.to_normal(stresses) if widths[0] <= widths[1] else -stress.to_normal(strengths)
    pf = ndtr(scores) @ np.exp(-(u**2) / 2)
    # Bounded laws that do not overlap tie at zero; the gap between them then gives the order.
    return np.lexsort((stresses[:, -1] - strengths[:, 0], pf))
