"""The rows of a table that a user asks for, read with all their faults reported at once."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ssi._types import Array, Mask
from ssi.errors import InputError, suggest
from ssi.tables.columns import Column, listed, loose
from ssi.tables.numbers import to_number
from ssi.tables.table import Table


class Rows:
    """`where` keeps the rows whose cells equal its values, whatever their case."""

    def __init__(self, table: Table, where: Mapping[str, str | float] | None = None) -> None:
        self.table = table
        self._faults: list[tuple[int, str]] = []
        self._kept = np.ones(table.lines.size, dtype=bool)
        for column, value in (where or {}).items():
            found = self._equal(column, str(value))
            if not found.any():
                known = suggest(str(value), dict.fromkeys(table.texts(column)))
                raise InputError(f'{table.path}: no row has "{value}" in column "{column}". {known}')
            self._kept &= found
        if not self._kept.any():
            raise InputError(f"{table.path}: no row meets all the conditions together.")
        self.lines = table.lines[self._kept]

    def _equal(self, column: Column, value: str) -> Mask:
        cells = self.table.texts(column)
        if (wanted := to_number(value, ".")) is not None and self.table.numeric[self.table.index(column)]:
            numbers = self.table.numbers_and_faults(column)[0]
            return np.array([x == wanted or cell == value for x, cell in zip(numbers, cells, strict=True)])
        return np.array([loose(cell) == loose(value) for cell in cells])

    def texts(self, column: Column) -> list[str]:
        return [cell for cell, kept in zip(self.table.texts(column), self._kept, strict=True) if kept]

    def numbers(self, column: Column, *, optional: bool | Mask = False) -> Array:
        """A faulty cell is NaN until `raise_faults`. `optional` may say which rows can be empty."""
        return self._numbers(column, optional, bounds=False)

    def numbers_or_bounds(self, column: Column) -> Array:
        """As `numbers`, and a cell such as `>2000000` gives its number."""
        return self._numbers(column, False, bounds=True)

    def _numbers(self, column: Column, optional: bool | Mask, *, bounds: bool) -> Array:
        values, faults = self.table.numbers_and_faults(column, optional=True, bounds=bounds)
        faulty = np.zeros(values.size, dtype=bool)
        faulty[[fault.row for fault in faults]] = True
        self._faults += [
            (fault.line, self.table.describe(fault)) for fault in faults if self._kept[fault.row]
        ]
        values, faulty = values[self._kept], faulty[self._kept]
        for row in np.flatnonzero(np.isnan(values) & ~faulty & ~np.asarray(optional)):
            self.fault(int(row), column, "a number is needed, and there is none.")
        return values

    def place(self, row: int, column: Column | None = None) -> str:
        return self.table.place(int(self.lines[row]), None if column is None else self.table.index(column))

    def fault(self, row: int, column: Column | None, cause: str) -> None:
        self._faults.append((int(self.lines[row]), f"{self.place(row, column)}: {cause}"))

    def require(self, sound: Mask, values: Array, column: Column, cause: str) -> None:
        """A fault for each value that is there and not `sound`; `cause` follows the value."""
        for row in np.flatnonzero(~sound & ~np.isnan(values)):
            self.fault(int(row), column, f"{values[row]:g} {cause}")

    def raise_faults(self, *, every: bool = False) -> None:
        if self._faults:
            messages = [message for _, message in sorted(self._faults, key=lambda fault: fault[0])]
            raise InputError(*(messages if every else listed(messages)))

    def find(self, *names: str) -> int | None:
        """The number of the column that has the first of `names` present."""
        return next((self.table.index(name) + 1 for name in names if self.table.matches(name)), None)

    def need(self, *names: str) -> int:
        return self.need_all([names])[0]

    def need_all(self, choices: Sequence[Sequence[str]]) -> list[int]:
        """As `find` for each list of names; every missing column is reported at once."""
        found = [self.find(*names) for names in choices]
        if missing := [names[0] for names, column in zip(choices, found, strict=True) if column is None]:
            raise InputError(
                *(
                    f'{self.table.path}: there is no column "{name}". {suggest(name, self.table.names)}'
                    for name in missing
                )
            )
        return [column for column in found if column]

    def optional_texts(self, name: str) -> list[str]:
        return self.texts(name) if self.find(name) else [""] * self.lines.size

    def optional_numbers(self, name: str) -> Array:
        return self.numbers(name, optional=True) if self.find(name) else np.full(self.lines.size, np.nan)

    @contextmanager
    def checking(self, row: int) -> Iterator[None]:
        """An input error raised inside becomes a fault of the row."""
        try:
            yield
        except InputError as error:
            self.fault(row, None, str(error))
