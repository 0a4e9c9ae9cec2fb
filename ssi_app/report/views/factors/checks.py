"""The non-linear bias and partial factors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from factors.nonlinear import Bias
from ssi_app.report.document import Block, Cell, Table, number, probability
from ssi_app.report.views.factors.part import Part, assumptions, or_no_factor
from ssi_app.report.views.verdict import outcome

if TYPE_CHECKING:
    from factors.partial import Calibration


def nonlinear_part(bias: Bias) -> Part:
    # Each law has a mean of one, so its standard deviation is its cv.
    notes = [
        *assumptions(bias.pair.basis, bias.target),
        f"Load cv {bias.pair.load.std:g}, strength cv {bias.pair.strength.std:g}. "
        "A factor is the allowable over the stress at limit load.",
    ]
    table = Table(
        "Non-linear bias",
        ["standard factor", "pf if linear", "true pf", "restoring factor"],
        [[bias.factor, bias.linear_pf, bias.pf, or_no_factor(bias.restoring_factor)]],
        "nonlinear",
        dict.fromkeys(("pf if linear", "true pf"), "pf"),
        notes,
    )
    remedy = "no factor reaches the target"
    if bias.restoring_factor:
        remedy = f"a factor of {number(bias.restoring_factor)} gives the target"
    headline = f"Under a factor of {number(bias.factor)} the true pf is {probability(bias.pf)}; {remedy}."

    def figures() -> Sequence[Block]:
        from ssi_app.report.views.factors.plots import curve_plot

        return [curve_plot(bias)]

    return Part("Non-linear bias", headline, [table], notes, warnings=bias.warnings, figures=figures)


def partial_part(result: Calibration) -> Part:
    notes = [
        f"Target: a failure probability of {result.target:g} in every design case, "
        f"for {result.limit_state or 'the limit state'}.",
        f"Size {result.design} so that the limit state is zero, "
        "with each load times its factor and each resistance over its factor.",
    ]
    factors: list[list[Cell]] = [
        [f.variable, f.role, "mean" if f.fractile is None else f"{100 * f.fractile:g}% fractile", f.factor]
        for f in result.factors
    ]
    checks: list[list[Cell]] = []
    for case in result.cases:
        check = case.reliability
        checks.append([case.name, case.design, check.pf, *(check.interval or (None, None)), check.beta])
    rule = (
        "The factors aim at the target itself, so a case passes if its interval reaches down to the target "
        f"and ends at {probability(result.verdict.target)} or below."
    )
    tables = [
        Table(
            "Partial factors",
            ["variable", "role", "applies to", "factor"],
            factors,
            "partial_factors",
            {"factor": ".3f"},
            notes,
        ),
        Table(
            "Check by simulation",
            ["case", f"design {result.design}", "pf", "95% from", "95% to", "beta"],
            checks,
            "partial_checks",
            dict.fromkeys(("pf", "95% from", "95% to"), "pf"),
            [notes[0], rule],
        ),
    ]
    worst = max(case.reliability.pf for case in result.cases)
    headline = (
        f"With these factors the worst design case has a simulated pf of {probability(worst)}. "
        f"Target {outcome(result.verdict)}."
    )
    return Part("Partial factors", headline, tables, notes, result.verdict, result.warnings)
