"""The compiled loops of ASTM E1049 rainflow. Importing this module imports numba."""

import numpy as np

from ssi._compiled import compiled
from ssi._types import Array, Indices

# Samples per pass: their reversals stay in the processor's cache until they are paired.
_STRIDE = 4096


@compiled
def _close_neighbours(turns: Array, size: int, ranges: Array, means: Array, closed: int) -> tuple[int, int]:
    """Take out, without a branch, each pair of reversals that lies inside its two neighbours.

    The stack would close the very same cycles, at the price of a mispredicted branch for each.
    """
    if size < 4:
        return size, closed
    kept, taken = 1, False
    before, first, second = turns[0], turns[1], turns[2]
    for i in range(3, size):
        after = turns[np.uint64(i)]
        span = abs(second - first)
        encloses = (after == first) | ((after > first) == (first > second))
        inside = (span < abs(first - before)) & encloses
        ranges[np.uint64(closed)] = span
        means[np.uint64(closed)] = 0.5 * (first + second)
        closed += inside
        turns[np.uint64(kept)] = first
        kept += not (inside | taken)
        taken = inside
        before, first, second = first, second, after
    turns[kept] = first
    kept += not taken
    turns[kept] = second
    return kept + 1, closed


@compiled
def count_samples(
    samples: Array, stack: Array, start: int, top: int, rising: bool, ranges: Array, means: Array
) -> tuple[int, int, bool, int, bool]:
    """Count `samples` on from an earlier call, writing the cycles that close.

    `stack[:top]` are the open reversals and `stack[top]` the latest sample; those before `start`
    have been the starting point and can close nothing. Returns the new start, top and direction,
    the number of cycles, and whether every sample was finite (if not, the rest means nothing).
    """
    closed = 0
    finite = True
    turns = np.empty(_STRIDE + 1)
    last = stack[top]
    for offset in range(0, samples.size, _STRIDE):
        piece = samples[offset : offset + _STRIDE]
        for i in range(piece.size):
            finite &= abs(piece[i]) < np.inf
        # No branch here: on noise it would be mispredicted every third sample.
        found = 0
        for i in range(piece.size):
            value = piece[i]
            now_rising = (value > last) | (rising & (value == last))
            turns[np.uint64(found)] = last
            found += now_rising != rising
            rising = now_rising
            last = value
        for _ in range(2):
            found, closed = _close_neighbours(turns, found, ranges, means, closed)
        for i in range(found):
            point = turns[i]
            while top - start >= 2:
                older, newer = stack[np.uint64(top - 2)], stack[np.uint64(top - 1)]
                span = abs(newer - older)
                if abs(point - newer) < span:
                    break
                if top - start == 2:
                    start += 1
                else:
                    ranges[np.uint64(closed)] = span
                    means[np.uint64(closed)] = 0.5 * (older + newer)
                    closed += 1
                    top -= 2
            stack[np.uint64(top)] = point
            top += 1
    stack[top] = last
    return start, top, rising, closed, finite


@compiled
def pair_reversals(points: Array) -> tuple[Indices, Indices]:
    """The same rule on reversals, giving the indices of the two ends of each closed cycle."""
    stack = np.empty(points.size, np.intp)
    first, second = np.empty(points.size // 2, np.intp), np.empty(points.size // 2, np.intp)
    start = top = closed = 0
    for i in range(points.size):
        while top - start >= 2:
            newer = points[stack[top - 1]]
            if abs(points[i] - newer) < abs(newer - points[stack[top - 2]]):
                break
            if top - start == 2:
                start += 1
            else:
                first[closed], second[closed] = stack[top - 2], stack[top - 1]
                closed += 1
                top -= 2
        stack[top] = i
        top += 1
    return first[:closed], second[:closed]
