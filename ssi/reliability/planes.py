"""System FORM: the probability of lying beyond any of several planes, accurate however small it is."""

import numpy as np
from scipy import special
from scipy.stats import qmc

from ssi._types import Array, floats

_POINTS_LOG2 = 15


def union_of_planes(alphas: Array, betas: Array) -> tuple[float, Array]:
    """P(any alpha · u >= beta), and each plane's share of first crossings on the way from the origin.

    The union is the sum, over planes, of the plane's probability times the chance that it is crossed
    first given that it is crossed. Those chances are of order one, so quasi-random points give them
    to about 1e-4 at any pf, where 1 - Φn(beta) would be lost to rounding.
    """
    alone = floats(special.ndtr(-betas))
    kept = np.flatnonzero(alone > 1e-9 * alone.max())
    firsts = alone.copy()
    if kept.size > 1:
        left, scales, _ = np.linalg.svd(alphas[kept], full_matrices=False)
        normals = (left * scales)[:, scales > 1e-9]
        uniform = qmc.Sobol(normals.shape[1] + 1, bits=40, seed=0).random_base2(
            _POINTS_LOG2 - 2 * (kept.size > 20)
        )
        uniform = uniform.clip(1e-15, 1 - 1e-15)
        free, correlation = special.ndtri(uniform[:, 1:]) @ normals.T, normals @ normals.T
        for i, plane in enumerate(kept):
            along = -special.ndtri_exp(np.log(uniform[:, 0]) + special.log_ndtr(-betas[plane]))
            reach = free + np.outer(along - free[:, i], correlation[i])
            crossed = reach >= betas[kept]
            crossed[:, i] = True
            with np.errstate(all="ignore"):
                when = np.where(crossed, np.where(betas[kept] > 0, betas[kept] / reach, 0), np.inf)
            first = when <= when.min(axis=1, keepdims=True) * (1 + 1e-9)
            firsts[plane] *= np.mean(first[:, i] / first.sum(axis=1))
    total = float(firsts.sum())
    return min(max(total, float(alone.max())), 1.0), firsts / total if total else floats(betas == betas.min())
