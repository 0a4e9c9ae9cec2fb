"""A table of levels against frequency, as specifications print it and analysers save it."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from flightdata.vibration.curve import first_fault
from flightdata.vibration.units import stated_unit
from ssi._types import Array, Indices, floats
from ssi.errors import InputError
from ssi.tables import Table, TableOptions, open_table
from ssi.tables.columns import Column, Columns, listed
from ssi.tables.layout import name_without_unit
from ssi.tables.numbers import marks_shown, to_number
from ssi.tables.opening import TableLike
from ssi.tables.options import DECIMALS, option_hint
from ssi.tables.text import TextTable

_FREQUENCY = re.compile(r"(f|fn|f_?hz|hz|hertz)|(natural[ _])?fr[eé]q.*", re.IGNORECASE)
_OTHER_RATE = re.compile(r"khz|mhz|rad|rpm|cpm|omega", re.IGNORECASE)
_SLOPE = re.compile(r"slope|db\W*(per)?[\W_]*oct", re.IGNORECASE)
_BAND = re.compile(r"(\d[\d.,]*) ?(?:[-–—]|to) ?(\d[\d.,]*)")
# In any encoding, where a dash may take several bytes.
_BAND_ROW = re.compile(
    rb'[\s"|]*\d[\d.,]* ?(?:-|to|\x96|\xe2\x80[\x93\x94]|\x13 ) ?\d[\d.,]*"?\s*[,;|\s][\s"]*[-+\d.]'
)
_PRINTED_BYTES = 100_000
_PER_OCTAVE = re.compile(r"(.+?) ?db ?(?:/|per) ?oct(?:ave|\.)?", re.IGNORECASE)
_OVERALL = re.compile(r"overall|total|g ?rms|rms", re.IGNORECASE)
# Specifications round their levels, so a slope and its two ends agree only this well.
_ROUNDING_DB = 0.5


@dataclass(frozen=True, eq=False)
class Levels:
    """`unit` is as the file states it. `is_specified` says that it has slopes or bands."""

    frequencies: Array
    values: Array
    column: str
    unit: str | None
    is_specified: bool
    warnings: list[str]


def frequency_columns(table: Columns) -> list[int]:
    return [
        i
        for i, (name, unit) in enumerate(zip(table.names, table.units, strict=True))
        if _FREQUENCY.fullmatch(name_without_unit(name).strip()) or (unit or "").strip().lower() == "hz"
    ]


def open_levels(source: TableLike, options: TableOptions | None, name: str) -> Table:
    """A row such as "20-50, +6 dB/oct" holds no number, and would pass for a header or a footer."""
    table = open_table(source, options, name=name)
    if not isinstance(table, TextTable):
        if band := next(filter(_BAND.fullmatch, [*table.names, *filter(None, table.units)]), None):
            raise InputError(
                f'{table.path}: "{band}" was taken for a title. Give {option_hint("data_line")}.'
            )
        return table
    with table.path.open("rb") as file:
        start = file.read(_PRINTED_BYTES).replace(b"\0", b"")
    banded = [i for i, line in enumerate(start.splitlines(), 1) if _BAND_ROW.match(line)]
    if banded and banded[0] < table._layout.first_line and table._options.data_line is None:
        table = open_table(table.path, replace(table._options, data_line=banded[0]))
    if banded and (lost := sorted(set(banded) - set(table.lines.tolist()))):
        raise InputError(
            f"{table.place(lost[0])}: this band lies outside the table that was found. "
            "Give the levels at its two ends as rows of their own."
        )
    return table


def read_levels(table: Table, channel: Column | None, *, db_per_decade: float) -> Levels:
    """`db_per_decade` is 10 for a power, and 20 for an amplitude."""
    frequency, level, slope = _columns(table, channel)
    warnings: list[str] = []
    is_printed = any(_BAND.fullmatch(cell) for cell in table.texts(frequency + 1))
    if is_printed:
        hertz, values, slopes, lines = _printed(table, frequency, level, slope)
    else:
        hertz, lines = table.numbers(frequency + 1), table.lines
        values = table.numbers(level + 1, optional=slope is not None)
        slopes = np.full(hertz.size, np.nan) if slope is None else _onward(table, slope)
    if hertz.size < 2:
        raise InputError(f"{table.path}: a spectrum needs at least two frequencies.")
    if fault := first_fault(hertz, np.nan_to_num(values)):
        raise InputError(f"{table.place(int(lines[fault[0]]))}: {fault[1]}")
    if not np.isnan(slopes).all() or np.isnan(values).any():
        values = _along_slopes(table, lines, hertz, values, slopes / db_per_decade)
    if not is_printed and (twice := hertz[1:][(np.diff(hertz) == 0) & (np.diff(values) != 0)]).size:
        warnings.append(f"{table.path}: {twice[0]:g} Hz is given twice, and is taken as a step in level.")
    name = table.names[level]
    unit = stated_unit(name, table.units[level])
    return Levels(hertz, values, name, unit, is_printed or slope is not None, [*table.warnings, *warnings])


def _columns(table: Table, channel: Column | None) -> tuple[int, int, int | None]:
    named, everyone = frequency_columns(table), range(len(table.names))
    frequencies = named or [0]
    slopes = [i for i in everyone if _SLOPE.search(f"{table.names[i]} {table.units[i] or ''}")]
    others = [i for i in everyone if i not in (*frequencies, *slopes)]
    if len(others) > 1:
        others = [i for i in others if table.numeric[i]] or others
    if channel is None and len(others) != 1:
        names = ", ".join(f'"{name}"' for name in table.names[:20])
        advice = (
            f"choose the level with {option_hint('channel')}" if others else "a column of levels is needed"
        )
        raise InputError(f"{table.path}: {advice}. It holds {names}.")
    level = others[0] if channel is None else table.index(channel)
    if level in (*frequencies, *slopes):
        raise InputError(
            f'{table.path}: column "{table.names[level]}" holds frequencies or slopes, not levels.'
        )
    frequency = max((i for i in frequencies if i < level), default=frequencies[0])
    name, unit = table.names[frequency], (table.units[frequency] or "Hz").strip().lower()
    if _OTHER_RATE.search(name) or unit not in ("hz", "hertz", "cps", "1/s", "-"):
        raise InputError(f'{table.path}: the frequencies must be in Hz, and "{name}" is not. Convert them.')
    if not named and table.has_header:
        raise InputError(f'{table.path}: no column is named as a frequency. Name it "frequency [Hz]".')
    if slopes and (len(slopes) > 1 or "dec" in f"{table.names[slopes[0]]}{table.units[slopes[0]]}".lower()):
        raise InputError(f"{table.path}: there may be one column of slopes, in dB per octave.")
    return frequency, level, slopes[0] if slopes else None


def _onward(table: Table, column: int) -> Array:
    """Each row's slope to the next. A table may instead give it on the row where it ends."""
    slopes = table.numbers(column + 1, optional=True)
    if math.isnan(slopes[-1]) or (slopes[-1] == 0 and not math.isnan(slopes[0])):
        return slopes
    if not math.isnan(slopes[0]):
        raise InputError(
            f"{table.place(int(table.lines[-1]), column)}: a slope leads to the next row, "
            "so the last has none."
        )
    return np.roll(slopes, -1)


def _printed(
    table: Table, frequency: int, level: int, slope: int | None
) -> tuple[Array, Array, Array, Indices]:
    """Rows such as "20-50, +6 dB/oct" and "50-800, 0.16", as points with the slope that leaves each."""
    if slope is not None:
        raise InputError(f'{table.path}: beside a band, write its slope as its level, such as "+6 dB/oct".')
    bands, cells = table.texts(frequency + 1), table.texts(level + 1)
    shown = marks_shown([*cells, *(end for band in bands for end in re.split("[-–—]", band))])
    mark = DECIMALS.get(table._options.decimal or "") or (shown[0] if shown else ".")
    points: list[list[float]] = []
    faults, band_end = [], None
    for line, band, cell in zip(table.lines.tolist(), bands, cells, strict=True):
        if _OVERALL.match(band):
            continue
        both, sloped = _BAND.fullmatch(band), _PER_OCTAVE.fullmatch(cell)
        ends = [to_number(text, mark) for text in (both.groups() if both else [band])]
        value = to_number(sloped[1] if sloped else cell, mark)
        if value is None or None in ends or (sloped and not both):
            faults.append(
                f'{table.place(line)}: "{band[:40]}", "{cell[:40]}" is no level, and no band\'s slope.'
            )
            continue
        if both and band_end is not None and band_end < (ends[0] or 0):
            faults.append(
                f"{table.place(line)}: no level is given from {band_end:g} to {ends[0]:g} Hz. "
                "Give that band too, with 0 if it has no input."
            )
        band_end = ends[1] if both else None
        for i, end in enumerate(floats(ends).tolist()):  # type: ignore[arg-type]
            point = [end, math.nan if sloped else value, value if sloped and i == 0 else math.nan, line]
            last = points[-1] if points else None
            if last and last[0] == end and not abs(last[1] - point[1]) > 0:
                last[1:3] = np.fmax(last[1:3], point[1:3]).tolist()
            else:
                points.append(point)
    if faults:
        raise InputError(*listed(faults))
    hertz, values, slopes, lines = floats(points).T
    return hertz, values, slopes, lines.astype(np.intp)


def _along_slopes(table: Table, lines: Indices, hertz: Array, given: Array, decades: Array) -> Array:
    """The levels, with those that the slopes settle. `decades` are those of level in one octave."""
    values = given.copy()
    with np.errstate(all="ignore"):
        rises = 10 ** (decades[:-1] * np.log2(hertz[1:] / hertz[:-1]))
        for i in range(rises.size):
            if math.isnan(values[i + 1]):
                values[i + 1] = values[i] * rises[i]
        for i in reversed(range(rises.size)):
            if math.isnan(values[i]):
                values[i] = values[i + 1] / rises[i]
        misses = np.abs(10 * np.log10(values[:-1] * rises / values[1:]))
    if (unknown := ~np.isfinite(values)).any():
        raise InputError(
            f"{table.place(int(lines[unknown.argmax()]))}: there is no level here, and no slope leads to one."
        )
    if (misses > _ROUNDING_DB).any():
        i = int((misses > _ROUNDING_DB).argmax())
        raise InputError(
            f"{table.place(int(lines[i]))}: the slope from {values[i]:.4g} at {hertz[i]:g} Hz reaches "
            f"{values[i] * rises[i]:.4g} at {hertz[i + 1]:g} Hz, and the table gives {values[i + 1]:.4g}."
        )
    return values
