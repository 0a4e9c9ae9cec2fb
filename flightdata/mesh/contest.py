"""Which point and plane of a hill has the highest bound on pf, where the rare range cannot tell.

The bound also grows with the distance of the cycles from the tested levels, and with a law for the scale.
So each entrant gets several figures: its mean and its rare range, under each curve and scale that may be
true. It needs no more strength than another does, times the largest ratio of their figures. Bounds are
computed until that rules out all the rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from flightdata.mesh.part import Part
from flightdata.mesh.planes import Found, planes_around, planes_of
from flightdata.mesh.severity import MEAN, RARE
from flightdata.mesh.spot import Spot
from flightdata.mesh.survey import Survey
from flightdata.mesh.tensors import on_planes
from flightdata.mesh.weighing import CRITICAL_PLANE, Weighing
from ssi._types import Array, Indices, floats
from ssi.strength.shape import Shape

# An entrant reaches this share of the hill's top, and a hill matters if it needs this share of the strength.
_NEAR = 0.7
# With a bound this many times the target, a higher one tells nothing new.
_HOPELESS = 1e3
_MOST_POINTS, _MOST_BOUNDS = 128, 16
# In the logarithm of the strength.
_TOLERANCE = 1e-3
# In degrees, about the best plane so far.
_STEPS = (5.0, 2.5, 1.0)
# The rare range may understate what scatter does, so its rise over the mean is taken to this power.
_WARY = 1.25


def contest(survey: Survey, found: Found, hill: Indices, tops: Sequence[Spot]) -> list[Spot]:
    """`tops`, and every other spot of the hill that got a bound because it might be worse."""
    part, measure = tops[0].part, tops[0].measure
    worst = max(tops, key=lambda spot: spot.result.pf_upper)
    if worst.result.pf_upper > _HOPELESS * part.target.pf or worst.needed_strength < _NEAR:
        return list(tops)
    figures, tried = _Figures(part, measure), list(tops)
    points = np.flatnonzero(part.model._chosen)
    rows = _near_rows(found, hill)
    if measure != CRITICAL_PLANE:
        _try(tried, figures, survey.tensors[rows], lambda i: Spot(part, int(points[rows[i]]), measure))
        return tried

    def try_planes(at: Indices, normals: Array) -> None:
        weights = on_planes(part.model._tensors[at], normals[:, None])[:, 0]
        _try(tried, figures, weights, lambda i: Spot.on_plane(part, int(at[i]), normals[i]))

    owners, normals = planes_of(survey.tensors[rows], survey.search.covariance)
    owners = np.concatenate([rows, rows, rows[owners]])
    normals = np.vstack([found.normals[rows, MEAN], found.normals[rows, RARE], normals])
    levels = _NEAR * found.values[hill].max(axis=0)
    near = survey.search.reach(on_planes(survey.tensors[owners], normals[:, None])[:, 0], levels)
    try_planes(points[owners[near]], normals[near])
    for degrees in _STEPS:
        best = max(tried, key=lambda spot: spot.needed_strength)
        assert best.normal is not None
        normals = planes_around(best.tensors, survey.search.covariance, best.normal, degrees)
        try_planes(np.full(len(normals), best.point), normals)
    return tried


def _near_rows(found: Found, hill: Indices) -> Indices:
    """Of too many, the highest and an even spread of the rest."""
    heights = (found.values[hill] / found.values[hill].max(axis=0)).max(axis=1).round(9)
    rows = hill[np.lexsort((hill, -heights))][: np.count_nonzero(heights >= _NEAR)]
    if rows.size <= _MOST_POINTS:
        return rows
    half = _MOST_POINTS // 2
    return np.append(rows[:half], rows[np.linspace(half, rows.size - 1, half).astype(int)])


def _try(tried: list[Spot], figures: _Figures, weights: Array, spot_of: Callable[[int], Spot]) -> None:
    """Adds to `tried`, each time the entrant that may need the most strength."""
    if not len(weights):
        return
    own, limits = figures(weights), np.full(len(weights), np.inf)
    new = list(tried)
    for _ in range(_MOST_BOUNDS):
        for spot, known in zip(new, figures(floats([spot.weights for spot in new])), strict=True):
            limits = np.minimum(limits, math.log(spot.needed_strength) + (own - known).max(axis=1))
        if not limits.max() > math.log(max(spot.needed_strength for spot in tried)) + _TOLERANCE:
            return
        new = [spot_of(int(limits.round(7).argmax()))]
        tried += new


class _Figures:
    """Their logarithms, in a row for each of the weights."""

    def __init__(self, part: Part, measure: str) -> None:
        self._part, self._measure = part, measure

    def __call__(self, weights: Array) -> Array:
        columns = []
        for weighing, scaled in self._readings(weights):
            values = self._part.severity(weighing.ranges(scaled, self._measure))
            mean, rare = np.log(np.maximum(values, 1e-100)).T
            columns += [mean, mean + _WARY * (rare - mean)]
        return np.column_stack(columns)

    def _readings(self, weights: Array) -> Iterator[tuple[Weighing, Array]]:
        part, weighing = self._part, self._part.weighing
        yield weighing, weights
        for shape in _other_shapes(part):
            yield (
                replace(weighing, shape=replace(shape, cutoff=weighing.shape.cutoff and shape.cutoff)),
                weights,
            )
        if weighing.correction and part.transfer.std:
            scaled = weights.copy()
            scaled[:, :-1] *= 1 + part.target.beta * abs(part.transfer.std / part.transfer.mean)
            yield weighing, scaled


def _other_shapes(part: Part) -> list[Shape]:
    """The extremes of those that the tests allow."""
    strength, shape = part.strength, part.strength._shape
    if strength._plausible is not None:
        shapes = strength._plausible.shapes
        traits = floats([(one.slope, one.second_slope or 0, one.knee or 0) for one in shapes])
        ends = np.argsort(traits, axis=0, kind="stable")[[len(shapes) // 50, -1 - len(shapes) // 50]]
        return [shapes[i] for i in np.unique(ends[:, np.ptp(traits, axis=0) > 0]).tolist()]
    if strength.slope_error is None:
        return []
    factor = 1 + min(part.severity.reach * strength.slope_error.std / shape.slope, 1)
    return [replace(shape, slope=shape.slope * by) for by in (1 / factor, factor)]
