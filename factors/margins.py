"""A margin summary that also gives each item's failure probability."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from factors.catalogue import ITEM_MODES, JOINT_MODES, Catalogue, key, published_catalogue
from factors.central import PROJECT_BASIS, Basis
from factors.design_loads import DesignLoads, design_loads
from factors.judging import Judged, Reading, other_scatter
from factors.margin_items import Margin as Margin
from factors.margin_items import margin_items
from factors.margin_sheet import MarginSheet, read_sheet
from factors.sheets import Sheet
from factors.standard import VERIFICATIONS, Standard
from factors.standard_file import StandardLike, load_standard
from ssi.errors import InputError, located, require_choice, require_positive, require_probability
from ssi.tables import open_table
from ssi.tables.opening import TableLike
from ssi.verdict import Doubt, judge

OK, NEGATIVE, SHORT = "ok", "negative margin", "reliability short"
# A column of these words alone was surely meant to count.
_TELLING = (
    "A",
    "B",
    "S",
    "A-basis",
    "B-basis",
    "A basis",
    "B basis",
    "analysis only",
    *VERIFICATIONS,
    *ITEM_MODES,
)
# An unloaded item is given this ratio of allowable to stress, for its pf.
_UNLOADED = 1e9
# An item sized exactly to the target passes, whatever the last digits of its pf.
_ROUNDING = 1 + 1e-6


@dataclass(frozen=True, repr=False)
class Margins(Judged):
    """`items` come with the largest pf first. `system_pf` takes them as independent and in series.

    `unit` is that of stress and allowable, where the sheet states it. `factor_columns` are the sheet's
    design factors. `basis` serves the items that state none. Under a `standard`, the items are
    `StandardMargin`s, and `defaults` are the project's own factors that were taken as 1.
    """

    items: tuple[Margin, ...]
    system_pf: float
    target: float
    basis: Basis
    unit: str | None
    factor_columns: tuple[str, ...] = ()
    standard: Standard | None = None
    defaults: tuple[str, ...] = ()
    result_files: tuple[Path, ...] = ()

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
        names = [field.name for field in fields(self.items[0])]
        return [dict(zip(names, row, strict=True)) for row in map(attrgetter(*names), self.items)]


def margin_summary(
    table: TableLike,
    *,
    pf: float = 1e-6,
    fos: float | Mapping[str, float] | None = None,
    catalogue: Catalogue | None = None,
    basis: Basis = PROJECT_BASIS,
    strict: bool = False,
    standard: StandardLike | None = None,
    verification: str | None = None,
    kq: float | None = None,
    kp: float | None = None,
    km: float | None = None,
    kmp: float | None = None,
    kld: float | None = None,
    results: str | PathLike[str] | None = None,
    sets: Mapping[str, str | Sequence[int]] | None = None,
) -> Margins:
    """From columns item, stress (at limit load), allowable, material, load and mode; optionally basis.

    `Kt` and columns named "... factor" are design factors: they multiply the stress, and earn no reliability.
    The factor of safety is the row's `fos`, else the argument's (one, or one for each mode), else K1.
    Met when no margin is negative and no item's pf is above `pf`. With `strict`, every doubt blocks.

    A `standard` sets the least factors, for `verification` by "test" (the default) or by "analysis" only.
    The project's own `kp`, `km`, `kmp` and `kld` default to 1, and earn no reliability either.

    An item with a `set` and no stress takes it from the solver's file `results`. `sets` names groups of
    elements, as {"web": "1-40, 55"}. docs/margins.md has all the columns.
    """
    require_probability("the target pf", pf)
    by_mode, catalogue = _fos_by_mode(fos), catalogue or published_catalogue()
    rows = Sheet(open_table(table, name="the margin sheet"))
    project = {"kq": kq, "kp": kp, "km": km, "kmp": kmp, "kld": kld}
    if standard is None:
        for name, value in {**project, "verification": verification}.items():
            if value is not None:
                raise InputError(f"`{name}` goes with a `standard`.")
    rules = None if standard is None else load_standard(standard)
    sheet = read_sheet(rows, catalogue, basis, results=results, sets=sets or {})
    loads = None
    if rules:
        loads = design_loads(
            sheet, rules, catalogue, verification=verification or "test", fos=by_mode, project=project
        )
    rows.raise_faults(every=True)
    return _judged(sheet, loads, by_mode, pf=pf, catalogue=catalogue, basis=basis, strict=strict)


def _judged(
    sheet: MarginSheet,
    loads: DesignLoads | None,
    fos: Mapping[str, float],
    *,
    pf: float,
    catalogue: Catalogue,
    basis: Basis,
    strict: bool,
) -> Margins:
    if loads:
        safety, kq, unearned = loads.fos, loads.chain["kq"], loads.unearned
    else:
        safety = np.where(np.isnan(sheet.fos), [fos.get(mode, np.nan) for mode in sheet.modes], sheet.fos)
        kq = unearned = np.ones(safety.size)
    without_fos = np.isnan(safety)
    with np.errstate(divide="ignore", over="ignore"):
        ratios = sheet.allowables / (sheet.stresses * sheet.design_factors * unearned)
    bounded, groups, pfs = ratios.clip(1 / _UNLOADED, _UNLOADED), sheet.groups(), np.empty(ratios.size)
    for (own_basis, load, material), members in groups.items():
        with located(sheet.rows.place(members[0])):
            pair = own_basis.pair(load, material)
            pfs[members] = pair.pf(bounded[members])
            if without_fos[members].any():
                safety[members] = np.where(without_fos[members], pair.factor(pf) or np.nan, safety[members])
    margins = ratios / (kq * safety) - 1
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
    doubts, notes = sheet.rows.remarks(_advice(loads), _TELLING)
    for step in (sheet.model, loads):
        if step:
            doubts += step.doubts
            notes += step.notes
    verdict = judge(
        worst,
        pf,
        [*doubts, *catalogue.doubts, *_joint_doubts(sheet, catalogue)],
        other_scatter(catalogue, used, worst, pf_with),
        provided=not negative.any(),
        strict=strict,
    )
    items = margin_items(sheet, loads, safety, margins, pfs, statuses)
    return Margins(
        tuple(items[i] for i in np.lexsort((margins, -pfs)).tolist()),
        -math.expm1(np.log1p(-np.minimum(pfs, 1 - 1e-16)).sum()),
        pf,
        basis,
        sheet.unit,
        sheet.factor_columns,
        loads.standard if loads else None,
        loads.defaults if loads else (),
        sheet.model.files if sheet.model else (),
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


def _advice(loads: DesignLoads | None) -> str:
    advice = 'A design factor is named "Kt" or "... factor", and an A or B basis is read from "basis".'
    if loads is None:
        return f'{advice} KQ, KP, KM, KMP, KLD and "verification" are read under a standard.'
    chain = ", ".join(name.upper() for name in loads.standard.chain)
    return f'{advice} {loads.standard.name} reads {chain}, "class" and "verification".'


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


def _k1_notes(count: int) -> list[str]:
    if count == 1:
        return ["1 item has no factor of safety, so its margin is against the K1 of the target."]
    text = f"{count} items have no factor of safety, so their margins are against the K1 of the target."
    return [text] if count else []
