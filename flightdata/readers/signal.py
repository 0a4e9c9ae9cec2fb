"""The load of a record as a stream: chosen, cut to a time window, watched, scaled and, if asked, cleaned."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flightdata.readers import filters
from flightdata.readers.extremes import is_same
from flightdata.readers.filters import Piece
from flightdata.readers.formats import RecordLike, open_record
from flightdata.readers.health import TimeMonitor, ValueMonitor
from flightdata.readers.selection import LINEAR, Cleaning, Selection
from flightdata.readers.suspects import Suspects
from flightdata.readers.window import Window
from ssi._types import Array, Indices, Progress, no_progress
from ssi._words import plural
from ssi.errors import InputError, located
from ssi.tables.columns import Column
from ssi.tables.options import option_hint
from ssi.units import Stated

# With more than this share of odd steps in its time, a record is not evenly sampled.
_MOST_UNEVEN = 0.2


@dataclass(frozen=True, eq=False)
class _Survey:
    """What cleaning must know of the whole record before it starts."""

    spikes: list[Indices]
    times: TimeMonitor
    trend: filters.Trend


class Signal:
    """Iterate once for the pieces. What describes the record is whole afterwards."""

    def __init__(
        self,
        path: RecordLike,
        selection: Selection,
        others: Sequence[Column] = (),
        progress: Progress = no_progress,
        *,
        needs_time: bool = False,
    ) -> None:
        self.record = record = open_record(path, selection.options)
        self.selection, self._progress = selection, progress
        needs_time = needs_time or selection.cleaning.needs_rate
        self._window = Window(record, selection, others, needs_time=needs_time)
        self.load, self.time = self._window.load, self._window.time
        self.name, self.unit = self.load.name, self.load.unit
        if selection.cleaning.needs_rate:
            self.require_seconds("a filter in Hz")
        self._monitors = [ValueMonitor(record.row_word) for _ in self.load.columns]
        self.times = TimeMonitor(record.row_word)
        self.samples = self._rows = self._coded = 0
        self.warnings: list[str] = []

    def cleaned(self, cleaning: Cleaning) -> Signal:
        """The same load, to be read again under another cleaning."""
        return Signal(self.record, replace(self.selection, cleaning=cleaning), progress=self._progress)

    def require_seconds(self, what: str) -> float:
        """The seconds in the unit of its time."""
        if self.time.seconds is None:
            found = f'"{self.time.name}" is not known to be one' if self.time else "the record has none"
            raise InputError(
                f"{self.record.path}: {what} needs a time in seconds, and {found}. "
                f"Name its column with {option_hint('time')}."
            )
        return self.time.seconds

    @property
    def place(self) -> str:
        return f'{self.record.path}, "{self.name}"'

    @property
    def channel_names(self) -> list[str]:
        return [self.record.names[i] for i in self.load.columns]

    @property
    def formula_units(self) -> tuple[Stated, ...] | None:
        if not self.load.is_formula:
            return None
        return tuple(Stated(f'"{self.record.names[i]}"', self.record.units[i]) for i in self.load.columns)

    @property
    def suspects(self) -> list[Suspects]:
        """For each channel of the load, after any no-data values and spikes were taken out."""
        return [monitor.suspects for monitor in self._monitors]

    @property
    def is_mixed(self) -> bool:
        """Whether its rows seem to come from several sensors."""
        return self._window.interleaved is not None or self.times.repeated.count > 0.4 * self._rows

    @property
    def lost(self) -> float:
        """The share of the record that has no value, in empty cells or in jumps of its time."""
        missing = self._rows - self.samples + self.times.skipped
        return missing / (missing + self.samples)

    @property
    def lacks_peaks(self) -> bool:
        """Whether a channel's gaps lie at its extremes."""
        return any(monitor.lacks_peaks for monitor in self._monitors)

    @property
    def filled(self) -> float:
        """The share of its rows that have a value."""
        return self.samples / self._rows

    @property
    def duration(self) -> float | None:
        return self.times.duration

    @property
    def cleaning_steps(self) -> list[str]:
        cleaning, steps = self.selection.cleaning, []
        if cleaning.no_data:
            codes = ", ".join(f"{code:.10g}" for code in cleaning.no_data)
            steps.append(f"{plural(self._coded, 'sample')} of {codes} taken as no data")
        if cleaning.despike:
            steps.append(f"{plural(sum(map(len, self._survey.spikes)), 'sample')} of spikes bridged")
        if cleaning.drift == LINEAR:
            steps.append(f"a linear drift of {self._survey.trend.rise:.4g} over the record removed")
        if cleaning.drift_below:
            steps.append(f"drift below {cleaning.drift_below:g} Hz removed")
        if cleaning.low_pass:
            steps.append(f"a zero-phase low-pass at {cleaning.low_pass:g} Hz of {self._rate:.6g} samples/s")
        if cleaning.resample:
            steps.append(f"resampled to {cleaning.resample} times the rate")
        return steps

    def __iter__(self) -> Iterator[Piece]:
        cleaning, pieces = self.selection.cleaning, self._unfiltered()
        if cleaning.needs_rate or cleaning.resample:
            self._require_even()
        if cleaning.drift == LINEAR:
            pieces = self._survey.trend.removed_from(pieces)
        if cleaning.drift_below:
            pieces = filters.without_slow_drift(pieces, self._corner(cleaning.drift_below))
        if cleaning.low_pass:
            pieces = filters.low_passed(pieces, self._corner(cleaning.low_pass))
        if cleaning.resample:
            pieces = filters.resampled(pieces, cleaning.resample)
        return pieces

    def _unfiltered(self) -> Iterator[Piece]:
        selection = self.selection
        for rows in self._window.rows(self._progress):
            channels = [self._mended(i, values, rows.lines) for i, values in enumerate(rows.channels)]
            load, missing = self.load(channels, rows.lines), 0
            for monitor, values in zip(self._monitors, channels, strict=True):
                missing += monitor.update(values, rows.lines)
            self._rows += load.size
            self.samples += load.size - (int(np.isnan(load).sum()) if missing else 0)
            if rows.time is not None:
                self.times.update(rows.time, rows.lines)
            if selection.scale != 1 or selection.offset:
                with np.errstate(over="ignore"):
                    load = load * selection.scale + selection.offset
            yield Piece(load, rows.time, rows.others, rows.lines, channels)
        if not self.samples:
            where = " inside the time window" if selection.has_window else ""
            raise InputError(f'{self.record.path}: column "{self.name}" has no values{where}.')
        self.warnings = self._warnings()

    def _mended(self, channel: int, values: Array, lines: Indices) -> Array:
        cleaning = self.selection.cleaning
        for code in cleaning.no_data:
            same = is_same(values, code)
            self._coded += int(same.sum())
            values = np.where(same, np.nan, values)
        if cleaning.despike and (spiky := np.isin(lines, self._survey.spikes[channel])).any():
            values = np.where(spiky, filters.bridged(np.where(spiky, np.nan, values)), values)
        return values

    @cached_property
    def _survey(self) -> _Survey:
        cleaning, trend = self.selection.cleaning, filters.Trend()
        # A spike would tilt the line, so the line is fitted in a pass after the one that finds them.
        despiked = cleaning.despike and cleaning.drift == LINEAR
        earlier = self.cleaned(Cleaning(no_data=cleaning.no_data, despike=despiked))
        for piece in earlier:
            if cleaning.drift == LINEAR:
                trend.update(piece)
        spikes = earlier._survey.spikes if despiked else [found.spikes for found in earlier.suspects]
        return _Survey(spikes, earlier.times, trend)

    def _require_even(self) -> None:
        times = self._survey.times
        if times.backwards.count or times.repeated.count:
            cause = times.problems()[0]
        elif times.uneven_share > _MOST_UNEVEN:
            cause = f"{times.uneven_share:.0%} of its steps of time are far from the usual one"
        else:
            return
        raise InputError(f"{self.place}: filtering and resampling need evenly spaced samples, and {cause}.")

    @property
    def _rate(self) -> float:
        return 1 / (self._survey.times.mean_step * self.require_seconds("a filter in Hz"))

    def _corner(self, hertz: float) -> float:
        if not hertz < 0.49 * self._rate:
            raise InputError(
                f"{self.place}: a filter at {hertz:g} Hz must lie below half the rate, "
                f"which is {self._rate:.6g} samples/s by {self.time.name}."
            )
        with located(self.place):
            filters.require_settling(hertz / self._rate)
        return hertz / self._rate

    def _warnings(self) -> list[str]:
        record, window = self.record, self._window
        found = [*record.warnings, *self.load.warnings, *self.time.warnings]
        for name, monitor in zip(self.channel_names, self._monitors, strict=True):
            found += [f'{record.path}, "{name}": {problem}.' for problem in monitor.problems()]
        problems = [*self.times.problems(), *([window.interleaved] if window.interleaved else [])]
        if window.timeless:
            fate = (
                "lie in no window, and are left out" if self.selection.has_window else "are counted in place"
            )
            problems.append(
                f"rows with no time {fate}: {window.timeless}, "
                f"the first at {record.row_word} {window.first_timeless}"
            )
        found += [f"{self.place}: {problem}." for problem in problems]
        if self.time.problem:
            found.append(f"{self.time.problem} Until then the record has no time.")
        if self.selection.cleaning.needs_rate and self.time.unit is None:
            found.append(f'{record.path}: "{self.time.name}" states no unit, and is taken as seconds.')
        return found
