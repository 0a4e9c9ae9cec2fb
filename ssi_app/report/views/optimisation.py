"""The view of an optimisation: before and after, and what holds the optimum where it is."""

from matplotlib.figure import Figure as Canvas

from ssi.optimization.optimisation import Optimisation
from ssi.optimization.optimum import Evaluated
from ssi_app.report.document import Block, Bullets, Cell, Facts, Report, Section, Table, number, probability
from ssi_app.report.plotting import BLUE, GREEN, GREY, ORANGE, label, log_axes, panels, plot
from ssi_app.report.views.model import confirmation_line, model_sections
from ssi_app.report.views.reliability import sections
from ssi_app.report.views.reliability.plots import shares_plot
from ssi_app.report.views.verdict import outcome

_DETERMINISTIC = "deterministic optimum"
_MARKERS = {"initial": ("s", GREY, 6), _DETERMINISTIC: ("D", ORANGE, 6)}


def report(result: Optimisation) -> Report:
    summary: list[Block] = [
        _designs_table(result),
        Facts({"Active constraints": ", ".join(result.active) or "none"}),
        sections.limit_states_table(result.reliability, {}),
        *confirmation_line(result._model),
    ]
    if result._methods and result._initial:
        methods = {"auto": result._initial.reliability, **result._methods}
        summary.append(
            sections.side_by_side("The initial design by several methods", "method", "methods", methods)
        )
    objective = {"minimize": result._objective_text} if result._objective_text else {}
    inputs = [
        sections.variables_table(result._joint),
        sections.formulas_table({**objective, **result._formulas}),
    ]
    parts = [
        Section("Search and verification", [Bullets(result.steps)]),
        Section("Objective against target", _curve(result)),
        Section("Importance factors", _importance(result)),
        *model_sections(result._model),
        Section("Inputs", inputs),
    ]
    return Report(
        "Optimisation",
        _headline(result),
        result.verdict,
        summary,
        parts,
        result.warnings,
        _assumptions(result),
    )


def _headline(result: Optimisation) -> str:
    target = number(result.verdict.target)
    if not result.feasible:
        broken = [name for name, room in result.constraints.items() if room < 0 and name in result.active]
        return (
            "No feasible design was found among those searched. The closest has a pf of "
            f"{probability(result._governing_pf(result))}, against {target}."
        ) + "".join(f' It breaks the constraint "{name}".' for name in broken)
    start = f", from {number(result._initial.objective, 5)} at the start" if result._initial else ""
    scope = "the system" if result._scope == "system" else "each limit state"
    return (
        f"Target {outcome(result.verdict)}: the objective is {number(result.objective, 5)}{start}, "
        f"with a pf of at most {target} for {scope}."
    )


def _assumptions(result: Optimisation) -> list[str]:
    assumptions = [
        "The objective and the ordinary constraints are taken with every variable at its mean.",
        "A design is accepted when the upper end of its verified pf's 95% interval meets the target, "
        "so it lies about 2.5% inside it, and further by a surrogate's error.",
        "The decoupled search is local, and DIRECT covers the box only as finely as its evaluations allow.",
        "The table of variables is for the last design.",
    ]
    if result._model.screening or result.surrogate:
        start = "the initial design" if result._initial else "the middle of the bounds"
        assumptions.append(f"Screening, output moments and Sobol indices are for {start}.")
    return assumptions


def _designs(result: Optimisation) -> dict[str, Evaluated]:
    last = "optimum" if result.feasible else "closest"
    designs = {"initial": result._initial, _DETERMINISTIC: result._deterministic, last: result}
    return {name: design for name, design in designs.items() if design}


def _designs_table(result: Optimisation) -> Table:
    designs = _designs(result)
    rows: list[list[Cell]] = [
        [name, *(column.design[name] for column in designs.values()), *bounds]
        for name, bounds in result._bounds.items()
    ]
    rows.append(["objective", *(column.objective for column in designs.values()), None, None])
    rows.append(["system pf", *map(_system_pf, designs.values()), None, None])
    notes = []
    if result._deterministic:
        notes.append("The deterministic optimum has every variable at its mean, and no margin.")
    title = "Before and after" if result._initial else "The design"
    return Table(title, ["", *designs, "lower", "upper"], rows, "design", notes=notes)


def _system_pf(design: Evaluated) -> Cell:
    system = design.reliability
    return f"below {probability(system.pf)}" if system.upper_bound else system.pf


def _importance(result: Optimisation) -> list[Block]:
    shares = {
        name: design.reliability.importance
        for name, design in _designs(result).items()
        if name != _DETERMINISTIC and design.reliability.importance
    }
    if not shares:
        return []
    return [shares_plot(shares, "importance", "What drives failure, from the failed samples.")]


def _curve(result: Optimisation) -> list[Block]:
    if len(result._curve) < 2 and result._initial is None:
        return []
    rows: list[list[Cell]] = [[pf, "none found" if cost is None else cost] for pf, cost in result._curve]
    formats = {"target pf": "pf", "objective": ".5g"}
    table = Table("Objective against target", ["target pf", "objective"], rows, "curve", formats)
    if all(cost is None for _, cost in result._curve):
        return [table]
    return [curve_plot(result), table]


@plot
def curve_plot(result: Optimisation) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=3.1)
    reached = [(pf, cost) for pf, cost in result._curve if cost is not None]
    axes.plot(*zip(*reached, strict=True), "o-", color=BLUE, label="least for each target")
    for name, design in _designs(result).items():
        pf, (marker, colour, size) = result._governing_pf(design), _MARKERS.get(name, ("*", GREEN, 13))
        # A far safer design would squeeze the curve into a corner.
        if not design.reliability.upper_bound and pf > 1e-4 * result._curve[0][0]:
            axes.plot(pf, design.objective, marker, color=colour, ms=size, label=name)
    objective = result._objective_text or ""
    axes.set(
        xlabel="failure probability", ylabel=label(objective) if 0 < len(objective) <= 30 else "objective"
    )
    axes.legend()
    log_axes(axes, "x")
    return canvas, "What reliability costs."
