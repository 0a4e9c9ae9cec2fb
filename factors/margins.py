"""A margin summary that also gives each item's failure probability."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from factors.catalogue import MODES, Catalogue, Scatter, failure_modes, published_catalogue
from factors.central import PROJECT_BASIS, Basis
from ssi._types import Array, floats
from ssi.errors import InputError, located, require_choice, require_positive, require_probability
from ssi.tables import Table
from ssi.tables.columns import loose
from ssi.tables.layout import name_without_unit
from ssi.tables.selection import Rows

OK, NEGATIVE, SHORT = "ok", "negative margin", "reliability short"
_FOS_NAMES = ("fos", "factor of safety", "safety factor")
# An unloaded item is given this ratio of allowable to stress, for its pf.
_UNLOADED = 1e9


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


@dataclass(frozen=True)
class Margins:
    """`items` come with the largest pf first. `system_pf` takes them as independent and in series."""

    items: tuple[Margin, ...]
    system_pf: float
    warnings: tuple[str, ...]

    @property
    def met(self) -> bool:
        return all(item.status == OK for item in self.items)


def margin_summary(
    table: Table,
    *,
    pf: float = 1e-6,
    fos: float | Mapping[str, float] | None = None,
    catalogue: Catalogue | None = None,
    basis: Basis = PROJECT_BASIS,
) -> Margins:
    """From columns item, stress (at limit load), allowable, material, load and mode.

    Columns named "... factor" are design factors: they multiply the stress, and earn no reliability.
    The factor of safety is the row's `fos`, else the argument's (one, or one for each mode), else K1.
    """
    require_probability("the target pf", pf)
    by_mode = fos if isinstance(fos, Mapping) else dict.fromkeys(MODES, fos) if fos is not None else {}
    for mode, value in by_mode.items():
        require_choice("the failure mode", mode, MODES)
        require_positive("the factor of safety", value)
    rows, catalogue = Rows(table), catalogue or published_catalogue()
    names = [
        ("item", "name", "part"),
        ("stress", "limit stress"),
        ("allowable",),
        ("material",),
        ("load type", "load"),
        ("failure mode", "mode"),
    ]
    item, stress, allowable, material, load, mode_column = rows.need_all(names)
    if len({table.units[column - 1] for column in (stress, allowable)} - {None}) > 1:
        raise InputError(
            f"{table.path}: stress is in {table.units[stress - 1]} and the allowable in "
            f"{table.units[allowable - 1]}. Give both in one unit."
        )
    modes = failure_modes(rows, mode_column)
    materials, loads = (
        catalogue.column(rows, "material", material, modes),
        catalogue.column(rows, "load", load),
    )
    stresses, allowables = rows.numbers(stress), rows.numbers(allowable)
    rows.require(stresses >= 0, stresses, stress, "is negative. Give stresses and allowables without a sign.")
    rows.require(allowables > 0, allowables, allowable, "is not an allowable above zero.")
    fos_column = rows.find(*_FOS_NAMES)
    factor_columns = [i for i, name in enumerate(table.names, 1) if _is_design_factor(name)]
    design = floats(
        np.prod(
            [np.ones(len(modes)), *(np.nan_to_num(_factors(rows, i), nan=1) for i in factor_columns)], axis=0
        )
    )
    safety = _factors(rows, fos_column) if fos_column else np.full(len(modes), np.nan)
    rows.raise_faults(every=True)

    safety = np.where(np.isnan(safety), [by_mode.get(mode, np.nan) for mode in modes], safety)
    generated = int(np.isnan(safety).sum())
    with np.errstate(divide="ignore", over="ignore"):
        ratios = allowables / (stresses * design)
    groups: dict[tuple[Scatter, Scatter], list[int]] = defaultdict(list)
    for i, pair_key in enumerate(zip(loads, materials, strict=True)):
        groups[pair_key].append(i)
    pfs = np.empty(len(modes))
    for (load_entry, material_entry), members in groups.items():
        with located(rows.place(members[0])):
            pair = basis.pair(load_entry, material_entry)
            pfs[members] = pair.pf(ratios[members].clip(1 / _UNLOADED, _UNLOADED))
            if np.isnan(safety[members]).any():
                safety[members] = np.where(
                    np.isnan(safety[members]), pair.factor(pf) or np.nan, safety[members]
                )
    margins = ratios / safety - 1
    statuses = np.where(margins < -1e-12, NEGATIVE, np.where(pfs > pf * (1 + 1e-6), SHORT, OK)).tolist()

    numbers = zip(
        stresses.tolist(),
        allowables.tolist(),
        design.tolist(),
        _or_none(safety),
        _or_none(margins),
        pfs.tolist(),
        statuses,
        strict=True,
    )
    found = [
        Margin(name, line, materials[i].name, loads[i].name, modes[i], *values)
        for i, (name, line, values) in enumerate(
            zip(rows.texts(item), rows.lines.tolist(), numbers, strict=True)
        )
    ]
    used = {item, stress, allowable, material, load, mode_column, fos_column, *factor_columns}
    warnings = [
        *table.warnings,
        *(
            f'{table.path}: column "{name}" is not used. A design factor\'s name must end in "factor".'
            for i, name in enumerate(table.names, 1)
            if table.numeric[i - 1] and i not in used
        ),
        *(
            [
                f"{generated} of the items have no factor of safety, "
                "so their margins are against the K1 of the target."
            ]
            if generated
            else []
        ),
    ]
    system_pf = -math.expm1(np.log1p(-np.minimum(pfs, 1 - 1e-16)).sum())
    return Margins(tuple(found[i] for i in np.lexsort((margins, -pfs))), system_pf, tuple(warnings))


def _is_design_factor(name: str) -> bool:
    plain = loose(name_without_unit(name))
    return (
        plain.endswith(("factor", "factors"))
        and plain not in map(loose, _FOS_NAMES)
        and "reserve" not in plain
    )


def _factors(rows: Rows, column: int) -> Array:
    values = rows.numbers(column, optional=True)
    rows.require(
        values >= 1,
        values,
        column,
        "is below 1. A factor multiplies the stress: give a knock-down as its inverse.",
    )
    return values


def _or_none(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]
