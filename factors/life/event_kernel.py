"""The compiled loops of crack growth through events. Importing this module imports numba.

Event e has the `blocks` from `starts[e]` to `starts[e + 1]`, and its mean and peak in `loads[e]`.
`levels[s, e]` raises it about that mean, for sample s.
"""

import math

import numpy as np

from factors.life.kernel import (
    A0,
    KC,
    SCALE,
    SIF,
    YIELD,
    C,
    critical_size,
    growth,
    intensity,
    lives,
    prepared_blocks,
)
from ssi._compiled import compiled
from ssi._types import Array, Indices

# The most that the logarithm of the size changes in one step of Runge and Kutta's rule.
_STEP = 0.05


@compiled
def _raised(blocks: Array, starts: Indices, loads: Array, levels: Array) -> Array:
    raised = blocks.copy()
    for e in range(levels.size):
        for k in range(starts[e], starts[e + 1]):
            for end in range(2):
                raised[end, k] = loads[e, 0] + levels[e] * (blocks[end, k] - loads[e, 0])
    return raised


@compiled
def _grown(size: float, limit: float, c: Array, law: int, shape: int, table: Array, blocks: Array) -> float:
    """The size after one event, or before it if `limit` lies below. It goes no further than that limit."""
    at, end, left = math.log(size), math.log(limit), 1.0
    way = 1.0 if end > at else -1.0
    while left > 0 and (end - at) * way > 0:
        rate = total = step = 0.0
        for reach, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
            a = math.exp(at + way * min(reach * step * rate, abs(end - at)))
            rate = min(growth(intensity(a, c, shape, table), c, law, blocks) / a, 1e100)
            if reach == 0:
                step = min(left, _STEP / rate) if rate > 0 else left
            total += weight * rate / 6
        at, left = at + way * step * total, left - step
    return limit if (end - at) * way <= 0 else math.exp(at)


@compiled
def sizes_through(
    constants: Array,
    law: int,
    shape: int,
    table: Array,
    criteria: int,
    blocks: Array,
    starts: Indices,
    loads: Array,
    levels: Array,
    backwards: bool,
) -> Array:
    """Each sample's size after the events, infinite if it breaks; or the largest that would last them."""
    found, count = np.empty(len(constants)), len(loads)
    for s in range(len(constants)):
        c = constants[s].copy()
        initial = c[A0]
        found[s] = np.inf if backwards else initial
        if min(initial, c[C], c[SCALE], c[SIF], c[KC], c[YIELD]) <= 0:
            continue
        raised = _raised(blocks, starts, loads, levels[s])
        for i in range(count):
            e = count - 1 - i if backwards else i
            own = prepared_blocks(c, law, raised[:, starts[e] : starts[e + 1]].copy())
            peak = loads[e, 0] + levels[s, e] * (loads[e, 1] - loads[e, 0])
            critical = critical_size(c, shape, table, criteria, peak)
            if backwards:
                found[s] = _grown(min(found[s], critical), initial, c, law, shape, table, own)
            else:
                found[s] = c[A0] = _grown(c[A0], critical, c, law, shape, table, own)
                if found[s] >= critical:
                    found[s] = np.inf
                    break
    return found


@compiled
def lives_of_events(
    constants: Array,
    law: int,
    shape: int,
    table: Array,
    criteria: int,
    blocks: Array,
    starts: Indices,
    loads: Array,
    levels: Array,
    tolerance: float,
) -> Array:
    """Each sample's life, when all the events together are the pass."""
    found = np.empty(len(constants))
    for s in range(len(constants)):
        peak = -np.inf
        for e in range(len(loads)):
            peak = max(peak, loads[e, 0] + levels[s, e] * (loads[e, 1] - loads[e, 0]))
        raised = _raised(blocks, starts, loads, levels[s])
        found[s] = lives(constants[s : s + 1], law, shape, table, criteria, raised, peak, tolerance)[0]
    return found
