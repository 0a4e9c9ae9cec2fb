"""A spacecraft as independent items in series: its reliability, and each item's part of a target."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from factors.catalogue import DATA, ITEM_MODES, Catalogue, Scatter, published_catalogue
from factors.central import PROJECT_BASIS, Basis
from factors.sheets import Sheet
from ssi._results import Result
from ssi._types import Array, floats
from ssi.errors import InputError, require_choice, require_positive, require_probability
from ssi.tables import open_table
from ssi.tables.opening import TableLike
from ssi.tables.selection import Rows
from ssi.verdict import Doubt

TESTING = ("subsystem", "system")


@dataclass(frozen=True)
class Items:
    """`count` like items. `factor` is their allowable over their limit load; a known `pf` replaces it."""

    name: str
    load: Scatter
    material: Scatter
    count: int
    factor: float | None = None
    pf: float | None = None


@dataclass(frozen=True)
class Contribution:
    items: Items
    pf: float
    share: float


@dataclass(frozen=True, repr=False)
class SystemReliability(Result):
    """`contributions` come largest first.

    Items that share a load fail together, so this errs on the safe side.
    """

    reliability: float
    pf: float
    contributions: tuple[Contribution, ...]

    def _figures(self) -> Mapping[str, object]:
        return {"reliability": self.reliability, "pf": self.pf}

    def _columns(self) -> list[dict[str, object]]:
        return [
            {
                "item": part.items.name,
                "load": part.items.load.name,
                "material": part.items.material.name,
                "count": part.items.count,
                "pf": part.pf,
                "share": part.share,
            }
            for part in self.contributions
        ]


def allocate(reliability: float, items: int) -> float:
    """The pf of each of `items` like items in series that gives the system `reliability`.

    >>> f"{allocate(0.999, 1000):.3g}"
    '1e-06'
    """
    require_probability("the system reliability", reliability)
    require_positive("the number of items", items)
    return -math.expm1(math.log(reliability) / items)


def hazards(pfs: Array, parts: Sequence[Items]) -> Array:
    """Minus the log of each row's reliability: these add up over a series system."""
    return floats(-np.log1p(-np.minimum(pfs, 1 - 1e-16)) * [items.count for items in parts])


def system_reliability(
    parts: Sequence[Items], *, factor: float | None = None, basis: Basis = PROJECT_BASIS
) -> SystemReliability:
    """`factor` serves the items that have neither a factor nor a pf of their own."""
    if factor is not None:
        require_positive("the factor", factor)
    pfs = []
    for items in parts:
        if items.pf is None and not (items.factor or factor):
            raise InputError(
                f'"{items.name}" has no factor and no pf. Give it one, or give a factor for all.'
            )
        pfs.append(
            items.pf
            if items.pf is not None
            else basis.pair(items.load, items.material).pf(floats([items.factor or factor or 0]))[0]
        )
    each = hazards(floats(pfs), parts)
    total = float(each.sum())
    ranked = (
        Contribution(parts[i], float(pfs[i]), float(each[i] / (total or 1)))
        for i in np.argsort(-each, kind="stable")
    )
    return SystemReliability(math.exp(-total), -math.expm1(-total), tuple(ranked))


def part_count(
    table: TableLike | None = None, *, testing: str = "subsystem", catalogue: Catalogue | None = None
) -> list[Items]:
    """Columns item, load, material and count; optionally factor, pf and testing. By default, Table 2.2.3."""
    rows = Rows(open_table(DATA / "part_count.csv" if table is None else table, name="the part count"))
    return _items(rows, testing, catalogue)


def _items(rows: Rows, testing: str, catalogue: Catalogue | None) -> list[Items]:
    require_choice("the testing philosophy", testing, TESTING)
    catalogue = catalogue or published_catalogue()
    loads = catalogue.column(rows, "load", rows.need("load", "load type"))
    materials = catalogue.column(rows, "material", rows.need("material"))
    counts, levels = rows.numbers("count"), [cell.lower() for cell in rows.optional_texts("testing")]
    rows.require((counts >= 0) & (counts == np.round(counts)), counts, "count", "is not a number of items.")
    factors, pfs = rows.optional_numbers("factor"), rows.optional_numbers("pf")
    rows.require(factors > 0, factors, "factor", "is not a factor above zero.")
    rows.require((pfs >= 0) & (pfs < 1), pfs, "pf", "is not a probability.")
    for i, level in enumerate(levels):
        if level and level not in TESTING:
            rows.fault(i, "testing", f'"{level}" is neither system nor subsystem.')
    rows.raise_faults()
    parts = [
        Items(
            name,
            loads[i],
            materials[i],
            int(counts[i]),
            *(None if np.isnan(x) else float(x) for x in (factors[i], pfs[i])),
        )
        for i, name in enumerate(rows.texts(rows.need("item", "name")))
        if levels[i] in ("", testing) and counts[i]
    ]
    if not parts:
        raise InputError(f"{rows.table.path}: there are no items under {testing} testing.")
    return parts


def read_parts(
    parts: TableLike | Sequence[Items] | None, testing: str, catalogue: Catalogue | None
) -> tuple[Sequence[Items], list[Doubt], list[str]]:
    """The items, and the doubts and notes that their table raises."""
    if parts is None:
        return part_count(testing=testing, catalogue=catalogue), [], []
    if isinstance(parts, Sequence) and not isinstance(parts, str):
        if not parts or not all(isinstance(items, Items) for items in parts):
            raise InputError("the parts must be a table, or the items that `part_count` gives.")
        return parts, [], []
    rows = Sheet(open_table(parts, name="the part count"))
    groups = _items(rows, testing, catalogue)
    advice = 'An item\'s factor is read from "factor", and its pf from "pf".'
    return groups, *rows.remarks(advice, ("A", "B", *TESTING, *ITEM_MODES))
