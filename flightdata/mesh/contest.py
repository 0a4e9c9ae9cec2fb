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
from ssi.errors import InputError
from ssi.strength.shape import Shape

# An entrant reaches this share of the hill's top, and a hill matters if it needs this share of the strength.
_NEAR = 0.7
# With a bound this many times the target, a higher one tells nothing new.
_HOPELESS = 1e3
_MOST_POINTS, _MOST_BOUNDS = 128, 16
# In the logarithm of the strength.
_TOLERANCE = 1e-3
# Planes are tried these degrees about those that come this close to the worst, in the same logarithm.
_STEPS, _MOST_REFINED = ((4.0, 0.1), (2.0, 0.02), (1.0, 0.005)), 24
# The rare range may understate what scatter does, so its rise over the mean is taken to this power.
_WARY = 1.25
_STEEP = 30.0
# The figures only estimate the cycles between flights, so a ratio gains this share of the ratios' spread.
_BETWEEN = 0.25


def contest(survey: Survey, found: Found, hill: Indices, tops: Sequence[Spot]) -> list[Spot]:
    """`tops`, and every other spot of the hill that got a bound because it might be worse."""
    part, measure = tops[0].part, tops[0].measure
    worst = max(tops, key=lambda spot: spot.result.pf_upper)
    # The tops were found on all cycles, and may have lost most of theirs.
    loses_cycles = part.counting.gate or part.counting.residue == "drop"
    is_safe = not loses_cycles and worst.needed_strength < _NEAR
    if is_safe or worst.result.pf_upper > _HOPELESS * part.target.pf:
        return list(tops)
    figures, tried, search = _Figures(part, measure), list(tops), survey.search
    points = np.flatnonzero(part.model._chosen)
    rows = _near_rows(found, hill)
    if measure != CRITICAL_PLANE:
        _try(tried, figures, survey.tensors[rows], lambda i: Spot(part, int(points[rows[i]]), measure))
        return tried

    owners, normals = planes_of(survey.tensors[rows], search.covariance)
    owners = np.concatenate([rows, rows, rows[owners]])
    normals = np.vstack([found.normals[rows, MEAN], found.normals[rows, RARE], normals])
    levels = _NEAR * found.values[hill].max(axis=0)

    def try_planes(rows: Indices, normals: Array) -> Array:
        weights = on_planes(survey.tensors[rows], normals[:, None])[:, 0]
        near, gaps = np.flatnonzero(search.reach(weights, levels)), np.full(rows.size, np.inf)
        at, planes = points[rows[near]].tolist(), normals[near]
        gaps[near] = _try(tried, figures, weights[near], lambda i: Spot.on_plane(part, at[i], planes[i]))
        return gaps

    for degrees, room in _STEPS:
        gaps = try_planes(owners, normals).round(7)
        best = np.argsort(gaps, kind="stable")[: min(np.count_nonzero(gaps < room), _MOST_REFINED)]
        if not best.size:
            return tried
        rings = [
            planes_around(survey.tensors[owners[i]], search.covariance, normals[i], degrees) for i in best
        ]
        owners, normals = np.repeat(owners[best], len(rings[0])), np.vstack(rings)
    try_planes(owners, normals)
    return tried


def _near_rows(found: Found, hill: Indices) -> Indices:
    """Of too many, the highest and an even spread of the rest."""
    heights = (found.values[hill] / found.values[hill].max(axis=0)).max(axis=1).round(9)
    rows = hill[np.lexsort((hill, -heights))][: np.count_nonzero(heights >= _NEAR)]
    if rows.size <= _MOST_POINTS:
        return rows
    half = _MOST_POINTS // 2
    return np.append(rows[:half], rows[np.linspace(half, rows.size - 1, half).astype(int)])


def _try(tried: list[Spot], figures: _Figures, weights: Array, spot_of: Callable[[int], Spot]) -> Array:
    """Adds to `tried`, each time the entrant that may need most. Gives how far each stays below the worst."""
    limits, new = np.full(len(weights), np.inf), list(tried)
    if not len(weights):
        return limits
    own = figures(weights)
    for left in range(_MOST_BOUNDS, -1, -1):
        for spot in new:
            ratios = own - figures(spot.weights[None])
            room = _BETWEEN * np.ptp(ratios, axis=1) * spot.part.weighing.stretches.between
            limits = np.minimum(limits, math.log(spot.needed_strength) + ratios.max(axis=1) + room)
        worst = min(math.log(max(spot.needed_strength for spot in tried)), 100)
        if not left or limits.max() <= worst + _TOLERANCE:
            break
        entrant = int(limits.round(7).argmax())
        try:
            new = [spot_of(entrant)]
            _ = new[0].result
        except InputError:
            # Such as a plane that is in tension in one flight only. It is no top, so it refuses no study.
            new, limits[entrant] = [], -np.inf
        tried += new
    return floats(worst - limits)


class _Figures:
    """Their logarithms, in a row for each of the weights."""

    def __init__(self, part: Part, measure: str) -> None:
        self._part, self._measure = part, measure

    def __call__(self, weights: Array) -> Array:
        # No life of many flights feels their scatter more than a life of one does.
        severity, columns = replace(self._part.severity, drawn=1), []
        for weighing, scaled in self._readings(weights):
            ranges = weighing.ranges(scaled, self._measure)
            for population in np.split(ranges, ranges.shape[1] // severity.flights, axis=1):
                mean, rare = np.log(np.maximum(severity(population), 1e-100)).T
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
        if part.counting.gate:
            # A gate spares the largest cycles, which a steep curve singles out.
            yield replace(weighing, shape=Shape(_STEEP)), weights
        if part.counting.residue == "drop":
            closed = replace(weighing.stretches, counts=weighing.stretches.counts * [1, 0, 0], between=False)
            yield replace(weighing, stretches=closed), weights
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
