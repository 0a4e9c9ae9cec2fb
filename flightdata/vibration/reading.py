"""PSDs and sweeps from files."""

from __future__ import annotations

import re
from os import PathLike
from pathlib import Path

import numpy as np

from flightdata.readers.formats import READERS, open_record
from flightdata.vibration import uff
from flightdata.vibration.psd import Psd
from flightdata.vibration.sine import Sweep
from flightdata.vibration.table import Levels, frequency_columns, open_levels, read_levels
from flightdata.vibration.units import is_density, root_of, settled, signal_unit
from ssi.errors import InputError, located
from ssi.tables import TableOptions
from ssi.tables.columns import Column
from ssi.tables.layout import name_without_unit
from ssi.tables.opening import TableLike
from ssi.tables.words import is_time_name

# No specification has so many breakpoints at even steps.
_FEWEST_LINES = 16
_NO_AMPLITUDE = re.compile(
    r"rms|range|double|p(ea)?k[\W_]*(to)?[\W_]*p(ea)?k|\bp-?p\b|\bd\.?a\b|\bdb\b", re.IGNORECASE
)


def _is_uff(source: object) -> bool:
    return isinstance(source, str | PathLike) and Path(source).suffix.lower() in uff.ENDINGS


def holds_spectrum(path: Path, options: TableOptions) -> bool | None:
    """Whether a file holds levels against frequency rather than a record; None if nothing tells."""
    if _is_uff(path):
        return bool(uff.uff_densities(path))
    if path.suffix.lower() in READERS:
        return False
    table = open_record(path, options)
    if not table.has_header:
        return None
    # A record may log a frequency too, beside its time.
    return bool(frequency_columns(table)) and not any(map(is_time_name, map(name_without_unit, table.names)))


def read_psd(
    source: TableLike,
    channel: Column | None = None,
    *,
    unit: str | None = None,
    lines: bool | None = None,
    options: TableOptions | None = None,
) -> Psd:
    """From a table of frequency in Hz and density, with any slopes in dB per octave; or from UFF.

    Many evenly spaced rows are measured `lines`, and any others are breakpoints, unless you say.
    `unit` is for a file that states none.
    """
    if isinstance(source, str | PathLike) and _is_uff(source):
        name, levels = str(source), uff.read_uff_levels(Path(source), channel)
    else:
        table = open_levels(source, options, "the PSD")
        name, levels = str(table.path), read_levels(table, channel, db_per_decade=10)
    with located(name):
        root = settled(levels.unit and root_of(levels.unit), unit)
        lines = _are_lines(levels) if lines is None else lines
        warnings = list(levels.warnings)
        touches_zero = (levels.values[:-1] == 0) != (levels.values[1:] == 0)
        if not lines and (
            levels.frequencies[0] == 0 or (touches_zero & (np.diff(levels.frequencies) > 0)).any()
        ):
            warnings.append(f"{name}: a segment that reaches zero is taken as straight on linear axes.")
        return Psd(levels.frequencies, levels.values, unit=root, lines=lines, name=name, warnings=warnings)


def _are_lines(levels: Levels) -> bool:
    steps = np.diff(levels.frequencies)
    if levels.is_specified or steps.size < _FEWEST_LINES:
        return False
    # Printed frequencies are rounded, and an analyser may skip a line.
    return bool(np.mean(np.abs(steps - np.median(steps)) <= 0.2 * np.median(steps)) >= 0.9)


def read_amplitudes(
    source: TableLike, channel: Column | None, unit: str | None, options: TableOptions | None
) -> tuple[str, Levels, str | None]:
    """The name, the levels and the unit of a sweep or a shock spectrum."""
    table = open_levels(source, options, "the table")
    levels = read_levels(table, channel, db_per_decade=20)
    with located(str(table.path)):
        if is_density(levels.unit) or re.match(r"[pa]sd", levels.column, re.IGNORECASE):
            raise InputError(f'"{levels.column}" is a PSD, and amplitudes are needed here.')
        if _NO_AMPLITUDE.search(f"{levels.column} {levels.unit or ''}".replace("_", " ")):
            raise InputError(f'"{levels.column}" is not an amplitude from zero to peak. Convert it to one.')
        return str(table.path), levels, settled(signal_unit(levels.unit), unit)


def read_sweep(
    source: TableLike,
    channel: Column | None = None,
    *,
    octaves_per_minute: float | None = None,
    hertz_per_second: float | None = None,
    unit: str | None = None,
    options: TableOptions | None = None,
) -> Sweep:
    """From a table of frequency in Hz and amplitude, zero to peak."""
    name, levels, unit = read_amplitudes(source, channel, unit, options)
    with located(name):
        return Sweep(
            levels.frequencies,
            levels.values,
            octaves_per_minute=octaves_per_minute,
            hertz_per_second=hertz_per_second,
            unit=unit,
            name=name,
            warnings=levels.warnings,
        )
