"""The result of a life analysis, and the step that judges it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

from factors.judging import Judged
from factors.life.alternatives import Basis, at_design_life, at_safe_life
from factors.life.analysis import Life, life_analysis
from factors.life.case import LifeCase
from factors.life.events import EventUse, event_uses
from factors.life.fitted import FittedCurve
from factors.life.model import LifeModel
from ssi.errors import InputError, require_positive
from ssi.interference.bound import require_confidence
from ssi.reliability.problem import Settings
from ssi.verdict import judge


@dataclass(frozen=True)
class Requirement:
    """The target `pf`, the standard's `factor` to compare with, and a life to judge, in passes.

    A fitted curve is taken as unfavourable as its tests allow at `confidence`.
    """

    pf: float
    factor: float = 4.0
    design_life: float | None = None
    confidence: float = 0.9

    def __post_init__(self) -> None:
        require_confidence(self.confidence)
        if not 1e-12 <= self.pf < 0.3:
            raise InputError(f"the target pf must lie between 1e-12 and 0.3, not {self.pf:g}.")
        if not 1 <= self.factor < math.inf:
            raise InputError(f"the standard's factor must be at least 1, not {self.factor:g}.")
        if self.design_life is not None:
            require_positive("the design life", self.design_life)


@dataclass(frozen=True, eq=False, repr=False)
class LifeFactor(Judged):
    """Lives are in passes of the spectrum. `safe_life` is reached with probability 1 - pf.

    `life_factor` is `nominal_life` over it, and None unless both are finite and above zero. `met` is
    None without a design life. `to_frame` gives pf against life.

    Those figures take a fitted curve as it was fitted. `safe_life_lower` and `life_factor_upper` allow
    for its few tests, at the confidence asked for, and so does the verdict.
    """

    nominal_life: float
    safe_life: float
    life_factor: float | None
    safe_life_lower: float
    life_factor_upper: float | None
    _life: Life
    _case: LifeCase
    _requirement: Requirement
    # The model that was run, whose spectrum may be in classes, and the error of those classes.
    _classed: LifeModel
    _class_error: float

    @property
    def events(self) -> list[EventUse]:
        """What each event uses of the nominal part, and of its damage up to the design or safe life."""
        case, passes = self._case, self._requirement.design_life or self.safe_life_lower
        return event_uses(case.events, case.model, case.joint.means(), passes, case.rarest)

    @property
    def _factor_is_enough(self) -> bool:
        return self.life_factor_upper is not None and self.life_factor_upper <= self._requirement.factor

    def _figures(self) -> dict[str, object]:
        figures = {name: getattr(self, name) for name in ("life_factor", "nominal_life", "safe_life")}
        if self.safe_life_lower != self.safe_life:
            figures["safe_life_lower"] = self.safe_life_lower
        return figures if self.met is None else {"met": self.met, **figures}

    def _columns(self) -> dict[str, list[float]]:
        curve = self._life.curve
        intervals = [point.interval or (math.nan, math.nan) for point in curve]
        return {
            "life": [point.life for point in curve],
            "pf": [point.pf for point in curve],
            "pf_lower": [interval[0] for interval in intervals],
            "pf_upper": [interval[1] for interval in intervals],
        }


def judge_life(
    case: LifeCase, requirement: Requirement, settings: Settings, *, strict: bool = False
) -> LifeFactor:
    model, error = case.model.with_classes(case.joint.means())
    analysed = partial(
        life_analysis, model, pf=requirement.pf, settings=settings, design_life=requirement.design_life
    )
    life = cautious = analysed(case.joint, standard_factor=requirement.factor)
    joint, notes = case.joint, list(case.notes)
    if isinstance(case.model, FittedCurve):
        laws = case.model.cautious_laws(
            joint.means(), requirement.pf, requirement.confidence, case.model.curve.evidence
        )
        joint = case.joint_with(laws)
        cautious = analysed(joint, with_factors=False)
        notes.append(
            f"The curve rests on few tests: at {requirement.confidence:.0%} confidence the safe life "
            "is at least "
            f"{cautious.safe_life:.4g}, where the curve as fitted gives {life.safe_life:.4g}."
        )
    basis, doubts = (
        Basis(case, joint, requirement.pf, requirement.confidence, settings),
        [*case.doubts, *cautious.doubts],
    )
    if requirement.design_life and cautious.at_design_life:
        pf_upper = cautious.at_design_life.pf_upper
        others, unchecked = at_design_life(basis, requirement.design_life, pf_upper)
        verdict = judge(pf_upper, requirement.pf, [*doubts, *unchecked], others, strict=strict)
    else:
        verdict = judge(math.nan, None, [*doubts, *at_safe_life(basis, cautious.safe_life)], strict=strict)
    has_factor = life.life_factor is not None and 0 < cautious.safe_life < math.inf
    return LifeFactor(
        nominal_life=life.nominal_life,
        safe_life=life.safe_life,
        life_factor=life.life_factor,
        safe_life_lower=cautious.safe_life,
        life_factor_upper=life.nominal_life / cautious.safe_life if has_factor else None,
        verdict=verdict,
        warnings=(*notes, *life.warnings),
        _life=life,
        _case=case,
        _requirement=requirement,
        _classed=model,
        _class_error=error,
    )
