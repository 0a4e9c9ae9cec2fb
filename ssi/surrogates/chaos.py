"""Sparse polynomial chaos with adaptive degree, after Blatman and Sudret.

It is fitted in the basis that is orthonormal on the runs, which keeps a widened design well
conditioned. `on_laws` rewrites it exactly in the basis of the variables' real laws.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ssi._types import Array, Progress, floats, no_progress
from ssi.distributions import Distribution
from ssi.errors import InputError
from ssi.surrogates.polynomial import Expansion, Polynomial, Term, basis_values, orthonormal, term_values
from ssi.surrogates.surrogate import Validation, q2, to_unit

MOST_DEGREE = 14
TEST_SHARE = 0.15
_MOST_CANDIDATES = 2500
# Up to here the runs cover the space well enough to test any term.
_FEW_INPUTS = 6
_SCORES = np.linspace(-30, 30, 3001)


def _candidates(ranked: Sequence[int], dimension: int, degree: int) -> list[Term]:
    """Every variable's low powers, and all terms up to `degree` in as many of the `ranked` ones
    as is affordable.
    """
    count = max(m for m in range(len(ranked) + 1) if math.comb(m + degree, degree) <= _MOST_CANDIDATES)
    terms: dict[Term, None] = dict.fromkeys(
        ((i, d),) for d in range(1, min(degree, 3) + 1) for i in range(dimension)
    )
    terms |= dict.fromkeys(((i, d),) for d in range(1, degree + 1) for i in ranked[:30])
    for total in range(2, degree + 1):
        terms |= dict.fromkeys(
            tuple(sorted(Counter(c).items()))
            for c in itertools.combinations_with_replacement(ranked[:count], total)
        )
    return list(terms)


def _heirs(terms: Sequence[Term], kept: Sequence[Term]) -> list[Term]:
    """Above degree 3, only terms that raise a kept one by one or two degrees.

    A high power that comes from nowhere fits a few outer runs, and blows up just beyond them.
    """
    parents = set(kept)

    def lowered(term: Term) -> set[Term]:
        return {tuple((j, d - (j == i)) for j, d in term if d - (j == i)) for i, _ in term}

    def has_parent(term: Term) -> bool:
        nearest = lowered(term)
        return any(one in parents or not parents.isdisjoint(lowered(one)) for one in nearest)

    return [term for term in terms if sum(d for _, d in term) <= 3 or has_parent(term)]


def _greedy(columns: Array, y: Array) -> tuple[list[int], float]:
    """Orthogonal forward selection: the rows of `columns` with the least corrected leave-one-out error."""
    n = y.size
    left, residual = columns - columns.mean(axis=1, keepdims=True), y - y.mean()
    sizes, leverage, axes = np.sum(left**2, axis=1), np.full(n, 1 / n), np.empty((0, n))
    floor, order, best = (
        1e-8 * sizes + 1e-300,
        list[int](),
        (0, float(np.mean((residual / (1 - 1 / n)) ** 2))),
    )
    while len(order) < min(n // 2, len(left), best[0] + 10 + n // 20) and best[1] > 1e-22 * y.var():
        gains = np.where(sizes > floor, (left @ residual) ** 2 / np.maximum(sizes, floor), 0)
        if not gains.any():
            break
        order.append(int(gains.argmax()))
        axis = left[order[-1]]
        for _ in range(2):
            axis = axis - (axes @ axis) @ axes
        axis = axis / np.linalg.norm(axis)
        axes, residual, leverage = (
            np.vstack([axes, axis]),
            residual - (axis @ residual) * axis,
            leverage + axis**2,
        )
        sizes = sizes - (left @ axis) ** 2
        sizes[order] = 0
        # Choosing among many candidates flatters leave-one-out, so each term pays for the choice.
        penalty = math.exp(len(order) * math.log(len(left) + 1) / n)
        error = float(np.mean((residual / np.maximum(1 - leverage, 1e-8)) ** 2)) * penalty
        best = (len(order), error) if error < best[1] else best
    return order[: best[0]], best[1]


def _least_squares(
    z: Array, y: Array, recurrences: Sequence[Array], terms: Sequence[Term]
) -> tuple[Expansion, Array]:
    """The coefficients, and each run's leave-one-out prediction."""
    q, r = np.linalg.qr(term_values(z.T, recurrences, terms).T)
    left_out = y - (y - q @ (q.T @ y)) / np.maximum(1 - np.sum(q**2, axis=1), 1e-8)
    return dict(zip(terms, np.linalg.solve(r, q.T @ y).tolist(), strict=True)), floats(left_out)


def _adapt(z: Array, y: Array, recurrences: Sequence[Array], influential: Sequence[int] | None) -> list[Term]:
    """Raise the degree until three in a row bring nothing; an odd or even function skips every other one."""
    dimension = z.shape[1]
    ranked, kept, least, misses = (
        list(range(dimension) if influential is None else influential),
        list[Term](),
        math.inf,
        0,
    )
    for degree in range(1, len(recurrences[0]) + 1):
        terms = _candidates(ranked, dimension, degree)
        terms = list(dict.fromkeys([*kept, *(_heirs(terms, kept) if dimension > _FEW_INPUTS else terms)]))
        rows, error = _greedy(term_values(z.T, recurrences, terms), y)
        misses = 0 if error < 0.9 * least else misses + 1
        if error < 0.9 * least:
            kept, least = [terms[i] for i in rows], error
            shares = np.zeros(dimension)
            for term, value in _least_squares(z, y, recurrences, [(), *kept])[0].items():
                shares[[i for i, _ in term]] += value**2
            ranked.sort(key=lambda i: -shares[i])
        if misses == 3 or least <= 1e-13 * y.var():
            break
    return [(), *kept]


def fit_chaos(
    names: Sequence[str],
    x: Array,
    outputs: Mapping[str, Array],
    influential: Mapping[str, Sequence[str]] | None = None,
    progress: Progress = no_progress,
) -> Polynomial:
    """Terms are chosen without the test runs, which then join the last fit of the coefficients.

    Each output's higher terms are sought among its own `influential` inputs, found here if not given.
    """
    lower, upper = x.min(axis=0), x.max(axis=0)
    z, n = to_unit(x, lower, upper), len(x)
    recurrences = [orthonormal(column, np.full(n, 1 / n), max(min(MOST_DEGREE, n // 6), 2)) for column in z.T]
    test = np.random.default_rng(0).permutation(n) < max(TEST_SHARE * n, 3)
    expansions, checks = {}, {}
    for done, (name, y) in enumerate(outputs.items(), 1):
        own = (
            [names.index(v) for v in influential[name] if v in names]
            if influential and name in influential
            else None
        )
        terms = _adapt(z[~test], y[~test], recurrences, own) if np.ptp(y) else [()]
        blind = _least_squares(z[~test], y[~test], recurrences, terms)[0]
        tested = floats(list(blind.values())) @ term_values(z[test].T, recurrences, terms)
        expansions[name], left_out = _least_squares(z, y, recurrences, terms)
        degree = max(sum(d for _, d in term) for term in terms)
        checks[name] = Validation(y, left_out, f"degree {degree}, {len(terms)} terms", q2(y[test], tested))
        progress("Fitting the chaos", done, len(outputs))
    return Polynomial("chaos", names, lower, upper, checks, recurrences, expansions)


def on_laws(polynomial: Polynomial, laws: Mapping[str, Distribution]) -> dict[str, Expansion]:
    """Each output in the basis that is orthonormal for independent `laws`: its squares are shares
    of variance.
    """
    degrees = np.zeros(len(polynomial.inputs), dtype=int)
    for i, degree in {
        pair for expansion in polynomial.expansions.values() for term in expansion for pair in term
    }:
        degrees[i] = max(degrees[i], degree)
    weights = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
    changes = []
    for i, name in enumerate(polynomial.inputs):
        z = to_unit(laws[name].from_normal(_SCORES), polynomial.lower[i], polynomial.upper[i])
        with np.errstate(all="ignore"):
            new = np.array(basis_values(z, orthonormal(z, weights, degrees[i]), degrees[i]))
            changes.append(
                np.tril(np.array(basis_values(z, polynomial.recurrences[i], degrees[i])) * weights @ new.T)
            )
        if not np.isfinite(changes[-1]).all():
            raise InputError(
                f"the tails of {name} are too heavy for polynomials of degree {degrees[i]}. "
                "Use the sampling method."
            )
    rewritten = {}
    for name, expansion in polynomial.expansions.items():
        total: Expansion = defaultdict(float)
        for term, value in expansion.items():
            for lowered in itertools.product(*(range(degree + 1) for _, degree in term)):
                factor = math.prod(
                    changes[i][degree, k] for (i, degree), k in zip(term, lowered, strict=True)
                )
                total[tuple((i, k) for (i, _), k in zip(term, lowered, strict=True) if k)] += value * float(
                    factor
                )
        rewritten[name] = dict(total)
    return rewritten
