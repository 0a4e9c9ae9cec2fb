"""Lines of text into rows of cells, each with its line number."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ssi.errors import InputError
from ssi.tables.dates import DATE

_COMMENT = re.compile(
    r"\s*(#(?!N/A|DIV/0|VALUE|REF|NUM|NAME|NULL|SPILL!|CALC!|NOT-CALCULATED!|#*\s*[,;\t]|#{3,}\s*$)|%|//|!)"
)
# Spaces delimit in three ways: any run (None), any run but the one in a date and time, or two and more.
STAMPED, WIDE = " ", "  "
_WORDS = {
    None: re.compile(r'"([^"]*)"|(\S+)'),
    STAMPED: re.compile(rf'"([^"]*)"|((?:(?:{DATE}) )?\d+:\S+(?: [AP]M\b)?|\S+)'),
    WIDE: re.compile(r'"([^"]*)"|(\S+(?: \S+)*)'),
}


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_spaced(delimiter: str | None) -> bool:
    return delimiter in _WORDS


def trimmed(cells: list[str]) -> list[str]:
    last = max((i for i, cell in enumerate(cells) if cell), default=-1)
    return cells[: last + 1]


def is_comment(text: str) -> bool:
    """Spreadsheet errors such as #N/A and #### start like a comment, and are data."""
    return bool(_COMMENT.match(text))


def split_rows(text: str, first_line: int, delimiter: str | None) -> Iterator[Row]:
    """The rows of `text` that are not empty. Comments are among them, since one may be a header."""
    lines = text.split("\n")[:-1]
    rows: Iterable[Row]
    if delimiter is None or is_spaced(delimiter):
        words = _WORDS[delimiter].findall
        rows = (
            Row(number, [a or b for a, b in words(line)] if delimiter or '"' in line else line.split())
            for number, line in enumerate(lines, first_line)
        )
    elif '"' in text:
        rows = _quoted_rows(lines, first_line, delimiter)
    else:
        rows = (
            Row(number, [cell.strip() for cell in line.split(delimiter)])
            for number, line in enumerate(lines, first_line)
        )
    return (row for row in rows if any(row.cells))


def _quoted_rows(lines: list[str], first_line: int, delimiter: str) -> Iterator[Row]:
    # A stray quote in a comment must not swallow the lines after it.
    fed = [line.replace('"', "'") if is_comment(line) and line.count('"') % 2 else line for line in lines]
    end = "\x1f"
    reader = csv.reader(
        (line.replace("\r", "") + "\n" for line in [*fed, end]), delimiter=delimiter, skipinitialspace=True
    )
    start = 0
    while start < len(lines):
        try:
            cells = next(reader)
        except csv.Error:
            cells = None
        swallowed = lines[start + 1 : reader.line_num]
        width = len(cells or [])
        if (
            cells is None
            or reader.line_num > len(lines)
            or (width > 1 and any(line.count(delimiter) >= width - 1 for line in swallowed[:-1]))
        ):
            raise InputError(f"line {first_line + start} opens a quotation mark that is not closed.")
        yield Row(first_line + start, [cell.strip() for cell in cells])
        start = reader.line_num
