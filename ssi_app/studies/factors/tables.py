"""The catalogue, and the table of K1 for every load and material."""

from collections.abc import Sequence
from functools import cache
from typing import cast

import numpy as np

from factors.catalogue import KINDS, Scatter
from factors.central import Basis
from ssi_app.report.document import Block, Cell, Table, number, probability
from ssi_app.studies.factors.common import NO_FACTOR, Part, Setting, assumptions
from ssi_app.studies.factors.keys import TableKeys


def catalogue_part(_: None, setting: Setting) -> Part:
    entries = [(kind, entry) for kind in KINDS for entry in setting.catalogue.entries(kind).values()]
    rows: list[list[Cell]] = [
        [kind, e.name, e.cv, e.cv_low, e.law, e.description, e.source] for kind, e in entries
    ]
    note = "Where the source gives a range, cv is its upper end and cv_low its lower."
    table = Table(
        "Scatter catalogue",
        ["kind", "name", "cv", "cv_low", "law", "description", "source"],
        rows,
        "catalogue",
        notes=[note],
    )
    return Part(
        "Catalogue",
        f"{len(rows)} entries.",
        {"entries": [{"kind": kind, **vars(entry)} for kind, entry in entries]},
        [table],
    )


def table_part(keys: TableKeys, setting: Setting) -> Part:
    basis, pf = setting.basis(Basis()), setting.pf
    loads = setting.entries("load", keys.loads, keys.load_cv) or list(setting.catalogue.loads.values())
    materials = setting.entries("material", keys.materials, keys.strength_cv) or list(
        setting.catalogue.materials.values()
    )

    @cache
    def solved(
        load: tuple[float, str | None], strength: tuple[float, str | None]
    ) -> tuple[float | None, float | None]:
        pair = basis.pair(Scatter("load", *load), Scatter("strength", *strength))
        return pair.factor(pf), float(
            pair.pf(np.array([keys.factor]))[0]
        ) if keys.factor and pair.allowable > 0 else None

    def cell(load: Scatter, material: Scatter) -> tuple[float | None, float | None]:
        return solved((load.cv, load.law), (material.cv, material.law))

    rows = []
    for done, load in enumerate(loads, 1):
        for material in materials:
            k1, bought = cell(load, material)
            rows.append(
                {
                    "load": load.name,
                    "material": material.name,
                    "load_cv": load.cv,
                    "strength_cv": material.cv,
                    "k1": k1,
                }
                | ({"pf": bought} if keys.factor else {})
            )
        setting.context.progress("Computing factors", done, len(loads))

    # Loads of one scatter have one column.
    columns: dict[str, list[Scatter]] = {}
    for load in sorted(loads, key=lambda load: load.cv):
        columns.setdefault(f"{100 * load.cv:.4g}%" + (f" {load.law}" if load.law else ""), []).append(load)
    grid = [
        [cell(group[0], material)[bool(keys.factor)] for group in columns.values()] for material in materials
    ]
    notes = assumptions(basis, None if keys.factor else pf)
    if any(value is None for line in grid for value in line):
        notes.append(
            f'"{NO_FACTOR}": the strength scatters so much that no finite factor is enough under this law.'
        )
    legend = (
        "Columns are the load's cv. "
        + "; ".join(f"{title}: {', '.join(load.name for load in group)}" for title, group in columns.items())
        + "."
    )
    title = (
        f"The pf that a factor of {keys.factor:g} buys" if keys.factor else "K1: allowable over limit load"
    )
    lines: list[list[Cell]] = [
        [m.name, m.cv, *(NO_FACTOR if v is None else v for v in line)]
        for m, line in zip(materials, grid, strict=True)
    ]
    matrix = Table(
        title,
        ["material", "cv", *columns],
        lines,
        "factors",
        {"cv": ".1%"} | dict.fromkeys(columns, "pf" if keys.factor else ".2f"),
        [legend, *notes],
    )
    listed = Table(
        title,
        list(rows[0]),
        [[NO_FACTOR if v is None else cast(Cell, v) for v in row.values()] for row in rows],
        "factors_list",
        {"pf": "pf"},
        notes,
    )
    values = [value for line in grid for value in line if value is not None]
    show = probability if keys.factor else number
    span = " to ".join(dict.fromkeys(show(x) for x in (min(values), max(values)))) if values else NO_FACTOR

    def figures() -> Sequence[Block]:
        from ssi_app.studies.factors.plots import factor_curves, heat_map

        names = [f"{m.name} ({100 * m.cv:.3g}%)" for m in materials]
        return [
            heat_map(names, list(columns), grid, is_pf=bool(keys.factor)),
            *(
                []
                if "(" in basis.strength.law
                else [factor_curves(basis, [g[0] for g in columns.values()], pf)]
            ),
        ]

    return Part(
        "Central factors",
        f"{title}: {span}.",
        {"rows": rows, "assumptions": notes},
        [matrix],
        details=[listed],
        figures=figures,
    )
