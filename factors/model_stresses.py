"""The stresses of a margin sheet's items, from a solver's result files."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from factors.sheets import FILE_COLUMN, Sheet, named
from ssi._types import Array
from ssi.errors import InputError, located
from ssi.solvers.readers import read_results
from ssi.solvers.readers.results import EIGENVALUE, FAILURE_INDEX, NON_LINEAR, Case, Results
from ssi.solvers.request import Output, Ranges, parse_ranges
from ssi.solvers.selection import select
from ssi.verdict import Doubt

_WHOLE_MODEL = "all"
_NUMBERS = re.compile(r"(?:[\d\s,:-]|thru)+", re.IGNORECASE)
# MPa against Pa or kPa, or ksi against psi, leave every item at least this far below its allowable.
_OTHER_UNIT = 500


@dataclass(frozen=True)
class ModelStresses:
    """By row; a stress that the sheet gives has no source. `files` are those that were read."""

    stresses: Array
    sources: list[str | None]
    files: tuple[Path, ...]
    doubts: list[Doubt]
    notes: list[str]


@dataclass(frozen=True)
class _Peak:
    value: float
    case: Case
    doubts: list[Doubt]


def model_stresses(
    rows: Sheet,
    items: Sequence[str],
    given: Array,
    allowables: Array,
    *,
    results: Path | None,
    sets: Mapping[str, str | Sequence[int]],
) -> ModelStresses:
    """For each row with no `given` stress, the largest size of its quantity over its set and cases.

    It comes from the row's result file, which lies beside the sheet, or else from `results`.
    Faults are left among those of the `rows`.
    """
    requests, scales = _Requests(rows, sets), rows.sparse_numbers(rows.find("scale"))
    rows.require(scales > 0, scales, "scale", "is not a scale above zero.")
    wanted: dict[Path, dict[Output, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, name in enumerate(rows.words(*FILE_COLUMN)):
        file = rows.table.path.parent / name.replace("\\", "/") if name else results
        with rows.checking(row):
            if not np.isnan(given[row]):
                if name or requests.sets[row] or not np.isnan(scales[row]):
                    raise InputError('give a stress, or a "set", "scale" and "result file", not both.')
            elif file is None:
                raise InputError('the item has no stress, and no "result file".')
            else:
                wanted[file][requests.output(row, file)].append(row)

    if results is not None and results not in wanted:
        rows.raise_faults(every=True)
        raise InputError(
            f'{rows.table.path}: no item takes its stress from {results}. Give those that should a "set", '
            "and no stress."
        )

    stresses = given.copy()
    sources: list[str | None] = [None] * given.size
    doubted: dict[Doubt, list[int]] = defaultdict(list)
    notes = []
    for file, outputs in wanted.items():
        # One file at a time, since each may fill much of the memory.
        found, served = read_results(file), []
        for output, members in outputs.items():
            try:
                peak = _peak(found, output)
            except InputError as error:
                for row in members:
                    rows.fault(row, None, str(error))
                continue
            stresses[members] = peak.value * np.nan_to_num(scales[members], nan=1)
            served += members
            for row in members:
                sources[row] = _source(output, requests.sets[row], peak.case, scales[row])
            for doubt in peak.doubts:
                doubted[doubt] += members
        if served and (allowables[served] > _OTHER_UNIT * stresses[served]).all():
            doubted[_other_unit(file.name)] += served
        if found.not_read:
            notes.append(f"{file} also holds results that are not read: {'; '.join(found.not_read)}.")
    doubts = [
        replace(doubt, text=f"For {named([items[row] for row in sorted(members)])}: {doubt.text}")
        for doubt, members in doubted.items()
    ]
    return ModelStresses(stresses, sources, tuple(wanted), doubts, notes)


class _Requests:
    """What each row asks of its file."""

    def __init__(self, rows: Sheet, sets: Mapping[str, str | Sequence[int]]) -> None:
        self.sets = rows.words("set")
        self._named = {}
        for name, members in sets.items():
            with located(f'the set "{name}"'):
                text = members if isinstance(members, str) else " ".join(map(str, members))
                self._named[name.casefold()] = parse_ranges(text)
        self._quantities, self._types = rows.words("quantity"), rows.words("element type")
        self._analyses = rows.words("analysis")
        self._cases = rows.words("case", "subcase", "load case")
        self._steps, self._plies = (rows.sparse_numbers(rows.find(name)).tolist() for name in ("step", "ply"))

    def output(self, row: int, file: Path) -> Output:
        step, ply = self._steps[row], self._plies[row]
        if ply % 1 > 0:
            raise InputError(f"the ply must be a whole number, not {ply:g}.")
        return Output(
            file.name,
            quantity="_".join(self._quantities[row].casefold().split()) or "von_mises",
            set=self._set(self.sets[row]),
            case=self._case(self._cases[row]),
            element_type=self._types[row] or None,
            reduce="max-abs",
            analysis=self._analyses[row].casefold() or None,
            step=None if np.isnan(step) else step,
            ply=None if np.isnan(ply) else int(ply),
        )

    def _set(self, cell: str) -> str | Ranges | None:
        if not cell:
            raise InputError(
                f'the item has no stress, and no "set". For the whole model, write {_WHOLE_MODEL}.'
            )
        if cell.casefold() in self._named:
            return self._named[cell.casefold()]
        if cell.casefold() == _WHOLE_MODEL:
            return None
        return parse_ranges(cell) if _NUMBERS.fullmatch(cell) else cell

    @staticmethod
    def _case(cell: str) -> float | None:
        """Read as text, since beside a given stress it may be a mere label."""
        if cell.casefold() in ("", _WHOLE_MODEL):
            return None
        # A comma between whole numbers is more likely a list of cases than a time.
        if not re.fullmatch(r"\d+(\.\d*)?([eE][+-]?\d+)?|\d+,0+|0,\d+", cell, re.ASCII):
            raise InputError(
                f'"{cell}" is not the number of one case. '
                "Give each case a row, or leave it empty for the worst."
            )
        return float(cell.replace(",", "."))


def _peak(results: Results, output: Output) -> _Peak:
    quantity = str(output.quantity)
    tables = [table for table in results.tables if quantity in table.columns]
    if any(table.family in (EIGENVALUE, FAILURE_INDEX) for table in tables):
        raise InputError(f"{quantity} is not proportional to the load, so it cannot stand for a stress.")
    values, doubts = select(results, output)
    if not values.size or not np.isfinite(values).all():
        raise InputError(f"{output.file} holds {'NaN or infinity' if values.size else 'no value'} for it.")
    peak = float(np.abs(values).max())
    if peak == 0:
        raise InputError(
            f"its {quantity} in {output.file} is zero, so no load reached it. "
            "If that is right, give it a stress of 0."
        )
    holders = [table.case for table in tables if (np.abs(table.columns[quantity]) == peak).any()]
    case = _governing(results, output, list(dict.fromkeys(holders)), peak)
    if case.analysis == NON_LINEAR:
        text = (
            f"{output.file} is a non-linear analysis, and the factors and the pf take its stress as "
            "proportional to the load. Check the item at its design load too."
        )
        doubts = [*doubts, Doubt("non-linear-stress", text)]
    return _Peak(peak, case, doubts)


def _governing(results: Results, output: Output, cases: Sequence[Case], peak: float) -> Case:
    """Of the `cases` that hold the peak's value somewhere, the one that holds it in this set."""
    for case in cases[:-1]:
        if output.case not in (None, case.number) or output.analysis not in (None, case.analysis):
            continue
        try:
            values, _ = select(results, replace(output, case=case.number, analysis=case.analysis))
        except InputError:
            # This case has no results for the set.
            continue
        if np.abs(values).max(initial=0) == peak:
            return case
    return cases[-1]


def _source(output: Output, set_name: str, case: Case, scale: float) -> str:
    words = [output.file, str(output.quantity), f"set {set_name}"]
    if output.element_type:
        words.append(output.element_type)
    if output.ply:
        words.append(f"ply {output.ply}")
    if case.number is not None:
        words.append(f"case {case.number:.9g}{' (the worst)' if output.case is None else ''}")
    if output.step is not None:
        words.append(f"step {output.step:g}")
    if not np.isnan(scale):
        words.append(f"times {scale:g}")
    return ", ".join(words)


def _other_unit(file: str) -> Doubt:
    return Doubt(
        "units",
        f"Every stress from {file} is below 1/{_OTHER_UNIT} of its allowable. If the model has another unit, "
        'or a unit load, give the items a "scale".',
    )
