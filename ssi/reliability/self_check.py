"""FORM and SORM, checked by a few samples where the model can afford them."""

from dataclasses import dataclass, replace

from ssi._types import no_progress
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError
from ssi.models.model import Model
from ssi.reliability.analysis import analyse
from ssi.reliability.problem import Settings
from ssi.reliability.results import Reliability
from ssi.verdict import Doubt

_PRECISION = 0.2
_LEAST_CALLS, _CALLS, _CALLS_FOR_EACH_VARIABLE = 2000, 8000, 400
# An approximation is off when it lies outside the samples' interval by more than this factor.
_SLACK = 1.15


@dataclass(frozen=True)
class SelfCheck:
    """`estimate` is None if the samples gave none."""

    approximation: Reliability
    estimate: Reliability | None


def self_checked(
    found: Reliability, model: Model, joint: Joint, settings: Settings, max_calls: float | None
) -> SelfCheck:
    """`found` gains the calls, and a doubt if it is off."""
    budget = min(_CALLS + _CALLS_FOR_EACH_VARIABLE * joint.dimension, (max_calls or 1e18) - found.calls)
    if found.method not in ("form", "sorm") or not model.cheap or budget < _LEAST_CALLS:
        return SelfCheck(found, None)
    rough = replace(settings, precision=_PRECISION, samples=None, starts=150, progress=no_progress)
    try:
        check = analyse(model, joint, "auto", rough, max_calls=budget, parts=False)
    except AnalysisError as error:
        note = f"Samples could not check {found.method.upper()}: {error}"
        return SelfCheck(replace(found, warnings=(*found.warnings, note)), None)
    assert check.interval
    low, high = check.interval
    step = f"{check.calls:,} further calls checked it by sampling, and put pf from {low:.2e} to {high:.2e}."
    found = replace(found, calls=found.calls + check.calls, steps=(*found.steps, step))
    if not low / _SLACK <= found.pf <= high * _SLACK:
        way, size = (
            ("low", check.pf / max(found.pf, 1e-300)) if found.pf < low else ("high", found.pf / check.pf)
        )
        text = (
            f"{found.method.upper()} is off: samples give a pf of {check.pf:.2e}, so it is {size:.3g} times "
            f"too {way}. Use the auto method."
        )
        found = replace(found, doubts=(*found.doubts, Doubt("approximation-off", text, check.pf)))
    return SelfCheck(found, check)
