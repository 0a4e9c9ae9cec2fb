"""The life report."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure as Canvas

from factors.life.analysis import Life
from factors.life.crack import Crack
from factors.life.fitted import FittedCurve
from factors.life.miner import Miner
from factors.life.result import LifeFactor
from flightdata.vibration.event import Event
from ssi_app.report.document import Block, Cell, Facts, Report, Section, Table, number, probability
from ssi_app.report.plotting import BLUE, GREEN, GREY, ORANGE, RED, log_axes, panels, plot
from ssi_app.report.views.reliability.plots import shares_plot
from ssi_app.report.views.reliability.sections import PROBABILITY_FORMATS, stated, variables_table
from ssi_app.report.views.verdict import outcome, rests_on
from ssi_app.report.views.vibration.uses import event_assumptions, uses_blocks


@plot
def life_plot(found: Life, pf: float, factor: float) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=3.3)
    lives, pfs = np.transpose([(point.life, point.pf) for point in found.curve])
    axes.plot(lives, pfs, "o-", color=BLUE, label="simulation")
    axes.axhline(pf, color=RED, ls="--", label="target")
    marks = (
        ("safe life", found.safe_life, GREEN),
        (f"nominal life / {factor:g}", found.nominal_life / factor, ORANGE),
        ("nominal life", found.nominal_life, GREY),
    )
    for name, life, colour in marks:
        if 0 < life < math.inf:
            axes.axvline(life, color=colour, ls=":", label=name)
    axes.set(xlabel="life, passes of the spectrum", ylabel="probability of failing sooner")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    log_axes(axes)
    return canvas, "Failure probability against life."


@plot
def central_plot(points: Sequence[tuple[float, float]], meaning: str) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=2.6)
    lives, factors = np.transpose(points)
    axes.plot(lives, factors, "o-", color=BLUE)
    axes.set(
        xlabel="required life, passes",
        ylabel="central factor of safety",
        ylim=(min(1, 0.95 * factors.min()), 1.1 * factors.max()),
    )
    log_axes(axes, "x")
    return (
        canvas,
        f"The factor on stress that each life needs at the target pf: {meaning}. A first-order result, "
        "exact at the safe life.",
    )


def report(result: LifeFactor) -> Report:
    sections = [
        rests_on(result.verdict),
        Section("Events", _uses(result)),
        Section("Probability against life", _curve(result)),
        Section("Central factor against life", _central_factors(result)),
        Section("What drives it", _drivers(result)),
        Section("Inputs", [variables_table(result._case.joint), _blocks(result)]),
    ]
    title = "Crack-growth life" if isinstance(result._classed, Crack) else "Fatigue life"
    return Report(
        title,
        _headline(result),
        result.verdict,
        [_facts(result)],
        sections,
        result.warnings,
        _assumptions(result),
    )


def _headline(result: LifeFactor) -> str:
    pf, factor = number(result._requirement.pf), result._requirement.factor
    if isinstance(result._classed, FittedCurve):
        pf += f" at {result._requirement.confidence:.0%} confidence"
    if result.life_factor_upper:
        headline = (
            f"A pf of {pf} needs a life factor of {number(result.life_factor_upper, 3)}, "
            f"so a factor of {factor:g} is {'enough' if result._factor_is_enough else 'not enough'}."
        )
    else:
        headline = (
            f"There is no life factor. The life that is reached with a pf of {pf} is "
            f"{number(result.safe_life_lower)}."
        )
    if result.met is None:
        return headline
    return f"At the design life: target {outcome(result.verdict)}. {headline}"


def _facts(result: LifeFactor) -> Facts:
    life, requirement = result._life, result._requirement
    facts = {"Nominal life, passes": number(life.nominal_life), "Safe life, passes": number(life.safe_life)}
    if life.life_factor_interval:
        facts["Life factor, 95% interval"] = " to ".join(number(end) for end in life.life_factor_interval)
    if life.at_standard_factor:
        facts[f"pf with a factor of {requirement.factor:g}"] = stated(life.at_standard_factor)
    if life.at_design_life:
        facts[f"pf at the design life of {number(requirement.design_life)}"] = stated(life.at_design_life)
    if isinstance(result._classed, FittedCurve):
        facts = {f"{name}, curve as fitted": value for name, value in facts.items()}
        confidence = f"at {requirement.confidence:.0%} confidence"
        facts[f"Safe life {confidence}"] = number(result.safe_life_lower)
        if life.at_design_life:
            facts[f"pf at the design life, {confidence}"] = f"at most {probability(result.verdict.pf)}"
    return Facts(facts)


def _events(result: LifeFactor) -> list[Event]:
    return [event for event in result._case.events if isinstance(event, Event)]


def _uses(result: LifeFactor) -> list[Block]:
    if not (events := _events(result)):
        return []
    uses = [(use.share, use.damage, use.methods) for use in result.events]
    rest = None
    if not result._classed.only_events:
        life = "design" if result._requirement.design_life else "safe"
        rest = (f"the passes of the {life} life", max(1 - sum(use[0] for use in uses), 0))
    return uses_blocks(events, uses, "part of the nominal life", rest, result._case.unit)


def _curve(result: LifeFactor) -> list[Block]:
    life, requirement = result._life, result._requirement
    if not life.curve:
        return []
    rows: list[list[Cell]] = [
        [point.life, point.pf, *(point.interval or (None, None))] for point in life.curve
    ]
    table = Table(
        "Failure probability against life",
        ["life", "pf", "95% from", "95% to"],
        rows,
        "life_curve",
        PROBABILITY_FORMATS,
        units={"life": "passes"},
    )
    return [life_plot(life, requirement.pf, requirement.factor), table]


def _central_factors(result: LifeFactor) -> list[Block]:
    points = [(life, factor) for life, factor in result._life.central_factors if factor is not None]
    if not points:
        return []
    meaning = "the stress at which the nominal part has that life, over the stress allowed"
    if isinstance(result._classed, Crack):
        meaning = "the initial residual strength over the peak stress, each at 2 standard deviations"
    table = Table("Central factor", ["life", "factor"], points, "central_factors", units={"life": "passes"})
    return [central_plot(points, meaning), table]


def _drivers(result: LifeFactor) -> list[Block]:
    life, means = result._life, {name: law.mean for name, law in result._case.joint.laws.items()}
    if not (life.at_safe_life and life.at_safe_life.importance):
        return []
    rows: list[list[Cell]] = [
        [f.variable, means.get(f.variable, 1.0), "multiply" if f.role == "load" else "divide", f.factor]
        for f in life.partial_factors
    ]
    note = (
        "With every mean multiplied or divided by its factor, a deterministic analysis gives the safe life."
    )
    columns = ["variable", "mean", "how", "factor"]
    return [
        shares_plot(
            {"": life.at_safe_life.importance}, "importance", "What drives failure at the safe life."
        ),
        *(
            [Table("Partial factors", columns, rows, "partial_factors", {"factor": ".3f"}, [note])]
            if rows
            else []
        ),
    ]


def _blocks(result: LifeFactor) -> Table:
    spectrum = result._classed.spectrum
    rows = np.transpose([spectrum.maxima, spectrum.minima, spectrum.counts]).tolist()
    units = dict.fromkeys(("max", "min"), result._case.unit)
    return Table("One pass", ["max", "min", "count"], rows, "blocks", units=units)


def _assumptions(result: LifeFactor) -> list[str]:
    case, model = result._case, result._classed
    found = [
        "The life factor is the life with every variable at its mean, "
        "over the life that is reached with probability 1 - pf."
    ]
    if isinstance(model, Crack):
        found += [
            f"The {model.law} law grows a {model.geometry} crack, "
            f"to failure by {', '.join(model.criteria) or 'its final size'} under the spectrum's peak.",
            f"Lengths are in {case.choices.length_unit}, and stresses in {case.choices.stress_unit}.",
            *_crack_conventions(result, model),
        ]
    if isinstance(model, Miner):
        found.append(_miner(model))
    found.append(
        "Load interaction is not modelled: "
        "neither retardation after an overload nor acceleration after an underload."
    )
    if case.load.is_average_flight:
        found.append(
            "One pass is the average recorded flight, and unless `residue` is set, "
            "the next pass closes its residue. "
            " Scatter between flights enters only through `scale`."
        )
    if case.events:
        order = "The events come first, and a life is the passes that remain."
        found += ["One pass is all the events." if model.only_events else order]
        found += event_assumptions(_events(result))
        if case.rarest and any(event.by_method for event in case.events):
            found.append(
                f"The random events are taken to reach the peak that they pass with a probability of "
                f"{number(case.rarest)}, and no higher one. Each pf here leaves that probability out."
            )
    if model.spectrum is not case.model.spectrum:
        found.append(
            f"{case.model.spectrum.counts.size} cycles are merged into {model.spectrum.counts.size} blocks, "
            f"which changes the nominal life by at most {result._class_error:.2%}."
        )
    return found


def _miner(model: Miner) -> str:
    bend, text = model.bend, "Damage adds by Miner's rule"
    if isinstance(bend.knee, float):
        second = bend.second_slope if isinstance(bend.second_slope, float) else None
        slope = "Haibach's slope" if second is None else f"a slope of {number(second)}"
        text += f", with {slope} beyond a knee at {number(bend.knee)} cycles"
    if isinstance(bend.cutoff, float):
        text += f", and ends at a cut-off of {number(bend.cutoff)} cycles"
    if not isinstance(model, FittedCurve) or model.curve.correction:
        return f"{text}."
    if model.swt_ratio is None:
        return f"{text}. Mean stress is ignored."
    return f"{text}. Each cycle is carried by SWT to the tests' load ratio of {model.swt_ratio:g}."


def _crack_conventions(result: LifeFactor, model: Crack) -> list[str]:
    compression = "The compressive part of a cycle " + (
        "counts in full." if model.full_range else "is cut off."
    )
    if model.law == "extended-forman":
        compression = "Compression acts through Newman's closure function."
    laws = result._case.joint.laws
    if "dKth" not in laws:
        return [compression, "There is no threshold."]
    if "threshold_exponent" not in laws or laws["threshold_exponent"].mean == 0:
        return [compression, "The threshold is the same at every load ratio."]
    return [compression, f"Above R = 0 the threshold falls as (1 - R)^{laws['threshold_exponent'].mean:g}."]
