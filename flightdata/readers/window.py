"""One pass over the rows that a selection keeps, with the channels as they were recorded."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from flightdata.readers.load import Load
from flightdata.readers.selection import Selection
from flightdata.readers.timebase import TimeBase
from flightdata.readers.times import time_columns
from ssi._types import Array, Indices, Mask, Progress
from ssi.errors import InputError, suggest
from ssi.tables.columns import Block, Column, Columns, Fault, Where
from ssi.tables.options import option_hint
from ssi.tables.sheet import SheetTable
from ssi.tables.text import TextTable
from ssi.tables.words import is_remark, label_of

_SENSOR_NAMES = {"id", "sensor", "channel", "device", "node", "gauge", "imu", "source", "address"}
# These take turns in one sensor's list of reversals.
_TURNS = {"max", "min", "maximum", "minimum", "peak", "valley", "trough", "p", "v"}


@dataclass(frozen=True)
class Rows:
    channels: list[Array]
    time: Array | None
    others: list[Array]
    lines: Indices


def conditions(record: Columns, where: dict[str, str | float]) -> Where:
    return {record.index(column): str(value) for column, value in where.items()}


def no_row_meets(record: Columns, where: Where) -> InputError:
    asked = " and ".join(f'"{value}" in column "{record.names[i]}"' for i, value in where.items())
    column, value = next(iter(where.items()))
    known = suggest(value, dict.fromkeys(record.first_labels(column))) if len(where) == 1 else ""
    return InputError(f"{record.path}: no row has {asked}. {known}".strip())


def interleaved_column(record: Columns, beside: Sequence[int]) -> int | None:
    """A column whose few values take turns, as those of several sensors do."""
    for i, name in enumerate(record.names):
        is_label = record.holds_text(i) or bool(set(label_of(name).split()) & _SENSOR_NAMES)
        if i in beside or not is_label or is_remark(name):
            continue
        labels = record.first_labels(i)
        if {label_of(label) for label in set(labels)} <= _TURNS:
            continue
        changes = sum(a != b for a, b in pairwise(labels))
        if 2 <= len(set(labels)) <= min(64, len(labels) / 4) and changes >= 0.45 * len(labels):
            return i
    return None


def interleaving(record: Columns, beside: Sequence[int]) -> str | None:
    if (column := interleaved_column(record, beside)) is None:
        return None
    name, labels = record.names[column], list(dict.fromkeys(record.first_labels(column)))
    return (
        f'column "{name}" takes turns between {", ".join(labels[:4])}, so sensors seem interleaved '
        f"and are counted as one. Choose one with {option_hint('where', f'{name}={labels[0]}')}"
    )


class Window:
    """With `needs_time`, a time that cannot be read is an error rather than a warning."""

    def __init__(
        self, record: Columns, selection: Selection, others: Sequence[Column], *, needs_time: bool = False
    ) -> None:
        self.record, self._selection = record, selection
        self._where = conditions(record, dict(selection.where))
        chosen = selection.time is not None
        times = time_columns(record) if selection.time is None else [record.index(selection.time)]
        self.load = Load(record, selection.channel, [*times, *self._where])
        self.time = TimeBase(record, times, self.load.columns[0], chosen=chosen)
        for column in self.load.columns[1:]:
            if TimeBase(record, times, column, chosen=chosen).columns != self.time.columns:
                raise record.other_times([self.load.columns, [column]])
        if self.time.problem and (needs_time or selection.has_window):
            raise InputError(self.time.problem)
        if not self.time and selection.has_window:
            raise InputError(
                f"{record.path}: a time window needs a time column. Name it with {option_hint('time')}."
            )
        self._others = [record.index(column) for column in others]
        self.interleaved = interleaving(record, [*self.load.columns, *self._where, *self.time.columns])
        # Rows that have a load and no time.
        self.timeless, self.first_timeless = 0, 0
        self._last_time, self._is_first_block = math.nan, True

    def rows(self, progress: Progress) -> Iterator[Rows]:
        record, load = self.record, self.load
        wanted = list(dict.fromkeys([*load.columns, *self._others, *self.time.columns]))
        is_met = not self._where
        for block in record.blocks(wanted, self._where):
            progress(f"Reading {record.path.name}", round(1000 * block.done), 1000)
            is_met = is_met or block.kept is None or bool(block.kept.any())
            if not block.lines.size:
                continue
            columns = dict(zip(wanted, block.values, strict=True))
            time = self.time.of(block, columns)
            kept = self._kept(block, time, columns[load.columns[0]])
            index = slice(None) if kept is None or kept.all() else kept
            if (lines := block.lines[index]).size:
                yield Rows(
                    [columns[i][index] for i in load.columns],
                    None if time is None else time[index],
                    [columns[i][index] for i in self._others],
                    lines,
                )
        if not is_met:
            raise no_row_meets(record, self._where)

    def _kept(self, block: Block, time: Array | None, load: Array) -> Mask | None:
        kept = concerned = block.kept
        if time is not None and np.isnan(time.sum()):
            timeless = np.isnan(time) & ~np.isnan(load) & (True if kept is None else kept)
            if timeless.any():
                self.timeless += int(timeless.sum())
                self.first_timeless = self.first_timeless or int(block.lines[timeless.argmax()])
        if time is not None and self._selection.has_window:
            start, end = self._selection.window
            inside = (time >= start) & (time <= end)
            # A row with no time lies in no window. But one whose time is spoilt is a fault where it stands.
            near = held_over_gaps(time, self._last_time)
            self._last_time = float(near[-1])
            concerned = ~((near < start) | (near > end)) & (True if kept is None else kept)
            kept = inside if kept is None else inside & kept
        if faults := [fault for fault in block.faults if concerned is None or concerned[fault.row]]:
            more = f" Later {self.record.row_word}s have faults too." if len(faults) > 1 else ""
            raise InputError(self.record.describe(faults[0]) + more + self._way_out(faults[0]))
        self._is_first_block = False
        return kept

    def _way_out(self, fault: Fault) -> str:
        if self._is_first_block and fault.row == 0 and isinstance(self.record, TextTable | SheetTable):
            return f" If the data start lower down, give {option_hint('data_line')}."
        if fault.column is None and self.time:
            return f" Mend the file, or leave those rows out with {option_hint('end')}."
        return ""


def held_over_gaps(values: Array, before: float) -> Array:
    missing = np.isnan(values)
    if not missing.any():
        return values
    latest = np.maximum.accumulate(np.where(missing, 0, np.arange(1, values.size + 1)))
    return np.append(before, values)[latest]
