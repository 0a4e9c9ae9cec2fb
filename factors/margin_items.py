"""The rows of a margin summary."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from factors.design_loads import DesignLoads
from factors.margin_sheet import MarginSheet, basis_name
from factors.standard import CHAIN
from ssi._types import Array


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
    # Where in a result file the stress comes from.
    source: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class StandardMargin(Margin):
    """margin = allowable / design_stress - 1.

    `design_limit_stress` is at the design limit load, and `design_stress` at the design yield or ultimate
    load, as the mode has it. Both include the design factor.
    """

    material_class: str
    verification: str
    kq: float
    kp: float
    km: float
    kmp: float
    kld: float
    fos_source: str
    design_limit_stress: float
    design_stress: float


def margin_items(
    sheet: MarginSheet,
    loads: DesignLoads | None,
    fos: Array,
    margins: Array,
    pfs: Array,
    statuses: Sequence[str],
) -> list[Margin]:
    """In the order of the sheet."""
    distinct = {id(basis): basis for basis in sheet.bases}
    basis_names = {identity: basis_name(basis.strength) for identity, basis in distinct.items()}
    columns: list[Sequence[Any]] = [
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
        sheet.model.sources if sheet.model else [None] * len(statuses),
    ]
    return _standard_items(columns, sheet, loads) if loads else list(map(Margin, *columns))


def _standard_items(columns: list[Sequence[Any]], sheet: MarginSheet, loads: DesignLoads) -> list[Margin]:
    design_limit = sheet.stresses * sheet.design_factors * loads.product(loads.standard.design_limit)
    added: dict[str, Sequence[Any]] = {
        "material_class": loads.classes,
        "verification": loads.verifications,
        **{name: loads.chain[name].tolist() for name in CHAIN},
        "fos_source": loads.fos_sources,
        "design_limit_stress": design_limit.tolist(),
        "design_stress": (design_limit * loads.product(loads.standard.design) * loads.fos).tolist(),
    }
    return [
        StandardMargin(*row, **dict(zip(added, more, strict=True)))
        for row, more in zip(zip(*columns, strict=True), zip(*added.values(), strict=True), strict=True)
    ]


def _or_none(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]
