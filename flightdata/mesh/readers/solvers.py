"""Stresses from CalculiX, at the nodes, and from Nastran, at the corners of each element."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from flightdata.mesh.geometry import Geometry, indices_of
from flightdata.mesh.points import Points
from flightdata.mesh.readers.cases import CaseName, Cases, CaseStresses, Flaw, case_among, everywhere
from flightdata.mesh.tensors import COMPONENTS
from ssi._types import Array, floats
from ssi.errors import InputError, located
from ssi.solvers.readers import read_results
from ssi.solvers.readers.bulk import DECK_ENDINGS, read_bulk
from ssi.solvers.readers.inp import JobDeck, deck_beside
from ssi.solvers.readers.results import STATIC, STRESS, Case, Results, Table
from ssi.verdict import Doubt

# Their stress is the same all over, so the centre's is the corners' too.
_CONSTANT = ("CTRIA3",)


def calculix_cases(path: Path) -> Cases:
    results = read_results(path)
    assert results.mesh is not None
    with located(str(path)):
        return partial(_calculix_case, path, results, Geometry.of(results.mesh), deck_beside(path))


def nastran_cases(path: Path, deck: Path | None) -> Cases:
    results, deck = read_results(path), deck or nastran_deck_beside(path)
    if deck is None:
        return partial(_nastran_case, path, results, None, None)
    mesh = read_bulk(deck)
    with located(str(deck)):
        return partial(_nastran_case, path, results, Geometry.of(mesh), deck)


def nastran_deck_beside(path: Path) -> Path | None:
    return next((deck for ending in DECK_ENDINGS if (deck := path.with_suffix(ending)).is_file()), None)


def _name(case: Case) -> str:
    return f"{case.number or 0:.9g}"


def _linear_tables(results: Results, wanted: CaseName | None) -> list[Table]:
    tables = [table for table in results.tables if table.family == STRESS]
    unread = [table.case for table in results.unread if table.family == STRESS and table.case]
    cases = [*(table.case for table in tables), *unread]
    if not cases:
        raise InputError("it holds no stresses. Ask the solver for them.")
    name = case_among(wanted, list(dict.fromkeys(map(_name, cases))))
    found = [table for table in tables if _name(table.case) == name]
    kinds = {table.case.analysis for table in found} or {one.analysis for one in cases if _name(one) == name}
    if other := sorted(kinds - {STATIC}):
        raise InputError(
            f"case {name} is a {other[0]} result, and only linear static ones can be scaled and added. "
            "Run each unit load as a linear static case."
        )
    if not found:
        raise InputError(f"the stresses of case {name} cannot be read: {'; '.join(results.not_read[:5])}.")
    return found


def _tensors(table: Table) -> Array:
    zero = np.zeros(table.ids.size)
    return floats(np.column_stack([table.columns.get(name, zero) for name in COMPONENTS]))


def _calculix_case(
    path: Path, results: Results, geometry: Geometry, deck: JobDeck | None, wanted: CaseName | None
) -> CaseStresses:
    table, *more = _linear_tables(results, wanted)
    if more:
        raise InputError(f"it holds the stresses of case {_name(table.case)} {len(more) + 1} times.")
    if (unknown := indices_of(table.ids, geometry.nodes) < 0).any():
        raise InputError(f"node {table.ids[unknown.argmax()]} has a stress, and is not in the mesh.")
    points = Points(geometry, table.ids)
    flaws = [everywhere(doubt, points) for doubt in _of_the_deck(path, results, deck, table)]
    if table.spread is not None:
        text = (
            f"Some stresses of shells or beams in {path.name} are not those of their surface, and miss their "
            "bending. Use S8R, S6 or B32R elements, and leave OUTPUT=2D out."
        )
        flaws.append(Flaw(Doubt("inside-thickness", text, blocks=True), table.spread > 0))
    warnings = []
    if lacking := np.setdiff1d(geometry.nodes[np.unique(geometry.incidence.indices)], table.ids).size:
        warnings.append(f"{path.name} has no stress at {lacking} of its nodes, and they are not judged.")
    return CaseStresses(points, _tensors(table), flaws=flaws, warnings=warnings)


def _of_the_deck(path: Path, results: Results, deck: JobDeck | None, table: Table) -> Iterator[Doubt]:
    cases = list(dict.fromkeys(one.case for one in results.tables if one.family == STRESS))
    if deck is None:
        if any((case.number or 0) % 1 for case in cases):
            raise InputError(
                "it holds increments of a step, as a non-linear result does. "
                f"If it is linear, put its deck {path.stem}.inp beside it."
            )
        text = (
            f"{path.name} has no deck {path.stem}.inp beside it, so nothing shows that its steps are linear, "
            "that each has only its own load, and that its shells give their bending. Put the deck there."
        )
        yield Doubt("no-deck", text)
        return
    static = [one.number for one in results.steps if (STRESS, None) in one.writes and one.analysis == STATIC]
    numbers = dict(zip([case for case in cases if case.analysis == STATIC], static, strict=False))
    if (number := numbers.get(table.case)) is None:
        return
    if table.case.number != number and table.case.number in static:
        text = (
            f"A case of {path.name} goes by its total time, so case {_name(table.case)} is step {number}, "
            f"and not step {_name(table.case)}. Check that it is the one you mean."
        )
        yield Doubt("case-is-another-step", text)
    if kept := deck.steps[number - 1].kept_loads:
        cards = " and ".join(sorted({f"*{load[0]}" for load in kept}))
        text = (
            f"Case {_name(table.case)} of {path.name} keeps the {cards} of the steps before it, so it is not "
            "the stress of one load. Add OP=NEW, and run it again."
        )
        yield Doubt("loads-carry-over", text, blocks=True)


def _nastran_case(
    path: Path, results: Results, geometry: Geometry | None, deck: Path | None, wanted: CaseName | None
) -> CaseStresses:
    """The corners are not averaged between elements, whose axes differ. That errs on the safe side."""
    tables = _linear_tables(results, wanted)
    read = [table for table in tables if "sxx" in table.columns]
    if not read:
        kinds = ", ".join(dict.fromkeys(table.element_type for table in tables))
        raise InputError(
            f"only solids and shells without plies give a stress tensor, and these {kinds} do not."
        )
    elements = np.concatenate([table.ids for table in read])
    nodes = np.concatenate([np.zeros_like(one.ids) if one.nodes is None else one.nodes for one in read])
    fibres = np.concatenate([(np.arange(one.ids.size) % 2 + 1) * ("szz" not in one.columns) for one in read])
    varies = np.concatenate([np.full(one.ids.size, one.element_type not in _CONSTANT) for one in read])
    # A centre lies between its corners, and so is never the worst.
    kept = (nodes > 0) | ~np.isin(elements, elements[nodes > 0])
    points = Points(geometry or Geometry(np.unique(nodes[nodes > 0])), nodes, elements, fibres).taken(kept)
    warnings = []
    if geometry is None:
        warnings.append(
            f"{path.name} has no deck beside it, so the hot spots have no position and there is no picture. "
            "Name it with `deck`."
        )
    else:
        _require_in_deck(points, deck)
    text = (
        f"{path.name} gives some stresses only at the centres of elements, which miss the peak at an edge or "
        "a notch. Ask for STRESS(CORNER)."
    )
    return CaseStresses(
        points,
        np.vstack([_tensors(table) for table in read])[kept],
        flaws=[Flaw(Doubt("element-centres", text), points.at_centre & varies[kept])],
        unjudged=_unjudged(results, tables),
        warnings=warnings,
    )


def _require_in_deck(points: Points, deck: Path | None) -> None:
    assert points.elements is not None
    strange = (points.touching.sum(axis=1) == 0) | ~np.isin(points.elements, points.geometry.element_numbers)
    if strange.any():
        raise InputError(f"{points.name(int(strange.argmax()))} is not in {deck}, which is another model.")


def _unjudged(results: Results, tables: Sequence[Table]) -> dict[str, set[int] | None]:
    found: dict[str, set[int] | None] = {}
    for table in tables:
        if "sxx" not in table.columns:
            kind = table.element_type + ("" if table.plies is None else " with plies")
            found[kind] = (found.get(kind) or set()) | set(table.ids.tolist())
    for unread, elements in results.unread.items():
        if unread.family == STRESS and unread.case == tables[0].case:
            found[unread.element_type or unread.title] = elements
    return found
