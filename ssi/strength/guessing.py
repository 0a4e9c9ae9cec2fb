"""What the columns of a table of fatigue tests seem to hold, for the draft of a study."""

import re
from dataclasses import dataclass

import numpy as np

from ssi._types import Array
from ssi.errors import InputError
from ssi.strength.status import read_runouts, status_column
from ssi.tables import Table
from ssi.tables.columns import Column
from ssi.tables.layout import name_without_unit
from ssi.tables.selection import Rows
from ssi.tables.words import label_of

_LIFE = re.compile(r"cycles?\b|\b(life|lives|n ?f?|reversals|lastspiel\w*|zyklen)\b")
_LEVEL = re.compile(
    r"stress|strain|load|force|level|range|ampl|displacement|moment|spannung|\b(s|sigma) ?(a|max)?\b"
)
_RATIO = re.compile(r"r|(load |stress )?ratio( r)?|r ratio")
_MEAN = re.compile(r"\bmean\b|\bs ?m\b")
_OTHER = re.compile(r"\b(id|no|number|specimen|batch|count|index|freq\w*|temp\w*|min\w*|rate|date)\b")
_MEASURES = {"amplitude": r"ampl|\b(s|sigma) ?a\b", "range": r"range|delta|Δ", "maximum": r"max|peak"}
_LIFE_UNITS = {r"thousand|kilo|kcyc": 1e3, r"million|mega|mcyc": 1e6, r"reversal": 0.5}


@dataclass(frozen=True, kw_only=True)
class GuessedTests:
    """A column is its name, or its number where the name would not do. None is what could not be told.

    `other_levels` might be the level too. `runout_status` is a guess, and is given only where one is needed.
    """

    level: Column | None
    life: Column | None
    other_levels: tuple[str, ...] = ()
    is_named: bool = True
    unit: str | None = None
    measure: str | None = None
    life_unit: float | None = None
    ratio_column: Column | None = None
    mean_column: Column | None = None
    spectrum: Column | None = None
    status: Column | None = None
    runout_status: str | None = None
    # The longest life, if several tests end at it with no status.
    stopped_at: float | None = None
    typical_life: float | None = None


def guess_tests(table: Table) -> GuessedTests:
    rows = Rows(table)
    labels = [label_of(name) if table.has_header else "" for name in table.names]
    values = {
        i: table.numbers_and_faults(i + 1, optional=True, bounds=True)[0]
        for i, number in enumerate(table.numeric)
        if number and not table.holds_clock_times(i)
    }

    # A number such as 34,200 must be settled before any column can be told by its values.
    for i in values:
        for fault in table.numbers_and_faults(i + 1, optional=True, bounds=True)[1]:
            if "--decimal" in fault.cause:
                raise InputError(table.describe(fault))

    def named(pattern: re.Pattern[str], among: list[int]) -> list[int]:
        return [i for i in among if pattern.search(labels[i])]

    ratios = [i for i in values if _RATIO.fullmatch(labels[i])]
    means = named(_MEAN, list(values))
    positive = [
        i for i, x in values.items() if (x > 0).any() and not (x <= 0).any() and i not in ratios + means
    ]
    varying = [i for i in positive if np.nanmax(values[i]) > np.nanmin(values[i])]
    # Lives scatter over decades, which no level does.
    lives = named(_LIFE, varying) or varying
    life = max(lives, key=lambda i: float(np.nanstd(np.log(values[i]))), default=None)
    if life is None:
        return GuessedTests(level=None, life=None, other_levels=table.names)
    others = [i for i in positive if i != life]
    plain = [i for i in others if not _OTHER.search(labels[i])]
    levels = named(_LEVEL, plain) or plain or others
    levels.sort(key=lambda i: round(_correlation(values[i], values[life]), 1))
    level = levels[0] if levels else None
    life_unit = next(
        (size for word, size in _LIFE_UNITS.items() if re.search(word, table.names[life].lower())), None
    )
    cycles = values[life] * (life_unit or 1)
    status = status_column(rows, cycles, [i + 1 for i in (life, *levels[:1], *ratios, *means)])
    measures = (
        []
        if level is None
        else [
            m
            for m, word in _MEASURES.items()
            if re.search(word, table.names[level].lower().replace("_", " "))
        ]
    )
    is_stopped = status is None and np.sum(cycles == np.nanmax(cycles)) > 1
    return GuessedTests(
        level=_column(table, level),
        life=_column(table, life),
        other_levels=tuple(table.names[i] for i in levels[1:]),
        is_named=level is not None and bool(named(_LEVEL, [level]) and named(_LIFE, [life])),
        unit=None if level is None else table.units[level],
        measure=measures[0] if len(measures) == 1 else None,
        life_unit=life_unit,
        ratio_column=_column(table, next(iter(ratios), None)),
        mean_column=None if ratios else _column(table, next(iter(means), None)),
        spectrum=_column(table, labels.index("spectrum") if "spectrum" in labels else None),
        status=None if status is None else _column(table, status - 1),
        runout_status=None if status is None else _runout_status(rows, status, cycles),
        stopped_at=float(np.nanmax(cycles)) if is_stopped else None,
        typical_life=10.0 ** round(float(np.nanmedian(np.log10(cycles)))),
    )


def _column(table: Table, index: int | None) -> Column | None:
    if index is None:
        return None
    names = (name_without_unit(table.names[index]), table.names[index]) if table.has_header else ()
    return next((name for name in names if table.matches(name) == [index]), index + 1)


def _correlation(levels: Array, lives: Array) -> float:
    known = ~np.isnan(levels + lives)
    x, y = np.log(levels[known]), np.log(lives[known])
    return float(np.corrcoef(x, y)[0, 1]) if x.size > 1 and np.ptp(x) and np.ptp(y) else 0.0


def _runout_status(rows: Rows, status: int, lives: Array) -> str | None:
    """If the column's values do not say which is a run-out: that of the longest life."""
    try:
        read_runouts(rows, status, None, lives)
    except InputError:
        return rows.texts(status)[int(np.nanargmax(lives))]
    return None
