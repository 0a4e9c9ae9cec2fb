"""What each channel of a record holds, and what is wrong with it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from flightdata.readers.formats import RecordLike, open_record
from flightdata.readers.health import TimeMonitor, ValueMonitor
from flightdata.readers.outline import Buckets, Outline
from flightdata.readers.timebase import TimeBase
from flightdata.readers.times import time_columns
from flightdata.readers.window import conditions, interleaving, no_row_meets
from ssi._types import Array, Indices, Progress, no_progress
from ssi.tables import TableOptions
from ssi.tables.columns import Block, Column, Columns, Fault, Where


@dataclass(frozen=True)
class Channel:
    """`samples` counts the values that are there; the statistics are None without any.

    `time` names its time base, and `sample_rate` is in samples per unit of that time.
    """

    name: str
    unit: str | None
    samples: int
    min: float | None
    max: float | None
    mean: float | None
    problems: tuple[str, ...]
    sample_rate: float | None = None
    time: str | None = None


def read_channels(
    path: RecordLike,
    *,
    options: TableOptions | None = None,
    progress: Progress = no_progress,
    time: Column | None = None,
    where: Mapping[str, str | float] | None = None,
) -> tuple[Channel, ...]:
    """Every channel of a record, with its gaps, spikes, no-data codes, clipping and faulty rows."""
    return Inspection(open_record(path, options), time, where or {}, progress).channels


@dataclass
class _Faults:
    first: Fault
    last: int = 0
    count: int = 0


class Inspection:
    """Reads the whole record once. With `outlines`, it keeps enough of each channel to draw it."""

    def __init__(
        self,
        record: Columns,
        time: Column | None,
        where: Mapping[str, str | float],
        progress: Progress = no_progress,
        *,
        outlines: bool = False,
    ) -> None:
        self.record, self._where = record, conditions(record, dict(where))
        self._times = time_columns(record) if time is None else [record.index(time)]
        self._numeric = [i for i, number in enumerate(record.numeric) if number or i in self._times]
        self._values = {i: ValueMonitor(record.row_word) for i in self._numeric}
        self._buckets = {i: Buckets() for i in self._numeric if outlines and i not in self._times}
        self._faults: dict[int | None, _Faults] = {}
        # Channels that share a time base share its monitor.
        self._bases: dict[int, tuple[TimeBase, TimeMonitor]] = {}
        for group in record.together(self._numeric):
            shared: dict[object, tuple[TimeBase, TimeMonitor]] = {}
            for i in group:
                is_time = i in self._times
                base = TimeBase(
                    record, [i] if is_time else self._times, i, chosen=is_time or time is not None
                )
                self._bases[i] = shared.setdefault(
                    (base.name, *base.columns), (base, TimeMonitor(record.row_word))
                )
            self._read(group, list(shared.values()), self._where, progress)
        self.channels = tuple(map(self._channel, range(len(record.names))))

    @property
    def warnings(self) -> list[str]:
        problems = [base.problem for base, _ in self._bases.values() if base.problem]
        problems += [warning for base, _ in self._bases.values() for warning in base.warnings]
        if mixed := interleaving(self.record, [*self._where, *self._times]):
            problems.append(f"{self.record.path}: {mixed}.")
        return list(dict.fromkeys([*self.record.warnings, *problems]))

    def _read(
        self,
        group: list[int],
        bases: Sequence[tuple[TimeBase, TimeMonitor]],
        where: Where,
        progress: Progress,
    ) -> None:
        record, rows = self.record, 0
        wanted = list(dict.fromkeys([*group, *(i for base, _ in bases for i in base.columns)]))
        for block in record.blocks(wanted, where):
            columns = dict(zip(wanted, block.values, strict=True))
            sound = self._sound_rows(block)
            lines, times = block.lines[sound], {}
            rows += lines.size
            for base, monitor in bases:
                if (time := base.of(block, columns)) is not None:
                    times[base] = time[sound]
                    monitor.update(time[sound], lines)
            for i in group:
                time = times.get(self._bases[i][0])
                is_clock = time is not None and record.holds_clock_times(i)
                self._update(i, time if is_clock and time is not None else columns[i][sound], time, lines)
            progress(f"Reading {record.path.name}", round(1000 * block.done), 1000)
        if where and not rows:
            raise no_row_meets(record, where)

    def _update(self, column: int, values: Array, time: Array | None, lines: Indices) -> None:
        self._values[column].update(values, lines)
        if column in self._buckets:
            self._buckets[column].update(values, time, lines)

    def _sound_rows(self, block: Block) -> slice | Indices:
        sound = np.ones(block.lines.size, dtype=bool) if block.kept is None else block.kept.copy()
        for fault in [fault for fault in block.faults if sound[fault.row]]:
            faults = self._faults.setdefault(fault.column, _Faults(fault))
            faults.last, faults.count = fault.line, faults.count + 1
            sound[fault.row] &= fault.column is not None
        return slice(None) if sound.all() else np.flatnonzero(sound)

    def _faults_of(self, column: int | None) -> list[str]:
        if (faults := self._faults.get(column)) is None:
            return []
        word = self.record.row_word
        more = f" ({faults.count} such rows, to {word} {faults.last})" if faults.count > 1 else ""
        return [f"{word} {faults.first.line}: {faults.first.cause.removesuffix('.')}{more}"]

    def _channel(self, i: int) -> Channel:
        record = self.record
        name, unit = record.names[i], record.units[i]
        if i not in self._values:
            return Channel(name, unit, 0, None, None, None, ("holds no numbers", *self._faults_of(None)))
        seen, (base, clock) = self._values[i], self._bases[i]
        problems = [*self._faults_of(None), *self._faults_of(i), *seen.problems()]
        if i not in self._times:
            problems += seen.suspects.problems(record.row_word).values()
        if i in self._times or not base.columns:
            problems += clock.problems()
        low, high, mean = (
            float(x) if seen.samples else None for x in (seen.minimum, seen.maximum, seen.mean)
        )
        step = clock.mean_step if clock.repeated.count and not clock.backwards.count else clock.step
        rate = float(f"{1 / step:.9g}") if step > 0 else None
        unit = base.unit if record.is_timestamp(i) else unit
        return Channel(name, unit, seen.samples, low, high, mean, tuple(problems), rate, base.name)

    def outlines(self, chosen: Sequence[int] = ()) -> list[tuple[Channel, Outline]]:
        """Of the `chosen` columns, or else of all that are no time."""
        found = []
        for i, buckets in self._buckets.items():
            seen, (base, clock) = self._values[i], self._bases[i]
            if not seen.samples or self.record.is_timestamp(i) or (chosen and i not in chosen):
                continue
            lines, times, lows, highs, gaps = buckets.rows.T
            marks = {
                "frozen": seen.frozen.places,
                "jump in time": clock.gaps.places,
                "time runs backwards": clock.backwards.places,
                "repeated time": clock.repeated.places,
            }
            suspects, is_timed = seen.suspects, bool(base) and not clock.backwards.count
            outline = Outline(
                lines.astype(np.intp),
                times if is_timed and not np.isnan(times).all() else None,
                lows,
                highs,
                gaps > 0,
                {kind: places for kind, places in marks.items() if places},
                tuple(code.value for code in suspects.codes),
                tuple(rail.value for rail in suspects.rails),
                (suspects.spikes, suspects.spike_values),
                base.unit,
                self.record.row_word,
            )
            found.append((self.channels[i], outline))
        return found
