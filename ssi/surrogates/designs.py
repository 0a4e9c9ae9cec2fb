"""Where to run a model: Latin hypercubes, and their enrichment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import spatial, special
from scipy.stats import qmc

from ssi._types import Array, floats
from ssi.distributions import Distribution
from ssi.errors import InputError, require_choice

KINDS = ("laws", "widened", "box")
_SHUFFLES = 30


def latin_hypercube(runs: int, dimension: int, rng: np.random.Generator) -> Array:
    """Points in the unit cube, one in each of `runs` slices of every axis.

    Few axes are optimised for discrepancy. With many, chance correlation between columns does the
    harm, and is taken out by Iman and Conover's reordering.
    """
    if dimension <= 8 and runs <= 400:
        return floats(
            qmc.LatinHypercube(
                dimension, optimization="random-cd" if dimension > 1 else None, rng=rng
            ).random(runs)
        )
    unit = floats(qmc.LatinHypercube(dimension, rng=rng).random(runs))
    for _ in range(3 if runs > dimension + 2 and dimension > 1 else 0):
        scores = special.ndtri(unit)
        free = np.linalg.solve(np.linalg.cholesky(np.cov(scores.T)), (scores - scores.mean(axis=0)).T).T
        unit = np.take_along_axis(np.sort(unit, axis=0), free.argsort(axis=0).argsort(axis=0), axis=0)
    return unit


def enrich(existing: Array, runs: int, rng: np.random.Generator) -> Array:
    """New points that make a hypercube with those of `existing` that lie in the unit cube.

    Each goes into slices that are still empty. The whole is exactly Latin when no two old points
    share a slice, as when a hypercube is doubled.
    """
    inside = existing[((existing >= 0) & (existing <= 1)).all(axis=1)]
    slices = len(inside) + runs
    columns = []
    for old in inside.T:
        empty = np.setdiff1d(np.arange(slices), np.minimum(old * slices, slices - 1).astype(int))
        columns.append((rng.choice(empty, runs, replace=False) + rng.uniform(0.02, 0.98, runs)) / slices)
    shuffles = [rng.permuted(np.transpose(columns), axis=0) for _ in range(_SHUFFLES)]

    def spacing(points: Array) -> float:
        return float(
            np.append(spatial.distance.pdist(points), spatial.distance.cdist(points, inside)).min(
                initial=np.inf
            )
        )

    return floats(max(shuffles, key=spacing))


@dataclass(frozen=True)
class Spread:
    """How far a design reaches along each variable.

    `widened` multiplies normal scores by `widen`, which never leaves a law's support. `box` is uniform
    over the mean ± `box` of it, or ± 4 standard deviations about a mean of zero. `bounds` override either.
    """

    kind: str = "widened"
    widen: float = 1.5
    box: float = 0.2
    bounds: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_choice("the design", self.kind, KINDS)
        for name, ends in self.bounds.items():
            if len(ends) != 2 or not ends[0] < ends[1]:
                raise InputError(f"the bounds of {name} must be [lower, upper].")

    def values(self, name: str, law: Distribution, unit: Array) -> Array:
        if name in self.bounds or self.kind == "box":
            half = self.box * abs(law.mean) or 4 * law.std
            low, high = self.bounds.get(name, (law.mean - half, law.mean + half))
            return low + (high - low) * unit
        return law.from_normal((self.widen if self.kind == "widened" else 1) * special.ndtri(unit))


@dataclass(frozen=True)
class Space:
    """The variables that a design moves. The others stay at their means."""

    laws: Mapping[str, Distribution]
    names: tuple[str, ...]
    spread: Spread = Spread()

    @property
    def dimension(self) -> int:
        return len(self.names)

    def values(self, unit: Array) -> dict[str, Array]:
        moved = {
            name: self.spread.values(name, self.laws[name], column)
            for name, column in zip(self.names, unit.T, strict=True)
        }
        return {
            name: moved[name] if name in moved else np.full(len(unit), law.mean)
            for name, law in self.laws.items()
        }
