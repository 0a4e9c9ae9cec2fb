"""A margin summary that also gives each item's failure probability."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any

import numpy as np

from factors.catalogue import ITEM_MODES, JOINT_MODES, Catalogue, key, published_catalogue
from factors.central import PROJECT_BASIS, Basis
from factors.judging import Judged, Reading, other_scatter
from factors.margin_sheet import MarginSheet, basis_name, read_sheet
from factors.sheets import Sheet
from ssi._types import Array
from ssi.errors import located, require_choice, require_positive, require_probability
from ssi.tables import open_table
from ssi.tables.opening import TableLike
from ssi.verdict import Doubt, judge

OK, NEGATIVE, SHORT = "ok", "negative margin", "reliability short"
# A column of these words alone was surely meant to count.
_TELLING = ("A", "B", "S", "A-basis", "B-basis", "A basis", "B basis", *ITEM_MODES)
_ADVICE = 'A design factor is named "Kt" or "... factor", and an A or B basis is read from "basis".'
# An unloaded item is given this ratio of allowable to stress, for its pf.
_UNLOADED = 1e9
# An item sized exactly to the target passes, whatever the last digits of its pf.
_ROUNDING = 1 + 1e-6


@dataclass(frozen=True, slots=True)
class Margin:
    """margin = allowable / (stress · design_factor · fos) - 1. Both are None where no factor is enough."""

    item: str
    line: int
    material: str
    load: str
    mode: str
    stress: float
    allowable: float
    design_factor: float
    fos: float | None
    margin: float | None
    pf: float
    status: str
    basis: str = "A"


@dataclass(frozen=True, repr=False)
class Margins(Judged):
    """`items` come with the largest pf first. `system_pf` takes them as independent and in series.

    `unit` is that of stress and allowable, where the sheet states it. `factor_columns` are the sheet's
    design factors. `basis` serves the items that state none.
    """

    items: tuple[Margin, ...]
    system_pf: float
    target: float
    basis: Basis
    unit: str | None
    factor_columns: tuple[str, ...] = ()

    @property
    def negative_margins(self) -> int:
        return sum(item.status == NEGATIVE for item in self.items)

    @property
    def reliability_short(self) -> int:
        """The items whose margin is not negative, and whose pf still misses the target."""
        return sum(item.status == SHORT for item in self.items)

    def _figures(self) -> Mapping[str, object]:
        return {
            "met": self.met,
            "items": len(self.items),
            "negative_margins": self.negative_margins,
            "reliability_short": self.reliability_short,
        }

    def _columns(self) -> list[dict[str, Any]]:
        names = [field.name for field in fields(Margin)]
        return [dict(zip(names, row, strict=True)) for row in map(attrgetter(*names), self.items)]


def margin_summary(
    table: TableLike,
    *,
    pf: float = 1e-6,
    fos: float | Mapping[str, float] | None = None,
    catalogue: Catalogue | None = None,
    basis: Basis = PROJECT_BASIS,
    strict: bool = False,
) -> Margins:
    """From columns item, stress (at limit load), allowable, material, load and mode; optionally basis.

    `Kt` and columns named "... factor" are design factors: they multiply the stress, and earn no reliability.
    The factor of safety is the row's `fos`, else the argument's (one, or one for each mode), else K1.
    Met when no margin is negative and no item's pf is above `pf`. With `strict`, every doubt blocks.
    """
    require_probability("the target pf", pf)
    by_mode, catalogue = _fos_by_mode(fos), catalogue or published_catalogue()
    rows = Sheet(open_table(table, name="the margin sheet"))
    sheet = read_sheet(rows, catalogue, basis)
    safety = np.where(np.isnan(sheet.fos), [by_mode.get(mode, np.nan) for mode in sheet.modes], sheet.fos)
    rows.raise_faults(every=True)

    without_fos = np.isnan(safety)
    with np.errstate(divide="ignore", over="ignore"):
        ratios = sheet.allowables / (sheet.stresses * sheet.design_factors)
    bounded, groups, pfs = ratios.clip(1 / _UNLOADED, _UNLOADED), sheet.groups(), np.empty(ratios.size)
    for (own_basis, load, material), members in groups.items():
        with located(rows.place(members[0])):
            pair = own_basis.pair(load, material)
            pfs[members] = pair.pf(bounded[members])
            if without_fos[members].any():
                safety[members] = np.where(without_fos[members], pair.factor(pf) or np.nan, safety[members])
    margins = ratios / safety - 1
    negative, within = margins < -1e-12, pfs <= pf * _ROUNDING
    statuses = np.where(negative, NEGATIVE, np.where(within, OK, SHORT)).tolist()

    def pf_with(reading: Reading) -> float:
        return max(
            float(own.pair(reading(load), reading(material)).pf(bounded[members].min(keepdims=True))[0])
            for (own, load, material), members in groups.items()
            if (reading(load), reading(material)) != (load, material)
        )

    worst = min(float(pfs.max()), pf) if within.all() else float(pfs.max())
    used = [entry for _, *entries in groups for entry in entries]
    doubts, notes = rows.remarks(_ADVICE, _TELLING)
    verdict = judge(
        worst,
        pf,
        [*doubts, *catalogue.doubts, *_joint_doubts(sheet, catalogue)],
        other_scatter(catalogue, used, worst, pf_with),
        provided=not negative.any(),
        strict=strict,
    )
    items = _items(sheet, safety, margins, pfs, statuses)
    return Margins(
        tuple(items[i] for i in np.lexsort((margins, -pfs)).tolist()),
        -math.expm1(np.log1p(-np.minimum(pfs, 1 - 1e-16)).sum()),
        pf,
        basis,
        sheet.unit,
        sheet.factor_columns,
        verdict=verdict,
        warnings=(*notes, *catalogue.notes_on(used), *_k1_notes(int(without_fos.sum()))),
    )


def _fos_by_mode(fos: float | Mapping[str, float] | None) -> Mapping[str, float]:
    if fos is None:
        return {}
    by_mode = fos if isinstance(fos, Mapping) else dict.fromkeys(ITEM_MODES, fos)
    for mode, value in by_mode.items():
        require_choice("the failure mode", mode, ITEM_MODES)
        require_positive("the factor of safety", value)
    return by_mode


def _joint_doubts(sheet: MarginSheet, catalogue: Catalogue) -> list[Doubt]:
    """The source has no scatter for a joint's preload or friction."""
    joints = dict.fromkeys(
        (material, mode)
        for material, mode in zip(sheet.materials, sheet.modes, strict=True)
        if mode in JOINT_MODES
    )
    return [
        Doubt(
            "joint-scatter",
            f'The pf of {mode} takes the cv of "{material.name}", {material.cv:.1%}, which is that of its '
            f'strength. Preload and friction may scatter more: add an entry "{material.name}-{mode}".',
        )
        for material, mode in joints
        if catalogue.published.get(key(material.name)) == material
    ]


def _items(
    sheet: MarginSheet, fos: Array, margins: Array, pfs: Array, statuses: Sequence[str]
) -> list[Margin]:
    distinct = {id(basis): basis for basis in sheet.bases}
    basis_names = {identity: basis_name(basis.strength) for identity, basis in distinct.items()}
    rows = zip(
        sheet.items,
        sheet.rows.lines.tolist(),
        [material.name for material in sheet.materials],
        [load.name for load in sheet.loads],
        sheet.modes,
        sheet.stresses.tolist(),
        sheet.allowables.tolist(),
        sheet.design_factors.tolist(),
        _or_none(fos),
        _or_none(margins),
        pfs.tolist(),
        statuses,
        [basis_names[id(basis)] for basis in sheet.bases],
        strict=True,
    )
    return [Margin(*row) for row in rows]


def _k1_notes(count: int) -> list[str]:
    if count == 1:
        return ["1 item has no factor of safety, so its margin is against the K1 of the target."]
    text = f"{count} items have no factor of safety, so their margins are against the K1 of the target."
    return [text] if count else []


def _or_none(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]
