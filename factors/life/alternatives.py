"""What a life rests on: its pf again, under each assumption read the other way."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from factors.life.analysis import ENDLESS, Survival
from factors.life.case import LifeCase
from factors.life.crack import Crack
from factors.life.events import as_once, chance_laws
from factors.life.fitted import FittedCurve
from factors.life.model import LifeModel
from ssi._types import Array, no_progress
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError
from ssi.reliability.analysis import analyse
from ssi.reliability.problem import Settings
from ssi.verdict import Alternative, Doubt

# With no design life to judge, a reading matters if it takes this factor off the safe life.
_MUCH_SHORTER = 1.5
# The steepest fall of threshold with load ratio that is usual in metals.
_THRESHOLD_EXPONENT = 1.0


@dataclass(frozen=True, eq=False)
class _Reading:
    code: str
    reading: str
    advice: str
    model: LifeModel
    joint: Joint


@dataclass(frozen=True, eq=False)
class Basis:
    """What the verdict was computed from. `joint` holds any fitted curve at the target's confidence."""

    case: LifeCase
    joint: Joint
    pf: float
    confidence: float
    settings: Settings


def at_design_life(basis: Basis, life: float, pf_upper: float) -> tuple[list[Alternative], list[Doubt]]:
    """`pf_upper` is the verdict's own. Also a doubt for each reading whose pf could not be found."""
    found, doubts = [], []
    for other in _readings(basis):
        if (pf := _pf(other, basis, life, pf_upper)) is None:
            doubts.append(
                Doubt(other.code, f"The verdict cannot be checked with {other.reading}. {other.advice}")
            )
        else:
            found.append(Alternative(other.code, other.reading, pf, other.advice))
    return found, doubts


def at_safe_life(basis: Basis, life: float) -> list[Doubt]:
    doubts = []
    for other in _readings(basis) if life > 0 else ():
        pf = _pf(other, basis, life / _MUCH_SHORTER, basis.pf)
        if pf is not None and pf > basis.pf:
            nominal = float(other.model(basis.case.joint.means() | _fixed(other.joint))["life"][0])
            text = (
                f"With {other.reading}, the safe life is over {_MUCH_SHORTER:g} times shorter, "
                f"and the nominal life is {nominal:.4g}. {other.advice}"
            )
            doubts.append(Doubt(other.code, text))
    return doubts


def _fixed(joint: Joint) -> dict[str, Array]:
    return {name: value for name, value in joint.means().items() if name not in joint.names}


def _pf(other: _Reading, basis: Basis, life: float, own: float) -> float | None:
    model = other.model.with_classes(other.joint.means())[0]
    survival = Survival(model, min(math.log(life), ENDLESS - 1))
    try:
        found = analyse(survival, other.joint, "auto", replace(basis.settings, progress=no_progress))
    except AnalysisError:
        return None
    if found.upper_bound:
        # The search finds failures at the target's pf, so with none the reading lies within it.
        return min(found.pf, basis.pf)
    # Two samplings of much the same pf must not pass for a change of the verdict.
    return own if found.interval and found.interval[0] <= own <= found.pf_upper * 1.1 else found.pf_upper


def _readings(basis: Basis) -> Iterator[_Reading]:
    model, joint = basis.case.model, basis.joint
    for other in basis.case.load.others:
        yield _Reading(other.code, other.reading, other.advice, model.on(other.spectrum), joint)
    if isinstance(model, Crack):
        yield from _of_a_crack(basis, model)
    if isinstance(model, FittedCurve):
        yield from _of_a_curve(basis, model)
    yield from _of_events(basis)


def _of_events(basis: Basis) -> Iterator[_Reading]:
    case, model, joint = basis.case, basis.case.model, basis.joint
    narrow = [event.by_method.get("narrow-band", event) for event in case.events]
    if any(one.method != event.method for one, event in zip(narrow, case.events, strict=True)):
        advice = "The other spectral methods can be 30% low in damage. Leave `method` out."
        safest = model.after(as_once(narrow, case.rarest))
        yield _Reading("spectral-method", "the narrow band for every PSD", advice, safest, joint)
    if any(event.with_offset is not event for event in case.events):
        advice = "If the part bears it, give the event its stress as `mean`. If not, give `offset`."
        steady = model.after(as_once([event.with_offset for event in case.events], case.rarest))
        yield _Reading(
            "event-offset", "the mean of each event's record as a steady load", advice, steady, joint
        )
    if laws := chance_laws(case.events, model, joint.means()):
        reading = "the damage of each random event scattered by chance"
        advice = "A brief event holds few of its largest cycles. Add margin, or allow for it in `scatter_db`."
        yield _Reading(
            "event-chance", reading, advice, model, Joint({**joint.laws, **laws}, joint.correlation)
        )
    if isinstance(model, Crack) and model.events and not model.only_events:
        last = copy(model)
        last.events_last = True
        advice = "They are taken to come first. If one comes later, put its cycles into the pass."
        yield _Reading("event-order", "the events after the passes", advice, last, joint)


def _of_a_crack(basis: Basis, model: Crack) -> Iterator[_Reading]:
    """A convention that the user has chosen is not tried the other way."""
    case, joint = basis.case, basis.joint
    facing, constants = model.facing(joint.means())
    if facing.cuts_compression and case.choices.compression is None:
        full = copy(model)
        full.full_range = True
        advice = 'Set `compression` to "counted" or "ignored", as the growth constants were fitted.'
        yield _Reading("compression", "the compressive part of each cycle counted", advice, full, joint)
    if (
        constants["dKth"][0] > 0
        and "threshold_exponent" not in case.variables
        and any((part.spectrum.minima > 0).any() for part in facing.parts)
    ):
        falling = Joint({**joint.laws, "threshold_exponent": _THRESHOLD_EXPONENT}, joint.correlation)
        advice = "Give the variable `threshold_exponent`: 0 if `dKth` was measured at this load ratio."
        yield _Reading("threshold", "a threshold that falls as 1 - R", advice, model, falling)


def _of_a_curve(basis: Basis, model: FittedCurve) -> Iterator[_Reading]:
    curve, joint = model.curve, basis.joint
    ratio = -1.0 if curve.ratio is None else curve.ratio
    if curve.correction is None and curve.measure != "maximum" and ratio < 1:
        corrected = model.read_as(swt_ratio=ratio)
        means = basis.case.joint.means()
        levels = [
            np.concatenate([part.nominal_levels(means)[0] for part in one.parts])
            for one in (corrected, model)
        ]
        if not np.allclose(levels[0], levels[1], rtol=0.02):
            reading = "the SWT correction for mean stress"
            reading += ", and the tests taken at R = -1" if curve.ratio is None else ""
            advice = (
                "The spectrum's load ratio is not the tests'. Fit the curve with --mean-stress and --ratio."
            )
            yield _Reading("mean-stress", reading, advice, corrected, joint)
    if curve.compression_credit:
        reading = "the tests helped by their compressive mean, as Goodman's line says"
        weaker = model.read_as(strength=curve.compression_credit)
        yield _Reading(
            "compression-in-tests", reading, "Test at a mean of zero or more, or use swt.", weaker, joint
        )
    if curve.own:
        laws = model.cautious_laws(basis.case.joint.means(), basis.pf, basis.confidence, curve.own)
        reading = "the part's own scatter in place of the pooled one"
        yield _Reading("own-scatter", reading, "Test more parts.", model, basis.case.joint_with(laws))
