"""A standard's factors, and what they buy."""

from collections.abc import Collection, Sequence
from dataclasses import astuple

from factors.bought import HEAVIER, NO_VALUE, SHORT, Bought, StandardTable
from factors.catalogue import key
from factors.standard import Standard
from ssi_app.report.document import Block, Cell, Table, counted
from ssi_app.report.views.factors.part import NO_FACTOR, Part, assumptions

_LISTED = [
    *("material", "mode", "class", "strength cv", "load", "load cv"),
    *("KQ", "fos", "factor", "pf", "K1", "factor / K1", "finding"),
]


def standard_notes(standard: Standard, loads: Collection[str]) -> list[str]:
    """Its edition and chain, and its rules for those of the `loads` that have any."""
    limit = " × ".join(["limit load", *map(str.upper, standard.design_limit)])
    design = " × ".join(["that", "fos", *map(str.upper, standard.design)])
    notes = [
        f"{standard.name}: {standard.edition}. Design limit load = {limit}, and design yield or ultimate "
        f"load = {design} (table {standard.chain_table}).",
        *(
            f"{name.upper()} is at least {least.value:g} (table {least.table})."
            for name, least in standard.minimum.items()
        ),
        *([standard.note] if standard.note else []),
    ]
    present = set(map(key, loads))
    return notes + [rule.note for rule in standard.loads if present & set(map(key, rule.entries))]


def standard_part(standard: Standard) -> Part:
    notes = standard_notes(standard, [name for rule in standard.loads for name in rule.entries])
    return Part("Standard", f"{standard.name}: {standard.edition}.", [_values(standard, notes)], notes)


def _values(standard: Standard, notes: Sequence[str]) -> Table:
    rows: list[list[Cell]] = [
        [
            factor.material_class or "any",
            factor.mode if factor.safety_critical else f"{factor.mode}, not safety critical",
            factor.test or NO_VALUE,
            factor.analysis or NO_VALUE,
            factor.table,
        ]
        for factor in standard.factors
    ]
    columns = ["class", "mode", "by test", "by analysis only", "table"]
    return Table(f"Factors of safety of {standard.name}", columns, rows, "standard_factors", notes=notes)


def bought_part(result: StandardTable) -> Part:
    standard = result.standard
    way = "test" if result.verification == "test" else "analysis only"
    rules = standard_notes(standard, {row.load for row in result.rows})
    notes = [
        *assumptions(result.basis, result.target),
        f"The factor is KQ × fos, for verification by {way}, and the pf is that of a design at zero margin. "
        "The project's own factors earn no reliability, so they change nothing here.",
        f"K1 is the factor that the target needs. The standard is {HEAVIER} where its factor is above K1.",
    ]
    if any(row.k1 is None for row in result.rows):
        notes.append(
            f'"{NO_FACTOR}": the strength scatters so much that no finite factor is enough under this law.'
        )
    listed = Table(
        f"What {standard.name} buys",
        _LISTED,
        [_listed(row) for row in result.rows],
        "standard_buys",
        {"strength cv": ".1%", "load cv": ".1%", "pf": "pf"}
        | dict.fromkeys(("KQ", "fos", "factor", "K1", "factor / K1"), ".2f"),
        [*notes, rules[0]],
        frozenset(i for i, row in enumerate(result.rows) if row.finding == SHORT),
    )
    headline = (
        f"Of {counted(len(result.rows), 'pair')} of strength and load, {standard.name} is {HEAVIER} for "
        f"{result.count(HEAVIER)}, and falls short of a pf of {result.target:g} for {result.count(SHORT)}."
    )
    if result.count(NO_VALUE):
        headline += f" It has no value for {result.count(NO_VALUE)}."

    def figures() -> Sequence[Block]:
        from ssi_app.report.views.factors.plots import bought_map

        lines: dict[str, dict[str, Bought]] = {}
        for row in sorted(result.rows, key=lambda row: row.load_cv):
            lines.setdefault(_strength(row), {})[f"{row.load} ({100 * row.load_cv:.3g}%)"] = row
        loads = list(next(iter(lines.values())))
        return [
            bought_map(list(lines), loads, [list(line.values()) for line in lines.values()], result.target)
        ]

    tables = [_values(standard, rules), listed]
    return Part(
        "What the standard buys", headline, tables, [*rules, *notes], None, result.warnings, [listed], figures
    )


def _listed(row: Bought) -> list[Cell]:
    *first, k1, ratio, finding = astuple(row)
    return [*first, k1 or NO_FACTOR, ratio, finding]


def _strength(row: Bought) -> str:
    name = row.material if row.mode in row.material else f"{row.material}, {row.mode}"
    return f"{name} ({100 * row.strength_cv:.3g}%)"
