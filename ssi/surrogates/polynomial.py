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
# Coefficients times points in one call.
_WORTH_COMPILING = 3_000_000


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


class _Terms:
    """Terms as indices into one table of every input's polynomials, so that no loop runs over them."""

    def __init__(self, recurrences: Sequence[Array], terms: Sequence[Term]) -> None:
        self._used = sorted({i for term in terms for i, _ in term})
        place, count = {i: k for k, i in enumerate(self._used)}, len(self._used)
        most = max((degree for term in terms for _, degree in term), default=0)
        self._steps = np.tile(monomials(most)[:, :, None, None], (1, 1, count, 1))
        for k, i in enumerate(self._used):
            self._steps[: len(recurrences[i]), :, k, 0] = recurrences[i][:most]
        # Row 0 of the table is all ones, and pads the shorter terms.
        width = max(map(len, [((0, 0),), *terms]))
        padded = [[d * count + place[i] for i, d in term] + [0] * (width - len(term)) for term in terms]
        self._factors = np.array(padded, dtype=int).reshape(len(terms), width).T

    def __call__(self, z: Array) -> Array:
        own = z[self._used]
        table = np.ones((len(self._steps) + 1, max(len(own), 1), z.shape[1]))
        for k, (shift, back, norm) in enumerate(self._steps):
            table[k + 1] = ((own - shift) * table[k] - back * table[max(k - 1, 0)]) / norm
        flat = table.reshape(-1, z.shape[1])
        rows = flat[self._factors[0]]
        for factor in self._factors[1:]:
            rows *= flat[factor]
        return floats(rows)

    def add_to(self, outputs: Array, z: Array, coefficients: sparse.csc_array) -> None:
        """`coefficients` has a row for each output and a column for each term."""
        if coefficients.nnz * z.shape[1] >= _WORTH_COMPILING:
            from ssi.surrogates.term_sums import add_terms

            used, steps = np.array(self._used), np.ascontiguousarray(self._steps[..., 0])
            factors = np.ascontiguousarray(self._factors)
            add_terms(
                outputs, z, used, steps, factors, coefficients.indptr, coefficients.indices, coefficients.data
            )
            return
        size = max(150_000 // coefficients.shape[1], 50)
        for start in range(0, z.shape[1], size):
            outputs[:, start : start + size] += coefficients @ self(z[:, start : start + size])


def term_values(z: Array, recurrences: Sequence[Array], terms: Sequence[Term]) -> Array:
    """One row for each term; `z` has one row for each input."""
    return _Terms(recurrences, terms)(z)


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
        # Terms up to the first degree become one matrix on the raw inputs, which is most of the
        # work of sampling.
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
        self._higher, self._values = sparse.csc_array(higher), _Terms(self.recurrences, self._terms)

    def __call__(self, inputs: Values) -> dict[str, Array]:
        x = self.matrix(inputs)
        outputs = self._slopes @ x
        outputs += self._constants[:, None]
        if self._terms:
            self._values.add_to(outputs, self.scaled(x), self._higher)
        return dict(zip(self.expansions, outputs, strict=True))

    def _with_only(self, names: Sequence[str]) -> "Polynomial":
        checks = {name: self.validations[name] for name in names}
        own = {name: self.expansions[name] for name in names}
        return Polynomial(self.kind, self.inputs, self.lower, self.upper, checks, self.recurrences, own)

    def state(self) -> dict[str, Any]:
        return {
            "recurrences": [recurrence.tolist() for recurrence in self.recurrences],
            "expansions": {
                name: [[term, value] for term, value in expansion.items()]
                for name, expansion in self.expansions.items()
            },
        }
