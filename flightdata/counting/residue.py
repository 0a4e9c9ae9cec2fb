"""Reversals of a signal, and the three rules for those that no cycle closes."""

import numpy as np

from ssi._types import Array, Indices

RESIDUE_RULES = ("half", "repeat", "drop")


def reversal_positions(values: Array) -> Indices:
    """Where a signal turns, with its two ends. A plateau is placed at its first sample."""
    if not values.size:
        return np.empty(0, dtype=np.intp)
    moved = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    rising = values[moved[1:]] > values[moved[:-1]]
    turns = np.ones(moved.size, dtype=bool)
    turns[1:-1] = rising[1:] != rising[:-1]
    return moved[turns]


def residue_pairs(residue: Array, rule: str) -> tuple[Indices, Indices, Array]:
    """The cycles that `rule` finds among the open reversals: indices of both ends, and counts.

    ASTM E1049 leaves a constant-amplitude signal wholly as half cycles. Those are closed loops all
    the same, so `drop` and `repeat` first close them by the four-point rule.
    """
    if rule == "half":
        first = np.arange(max(residue.size - 1, 0))
        return first, first + 1, np.full(first.size, 0.5)
    values = residue.tolist()
    pairs, still_open = _four_point(values, list(range(residue.size)))
    if rule == "repeat":
        twice = np.array(still_open * 2, dtype=np.intp)
        pairs += _four_point(values, twice[reversal_positions(residue[twice])].tolist())[0]
    ends = np.array(pairs, dtype=np.intp).reshape(-1, 2)
    return ends[:, 0], ends[:, 1], np.ones(len(pairs))


def _four_point(values: list[float], order: list[int]) -> tuple[list[tuple[int, int]], list[int]]:
    pairs: list[tuple[int, int]] = []
    stack: list[int] = []
    for index in order:
        stack.append(index)
        while len(stack) >= 4:
            a, b, c, d = (values[i] for i in stack[-4:])
            if abs(b - c) > min(abs(a - b), abs(c - d)):
                break
            pairs.append((stack[-3], stack[-2]))
            del stack[-3:-1]
    return pairs, stack
