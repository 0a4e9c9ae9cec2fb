"""What a table's rows of data look like, and so which rows are something else."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

from ssi.tables.dates import is_date, is_moment
from ssi.tables.numbers import is_missing, is_number, to_number
from ssi.tables.rows import Row, is_comment
from ssi.tables.words import is_setting, is_summary

NUMBER, MOMENT, DATE, TEXT, EMPTY = "number", "moment", "date", "text", "empty"
# A number with a slip in it, or a spreadsheet's error.
_SPOILT = re.compile(r"[<>~]?[+-]?(\.?\d|inf(inity)?$)|#[A-Z#]", re.IGNORECASE)
_SENTENCE = re.compile(r"\s[^\W\d_]{3}")
_PLAIN = re.compile(r"-?\d{1,18}(\.\d{1,30})?", re.ASCII)
_ROWS_JUDGED = 200


@lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> str:
    if _PLAIN.fullmatch(cell):
        return NUMBER
    if is_missing(cell):
        return EMPTY
    if is_moment(cell):
        return MOMENT
    if is_number(cell):
        return NUMBER
    return DATE if is_date(cell) else TEXT


def has_number(row: Row) -> bool:
    return any(kind_of(cell) in (NUMBER, MOMENT) for cell in row.cells)


def commonest_rows(rows: Sequence[Row]) -> list[Row]:
    """The rows with numbers that share the commonest pattern of cells."""
    patterns: dict[tuple[str, ...], list[Row]] = {}
    headed = set()
    for before, row in zip([None, *rows], rows, strict=False):
        if has_number(row):
            pattern = tuple(map(kind_of, row.cells))
            patterns.setdefault(pattern, []).append(row)
            if before and len(before.cells) == len(pattern) > 2 and set(map(kind_of, before.cells)) == {TEXT}:
                headed.add(pattern)

    def weight(pattern: tuple[str, ...]) -> tuple[int, int]:
        # A preamble's lines start with a key, have no names over them, and come first.
        is_table = pattern[0] != TEXT or pattern in headed
        return len(patterns[pattern]) * (4 if is_table else 1), patterns[pattern][-1].line

    return patterns[max(patterns, key=weight)] if patterns else []


@dataclass(frozen=True)
class Profile:
    """`kinds` says what each column mostly holds, and `dense` which are mostly filled.

    `ordered` says that the leading column counts or tells the time, so that no word can be one of its values.
    `labelled` are the columns of text that name the rows.
    """

    kinds: tuple[str, ...]
    dense: tuple[bool, ...]
    ordered: bool = False
    labelled: tuple[int, ...] = ()
    # The first column of values is ordered, whether it leads or not.
    timed: bool = False

    @classmethod
    def of(cls, rows: Sequence[Row], width: int) -> Profile:
        """From rows of that width, of which most are data."""
        spread = rows[:: max(1, len(rows) // _ROWS_JUDGED)]
        kinds, dense, labelled = [], [], []
        for column in range(width):
            cells = [row.cells[column] for row in spread if not is_missing(row.cells[column])]
            names = [cell for cell in cells if not is_summary(cell)] if TEXT in map(kind_of, cells) else cells
            kinds.append(_column_kind(names or cells))
            dense.append(2 * len(cells) > len(spread))
            names_rows = not any(dense[:-1]) or _are_identifiers(names)
            # A column of such words alone, as of the load cases "min" and "max", labels no summary.
            if kinds[-1] == TEXT and dense[-1] and names_rows and len(names) >= max(2, len(cells) / 3):
                labelled.append(column)
        # What follows the numbers is a remark, which may say anything.
        last = max((i for i, kind in enumerate(kinds) if kind == NUMBER), default=width)
        profile = cls(tuple(kinds), tuple(dense), labelled=tuple(i for i in labelled if i < last))
        ordered, timed = (
            _is_ordered([row.cells[column] for row in spread])
            for column in (profile.lead, min(profile.valued, default=0))
        )
        return replace(profile, ordered=ordered, timed=timed)

    @cached_property
    def numeric(self) -> tuple[bool, ...]:
        return tuple(kind in (NUMBER, MOMENT) for kind in self.kinds)

    @cached_property
    def lead(self) -> int:
        return self.dense.index(True) if any(self.dense) else 0

    @cached_property
    def used(self) -> int:
        """Its width without the empty columns at its end."""
        return max((i + 1 for i, kind in enumerate(self.kinds) if kind != EMPTY), default=len(self.kinds))

    @cached_property
    def valued(self) -> list[int]:
        """The columns in which a word is no value."""
        every = [i for i, kind in enumerate(self.kinds) if kind in (NUMBER, MOMENT, DATE)]
        return [i for i in every if self.dense[i]] or every

    def resized(self, width: int, spare: Sequence[str] = ()) -> Profile:
        """Cut to `width` columns, or filled up with columns of the `spare` kinds."""
        kinds, dense = (*self.kinds, *spare), (*self.dense, *[False] * len(spare))
        labelled = tuple(i for i in self.labelled if i < width)
        return replace(self, kinds=kinds[:width], dense=dense[:width], labelled=labelled)

    def values_in(self, row: Row) -> list[str]:
        return [row.cells[i] for i in self.valued if i < len(row.cells)]

    def is_comment(self, row: Row) -> bool:
        """An item named "#12" in a column of names is data, so it is never dropped as a comment."""
        if not is_comment(row.cells[0]):
            return False
        if self.kinds[0] != TEXT or len(row.cells) < len(self.kinds):
            return True
        return not any(map(is_number, self.values_in(row)))

    def is_clean(self, row: Row) -> bool:
        kinds = set(map(kind_of, self.values_in(row)))
        whole = len(row.cells) > max(self.valued, default=0)
        return whole and TEXT not in kinds and bool(kinds - {EMPTY}) and self.label(row) is None

    def label(self, row: Row) -> str | None:
        """The label of a set-up or summary row."""
        first = next((i for i, cell in enumerate(row.cells) if cell), 0)
        for column in (first, *self.labelled, *self.valued[:1]):
            if column >= min(len(row.cells), len(self.kinds)):
                continue
            cell = row.cells[column]
            is_name = self.kinds[column] == TEXT
            if kind_of(cell) != TEXT or (is_name and column not in self.labelled) or not has_number(row):
                continue
            # An item may well be called "filter" or "offset".
            if is_summary(cell) or (not is_name and column == first and is_setting(cell)):
                return cell
        if not self.valued or any(row.cells[self.valued[0] :][:1]) or not has_number(row):
            return None
        # Where the time or the level should be there is none, and the label stands elsewhere.
        return next(
            (cell for cell in row.cells if is_summary(cell) or (self.timed and is_setting(cell))), None
        )

    def names_an_item(self, row: Row) -> bool:
        """Over a column of names there is no unit, so an "A" there is a batch and no ampere."""
        lead = "".join(row.cells[self.lead :][:1])
        return self.kinds[self.lead] == TEXT and len(lead) == 1 and lead.isalpha()

    def is_words(self, row: Row) -> bool:
        """Whether it is a title, a heading or a note, rather than data with a slip in it."""
        filled = [cell for cell in row.cells if not is_missing(cell)]
        if not filled:
            return False
        width = sum(self.dense)
        if len(filled) == 1 and kind_of(filled[0]) == TEXT and _SENTENCE.search(filled[0]):
            return True
        starts_with_word = not _SPOILT.match(filled[0]) and kind_of(filled[0]) == TEXT
        if self.kinds[self.lead] != TEXT and starts_with_word:
            is_odd = filled[0].endswith((":", "=")) or len(row.cells) != len(self.kinds)
            if self.ordered or is_odd or 2 * len(filled) <= width:
                return True
        if any(_SPOILT.match(cell) for cell in self.values_in(row)):
            return False
        if self.kinds[self.lead] != TEXT or filled[0].endswith(":"):
            return True
        # An item whose numbers are all missing still has its fields, and fills the other columns.
        is_marked = any(cell and is_missing(cell) for cell in self.values_in(row))
        return not is_marked and (2 * len(filled) < width or len(row.cells) < len(self.kinds))


def _are_identifiers(cells: Sequence[str]) -> bool:
    """As C1, C2 and C3 are. In any other column, "mean" or "B-basis" may be a value."""
    return len(set(cells)) == len(cells) > 2 and all(any(c.isdigit() for c in cell) for cell in cells)


def _column_kind(cells: Sequence[str]) -> str:
    counts = Counter(map(kind_of, cells))
    if not cells:
        return EMPTY
    if 2 * (counts[NUMBER] + counts[MOMENT]) >= len(cells):
        return MOMENT if counts[MOMENT] > counts[NUMBER] else NUMBER
    if 2 * (counts[DATE] + counts[MOMENT]) > len(cells):
        return DATE
    return TEXT


def _is_ordered(cells: Sequence[str]) -> bool:
    if 2 * sum(kind_of(cell) == MOMENT for cell in cells) > len(cells):
        return True
    values = [x for cell in cells if (x := to_number(cell.replace(",", "."), ".")) is not None]
    steps = [after - before for before, after in pairwise(values)]
    # A short table sorted by level rises too, and is no record.
    return len(steps) >= 15 and sum(s >= 0 for s in steps) >= 0.9 * len(steps) and len(set(values)) >= 10
