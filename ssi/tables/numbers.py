"""Numbers as people write them: decimal commas, thousands separators, Fortran exponents."""

import math
import re
from collections.abc import Iterable

from ssi.tables.dates import is_moment

MISSING = frozenset({"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none"})
_MAX_LENGTH = 400
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_SPACING = " '\u00a0\u202f\u2009\u2019"


def _patterns(mark: str, other: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    plain = rf"[+-]?(?:\d+(?:\{mark}\d*)?|\{mark}\d+){_EXPONENT}"
    grouped = rf"[+-]?[1-9]\d{{0,2}}([{other}{_SPACING}])\d{{3}}(?:\1\d{{3}})*(?:\{mark}\d*)?"
    return re.compile(plain, re.ASCII), re.compile(grouped, re.ASCII)


_PATTERNS = {".": _patterns(".", ","), ",": _patterns(",", ".")}
# Most cells are of this kind, which is quick to tell: the point cannot part thousands.
_SURELY_A_POINT = re.compile(r"-?\d{1,20}\.(?:\d{1,2}|\d{4,20})", re.ASCII)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def to_number(cell: str, mark: str) -> float | None:
    """The value of `cell` if `mark` is the decimal mark; None if it is then no number."""
    if mark == "." and _SURELY_A_POINT.fullmatch(cell):
        return float(cell)
    if len(cell) > _MAX_LENGTH:
        return None
    plain, grouped = _PATTERNS[mark]
    cell = cell.replace("\u2212", "-")
    if not plain.fullmatch(cell):
        groups = grouped.fullmatch(cell)
        if not groups:
            return None
        cell = cell.replace(groups[1], "")
    value = float(cell.replace(",", ".").replace("d", "e").replace("D", "e"))
    return value if math.isfinite(value) else None


def without_bound(cell: str) -> str:
    """The number in `>2000000` or `2000000+`, as the life of a test that was stopped is written."""
    return cell.lstrip(">≥= ") if cell.startswith((">", "≥")) else cell.removesuffix("+").rstrip()


def is_number(cell: str) -> bool:
    """Whether `cell` is a number, a percentage, a lower bound or a time, under any convention."""
    plain = without_bound(cell.removesuffix("%").rstrip())
    return to_number(plain, ".") is not None or to_number(plain, ",") is not None or is_moment(cell)


def marks_shown(cells: Iterable[str]) -> list[str]:
    """The decimal marks that some cell proves, the most frequent first. `1,234` proves neither."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if _SURELY_A_POINT.fullmatch(cell):
            votes["."] += 1
        elif "." in cell or "," in cell:
            fits = [mark for mark in votes if to_number(cell, mark) is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return sorted((mark for mark in votes if votes[mark]), key=lambda mark: -votes[mark])
