"""What the runs so far say about pf, and which runs are still needed.

It depends on the runs alone, not on how they came, so a table that has grown gets the same answer as
a solver that was driven.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from ssi._threads import in_threads, keep_freed_memory
from ssi._types import Array
from ssi.models.model import Formulas, Values
from ssi.reliability.search import Point
from ssi.reliability.tail.evidence import Evidence
from ssi.reliability.tail.first_order import FirstOrder, first_order
from ssi.reliability.tail.kriged import Kriged
from ssi.reliability.tail.part import Part, unrefined
from ssi.reliability.tail.planning import MOST_VISITS, Planner
from ssi.reliability.tail.refined import Correction, Refined, correction
from ssi.surrogates.local import LocalFit

# The limit states that are not refined may together add this share of pf, each off by its largest error.
_UNREFINED = 0.05
# An output is minor if, off by its largest error, it makes less than this share of pf.
_MINOR = 0.2
# Kriging is never believed closer than this share of pf.
_LEAST_ERROR = 0.06
# What kriging cannot resolve may raise the estimate by this factor. Its error is wider upwards than it
# knows, since a kink or a step is sharper than it assumes.
_MOST_DETAIL, _SKEW = 1.25, 1.8
# Up to this many runs, fewer with many limit states, kriging is quick to sample.
_QUICK = 500


@dataclass(frozen=True)
class Review:
    """`pf` is rough, and is there to measure `low` and `high` by. `wanted` are points of the input space.

    `critical` are the limit states whose error matters. `explored` says that the probes are all made,
    out to a beta of `reach`, and `contradicted` that a run has shown something which is still to be traced.
    """

    evidence: Evidence
    model: Refined
    corrections: Mapping[str, Correction]
    fits: Mapping[str, LocalFit]
    parts: Mapping[str, Part]
    critical: list[str]
    pf: float
    low: float
    high: float
    reach: float
    explored: bool
    contradicted: bool
    wanted: Array

    @property
    def settled(self) -> bool:
        return self.evidence.runs is not None and not len(self.wanted)

    @property
    def pointwise(self) -> Refined:
        """The limit states at their best at any one point, where `model` is at its best for pf."""
        own = {n: {o: self.fits[o] for o in self.evidence.outputs_of(n)} for n in self.corrections}
        first = Formulas(self.evidence.formulas, self.evidence.surface)
        return Refined(first, {name: Correction(0.0, fits) for name, fits in own.items()})

    @property
    def floor(self) -> float:
        return float(ndtr(-self.evidence.farthest))

    @property
    def points(self) -> dict[str, Point]:
        """The nearest design point of each limit state that matters, most critical first."""
        ranked = sorted((n for n, part in self.parts.items() if part.points), key=lambda n: -self.parts[n].pf)
        leading = [name for name in ranked if self.parts[name].pf >= 0.01 * self.pf] or ranked[:1]
        return {name: self.parts[name].points[0] for name in leading[:MOST_VISITS]}


def review(evidence: Evidence, batch: int, workers: int | None = None) -> Review:
    """`batch` is the least number of runs to ask for while pf is not narrow. A table has no `workers`."""
    keep_freed_memory()
    # The matrices are too small to share out, and threads would make the rounding depend on the machine.
    with threadpool_limits(1, "blas"):
        return _Reviewer(evidence).review(batch, workers)


class _Reviewer:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._first = evidence, Formulas(evidence.formulas, evidence.surface)
        self._floor = float(ndtr(-evidence.farthest))
        self._orders = first_order(evidence, evidence.errors)
        self._parts = {name: unrefined(order) for name, order in self._orders.items()}
        self._fits: dict[str, LocalFit] = {}
        self._kriged: dict[str, Kriged] = {}
        self._corrections: dict[str, Correction] = {}
        # What more runs could take from the width of the interval, by limit state.
        self._open: dict[str, float] = {}

    def _total(self, side: str = "pf") -> float:
        return min(sum(part.share * float(getattr(part, side)) for part in self._parts.values()), 1.0)

    def review(self, batch: int, workers: int | None) -> Review:
        evidence, critical = self._evidence, list[str]()
        waiting = sorted(self._orders, key=lambda name: self._orders[name].at_stake)
        while mattering := self._mattering(waiting):
            critical.append(waiting.pop())
            if evidence.runs:
                self._fit(mattering)
                self._refine(critical[-1])
        if evidence.runs is None:
            self._allow_for_validation()
        pf, low, high = self._total(), self._total("low"), self._total("high")
        plan = Planner(evidence, self._parts, self._kriged, self._open, pf, high).plan(batch, workers)
        model = Refined(self._first, self._corrections)
        return Review(
            evidence,
            model,
            self._corrections,
            self._fits,
            self._parts,
            critical,
            pf,
            low,
            high,
            plan.reach,
            plan.explored,
            plan.contradicted,
            plan.wanted,
        )

    def _mattering(self, waiting: list[str]) -> list[str]:
        """Of limit states in rising order of what is at stake, those that cannot be left, the worst first."""
        stakes = np.cumsum([self._orders[name].at_stake for name in waiting])
        return waiting[int(np.sum(stakes <= _UNREFINED * self._room())) :][::-1]

    def _room(self) -> float:
        """Near certain failure, it is the chance of survival that an error must not swamp."""
        pf = self._total()
        return max(min(pf, max(1 - pf, 0.1)), self._floor)

    def _allow_for_validation(self) -> None:
        """With no runs to learn from, every output is taken off by twice its cross-validated error."""
        checks = self._evidence.surface.validations
        errors = {name: (-2 * check.rmse, 2 * check.rmse) for name, check in checks.items()}
        self._parts = {name: unrefined(order) for name, order in first_order(self._evidence, errors).items()}

    def _refine(self, name: str) -> None:
        evidence, order = self._evidence, self._orders[name]
        fits = {output: self._fits[output] for output in evidence.outputs_of(name)}
        rng = np.random.default_rng([evidence.seed, 22, len(evidence.points), len(self._kriged)])
        leads = order.points or order.worst_points
        self._kriged[name] = kriged = Kriged(evidence, name, fits, leads, rng)
        own, alone = self._margin(name, kriged.values), np.ones(len(kriged.u), dtype=bool)
        # Only those that are borne out may take a share: the surface may see failure where there is none.
        for other in evidence.formulas:
            if (one := self._corrections.get(other)) and not one.fits:
                alone &= self._margin(other, kriged.values) + one.shift > 0
            elif not evidence.outputs_of(other):
                alone &= self._margin(other, kriged.values) > 0
        fewest, usual, most = kriged.chances
        smooth, low, middle, high = (float(kriged.weights @ c) for c in (kriged.fails, fewest, usual, most))
        # Kriging's mean rounds off what lies between the runs, and so gives too little.
        pf = min(max(middle, smooth), _MOST_DETAIL * smooth)
        share = float(kriged.weights @ (most * alone)) / high if high else 1.0
        slow = evidence.fitted.sum() * (1 + len(self._parts) / 4) > _QUICK
        self._corrections[name] = one = correction(kriged, own, pf, 0.01 * self._total(), slow=slow)
        gaps = max(pf - min(low, smooth), 0), _SKEW * max(high - pf, 0)
        below, above = (math.hypot(gap, 2 * one.error, _LEAST_ERROR * pf) for gap in gaps)
        self._open[name] = share * (max(high, smooth) - min(low, smooth))
        self._parts[name] = Part(pf, max(pf - below, 0), pf + above, kriged.points, share, kriged.blur())

    def _margin(self, name: str, values: Values) -> Array:
        return self._evidence.formulas[name](self._evidence.on_surface(name, values))

    def _fit(self, names: Sequence[str]) -> None:
        """Each new output of these limit states, at its level where the first that uses it fails."""
        users: dict[str, str] = {}
        for name in names:
            for output in self._evidence.outputs_of(name):
                users.setdefault(output, name)
        new = [output for output in users if output not in self._fits]
        negligible = _MINOR * self._room()

        def fit(output: str) -> LocalFit:
            minor = (
                sum(o.worst for n, o in self._orders.items() if output in self._evidence.outputs_of(n))
                < negligible
            )
            return _local_fit(self._evidence, output, users[output], self._orders[users[output]], minor=minor)

        fits = in_threads(fit, new)
        self._fits.update(zip(new, fits, strict=True))


def _local_fit(evidence: Evidence, output: str, name: str, order: FirstOrder, *, minor: bool) -> LocalFit:
    assert evidence.runs
    inputs = {name: values[evidence.fitted] for name, values in evidence.runs.inputs.items()}
    y = evidence.runs.outputs[output][evidence.fitted]
    # Where the first surface sees no failure, the runs say at what level it comes.
    margins = np.nan_to_num(
        evidence.margins_of_runs(name, np.zeros(evidence.joint.dimension))[evidence.fitted]
    )
    level = float(np.interp(0, np.sort(margins), y[np.argsort(margins)]))
    if points := order.points or order.worst_points:
        level = float(evidence.surface.output(output, evidence.joint.values(points[0].u[None]))[0])
    varied = [key for key, values in inputs.items() if np.ptp(values) > 1e-12 * np.abs(values).max()]
    return LocalFit(varied, inputs, y, level, minor=minor)
