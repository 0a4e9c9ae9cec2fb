"""Which limit states are critical: each by FORM on the surface, and again with the surface at its worst.

Roussouly et al. refine only the critical responses. The largest stress in a lightly loaded panel has
kinks that no polynomial follows, and no number of runs would change the system's pf.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ssi._types import Array, Indices, floats
from ssi.reliability.search import Point
from ssi.reliability.tail.evidence import Evidence
from ssi.reliability.tail.nearest import distance, distinct, nearest_failures

Errors = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class FirstOrder:
    """`points` are on the surface as it is, and `worst_points` with its errors against the structure.

    It is `undecided` if it fails at the medians by less than its errors, so that pf may be anything.
    """

    points: list[Point]
    pf: float
    worst_points: list[Point]
    worst: float
    undecided: bool

    @property
    def at_stake(self) -> float:
        return 1.0 if self.undecided else max(self.worst - self.pf, 0.0)


def first_order(evidence: Evidence, errors: Errors) -> dict[str, FirstOrder]:
    plain, worst = _searched(evidence, {}), _searched(evidence, errors)
    return {
        name: FirstOrder(*plain[name], *worst[name], _undecided(evidence, errors, name)) for name in plain
    }


def _undecided(evidence: Evidence, errors: Errors, name: str) -> bool:
    formula = evidence.formulas[name]
    values = evidence.on_surface(name, evidence.joint.values(np.zeros((1, evidence.joint.dimension))))
    best = plain = formula(values)
    for output in evidence.outputs_of(name):
        low, high = (formula({**values, output: values[output] + error}) for error in errors[output])
        best = best + np.fmax(np.fmax(low, high) - plain, 0)
    return bool((plain <= 0) & (best > 0))


def _searched(evidence: Evidence, errors: Errors) -> dict[str, tuple[list[Point], float]]:
    """Each limit state's design points, and its pf."""
    names, origin = list(evidence.formulas), np.zeros((1, evidence.joint.dimension))
    starts = np.vstack([np.vstack([origin, _worst_run(evidence, name)]) for name in names])
    found = nearest_failures(lambda u, searches: _margins(evidence, errors, u, searches // 2), starts)
    central = _margins(evidence, errors, starts[::2], np.arange(len(names)))
    regions = [distinct(found[2 * k : 2 * k + 2]) for k in range(len(names))]
    return {name: (regions[k], _pf(regions[k], central[k])) for k, name in enumerate(names)}


def _pf(points: list[Point], margin_at_origin: float) -> float:
    if margin_at_origin <= 0:
        return float(ndtr(distance(points[0]))) if points else 1.0
    return min(sum(float(ndtr(-distance(point))) for point in points), 0.5)


def _worst_run(evidence: Evidence, name: str) -> Array:
    """A second start, since the gradient at the origin may lead away from the nearest failure."""
    if evidence.runs is None:
        return floats(np.random.default_rng(evidence.seed).standard_normal((1, evidence.joint.dimension)))
    margins = evidence.margins_of_runs(name, np.zeros(evidence.joint.dimension))
    row = np.nan_to_num(margins, nan=np.inf).argmin()
    return evidence.space.to_joint(evidence.points[[row]])


def _margins(evidence: Evidence, errors: Errors, u: Array, owners: Indices) -> Array:
    """Each point's own limit state, with each of its outputs off by the worse of its `errors`."""
    values = evidence.joint.values(u)
    margins, names = np.empty(len(u)), list(evidence.formulas)
    for owner in np.unique(owners):
        # The searches come in order, so each owner's points are together.
        rows, formula = slice(*np.searchsorted(owners, [owner, owner + 1])), evidence.formulas[names[owner]]
        own = evidence.on_surface(names[owner], {name: column[rows] for name, column in values.items()})
        margins[rows] = plain = formula(own)
        for output in (name for name in formula.names if name in errors):
            low, high = (formula({**own, output: own[output] + error}) for error in errors[output])
            margins[rows] += np.fmin(np.fmin(low, high) - plain, 0)
    return margins
