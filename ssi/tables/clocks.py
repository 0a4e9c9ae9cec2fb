"""A start and an increment, or a rate, stated above the data."""

import re
from collections.abc import Sequence

from ssi.tables.layout import Clock
from ssi.tables.numbers import to_number
from ssi.tables.rows import Row, trimmed
from ssi.tables.words import BRACKETED, label_of, seconds_in

_KEYS = {
    "rate": re.compile(r"(sample|sampling|scan) ?(rate|freq(uency)?)|fs|abtastrate"),
    "step": re.compile(
        r"(x |time )?increment|delta ?[xt]|dt|time ?step|interval|(sample|sampling) (interval|period)"
    ),
    "start": re.compile(r"start( time)?|x0|t0"),
}
_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "s/s": 1.0, "sa/s": 1.0, "ks/s": 1e3, "samples/s": 1.0}
_VALUE = re.compile(r"([+-]?[\d.,]+(?:[eE][+-]?\d+)?) *(\S*)")
_SENTENCE = re.compile(r"([^\d:=]{2,40}?|[xtXT]0) *[:= ] *([+-]?\d.*)")
# A statement about every column.
_ALL = -1
_Statement = tuple[str, int, str]


def stated_clocks(above: Sequence[Row], names: Row | None, width: int, mark: str | None) -> dict[int, Clock]:
    """By column. `mark` is the decimal mark, if the data show it."""
    found: dict[str, dict[int, float]] = {"step": {}, "start": {}}
    for key, column, text in _statements(above, names, width):
        what = next((what for what, pattern in _KEYS.items() if pattern.fullmatch(label_of(key))), None)
        if what and (value := _seconds(what, key, text, mark)) is not None:
            found["start" if what == "start" else "step"][column] = value
    steps, starts = found["step"], found["start"]
    return {
        column: Clock(starts.get(column, starts.get(_ALL, 0.0)), step)
        for column in range(width)
        if (step := steps.get(column, steps.get(_ALL, 0.0))) > 0
    }


def _statements(above: Sequence[Row], names: Row | None, width: int) -> list[_Statement]:
    found: list[_Statement] = []
    for row in above:
        cells = trimmed(row.cells)
        if not cells:
            continue
        values = [(i, cell) for i, cell in enumerate(cells) if i and _VALUE.fullmatch(cell)]
        if names and row.line > names.line:
            # An oscilloscope puts them under spare names.
            found += [(names.cells[i], _ALL, cell) for i, cell in values if width <= i < len(names.cells)]
        inline = [(i, match) for i, cell in enumerate(cells) if (match := _SENTENCE.fullmatch(cell[:100]))]
        if len(values) > 1:
            shift = int(len(cells) == width + 1)
            found += [(cells[0], i - shift, cell) for i, cell in values]
        elif len(inline) > 1:
            found += [(match[1], i if len(cells) == width else _ALL, match[2]) for i, match in inline]
        elif whole := _SENTENCE.fullmatch(" ".join(cells)[:100]):
            found.append((whole[1], _ALL, whole[2]))
    return found


def _seconds(what: str, key: str, text: str, mark: str | None) -> float | None:
    if not (match := _VALUE.fullmatch(text)):
        return None
    readings = {to_number(match[1], one) for one in ([mark] if mark else ".,")} - {None}
    if len(readings) != 1 or (value := readings.pop()) is None:
        return None
    in_key = BRACKETED.search(key)
    unit = (match[2] or (in_key[1] if in_key else "")).lower()
    if what == "rate":
        return 1 / (value * _HERTZ[unit]) if unit in _HERTZ and value > 0 else None
    factor = seconds_in(unit or "s")
    return None if factor is None else value * factor
