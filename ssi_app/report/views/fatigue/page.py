"""The fatigue report: the verdict first, then the evidence in the order that it was built."""

import math

import numpy as np

from flightdata.fatigue.comparison import Comparison
from flightdata.fatigue.result import FatigueVerdict
from flightdata.situations import situation_count, situation_name
from ssi.interference.assessment import MOST_DATA, Remedies, Target
from ssi.strength.design_curves import Design
from ssi.verdict import Verdict
from ssi_app.report.document import (
    Block,
    Bullets,
    Cell,
    Facts,
    Report,
    Section,
    Table,
    counted,
    in_unit,
    number,
    percent,
    probability,
    with_unit,
)
from ssi_app.report.views.fatigue import plots
from ssi_app.report.views.fatigue.assumptions import assumptions
from ssi_app.report.views.fits.plots import fit_figures
from ssi_app.report.views.fits.sections import fit_facts, pooling_table, shape_in_words, tests_table
from ssi_app.report.views.verdict import outcome, rests_on
from ssi_app.report.views.vibration.uses import uses_blocks
from ssi_app.report.views.worst_cycles import worst_cycles_table


def report(result: FatigueVerdict) -> Report:
    comparison = result._comparison
    factor, remedies = comparison.assessment.strength_factor, comparison.assessment.remedies
    return Report(
        "Fatigue verdict",
        headline(result.verdict, comparison.target),
        result.verdict,
        [facts(result), *changes(result.verdict, factor, remedies, flown=comparison.has_flights)],
        [rests_on(result.verdict), *evidence_sections(result)],
        result.warnings,
        assumptions(comparison),
    )


def headline(verdict: Verdict, target: Target) -> str:
    return (
        f"Target {outcome(verdict)}: at {100 * target.confidence:g}% confidence "
        f"the failure probability is at most {probability(verdict.pf)}, "
        f"against a target of {number(target.pf)}."
    )


def evidence_sections(result: FatigueVerdict) -> list[Section]:
    comparison = result._comparison
    quantity = _quantity(comparison)
    return [
        Section("Events", _events(comparison)),
        *(_of_flights(comparison) if comparison.has_flights else []),
        Section("Strength and the S-N fit", _strength(comparison)),
        Section("Stress against strength", [plots.interference_plot(comparison.assessment, quantity)]),
        Section("Abaque", _abaque(result)),
        Section("Sensitivity to the law", [_laws(result)] if comparison.law_matters else []),
        Section("Test results", _tests(comparison)),
    ]


def _of_flights(comparison: Comparison) -> list[Section]:
    fleet, unit = comparison.fleet, comparison.load_unit
    return [
        Section("Records", [_records(comparison), worst_cycles_table(fleet.worst_cycles, unit)]),
        Section("Rainflow matrix", [plots.matrix_plot(fleet, unit)]),
        Section("Damage by situation", _situations(comparison)),
        Section("Flight severity", _severity(comparison)),
    ]


def _events(comparison: Comparison) -> list[Block]:
    if (life := comparison.whole_life) is None:
        return []
    uses = [(event.share, event.equivalent_range, event.methods) for event in life.shares]
    rest = ("the flights", life.flights_share) if comparison.has_flights else None
    return uses_blocks(life.events, uses, f"equivalent {_quantity(comparison)}", rest, comparison.load_unit)


def _quantity(comparison: Comparison) -> str:
    return in_unit(comparison.loading.counting.rule.quantity, comparison.level_unit)


def facts(result: FatigueVerdict) -> Facts:
    comparison = result._comparison
    case, tested, unit = comparison.assessment.deciding, comparison.tested, comparison.level_unit
    population = case.evidence.population
    counts = {"flight": len(comparison.loading.counted), "event": len(comparison.events)}
    evidence = "".join(f"{counted(count, what)}, " for what, count in counts.items() if count)
    evidence += counted(comparison.strength.tests, "test")
    if tested.fit and tested.pooling and tested.pooling.pooled:
        evidence += f", scatter from {tested.fit.tests}"
    required = result.m_star_required
    return Facts(
        {
            "Upper bound on pf": f"{probability(result.pf_upper)} ({case.bound})",
            "Point estimate": f"{probability(result.pf)} (beta {number(result.beta)})",
            "m* achieved": number(result.m_star),
            "m* required": number(required) if math.isfinite(required) else "no mean is enough",
            "Stress: mean, std": f"{number(result.stress_mean)}, {with_unit(result.stress_std, unit)}",
            "Strength: mean, std": f"{number(result.strength_mean)}, {with_unit(result.strength_std, unit)}",
            "Deciding case": f"{result.law} law"
            + (f", {population.name} flights" if counts["flight"] else ""),
            "Evidence": evidence,
        }
    )


def changes(verdict: Verdict, factor: float, remedies: Remedies, *, flown: bool = True) -> list[Block]:
    """`factor` is that on the strength which just meets the target."""
    return ["What would change the verdict:", Bullets(_changes(verdict, factor, remedies, flown))]


def _changes(verdict: Verdict, factor: float, remedies: Remedies, flown: bool) -> list[str]:
    # Figures are rounded towards the safe side, so that acting on them keeps the verdict.
    if verdict.holds:
        spare = f"until the mean strength falls by {math.floor(1000 * (1 - factor)) / 10:g}%."
        if verdict.blocked:
            return [
                "Settling each blocking doubt above.",
                f"The bound itself stays within the target {spare}",
            ]
        return [f"The target stays met {spare}"]
    found = ["No mean strength is enough: the scatter is too large, or too poorly known."]
    if math.isfinite(factor):
        found = [
            f"{math.ceil(1000 * (factor - 1)) / 10:g}% more mean strength, "
            "at the same coefficient of variation, would meet the target."
        ]
    more_data = {"test": remedies.more_tests} | ({"recorded flight": remedies.more_flights} if flown else {})
    for what, more in more_data.items():
        if more:
            found.append(
                f"{counted(more, f'more {what}')} would meet it, if means and scatters stay as they are."
            )
        else:
            found.append(f"More {what}s alone would not meet it (up to {MOST_DATA} were tried).")
    if flown and remedies.more_of_both and not (remedies.more_tests and remedies.more_flights):
        found.append(f"{remedies.more_of_both} more of each, tests and flights, would meet it.")
    return found


def _records(comparison: Comparison) -> Table:
    fleet = comparison.fleet
    rows: list[list[Cell]] = [
        [
            record.flight.path.as_posix(),
            record.flight.unit,
            record.flight.samples,
            record.flight.duration,
            float(record.cycles.counts.sum()),
            float(record.cycles.ranges.max()),
            level,
            record.flight.channel,
            record.flight.time_name or "none",
        ]
        for record, level in zip(fleet.flights, fleet.populations[0].ranges.tolist(), strict=True)
    ]
    columns = ["file", "unit", "samples", "duration", "cycles", "largest load range"]
    columns.append(f"equivalent {comparison.loading.counting.rule.quantity}")
    units = [fleet.flights[0].flight.time_unit, None, comparison.load_unit, comparison.level_unit]
    return Table(
        "Recorded flights",
        [*columns, "channel", "time"],
        rows,
        "flights",
        {"cycles": ".1f"},
        units=dict(zip(columns[3:], units, strict=True)),
    )


def _situations(comparison: Comparison) -> list[Block]:
    fleet, levels = comparison.fleet, comparison.loading.mission.levels
    mixed = fleet.virtual_damage_shares()
    if fleet.virtual is None or mixed is None:
        return []
    names = [situation_name(levels, i) for i in range(situation_count(levels) + 1)] + [
        "cycles that span situations"
    ]
    times = [np.sum([c.flight.times for c in fleet.flights], axis=0), fleet.virtual.times.sum(axis=0)]
    recorded_time, virtual_time = ([*(time / time.sum()).tolist(), None] for time in times)
    columns = ["situation", "recorded time", "recorded damage", "virtual time", "virtual damage"]
    rows = list(
        zip(names, recorded_time, fleet.damage_shares.tolist(), virtual_time, mixed.tolist(), strict=True)
    )
    dropped = ""
    if comparison.dropped is not None:
        dropped = f" Counting each situation alone drops {percent(max(comparison.dropped, 0))}."
    return [
        f"Cycles that span situations do {percent(fleet.damage_shares[-1])} of the recorded damage.{dropped}",
        plots.situation_plot(names, fleet.damage_shares, mixed),
        Table("Shares of time and of damage", columns, rows, "situations", dict.fromkeys(columns[1:], "%")),
    ]


def _severity(comparison: Comparison) -> list[Block]:
    fleet, quantity = comparison.fleet, _quantity(comparison)
    note = (
        "Virtual flights add no evidence: the worse population decides, "
        "and the confidence rests on the recorded flights."
    )
    table = Table(
        f"Equivalent {quantity} at {number(comparison.reference_cycles)} cycles",
        ["population", "flights", "mean", "std", "cv"],
        [[p.name, p.ranges.size, p.mean, p.std, p.std / p.mean] for p in fleet.populations],
        formats={"cv": "%"},
        notes=[note] if fleet.virtual else [],
    )
    return [plots.severity_plot(fleet, quantity), table]


def _strength(comparison: Comparison) -> list[Block]:
    tested, strength, outside = comparison.tested, comparison.strength, comparison.damage_outside
    if outside is None:
        return [
            f"The strength is given as {strength.estimates['normal'].law} "
            f"from {counted(strength.tests, 'test')}, on {shape_in_words(strength._shape)}. "
            "The tested levels are not known, so extrapolation is not checked."
        ]
    life = comparison.whole_life
    whose = "life's" if life else "flights'"
    return [
        *([fit_facts(tested.fit)] if tested.fit else []),
        f"Of the {whose} damage, {percent(outside[0])} lies below the tested levels and "
        f"{percent(outside[1])} above them.",
        *([pooling_table(tested.pooling)] if tested.pooling else []),
        *fit_figures(tested, _quantity(comparison), Design(), (life or comparison.fleet).damage_by_level()),
    ]


def _tests(comparison: Comparison) -> list[Block]:
    if not comparison.tested.campaigns:
        return []
    return [tests_table(comparison.tested, comparison.loading.counting.rule.quantity, comparison.level_unit)]


def _abaque(result: FatigueVerdict) -> list[Block]:
    comparison, abaque = result._comparison, result._abaque
    assessment = comparison.assessment
    columns = ["unlimited tests" if math.isinf(count) else counted(count, "test") for count in abaque.tests]
    rows: list[list[Cell]] = [
        [cv, *(m if math.isfinite(m) else "none" for m in row)]
        for cv, row in zip(abaque.cvs.tolist(), abaque.required.T.tolist(), strict=True)
    ]
    note = (
        "m* is the mean strength over the reference load Fn = "
        f"{with_unit(assessment.reference_load, comparison.level_unit)}: the mean stress plus the standard "
        f"deviations of a {100 * comparison.target.severity:g}% normal fractile."
    )
    formats = {"strength cv": ".2%"} | dict.fromkeys(columns, ".3f")
    return [
        plots.abaque_plot(assessment, abaque, comparison.strength.tests),
        Table(
            "Required m*",
            ["strength cv", *columns],
            rows,
            "abaque",
            formats,
            [note],
            frozenset([abaque.own_column]),
        ),
    ]


def _laws(result: FatigueVerdict) -> Table:
    assessment = result._comparison.assessment
    roles = {id(case): "yes" for case in assessment.cases} | {id(assessment.deciding): "decides"}
    rows: list[list[Cell]] = [
        [c.evidence.law, c.evidence.population.name, c.pf, c.pf_upper, c.bound, roles.get(id(c), "no")]
        for c in result._cases
    ]
    return Table(
        "The same data under each law",
        [
            "law",
            "flights" if result._comparison.has_flights else "load",
            "pf",
            "upper bound",
            "bound",
            "in the verdict",
        ],
        rows,
        "laws",
        {"pf": "pf", "upper bound": "pf"},
        [
            "A few dozen values cannot tell these laws apart in the far tail, "
            "so the spread is an uncertainty of its own."
        ],
        frozenset(i for i, row in enumerate(rows) if row[-1] == "decides"),
    )
