"""Below the first row of data: telling the data from summaries, headers that repeat and a footer."""

import re
from collections.abc import Iterable, Sequence

from ssi.errors import InputError
from ssi.tables.layout import Layout
from ssi.tables.profile import TEXT
from ssi.tables.rows import Row, trimmed
from ssi.tables.words import is_setting, is_summary

_ROWS_NAMED = 6
# More lines of words than this are a damaged file rather than a footer.
_LONGEST_NOTE = 500
_STARTS_AS_NUMBER = re.compile(r"[+-]?\.?\d")


def left_out(rows: Sequence[Row], why: str, word: str, count: int | None = None) -> str:
    """`count` is the number of rows in all, if only the first are given."""
    named = [f'{word} {row.line} ("{_start(row)}")' for row in rows[:_ROWS_NAMED]]
    more = (count or len(rows)) - len(named)
    return f"left out, {why}: {', '.join(named)}{f' and {more} more' if more else ''}."


def _start(row: Row) -> str:
    text = " ".join(filter(None, row.cells[:20]))
    return text if len(text) <= 30 else text[:27] + "..."


def _shape(row: Row) -> tuple[str, ...]:
    return tuple(re.sub(r"\d+", "0", cell) for cell in trimmed(row.cells))


class Sieve:
    """Takes the rows in order, in any number of blocks.

    Lines of words are held back. They are left out if a header repeats among them or the file ends;
    otherwise they are let through, for the table to name as faults.
    """

    def __init__(self, layout: Layout, word: str) -> None:
        self._profile, self._word = layout.profile, word
        self._required, self._width = layout.required, len(layout.names)
        self._headings = [trimmed(row.cells) for row in layout.headings]
        others = [row for row in layout.above if row not in layout.headings]
        self._shapes = set(map(_shape, others))
        self._keys = {row.cells[0] for row in others if not _STARTS_AS_NUMBER.match(row.cells[0])} - {""}
        self._held: list[Row] = []
        self._summary_line = -1
        self._tells = [column for column in layout.profile.valued[:2] if column < layout.required]
        self._left: dict[str, list[Row]] = {}
        self._counts: dict[str, int] = {}

    @property
    def is_waiting(self) -> bool:
        return bool(self._held)

    def sift(self, rows: Iterable[Row]) -> list[Row]:
        data = []
        for row in rows:
            if not self._is_plainly_data(row) and self._takes(row):
                if len(self._held) > _LONGEST_NOTE:
                    data += self._held
                    self._held = []
                continue
            if self._held:
                data += self._release()
            if self._required <= len(row.cells) < self._width:
                row = Row(row.line, [*row.cells, *[""] * (self._width - len(row.cells))])
            data.append(row)
        return data

    def _is_plainly_data(self, row: Row) -> bool:
        """Nearly every row has a number where it should and no label, and needs no closer look."""
        cells, profile = row.cells, self._profile
        if len(cells) < max(self._required, 2) or row.line == self._summary_line + 1:
            return False
        for column in self._tells:
            if not _STARTS_AS_NUMBER.match(cells[column]):
                return False
        if any(is_summary(cells[column]) for column in profile.labelled):
            return False
        return bool(self._tells) and (profile.kinds[0] == TEXT or not cells[0] or self._tells[0] == 0)

    def _takes(self, row: Row) -> bool:
        """Whether the row is left out, or held back."""
        profile = self._profile
        if profile.is_comment(row):
            return True
        # "n" or "Count" may name a specimen, but not right under a "Mean".
        is_labelled = profile.label(row) or (row.line == self._summary_line + 1 and is_setting(row.cells[0]))
        if self._repeats(row) or (not is_labelled and profile.is_words(row)):
            self._held.append(row)
        elif is_labelled:
            self._leave("as set-up or summary", [row])
            self._summary_line = row.line
        else:
            return False
        return True

    def finish(self) -> list[str]:
        """What was left out, in sentences."""
        self._leave("below the data", self._held)
        self._held = []
        return [left_out(rows, why, self._word, self._counts[why]) for why, rows in self._left.items()]

    def _repeats(self, row: Row) -> bool:
        if trimmed(row.cells) in self._headings:
            # Names such as 0 and 1 may come again as data.
            return not self._profile.is_clean(row)
        is_item = self._profile.kinds[0] == TEXT and not self._profile.is_words(row)
        return row.cells[0] in self._keys and not is_item

    def _release(self) -> list[Row]:
        held, self._held = self._held, []
        same = [row for row in held if trimmed(row.cells) in self._headings]
        if not same and not all(row.cells[0] in self._keys for row in held):
            return held
        for row in held:
            if row in same or _shape(row) in self._shapes:
                continue
            # Under other names or units, the rows that follow are another table.
            for heading in self._headings:
                is_missing = all(trimmed(other.cells) != heading for other in same)
                if is_missing and (row.cells[0] == heading[0] or len(trimmed(row.cells)) == len(heading) > 1):
                    raise InputError(
                        f"{self._word} {row.line} starts another table, with other names or units "
                        f"({', '.join(row.cells[:6])}). Save each table in a file of its own."
                    )
        self._leave("as a header that repeats, with the data on both sides joined", held)
        return []

    def _leave(self, why: str, rows: Sequence[Row]) -> None:
        if rows:
            self._counts[why] = self._counts.get(why, 0) + len(rows)
            self._left[why] = [*self._left.get(why, ()), *rows][:_ROWS_NAMED]
