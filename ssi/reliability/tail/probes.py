"""Runs that wake a way to fail which sleeps near the means, wherever it lies.

A mode driven by one input is met along that input. One driven by several is met by a corner, where
every input is far out at once: the chance that a corner crosses a plane does not fall with the dimension.
"""

import math

import numpy as np

from ssi._types import Array, Mask, floats
from ssi.reliability.tail.space import InputSpace

# How far past the reach the axes are followed, in standard deviations.
BEYOND = 0.7
# With more inputs than this, several share one run along their axes.
_MOST_AXES = 8
_MOST_CORNER_PAIRS = 12
# Probes are thrown this much further than needed, so that they still count when beta grows a little.
_SPARE = 0.2
_TRIES = 30
# The cosine from which a run is in a probe's direction.
_ALIGNED = 0.95


def probe_count(dimension: int) -> int:
    return 2 * (min(dimension, _MOST_AXES) + _corner_pairs(dimension))


def _corner_pairs(dimension: int) -> int:
    return min(math.ceil(1.5 * dimension), _MOST_CORNER_PAIRS)


def probes(space: InputSpace, reach: float, seed: int) -> Array:
    """In opposite pairs. The directions depend on the seed alone, and the distances on `reach`."""
    rng, dimension = np.random.default_rng([seed, 21]), space.dimension
    groups = min(dimension, _MOST_AXES)
    members = rng.permutation(dimension) % groups == np.arange(groups)[:, None]
    axes = members * rng.choice([-1, 1], dimension) * (reach + BEYOND)
    half = np.vstack([axes, reach * _corners(dimension, rng)])
    # Correlation adds the inputs up, and must not take any of them further than its own axis does.
    half *= np.minimum((reach + BEYOND) / np.abs(space.scores(half)).max(axis=1), 1)[:, None]
    return np.vstack([half, -half])


def _corners(dimension: int, rng: np.random.Generator) -> Array:
    """Each input takes every size from half the reach to all of it, so that a narrow band is met too."""
    pairs = _corner_pairs(dimension)
    sizes = rng.permuted(np.tile(np.linspace(0.55, 1, pairs), (dimension, 1)), axis=1).T

    def likeness(signs: Array) -> float:
        return float(np.sum((signs @ signs.T / dimension) ** 4) + np.sum((signs.T @ signs / pairs) ** 4))

    signs = min((floats(rng.choice([-1, 1], sizes.shape)) for _ in range(_TRIES)), key=likeness)
    return floats(signs * sizes)


def missing_probes(space: InputSpace, runs: Array, reach: float, seed: int) -> Array:
    """Any run about as far out in about the same direction stands for a probe, whoever made it."""
    needed = space.as_run(probes(space, reach, seed))
    sizes, radii = np.linalg.norm(needed, axis=1)[:, None], np.linalg.norm(runs, axis=1)
    along = needed @ runs.T / sizes
    covered = (along >= _ALIGNED * radii) & (along >= 0.95 * sizes) & (along <= 1.6 * sizes)
    return floats(probes(space, reach + _SPARE, seed)[~covered.any(axis=1)])


def runs_at_corners(space: InputSpace, runs: Array, reach: float, seed: int) -> list[int]:
    """The run that is nearest to each."""
    halves = space.as_run(probes(space, reach, seed)).reshape(2, -1, space.dimension)
    corners = np.vstack(list(halves[:, -_corner_pairs(space.dimension) :]))
    return [int(np.linalg.norm(runs - corner, axis=1).argmin()) for corner in corners]


def least_probes(space: InputSpace, runs: Array, seed: int) -> int:
    """Those in whose direction no run lies, and which must be made whatever beta turns out to be."""
    needed = space.as_run(probes(space, 4.0, seed))
    sizes = np.outer(np.linalg.norm(needed, axis=1), np.linalg.norm(runs, axis=1))
    return int(np.sum(~(needed @ runs.T >= (_ALIGNED - 0.05) * sizes).any(axis=1)))


def parts_of(point: Array) -> Array:
    """Runs that trace a surprise at `point` to its cause: nearer in, and with half of its inputs each."""
    moved = np.flatnonzero(np.abs(point) > 1.5)
    halves = np.tile(point, (2 if moved.size > 1 else 0, 1))
    for start, half in enumerate(halves):
        half[moved[start::2]] = 0
    return np.vstack([0.75 * point, halves])


def unvisited(points: Array, runs: Array, share: float, least: float) -> Mask:
    """No run lies within `least` of the point, or within `share` of its distance from the origin."""
    gaps = floats([np.linalg.norm(runs - point, axis=1).min(initial=np.inf) for point in points])
    return np.asarray(gaps > np.maximum(share * np.linalg.norm(points, axis=1), least))
