"""Separate local maxima of a figure over a model."""

import numpy as np
from scipy import sparse

from ssi._types import Array, Indices

# Two maxima are separate if the figure falls by this share of the lower one on every way between them.
DIP = 0.1


def hills(heights: Array, groups: sparse.csr_array) -> list[Indices]:
    """The points of each hill, its top first. Row i of `groups` marks those that point i shares with others.

    Points join in falling order. When one joins two hills, the lower stays apart only if it stands out by
    `DIP`.
    """
    order = np.argsort(-heights, kind="stable")
    height, starts, marks = heights.tolist(), groups.indptr.tolist(), groups.indices.tolist()
    top = list(range(heights.size))
    highest_in: dict[int, int] = {}

    def top_of(point: int) -> int:
        while top[point] != point:
            top[point] = top[top[point]]
            point = top[point]
        return point

    for point in order.tolist():
        beside = {
            top_of(highest_in.setdefault(group, point)) for group in marks[starts[point] : starts[point + 1]]
        }
        tops = sorted(beside - {point}, key=lambda other: (-height[other], other))
        if tops:
            top[point] = tops[0]
        for lower in tops[1:]:
            if height[point] > (1 - DIP) * height[lower]:
                top[lower] = tops[0]
    members: dict[int, list[int]] = {}
    for point in order.tolist():
        members.setdefault(top_of(point), []).append(point)
    return [np.array(points) for points in members.values()]
