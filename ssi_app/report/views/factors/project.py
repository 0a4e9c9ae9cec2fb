"""The project's factors beside a standard, and the system's reliability budget."""

from collections.abc import Sequence
from dataclasses import astuple

from factors.budget import SystemBudget
from factors.project import ProjectFactors, ProjectTable
from factors.system import SystemReliability
from ssi_app.report.document import Cell, Table, counted, probability
from ssi_app.report.views.factors.part import Part, assumptions, or_no_factor
from ssi_app.report.views.verdict import outcome

_PUBLISHED = "Table 2.3.1 of Esnault and Klein (qualification model without yield, K_Q 1.4 and 1.25)"
_SERIES = "Items fail independently, and any one fails the system."
_COLUMNS = {
    "class": "material_class",
    "mode": "mode",
    "cv": "strength_cv",
    "K1": "k1",
    "K_test": "k_test",
    "K_add": "k_add",
    "on limit loads": "limit",
    "ref. limit": "reference_limit",
    "diff. limit": "difference_limit",
    "on qual. loads": "qualification",
    "ref. qual.": "reference_qualification",
    "diff. qual.": "difference_qualification",
}


def project_part(result: ProjectFactors) -> Part:
    notes = [
        *_project_notes(result.standard, f", with {result.testing} testing"),
        f"The reference is {result.reference or _PUBLISHED}. The difference is ours less the reference.",
    ]
    headline = _proves(result.standard)
    if result.to_prove and result.confidence:
        goal = f"a reliability of {100 * result.to_prove:.6g}% at {100 * result.confidence:g}% confidence"
        headline = f"K_Q {result.standard.k_q:.3g} proves {goal}."
        notes.append(f"K_Q is chosen so that a passed test shows {goal}.")
    reduced_note = (
        "Under the assumptions of the table for standard scatter. The reduced scatter must be shown by tests."
    )
    tables = [
        _factors(result.standard, list(_COLUMNS), notes),
        _factors(result.reduced, list(_COLUMNS), [reduced_note]),
        _proof([result.standard, result.reduced]),
    ]
    return Part("Project factors", headline, tables, notes, warnings=result.warnings)


def project_table_part(table: ProjectTable) -> Part:
    notes = _project_notes(table, "")
    columns = [title for title in _COLUMNS if not title.startswith(("ref.", "diff."))]
    return Part("Project factors", _proves(table), [_factors(table, columns, notes), _proof([table])], notes)


def _project_notes(table: ProjectTable, testing: str) -> list[str]:
    return [
        *assumptions(table.basis, table.target),
        f"Philosophy: {table.philosophy}{testing}; "
        f"a test risk of {100 * table.risk:g}% is shared over {counted(table.items, 'item')}.",
        "On limit loads the factor is K_Q × K_test × K_add, the larger of K1 and what the test needs. "
        "K1 is the largest over the project's loads.",
    ]


def _proves(table: ProjectTable) -> str:
    return (
        f"K_Q {table.k_q:.3g} proves a reliability of {table.proven:.0%} at 50% confidence, "
        f"or {table.proven_at_95:.0%} with each item at its 95% bound."
    )


def _factors(table: ProjectTable, columns: Sequence[str], notes: Sequence[str]) -> Table:
    rows = []
    for row in table.rows:
        cells = vars(row) | {
            name: or_no_factor(getattr(row, name)) for name in ("k1", "limit", "qualification")
        }
        rows.append([cells[_COLUMNS[title]] for title in columns])
    formats = {title: "+.2f" if title.startswith("diff") else ".2f" for title in columns} | {"cv": ".1%"}
    title = f"Factors of safety: {table.scatter} scatter, K_Q = {table.k_q:.3g}"
    return Table(title, columns, rows, f"project_{table.scatter}", formats, notes)


def _proof(tables: Sequence[ProjectTable]) -> Table:
    readings = ["median strength at the test load", "each item at its 95% bound"]
    return Table(
        "What the qualification test proves",
        ["scatter", "K_Q", *readings],
        [[table.scatter, table.k_q, table.proven, table.proven_at_95] for table in tables],
        "qualification",
        dict.fromkeys(readings, ".1%"),
        [
            "The series reliability of all items under two readings of one passed test. "
            "The first is the hopeful one."
        ],
    )


def budget_part(budget: SystemBudget) -> Part:
    headline = (
        f"A reliability of {budget.target:.10g} over {counted(budget.items, 'item')} allows "
        f"{'it' if budget.items == 1 else 'each'} a pf of {probability(budget.allocated_pf)}."
    )
    if not budget.rows:
        table = Table(
            "Allocation",
            ["reliability", "items", "pf of each"],
            [[budget.target, budget.items, budget.allocated_pf]],
            "system",
            {"reliability": ".10g", "pf of each": "pf"},
            [_SERIES],
        )
        return Part("System budget", headline, [table], [_SERIES])
    title, columns = "Items", ["item", "load", "material", "count", "factor needed"]
    if budget.pf is not None:
        title, columns = "Items, largest contribution first", [*columns, "pf", "share"]
        finding = f"The system's pf is {probability(budget.pf)}, and the target is {outcome(budget.verdict)}."
        headline = f"{finding} {headline}"
    rows = [list(map(or_no_factor, astuple(row)[: len(columns)])) for row in budget.rows]
    notes = [_SERIES, *assumptions(budget.basis, budget.allocated_pf)]
    table = Table(title, columns, rows, "system", {"factor needed": ".2f", "pf": "pf", "share": "%"}, notes)
    return Part("System budget", headline, [table], notes, budget.verdict, budget.warnings)


def system_part(system: SystemReliability) -> Part:
    rows: list[list[Cell]] = [
        [one.items.name, one.items.load.name, one.items.material.name, one.items.count, one.pf, one.share]
        for one in system.contributions
    ]
    table = Table(
        "Items, largest contribution first",
        ["item", "load", "material", "count", "pf", "share"],
        rows,
        "system",
        {"pf": "pf", "share": "%"},
        [_SERIES],
    )
    return Part("System reliability", f"The system's pf is {probability(system.pf)}.", [table], [_SERIES])
