"""What a life problem's inputs say against its answer: doubts, and warnings that are only notes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from factors.life.crack import Crack
from factors.life.events import LifeEvent
from factors.life.fitted import FittedCurve
from factors.life.model import LifeModel, Spectrum
from factors.life.spectra import Pass
from ssi.models.model import Values
from ssi.units import Stated, conversion, require_one, require_same, require_scaled
from ssi.verdict import Doubt

# Beyond this share of the damage, a result rests on the curve's extension rather than on tests.
_EXTRAPOLATION_MATTERS = 0.1

Findings = tuple[list[Doubt], list[str]]


def input_findings(
    load: Pass, model: LifeModel, nominal: Values, length_unit: str | None, stress_unit: str | None
) -> Findings:
    model, constants = model.facing(nominal)
    doubts = _units(load, model, float(constants["scale"][0]), stress_unit)
    notes: list[str] = []
    if all(part.spectrum.peak <= 0 for part in model.parts) and np.isinf(model.lives(constants)[0]):
        text = "No cycle reaches tension, so none does damage. Check the sign of the load, and of `scale`."
        doubts.append(Doubt("no-tension", text))
    if isinstance(model, Crack):
        implausible, notes = model.checks(constants, length_unit or "", stress_unit or "")
        doubts += [Doubt("implausible-constants", text) for text in implausible]
        notes += _conventions(model, constants)
    if isinstance(model, FittedCurve):
        of_span, notes = _tested_span(model, constants)
        doubts += [*_curve_doubts(model, constants), *of_span]
        notes += model.curve.warnings
    return doubts, notes


def event_findings(
    events: Sequence[LifeEvent], load: Pass, model: LifeModel, nominal: Values, stress_unit: str | None
) -> Findings:
    """An event's stress is in the unit of the pass, and the variable `scale` multiplies both."""
    if not events:
        return [], []
    model, constants = model.facing(nominal)
    scale = float(constants["scale"][0])
    loads = [*(event.scaling for event in events), (Stated(load.source, load.unit), load.scale)]
    doubts = [doubt for event in events for doubt in (*event.doubts, *event.scale_doubts(loads))]
    notes = [text for event in events for text in event.warnings]
    own = Stated(load.source, load.product or (load.unit if abs(load.scale) == 1 else None))
    require_one(
        [own, *(Stated(one.label, one.stress_unit) for one in events)], "Convert by the event's `scale`."
    )
    for event, once in zip(events, model.events, strict=True):
        described = Pass(
            spectrum=once.spectrum,
            source=event.label,
            unit=event.input_unit,
            scale=event.scale,
            product=event.unit,
        )
        doubts += _units(described, model, scale, stress_unit)
    if abs(scale - 1) > 0.01:
        notes.append(
            f"The variable `scale`, with its mean of {scale:.4g}, multiplies the events' stresses too."
        )
    if len(model.parts) > 1 and isinstance(alone := model.parts[1], FittedCurve):
        of_span, more = _tested_span(alone, constants)
        own_doubts = [one for one in _curve_doubts(alone, constants) if one not in alone.curve.doubts]
        doubts += [replace(one, text=f"In the events: {one.text}") for one in (*own_doubts, *of_span)]
        notes += [f"In the events: {text}" for text in more]
    return doubts, notes


def _units(load: Pass, model: LifeModel, scale: float, stress_unit: str | None) -> list[Doubt]:
    """`stress_unit` is that of the constants, and so what the variable `scale` must give."""
    curve = model.curve if isinstance(model, FittedCurve) else None
    loads, study = Stated(load.source, load.unit), Stated("`stress_unit`", stress_unit)
    tests = Stated("the curve", curve.unit if curve else None)
    require_same(study, tests, "Fit the curve in that unit, or change `stress_unit`.")
    target, doubts = study if study.label else tests, []
    if load.product is not None:
        require_scaled(loads, Stated("", None), load.scale, load.product, "unit")
        loads = Stated(f"{load.source}, by `unit`,", load.product)
    total = scale * (1.0 if load.product is not None else load.scale)
    if abs(total) == 1 and conversion(loads, target) not in (1, None):
        require_same(loads, target, "Convert the loads, or set the variable `scale` to that factor.")
    # A load that is no stress may be turned into one by `Kt`, or by the table of a crack's geometry.
    if conversion(loads, target) is not None or abs(total) != 1 or curve or not study.label:
        doubts += require_scaled(loads, target, total, None, "stress_unit")
    if curve and not curve.records_unit and loads.label and not study.label:
        text = (
            f'The loads are in "{loads.unit}", and the curve does not record its unit. '
            "Fit it again, or confirm the unit with `stress_unit`."
        )
        doubts.append(Doubt("units", text))
    return doubts


def _conventions(model: Crack, constants: Values) -> list[str]:
    spectrum, notes = Spectrum.joined([part.spectrum for part in model.parts]), []
    if model.cuts_compression:
        notes.append(
            "The compressive part of each cycle is cut off, so R below zero grows a crack as R = 0 does. "
            'For constants that were fitted to the full range, set `compression = "counted"`.'
        )
    if constants["dKth"][0] > 0 and constants["threshold_exponent"][0] == 0 and (spectrum.minima > 0).any():
        notes.append(
            "The threshold `dKth` is the same at every load ratio, although real thresholds fall as R rises. "
            "For dKth · (1 - R)^γ, give γ as the variable `threshold_exponent`."
        )
    return notes


def _curve_doubts(model: FittedCurve, constants: Values) -> list[Doubt]:
    curve, spectrum, doubts = model.curve, model.spectrum, list(model.curve.doubts)
    peak = max(spectrum.peak, -spectrum.trough) * float(constants["scale"][0] * constants["Kt"][0])
    if curve.correction and curve.correction.ultimate and peak >= curve.correction.ultimate:
        text = (
            f"The load reaches {peak:.4g}, above the ultimate strength of {curve.correction.ultimate:g}. "
            "The part would break at that peak. Check the units, or strengthen the part."
        )
        doubts.append(Doubt("peak-above-ultimate", text, blocks=True))
    if curve.measure == "maximum" and curve.ratio is None and curve.correction is None:
        text = (
            "The curve's levels are maxima at a load ratio that it does not record, so the spectrum's cycles "
            "are judged by their maximum alone, whatever their ratio. Give the tests' `ratio`."
        )
        doubts.append(Doubt("load-ratio", text))
    elif curve.ratio is not None and curve.ratio > 1 and spectrum.peak > 0:
        text = "The curve's tests never reached tension, and the spectrum does. Test at its load ratio."
        doubts.append(Doubt("load-ratio", text))
    return doubts


def _tested_span(model: FittedCurve, constants: Values) -> Findings:
    span = model.curve.span
    if span is None:
        return [], []
    levels, shares = model.nominal_levels(constants)
    below, above = shares[levels < span[0] * (1 - 1e-9)].sum(), shares[levels > span[1] * (1 + 1e-9)].sum()
    if below + above <= _EXTRAPOLATION_MATTERS:
        return [], []
    text = (
        f"{below + above:.0%} of the damage lies outside the tested levels, {span[0]:.4g} to {span[1]:.4g}: "
        f"{below:.0%} below and {above:.0%} above. The life extrapolates the S-N curve: test at those levels."
    )
    return ([Doubt("above-tested-levels", text)], []) if above > _EXTRAPOLATION_MATTERS else ([], [text])
