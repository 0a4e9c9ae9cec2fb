"""A user's sheet that knows which of its columns were read, so that none is passed over in silence."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import numpy as np

from ssi._types import Array, Mask
from ssi.tables import Table
from ssi.tables.columns import Column, loose
from ssi.tables.numbers import is_missing
from ssi.tables.selection import Rows
from ssi.verdict import Doubt

DASHES = ("-", "--", "–", "—", "−")
FILE_COLUMN = ("result file", "results file")
_NAMED = 5
# Whether an item was tested sets its factor of safety.
_ON_TESTING = re.compile(r"\b(tested|verified|qualified)\b", re.IGNORECASE)
# Such as 2, "x1.15" or "2.0 (estimated)".
_FIGURE = re.compile(r"[x×*~≈<>=(+\-−\s]*[.,]?\d", re.IGNORECASE)


class Sheet(Rows):
    """Ask for its `remarks` once every column that counts has been read."""

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self._read: set[int] = set()
        self._with_gaps: list[str] = []

    def texts(self, column: Column) -> list[str]:
        self._read.add(self.table.index(column))
        return self.table.texts(column)

    def numbers(self, column: Column, *, optional: bool | Mask = False) -> Array:
        self._read.add(self.table.index(column))
        return super().numbers(column, optional=optional)

    def words(self, *names: str) -> list[str]:
        """The cells of the first of these columns that is there. A dash is an empty cell."""
        column = self.find(*names)
        if column is None:
            return [""] * self.lines.size
        return ["" if cell in DASHES else cell for cell in self.texts(column)]

    def sparse_numbers(self, column: Column | None) -> Array:
        """NaN where a cell is empty or a dash, and throughout if there is no such column."""
        if column is None:
            return np.full(self.lines.size, np.nan)
        cells = self.texts(column)
        if "" in cells:
            self._with_gaps.append(self.table.names[self.table.index(column)])
        values, faults = self.table.numbers_and_faults(column, optional=True)
        for fault in faults:
            if cells[fault.row] not in DASHES:
                self.fault(fault.row, column, fault.cause)
        # A look-up that failed in the spreadsheet is not a cell left empty on purpose.
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if cells[row].upper() == "#N/A":
                self.fault(row, column, '"#N/A" is a formula that failed. Give a number, or leave it empty.')
        return values

    def remarks(self, advice: str, telling: Collection[str] = ()) -> tuple[list[Doubt], list[str]]:
        """The doubts and the notes of its reading.

        An unread column is a doubt if it may bear on the result: if it holds a figure, or only `telling`
        words, or says what was tested. Any other is a note.
        """
        doubts, notes = reading_doubts(self.table), []
        if self.table.hides_failed_formulas and self._with_gaps:
            text = (
                f"{self.table.path} has empty cells in {named(self._with_gaps)}, and in its format a formula "
                "that failed looks empty too, so a factor may be lost. Save it as .xlsx or .csv."
            )
            doubts.append(Doubt("failed-formula", text))
        known = set(map(loose, telling))
        for index, name in enumerate(self.table.names):
            if index in self._read:
                continue
            cells = {cell for cell in set(self.table.texts(index + 1)) if not is_missing(cell)} - {*DASHES}
            text = f'{self.table.path}: column "{name}" is not used.'
            tells = bool(_ON_TESTING.search(name)) or all(loose(cell) in known for cell in cells)
            if any(map(_FIGURE.match, cells)) or (cells and tells):
                doubts.append(Doubt("unused-column", f"{text} {advice}"))
            else:
                notes.append(text)
        return doubts, notes

    def warnings(self, advice: str) -> list[str]:
        """For a result that has no verdict to doubt."""
        doubts, notes = self.remarks(advice)
        return [*(doubt.text for doubt in doubts), *notes]


def named(items: Sequence[str]) -> str:
    """The first few items of a message."""
    names = ", ".join(f'"{item}"' for item in list(dict.fromkeys(items))[:_NAMED])
    more = len(set(items)) - _NAMED
    return f"{names} and {more} more" if more > 0 else names


def reading_doubts(table: Table) -> list[Doubt]:
    """Ask once the table has been read."""
    return [
        Doubt("ambiguous-number" if "--decimal" in text else "table-reading", text) for text in table.warnings
    ]
