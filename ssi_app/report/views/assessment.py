"""The view of a failure probability: the system, its parts, and how the number was reached."""

from dataclasses import replace

from ssi.reliability.assessment import Assessment
from ssi.reliability.results import LoadCase
from ssi_app.report.document import Block, Cell, Report, Section, Table, number, probability
from ssi_app.report.views.model import confirmation_line, model_sections
from ssi_app.report.views.reliability import sections
from ssi_app.report.views.reliability.plots import probabilities_plot
from ssi_app.report.views.verdict import outcome, rests_on


def report(result: Assessment) -> Report:
    inputs = [sections.variables_table(result._joint), sections.formulas_table(result._formulas)]
    parts = [
        rests_on(result.verdict),
        Section("Probabilities", _probabilities(result)),
        *sections.engine_sections(result, result._joint, result._margins),
        *model_sections(result._model),
        Section("Inputs", inputs),
    ]
    assumptions = ["The system fails when any limit state is zero or below."]
    if len(result.limit_states) > 1:
        assumptions.append(sections.FIRST)
    assumptions.append("The laws are taken as exact, far into their tails.")
    if result.surrogate and result._model.sobol is None:
        assumptions.append("There are no Sobol indices: they need independent variables.")
    return Report(
        "Reliability",
        _headline(result),
        result.verdict,
        _summary(result),
        parts,
        result.warnings,
        assumptions,
    )


def _headline(result: Assessment) -> str:
    verdict, figures = result.verdict, f"The failure probability is {sections.stated(result)}."
    if verdict.target is None:
        return figures
    word = outcome(verdict)
    if not verdict.holds and (result.pf <= verdict.target or result.upper_bound):
        word = "not shown to be met"
    return f"Target of {number(verdict.target)} {word}. {figures}"


def _summary(result: Assessment) -> list[Block]:
    summary: list[Block] = [sections.facts(result)]
    if ends := result.surrogate_pf_range:
        text = (
            f"By the surrogate's error alone, pf lies from {probability(ends[0])} to {probability(ends[1])}"
        )
        summary.append(f"{text}; the interval above includes that." if result.interval else f"{text}.")
    summary += confirmation_line(result._model)
    if result.cases:
        summary += _load_cases(result)
    elif len(result.limit_states) > 1 or result._safety_margins:
        summary.append(sections.limit_states_table(result, result._safety_margins))
    if result._variants:
        variants = {"as given": result, **result._variants}
        summary.append(sections.side_by_side("Variants", "variant", "variants", variants))
    if result._methods:
        methods = {result._asked_method: result, **result._methods}
        summary.append(sections.side_by_side("Methods side by side", "method", "methods", methods))
    return summary


def _probabilities(result: Assessment) -> list[Block]:
    if len(result.limit_states) < 2 or not result.pf:
        return []
    figure = probabilities_plot(result.limit_states, result.verdict.target)
    if not result.cases:
        return [figure]
    return [figure, sections.limit_states_table(result, result._safety_margins, shown_rows=20)]


def _load_cases(result: Assessment) -> list[Table]:
    cases = result.cases
    worst = max(cases, key=lambda name: (not cases[name].upper_bound, cases[name].pf))
    rows: list[list[Cell]] = [
        [name, *sections.cells(case), _usual_first(case)] for name, case in cases.items()
    ]
    by_case = Table(
        "Load cases",
        ["case", *sections.PROBABILITY_COLUMNS, "most often first"],
        rows,
        "cases",
        sections.PROBABILITY_FORMATS,
        flagged=frozenset([list(cases).index(worst)]),
    )
    members = {
        name: replace(result.limit_states[name], first_failure_share=share)
        for name, share in cases[worst].first_failure_shares.items()
    }
    within = sections.limit_states_table(replace(result, limit_states=members), result._safety_margins)
    return [by_case, replace(within, title=f"The worst load case, {worst}", name="worst_case")]


def _usual_first(case: LoadCase) -> str | None:
    if case.upper_bound or not case.pf:
        return None
    return max(case.first_failure_shares, key=lambda name: case.first_failure_shares[name] or 0)
