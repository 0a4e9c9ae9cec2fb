"""Numbers as people write them: decimal commas, thousands separators, Fortran exponents, clock times."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime

MISSING = frozenset({"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none"})
_MAX_LENGTH = 400
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_SPACING = " '\u00a0\u202f\u2009\u2019"


def _patterns(mark: str, other: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    plain = rf"[+-]?(?:\d+(?:\{mark}\d*)?|\{mark}\d+){_EXPONENT}"
    grouped = rf"[+-]?[1-9]\d{{0,2}}([{other}{_SPACING}])\d{{3}}(?:\1\d{{3}})*(?:\{mark}\d*)?"
    return re.compile(plain, re.ASCII), re.compile(grouped, re.ASCII)


_PATTERNS = {".": _patterns(".", ","), ",": _patterns(",", ".")}
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)(?: ?([AaPp])[Mm])?", re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", re.ASCII)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def to_number(cell: str, mark: str) -> float | None:
    """The value of `cell` if `mark` is the decimal mark; None if it is then no number."""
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


def to_seconds(cell: str) -> float | None:
    """Seconds since midnight for a clock time, or since 1970 for an ISO date and time."""
    if len(cell) > _MAX_LENGTH:
        return None
    if clock := _CLOCK.fullmatch(cell):
        hours = int(clock[1])
        if clock[4]:
            hours = hours % 12 + (12 if clock[4] in "Pp" else 0)
        return hours * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    if _ISO_DATE.match(cell):
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None


def is_number(cell: str) -> bool:
    """Whether `cell` is a number, a percentage or a time, under any convention."""
    cell = cell.removesuffix("%").rstrip()
    return (
        to_number(cell, ".") is not None or to_number(cell, ",") is not None or to_seconds(cell) is not None
    )


def marks_shown(cells: Iterable[str]) -> list[str]:
    """The decimal marks that some cell proves, the most frequent first. `1,234` proves neither."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if "." in cell or "," in cell:
            fits = [mark for mark in votes if to_number(cell, mark) is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return sorted((mark for mark in votes if votes[mark]), key=lambda mark: -votes[mark])
