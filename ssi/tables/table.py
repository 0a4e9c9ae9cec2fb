"""A table of text cells, read with care: every doubtful cell is named by line and column."""

from __future__ import annotations

import math
import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ssi._types import Array, Indices, Mask, floats
from ssi.errors import InputError, located
from ssi.tables.columns import Block, Column, Columns, Fault, Where, is_equal, listed, loose
from ssi.tables.dates import DAY_FIRST, YEAR_LAST, orders_that_fit, to_seconds
from ssi.tables.layout import Layout, name_without_unit
from ssi.tables.numbers import is_missing, is_number, marks_shown, to_number, without_bound
from ssi.tables.options import DECIMALS, TableOptions, option_hint
from ssi.tables.profile import DATE, MOMENT, TEXT
from ssi.tables.rows import Row
from ssi.tables.sieve import Sieve

# Whole tables are held as text; records of any length stream through `blocks` instead.
MAX_ROWS_HELD = 5_000_000
_HEAD_ROWS = 500
_YEAR_LAST = re.compile(rf"{YEAR_LAST}(?!\d)", re.ASCII)


class Table(Columns):
    """Open one with `open_table`. A column is given by its name, or by its number from 1."""

    sheet: str | None = None
    hides_failed_formulas = False

    def __init__(
        self, path: Path, options: TableOptions, layout: Layout, sample: list[Row], delimiter: str | None
    ) -> None:
        self.path = path
        self.names, self.units, self.numeric = layout.names, layout.units, layout.profile.numeric
        self.has_header = layout.has_header
        self.warnings = [f"{path}: {text}" for text in layout.warnings]
        self.notes = [f"{path}: {text}" for text in layout.notes]
        self._options, self._layout, self._delimiter = options, layout, delimiter
        self._sample = self._sifted(Sieve(layout, self.row_word), sample)
        self._orders: dict[int, tuple[str, ...]] = {}
        self._marks: dict[int, str | None] = {}

    @abstractmethod
    def _row_blocks(self) -> Iterator[list[Row]]:
        """Every row from the first of the data on."""

    def warn(self, text: str) -> None:
        """A table may be read several times, and says each thing once."""
        if (warning := f"{self.path}: {text}") not in self.warnings:
            self.warnings.append(warning)

    def _sifted(self, sieve: Sieve, rows: list[Row]) -> list[Row]:
        with located(str(self.path)):
            return sieve.sift(row for row in rows if row.line >= self._layout.first_line)

    def _finish(self, sieve: Sieve) -> None:
        for text in sieve.finish():
            self.warn(text)

    def _data_blocks(self) -> Iterator[list[Row]]:
        sieve = Sieve(self._layout, self.row_word)
        for rows in self._row_blocks():
            yield self._sifted(sieve, rows)
        self._finish(sieve)

    @cached_property
    def _rows(self) -> list[Row]:
        rows: list[Row] = []
        for block in self._data_blocks():
            rows += block
            if len(rows) > MAX_ROWS_HELD:
                raise InputError(f"{self.path}: a table of this kind is limited to {MAX_ROWS_HELD:,} rows.")
        if faults := self._row_faults(rows):
            raise InputError(*listed([self.describe(fault) for fault in faults]))
        if not rows:
            raise InputError(f"{self.path}: there are no rows of data.")
        return rows

    @property
    def lines(self) -> Indices:
        """The line of the file that each row stands on."""
        return np.array([row.line for row in self._rows], dtype=np.intp)

    def texts(self, column: Column) -> list[str]:
        index = self.index(column)
        return [row.cells[index] for row in self._rows]

    def numbers(self, column: Column, *, optional: bool = False) -> Array:
        """The column's values. An empty cell is an error, or NaN if `optional`."""
        values, faults = self.numbers_and_faults(column, optional=optional)
        if faults:
            raise InputError(*listed([self.describe(fault) for fault in faults]))
        return values

    def numbers_and_faults(
        self, column: Column, *, optional: bool = False, bounds: bool = False
    ) -> tuple[Array, list[Fault]]:
        """As `numbers`, for a caller that skips some rows or gathers the faults of several columns.

        With `bounds`, a cell such as `>2000000` gives its number.
        """
        index = self.index(column)
        values, faults = self._parse(self._rows, index, clock=False, bounds=bounds)
        if not optional:
            empty = set(np.flatnonzero(np.isnan(values)).tolist()) - {fault.row for fault in faults}
            faults += [
                Fault(i, self._rows[i].line, index, "a number is needed, and there is none.") for i in empty
            ]
        return values, sorted(faults, key=lambda fault: fault.row)

    def blocks(self, columns: Sequence[int], where: Where | None = None) -> Iterator[Block]:
        if len(groups := self.together(columns)) > 1:
            raise self.other_times(groups)
        clock, count = self._layout.clocks.get(columns[0]), 0
        for block in self._blocks(columns, where or {}):
            if clock:
                rows = np.ones(block.lines.size, dtype=bool) if block.kept is None else block.kept
                block = replace(block, times=clock.start + clock.step * (count + np.cumsum(rows) - 1))
                count += int(rows.sum())
            yield block

    def _blocks(self, columns: Sequence[int], where: Where) -> Iterator[Block]:
        for rows in self._data_blocks():
            yield self._careful_block(rows, columns, where, 1.0)

    def _careful_block(self, rows: list[Row], columns: Sequence[int], where: Where, done: float) -> Block:
        faults = self._row_faults(rows)
        suspect = {fault.row for fault in faults}
        values = []
        for column in columns:
            numbers, found = self._parse(rows, column, clock=self.holds_clock_times(column))
            values.append(numbers)
            faults += [fault for fault in found if fault.row not in suspect]
        lines = np.array([row.line for row in rows], dtype=np.intp)
        kept = self._meeting(rows, where) if where else None
        if kept is not None:
            # Nobody knows whose a broken row is.
            kept[list(suspect)] = True
        return Block(lines, values, sorted(faults, key=lambda fault: fault.row), done, kept=kept)

    def _meeting(self, rows: list[Row], where: Where) -> Mask:
        kept = np.ones(len(rows), dtype=bool)
        for column, value in where.items():
            cells = _cells(rows, column)
            equal = {cell: is_equal(cell, value) for cell in set(cells)}
            kept &= np.array([equal[cell] for cell in cells], dtype=bool)
        return kept

    def head(self, column: int) -> Array:
        rows = self._sample[:_HEAD_ROWS]
        if self.holds_clock_times(column):
            return self._parse(rows, column, clock=True)[0]
        mark = self._decimal_mark(column) or "."
        return floats(
            [math.nan if (x := to_number(cell, mark)) is None else x for cell in _cells(rows, column)]
        )

    def first_labels(self, column: int) -> list[str]:
        return _cells(self._sample[:_HEAD_ROWS], column)

    def _seen_elsewhere(self, name: str) -> str:
        for row in self._layout.above:
            if loose(name) in (loose(name_without_unit(cell)) for cell in row.cells):
                hint = option_hint("header_line", str(row.line))
                return f" It stands in {self.row_word} {row.line}: if that is the header, give {hint}."
        return ""

    def holds_text(self, column: int) -> bool:
        return self._layout.profile.kinds[column] == TEXT

    def has_clock(self, column: int) -> bool:
        return column in self._layout.clocks

    def together(self, columns: Sequence[int]) -> list[list[int]]:
        groups: dict[object, list[int]] = {}
        for column in columns:
            groups.setdefault(self._layout.clocks.get(column), []).append(column)
        return list(groups.values())

    def holds_clock_times(self, column: int) -> bool:
        return self._layout.profile.kinds[column] in (MOMENT, DATE)

    def clock_problem(self, column: int) -> str | None:
        if not self.holds_clock_times(column) or len(self._fitting_orders(column)) == 1:
            return None
        return (
            f'{self.path}, column "{self.names[column]}": dates such as "{self.first_labels(column)[0]}" can '
            f"be day-first or month-first. "
            f"Say which with {option_hint('dates', 'day-first')} or --dates month-first."
        )

    def _order(self, column: int) -> str:
        return self._fitting_orders(column)[0]

    def _fitting_orders(self, column: int) -> tuple[str, ...]:
        if self._options.dates:
            return (self._options.dates,)
        if column not in self._orders:
            has_year_last = any(map(_YEAR_LAST.match, self.first_labels(column)))
            self._orders[column] = orders_that_fit(self._dates(column) if has_year_last else ())
        return self._orders[column]

    def _dates(self, column: int) -> Iterator[str]:
        for rows in self._data_blocks():
            yield from (found[0] for cell in _cells(rows, column) if (found := _YEAR_LAST.match(cell)))

    def _row_faults(self, rows: list[Row]) -> list[Fault]:
        width = len(self.names)
        faults = []
        for i, (line, cells) in enumerate(rows):
            if len(cells) < width or (len(cells) > width and any(cells[width:])):
                faults.append(
                    Fault(i, line, None, f"this row has {len(cells)} fields, and the table has {width}.")
                )
            elif not cells[width - 1] and (stray := self._stray_text(cells)) is not None:
                cause = (
                    f'"{cells[stray][:40]}" stands under "{self.names[stray]}" and the last field is empty, '
                    "so a field seems lost and the columns shifted."
                )
                faults.append(Fault(i, line, None, cause))
        return faults

    def _stray_text(self, cells: list[str]) -> int | None:
        """A column of numbers that holds text while the column of text after it is empty."""
        for i in range(len(self.names) - 1):
            moved = self.numeric[i] and not self.numeric[i + 1] and not is_missing(cells[i])
            if moved and self._last_is_usually_filled and not is_number(cells[i]):
                return i
        return None

    @cached_property
    def _last_is_usually_filled(self) -> bool:
        last = len(self.names) - 1
        return 2 * sum(len(row.cells) > last and bool(row.cells[last]) for row in self._sample) > len(
            self._sample
        )

    @cached_property
    def _table_marks(self) -> list[str]:
        step = max(1, len(self._sample) * len(self.names) // 5000)
        return marks_shown(
            cell
            for row in self._sample[::step]
            for cell, number in zip(row.cells, self.numeric, strict=False)
            if number
        )

    def _decimal_mark(self, column: int, cells: Sequence[str] = ()) -> str | None:
        """The mark that the user gave, the column proves or the table proves; None while open."""
        if self._options.decimal:
            return DECIMALS[self._options.decimal]
        if column not in self._marks:
            own = marks_shown(row.cells[column] for row in self._sample[:300] if column < len(row.cells))
            self._marks[column] = own[0] if own else None
        if self._marks[column] is None and (own := marks_shown(cells)):
            self._marks[column] = own[0]
        return self._marks[column] or (self._table_marks[0] if len(self._table_marks) == 1 else None)

    def _parse(
        self, rows: list[Row], column: int, *, clock: bool, bounds: bool = False
    ) -> tuple[Array, list[Fault]]:
        cells = _cells(rows, column)
        cells = list(map(without_bound, cells)) if bounds else cells
        mark = None if clock else self._decimal_mark(column, cells)
        order = self._order(column) if clock else DAY_FIRST
        values, faults = [], []
        for i, cell in enumerate(cells):
            value = to_seconds(cell, order) if clock else to_number(cell, mark or ".")
            cause = None
            if value is None and not is_missing(cell):
                cause = self._why_no_number(cell, mark, clock)
            elif value is not None and mark is None and not clock:
                cause = self._doubt(cell, value)
            if cause:
                faults.append(Fault(i, rows[i].line, column, cause))
            values.append(math.nan if value is None or cause else value)
        return floats(values), faults

    def _why_no_number(self, cell: str, mark: str | None, clock: bool) -> str:
        if not clock and to_number(cell, "." if mark == "," else ",") is not None:
            return (
                f'"{cell}" does not fit the decimal '
                f"{'comma' if mark == ',' else 'point'} of the other numbers."
            )
        return f'"{cell[:60]}" is not a {"time" if clock else "number"}.'

    def _doubt(self, cell: str, value: float) -> str | None:
        """Why `cell` cannot be read while nothing has shown the decimal mark."""
        other = to_number(cell, ",") if "," in cell or "." in cell else None
        if other is None or other == value:
            return None
        options = f"{option_hint('decimal', 'point')} or --decimal comma"
        if "," in cell or self._delimiter == ";":
            return f'"{cell}" could be {value:.10g} or {other:.10g}. Say which with {options}.'
        if (
            self._delimiter == "\t"
            and len(self.names) > 1
            and not any("--decimal" in w for w in self.warnings)
        ):
            self.warn(
                f'"{cell}" was read as {value:.10g}. If it is {other:.10g}, '
                f"give {option_hint('decimal', 'comma')}."
            )
        return None


def _cells(rows: list[Row], column: int) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for row in rows]
