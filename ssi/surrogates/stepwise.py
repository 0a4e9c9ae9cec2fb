"""Stepwise polynomial surfaces, after Roussouly et al."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from ssi._threads import in_threads
from ssi._types import Array, Indices, Progress, no_progress
from ssi.surrogates.polynomial import Expansion, Polynomial, Term, monomials
from ssi.surrogates.surrogate import Validation, to_unit

# From strict to lax, so that each search can start from the one before.
CRITERIA = ("BIC", "AIC", "Cp", "adjusted R²")
# Products are looked for among this many variables, and this many of them are tried.
_MOST_MARKED, _MOST_PRODUCTS = 24, 66
# A plane that is this good, relative to the range, cannot be usefully bettered.
_PLANE_ENOUGH = 1e-3


@dataclass(frozen=True, eq=False)
class _Fold:
    """What every output's fit on the same runs has in common. `z` has one row for each input."""

    rows: Indices
    z: Array
    centred: Array
    to_slopes: Array

    @classmethod
    def of(cls, z: Array, rows: Indices) -> "_Fold":
        own = np.ascontiguousarray(z[:, rows])
        centred = own - own.mean(axis=1, keepdims=True)
        return cls(rows, own, centred, np.linalg.pinv(centred.T))


def _products(fold: _Fold, y: Array, marked: Sequence[int] | None) -> Indices:
    """Pairs of the `marked` and the most influential variables, as two rows.

    Of many such products, those are kept that best follow what a plane leaves unexplained.
    """
    dimension = len(fold.z)
    if dimension * (dimension - 1) // 2 <= _MOST_PRODUCTS:
        return np.array(np.triu_indices(dimension, 1))
    slopes, spreads = fold.to_slopes @ (y - y.mean()), fold.centred.std(axis=1)
    strength = np.abs(slopes) * spreads
    ranked = [*(marked or ())[: _MOST_MARKED // 2], *np.argsort(-strength).tolist()]
    chosen = np.sort(list(dict.fromkeys(ranked))[:_MOST_MARKED])
    scaled = fold.centred[chosen] / np.where(spreads > 0, spreads, 1)[chosen, None]
    follows = np.abs((scaled * (y - y.mean() - slopes @ fold.centred)) @ scaled.T)
    # A product of two strong variables is the likelier one, when the runs cannot tell them apart.
    follows *= np.sqrt(np.outer(strength[chosen], strength[chosen]))
    pairs = np.array(np.triu_indices(len(chosen), 1))
    best = np.argsort(-follows[pairs[0], pairs[1]], kind="stable")[:_MOST_PRODUCTS]
    return np.array(chosen[pairs[:, best]])


def _columns(z: Array, pairs: Indices | None) -> Array:
    """One row for each candidate: every variable, and with `pairs` its square and those products too."""
    return z if pairs is None else np.vstack([z, z * z, z[pairs[0]] * z[pairs[1]]])


def _terms(dimension: int, pairs: Indices | None) -> list[Term]:
    """In the order of `_columns`."""
    powers: list[Term] = [((i, degree),) for degree in (1, 2) for i in range(dimension)]
    if pairs is None:
        return powers[:dimension]
    return [*powers, *(((i, 1), (j, 1)) for i, j in pairs.T.tolist())]


def _select(candidates: Array, y: Array) -> tuple[Array, Array]:
    """For each criterion, the surface at which adding or dropping one term no longer improves it.

    Returns their constants, and a row of coefficients for each.
    """
    from ssi.surrogates.sweep import EXACT, search

    columns, count = np.vstack([candidates, y]), len(candidates)
    means, coefficients = columns.mean(axis=1), np.zeros((len(CRITERIA), count))
    columns -= means[:, None]
    swept = columns @ columns.T
    sizes = np.sqrt(swept.diagonal())
    if sizes[-1] <= 1e-14 * abs(means[-1]) * math.sqrt(y.size):
        return np.full(len(CRITERIA), means[-1]), coefficients
    sizes[sizes == 0] = 1
    swept /= np.outer(sizes, sizes)
    chosen, distinct, variance = np.zeros(count, dtype=bool), len(np.unique(y)), 1.0
    for criterion, row in enumerate(coefficients):
        search(swept, chosen, y.size, distinct - 1 - max(2, distinct // 4), criterion, variance)
        row[chosen] = (swept[-1, :-1] * sizes[-1] / sizes[:-1])[chosen]
        # Cp needs the noise level. The full model may have more terms than runs, so AIC's stands in.
        variance = max(swept[-1, -1], EXACT) / (y.size - int(chosen.sum()) - 1)
    return means[-1] - coefficients @ means[:-1], coefficients


def _fit_surface(
    whole: _Fold, folds: Sequence[_Fold], y: Array, marked: Sequence[int] | None
) -> tuple[Expansion, Validation]:
    """The criterion and order that predict best. Each fold chooses its own terms, so the error is honest."""
    checks: dict[tuple[str, int], Validation] = {}

    def fitted(fold: _Fold, order: str) -> tuple[Indices | None, Array, Array]:
        pairs = _products(fold, y[fold.rows], marked) if order == "quadratic" else None
        return pairs, *_select(_columns(fold.z, pairs), y[fold.rows])

    for order in ("linear", "quadratic"):
        predicted = np.empty((len(CRITERIA), y.size))
        for first, fold in enumerate(folds):
            (pairs, constants, coefficients), out = fitted(fold, order), slice(first, None, len(folds))
            predicted[:, out] = constants[:, None] + coefficients @ _columns(whole.z[:, out], pairs)
        checks |= {
            (order, k): Validation(y, predicted[k], f"{order}, {name}") for k, name in enumerate(CRITERIA)
        }
        best = min(checks, key=lambda key: checks[key].rmse)
        if checks[best].max_error <= _PLANE_ENOUGH * checks[best].range:
            break
    pairs, constants, coefficients = fitted(whole, best[0])
    values = zip(_terms(len(whole.z), pairs), coefficients[best[1]].tolist(), strict=True)
    return {(): float(constants[best[1]]), **{term: value for term, value in values if value}}, checks[best]


def fit_stepwise(
    names: Sequence[str],
    x: Array,
    outputs: Mapping[str, Array],
    marked: Mapping[str, Sequence[str]] | None = None,
    progress: Progress = no_progress,
) -> Polynomial:
    """`marked` are, by output, the variables that screening found to be non-linear or to interact."""
    lower, upper = x.min(axis=0), x.max(axis=0)
    z, rows, count = to_unit(x, lower, upper).T, np.arange(len(x)), min(10 if len(x) < 150 else 5, len(x))
    expansions, checks = {}, {}

    def fit(name: str) -> tuple[Expansion, Validation]:
        own = [names.index(v) for v in marked[name] if v in names] if marked and name in marked else None
        return _fit_surface(whole, folds, outputs[name], own)

    # A sweep is too small to share out, so the threads take an output each.
    with threadpool_limits(1, "blas"):
        whole, folds = _Fold.of(z, rows), [_Fold.of(z, rows[rows % count != k]) for k in range(count)]
        for done, (name, surface) in enumerate(zip(outputs, in_threads(fit, outputs), strict=True), 1):
            expansions[name], checks[name] = surface
            progress("Fitting surfaces", done, len(outputs))
    return Polynomial("stepwise", names, lower, upper, checks, [monomials(2)] * len(names), expansions)
