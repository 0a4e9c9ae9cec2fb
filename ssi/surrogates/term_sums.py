"""The higher terms of many polynomials at many points, compiled: most of the work of sampling a surface."""

import numpy as np

from ssi._compiled import compiled
from ssi._types import Array, Indices

# So many points of every basis polynomial stay in the processor's cache.
_POINTS = 256


@compiled
def add_terms(
    outputs: Array,
    z: Array,
    used: Indices,
    steps: Array,
    factors: Indices,
    starts: Indices,
    owners: Indices,
    values: Array,
) -> None:
    """`steps` are the recurrences, by degree, coefficient and `used` input. `factors` index their table.

    Term `j` has the coefficients `values[starts[j]:starts[j + 1]]`, in the outputs that `owners` names.
    """
    count = len(used)
    table, term = np.ones(((len(steps) + 1) * count, _POINTS)), np.empty(_POINTS)
    sums = np.empty((len(outputs), _POINTS))
    for first in range(0, z.shape[1], _POINTS):
        size = min(_POINTS, z.shape[1] - first)
        for degree in range(len(steps)):
            for i in range(count):
                shift, back, scale = steps[degree, 0, i], steps[degree, 1, i], 1 / steps[degree, 2, i]
                own, row = z[used[i], first:], degree * count + i
                following, current, before = table[row + count], table[row], table[max(row - count, i)]
                for p in range(size):
                    following[p] = ((own[p] - shift) * current[p] - back * before[p]) * scale
        sums.fill(0.0)
        for j in range(factors.shape[1]):
            first_factor, last_factor = table[factors[0, j]], table[factors[-1, j] if len(factors) > 1 else 0]
            for p in range(size):
                term[p] = first_factor[p] * last_factor[p]
            for k in range(1, len(factors) - 1):
                factor = table[factors[k, j]]
                for p in range(size):
                    term[p] *= factor[p]
            for entry in range(starts[j], starts[j + 1]):
                total, value = sums[owners[entry]], values[entry]
                for p in range(size):
                    total[p] += value * term[p]
        for k in range(len(outputs)):
            output, total = outputs[k, first:], sums[k]
            for p in range(size):
                output[p] += total[p]
