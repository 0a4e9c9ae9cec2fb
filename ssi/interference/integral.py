"""The stress-strength integral: the probability that stress reaches strength."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from ssi._types import Array
from ssi.distributions import Distribution
from ssi.distributions.base import MAX_SCORE, Fixed
from ssi.distributions.families import Lognormal, Normal
from ssi.errors import AnalysisError

SCORES = np.arange(-MAX_SCORE, MAX_SCORE + 0.1, 0.5)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def reliability_index(stress: Distribution, strength: Distribution) -> float:
    """Beta, such that pf = Φ(-beta); infinite where pf or 1 - pf is zero or underflows."""
    if isinstance(stress, Fixed) and isinstance(strength, Fixed):
        return math.inf if strength.mean > stress.mean else -math.inf
    if isinstance(stress, Fixed):
        return -float(strength.to_normal(stress.mean))
    if isinstance(strength, Fixed):
        return float(stress.to_normal(strength.mean))
    if isinstance(stress, Normal) and isinstance(strength, Normal):
        return (strength.mean - stress.mean) / math.hypot(stress.std, strength.std)
    if isinstance(stress, Lognormal) and isinstance(strength, Lognormal):
        return (strength.log_mean - stress.log_mean) / math.hypot(stress.log_std, strength.log_std)
    return index_from_scores(
        lambda u: strength.to_normal(stress.from_normal(u)), stress.to_normal(strength.from_normal(SCORES))
    )


def index_from_scores(strength_score: Callable[[Array], Array], landmarks: Array) -> float:
    """Beta from the map between the two laws' normal scores.

    `strength_score(u)` ranks, among strengths, the stress whose own score is u. `landmarks` are
    the stress scores of the strengths at `SCORES`: with panels cut at both laws' quantiles, a
    narrow law or the end of a support cannot fall between two nodes.
    """
    edges = np.unique(np.clip(np.concatenate([SCORES, landmarks]), -MAX_SCORE, MAX_SCORE))
    pf = _normal_average(lambda u: ndtr(strength_score(u)), edges)
    if pf <= 0.5:
        return -float(ndtri(pf))
    return float(ndtri(_normal_average(lambda u: ndtr(-strength_score(u)), edges)))


def _normal_average(function: Callable[[Array], Array], edges: Array) -> float:
    """The mean of `function` over a standard normal, by Gauss panels halved until they agree."""

    def rule(left: Array, right: Array) -> Array:
        half = (right - left) / 2
        u = (left + half)[:, None] + half[:, None] * _NODES
        values: Array = half * ((function(u) * np.exp(-(u**2) / 2)) @ _WEIGHTS) / math.sqrt(2 * math.pi)
        return values

    left, right = edges[:-1], edges[1:]
    coarse, settled = rule(left, right), 0.0
    for _ in range(40):
        middle = (left + right) / 2
        first, second = rule(left, middle), rule(middle, right)
        total = settled + float(np.sum(first + second))
        error = np.abs(first + second - coarse)
        if not math.isfinite(total) or left.size > 50_000:
            break
        open_ = error > max(1e-11 * total, 1e-305)
        if error.sum() <= 1e-8 * total or not open_.any():
            return total
        settled += float(np.sum((first + second)[~open_]))
        left, right = np.append(left[open_], middle[open_]), np.append(middle[open_], right[open_])
        coarse = np.append(first[open_], second[open_])
    raise AnalysisError(
        "the stress-strength integral did not converge. One law is not defined in its tails, "
        "or is too narrow for its mean: give it as a fixed value."
    )
