"""Stepwise polynomial surfaces, after Roussouly et al."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.linalg import blas
from threadpoolctl import threadpool_limits

from ssi._types import Array, Progress, floats, no_progress
from ssi.surrogates.polynomial import Expansion, Polynomial, Term, monomials, term_values
from ssi.surrogates.surrogate import Validation, to_unit

# From strict to lax, so that each search can start from the one before.
CRITERIA = ("BIC", "AIC", "Cp", "adjusted R²")
# Products are looked for among this many variables, and this many of them are tried.
_MOST_MARKED, _MOST_PRODUCTS = 24, 66
# A plane that is this good, relative to the range, cannot be usefully bettered.
_PLANE_ENOUGH = 1e-3
_EXACT = 1e-14


def candidates(z: Array, y: Array, marked: Sequence[int] | None) -> list[Term]:
    """Every variable and its square, and products of the `marked` and the most influential ones.

    Of many such products, those are kept that best follow what a plane leaves unexplained.
    """
    dimension = z.shape[1]
    pairs = list(itertools.combinations(range(dimension), 2))
    if len(pairs) > _MOST_PRODUCTS:
        centred = z - z.mean(axis=0)
        slopes = np.linalg.lstsq(centred, y - y.mean(), rcond=None)[0]
        strength = np.abs(slopes) * z.std(axis=0)
        influential = np.argsort(-strength).tolist()
        chosen = list(dict.fromkeys([*(marked or ())[: _MOST_MARKED // 2], *influential]))[:_MOST_MARKED]
        scaled = centred / np.where(z.std(axis=0) > 0, z.std(axis=0), 1)
        follows = np.abs((scaled.T * (y - y.mean() - centred @ slopes)) @ scaled)
        # A product of two strong variables is the likelier one, when the runs cannot tell them apart.
        follows *= np.sqrt(np.outer(strength, strength))
        pairs = sorted(itertools.combinations(sorted(chosen), 2), key=lambda pair: -follows[pair])
    products: list[Term] = [((i, 1), (j, 1)) for i, j in pairs[:_MOST_PRODUCTS]]
    return [*(((i, degree),) for degree in (1, 2) for i in range(dimension)), *products]


def select(
    z: Array, y: Array, terms: Sequence[Term], criteria: Sequence[str] = CRITERIA
) -> dict[str, Expansion]:
    """For each criterion, the surface at which adding or dropping one term no longer improves it."""
    n, p = y.size, len(terms)
    columns = np.vstack([term_values(z.T, [monomials(2)] * z.shape[1], terms), y])
    means = columns.mean(axis=1)
    columns -= means[:, None]
    sizes = np.linalg.norm(columns, axis=1)
    if sizes[-1] <= 1e-14 * abs(means[-1]) * math.sqrt(n):
        return {criterion: {(): float(means[-1])} for criterion in criteria}
    columns /= np.where(sizes > 0, sizes, 1)[:, None]
    # Goodnight's sweep keeps the regression of y on the chosen terms, and what any other would add.
    swept, chosen = np.asfortranarray(columns @ columns.T), np.zeros(p, dtype=bool)
    distinct = len(np.unique(y))
    most, variance, found = distinct - 1 - max(2, distinct // 4), 1.0, {}
    scores: dict[str, Callable[[float, int], float]] = {
        "BIC": lambda rss, k: n * math.log(rss) + k * math.log(n),
        "AIC": lambda rss, k: n * math.log(rss) + 2 * k,
        "Cp": lambda rss, k: rss / variance + 2 * k,
        "adjusted R²": lambda rss, k: math.log(rss / (n - k - 1)),
    }
    for criterion in criteria:
        score = scores[criterion]
        for _ in range(4 * p):
            diagonal, rss, k = swept.diagonal()[:p], max(swept[p, p], _EXACT), int(chosen.sum())
            usable = chosen | (diagonal > 1e-8)
            changes = np.divide(swept[:p, p] ** 2, np.abs(diagonal), out=np.zeros(p), where=usable)
            drop, add = (
                int(np.where(chosen, changes, np.inf).argmin()),
                int(np.where(chosen, -1, changes).argmax()),
            )
            if k and score(rss + changes[drop], k - 1) < score(rss, k) - 1e-9:
                j = drop
            elif (
                k < min(most, p)
                and changes[add] > 0
                and score(max(rss - changes[add], _EXACT), k + 1) < score(rss, k) - 1e-9
            ):
                j = add
            else:
                break
            pivot, row = swept[j, j], swept[:, j].copy()
            swept = blas.dger(-1 / pivot, row, row, a=swept, overwrite_a=True)
            swept[:, j] = swept[j, :] = row / pivot * (-1 if chosen[j] else 1)
            swept[j, j], chosen[j] = -1 / pivot, not chosen[j]
        coefficients = swept[:p, p][chosen] * sizes[p] / sizes[:p][chosen]
        found[criterion] = {
            (): float(means[p] - coefficients @ means[:p][chosen]),
            **dict(zip(itertools.compress(terms, chosen), coefficients.tolist(), strict=True)),
        }
        # Cp needs the noise level. The full model may have more terms than runs, so AIC's stands in.
        variance = max(swept[p, p], _EXACT) / (n - int(chosen.sum()) - 1)
    return found


def evaluate(expansion: Expansion, z: Array) -> Array:
    return floats(list(expansion.values())) @ term_values(z.T, [monomials(2)] * z.shape[1], list(expansion))


def fit_surface(z: Array, y: Array, marked: Sequence[int] | None = None) -> tuple[Expansion, Validation]:
    """The criterion and order that predict best.

    Terms are chosen anew in each fold, so the error is honest.
    """
    plane: list[Term] = [((i, 1),) for i in range(z.shape[1])]
    orders: dict[str, Callable[[Array, Array], list[Term]]] = {
        "linear": lambda *_: plane,
        "quadratic": lambda inputs, outputs: candidates(inputs, outputs, marked),
    }
    folds = np.arange(y.size) % min(10 if y.size < 150 else 5, y.size)
    checks: dict[tuple[str, str], Validation] = {}
    for order, terms in orders.items():
        predicted = {criterion: np.empty(y.size) for criterion in CRITERIA}
        for out in (folds == fold for fold in np.unique(folds)):
            for criterion, expansion in select(z[~out], y[~out], terms(z[~out], y[~out])).items():
                predicted[criterion][out] = evaluate(expansion, z[out])
        checks |= {
            (order, criterion): Validation(y, values, f"{order}, {criterion}")
            for criterion, values in predicted.items()
        }
        best = min(checks, key=lambda key: checks[key].rmse)
        if checks[best].max_error <= _PLANE_ENOUGH * checks[best].range:
            break
    return select(z, y, orders[best[0]](z, y))[best[1]], checks[best]


def fit_stepwise(
    names: Sequence[str],
    x: Array,
    outputs: Mapping[str, Array],
    marked: Mapping[str, Sequence[str]] | None = None,
    progress: Progress = no_progress,
) -> Polynomial:
    """`marked` are, by output, the variables that screening found to be non-linear or to interact."""
    lower, upper = x.min(axis=0), x.max(axis=0)
    z, expansions, checks = to_unit(x, lower, upper), {}, {}
    # A sweep is too small to share out: threads only slow it.
    with threadpool_limits(1, "blas"):
        for done, (name, y) in enumerate(outputs.items(), 1):
            own = [names.index(v) for v in marked[name] if v in names] if marked and name in marked else None
            expansions[name], checks[name] = fit_surface(z, y, own)
            progress("Fitting surfaces", done, len(outputs))
    return Polynomial("stepwise", names, lower, upper, checks, [monomials(2)] * len(names), expansions)
