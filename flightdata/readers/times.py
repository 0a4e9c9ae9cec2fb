"""Which columns of a record tell the time, by their values and units as well as their names."""

import re

import numpy as np

from ssi._types import Array
from ssi.tables.columns import Columns
from ssi.tables.dates import DAY
from ssi.tables.layout import name_without_unit
from ssi.tables.words import is_time_name, may_be_time_name, seconds_in

_COUNTER_NAME = re.compile(r"(record|index|sample|sequence|scan|row|n)([ _]?(no|nr|number|#))?\.?|no\.?|#")
# The years 1982 to 2064.
_DAYS = (30_000, 60_000)
_USUAL_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 300, 600, 900, 1800, 3600)


def _steps(record: Columns, column: int) -> Array:
    values = record.head(column)
    return np.diff(values[~np.isnan(values)])


def _rises(steps: Array) -> bool:
    """A time may repeat, and jump back now and then."""
    moves = steps[steps != 0]
    return moves.size > 0 and bool(np.mean(moves > 0) >= 0.75)


def _is_even(steps: Array) -> bool:
    moves = steps[steps != 0]
    if moves.size < 2 or (usual := np.median(moves)) <= 0:
        return False
    return bool(np.mean(np.abs(moves - usual) < 0.25 * usual) >= 0.75)


def time_unit(record: Columns, column: int) -> str | None:
    """As the file states it, in brackets or at the end of the name."""
    if record.is_timestamp(column):
        return "s"
    ending = re.split("[ _/]", record.names[column])[-1]
    return record.units[column] or (ending if seconds_in(ending) else None)


def _has_other_unit(record: Columns, column: int) -> bool:
    unit = record.units[column] or ""
    return bool(unit.strip("-–")) and not seconds_in(unit)


def time_columns(record: Columns) -> list[int]:
    """Those that are certain; failing them, the likeliest; and at last a first column that rises evenly."""
    numeric = [i for i, number in enumerate(record.numeric) if number]
    names = {i: name_without_unit(record.names[i]) for i in numeric}
    named = [i for i in numeric if record.is_timestamp(i) or is_time_name(names[i])]
    short = [i for i in numeric if may_be_time_name(names[i]) and not _has_other_unit(record, i)]
    in_seconds = [i for i in numeric if seconds_in(record.units[i])]
    steps = {i: _steps(record, i) for i in {*named, *short, *in_seconds}}
    certain = [i for i in sorted({*named, *(set(short) & set(in_seconds))}) if _rises(steps[i])]
    if certain:
        return certain
    # A capital T that only drifts upwards is a temperature.
    likely = [i for i in short if _is_even(steps[i]) or (names[i] != "T" and _rises(steps[i]))]
    likely.sort(key=lambda i: names[i] == "T")
    if likely:
        return [i for i in likely if re.sub(r"\d", "", names[i]) == re.sub(r"\d", "", names[likely[0]])]
    if evenly := [i for i in in_seconds if _is_even(steps[i])]:
        return evenly
    # A time that is out of order, or too short to show any, is still the time: the reader says what is wrong.
    if disordered := [i for i in (*named, *short) if names[i] != "T" and not _has_other_unit(record, i)]:
        return disordered[:1]
    if dates := [i for i in date_columns(record) if (_steps(record, i) > 0).all()]:
        return dates[:1]
    if len(numeric) < 2 or numeric[0] != 0 or record.has_clock(0) or _has_other_unit(record, 0):
        return []
    first = _steps(record, 0)
    return [0] if _is_even(first) and np.mean(first > 0) >= 0.3 else []


def date_columns(record: Columns) -> list[int]:
    """Those of dates with no time of day."""
    return [i for i, number in enumerate(record.numeric) if not number and record.holds_clock_times(i)]


def time_of(record: Columns, times: list[int], channel: int) -> int | None:
    """Where records stand side by side, a channel's time is the nearest one to its left."""
    others = [i for i in times if i != channel and len(record.together([i, channel])) == 1]
    return max((i for i in others if i < channel), default=others[0] if others else None)


def is_counter(record: Columns, column: int) -> bool:
    """Whether it only numbers the rows."""
    if column and not _COUNTER_NAME.fullmatch(record.names[column].lower()):
        return False
    steps = _steps(record, column)
    return steps.size > 1 and bool((steps == 1).all())


def holds_day_numbers(record: Columns, column: int) -> bool:
    """Whether it has dates as a spreadsheet keeps them: days since 1900, in usual steps."""
    values = record.head(column)
    values = values[~np.isnan(values)]
    if values.size < 2 or not (_DAYS[0] < values[0] < values[-1] < _DAYS[1]):
        return False
    # Seconds since midnight lie in the same span, but nobody samples 86,400 or 1440 times a second.
    seconds = DAY * (values[-1] - values[0]) / (values.size - 1)
    is_usual = any(abs(seconds / usual - 1) < 0.01 for usual in _USUAL_STEPS)
    return is_usual or "date" in record.names[column].lower()


def tells_seconds(record: Columns, column: int) -> bool:
    """Whether it is known to be a time at all, and not only a column that rises."""
    name = name_without_unit(record.names[column])
    return bool(seconds_in(time_unit(record, column))) or may_be_time_name(name)
