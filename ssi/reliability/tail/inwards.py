"""Following something that a run far out has met, such as a slip or no answer, towards the likely values.

A corner has every input far out, so it says nothing of how near such a region comes. No fit is trusted to
tell: the run is moved inwards, and stripped of the inputs that it does not need, for as long as it stays
in the region. The path is worked out afresh from the runs in hand, up to the first that are missing.
"""

from collections.abc import Sequence

import numpy as np

from ssi._types import Array, Indices, Mask, floats
from ssi.reliability.tail.probes import unvisited
from ssi.reliability.tail.space import InputSpace

_INWARDS = 0.8
# Inputs are put back to their medians in so many groups, unless they are nearer to them than this.
_GROUPS, _MOVED = 8, 0.7
_STRIPPINGS, _EDGE_RUNS = 3, 2
# No further path is begun after so many steps.
_MOST_STEPS = 36
# A run this near to a point, in standard deviations, stands for it.
_SAME = 0.3
# A run is in the region of another if it reaches this share of that one's distance, in its direction.
_BEYOND = 0.7


class _MissingRunsError(Exception):
    def __init__(self, points: Array) -> None:
        self.points = points


class Region:
    """`inside` tells which of the `runs` lie in it. A path ends at a run that is `near`, or `understood`."""

    def __init__(
        self, space: InputSpace, runs: Array, inside: Mask, near: float, understood: Mask | None = None
    ) -> None:
        self._space, self._runs, self._inside = space, runs, inside
        self._radii = np.linalg.norm(runs, axis=1)
        self._near = inside & (self._radii <= near)
        self._ends = self._near if understood is None else self._near | understood
        self._steps = 0

    def next_runs(self, starts: Mask) -> Array:
        """On the first unfinished path from the `starts`, which are runs inside."""
        reached = list(self._runs[self._near])
        for row in np.flatnonzero(starts & ~self._ends).tolist():
            if self._steps >= _MOST_STEPS:
                break
            if any(self._runs[row] @ end >= _BEYOND * end @ end for end in reached):
                continue
            try:
                reached.append(self._runs[self._followed(row)])
            except _MissingRunsError as missing:
                return missing.points
        return self._runs[:0]

    def edge_runs(self, beyond: float) -> Array:
        """A step in from the nearest runs inside, if they lie `beyond` that distance, to bracket the edge."""
        rows = np.flatnonzero(self._near)
        rows = rows[np.argsort(self._radii[rows])[:_EDGE_RUNS]]
        if not rows.size or self._radii[rows[0]] <= beyond:
            return self._runs[:0]
        points = _INWARDS * self._runs[rows]
        return floats(points[unvisited(self._space.as_run(points), self._runs, 0, _SAME)])

    def _followed(self, row: int) -> int:
        row = self._moved_inwards(row)
        for _ in range(_STRIPPINGS):
            if self._ends[row] or (stripped := self._stripped(row)) == row:
                break
            row = self._moved_inwards(stripped)
        return row

    def _moved_inwards(self, row: int) -> int:
        while not self._ends[row]:
            # Asking for the step after it too saves a round.
            point = _INWARDS * self._runs[row]
            (nearer,) = self._runs_at([point], ahead=[_INWARDS * point]).tolist()
            if not self._inside[nearer] or self._radii[nearer] >= self._radii[row]:
                break
            row = nearer
        return row

    def _stripped(self, row: int) -> int:
        """The nearest run inside that has fewer inputs moved; the same one if it needs them all."""
        point = self._runs[row]
        moved = np.flatnonzero(np.abs(point) > _MOVED)
        if moved.size < 2:
            return row
        count = min(moved.size, _GROUPS)
        groups = np.array([np.isin(np.arange(point.size), moved[k::count]) for k in range(count)])
        tried = self._runs_at(list(point * ~groups))
        spare = groups[self._inside[tried]]
        if len(spare) > 1:
            # Inputs that can each be spared may not all be, unless the others go further.
            needed = point * ~spare.any(axis=0)
            together = [(point + needed) / 2, *([needed, needed / _INWARDS] if needed.any() else [])]
            tried = np.append(tried, self._runs_at(together))
        return int(min([row, *tried[self._inside[tried]]], key=lambda one: self._radii[one]))

    def _runs_at(self, points: Sequence[Array], ahead: Sequence[Array] = ()) -> Indices:
        self._steps += len(points)
        places = self._space.as_run(floats(points))
        gaps = floats([np.linalg.norm(self._runs - place, axis=1) for place in places])
        if (missing := gaps.min(axis=1) > _SAME).any():
            raise _MissingRunsError(np.vstack([floats(points)[missing], *ahead]))
        return np.asarray(gaps.argmin(axis=1))
