"""A finite-element model as fatigue needs it: at each point, the stress of one unit of each load."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from flightdata.mesh.geometry import indices_of
from flightdata.mesh.points import Points
from flightdata.mesh.readers.cases import CaseName, Cases, CaseStresses
from flightdata.mesh.readers.solvers import calculix_cases, nastran_cases
from flightdata.mesh.readers.table import table_cases
from flightdata.mesh.readers.vtu import vtu_cases
from flightdata.mesh.sets import Members, Sets
from ssi._results import Result
from ssi._types import Array, Indices, Mask
from ssi.errors import InputError, Problems, located
from ssi.tables import TableOptions, open_table
from ssi.units import Stated, require_one
from ssi.verdict import Doubt

_LARGEST = 1e30
# Positions that differ by more than this share of the model's size are those of another mesh.
_SAME_PLACE = 1e-4


@dataclass(frozen=True)
class UnitLoad:
    """A load case of the model: its number or name, in `results` if that is not the model's own file.

    `load` is the size of the load that the case applies, in `unit`, which must then be its channel's.
    """

    case: CaseName | None = None
    load: float = 1.0
    unit: str | None = None
    results: Any = None

    def __post_init__(self) -> None:
        if not (math.isfinite(self.load) and self.load):
            raise InputError("the `load` of a case must be finite, and not zero.")


@dataclass(frozen=True, eq=False, repr=False)
class UnitStresses(Result):
    """Make one with `read_unit_stresses`. `channels` are the loads' names or formulas."""

    channels: tuple[str, ...]
    unit: str | None
    doubts: tuple[Doubt, ...]
    warnings: tuple[str, ...]
    _points: Points
    # By point, case and component. The last case is the preload, or zero.
    _tensors: Array
    _chosen: Mask
    _cases: tuple[UnitLoad, ...]
    _preload: UnitLoad | None

    def _figures(self) -> dict[str, object]:
        return {"points": len(self._points), "chosen": int(self._chosen.sum()), "channels": self.channels}


def read_unit_stresses(
    results: Any,
    unit_loads: Mapping[str, CaseName | UnitLoad],
    *,
    preload: CaseName | UnitLoad | None = None,
    scale: float = 1.0,
    unit: str | None = None,
    nodes: Members = (),
    elements: Members = (),
    exclude_nodes: Members = (),
    exclude_elements: Members = (),
    deck: str | PathLike[str] | None = None,
    options: TableOptions | None = None,
) -> UnitStresses:
    """Linear static cases from a CalculiX .frd, a Nastran .f06 or .op2, a .vtu, a table or a DataFrame.

    `unit_loads` ties each channel of the flights, or formula over channels, to its case. `preload` is a
    case that acts all the time. `scale` multiplies every stress, and `unit` is what it gives.
    `nodes` and `elements` choose what is judged, and the two `exclude` leave some out: each takes names
    of sets, and numbers. A Nastran `deck` gives positions and sets, if none lies beside the results.
    """
    if not unit_loads:
        raise InputError("`unit_loads` is empty. Tie each channel to a case, as in { fx = 1, my = 2 }.")
    if not (math.isfinite(scale) and scale > 0):
        raise InputError(f"the `scale` of the stresses must be a finite number above zero, not {scale:g}.")
    loads = {f'"{channel}"': _as_unit_load(case) for channel, case in unit_loads.items()}
    constant = None if preload is None else _as_unit_load(preload)
    if constant and (constant.load != 1 or constant.unit):
        raise InputError("the preload acts as its case gives it, and takes no `load` or `unit`.")
    wanted = loads | ({"the preload": constant} if constant else {})
    cases = _read_cases(results, wanted, None if deck is None else Path(deck), options)
    first = next(iter(cases.values()))
    orders = {name: _matched(cases, name) for name in cases}
    tensors = np.zeros((len(first.points), len(loads) + 1, 6))
    for i, (name, case) in enumerate(cases.items()):
        tensors[:, i] = case.tensors[orders[name]] * (scale / wanted[name].load)
    sets = Sets(first.points, nodes, elements, exclude_nodes, exclude_elements)
    chosen = sets.chosen()
    _require_usable(tensors, chosen, first.points, list(cases))
    doubts = [
        flaw.doubt
        for name, case in cases.items()
        for flaw in case.flaws
        if (flaw.points[orders[name]] & chosen).any()
    ]
    return UnitStresses(
        tuple(map(str, unit_loads)),
        _unit(cases, scale, unit),
        tuple(dict.fromkeys([*doubts, *sets.unjudged(first.unjudged)])),
        tuple(dict.fromkeys([*(text for case in cases.values() for text in case.warnings), *_slips(cases)])),
        first.points,
        np.where(np.abs(tensors) < _LARGEST, tensors, 0),
        chosen,
        tuple(loads.values()),
        constant,
    )


def _as_unit_load(case: CaseName | UnitLoad) -> UnitLoad:
    return case if isinstance(case, UnitLoad) else UnitLoad(case)


def _read_cases(
    results: Any, wanted: Mapping[str, UnitLoad], deck: Path | None, options: TableOptions | None
) -> dict[str, CaseStresses]:
    opened: dict[object, tuple[str, Cases]] = {}
    cases, problems = {}, Problems()
    for name, load in wanted.items():
        source = results if load.results is None else load.results
        if source is None:
            raise InputError(f"`results` is missing, and {name} names no file of its own.")
        key = Path(source) if isinstance(source, str | PathLike) else id(source)
        if key not in opened:
            opened[key] = _open(source, deck, options)
        file, case_of = opened[key]
        with problems.gather(), located(f"{file}, for {name}"):
            cases[name] = case_of(load.case)
    problems.raise_if_any()
    if {".f06", ".op2"} <= {key.suffix.lower() for key in opened if isinstance(key, Path)}:
        raise InputError(
            "an .f06 and an .op2 may give one element's stresses in different axes, so their cases cannot be "
            "added. Take all from files of one kind."
        )
    return cases


def _open(source: Any, deck: Path | None, options: TableOptions | None) -> tuple[str, Cases]:
    ending = Path(source).suffix.lower() if isinstance(source, str | PathLike) else ""
    if ending in (".f06", ".op2"):
        return str(source), nastran_cases(Path(source), deck)
    if deck is not None:
        raise InputError("`deck` goes with a Nastran .f06 or .op2. That of a .frd is the .inp beside it.")
    if ending in (".frd", ".vtu"):
        return str(source), (calculix_cases if ending == ".frd" else vtu_cases)(Path(source))
    if ending in (".inp", ".bdf", ".pch", ".vtk", ".rst", ".odb"):
        raise InputError(
            f"{source}: unit-load stresses come from a .frd, .f06, .op2 or .vtu, or from a table."
        )
    table = open_table(source, options, name="the table of stresses")
    return str(table.path), table_cases(table)


def _matched(cases: Mapping[str, CaseStresses], name: str) -> Indices:
    """The row in this case of each point of the first."""
    first = next(iter(cases))
    ours, theirs = cases[first].points, cases[name].points
    apart = f"the cases for {first} and {name} are on different meshes"
    if ours.keys.shape[1] != theirs.keys.shape[1]:
        raise InputError(f"{apart}: one has its stresses at the nodes, and the other in the elements.")
    if np.array_equal(ours.keys, theirs.keys) and ours.geometry is theirs.geometry and name != first:
        return np.arange(len(ours))
    _, labels = np.unique(np.vstack([ours.keys, theirs.keys]), axis=0, return_inverse=True)
    own, other = np.split(labels.ravel(), [len(ours)])
    if (twice := np.bincount(other)[other] > 1).any():
        raise InputError(f"the case for {name} gives {theirs.name(int(twice.argmax()))} more than once.")
    rows, back = indices_of(own, other), indices_of(other, own)
    for points, found, lacking in ((ours, rows, name), (theirs, back, first)):
        if (found < 0).any():
            raise InputError(f"{apart}: that for {lacking} has no {points.name(int((found < 0).argmax()))}.")
    if ours.positions is not None and theirs.positions is not None:
        moved = np.abs(ours.positions - theirs.positions[rows]).max(axis=1)
        if moved.max() > _SAME_PLACE * np.ptp(ours.positions):
            raise InputError(f"{apart}: {ours.name(int(moved.argmax()))} is not in the same place in both.")
    return rows


def _require_usable(tensors: Array, chosen: Mask, points: Points, names: Sequence[str]) -> None:
    for i, name in enumerate(names):
        if (wild := chosen & ~(np.abs(tensors[:, i]) < _LARGEST).all(axis=1)).any():
            raise InputError(
                f"the case for {name} has no usable stress at {points.name(int(wild.argmax()))}."
            )
    if not tensors[chosen, :-1].any():
        raise InputError("the unit loads give no stress at any of the points that are to be judged.")


def _slips(cases: Mapping[str, CaseStresses]) -> list[str]:
    """Either may be meant, and more often is not."""
    found = [
        f"The case for {name} has no stress anywhere."
        for name, case in cases.items()
        if not case.tensors.any()
    ]
    return found + [
        f"The cases for {first} and {second} hold the same stresses. Check their numbers."
        for first, second in itertools.combinations(cases, 2)
        if np.array_equal(cases[first].tensors, cases[second].tensors)
    ]


def _unit(cases: Mapping[str, CaseStresses], scale: float, unit: str | None) -> str | None:
    stated = [Stated(f"the stresses for {name}", case.unit) for name, case in cases.items()]
    require_one(stated, "Convert them to one.")
    if scale != 1:
        return unit
    require_one([*stated, Stated("`unit`", unit)], "Convert by the mesh's `scale`, or mend the label.")
    return unit or next((one.unit for one in stated if one.label), None)
