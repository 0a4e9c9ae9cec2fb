"""The result of a fatigue analysis, and the step that judges it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flightdata.fatigue.alternatives import alternatives
from flightdata.fatigue.comparison import Comparison
from flightdata.fatigue.contradictions import unit_doubts
from flightdata.fatigue.event_doubts import event_unit_doubts
from flightdata.fatigue.findings import bound_warnings, input_doubts, input_warnings
from flightdata.fatigue.whole_life import EventShare
from ssi._results import Result
from ssi._types import Array, Progress, no_progress
from ssi.interference.assessment import Case, assess
from ssi.interference.estimate import LAWS
from ssi.verdict import Doubt, Verdict, judge


@dataclass(frozen=True, eq=False)
class Abaque:
    """The required m* for each number of `tests` (rows) and each strength cv (columns)."""

    cvs: Array
    tests: list[float]
    required: Array
    own_column: int


@dataclass(frozen=True, eq=False, repr=False)
class FatigueVerdict(Result):
    """`pf_upper`, the bound at the confidence asked for, decides; `pf` is the point estimate.

    Stress and strength are equivalent ranges at the reference cycles. `m_star` is the mean strength
    over the reference load, and `m_star_required` is infinite when no mean is enough. `to_frame`
    gives these figures in one row, and `records` each flight's equivalent range. `events` says
    which event uses the life.
    """

    law: str
    pf: float
    pf_upper: float
    beta: float
    m_star: float
    stress_mean: float
    stress_std: float
    strength_mean: float
    strength_std: float
    records: dict[str, float]
    _comparison: Comparison
    _strict: bool = False
    _progress: Progress = no_progress

    @property
    def met(self) -> bool:
        return bool(self.verdict.met)

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        return self.verdict.doubts

    @property
    def events(self) -> list[EventShare]:
        life = self._comparison.whole_life
        return life.shares if life else []

    # What follows takes longer than the bound itself, so it waits until it is asked for.

    @cached_property
    def verdict(self) -> Verdict:
        others, unchecked = alternatives(self._comparison, self._progress)
        doubts = [*input_doubts(self._comparison), *unchecked]
        return judge(self.pf_upper, self._comparison.target.pf, doubts, others, strict=self._strict)

    @property
    def m_star_required(self) -> float:
        return self._comparison.assessment.m_star_required

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        texts = [doubt.text for doubt in self.doubts]
        return tuple(
            dict.fromkeys([*texts, *input_warnings(self._comparison), *bound_warnings(self._comparison)])
        )

    @cached_property
    def _cases(self) -> list[Case]:
        """Every law on every population, whether or not it enters the verdict."""
        comparison = self._comparison
        judged = {(case.evidence.law, case.evidence.population): case for case in comparison.assessment.cases}
        return [
            judged.get((evidence.law, evidence.population)) or assess(evidence, comparison.target)
            for evidence in comparison.evidences(list(dict.fromkeys([*LAWS, *comparison.laws])))
        ]

    @cached_property
    def _abaque(self) -> Abaque:
        strength, assessment = self._comparison.strength, self._comparison.assessment
        own, estimate = strength.tests, strength.estimates["normal"]
        slope_dof = strength.slope_error.dof if strength.slope_error else math.inf
        fewest = own + 1 - min(estimate.n, estimate.dof - 1, slope_dof)
        counts = {count for count in (own // 3, 2 * own, 4 * own) if count >= fewest}
        tests = [*sorted({own, *counts}), math.inf]
        exact = all(case.bound == "pivotal" for case in assessment.cases)
        ratios = np.arange(2, 15) / 8 if exact else np.arange(1, 8) / 4
        required = assessment.abaque([count - own for count in tests], ratios, self._progress)
        return Abaque(ratios * strength.std / strength.mean, tests, required, ratios.tolist().index(1))

    def _figures(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("met", "pf_upper", "pf", "m_star", "m_star_required")}

    def _columns(self) -> list[dict[str, object]]:
        more = ("beta", "law", "stress_mean", "stress_std", "strength_mean", "strength_std")
        return [
            {**self._figures(), **{name: getattr(self, name) for name in more}, "doubts": len(self.doubts)}
        ]


def judge_fatigue(
    comparison: Comparison, *, strict: bool = False, progress: Progress = no_progress
) -> FatigueVerdict:
    # Units that differ are refused here, before there is a number to read.
    unit_doubts(comparison)
    event_unit_doubts(comparison)
    assessment, strength = comparison.assessment, comparison.strength
    deciding = assessment.deciding
    names = [flight.path.as_posix() for flight in comparison.loading.flights]
    levels = comparison.fleet.populations[0].ranges.tolist() if names else []
    return FatigueVerdict(
        law=deciding.evidence.law,
        pf=deciding.pf,
        pf_upper=deciding.pf_upper,
        beta=deciding.beta,
        m_star=assessment.m_star,
        stress_mean=assessment.stress_mean,
        stress_std=assessment.stress_std,
        strength_mean=strength.mean,
        strength_std=strength.std,
        records=dict(zip(names, levels, strict=True)),
        _comparison=comparison,
        _strict=strict,
        _progress=progress,
    )
