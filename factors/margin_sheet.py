"""Reading a margin sheet."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from factors.catalogue import ITEM_MODES, Catalogue, Scatter, failure_modes
from factors.central import BASES, Basis, Side
from factors.sheets import FILE_COLUMN, Sheet
from ssi._types import Array
from ssi.errors import InputError
from ssi.tables.columns import loose
from ssi.tables.layout import name_without_unit
from ssi.units import Stated, conversion

if TYPE_CHECKING:
    from factors.model_stresses import ModelStresses

_COLUMNS = [
    ("item", "name", "part"),
    ("allowable",),
    ("material",),
    ("load type", "load"),
    ("failure mode", "mode"),
]
_STRESS_NAMES = ("stress", "limit stress")
_FOS_NAMES = ("fos", "factor of safety", "safety factor")
_BASIS_NAMES = ("basis", "allowable basis")
_KT_NAMES = ("kt", "scf", "stressconcentration")
_BASIS_SUFFIX = re.compile(r"[\s_-]*(basis|values?)$", re.IGNORECASE)


@dataclass(frozen=True)
class MarginSheet:
    """`fos` is NaN in a row that has none. `design_factors` is the product of the `factor_columns`."""

    rows: Sheet
    items: list[str]
    materials: list[Scatter]
    loads: list[Scatter]
    modes: list[str]
    bases: list[Basis]
    stresses: Array
    allowables: Array
    design_factors: Array
    factor_columns: tuple[str, ...]
    fos: Array
    unit: str | None
    model: ModelStresses | None

    def groups(self) -> dict[tuple[Basis, Scatter, Scatter], list[int]]:
        """The rows of each basis, load and material."""
        # Rows share a few objects, whose identities are much quicker to compare than their fields.
        by_identity = defaultdict(list)
        for row, identities in enumerate(
            zip(map(id, self.bases), map(id, self.loads), map(id, self.materials), strict=True)
        ):
            by_identity[identities].append(row)
        groups: dict[tuple[Basis, Scatter, Scatter], list[int]] = defaultdict(list)
        for members in by_identity.values():
            first = members[0]
            groups[self.bases[first], self.loads[first], self.materials[first]] += members
        return groups


def read_sheet(
    rows: Sheet,
    catalogue: Catalogue,
    basis: Basis,
    *,
    results: str | PathLike[str] | None,
    sets: Mapping[str, str | Sequence[int]],
) -> MarginSheet:
    """Faulty cells are left among the faults of `rows`, for the caller to raise with its own."""
    table = rows.table
    from_model = _follows_a_model(rows, results)
    if sets and not from_model:
        raise InputError("`sets` go with a file of `results`.")
    item, allowable, material, load, mode, *_ = rows.need_all(
        _COLUMNS if from_model else [*_COLUMNS, _STRESS_NAMES]
    )
    stress = rows.find(*_STRESS_NAMES)
    stress_unit, allowable_unit = table.units[stress - 1] if stress else None, table.units[allowable - 1]
    if stress and re.search(r"rms\b", f"{table.names[stress - 1]} {stress_unit}", re.IGNORECASE):
        raise InputError(
            f'{table.path}: column "{table.names[stress - 1]}" holds an rms, and a margin needs the limit '
            "stress. Give the peak, such as 3 times the rms, under a plain name."
        )
    if len({stress_unit, allowable_unit} - {None}) > 1:
        raise InputError(
            f"{table.path}: stress is in {stress_unit} and the allowable in {allowable_unit}. "
            "Give both in one unit."
        )
    _compare_row_units(rows, stress_unit, allowable_unit)
    modes = failure_modes(rows, mode, ITEM_MODES)
    materials = catalogue.column(rows, "material", material, modes)
    loads = catalogue.column(rows, "load", load)
    stresses = rows.numbers(stress) if stress and not from_model else rows.sparse_numbers(stress)
    allowables = rows.numbers(allowable)
    if stress:
        cause = "is negative. Give stresses and allowables without a sign."
        rows.require(stresses >= 0, stresses, stress, cause)
    rows.require(allowables > 0, allowables, allowable, "is not an allowable above zero.")
    items, model = rows.texts(item), None
    if from_model:
        # A sheet with its own stresses need not load the solvers' readers.
        from factors.model_stresses import model_stresses

        file = None if results is None else Path(results)
        model = model_stresses(rows, items, stresses, allowables, results=file, sets=sets)
        stresses = model.stresses
    factor_columns = {i: name for i, name in enumerate(table.names, 1) if _is_design_factor(name)}
    design = np.ones(len(modes))
    for column in factor_columns:
        design *= np.nan_to_num(read_factors(rows, column), nan=1)
    return MarginSheet(
        rows,
        items,
        materials,
        loads,
        modes,
        _bases(rows, basis),
        stresses,
        allowables,
        design,
        tuple(factor_columns.values()),
        read_factors(rows, rows.find(*_FOS_NAMES)),
        stress_unit or allowable_unit,
        model,
    )


def _compare_row_units(rows: Sheet, stress_unit: str | None, allowable_unit: str | None) -> None:
    """A sheet may state its units row by row, in columns of their own."""
    names = [(f"{what}unit", f"{what}units") for what in ("stress ", "allowable ")]
    if (column := rows.find(*(name for pair in names for name in pair))) is None:
        return
    for row, cells in enumerate(zip(*(rows.words(*pair) for pair in names), strict=True)):
        stated = [unit for unit in dict.fromkeys([stress_unit, *cells, allowable_unit]) if unit]
        if any(conversion(Stated("", unit), Stated("", stated[0])) != 1 for unit in stated[1:]):
            rows.fault(
                row,
                column,
                f"this item is in {' and in '.join(stated)}. Give its stress and allowable in one unit.",
            )


def _follows_a_model(rows: Sheet, results: str | PathLike[str] | None) -> bool:
    """Beside a full column of stresses, sets and files only say where those came from."""
    if results is not None:
        return True
    if all(rows.words(*_STRESS_NAMES)):
        return False
    if rows.find("set") and not rows.find(*FILE_COLUMN) and not any(rows.words(*_STRESS_NAMES)):
        raise InputError(
            f"{rows.table.path}: its items have sets and no stresses. Name the solver's `results`."
        )
    return rows.find(*FILE_COLUMN) is not None


def read_factors(rows: Sheet, column: int | None) -> Array:
    """NaN in a row that has none."""
    values = rows.sparse_numbers(column)
    if column:
        cause = "is below 1. A factor multiplies the stress: give a knock-down as its inverse."
        rows.require(values >= 1, values, column, cause)
    return values


def basis_name(allowable: Side) -> str:
    """A, B, or how else the allowable is defined."""
    if allowable.fractile is None:
        return f"{2 if allowable.sigmas is None else allowable.sigmas:g} sigma"
    letters = {share: letter for letter, share in BASES.items()}
    return letters.get(float(allowable.fractile), f"{100 * float(allowable.fractile):g}%")


def _bases(rows: Sheet, default: Basis) -> list[Basis]:
    cells, column = rows.words(*_BASIS_NAMES), rows.find(*_BASIS_NAMES)
    known = {cell: _basis(cell, default) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if known[cell] is None:
            rows.fault(
                row,
                column,
                f'"{cell}" is not a basis. Write A, B, or the share of parts that exceed the allowable, '
                "such as 0.95.",
            )
    return [known[cell] or default for cell in cells]


def _basis(cell: str, default: Basis) -> Basis | None:
    if not cell:
        return default
    fractile = _BASIS_SUFFIX.sub("", cell).replace(",", ".")
    try:
        return replace(default, strength=Side(fractile=fractile, law=default.strength.law))
    except InputError:
        return None


def _is_design_factor(name: str) -> bool:
    plain = loose(name_without_unit(name))
    if plain in map(loose, _FOS_NAMES) or "reserve" in plain:
        return False
    return plain in _KT_NAMES or plain.endswith(("factor", "factors"))
