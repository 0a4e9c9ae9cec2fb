"""Named columns of numbers that come in blocks: what text tables and test-rig files have in common."""

from __future__ import annotations

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ssi._types import Array, Indices, Mask
from ssi.errors import InputError, suggest
from ssi.tables.layout import name_without_unit
from ssi.tables.numbers import to_number

Column = str | int
MAX_LISTED = 200
# The value that each of some columns, by index, must have.
Where = Mapping[int, str]


@dataclass(frozen=True)
class Fault:
    """What is wrong in row `row` of a block; `column` is None when the whole row is suspect."""

    row: int
    line: int
    column: int | None
    cause: str


@dataclass(frozen=True)
class Block:
    """Consecutive rows of the columns asked for. A missing or faulty value is NaN."""

    lines: Indices
    values: list[Array]
    faults: Sequence[Fault] = ()
    done: float = 1.0
    # From a format whose channels carry their own clock.
    times: Array | None = None
    # The rows that meet the conditions, if there are any.
    kept: Mask | None = None


def loose(name: str) -> str:
    return re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", name)).casefold()


def is_equal(cell: str, value: str) -> bool:
    """Whatever the case of a word, or the spelling of a number."""
    if loose(cell) == loose(value):
        return True
    wanted = to_number(value, ".")
    return wanted is not None and to_number(cell.replace(",", "."), ".") == wanted


def listed(problems: Sequence[str]) -> list[str]:
    """The first of many problems, with a count of the rest."""
    more = len(problems) - MAX_LISTED
    return [*problems[:MAX_LISTED], *([f"... and {more} more."] if more > 0 else [])]


class Columns(ABC):
    path: Path
    names: tuple[str, ...]
    units: tuple[str | None, ...]
    numeric: tuple[bool, ...]
    has_header: bool = True
    row_word = "line"
    warnings: list[str]
    # What was passed over with no risk to the result, such as a title.
    notes: Sequence[str] = ()

    @abstractmethod
    def blocks(self, columns: Sequence[int], where: Where | None = None) -> Iterator[Block]: ...

    @abstractmethod
    def head(self, column: int) -> Array:
        """The first values of a column, to tell what it is."""

    def first_labels(self, column: int) -> list[str]:
        """The first cells of a column, as text."""
        return [f"{value:g}" for value in self.head(column)] if self.numeric[column] else []

    def holds_text(self, column: int) -> bool:
        """Whether it holds words, rather than numbers or nothing."""
        return not self.numeric[column]

    def holds_clock_times(self, column: int) -> bool:
        """Whether it holds times of day or dates, which come in seconds."""
        return False

    def is_timestamp(self, column: int) -> bool:
        """Whether its type, or its spelling, is that of a time."""
        return self.holds_clock_times(column)

    def clock_problem(self, column: int) -> str | None:
        """Why such times cannot be read until the user says more."""
        return None

    def has_clock(self, column: int) -> bool:
        """Whether its blocks come with `times`."""
        return False

    def together(self, columns: Sequence[int]) -> list[list[int]]:
        """The columns, in groups that share a time base."""
        return [list(columns)] if columns else []

    def other_times(self, groups: Sequence[Sequence[int]]) -> InputError:
        return InputError(
            f'{self.path}: "{self.names[groups[0][0]]}" and "{self.names[groups[1][0]]}" are sampled at '
            "different times. Resample them to one time base."
        )

    def matches(self, column: Column) -> list[int]:
        """An exact name wins; then a number from 1; then case, spaces, underscores and units are ignored."""
        everyone = range(len(self.names))
        if isinstance(column, str) and (exact := [i for i in everyone if self.names[i] == column]):
            return exact
        if re.fullmatch(r"\d{1,9}", str(column).strip(), re.ASCII):
            return [int(column) - 1] if 1 <= int(column) <= len(self.names) else []
        wanted = loose(str(column))
        return [i for i in everyone if loose(self.names[i]) == wanted] or [
            i for i in everyone if loose(name_without_unit(self.names[i])) == wanted
        ]

    def index(self, column: Column) -> int:
        found = self.matches(column)
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " and ".join(str(i + 1) for i in found)
            raise InputError(f'{self.path}: "{column}" names columns {numbers}. Give the number of one.')
        if not self.has_header or str(column).strip().lstrip("-").isdigit():
            header = "" if self.has_header else "no header was found, and "
            raise InputError(
                f'{self.path}: there is no column "{column}": '
                f"{header}columns are numbered 1 to {len(self.names)}."
            )
        advice = suggest(str(column), self.names) + self._seen_elsewhere(str(column))
        raise InputError(f'{self.path}: there is no column "{column}". {advice}')

    def _seen_elsewhere(self, name: str) -> str:
        """Advice, if the name stands in a row that was not taken for the header."""
        return ""

    def place(self, line: int, column: int | None = None) -> str:
        name = "" if column is None else f', column "{self.names[column]}"'
        return f"{self.path}, {self.row_word} {line}{name}"

    def describe(self, fault: Fault) -> str:
        return f"{self.place(fault.line, fault.column)}: {fault.cause}"
