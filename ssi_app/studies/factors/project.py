"""The project's factors beside a standard, and the system's reliability budget."""

from functools import cache
from typing import Any

from factors.catalogue import Scatter, key
from factors.project import (
    SCATTERS,
    ProjectTable,
    Standard,
    material_classes,
    project_table,
    read_standard,
    with_reduced_scatter,
)
from factors.system import allocate, part_count, system_reliability
from factors.testing import qualification_factor
from ssi.errors import InputError
from ssi_app.report.document import Cell, Table, probability
from ssi_app.studies.factors.common import NO_FACTOR, Part, Setting, assumptions
from ssi_app.studies.factors.keys import ProjectKeys, SystemKeys

# The qualification factors of Esnault and Klein's example.
_K_Q = {"standard": 1.4, "reduced": 1.25}


def project_part(keys: ProjectKeys, setting: Setting) -> Part:
    if keys.proven and (keys.k_q or keys.k_q_reduced):
        raise InputError("give K_Q or the reliability that it must prove, not both.")
    basis = setting.basis()
    parts = part_count(setting.sheet(keys.parts, keys), testing=keys.testing, catalogue=setting.catalogue)
    classes = material_classes(setting.sheet(keys.classes, keys), setting.catalogue)
    standard = read_standard(setting.sheet(keys.standard, keys))
    source = (
        keys.standard
        or "Table 2.3.1 of Esnault and Klein (qualification model without yield, K_Q 1.4 and 1.25)"
    )
    found = []
    for scatter, given in zip(SCATTERS, (keys.k_q, keys.k_q_reduced), strict=True):
        own = with_reduced_scatter(parts, classes) if scatter == "reduced" else parts
        k_q = qualification_factor(own, keys.proven, basis=basis) if keys.proven else given or _K_Q[scatter]
        if k_q is None:
            raise InputError(
                f"no qualification factor proves a reliability of {keys.proven:g} with {scatter} scatter."
            )
        options: dict[str, Any] = {
            "pf": setting.pf,
            "philosophy": keys.philosophy,
            "risk": keys.risk,
            "items": keys.items,
        }
        found.append(project_table(parts, k_q, scatter=scatter, classes=classes, basis=basis, **options))
    notes = [
        *assumptions(basis, setting.pf),
        f"Philosophy: {keys.philosophy}, with {keys.testing} testing; "
        f"a test risk of {100 * found[0].risk:g}% is shared over {found[0].items} items.",
        "On limit loads the factor is K_Q × K_test × K_add, the larger of K1 and what the test needs. "
        "K1 is the largest over the project's loads.",
        f"The reference is {source}. The difference is ours less the reference.",
    ]
    proof = Table(
        "What the qualification test proves",
        ["scatter", "K_Q", "median strength at the test load", "each item at its 95% bound"],
        [[one.scatter, one.k_q, one.proven, one.proven_at_95] for one in found],
        "qualification",
        dict.fromkeys(("median strength at the test load", "each item at its 95% bound"), ".1%"),
        [
            "The series reliability of all items under two readings of one passed test. "
            "The first is the hopeful one."
        ],
    )
    compared = {one.scatter: _compared(one, standard) for one in found}
    known = {(key(one.name), one.mode) for one in classes}
    strays = [
        f'The standard\'s "{name}", {mode}, matches no class here, and is not compared.'
        for name, mode, _ in standard
        if keys.standard and (name, mode) not in known
    ]
    result = {one.scatter: {**vars(one), "rows": compared[one.scatter]} for one in found}
    tables = [_project_table(one, compared[one.scatter], notes) for one in found]
    headline = (
        f"K_Q {found[0].k_q:.3g} proves a reliability of {found[0].proven:.0%}, "
        f"or {found[0].proven_at_95:.0%} with each item at its 95% bound."
    )
    return Part(
        "Project factors", headline, {**result, "assumptions": notes}, [*tables, proof], warnings=strays
    )


def _compared(table: ProjectTable, standard: Standard) -> list[dict[str, Any]]:
    rows = []
    for row in table.rows:
        entry = dict(vars(row))
        references = standard.get((key(row.material_class), row.mode, table.scatter), (None, None))
        for name, reference in zip(("limit", "qualification"), references, strict=True):
            entry |= {
                f"reference_{name}": reference,
                f"difference_{name}": entry[name] - reference if entry[name] and reference else None,
            }
        rows.append(entry)
    return rows


def _project_table(table: ProjectTable, rows: list[dict[str, Any]], notes: list[str]) -> Table:
    columns = {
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
    formats = {title: "+.2f" if title.startswith("diff") else ".2f" for title in columns} | {"cv": ".1%"}
    lines = [
        [
            row[name] or NO_FACTOR if name in ("k1", "limit", "qualification") else row[name]
            for name in columns.values()
        ]
        for row in rows
    ]
    title = f"Factors of safety: {table.scatter} scatter, K_Q = {table.k_q:.3g}"
    return Table(
        title,
        list(columns),
        lines,
        f"project_{table.scatter}",
        formats,
        notes
        if table.scatter == "standard"
        else [
            "Under the assumptions of the table for standard scatter. "
            "The reduced scatter must be shown by tests."
        ],
    )


def system_part(keys: SystemKeys, setting: Setting) -> Part:
    if keys.items and (keys.parts or keys.factor):
        raise InputError("give a number of items, or a part count with its factor, not both.")
    parts = (
        []
        if keys.items
        else part_count(setting.sheet(keys.parts, keys), testing=keys.testing, catalogue=setting.catalogue)
    )
    count, basis = keys.items or sum(items.count for items in parts), setting.basis()
    allocated = allocate(keys.target, count)
    result: dict[str, Any] = {"target": keys.target, "items": count, "allocated_pf": allocated}
    headline = (
        f"A reliability of {keys.target:.10g} over {count} items allows each a pf of "
        f"{probability(allocated)}."
    )
    notes = [
        "Items fail independently, and any one fails the system.",
        *([] if keys.items else assumptions(basis, allocated)),
    ]
    if keys.items:
        return Part(
            "System budget",
            headline,
            result,
            [
                Table(
                    "Allocation",
                    ["reliability", "items", "pf of each"],
                    [[keys.target, count, allocated]],
                    "system",
                    {"reliability": ".10g", "pf of each": "pf"},
                    notes,
                )
            ],
        )

    @cache
    def needed(load: Scatter, material: Scatter) -> float | None:
        return basis.pair(load, material).factor(allocated)

    assessed = keys.factor or any(items.factor or items.pf is not None for items in parts)
    system = system_reliability(parts, factor=keys.factor, basis=basis) if assessed else None
    ranked = (
        [(c.items, c.pf, c.share) for c in system.contributions]
        if system
        else [(items, None, None) for items in parts]
    )
    columns = ["item", "load", "material", "count", "factor needed", "pf", "share"]
    rows: list[list[Cell]] = [
        [i.name, i.load.name, i.material.name, i.count, needed(i.load, i.material), pf, share]
        for i, pf, share in ranked
    ]
    result["rows"] = [
        {column.replace(" ", "_"): value for column, value in zip(columns, row, strict=True)} for row in rows
    ]
    met = None
    if system:
        met = system.reliability >= keys.target
        result |= {"reliability": system.reliability, "pf": system.pf, "verdict": "met" if met else "not met"}
        headline = (
            f"The system's pf is {probability(system.pf)}, so the target is {'met' if met else 'not met'}. "
            f"{headline}"
        )
    shown = [[*row[:4], row[4] or NO_FACTOR, *row[5 : 7 if system else 5]] for row in rows]
    formats = {"factor needed": ".2f", "pf": "pf", "share": "%"}
    table = Table(
        "Items, largest contribution first" if system else "Items",
        columns[: len(shown[0])],
        shown,
        "system",
        formats,
        notes,
    )
    return Part("System budget", headline, result, [table], met)
