"""A reliability result as JSON keys and as parts of a report."""

from collections.abc import Mapping
from typing import Any

from ssi._types import Array
from ssi.distributions.joint import Joint
from ssi.reliability.results import Probability, Reliability
from ssi_app.report.document import Block, Bullets, Cell, Facts, Section, Table, number, probability
from ssi_app.studies.reliability import plots

PROBABILITY_COLUMNS = ["pf", "95% from", "95% to", "beta"]
PROBABILITY_FORMATS = {**dict.fromkeys(PROBABILITY_COLUMNS[:3], "pf"), "beta": ".3f", "share of first failures": "%"}
FIRST = "A limit state fails first if it is the first to reach zero on the straight way from the median point to a failed sample."


def reliability_result(found: Reliability) -> dict[str, Any]:
    names = ("pf", "beta", "interval", "upper_bound", "method", "calls", "steps", "limit_states", "cases", "design_points", "importance")
    return {name: getattr(found, name) for name in names}


def stated(found: Probability) -> str:
    if found.upper_bound:
        return f"below {probability(found.pf)} (no failure was found)"
    if found.interval is None:
        return f"about {probability(found.pf)} ({found.method.upper()} approximation)"
    return f"{probability(found.pf)} (95% interval {probability(found.interval[0])} to {probability(found.interval[1])})"


def cells(found: Probability) -> list[Cell]:
    low, high = found.interval or (None, None)
    return [None if found.upper_bound else found.pf, low, high, None if found.upper_bound else found.beta]


def facts(found: Reliability) -> Facts:
    beta = ("above " if found.upper_bound else "") + number(found.beta)
    return Facts({"Reliability index beta": beta, "Estimated by": found.method, "Model calls": f"{found.calls:,}"})


def limit_states_table(found: Reliability, names: list[str] | None = None, *, name: str | None = "limit_states") -> Table:
    states = sorted(((n, found.limit_states[n]) for n in names or found.limit_states), key=lambda item: (item[1].upper_bound, -item[1].pf))
    rows = [[n, *cells(state), state.first_failure_share] for n, state in states]
    notes = ["Where pf is empty, no failure was found, and only the upper bound is known."] if any(s.upper_bound for _, s in states) else []
    return Table("Limit states", ["limit state", *PROBABILITY_COLUMNS, "share of first failures"], rows, name, PROBABILITY_FORMATS, notes)


def variables_table(joint: Joint) -> Table:
    rows: list[list[Cell]] = [[name, str(law), law.mean, law.std] for name, law in joint.laws.items()]
    notes = [f"{a} and {b} have a correlation of {value:g}." for (a, b), value in joint.correlation.items()]
    return Table("Variables", ["variable", "law", "mean", "std"], rows, "variables", notes=notes)


def design_points_blocks(found: Reliability, joint: Joint) -> list[Block]:
    if not found.design_points:
        return ["No design point was found."]
    nearest = found.design_points[0]
    listed: list[list[Cell]] = [
        [p.limit_state, p.beta, ", ".join(f"{n} = {number(p.values[n])}" for n in sorted(p.importance, key=lambda n, p=p: -p.importance[n])[:3]) + (" (on a kink)" if p.corner else "")]  # type: ignore[misc]
        for p in found.design_points[:20]
    ]
    names = sorted(joint.names, key=lambda name: -nearest.importance[name])
    rows: list[list[Cell]] = [[n, joint.laws[n].mean, nearest.values[n], nearest.standard[n], nearest.importance[n], nearest.omission[n]] for n in names]
    return [
        Table(f"The nearest of {len(found.design_points)} found", ["limit state", "beta", "where its leading variables lie"], listed),
        Table(
            f"The design point of {nearest.limit_state}",
            ["variable", "mean", "at the point", "standard score", "importance", "omission factor"],
            rows,
            "design_point",
            {"importance": "%", "standard score": ".2f", "omission factor": ".3f"},
            ["Fixing a variable at its mean multiplies beta by its omission factor."],
        ),
    ]


def engine_sections(found: Reliability, joint: Joint, margins: Mapping[str, Array]) -> list[Section]:
    """How the number was reached, and what drives it."""
    method: list[Block] = [Bullets(found.steps), *([plots.convergence_plot(found.convergence)] if len(found.convergence) > 1 else [])]
    sections = [Section("Method and convergence", method)]
    if margins:
        worst = sorted(margins, key=lambda name: -found.limit_states[name].pf if name in found.limit_states else 0)[:3]
        caption = f"The most critical limit states over {len(margins[worst[0]]):,} plain samples. Failure lies left of the red line."
        sections.append(Section("Distribution of the limit state", [plots.histograms_plot({n: margins[n] for n in worst}, caption)]))
    if found.importance:
        source = "the design points" if found.interval is None else "the failed samples"
        figure = plots.shares_plot({"": found.importance}, "importance", f"What drives failure, from {source}.")
        sections.append(Section("Importance factors", [figure]))
    return [*sections, Section("Design points", design_points_blocks(found, joint))]
