"""The compiled search of a stepwise regression. Importing this module imports numba.

Goodnight's sweep keeps the regression of the output on the chosen terms, and what any other would add.
The matrix is symmetric, so only its lower triangle is kept up. Its last row is the output's.
"""

import math

import numpy as np

from ssi._compiled import compiled
from ssi._types import Array, Mask

# A residual sum of squares this small, of a total of 1, is rounding.
EXACT = 1e-14


@compiled
def _score(criterion: int, rss: float, terms: int, runs: int, variance: float) -> float:
    """BIC, AIC, Cp, or what adjusted R² falls with."""
    if criterion == 0:
        return runs * math.log(rss) + terms * math.log(runs)
    if criterion == 1:
        return runs * math.log(rss) + 2 * terms
    if criterion == 2:
        return rss / variance + 2 * terms
    return math.log(rss / (runs - terms - 1))


@compiled
def _sweep(matrix: Array, j: int, sign: float, column: Array) -> None:
    size, pivot = len(matrix), matrix[j, j]
    for i in range(size):
        column[i] = matrix[j, i] if i < j else matrix[i, j]
    for i in range(size):
        factor, row = column[i] / pivot, matrix[i]
        for k in range(i + 1):
            row[k] -= factor * column[k]
    for i in range(size):
        matrix[max(i, j), min(i, j)] = sign * column[i] / pivot
    matrix[j, j] = -1 / pivot


@compiled
def search(matrix: Array, chosen: Mask, runs: int, most: int, criterion: int, variance: float) -> None:
    """Adds and drops terms, in `matrix` and `chosen`, while one improves the criterion."""
    last, column, count = len(chosen), np.empty(len(matrix)), 0
    for j in range(last):
        count += chosen[j]
    for _ in range(4 * last):
        drop, loss, add, gain = -1, math.inf, -1, 0.0
        for j in range(last):
            change = matrix[last, j] ** 2 / abs(matrix[j, j])
            if chosen[j] and change < loss:
                drop, loss = j, change
            elif not chosen[j] and matrix[j, j] > 1e-8 and change > gain:
                add, gain = j, change
        rss = max(matrix[last, last], EXACT)
        to_beat = _score(criterion, rss, count, runs, variance) - 1e-9
        if drop >= 0 and _score(criterion, rss + loss, count - 1, runs, variance) < to_beat:
            _sweep(matrix, drop, -1.0, column)
            chosen[drop], count = False, count - 1
        elif (
            add >= 0
            and count < most
            and _score(criterion, max(rss - gain, EXACT), count + 1, runs, variance) < to_beat
        ):
            _sweep(matrix, add, 1.0, column)
            chosen[add], count = True, count + 1
        else:
            break
