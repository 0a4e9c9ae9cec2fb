"""A table of fatigue tests: its levels as ranges and means, its lives in cycles, and its run-outs."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ssi._types import Array, Mask
from ssi.errors import InputError, located
from ssi.strength.as_tested import AsTested, Specimen, life_unit_doubts, measure_doubts, needs_ratio
from ssi.strength.status import Runouts, find_runouts
from ssi.tables import Table
from ssi.tables.columns import Column
from ssi.tables.options import option_hint
from ssi.tables.selection import Rows
from ssi.tables.spectrum import read_blocks
from ssi.units import Stated, require_same
from ssi.verdict import Doubt


@dataclass(frozen=True, kw_only=True)
class Columns:
    """What a table's columns hold. Unless stated, a level is a range and a life is in cycles.

    A table with a `control` holds specimens, and one without holds tests of the part.
    """

    name: str
    level: Column | None = None
    life: Column | None = None
    measure: str | None = None
    life_unit: float | None = None
    status: Column | None = None
    runout_status: str | int | None = None
    runout_life: float | None = None
    ratio: float | None = None
    ratio_column: Column | None = None
    mean_column: Column | None = None
    spectrum: Column | None = None
    where: Mapping[str, str | float] = field(default_factory=dict)
    control: str | None = None
    kt: float | None = None
    peak_stress: Column | None = None


def read_tests(table: Table, columns: Columns, open_spectrum: Callable[[str], Table]) -> AsTested:
    """`open_spectrum` opens the table that a variable-amplitude test names."""
    if columns.level is None or columns.life is None:
        raise InputError(f"{table.path}: say which columns hold the `level` and the `life`.")
    level, life = table.index(columns.level), table.index(columns.life)
    if level == life:
        raise InputError(f"{table.path}: the level and the life are the same column.")
    if columns.peak_stress is not None and (columns.control != "strain" or columns.spectrum is not None):
        raise InputError(
            f'{table.path}: `peak_stress` is for constant-amplitude tests with control = "strain".'
        )
    if columns.mean_column is not None:
        with located(str(table.path)):
            means_unit = table.units[table.index(columns.mean_column)]
            require_same(Stated("the means", means_unit), Stated("the levels", table.units[level]))
    rows = Rows(table, columns.where)
    files = [""] * rows.lines.size if columns.spectrum is None else rows.texts(columns.spectrum)
    variable = np.array([bool(file) for file in files])
    given = rows.numbers(columns.level, optional=variable)
    lives = rows.numbers_or_bounds(columns.life) * (columns.life_unit or 1.0)
    rows.require(
        (given > 0) | variable, given, columns.level, "is no level: an S-N curve needs one above zero."
    )
    rows.require(lives > 0, lives, columns.life, "is no life. Leave out a test that broke on first loading.")
    runouts = _runouts(rows, columns, life, lives)
    ranges, means = _cycles(rows, columns, np.where(variable, np.nan, given), variable)
    peaks = None if columns.peak_stress is None else rows.numbers(columns.peak_stress)
    rows.raise_faults()
    if columns.control == "strain" and (ranges > 0.3).any():
        raise InputError(
            f"{table.path}: a strain of {np.nanmax(given):g} looks like a percentage. Give fractions."
        )

    spectra = {}
    for row in np.flatnonzero(variable).tolist():
        with located(rows.place(row)):
            spectra[row] = read_blocks(open_spectrum(files[row]))
            require_same(Stated(files[row], spectra[row].unit), Stated("the levels", table.units[level]))
        given[row] = spectra[row].ranges.max() / (2 if columns.measure == "amplitude" else 1)
    notes, doubts = _contradicted_defaults(rows, columns, level, life)
    return AsTested(
        name=columns.name,
        source=str(table.path),
        ranges=ranges,
        means=means,
        lives=lives,
        runouts=runouts.mask,
        given=given,
        lines=rows.lines,
        spectra=spectra,
        specimen=None if columns.control is None else Specimen(columns.control, columns.kt, peaks),
        level_name=table.names[level] if table.has_header else "level",
        unit=table.units[level],
        row_word=table.row_word,
        origin=(table.path.resolve(), table.sheet),
        warnings=(*runouts.warnings, *runouts.ignored, *table.warnings, *notes),
        doubts=(*doubts, *(Doubt("runout-column", text) for text in runouts.ignored)),
    )


def _runouts(rows: Rows, columns: Columns, life: int, lives: Array) -> Runouts:
    given = (
        columns.level,
        life + 1,
        columns.ratio_column,
        columns.mean_column,
        columns.spectrum,
        columns.peak_stress,
    )
    used = [rows.table.index(column) + 1 for column in given if column is not None]
    return find_runouts(
        rows,
        life + 1,
        lives,
        used,
        status=columns.status,
        runout_status=columns.runout_status,
        runout_life=columns.runout_life,
    )


def _cycles(rows: Rows, columns: Columns, levels: Array, variable: Mask) -> tuple[Array, Array | None]:
    """Each test's range and mean."""
    path, of_maxima = rows.table.path, columns.measure == "maximum"
    stated = [key for key in (columns.ratio, columns.ratio_column, columns.mean_column) if key is not None]
    if len(stated) > 1:
        raise InputError(f"{path}: give only one of `ratio`, `ratio_column` and `mean_column`.")
    ranges = levels * (2 if columns.measure == "amplitude" else 1)
    if not stated:
        if of_maxima:
            raise InputError(f"{path}: {needs_ratio()}")
        return ranges, None
    if columns.mean_column is not None:
        means = rows.numbers(columns.mean_column, optional=variable)
        ranges = 2 * (levels - means) if of_maxima else ranges
        rows.require(~(ranges <= 0) | (levels <= 0), means, columns.mean_column, "is not below the maximum.")
        return ranges, means
    if columns.ratio_column is None:
        ratios = np.full(levels.size, columns.ratio)
    else:
        ratios = rows.numbers(columns.ratio_column, optional=variable)
    usable = ratios < 1 if of_maxima else ratios != 1
    if columns.ratio_column is None and not usable.all():
        raise InputError(f"{path}: a load ratio of {columns.ratio:g} makes no cycle of these levels.")
    rows.require(
        usable, ratios, columns.ratio_column or 1, "is a load ratio that makes no cycle of this level."
    )
    gap = np.where(usable, 1 - ratios, np.nan)
    ranges = levels * gap if of_maxima else ranges
    return ranges, ranges / gap - ranges / 2


def _contradicted_defaults(
    rows: Rows, columns: Columns, level: int, life: int
) -> tuple[list[str], list[Doubt]]:
    """Where a column's name contradicts a default. If the default may overstate strength, that is a doubt."""
    table = rows.table
    notes, doubts = [], []
    source, level_name, life_name = str(table.path), table.names[level], table.names[life]
    if columns.measure is None and re.search("ampl|max", level_name, re.IGNORECASE):
        remedy = f"If it is not, give {option_hint('measure')}."
        notes.append(f'{source}: "{level_name}" is taken as a range. {remedy}')
        doubts += measure_doubts(source, level_name, remedy)
    if columns.life_unit is None and re.search(
        "thousand|million|kilo|kcyc|reversal", life_name, re.IGNORECASE
    ):
        remedy = f"If it is not, give {option_hint('life_unit')}."
        notes.append(f'{source}: "{life_name}" is taken as plain cycles. {remedy}')
        doubts += life_unit_doubts(source, life_name, remedy)
    for column in table.matches("count"):
        if column != life and set(rows.texts(column + 1)) - {"1", "1.0", "1,0"}:
            notes.append(f'{table.path}: column "count" is ignored, and each row is one test.')
    return notes, doubts
