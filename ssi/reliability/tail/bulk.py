"""Runs among the likely values, before a rough response is called safe.

A resonance may lie between the runs of a small first design, which then show only its flanks.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from ssi._types import Array, floats
from ssi.reliability.tail.evidence import Evidence

# So many runs put one in every band of an input that holds 2% of its law.
_RUNS = 100
# A response is rough if its surface misses a run by this share of the margin at the medians.
_ROUGH = 0.1
# Safe is a pf under this share of the target.
_SAFE = 0.05


def more_in_the_bulk(evidence: Evidence, pf: float) -> Array:
    """In the widest gaps that the runs leave along each input."""
    space = evidence.space
    safe = pf <= max(_SAFE * (evidence.target or 0), float(ndtr(-evidence.farthest)))
    known = evidence.visited[(np.abs(evidence.visited) < 2.9).all(axis=1)]
    # Among many inputs few runs lie wholly in the bulk, and a large design needs no more.
    count = _RUNS - max(len(known), len(evidence.visited) - _RUNS // 2)
    if (
        not safe
        or count < 10
        or evidence.runs is None
        or not any(_rough(evidence, n) for n in evidence.formulas)
    ):
        return np.empty((0, space.dimension))
    rng = np.random.default_rng([evidence.seed, 23])
    shares = [rng.permutation(_in_gaps(ndtr(column), count)) for column in known.T]
    return floats(ndtri(np.transpose(shares)))


def _in_gaps(shares: Array, count: int) -> Array:
    taken, new = np.sort(np.append(shares, [0.002, 0.998])), []
    for _ in range(count):
        widest = int(np.diff(taken).argmax())
        new.append(taken[widest : widest + 2].mean())
        taken = np.insert(taken, widest + 1, new[-1])
    return floats(new)


def _rough(evidence: Evidence, name: str) -> bool:
    formula = evidence.formulas[name]
    medians = evidence.on_surface(name, evidence.joint.values(np.zeros((1, evidence.joint.dimension))))
    margin = formula(medians)
    for output in evidence.outputs_of(name):
        check = evidence.surface.validations[output]
        misses = check.observed - check.predicted
        for error in misses.min(initial=0), misses.max(initial=0):
            if formula({**medians, output: medians[output] + error}) < (1 - _ROUGH) * margin:
                return True
    return False
