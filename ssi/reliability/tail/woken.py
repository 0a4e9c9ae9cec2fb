"""Runs that show which inputs drive a way to fail that only a few runs have woken.

Among many inputs, kriging can explain a handful of such runs by the wrong ones, as islands that hardly
add to pf. One step along each input, from the worst of them, leaves it no choice.
"""

import numpy as np

from ssi._types import Array, floats
from ssi.reliability.tail.evidence import Evidence

# Up to this many inputs, the runs that trace a surprise are enough.
_FEW_INPUTS = 8
_STEP = 1.0


def around_the_woken(evidence: Evidence, name: str) -> Array:
    """Woken runs fail, and the first surface misses them by most of its margin at the medians."""
    runs, dimension, origin = evidence.runs, evidence.space.dimension, np.zeros(evidence.joint.dimension)
    if runs is None or dimension <= _FEW_INPUTS:
        return np.empty((0, dimension))
    margin = evidence.formulas[name](evidence.on_surface(name, evidence.joint.values(origin[None])))
    foretold = {output: evidence.surface.output(output, runs.inputs) for output in evidence.outputs_of(name)}
    seen = evidence.margins_of_runs(name, origin)
    woken = np.flatnonzero(
        (seen < 0) & (evidence.margins_of_runs(name, origin, foretold) - seen > 0.7 * margin)
    )
    if not 0 < woken.size < dimension or margin <= 0:
        return np.empty((0, dimension))
    worst = evidence.points[woken[seen[woken].argmin()]]
    if np.sum(np.linalg.norm(evidence.visited - worst, axis=1) < 1.5 * _STEP) > dimension / 2:
        return np.empty((0, dimension))
    return floats(worst - _STEP * np.diag(np.where(worst > 0, 1, -1)))
