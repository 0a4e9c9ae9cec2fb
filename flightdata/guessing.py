"""Which channel of some records seems to be the load, for the draft of a study."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from flightdata.readers.formats import open_record
from flightdata.readers.load import Load, load_columns
from flightdata.readers.timebase import TimeBase
from flightdata.readers.times import time_columns
from flightdata.readers.window import interleaved_column
from ssi.errors import InputError, Problems
from ssi.tables import TableOptions
from ssi.tables.columns import Column, Columns, loose
from ssi.tables.layout import name_without_unit
from ssi.units import Stated, conversion

# From the nearest to what a part feels, to the farthest.
_LOAD_NAMES = (
    r"stress|sigma",
    r"strain|^sg ?\d|gau?ge",
    r"load|force|moment|torque|^[fm][xyz]$",
    r"displ|defl",
    r"acc",
)


@dataclass(frozen=True, kw_only=True)
class GuessedFlights:
    """`load` is None if nothing points to a channel. `channels` are those that every record has, with units.

    `where` is a column that seems to tell interleaved sensors apart, with its values.
    """

    load: Column | None
    unit: str | None
    channels: tuple[str, ...]
    time: Column | None
    time_note: str
    has_ambiguous_dates: bool
    where: tuple[str, list[str]] | None
    warnings: tuple[str, ...]


def guess_flights(
    paths: Sequence[Path], options: TableOptions, load: str | None, level: Stated | None
) -> GuessedFlights:
    """`load` is the user's choice, if there is one. `level` is the tests' column, with its unit."""
    records, problems = [], Problems()
    for path in paths:
        with problems.gather():
            records.append(open_record(path, options))
    problems.raise_if_any()
    first, times = records[0], time_columns(records[0])
    mixed = interleaved_column(first, times)
    candidates = load_columns(first, [*times, *([] if mixed is None else [mixed])])
    shared = {i: key for i in candidates if (key := _key(records, i)) is not None}
    if not shared and load is None:
        raise InputError(f"{first.path}: it has no channel of numbers that the other records have too.")
    chosen = load if load is not None else shared.get(_likeliest(first, list(shared), level))
    loads = [Load(record, chosen, ()) for record in records] if chosen is not None else []
    base = TimeBase(first, times, loads[0].columns[0] if loads else candidates[0])
    time = _key(records, base.columns[0]) if base.columns else None
    return GuessedFlights(
        load=chosen,
        unit=loads[0].unit if loads else None,
        channels=tuple(_titled(first, i) for i in shared),
        # Only a name is safe to hold every record to.
        time=time if isinstance(time, str) and base.seconds else None,
        time_note=f"The time is {base.name}" + (f", in {base.unit}." if base.unit else ".")
        if base
        else "No time was found.",
        has_ambiguous_dates=base.problem is not None,
        where=None if mixed is None else (first.names[mixed], list(dict.fromkeys(first.first_labels(mixed)))),
        warnings=tuple(warning for record in records for warning in record.warnings),
    )


def _titled(record: Columns, column: int) -> str:
    unit = record.units[column]
    return name_without_unit(record.names[column]) + (f" [{unit}]" if unit else "")


def _key(records: Sequence[Columns], column: int) -> Column | None:
    """A name that finds the column in every record; or else its number, if none has it elsewhere."""
    first = records[0]
    for name in (name_without_unit(first.names[column]), first.names[column]) if first.has_header else ():
        if first.matches(name) == [column] and all(len(record.matches(name)) == 1 for record in records):
            return name
    is_alike = all(
        len(record.names) == len(first.names) and record.matches(first.names[column])[:1] in ([], [column])
        for record in records
    )
    return column + 1 if is_alike else None


def _likeliest(record: Columns, columns: list[int], level: Stated | None) -> int:
    """-1 if nothing tells."""
    names = {i: name_without_unit(record.names[i]) for i in columns}
    if level is not None and level.label:
        units = {i: Stated("", record.units[i]) for i in columns}
        alike = [i for i in columns if units[i].label and conversion(units[i], level) is not None]
    else:
        alike = []
    columns = alike or columns
    clues = [[i for i in columns if level and loose(names[i]) == loose(level.what)]]
    clues += [[i for i in columns if re.search(pattern, names[i].lower())] for pattern in _LOAD_NAMES]
    clues += [alike, columns if len(columns) == 1 else []]
    return next((found[0] for found in clues if found), -1)
