"""The margin summary."""

from collections.abc import Sequence
from operator import attrgetter

from factors.margin_sheet import basis_name
from factors.margins import OK, Margins
from factors.standard import CHAIN, Standard
from ssi_app.report.document import Block, Table, counted
from ssi_app.report.views.factors.part import Part, assumptions
from ssi_app.report.views.factors.standard import standard_notes
from ssi_app.report.views.verdict import outcome

_TITLES = {name: name.upper() for name in CHAIN} | {"material_class": "class"}
_STRESSES = ("stress", "allowable", "design limit stress", "design stress")
_FORMATS = {"margin": "+.3f", "pf": "pf"} | dict.fromkeys(
    ("design factor", "fos", *map(str.upper, CHAIN)), ".4g"
)


def margins_part(margins: Margins) -> Part:
    notes = _notes(margins)
    under = f" under {margins.standard.name}" if margins.standard else ""
    flagged = frozenset(i for i, item in enumerate(margins.items) if item.status != OK)

    def table(title: str, fields: Sequence[str], name: str, notes: Sequence[str] = ()) -> Table:
        columns = [_TITLES.get(field, field.replace("_", " ")) for field in fields]
        rows = list(map(attrgetter(*fields), margins.items))
        units = dict.fromkeys(_STRESSES, margins.unit)
        return Table(title, columns, rows, name, _FORMATS, notes, flagged, units=units)

    title, source = f"Margins{under}, largest pf first", ["source"] if margins.result_files else []
    details = []
    if margins.standard:
        # One table of everything is wider than a page, so what decides each item's factors stands apart.
        chain, kinds = (
            _chain(margins.standard),
            ["material", "load", "basis", "material_class", "verification"],
        )
        tables = [
            table(title, ["item", "line", "mode", *chain], "margins", notes),
            table(
                "What each item is taken as",
                ["item", "line", "mode", *kinds, "fos_source", *source],
                "margin_items",
            ),
        ]
        details = [
            table(title, ["item", "line", "mode", *kinds, *chain, "fos_source", *source], "margins", notes)
        ]
    else:
        fields = ["item", "line", "material", "load", "mode", "stress", "allowable", "design_factor", "fos"]
        tables = [table(title, [*fields, "margin", "pf", "status", "basis", *source], "margins", notes)]
    headline = (
        f"Of {counted(len(margins.items), 'item')}{under}, "
        f"{counted(margins.negative_margins, 'has', 'have')} a negative margin, "
        f"and {counted(margins.reliability_short, 'more falls', 'more fall')} short of the "
        f"reliability target. Target {outcome(margins.verdict)}."
    )

    def figures() -> Sequence[Block]:
        from ssi_app.report.views.factors.plots import margins_plot

        return [margins_plot(margins)]

    return Part("Margins", headline, tables, notes, margins.verdict, margins.warnings, details, figures)


def _chain(standard: Standard) -> list[str]:
    """An item's figures, in the order of the calculation."""
    return [
        *("stress", "design_factor", *standard.design_limit, "design_limit_stress"),
        *("fos", *standard.design, "design_stress", "allowable", "margin", "pf", "status"),
    ]


def _notes(margins: Margins) -> list[str]:
    notes = assumptions(margins.basis, margins.target)
    default_basis = basis_name(margins.basis.strength)
    if any(item.basis != default_basis for item in margins.items):
        notes.append(
            "An item that states its basis has that allowable: A is the 99% value, and B the 90% value."
        )
    if margins.standard:
        notes += standard_notes(margins.standard, {item.load for item in margins.items})
        earning = "KQ and fos earn" if "kq" in margins.standard.chain else "Only fos earns"
        notes.append(
            "Margin = allowable / design stress - 1, where the design stress is at the design yield or "
            f"ultimate load, and includes the design factor. {earning} reliability; "
            "the other factors are part of the stress."
        )
        if margins.defaults:
            names = ", ".join(map(str.upper, margins.defaults))
            notes.append(f"The project's own factors default to 1 where none is given: {names}.")
    else:
        notes.append(
            "Margin = allowable / (stress × design factor × fos) - 1. Design factors are part of the stress, "
            "and earn no reliability."
        )
    if margins.factor_columns:
        notes.append(f"The design factor is the sheet's {' × '.join(margins.factor_columns)}.")
    if margins.result_files:
        notes.append(
            "A stress with a source is the largest in size over its set. The model is taken to be at limit "
            f"load, and in {margins.unit or 'the unit of the allowable'}, after any scale."
        )
    return notes
