"""Stresses from a plain table: a row for each node in each case."""

import re
from functools import partial

import numpy as np

from flightdata.mesh.geometry import Geometry
from flightdata.mesh.points import Points
from flightdata.mesh.readers.cases import CaseName, Cases, CaseStresses, case_among, everywhere
from ssi._types import Array, floats
from ssi.errors import InputError, located
from ssi.solvers.readers.mesh import Numbers
from ssi.tables import Table
from ssi.tables.columns import loose
from ssi.tables.layout import name_without_unit
from ssi.units import Stated, require_one
from ssi.verdict import Doubt

_STRESS = r"(?:s|t|sig|sigma|stress|tau|σ|τ)"
_COLUMNS = {
    "node": r"node(?:s|id|no|number|label)?|nid|grid(?:id)?",
    "case": r"(?:load|sub)?case(?:id|name)?|step",
    "set": r"set",
    **{axis: rf"{axis}(?:coord|coordinate|location)?" for axis in "xyz"},
    **{f"s{a}{a}": rf"{_STRESS}(?:{a}{a}?|{n}{n})" for a, n in zip("xyz", "123", strict=True)},
    **{
        f"s{axes}": rf"{_STRESS}(?:{axes}|{axes[::-1]}|{digits}|{digits[::-1]})"
        for axes, digits in zip(("xy", "yz", "xz"), ("12", "23", "13"), strict=True)
    },
}
_IN_PLANE, _OUT_OF_PLANE = ("sxx", "syy", "sxy"), ("szz", "syz", "sxz")
_ONLY_CASE = "1"


def table_cases(table: Table) -> Cases:
    with located(str(table.path)):
        columns = _columns(table)
        units = [Stated(f'"{table.names[i - 1]}"', table.units[i - 1]) for i in _of_stresses(columns)]
        require_one(units, "Convert them to one.")
    nodes = _nodes(table, columns["node"])

    def values(names: tuple[str, ...] | str) -> Array:
        zero = np.zeros(nodes.size)
        return np.column_stack([table.numbers(columns[name]) if name in columns else zero for name in names])

    tensors = values(("sxx", "syy", "szz", "sxy", "syz", "sxz"))
    geometry = _geometry(table, columns, nodes, values("xyz") if "x" in columns else None)
    cases = np.array(table.texts(columns["case"]) if "case" in columns else [_ONLY_CASE] * nodes.size)
    if (blank := cases == "").any():
        raise InputError(
            f"{table.place(table.lines[blank.argmax()], columns['case'] - 1)}: there is no case."
        )
    unit = next((one.unit for one in units if one.label), None)
    return partial(_case, table, geometry, nodes, cases, tensors, unit, _unused(table, columns))


def _columns(table: Table) -> dict[str, int]:
    """By their numbers from 1."""
    labels = [re.sub(r"[-.]", "", loose(name_without_unit(name))) for name in table.names]
    columns = {}
    for name, pattern in _COLUMNS.items():
        found = [i for i, label in enumerate(labels) if re.fullmatch(pattern, label)]
        if found[1:]:
            both = " and ".join(f'"{table.names[i]}"' for i in found)
            raise InputError(f"the columns {both} could each be `{name}`. Keep one.")
        if found:
            columns[name] = found[0] + 1
    # A component that is left out by a slip would be taken for zero, so a solid's must all be there.
    needed = ["node", *_IN_PLANE, *(_OUT_OF_PLANE if columns.keys() & {"syz", "sxz"} else ())]
    needed += "xy" if columns.keys() & set("xyz") else ""
    if missing := [name for name in needed if name not in columns]:
        raise InputError(
            f"there is no column {', '.join(missing)}. A table of stresses has node, case, sxx, syy and sxy, "
            f"and for a solid szz, syz and sxz. This one has {', '.join(table.names[:20])}."
        )
    return columns


def _of_stresses(columns: dict[str, int]) -> list[int]:
    return [columns[name] for name in (*_IN_PLANE, *_OUT_OF_PLANE) if name in columns]


def _nodes(table: Table, column: int) -> Numbers:
    numbers = table.numbers(column)
    if (odd := (numbers % 1 != 0) | (numbers < 0) | (numbers > 1e15)).any():
        place = table.place(table.lines[odd.argmax()], column - 1)
        raise InputError(f"{place}: {numbers[odd][0]:g} is not the number of a node.")
    return numbers.astype(int)


def _geometry(table: Table, columns: dict[str, int], nodes: Numbers, positions: Array | None) -> Geometry:
    distinct, first, which = np.unique(nodes, return_index=True, return_inverse=True)
    if positions is not None:
        moved = np.abs(positions - positions[first][which]).max(axis=1) > 1e-5 * np.ptp(positions)
        if moved.any():
            row = int(moved.argmax())
            raise InputError(
                f"{table.place(table.lines[row])}: node {nodes[row]} lies elsewhere in {table.row_word} "
                f"{table.lines[first[which[row]]]}, so the cases are on different meshes."
            )
    sets: dict[str, list[int]] = {}
    for node, name in zip(
        nodes.tolist(), table.texts(columns["set"]) if "set" in columns else (), strict=False
    ):
        if name:
            sets.setdefault(name.upper(), []).append(node)
    return Geometry(distinct, None if positions is None else floats(positions[first]), node_sets=sets)


def _unused(table: Table, columns: dict[str, int]) -> list[Doubt]:
    unused = [
        f'"{name}"'
        for i, name in enumerate(table.names)
        if table.numeric[i] and i + 1 not in columns.values()
    ]
    if not unused or not (missing := [name for name in _OUT_OF_PLANE if name not in columns]):
        return []
    text = (
        f"{table.path} has no {', '.join(missing)}, which are taken as zero, and does not use "
        f"{', '.join(unused[:6])}. If those are stresses, name them so; if not, take them out."
    )
    return [Doubt("unused-column", text)]


def _case(
    table: Table,
    geometry: Geometry,
    nodes: Numbers,
    cases: np.typing.NDArray[np.str_],
    tensors: Array,
    unit: str | None,
    doubts: list[Doubt],
    wanted: CaseName | None,
) -> CaseStresses:
    rows = cases == case_among(wanted, list(dict.fromkeys(cases.tolist())))
    points = Points(geometry, nodes[rows])
    flaws = [everywhere(doubt, points) for doubt in doubts]
    return CaseStresses(points, tensors[rows], unit, flaws, warnings=table.warnings)
