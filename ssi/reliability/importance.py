"""Importance sampling from a mixture: around design points, or adapted to the failures seen so far."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ssi._types import Array, floats
from ssi._words import plural
from ssi.reliability.mixture import FULL_UP_TO, Component, Mixture, effective_size, fit_mixture
from ssi.reliability.problem import Event, Problem, Settings, failed
from ssi.reliability.search import Point
from ssi.reliability.tally import Answer, Tally, around, trace
from ssi.verdict import Doubt

_LARGEST_BATCH = 20_000
# Failures kept for adapting; older ones make room.
_POOL = 12_000
# A limit state of a system is reported from the system's samples if they estimate it this well.
MEMBER_COV = 0.05
# The least shares of: the wide law, the fit, the design points as found and as reweighted, and the
# fit along them.
_FLOORS = np.array([0.04, 0.03, 0.12, 0.0, 0.0])
_MOST_LEADS = 16
# The weights are skewed, so the normal 1.96 holds the truth a little under 95% of the time.
_QUANTILE = 2.1


def around_points(points: Sequence[Point]) -> Mixture | None:
    """Unit normals, in proportion to the root of each point's probability so that lesser regions
    get samples.
    """
    if not points:
        return None
    distances = floats([np.linalg.norm(point.u) for point in points])
    shares = special.softmax(special.log_ndtr(-distances) / 2)
    kept = np.flatnonzero(shares > 1e-3 * shares.max())
    return Mixture([Component.round(points[i].u) for i in kept.tolist()], shares[kept])


def wide(dimension: int, pf: float) -> Mixture:
    """A share of this bounds every weight, and keeps looking in all directions."""
    beta = max(-float(special.ndtri(pf)), 0)
    variance = 1 + min(beta**2 / dimension, max(beta**2 / 4 - 1, 0))
    return Mixture([Component.round(np.zeros(dimension), variance)], [1.0])


class Sampler:
    def __init__(self, problem: Problem, event: Event, settings: Settings, stream: int) -> None:
        self._problem, self._event, self._settings = problem, event, settings
        self.rng = settings.rng(4, stream)
        # Each batch: its mixture, its size and its failures.
        self._batches: list[tuple[Mixture, int, Array]] = []

    def draw(self, mixture: Mixture, size: int, tally: Tally | None = None) -> None:
        u = mixture.sample(size, self.rng)
        margins = self._problem(u, self._event)
        rows = failed(margins, self._event)
        while sum(len(kept) for _, _, kept in self._batches) > _POOL:
            del self._batches[0]
        self._batches.append((mixture, size, u[rows]))
        if tally:
            tally.add(size, margins[rows], u[rows], np.exp(-mixture.log_ratio(u[rows])))

    def pooled(self) -> tuple[Array, Array, float]:
        """All failures, their shares of pf, and pf: each is weighted as a draw from all mixtures together."""
        u = np.vstack([kept for _, _, kept in self._batches])
        if not len(u):
            return u, np.empty(0), 0.0
        sizes: dict[Mixture, int] = {}
        for mixture, size, _ in self._batches:
            sizes[mixture] = sizes.get(mixture, 0) + size
        logs = -special.logsumexp(
            [math.log(size) + mixture.log_ratio(u) for mixture, size in sizes.items()], axis=0
        )
        return u, floats(special.softmax(logs)), float(np.exp(special.logsumexp(logs)))

    def adapted(self, anchors: Mixture | None) -> tuple[Mixture, float] | None:
        """A mixture fitted to the failures so far, and the samples that it should need for a cov of 1."""
        u, shares, pf = self.pooled()
        if len(u) < 10 or pf == 0:
            return None
        # Parts are fitted to one half and blended on the other, since a fit flatters its own points.
        held = self.rng.random(len(u)) < 0.5
        held[:4] = True, False, True, False
        ratios = np.array(
            [part.log_ratio(u[held]) for part in self._parts(u[~held], shares[~held], anchors, pf)]
        ) + math.log(pf)
        blend, cost = _least_variance(
            np.exp(ratios.clip(-300, 300)), capped(shares[held], 10), _FLOORS[: len(ratios)]
        )
        return Mixture.blend(*zip(blend, self._parts(u, shares, anchors, pf), strict=True)), cost

    def _parts(self, u: Array, shares: Array, anchors: Mixture | None, pf: float) -> list[Mixture]:
        """In the order of `_FLOORS`."""
        weights, none = capped(shares, 30 + u.shape[1]), np.empty((0, u.shape[1]))
        worth = effective_size(weights)
        parts = [wide(u.shape[1], min(pf, 0.5)), fit_mixture(u, weights, worth, none, self.rng).guarded()]
        if anchors:
            parts += [anchors, anchors.reweighted(u, weights)]
            if u.shape[1] > FULL_UP_TO and len(anchors.components) <= _MOST_LEADS:
                parts.append(fit_mixture(u, weights, worth, anchors.means, self.rng).guarded())
        return parts

    def estimate(
        self, mixture: Mixture, pf: float, *, patience: float = math.inf
    ) -> tuple[Answer | None, bool]:
        """Fresh samples from one mixture, so the estimate is unbiased. Also whether it is final.

        It is not when more than `patience` samples turn out to be needed, and a new mixture may pay.
        """
        problem, settings = self._problem, self._settings
        tally, convergence = Tally(self._event, problem.origin, problem.dimension, max(pf, 1e-300)), []
        needed: float = settings.samples or 1500
        while tally.samples < needed and problem.left >= 1:
            size = min(
                max(needed - tally.samples, 0 if settings.samples else 300),
                max(tally.samples, 750),
                _LARGEST_BATCH,
                problem.left,
            )
            self.draw(mixture, math.ceil(size), tally)
            if tally.total:
                convergence.append(trace(problem.calls, around(tally.pf, tally.cov, "importance", _QUANTILE)))
            if not settings.samples:
                # No single sample may carry much of the estimate, or the variance is not yet known.
                short = (
                    max((tally.cov / settings.cov) ** 2, tally.largest / tally.total / (0.6 * settings.cov))
                    if tally.total
                    else 4
                )
                needed = max(tally.samples * short, 1500) if tally.total or tally.samples < 20_000 else 0
            settings.progress(
                "Importance sampling",
                tally.samples,
                math.ceil(max(min(needed, tally.samples + problem.left), tally.samples)),
            )
            if needed - tally.samples > patience and problem.left > patience:
                return None, False
        if tally.failures < 10 or not tally.total:
            return None, True
        answer = Answer.of(around(tally.pf, tally.cov, "importance", _QUANTILE), tally, convergence)
        members = {column: tally.member(i) for i, column in enumerate(self._event)}
        answer.members = {
            column: around(p, cov, "importance", _QUANTILE)
            for column, (p, cov) in members.items()
            if cov < max(MEMBER_COV, tally.cov * 1.01)
        }
        answer.steps.append(
            f"Importance sampling: {tally.samples} samples from a mixture of "
            f"{plural(len(mixture.components), 'normal law')}."
        )
        if tally.largest > 0.1 * tally.total:
            answer.doubts.append(
                Doubt(
                    "not-converged",
                    "A few samples carry most of the estimate, so pf and its interval are not to be trusted. "
                    "Check with the subset method.",
                    blocks=True,
                )
            )
        return answer, True


def capped(weights: Array, enough: float) -> Array:
    """A few huge weights would pull a fit onto single points, so they are capped until `enough` count."""
    weights = np.maximum(weights / max(weights.max(), 1e-300), 1e-100)
    while effective_size(weights) < min(enough, len(weights) / 3):
        weights = np.minimum(weights, weights.max() / 2)
    return floats(weights / weights.sum())


def _least_variance(ratios: Array, shares: Array, floors: Array) -> tuple[Array, float]:
    """The blend of parts with the least relative variance for one sample, and that variance.

    `ratios` are each part's density over the ideal one, at failures that have these `shares` of pf.
    The problem is convex, and this fixed-point iteration descends it.
    """
    free = np.full(len(ratios), 1 / len(ratios))
    for _ in range(60):
        density = (floors + (1 - floors.sum()) * free) @ ratios
        free *= np.sqrt((ratios / density) @ (shares / density))
        free /= free.sum()
    blend = floors + (1 - floors.sum()) * free
    return blend, max(float(shares @ (1 / (blend @ ratios))) - 1, 0.1)
