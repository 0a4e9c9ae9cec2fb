"""The pass over every point of a model, in blocks that go to threads or to a cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from flightdata.mesh.bounds import Bound, rare_highs, spread_mixes
from flightdata.mesh.planes import Found, PlaneSearch, surface_weights
from flightdata.mesh.severity import RARE, Severity
from flightdata.mesh.tensors import largest_principal, mean_square
from flightdata.mesh.weighing import CRITICAL_PLANE, PRINCIPAL, Stretches, Weighing
from ssi._types import Array, Indices, Progress, floats, no_progress
from ssi.solvers.executor import Executor

_Answer = TypeVar("_Answer")
# The blocks do not depend on who works on them, so neither does any digit of the result.
_LARGEST_BLOCK, _SAMPLES_IN_BLOCK = 512, 50_000_000
# The points that are counted first, to learn how hot the model is.
_PILOTS = 16
_MOST_MIXES, _POINTS_PER_MIX, _SAMPLED_FOR_MIXES = 256, 8, 500
# Loads that cancel almost always may still not cancel where the damage is done.
_APART = 0.01


@dataclass(frozen=True, eq=False)
class Survey:
    """`tensors` are by point, case and component. `covariance` is that of the loads."""

    tensors: Array
    weighing: Weighing
    severity: Severity
    covariance: Array
    executor: Executor
    progress: Progress = no_progress

    @cached_property
    def _sizes(self) -> Array:
        """The equivalent range of each load alone, but for a common factor."""
        weighing, channels = self.weighing, len(self.covariance)
        scales = weighing.largest_stress / np.maximum(np.abs(weighing.loads).max(axis=1), 1e-100)
        line = weighing.on_line(max(weighing.shape.slope, 1))
        _, lows, highs = counted = line.counted(np.eye(channels, channels + 1) * scales[:, None])
        return floats(np.maximum(counted[0].max(axis=1), highs.max(axis=1) - lows.min(axis=1)) / scales)

    @cached_property
    def _damaging_covariance(self) -> Array:
        stds = np.maximum(np.sqrt(np.diag(self.covariance)), 1e-100)
        correlation = self.covariance / np.outer(stds, stds) + _APART * np.eye(stds.size)
        varying = correlation * np.outer(self._sizes, self._sizes)
        found = np.pad(varying, (0, 1))
        if self.weighing.correction:
            steady = np.append(self.weighing.loads.mean(axis=1), 1)
            found += np.outer(steady, steady)
        return found

    @cached_property
    def search(self) -> PlaneSearch:
        covariance, count = self._damaging_covariance, len(self.tensors)
        # A load that never changes still has its place in the highest stress.
        sizes = np.where(self._sizes > 0, self._sizes, np.maximum(np.abs(self.weighing.loads[:, 0]), 1e-100))
        sample = self.tensors[:: max(count // _SAMPLED_FOR_MIXES, 1)]
        weights = surface_weights(sample, covariance)[:, :-1] * self._sizes
        mixes = spread_mixes(weights, min(count // _POINTS_PER_MIX, _MOST_MIXES))
        bound = Bound.of(self.weighing, self.severity, sizes, mixes)
        return PlaneSearch(self.weighing, self.severity, covariance, bound)

    def run(
        self, measure: str, floor: float, *, prune: bool = True, step: str = "Counting the model"
    ) -> Found:
        """Points are hot from `floor` times the worst of the first few that are counted."""
        work: Callable[[Array], Found] = partial(_count_signed, self.weighing, self.severity, measure)
        if measure == CRITICAL_PLANE:
            # However these are chosen, the model's worst is no lower, so no hot point is lost.
            sizes = mean_square(self.tensors[:, :-1], self._damaging_covariance[:-1, :-1])
            pilots = self.tensors[np.argsort(-sizes, kind="stable")[:_PILOTS]]
            levels = floor * self.search.scan(pilots, np.zeros(2), prune=True).values.max(axis=0)
            # The climb between the planes of the grid may have raised the pilots by a few percent.
            work = partial(self.search.scan, levels=0.9 * levels, prune=prune and bool(self.search.bound))
        found = Found.empty(len(self.tensors))
        for rows, part in self._in_blocks(work, np.arange(len(self.tensors)), step):
            found.fill(rows, part)
        return found

    def peaks(self, least: float) -> tuple[Indices, Array]:
        """The points whose stress may reach `least`, and their largest principal stress by flight."""
        flights, weighing = self.severity.flights, self.weighing
        whole = Stretches(weighing.stretches.spans[:flights], np.zeros((flights, 3)))
        highs = floats([np.abs(weighing.loads[:, start:end]).max(axis=1) for start, end, _ in whole.spans]).T
        limits = largest_principal(self.tensors) @ np.append(rare_highs(highs, self.severity)[:, RARE], 1)
        points = np.flatnonzero(limits >= least)
        work = partial(_peaks, replace(weighing.on_line(1), stretches=whole))
        found = np.empty((len(self.tensors), flights))
        for rows, part in self._in_blocks(work, points, "Seeking the highest stress"):
            found[rows] = part
        return points, found[points]

    def _in_blocks(
        self, work: Callable[[Array], _Answer], points: Indices, step: str
    ) -> Iterator[tuple[Indices, _Answer]]:
        size = int(np.clip(_SAMPLES_IN_BLOCK // self.weighing.loads.shape[1], 64, _LARGEST_BLOCK))
        blocks, done = [points[start : start + size] for start in range(0, points.size, size)], 0
        for index, answer in self.executor.map(work, (self.tensors[block] for block in blocks)):
            done += blocks[index].size
            self.progress(step, done, points.size)
            yield blocks[index], answer


def _count_signed(weighing: Weighing, severity: Severity, measure: str, tensors: Array) -> Found:
    values = severity(weighing.ranges(tensors, measure))
    count = len(tensors)
    return replace(Found.empty(count), values=values, hot=values[:, RARE] > 0, counted=count, possible=count)


def _peaks(weighing: Weighing, tensors: Array) -> Array:
    _, lows, highs = weighing.counted(tensors, PRINCIPAL)
    return np.maximum(-lows, highs)
