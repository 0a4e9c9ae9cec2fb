"""A pandas DataFrame as a table, so that data in memory get the same checks as a file's."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from ssi._types import Array, floats
from ssi.errors import InputError
from ssi.tables.columns import Block, Fault, Where
from ssi.tables.layout import Layout, unit_in_name
from ssi.tables.numbers import is_missing, is_number
from ssi.tables.options import TableOptions
from ssi.tables.profile import DATE, MOMENT, NUMBER, TEXT, Profile
from ssi.tables.rows import Row
from ssi.tables.sieve import Sieve, left_out
from ssi.tables.table import Table
from ssi.tables.words import is_setting, is_summary

if TYPE_CHECKING:
    import pandas as pd

_SAMPLE_ROWS = 300


def is_frame(value: object) -> TypeGuard[pd.DataFrame]:
    """Nobody holds a DataFrame before pandas is imported, so the question does not import it."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def is_series(value: object) -> TypeGuard[pd.Series[Any]]:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].Series)


def as_frame(values: Any) -> pd.DataFrame:
    """A Series or a sequence as a frame of one column. A masked value is a missing one."""
    import pandas as pd

    if is_frame(values):
        return values
    series = values if is_series(values) else pd.Series(values)
    return series.to_frame("values" if series.name is None else series.name)


def require_aligned(*columns: object) -> None:
    """Values are paired by position, which is not what a pandas user means if their labels are shuffled."""
    indexes = [column.index for column in columns if is_series(column)]
    for index in indexes[1:]:
        if not index.equals(indexes[0]) and set(index) == set(indexes[0]):
            raise InputError("these Series hold their rows in different orders. Sort them alike.")


class FrameTable(Table):
    """`name` stands for the frame in messages, and its rows count from 1.

    A named index is a column too, after the others. So is an index of times or of floats, as "time".
    """

    row_word = "row"

    def __init__(self, frame: pd.DataFrame, name: str) -> None:
        if frame.empty:
            raise InputError(f"{name}: there are no rows of data.")
        self._columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
        names = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in frame.columns]
        for i, key in enumerate(frame.index.names):
            level = frame.index.get_level_values(i)
            label = "time" if key is None and level.dtype.kind in "fmM" else key
            if label is not None and str(label) not in names:
                self._columns.append(level.to_series())
                names.append(str(label))
        # The sample only tells what columns of text hold.
        has_text = any(column.dtype.kind not in "fiumM" for column in self._columns)
        sample = self._as_rows(_SAMPLE_ROWS) if has_text else []
        numeric = tuple(
            column.dtype.kind in "fiumM" or _holds_numbers([row.cells[i] for row in sample])
            for i, column in enumerate(self._columns)
        )
        seen = Profile.of(sample, len(names))
        kinds = (
            tuple(
                kind if kind in (MOMENT, DATE) else NUMBER if is_numeric else TEXT
                for kind, is_numeric in zip(seen.kinds, numeric, strict=True)
            )
            if sample
            else (NUMBER,) * len(names)
        )
        units = tuple(
            "s" if column.dtype.kind in "mM" else unit_in_name(label)
            for label, column in zip(names, self._columns, strict=True)
        )
        layout = Layout(tuple(names), units, replace(seen, kinds=kinds), 1, True, len(names))
        super().__init__(Path(name), TableOptions(decimal="point"), layout, sample, None)

    def matches(self, column: str | int) -> list[int]:
        # pandas labels columns from 0 and files count them from 1, so a label must win over a position.
        return super().matches(str(column))

    def _sifted(self, sieve: Sieve, rows: list[Row]) -> list[Row]:
        """A frame has no titles or footers, but it may have come with the summary rows of its sheet."""
        return [row for row in rows if not self._layout.profile.label(row)]

    def _finish(self, sieve: Sieve) -> None:
        if self._summaries:
            self.warn(left_out(self._summaries, "as set-up or summary", self.row_word))

    @cached_property
    def _summaries(self) -> list[Row]:
        suspects: set[int] = set()
        for column in self._columns:
            if column.dtype.kind == "O":
                labels = {x for x in column.astype(str).unique() if isinstance(x, str) and x[:1].isalpha()}
                labels = {x for x in labels if is_summary(x) or is_setting(x)}
                suspects.update(np.flatnonzero(column.astype(str).isin(labels)).tolist() if labels else ())
        rows = self._as_rows(None) if suspects else []
        return [rows[i] for i in sorted(suspects) if self._layout.profile.label(rows[i])]

    def head(self, column: int) -> Array:
        if self._columns[column].dtype.kind in "fiubmM":
            return _numbers(self._columns[column].iloc[:_SAMPLE_ROWS])
        return super().head(column)

    def first_labels(self, column: int) -> list[str]:
        return _texts(self._columns[column].iloc[:_SAMPLE_ROWS])

    def is_timestamp(self, column: int) -> bool:
        return self._columns[column].dtype.kind in "mM" or self.holds_clock_times(column)

    def _row_faults(self, rows: list[Row]) -> list[Fault]:
        return []

    def _row_blocks(self) -> Iterator[list[Row]]:
        yield self._as_rows(None)

    def _as_rows(self, most: int | None) -> list[Row]:
        cells = zip(*(_texts(column.iloc[:most]) for column in self._columns), strict=True)
        return [Row(line, list(row)) for line, row in enumerate(cells, 1)]

    def _blocks(self, columns: Sequence[int], where: Where) -> Iterator[Block]:
        """A record may be long, so its numbers do not go through text."""
        lines = np.arange(1, len(self._columns[0]) + 1)
        values, faults = [], []
        for i in columns:
            if self._columns[i].dtype.kind in "fiubmM":
                numbers = _numbers(self._columns[i])
                infinite = np.isinf(numbers)
                found = [
                    Fault(row, row + 1, i, "the value is infinite.")
                    for row in np.flatnonzero(infinite)[:100].tolist()
                ]
                numbers = np.where(infinite, np.nan, numbers)
            else:
                numbers, found = self._parse(self._as_rows(None), i, clock=self.holds_clock_times(i))
            values.append(numbers)
            faults += found
        kept = np.ones(lines.size, dtype=bool) if where or self._summaries else None
        if kept is not None:
            kept[[row.line - 1 for row in self._summaries]] = False
            for i, value in where.items():
                kept &= self._meeting([Row(0, [cell]) for cell in _texts(self._columns[i])], {0: value})
        self._finish(Sieve(self._layout, self.row_word))
        yield Block(lines, values, sorted(faults, key=lambda fault: fault.row), kept=kept)


def _numbers(column: pd.Series[Any]) -> Array:
    if column.dtype.kind in "mM":
        known = column.dropna()
        column = (column - (known.iloc[0] if len(known) else column)).dt.total_seconds()
    return floats(column.to_numpy(dtype=float, na_value=np.nan))


def _texts(column: pd.Series[Any]) -> list[str]:
    values = _numbers(column).tolist() if column.dtype.kind in "mM" else column.tolist()
    return ["" if missing else _text(value) for value, missing in zip(values, column.isna(), strict=True)]


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).strip()


def _holds_numbers(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, filled)) > len(filled)
