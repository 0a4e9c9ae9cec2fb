"""Stresses from a VTU file: each case is an array of tensors at the points."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from flightdata.mesh.geometry import Elements, Geometry
from flightdata.mesh.points import Points
from flightdata.mesh.readers.cases import CaseName, Cases, CaseStresses, case_among
from ssi._types import Array, floats
from ssi.errors import InputError, located
from ssi.solvers.readers.mesh import Numbers
from ssi.tables.columns import loose
from ssi.tables.layout import name_without_unit, unit_in_name
from ssi.tables.source import open_binary

_NODE_NUMBERS = ("node", "nodeid", "nodenumber", "nid", "globalnodeid")
_ELEMENT_NUMBERS = ("element", "elementid", "elementnumber", "eid", "globalelementid")


def vtu_cases(path: Path) -> Cases:
    import meshio

    open_binary(path).close()
    with located(str(path)):
        try:
            mesh = meshio.vtu.read(str(path))
        except Exception as error:
            # The library says in a dozen ways that a file is not what it expects.
            cause = f" ({type(error).__name__}: {str(error)[:100]})" if str(error) else ""
            raise InputError(f"this cannot be read as a VTU file{cause}.") from None
        stresses = {name: values for name, values in mesh.point_data.items() if _is_tensor(values)}
        if not stresses:
            on_cells = any(_is_tensor(blocks[0]) for blocks in mesh.cell_data.values())
            advice = " Its tensors are on the cells: export those of the nodes." if on_cells else ""
            raise InputError(f"no array of its points has the 6 or 9 components of a stress.{advice}")
        geometry = _geometry(mesh)
    return partial(_case, Points(geometry, geometry.nodes), stresses)


def _is_tensor(values: Any) -> bool:
    return values.shape[1:] in ((6,), (9,), (3, 3))


def _geometry(mesh: Any) -> Geometry:
    """Numbers count from 0, as in ParaView, unless an array gives them. Any array of 0 and 1 is a set."""
    sizes = [len(block.data) for block in mesh.cells]
    on_points = {name: values.ravel() for name, values in mesh.point_data.items()}
    on_cells = {name: np.concatenate(blocks).ravel() for name, blocks in mesh.cell_data.items()}
    nodes = _numbers(on_points, _NODE_NUMBERS, len(mesh.points))
    numbers = _numbers(on_cells, _ELEMENT_NUMBERS, sum(sizes))
    positions = np.pad(floats(mesh.points), ((0, 0), (0, 3 - mesh.points.shape[1])))
    if not np.isfinite(positions).all():
        raise InputError("a point has no finite position.")
    elements = [
        Elements(block.type, own, block.data.astype(np.intp))
        for block, own in zip(mesh.cells, np.split(numbers, np.cumsum(sizes)), strict=False)
        if block.type != "vertex" and not block.type.startswith("polyhedron")
    ]
    if any(block.nodes.min() < 0 or block.nodes.max() >= nodes.size for block in elements):
        raise InputError("a cell has a point that is not defined.")
    return Geometry(nodes, positions, elements, _sets(on_points, nodes), _sets(on_cells, numbers))


def _numbers(arrays: dict[str, Any], names: tuple[str, ...], count: int) -> Numbers:
    for name, values in arrays.items():
        if loose(name) in names and values.size == count and np.isfinite(values).all():
            return np.asarray(values, int)
    return np.arange(count)


def _sets(arrays: dict[str, Any], numbers: Numbers) -> dict[str, list[int]]:
    return {
        name.upper(): numbers[values == 1].tolist()
        for name, values in arrays.items()
        if values.size == numbers.size and np.isin(values, (0, 1)).all()
    }


def _case(points: Points, stresses: dict[str, Any], wanted: CaseName | None) -> CaseStresses:
    """By name only: the order of the arrays says nothing, and some may be strains."""
    names = {name_without_unit(name): name for name in stresses}
    if wanted in stresses or len(names) < len(stresses):
        names = {name: name for name in stresses}
    name = names[case_among(wanted, list(names))]
    values = floats(stresses[name]).reshape(len(points), -1)
    return CaseStresses(
        points, values if values.shape[1] == 6 else _of_nine(values, name), unit_in_name(name)
    )


def _of_nine(values: Array, name: str) -> Array:
    upper, lower = values[:, [1, 5, 2]], values[:, [3, 7, 6]]
    if (np.abs(upper - lower) > 1e-4 * np.abs(np.nan_to_num(values)).max()).any():
        raise InputError(f'the array "{name}" is not symmetric, so it is no stress.')
    return np.hstack([values[:, [0, 4, 8]], upper])
