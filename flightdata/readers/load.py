"""The load that a user names: one channel of a record, or a formula over several."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from flightdata.readers import rosettes
from flightdata.readers.times import is_counter
from ssi._types import Array, Indices
from ssi.errors import InputError, located
from ssi.models.formula import Formula
from ssi.tables.columns import Column, Columns, loose
from ssi.tables.layout import name_without_unit
from ssi.tables.words import is_remark

_OPERATOR = re.compile(r"[-+*/(`]")
_QUOTED = re.compile(r"`([^`]*)`")
_UNSIGNED = re.compile(r"\b(major|minor|shear)(45|60)\s*\(")


def load_columns(record: Columns, beside: Collection[int]) -> list[int]:
    """The columns that could be a load: those of numbers, but for `beside` and one that counts the rows."""
    numeric = [i for i, number in enumerate(record.numeric) if number and i not in beside]
    numeric = [i for i in numeric if not record.is_timestamp(i)]
    return [i for i in numeric if not is_counter(record, i)] or numeric


def other_channels(chosen: Sequence[tuple[object, str]]) -> list[str]:
    """A warning if one choice, such as a column's number, gave these files channels of different names."""
    by_name: dict[str, str] = {}
    for file, channel in chosen:
        by_name.setdefault(loose(name_without_unit(channel)), f'"{channel}" in {file}')
    if len(by_name) < 2:
        return []
    return [
        f"The files give different channels: {', '.join(list(by_name.values())[:6])}. "
        "Check that they are one load, or choose it by name."
    ]


def _only_channel(record: Columns, beside: Collection[int]) -> int:
    candidates = load_columns(record, beside)
    # A column of text beside them may be the load itself, spoilt by units or typing slips.
    spoilt = [
        i
        for i, name in enumerate(record.names)
        if record.holds_text(i) and i not in beside and not is_remark(name)
    ]
    has_counter = any(record.numeric[i] and i not in (*beside, *candidates) for i in range(len(record.names)))
    is_timed = bool(beside) or any(map(record.has_clock, candidates))
    if len(candidates) == 1 and not spoilt and (is_timed or not has_counter):
        return candidates[0]
    names = ", ".join(f'"{name}"' for name in record.names[:20])
    raise InputError(
        f"{record.path}: choose the channel with --channel (in a study, `load`). It holds {names}."
    )


class Load:
    """A channel's name wins over a formula that is spelt the same. `beside` are columns with another use."""

    def __init__(self, record: Columns, channel: Column | None, beside: Collection[int]) -> None:
        self._record = record
        self._formula: Formula | None = None
        self.warnings: list[str] = []
        if channel is None:
            self.columns = [_only_channel(record, beside)]
        elif record.matches(channel) or not _OPERATOR.search(str(channel)) or str(channel)[1:].isdigit():
            self.columns = [record.index(channel)]
        else:
            self._parse(str(channel))
        for column in self.columns:
            if record.holds_clock_times(column):
                raise InputError(
                    f'{record.path}: column "{record.names[column]}" holds clock times, not a load.'
                )
        self.name = record.names[self.columns[0]] if self._formula is None else str(channel)

    @property
    def is_formula(self) -> bool:
        return self._formula is not None

    @property
    def unit(self) -> str | None:
        """Nobody but its author knows the unit of a formula."""
        return None if self.is_formula else self._record.units[self.columns[0]]

    def _parse(self, text: str) -> None:
        record = self._record
        quoted: dict[str, str] = {}

        def plain(match: re.Match[str]) -> str:
            # As long as what it stands for, so that a message counts the characters rightly.
            name = f"_{len(quoted)}".ljust(len(match[0]), "_")
            quoted[name] = match[1]
            return name

        try:
            with located(f'{record.path}: "{text[:200]}" is no column, and as a formula'):
                formula = Formula(_QUOTED.sub(plain, text), rosettes.FUNCTIONS)
        except InputError as error:
            names = ", ".join(f'"{name}"' for name in record.names[:20])
            raise InputError(
                f"{error} The columns are {names}. In a formula, put `` around an odd name."
            ) from None
        if not formula.names:
            raise InputError(f'{record.path}: the formula "{text[:200]}" names no channel.')
        self._indices = {name: record.index(quoted.get(name, name)) for name in formula.names}
        self._formula, self.columns = formula, list(dict.fromkeys(self._indices.values()))
        if unsigned := _UNSIGNED.search(text):
            self.warnings.append(
                f"{unsigned[1]}{unsigned[2]} turns with the principal axes, so it loses range where the load "
                f"reverses. strain{unsigned[2]}, at the critical angle, does not."
            )

    def __call__(self, channels: Sequence[Array], lines: Indices) -> Array:
        """`channels` are the values of `columns`. A gap in any of them is a gap in the load."""
        if self._formula is None:
            return channels[0]
        values = dict(zip(self.columns, channels, strict=True))
        load = self._formula({name: values[i] for name, i in self._indices.items()})
        if not np.isfinite(load).all():
            missing = np.logical_or.reduce([np.isnan(channel) for channel in channels])
            if (undefined := ~np.isfinite(load) & ~missing).any():
                place = self._record.place(int(lines[undefined.argmax()]))
                raise InputError(f'{place}: the formula "{self.name[:200]}" has no finite value here.')
            load = np.where(missing, np.nan, load)
        return load
