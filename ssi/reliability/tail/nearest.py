"""Many design-point searches at once, on a surrogate that is cheap to call in bulk.

They only place samples and runs, so the iteration of Hasofer and Lind is accurate enough.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ssi._types import Array, Indices, floats
from ssi.reliability.search import Ending, Point

# From points, and the search that each belongs to.
Margins = Callable[[Array, Indices], Array]
_STEP = 0.01
_LONGEST_MOVE = 4.0
_FARTHEST = 14.0
# The cosine from which two failures are taken to be of one region.
_AROUND = 0.6
_STEPS_OUT = 40


def nearest_failures(margins: Margins, starts: Array, iterations: int = 14) -> list[Point | None]:
    """For each start, the nearest point of the surface that its search met, if it met one."""
    count, dimension = starts.shape
    u, active = starts.copy(), np.arange(count)
    found: list[Point | None] = [None] * count
    stencil = np.vstack([np.zeros(dimension), _STEP * np.eye(dimension)])
    for iteration in range(iterations):
        points = (u[active, None] + stencil).reshape(-1, dimension)
        values = margins(points, np.repeat(active, len(stencil))).reshape(len(active), -1)
        with np.errstate(all="ignore"):
            gradients = (values[:, 1:] - values[:, :1]) / _STEP
            slopes = np.linalg.norm(gradients, axis=1)
            alphas, gaps = -gradients / slopes[:, None], values[:, 0] / slopes
            moves = alphas * (np.sum(alphas * u[active], axis=1) + gaps)[:, None] - u[active]
            lengths = np.linalg.norm(moves, axis=1)
        for row in np.flatnonzero(np.abs(gaps) < 0.3):
            search = active[row]
            point = Point(0, u[search] + gaps[row] * alphas[row], alphas[row], slopes[row], Ending.CONVERGED)
            if (best := found[search]) is None or distance(point) < distance(best) + 0.02:
                found[search] = point
        going = np.isfinite(lengths) & ((lengths > 0.15) | (np.abs(gaps) > 0.03))
        # Later steps are shorter, so that a search does not swing across a kink for ever.
        longest = np.maximum(_LONGEST_MOVE, np.linalg.norm(u[active], axis=1) * (iteration == 0))
        shares = np.minimum(longest[going] / lengths[going], 1 if iteration < 5 else 0.5)
        active = active[going]
        u[active] += shares[:, None] * moves[going]
        active = active[
            np.linalg.norm(u[active], axis=1) < _FARTHEST + np.linalg.norm(starts[active], axis=1)
        ]
        if not active.size:
            break
    return found


def edge_towards(margins: Callable[[Array], Array], failing: Array) -> Point | None:
    """Where failure begins on the way to the first of `failing`, or to the middle of those around it.

    It needs no gradient, so it keeps a region behind a jump, out of which a search slides.
    """
    radii = np.linalg.norm(failing, axis=1)
    around = failing[failing @ failing[0] >= _AROUND * radii * radii[0]]
    directions = np.array([failing[0], around.mean(axis=0)])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    steps = np.linspace(0, radii[0], _STEPS_OUT)
    found: list[Point | None] = []
    for direction in directions:
        along = margins(steps[:, None] * direction)
        if (first := int(np.argmax(along <= 0))) > 0:
            found.append(
                Point(0, steps[first] * direction, direction, along[0] / steps[first], Ending.CORNER)
            )
    return next(iter(distinct(found)), None)


def distance(point: Point) -> float:
    return float(np.linalg.norm(point.u))


def distinct(points: Sequence[Point | None]) -> list[Point]:
    """Nearest first, one for each region."""
    kept: list[Point] = []
    for point in sorted(filter(None, points), key=distance):
        if all(np.linalg.norm(point.u - other.u) > max(1, 0.3 * distance(other)) for other in kept):
            kept.append(point)
    return kept


def unexplained(u: Array, points: Sequence[Point]) -> Array:
    """Those of `u` that lie beyond no point's plane."""
    depths = floats([np.full(len(u), -1.0), *(u @ point.alpha - point.beta for point in points)])
    return floats(u[depths.max(axis=0) < 0])
