"""The search for each point's critical plane.

The planes are laid out about axes that the stress itself gives, so the model's axes play no part and no
normal of the surface is needed. On a free surface one of those axes carries no stress, and the planes that
contain it are the only ones that can be worst. Elsewhere, as inside the part or under a pressure, all are
tried.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flightdata.mesh.bounds import Bound
from flightdata.mesh.severity import MEAN, RARE, Severity
from flightdata.mesh.tensors import matrices, on_planes
from flightdata.mesh.weighing import Weighing
from ssi._types import Array, Indices, Mask, floats

# With less than this share of the stress on the third axis, tilting a plane towards it gains about 0.1%.
_FLAT = 0.03
# In degrees: one step for the map, and these for a hot spot.
_MAP_STEP, _FINE_STEPS = 5.0, (5.0, 5.0, 2.0, 1.0, 0.3, 0.1, 0.02)
# Nothing is skipped at a hot spot, so its rare range may pass the bound by this factor.
_FINE_ROOM = 2.0
# And that of a plane which competes with it, by this.
_ROOM = 1.1


def _ring(latitude: float, count: int, turn: float = 360.0) -> Array:
    up, around = np.radians(latitude), np.radians(np.arange(count) * turn / count)
    return np.column_stack(
        [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.full(count, np.sin(up))]
    )


# Even counts make both the same whichever way each axis points.
_SURFACE = _ring(0, 18, 180)
_ALL = np.vstack(
    [_SURFACE, *(_ring(*ring) for ring in ((15, 24), (30, 20), (45, 16), (60, 12), (75, 8), (90, 1)))]
)


@dataclass(eq=False)
class Found:
    """By point and by figure of severity: the worst value, and the normal of its plane.

    A point is `hot` if either figure reached its level. `limits` are bounds on the mean.
    """

    values: Array
    normals: Array
    hot: Mask
    limits: Array
    # The histories that were counted, and those that there are.
    counted: int = 0
    possible: int = 0

    @classmethod
    def empty(cls, size: int) -> Found:
        return cls(np.zeros((size, 2)), np.zeros((size, 2, 3)), np.zeros(size, bool), np.full(size, np.inf))

    def fill(self, rows: Indices | slice, part: Found) -> None:
        self.values[rows], self.normals[rows] = part.values, part.normals
        self.hot[rows], self.limits[rows] = part.hot, part.limits
        self.counted, self.possible = self.counted + part.counted, self.possible + part.possible


def stress_axes(tensors: Array, covariance: Array) -> tuple[Array, Mask]:
    """By point: three axes as rows, the most stressed first; and whether the last is free of stress."""
    mixed = matrices(covariance @ tensors)
    squares, axes = np.linalg.eigh((mixed @ matrices(tensors)).sum(axis=1))
    return np.swapaxes(axes, 1, 2)[:, ::-1], squares[:, 0] <= _FLAT**2 * squares[:, 2]


def surface_weights(tensors: Array, covariance: Array) -> Array:
    """By case, in a row for each plane about the least stressed axis of each point."""
    axes, _ = stress_axes(tensors, covariance)
    return on_planes(tensors, _SURFACE @ axes).reshape(-1, tensors.shape[1])


def planes_of(tensors: Array, covariance: Array) -> tuple[Indices, Array]:
    """Every plane of each point's grid: the point's row, and the normal."""
    axes, is_flat = stress_axes(tensors, covariance)
    rows, planes = np.nonzero(~is_flat[:, None] | (np.arange(len(_ALL)) < len(_SURFACE)))
    return rows, (_ALL @ axes)[rows, planes]


def planes_around(tensors: Array, covariance: Array, normal: Array, degrees: float) -> Array:
    """A ring of normals about one of a point's, laid out by the axes of its stress."""
    axes = stress_axes(tensors[None], covariance)[0][0]
    way = np.cross(axes[2], normal)
    way = way / np.linalg.norm(way) if np.linalg.norm(way) > 1e-6 else axes[0]
    return _ring(90 - degrees, 8) @ np.array([way, np.cross(normal, way), normal])


@dataclass(frozen=True, eq=False)
class PlaneSearch:
    """`covariance` is that of the cases' loads, as far as they do damage."""

    weighing: Weighing
    severity: Severity
    covariance: Array
    bound: Bound | None

    def scan(self, tensors: Array, levels: Array, *, prune: bool) -> Found:
        """The values of hot points are the same with or without `prune`; those of the others only without."""
        axes, is_flat = stress_axes(tensors, self.covariance)
        found = Found.empty(len(tensors))
        for rows, grid in ((np.flatnonzero(is_flat), _SURFACE), (np.flatnonzero(~is_flat), _ALL)):
            if not rows.size:
                continue
            part = self._on_grid(tensors[rows], grid @ axes[rows], levels, prune=prune)
            climbing = np.flatnonzero(part.hot | (not prune))
            for tilts in (False, True)[: 1 if grid is _SURFACE else 2]:
                self._climb(part, climbing, tensors[rows], axes[rows], MEAN, _MAP_STEP, tilts, levels)
            found.fill(rows, part)
        return found

    def refined(
        self, tensors: Array, normals: Array, figure: int, steps: Sequence[float] = _FINE_STEPS
    ) -> Array:
        """The normal at the top of the hill on which each of `normals` lies."""
        found, everyone = Found.empty(len(tensors)), np.arange(len(tensors))
        axes, _ = stress_axes(tensors, self.covariance)
        found.normals[:] = normals[:, None]
        self._try(found, everyone, tensors, normals, None)
        for step in steps:
            for tilts in (False, True):
                self._climb(found, everyone, tensors, axes, figure, step, tilts, None)
        return found.normals[:, figure]

    def reach(self, weights: Array, levels: Array) -> Mask:
        """Which rows of weights by case reach the level of either figure, within what the loads can give."""
        limits = self._limits(weights, levels)
        found = np.zeros(len(weights), bool)
        if (rows := np.flatnonzero((limits >= levels).any(axis=1))).size:
            values = self.severity(self.weighing.ranges(weights[rows]))
            found[rows] = (values >= levels).any(axis=1) & (values[:, RARE] <= _ROOM * limits[rows, RARE])
        return found

    def _limits(self, weights: Array, levels: Array | None) -> Array:
        return np.full((len(weights), 2), np.inf) if self.bound is None else self.bound(weights, levels)

    def _on_grid(self, tensors: Array, normals: Array, levels: Array, *, prune: bool) -> Found:
        """Each round counts every point's most promising plane, until none can beat the best or the level."""
        weights, found = on_planes(tensors, normals), Found.empty(len(tensors))
        limits = self._limits(weights.reshape(-1, weights.shape[-1]), levels).reshape(len(tensors), -1, 2)
        found.normals[:] = normals[:, :1]
        found.limits, found.possible = limits[..., MEAN].max(axis=1), limits[..., MEAN].size
        rows, waiting = np.arange(len(tensors)), np.ones(limits.shape[:2], bool)
        while rows.size:
            to_beat = np.maximum(np.where(found.hot[rows, None], found.values[rows], levels), 1e-100)
            promise = np.where(waiting[rows], (limits[rows] / to_beat[:, None]).max(axis=-1), -1)
            going = promise.max(axis=1) >= (1 if prune else 0)
            rows, planes = rows[going], promise[going].argmax(axis=1)
            waiting[rows, planes] = False
            self._note(found, rows, weights[rows, planes], normals[rows, planes], limits[rows, planes])
            found.hot[rows] = ((found.values[rows] >= levels) & (found.values[rows] > 0)).any(axis=1)
        return found

    def _note(self, found: Found, rows: Indices, weights: Array, normals: Array, limits: Array) -> Array:
        values = self.severity(self.weighing.ranges(weights))
        # Where loads cancel, a tiny range may scatter so widely that its law reaches what no load can give.
        values[:, RARE] = np.minimum(values[:, RARE], limits[:, RARE])
        better, figures = np.nonzero(values > found.values[rows])
        found.values[rows[better], figures] = values[better, figures]
        found.normals[rows[better], figures] = normals[better]
        found.counted += rows.size
        return values

    def _try(
        self, found: Found, rows: Indices, tensors: Array, normals: Array, levels: Array | None
    ) -> Array:
        weights = on_planes(tensors[rows], normals[:, None])[:, 0]
        room = _FINE_ROOM if levels is None else 1
        return self._note(found, rows, weights, normals, room * self._limits(weights, levels))

    def _climb(
        self,
        found: Found,
        rows: Indices,
        tensors: Array,
        axes: Array,
        figure: int,
        degrees: float,
        tilts: bool,
        levels: Array | None,
    ) -> None:
        """Tries a step to each side, about the last axis or towards it, then the top of their parabola."""
        normals, middle = found.normals[rows, figure], found.values[rows, figure]
        way = np.cross(axes[rows, 2], normals)
        lengths = np.linalg.norm(way, axis=1, keepdims=True)
        way = np.where(lengths > 1e-6, way / np.maximum(lengths, 1e-6), axes[rows, 0])
        way = np.cross(normals, way) if tilts else way

        def at(steps: Array) -> Array:
            angles = np.radians(degrees) * steps[:, None]
            turned = np.cos(angles) * normals + np.sin(angles) * way
            turned /= np.linalg.norm(turned, axis=1, keepdims=True)
            return floats(self._try(found, rows, tensors, turned, levels)[:, figure])

        before, after = at(np.full(rows.size, -1.0)), at(np.ones(rows.size))
        bend = 2 * middle - before - after
        at(np.clip(np.divide(after - before, 2 * bend, out=np.zeros(rows.size), where=bend > 0), -2, 2))
