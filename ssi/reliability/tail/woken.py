"""Runs that trace a way to fail which only a few runs have woken, or a place where runs give no answer."""

import math

import numpy as np

from ssi._types import Array, Mask, floats
from ssi.reliability.tail.evidence import Evidence
from ssi.reliability.tail.inwards import Region
from ssi.reliability.tail.probes import runs_at_corners

# Up to this many inputs, the runs that trace a surprise are enough.
_FEW_INPUTS = 8
_STEP = 1.0
# A run has met something new if the first surface misses it by this share of the margin at the medians,
# and by this many times what it misses three corners in four by.
_LARGE, _UNUSUAL = 0.4, 3.0
# From this far past the reach, kriging finds its own way.
_NEAR = 0.7
# A region that comes within this share of the reach needs its edge bracketed no further.
_EDGE = 0.8


def _margin_and_misses(evidence: Evidence, name: str) -> tuple[float, Array]:
    """The first surface's margin at the medians, and by how much each run has less than it foretells."""
    assert evidence.runs
    origin = np.zeros(evidence.joint.dimension)
    margin = evidence.formulas[name](evidence.on_surface(name, evidence.joint.values(origin[None])))
    inputs = evidence.runs.inputs
    foretold = {output: evidence.surface.output(output, inputs) for output in evidence.outputs_of(name)}
    with np.errstate(invalid="ignore"):
        misses = evidence.margins_of_runs(name, origin, foretold) - evidence.margins_of_runs(name, origin)
    return float(np.ravel(margin)[0]), misses


def towards_the_woken(evidence: Evidence, name: str, reach: float) -> Array:
    """Kriging takes a jump at a corner for a bump of that corner's own, even if the run there fails."""
    margin, misses = _margin_and_misses(evidence, name)
    runs, misses = evidence.visited, misses[evidence.counted]
    woken, near = misses > _LARGE * margin, reach + _NEAR
    if margin <= 0 or not woken.any():
        return runs[:0]
    at_corners = np.nan_to_num(np.abs(misses[runs_at_corners(evidence.space, runs, reach, evidence.seed)]))
    starts = woken & (misses > _UNUSUAL * np.quantile(at_corners, 0.75, method="lower"))
    smooth = _grew_smoothly(runs, misses / margin, near)
    region = Region(evidence.space, runs, woken, near, smooth)
    if len(path := region.next_runs(starts)):
        return path
    if starts.any() and len(edge := region.edge_runs(_EDGE * reach)):
        return edge
    # The flank of a resonance ends that path, and only its peak fails.
    fails = woken & (evidence.margins_of_runs(name, np.zeros(evidence.joint.dimension))[evidence.counted] < 0)
    near = likely_radius(evidence.space.dimension, reach)
    return Region(evidence.space, runs, fails, near, smooth).next_runs(starts & fails)


def _grew_smoothly(runs: Array, misses: Array, near: float) -> Mask:
    """The runs on whose way out a `near` one is missed too, by as much as a cubic growth would leave.

    `misses` are shares of the margin at the medians.
    """
    squares = np.sum(runs**2, axis=1)
    inner = (squares > 1) & (squares <= near**2) & (misses > _LARGE / 4)
    times_as_far = runs @ runs[inner].T / squares[inner]
    with np.errstate(invalid="ignore"):
        explained = (times_as_far >= 1) & (misses[inner] * times_as_far**3 >= misses[:, None])
    return np.asarray(explained.any(axis=1))


def likely_radius(dimension: int, reach: float) -> float:
    """Failures of a beta up to 1 past the reach lie within it, scatter in the other directions included."""
    return math.sqrt((reach + 1) ** 2 + dimension + 3 * math.sqrt(2 * dimension))


def towards_the_unanswered(evidence: Evidence, reach: float) -> Array:
    """Until one is likely enough to block the verdict."""
    if evidence.runs is None:
        return evidence.points
    runs, unanswered = evidence.visited, ~evidence.runs.sound[evidence.counted]
    near = likely_radius(evidence.space.dimension, reach)
    if (np.linalg.norm(runs[unanswered], axis=1) <= near).any():
        return runs[:0]
    return Region(evidence.space, runs, unanswered, near).next_runs(unanswered)


def around_the_woken(evidence: Evidence, name: str) -> Array:
    """One step along each input, from the worst run that fails unforeseen.

    Among many inputs, kriging can explain a handful of such runs by the wrong ones, as islands that hardly
    add to pf. These steps leave it no choice.
    """
    dimension = evidence.space.dimension
    if dimension <= _FEW_INPUTS:
        return np.empty((0, dimension))
    margin, misses = _margin_and_misses(evidence, name)
    seen = evidence.margins_of_runs(name, np.zeros(evidence.joint.dimension))
    woken = np.flatnonzero((seen < 0) & (misses > 0.7 * margin))
    if not 0 < woken.size < dimension or margin <= 0:
        return np.empty((0, dimension))
    worst = evidence.points[woken[seen[woken].argmin()]]
    if np.sum(np.linalg.norm(evidence.visited - worst, axis=1) < 1.5 * _STEP) > dimension / 2:
        return np.empty((0, dimension))
    return floats(worst - _STEP * np.diag(np.where(worst > 0, 1, -1)))
