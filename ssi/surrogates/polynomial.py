"""Sparse polynomials of many inputs, in any basis that a three-term recurrence gives."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ssi._types import Array, floats
from ssi.models.model import Values
from ssi.surrogates.surrogate import Surrogate, Validation

# Pairs of an input's index and its degree; the constant has none.
Term = tuple[tuple[int, int], ...]
Expansion = dict[Term, float]


def monomials(degree: int) -> Array:
    """Rows (a, b, c) of the recurrence p[k+1] = ((z - a) p[k] - b p[k-1]) / c."""
    return np.tile([0.0, 0.0, 1.0], (degree, 1))


def orthonormal(points: Array, weights: Array, degree: int) -> Array:
    """The recurrence of the polynomials that are orthonormal on weighted points, by Stieltjes's procedure."""
    rows, before, current, back = [], np.zeros(points.size), np.ones(points.size), 0.0
    for _ in range(degree):
        shift = float(weights @ (points * current**2))
        following = (points - shift) * current - back * before
        norm = math.sqrt(weights @ following**2)
        # With fewer distinct points than the degree, nothing is left to normalise.
        norm = norm if norm > 1e-12 else 1.0
        rows.append([shift, back, norm])
        before, current, back = current, following / norm, norm
    return floats(rows).reshape(degree, 3)


def basis_values(z: Array, recurrence: Array, degree: int) -> list[Array]:
    values = [np.ones(z.size)]
    for shift, back, norm in recurrence[:degree]:
        values.append(((z - shift) * values[-1] - (back * values[-2] if back else 0)) / norm)
    return values


def term_values(z: Array, recurrences: Sequence[Array], terms: Sequence[Term]) -> Array:
    """One row for each term; `z` has one row for each input."""
    degrees: dict[int, int] = {}
    for term in terms:
        for i, degree in term:
            degrees[i] = max(degrees.get(i, 0), degree)
    tables = {i: basis_values(z[i], recurrences[i], degree) for i, degree in degrees.items()}
    rows = np.empty((len(terms), z.shape[1]))
    for row, term in zip(rows, terms, strict=True):
        row[:] = tables[term[0][0]][term[0][1]] if term else 1
        for i, degree in term[1:]:
            row *= tables[i][degree]
    return rows


class Polynomial(Surrogate):
    """A response surface (monomials) or a chaos (orthonormal), of the inputs scaled to their domain."""

    def __init__(
        self,
        kind: str,
        inputs: Sequence[str],
        lower: Array,
        upper: Array,
        validations: Mapping[str, Validation],
        recurrences: Sequence[Array],
        expansions: Mapping[str, Expansion],
    ) -> None:
        super().__init__(inputs, lower, upper, validations)
        self.kind, self.recurrences, self.expansions = kind, list(recurrences), dict(expansions)
        # Terms up to the first degree become one matrix on the raw inputs, which is most of the work of sampling.
        self._slopes, self._constants = np.zeros((len(expansions), len(inputs))), np.zeros(len(expansions))
        self._terms = sorted(
            {term for expansion in expansions.values() for term in expansion if sum(d for _, d in term) > 1}
        )
        column = {term: j for j, term in enumerate(self._terms)}
        higher = np.zeros((len(expansions), len(self._terms)))
        for k, expansion in enumerate(expansions.values()):
            for term, value in expansion.items():
                if term in column:
                    higher[k, column[term]] = value
                elif term:
                    i = term[0][0]
                    (shift, _, norm), width = recurrences[i][0], upper[i] - lower[i]
                    self._slopes[k, i] = 2 * value / norm / width
                    self._constants[k] -= value / norm * (shift + (lower[i] + upper[i]) / width)
                else:
                    self._constants[k] += value
        self._higher = sparse.csr_array(higher)

    def __call__(self, inputs: Values) -> dict[str, Array]:
        x = self.matrix(inputs)
        outputs = self._slopes @ x
        outputs += self._constants[:, None]
        if self._terms:
            z, size = self.scaled(x), max(2_000_000 // len(self._terms), 50)
            for start in range(0, x.shape[1], size):
                outputs[:, start : start + size] += self._higher @ term_values(
                    z[:, start : start + size], self.recurrences, self._terms
                )
        return dict(zip(self.expansions, outputs, strict=True))

    def state(self) -> dict[str, Any]:
        return {
            "recurrences": [recurrence.tolist() for recurrence in self.recurrences],
            "expansions": {
                name: [[term, value] for term, value in expansion.items()]
                for name, expansion in self.expansions.items()
            },
        }
