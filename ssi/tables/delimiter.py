"""Which sign separates the columns of a text."""

import re

from ssi.errors import InputError
from ssi.tables.dates import is_moment
from ssi.tables.numbers import is_number
from ssi.tables.options import DELIMITERS
from ssi.tables.profile import TEXT, commonest_rows, has_number, kind_of
from ssi.tables.rows import STAMPED, WIDE, Row, is_comment, is_spaced, split_rows
from ssi.tables.words import BRACKETED, may_be_time_name

_STRONG = ("\t", ";", "|")
_LINES_JUDGED = 120


def find_delimiter(text: str, spaces_only: bool = False) -> str | None:
    """The one under which the most rows have one width, the most text is numbers, and a header fits."""
    declared = re.match(r'"?sep=(.)"?\r?\n', text)
    if declared and declared[1] in DELIMITERS.values() and not spaces_only:
        return declared[1]
    lines = text.split("\n")[:-1]
    if len(lines) > 2 * _LINES_JUDGED:
        text = "".join(line + "\n" for line in [*lines[:_LINES_JUDGED], *lines[-_LINES_JUDGED:]])
    best: tuple[float, str | None] = (0.0, None)
    for delimiter in (*(() if spaces_only else (*_STRONG, ",")), None, STAMPED, WIDE):
        if (delimiter and delimiter not in text) or (delimiter == STAMPED and ":" not in text):
            continue
        try:
            rows = [row for row in split_rows(text, 1, delimiter) if not is_comment(row.cells[0])]
        except InputError:
            rows = list(split_rows(text.replace('"', ""), 1, delimiter))
        if delimiter == "," and _holds_decimal_commas(rows):
            return "\t"
        if (score := _score(rows, delimiter)) > best[0] + 1e-9:
            best = (score, delimiter)
    # With one column, a delimiter that does not occur keeps a name of several words whole.
    return best[1] if best[0] or spaces_only else "\t"


def _score(rows: list[Row], delimiter: str | None) -> float:
    typical = commonest_rows(rows) or rows[len(rows) // 2 :]
    if not typical or (width := len(typical[0].cells)) == 1:
        return 0.0
    # Lines with a digit are what must be explained: a sign that splits only the preamble is no delimiter.
    below = [row for row in rows if row.line >= typical[0].line]
    judged = [row for row in below if any(c.isdigit() for c in "".join(row.cells[:20]))] or below
    agreeing = sum(len(row.cells) == width for row in judged) / len(judged)
    cells = [cell for row in judged[:60] for cell in row.cells[:200]]
    score = agreeing + sum(len(cell) for cell in cells if kind_of(cell) != TEXT) / sum(map(len, cells), 1e-9)
    above = [row for row in rows if row.line < typical[0].line]
    headers = [row for row in above if width in _name_counts(row, delimiter) and not has_number(row)]
    score += 0.3 * bool(headers) + 0.1 * any(
        may_be_time_name(cell) for row in headers for cell in row.cells[:2]
    )
    if delimiter == WIDE and agreeing > 0.8 and headers and _are_labels(typical[0].cells):
        score += 1
    # Commas and spaces also stand inside numbers and words; the other three hardly ever do.
    return score + (1 if delimiter in _STRONG and agreeing > 0.5 else 0)


def _name_counts(row: Row, delimiter: str | None) -> tuple[int, ...]:
    """Between spaces, a unit in brackets may belong to the name before it."""
    units = sum(bool(BRACKETED.fullmatch(cell)) for cell in row.cells) if is_spaced(delimiter) else 0
    return (len(row.cells) - units,) if 0 < units < len(row.cells) else (len(row.cells),)


def _are_labels(cells: list[str]) -> bool:
    """Whether some hold spaces, and all of those are dates or start as "Coupon 1" does."""
    spaced = [cell for cell in cells if " " in cell]
    return bool(spaced) and all(cell[0].isalpha() or is_moment(cell) for cell in spaced)


def _holds_decimal_commas(rows: list[Row]) -> bool:
    """One name over rows such as 1,5: a single column, unless that name is a title over another."""
    worded = [row for row in rows if not has_number(row)]
    numbers = [row for row in rows if has_number(row)]
    return (
        2 * sum(len(row.cells) == 2 for row in numbers) >= len(numbers) > 0
        and bool(worded)
        and all(len(row.cells) == 1 for row in worded)
        and all(is_number(",".join(row.cells)) for row in numbers)
    )
