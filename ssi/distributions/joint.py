"""Named variables together, correlated by the Nataf model, and their map from standard normal space."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import optimize

from ssi._types import Array, Indices, floats
from ssi.distributions.base import MAX_SCORE, Distribution, Fixed
from ssi.distributions.correlation import Correlation as Correlation
from ssi.distributions.correlation import CorrelationLike, correlation_pairs, named_laws
from ssi.distributions.families import Normal, Uniform
from ssi.distributions.text import DistributionLike, distribution
from ssi.errors import InputError, Problems, located, suggest
from ssi.models.formula import require_name

MAX_VARIABLES = 2000
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(64)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Joint:
    """`names` are the random variables, one for each axis of the standard space; fixed ones have none.

    The correlated scores are the symmetric root of their correlation matrix times the standard
    point, so that no result depends on the order of the variables.
    """

    def __init__(
        self, variables: Mapping[str, DistributionLike], correlation: CorrelationLike | None = None
    ) -> None:
        variables = named_laws(variables)
        if len(variables) > MAX_VARIABLES:
            raise InputError(f"there may be at most {MAX_VARIABLES} variables.")
        self.laws: dict[str, Distribution] = {}
        problems = Problems()
        for name, law in variables.items():
            with problems.gather(), located(f"`{name}`"):
                require_name(name)
                self.laws[name] = distribution(law)
        problems.raise_if_any()
        self.names = tuple(name for name, law in self.laws.items() if not isinstance(law, Fixed))
        if not self.names:
            raise InputError("at least one variable must be random.")
        self.dimension = len(self.names)
        self.correlation = correlation_pairs(correlation, self.laws)
        self.root = self._root() if self.correlation else None

    def _root(self) -> Array | None:
        matrix, seen = np.eye(self.dimension), set()
        for pair, coefficient in self.correlation.items():
            if (
                not (isinstance(pair, tuple) and len(pair) == 2 and pair[0] != pair[1])
                or frozenset(pair) in seen
            ):
                raise InputError(
                    f"a correlation needs a pair of two different names, given once, not {pair!r}."
                )
            seen.add(frozenset(pair))
            with located(f"the correlation of {pair[0]} and {pair[1]}"):
                for name in pair:
                    if name in self.laws and name not in self.names:
                        raise InputError(
                            f'"{name}" is not a random variable: it is fixed, so it has no correlation.'
                        )
                    if name not in self.names:
                        raise InputError(
                            f'"{name}" is not a random variable. {suggest(str(name), self.names)}'
                        )
                i, j = map(self.names.index, pair)
                matrix[i, j] = matrix[j, i] = normal_correlation(
                    self.laws[pair[0]], self.laws[pair[1]], coefficient
                )
        scales, axes = np.linalg.eigh(matrix)
        if scales.min() < 1e-10:
            raise InputError(
                "these correlations contradict one another: their matrix is not positive definite."
            )
        return floats(axes * np.sqrt(scales) @ axes.T) if any(self.correlation.values()) else None

    def _with_fixed(self, random: Mapping[str, Array], size: int) -> dict[str, Array]:
        return {
            name: random[name] if name in random else np.full(size, law.mean)
            for name, law in self.laws.items()
        }

    def values(self, u: Array) -> dict[str, Array]:
        """Every variable at the standard points `u`, one in each row."""
        scores = np.ascontiguousarray(u.T, dtype=np.float64) if self.root is None else self.root @ u.T
        names, shifts, scales = self._affine[0]
        block = scores[self._normal_axes]
        block *= scales
        block += shifts
        random = dict(zip(names, block, strict=True))
        for name, z in zip(self.names, scores, strict=True):
            if name not in random:
                random[name] = self.laws[name].from_normal(z)
        return self._with_fixed(random, len(u))

    @cached_property
    def _normal_axes(self) -> Indices:
        return np.flatnonzero([isinstance(self.laws[name], Normal) for name in self.names])

    def standard(self, values: Mapping[str, Array]) -> Array:
        """The inverse of `values`."""
        scores = np.array([self.laws[name].to_normal(values[name]) for name in self.names]).clip(
            -MAX_SCORE, MAX_SCORE
        )
        return floats((scores if self.root is None else np.linalg.solve(self.root, scores)).T)

    def sample(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        if self.root is not None:
            return self.values(rng.standard_normal((size, self.dimension)))
        drawn: dict[str, Array] = {}
        # A few large operations, since threads lose much time in handing over between many small ones.
        for normal, (names, shifts, scales) in zip((True, False), self._affine, strict=True):
            shape = (len(names), size)
            block = rng.standard_normal(shape) if normal else rng.random(shape)
            block *= scales
            block += shifts
            drawn |= zip(names, block, strict=True)
        return self._with_fixed(
            {
                name: drawn[name] if name in drawn else self.laws[name].sample(size, seed=rng)
                for name in self.names
            },
            size,
        )

    @cached_property
    def _affine(self) -> list[tuple[list[str], Array, Array]]:
        """The normal variables, then the uniform ones: their names, and columns of shifts and scales."""
        normal = {name: (law.mean, law.std) for name, law in self.laws.items() if isinstance(law, Normal)}
        uniform = {
            name: (law.lower, law.width) for name, law in self.laws.items() if isinstance(law, Uniform)
        }
        pairs = [(list(group), floats(list(group.values())).reshape(-1, 2)) for group in (normal, uniform)]
        return [(names, table[:, :1], table[:, 1:]) for names, table in pairs]

    def means(self) -> dict[str, Array]:
        return {name: np.array([law.mean]) for name, law in self.laws.items()}

    def require_independent(self, what: str) -> None:
        if self.root is not None:
            raise InputError(f"{what} needs independent variables, and some are correlated.")


def normal_correlation(first: Distribution, second: Distribution, coefficient: float) -> float:
    """The correlation of the normal scores that gives the variables themselves `coefficient`."""
    if not -1 < coefficient < 1:
        raise InputError(
            f"it must lie strictly between -1 and 1, not {coefficient:g}. "
            "Write one variable as a formula of the other."
        )
    if not (math.isfinite(first.std) and math.isfinite(second.std)):
        raise InputError("a law without a finite variance has no correlation.")

    def standardised(law: Distribution, scores: Array) -> Array:
        values = law.from_normal(_NODES)
        mean = _WEIGHTS @ values
        return floats((law.from_normal(scores) - mean) / math.sqrt(_WEIGHTS @ (values - mean) ** 2))

    weighted = _WEIGHTS * standardised(first, _NODES)

    def reached(rho: float) -> float:
        return float(
            weighted @ standardised(second, rho * _NODES[:, None] + math.sqrt(1 - rho**2) * _NODES) @ _WEIGHTS
        )

    low, high = reached(-1), reached(1)
    if not low < coefficient < high:
        raise InputError(f"these two laws can only reach from {low:.4g} to {high:.4g}, not {coefficient:g}.")
    return (
        float(optimize.brentq(lambda rho: reached(rho) - coefficient, -1, 1, xtol=1e-13))
        if coefficient
        else 0.0
    )
