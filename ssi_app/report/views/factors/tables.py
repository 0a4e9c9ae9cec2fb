"""The catalogue, and the table of K1 for every load and material."""

from collections.abc import Sequence

from factors.catalogue import Catalogue, Scatter
from factors.table import FactorTable
from ssi_app.report.document import Block, Cell, Table, counted, number, probability
from ssi_app.report.views.factors.part import NO_FACTOR, Part, assumptions, or_no_factor


def catalogue_part(catalogue: Catalogue) -> Part:
    columns = ["kind", "name", "cv", "cv_low", "law", "description", "source"]
    rows = [[entry[column] for column in columns] for entry in catalogue._columns()]
    if any(classes := [entry["material_class"] for entry in catalogue._columns()]):
        columns.append("class")
        rows = [[*row, material_class] for row, material_class in zip(rows, classes, strict=True)]
    note = "Where the source gives a range, cv is its upper end and cv_low its lower."
    table = Table("Scatter catalogue", columns, rows, "catalogue", notes=[note])
    return Part(
        "Catalogue", f"{counted(len(rows), 'entry', 'entries')}.", [table], warnings=catalogue.warnings
    )


def table_part(result: FactorTable) -> Part:
    factor, basis = result.factor, result.basis
    cells = {(row.load, row.material): row.pf if factor else row.k1 for row in result.rows}
    materials = list(dict.fromkeys(row.material for row in result.rows))
    columns = _by_scatter(list(dict.fromkeys(row.load for row in result.rows)))
    loads = [group[0] for group in columns.values()]
    grid = [[cells[load, material] for load in loads] for material in materials]

    notes = assumptions(basis, None if factor else result.target)
    if None in cells.values():
        notes.append(
            f'"{NO_FACTOR}": the strength scatters so much that no finite factor is enough under this law.'
        )
    legend = "; ".join(f"{cv}: {', '.join(load.name for load in group)}" for cv, group in columns.items())
    title = f"The pf that a factor of {factor:g} buys" if factor else "K1: allowable over limit load"
    lines: list[list[Cell]] = [
        [material.name, material.cv, *map(or_no_factor, line)]
        for material, line in zip(materials, grid, strict=True)
    ]
    matrix = Table(
        title,
        ["material", "cv", *columns],
        lines,
        "factors",
        {"cv": ".1%"} | dict.fromkeys(columns, "pf" if factor else ".2f"),
        [f"Columns are the load's cv. {legend}.", *notes],
    )
    records = result._columns()
    rows = [list(map(or_no_factor, record.values())) for record in records]
    listed = Table(title, list(records[0]), rows, "factors_list", {"pf": "pf"}, notes)

    def figures() -> Sequence[Block]:
        from ssi_app.report.views.factors.plots import factor_curves, heat_map

        names = [f"{material.name} ({100 * material.cv:.3g}%)" for material in materials]
        shades = heat_map(names, list(columns), grid, is_pf=bool(factor))
        # A whole law has a scatter of its own, so there is no curve against it.
        return [shades] if "(" in basis.strength.law else [shades, factor_curves(basis, loads, result.target)]

    values = [value for value in cells.values() if value is not None]
    ends = map(probability if factor else number, (min(values), max(values))) if values else [NO_FACTOR]
    headline = f"{title}: {' to '.join(dict.fromkeys(ends))}."
    return Part("Central factors", headline, [matrix], notes, None, result.warnings, [listed], figures)


def _by_scatter(loads: Sequence[Scatter]) -> dict[str, list[Scatter]]:
    """Loads of one scatter share a column."""
    columns: dict[str, list[Scatter]] = {}
    for load in sorted(loads, key=lambda load: load.cv):
        title = f"{100 * load.cv:.4g}% {load.law or ''}".strip()
        columns.setdefault(title, []).append(load)
    return columns
