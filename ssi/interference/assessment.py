"""The worst bound over laws and populations, and what would change it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ssi._types import Array, Progress, no_progress
from ssi.errors import require_probability
from ssi.interference.abaque import required_scale, severity_sigmas
from ssi.interference.bound import bound_for, require_confidence
from ssi.interference.evidence import Evidence
from ssi.interference.integral import reliability_index

# Nobody plans a campaign beyond this, so a search for more data stops here.
MOST_DATA = 2000


@dataclass(frozen=True)
class Target:
    pf: float
    confidence: float
    severity: float = 0.99
    seed: int = 0

    def __post_init__(self) -> None:
        require_probability("the target pf", self.pf)
        require_confidence(self.confidence)
        severity_sigmas(self.severity)

    @property
    def beta(self) -> float:
        return -float(ndtri(self.pf))


@dataclass(frozen=True)
class Case:
    """One population of flights under one law."""

    evidence: Evidence
    beta: float
    beta_lower: float
    bound: str

    @property
    def pf(self) -> float:
        return float(ndtr(-self.beta))

    @property
    def pf_upper(self) -> float:
        return float(ndtr(-self.beta_lower))


def assess(evidence: Evidence, target: Target) -> Case:
    bound = bound_for(evidence.scenarios(), target.seed)
    beta = reliability_index(evidence.life_stress, evidence.strength.law)
    return Case(evidence, beta, bound.beta(target.confidence), bound.method)


def worst_pf(evidences: Sequence[Evidence], target: Target) -> float:
    """The largest bound. It is quickest with the likely worst first: the others are then only checked."""
    beta = math.inf
    for evidence in evidences:
        bound = bound_for(evidence.scenarios(), target.seed)
        if beta == math.inf or bound.method != "pivotal" or bound.surplus(beta, target.confidence) < 0:
            beta = min(beta, bound.beta(target.confidence))
        if beta == -math.inf:
            break
    return float(ndtr(-beta))


@dataclass(frozen=True)
class Remedies:
    """Each alone would meet the target if means and scatters stayed as they are; None if it never would."""

    more_tests: int | None
    more_flights: int | None
    more_of_both: int | None


class Assessment:
    """Every figure here comes from the one bound, so that the abaque never disagrees with the verdict."""

    def __init__(self, evidences: Sequence[Evidence], target: Target, *, mean_strength: float) -> None:
        self.target = target
        self.cases = sorted(
            (assess(evidence, target) for evidence in evidences), key=lambda case: case.beta_lower
        )
        self.deciding = self.cases[0]
        self.passes = self.deciding.beta_lower >= target.beta
        evidence = self.deciding.evidence
        self.stress_mean, self.stress_std = evidence.life_moments
        self.reference_load = self.stress_mean + severity_sigmas(target.severity) * self.stress_std
        self.m_star = mean_strength / self.reference_load

    @cached_property
    def strength_factor(self) -> float:
        """The factor on every strength with which the bound just meets the target."""
        scale = self._scale()
        # On the very edge, two quadratures of the same bound may differ in the last digits.
        return min(scale, 1.0) if self.passes else max(scale, 1 + 1e-12)

    @property
    def m_star_required(self) -> float:
        return self.m_star * self.strength_factor

    def _scale(self, *, more_tests: float = 0, scatter_ratio: float = 1.0) -> float:
        target, scale = self.target, 0.0
        for case in self.cases:
            evidence = replace(case.evidence, more_tests=more_tests, scatter_ratio=scatter_ratio)
            bound = bound_for(evidence.scenarios(), target.seed)
            if scale == 0 or bound.surplus(target.beta, target.confidence, scale) < 0:
                scale = max(scale, required_scale(bound, pf=target.pf, confidence=target.confidence))
            if math.isinf(scale):
                break
        return scale

    def _passes_with(self, more_tests: int, more_flights: int) -> bool:
        for case in self.cases:
            flights = case.evidence.population.recorded + more_flights
            bound = bound_for(
                replace(case.evidence, more_tests=more_tests, flights=flights).scenarios(), self.target.seed
            )
            if bound.surplus(self.target.beta, self.target.confidence) < 0:
                return False
        return True

    @cached_property
    def remedies(self) -> Remedies:
        if self.passes:
            return Remedies(0, 0, 0)
        return Remedies(
            _least(lambda n: self._passes_with(n, 0)),
            _least(lambda n: self._passes_with(0, n)),
            _least(lambda n: self._passes_with(n, n)),
        )

    def abaque(
        self, more_tests: Sequence[float], scatter_ratios: Array, progress: Progress = no_progress
    ) -> Array:
        """The required m* for each number of added tests (rows) and rising strength scatter (columns)."""
        table = np.full((len(more_tests), scatter_ratios.size), np.inf)
        for i, more in enumerate(more_tests):
            for j, ratio in enumerate(scatter_ratios):
                own = more == 0 and ratio == 1
                table[i, j] = (
                    self.m_star_required
                    if own
                    else self.m_star * self._scale(more_tests=more, scatter_ratio=ratio)
                )
                progress("Drawing the abaque", i * scatter_ratios.size + j + 1, table.size)
                if math.isinf(table[i, j]) and not (more == 0 and ratio < 1):
                    break
        progress("Drawing the abaque", table.size, table.size)
        return table


def _least(passes: Callable[[int], bool]) -> int | None:
    failing, passing = 0, 1
    while not passes(passing):
        if passing >= MOST_DATA:
            return None
        failing, passing = passing, min(passing * 4, MOST_DATA)
    while passing - failing > 1:
        middle = (failing + passing) // 2
        failing, passing = (failing, middle) if passes(middle) else (middle, passing)
    return passing
