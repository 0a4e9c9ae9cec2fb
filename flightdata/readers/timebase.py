"""The time of a channel's rows: from a column, from dates and clock times, or from the file's own clock."""

import math
from collections.abc import Mapping

import numpy as np

from flightdata.readers.times import date_columns, holds_day_numbers, tells_seconds, time_of, time_unit
from ssi._types import Array
from ssi.tables.columns import Block, Columns
from ssi.tables.dates import DAY
from ssi.tables.words import seconds_in

OWN_CLOCK = "the file's sample rate"


class TimeBase:
    """For one pass over the record. With `chosen`, the user has named the only one of `times`.

    `problem` says why there is no time although the record has a column for it.
    """

    def __init__(self, record: Columns, times: list[int], channel: int, *, chosen: bool = False) -> None:
        self._own = record.has_clock(channel) and not chosen
        column = None if self._own else times[0] if chosen else time_of(record, times, channel)
        self.columns = [] if column is None else [column]
        self._is_clock = column is not None and record.holds_clock_times(column)
        if column is not None and self._is_clock and (record.head(column) < 2 * DAY).any():
            # The day stands in a column of its own.
            self.columns += [i for i in date_columns(record) if abs(i - column) == 1][:1]
        self.problem = next(filter(None, map(record.clock_problem, self.columns)), None)
        if self.problem:
            self.columns, column = [], None
        self.name = OWN_CLOCK if self._own else None if column is None else record.names[column]
        self.unit = "s" if self._own else None if column is None else time_unit(record, column)
        self.warnings = []
        if column is not None and self.unit is None and holds_day_numbers(record, column):
            self.unit = "days"
            self.warnings.append(
                f'{record.path}: "{self.name}" seems to hold the day numbers of a spreadsheet, '
                "so its unit, and that of a window, is the day. "
                "If it is another, add it to the name in brackets."
            )
        # Seconds in its unit; None if it may be no time at all.
        self.seconds = seconds_in(self.unit)
        if (
            column is not None
            and not (self.unit or "").strip("-")
            and (chosen or tells_seconds(record, column))
        ):
            self.seconds = 1.0
        self._origin = self._clock = math.nan

    def __bool__(self) -> bool:
        return self.name is not None

    def of(self, block: Block, columns: Mapping[int, Array]) -> Array | None:
        if not self.columns:
            return block.times if self._own else None
        time = columns[self.columns[0]]
        if len(self.columns) > 1:
            time = time + columns[self.columns[1]]
        return self._elapsed(time) if self._is_clock else time

    def _elapsed(self, clock: Array) -> Array:
        """Seconds since the first row, across midnight too."""
        known = ~np.isnan(clock)
        if not known.any():
            return clock
        if math.isnan(self._origin):
            self._origin = self._clock = float(clock[known][0])
        elapsed = clock.copy()
        has_no_date = clock[known] < DAY
        midnights = np.cumsum(has_no_date & (np.diff(clock[known], prepend=self._clock) < -0.5 * DAY))
        elapsed[known] += midnights * DAY - self._origin
        self._origin -= float(midnights[-1]) * DAY
        self._clock = float(clock[known][-1])
        # Seconds since 1970 are exact only to the microsecond.
        return elapsed.round(6 if self._clock > 1e7 else 9)
