"""What the F06, punch and OP2 readers share: the quantities of each layout, and keeping cycles apart."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ssi.solvers.readers import quantities
from ssi.solvers.readers.mesh import Numbers
from ssi.solvers.readers.quantities import Columns
from ssi.solvers.readers.results import (
    BUCKLING,
    DESIGN_CYCLE,
    DISPLACEMENT,
    EIGENVALUE,
    FAILURE_INDEX,
    FORCE,
    MODAL,
    NON_LINEAR,
    REACTION,
    SPRING_STRESS,
    STATIC,
    STRESS,
    Case,
    Column,
    Results,
    Table,
    Unread,
)

# Eigenvalues of a file that does not say whether they are of vibration or of buckling.
UNKNOWN_EIGENVALUES = "modal or buckling"
_SPRINGS = ("CELAS", "CBUSH", "CDAMP", "CVISC", "CGAP")
# Their forces are per unit length, and no output of ours could stand for them.
_PANELS = ("CQUAD", "CTRIA", "CSHEAR")


def _named(*names: str) -> Callable[..., Columns]:
    return lambda *columns: dict(zip(names, columns, strict=True))


def _printed_or(printed: Column, computed: Callable[[], Column]) -> Column:
    """The solver prints either von Mises or a shear stress. A reader gives NaN for the other."""
    missing = np.isnan(printed)
    return np.where(missing, computed(), printed) if missing.any() else printed


def _shell(xx: Column, yy: Column, xy: Column, major: Column, minor: Column, printed: Column) -> Columns:
    von_mises = _printed_or(printed, lambda: quantities.plane_invariants(xx, yy, xy)["von_mises"])
    return {"sxx": xx, "syy": yy, "sxy": xy, "major": major, "minor": minor, "von_mises": von_mises}


def _solid(*columns: Column) -> Columns:
    """The tensor, its three principal values in any order, and von Mises."""
    tensor, principal = columns[:6], np.array(columns[6:9])
    return {
        **dict(zip(quantities.TENSOR, tensor, strict=True)),
        "von_mises": _printed_or(columns[9], lambda: quantities.von_mises(*tensor)),
        "major": principal.max(axis=0),
        "minor": principal.min(axis=0),
    }


def _ply(*columns: Column) -> Columns:
    names = ("normal_1", "normal_2", "shear_12", "shear_1z", "shear_2z")
    shear = _printed_or(columns[5], lambda: np.hypot((columns[0] - columns[1]) / 2, columns[2]))
    return {**dict(zip(names, columns, strict=False)), "max_shear": shear}


def _rod(axial: Column, torsion: Column) -> Columns:
    # The smaller principal stress is a small difference, which 32 bits would lose.
    exact = quantities.plane_invariants(axial.astype(float), np.zeros(axial.size), torsion.astype(float))
    invariants = {name: values.astype(axial.dtype) for name, values in exact.items()}
    return {"axial_stress": axial, "torsional_stress": torsion, **invariants}


def _beam(largest: Column, least: Column) -> Columns:
    """Nastran gives only the normal stress, at the section's recovery points."""
    return {"major": largest, "minor": least, "von_mises": np.maximum(np.abs(largest), np.abs(least))}


def _bar(axial: Column, largest: Column, least: Column) -> Columns:
    return {"axial_stress": axial, **_beam(largest, least)}


def _shear_panel(largest: Column, mean: Column) -> Columns:
    zero = np.zeros_like(largest)
    return {"max_shear": largest, "mean_shear": mean, **quantities.plane_invariants(zero, zero, largest)}


def _bush(x: Column, y: Column, z: Column, mx: Column, my: Column, mz: Column) -> Columns:
    return {**quantities.forces(x, y, z), "mx": mx, "my": my, "mz": mz}


def _reactions(*columns: Column) -> Columns:
    """Named apart from a bush's forces, so that no output pools the two."""
    return {f"reaction_{name}": values for name, values in _bush(*columns).items()}


def _failure(ply: Column, bond: Column) -> Columns:
    """The last ply has no bond, which a reader gives as NaN."""
    return {
        "failure_index": np.fmax(ply, bond),
        "ply_failure_index": ply,
        "bond_failure_index": np.nan_to_num(bond),
    }


_SECTION = ("shear_1", "shear_2", "axial_force", "torque")
LAYOUTS: dict[str, tuple[str, Callable[..., Columns]]] = {
    "displacement": (DISPLACEMENT, lambda *columns: quantities.translations(*columns[:3])),
    "reaction": (REACTION, _reactions),
    "shell": (STRESS, _shell),
    "solid": (STRESS, _solid),
    "ply": (STRESS, _ply),
    "rod stress": (STRESS, _rod),
    "bar stress": (STRESS, _bar),
    "bar station stress": (STRESS, _bar),
    "beam stress": (STRESS, _beam),
    "shear stress": (STRESS, _shear_panel),
    "spring stress": (SPRING_STRESS, _named("spring_stress")),
    "bush stress": (SPRING_STRESS, _named(*(f"stress_{axis}" for axis in ("x", "y", "z", "rx", "ry", "rz")))),
    "rod force": (FORCE, _named("axial_force", "torque")),
    "bar force": (FORCE, _named("moment_a1", "moment_a2", "moment_b1", "moment_b2", *_SECTION)),
    "bar station force": (FORCE, _named("moment_1", "moment_2", *_SECTION)),
    "beam force": (FORCE, _named("moment_1", "moment_2", *_SECTION)),
    "spring force": (FORCE, _named("spring_force")),
    "bush force": (FORCE, _bush),
    "failure index": (FAILURE_INDEX, _failure),
    **{
        analysis: (EIGENVALUE, partial(quantities.eigenvalue_columns, analysis))
        for analysis in (MODAL, BUCKLING, UNKNOWN_EIGENVALUES)
    },
}


def unread_table(title: str, case: Case, family: str, element_type: str) -> Unread:
    if family == STRESS and element_type.startswith(_SPRINGS):
        family = SPRING_STRESS
    elif family == FORCE and element_type.startswith(_PANELS):
        family = ""
    return Unread(title, case, family, element_type)


@dataclass(frozen=True)
class Stream:
    """What a table is of. The tables of another `part`, such as a superelement, may repeat its numbers."""

    case: Case
    element_type: str
    layout: str
    part: str = ""


@dataclass
class _Cycle:
    tables: list[Table] = field(default_factory=list)
    # Of a text file: element, ply, node and values.
    rows: list[tuple[int, int, int, Sequence[float]]] = field(default_factory=list)


class Collector:
    """A table that starts again with its first element belongs to the next design cycle."""

    def __init__(self) -> None:
        self.results = Results()
        self._cycles: dict[Stream, list[_Cycle]] = {}
        self._first: dict[Stream, object] = {}

    def begin(self, stream: Stream, place: object) -> None:
        """Call it before the rows of each element or ply, or at least before those of each table."""
        if self._first.setdefault(stream, place) == place:
            self._cycles.setdefault(stream, []).append(_Cycle())

    def add_row(
        self, stream: Stream, element: int, values: Sequence[float], ply: int = 0, node: int = 0
    ) -> None:
        if stream not in self._cycles:
            self.begin(stream, element)
        self._cycles[stream][-1].rows.append((element, ply, node, values))

    def add_tables(self, stream: Stream, tables: Sequence[Table]) -> None:
        self._cycles[stream][-1].tables += tables

    def rename(self, old: Stream, new: Stream) -> None:
        self._cycles.setdefault(new, []).extend(self._cycles.pop(old))

    @property
    def streams(self) -> list[Stream]:
        return list(self._cycles)

    def finish(self) -> Results:
        cases = [*(stream.case for stream in self._cycles), *(one.case for one in self.results.unread)]
        non_linear = {case.number for case in cases if case and case.analysis == NON_LINEAR}
        for stream, cycles in self._cycles.items():
            if stream.case.analysis == STATIC and stream.case.number in non_linear:
                # Such as the state from which a non-linear run seeks its buckling load.
                title = f"{stream.layout} of {stream.element_type.lower()} with no load step"
                self.results.skip(Unread(title, replace(stream.case, analysis=NON_LINEAR)))
                continue
            repeats = [tables for cycle in cycles if (tables := [*cycle.tables, *_from_rows(stream, cycle)])]
            if all(_same(repeats[0], tables) for tables in repeats[1:]):
                self.results.tables += repeats[0] if repeats else []
                continue
            for count, tables in enumerate(repeats, 1):
                case = Case(stream.case.number, DESIGN_CYCLE, count)
                self.results.tables += [replace(table, case=case) for table in tables]
        return self.results


def tables_of(
    stream: Stream,
    ids: Numbers,
    columns: Sequence[Column],
    plies: Numbers | None = None,
    nodes: Numbers | None = None,
) -> Iterator[Table]:
    family, named = LAYOUTS[stream.layout]
    table = Table(stream.case, stream.element_type, family, ids, named(*columns), plies=plies, nodes=nodes)
    yield table
    if stream.layout == "bar force":
        # Both ends under a beam's names, so that one output covers bars and beams.
        for end in "ab":
            yield replace(table, columns={f"moment_{n}": table.columns[f"moment_{end}{n}"] for n in "12"})


def _from_rows(stream: Stream, cycle: _Cycle) -> Iterator[Table]:
    if cycle.rows:
        ids, plies, nodes, values = (np.array(column) for column in zip(*cycle.rows, strict=True))
        yield from tables_of(
            stream, ids, list(values.T), plies if plies.any() else None, nodes if nodes.any() else None
        )


def _same(first: Sequence[Table], second: Sequence[Table]) -> bool:
    return len(first) == len(second) and all(
        np.array_equal(values, other.columns.get(name, ()))
        for one, other in zip(first, second, strict=True)
        for name, values in one.columns.items()
    )
