"""Clock times and dates as loggers write them, in seconds."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

DAY = 86400.0
DAY_FIRST, MONTH_FIRST = ORDERS = ("day-first", "month-first")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
YEAR_LAST = r"\d\d?[/.-]\d\d?[/.-](?:\d{4}|\d\d)"
DATE = rf"\d{{4}}[/.-]\d\d?[/.-]\d\d?|{YEAR_LAST}|\d\d?[ /-][A-Za-z]{{3}}[ /-](?:\d{{4}}|\d\d)"
_DATE = re.compile(DATE, re.ASCII)
_MOMENT = re.compile(
    rf"(?:(?P<date>{DATE})(?:T|_|,? +))?"
    r"(?P<hours>\d{1,4}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-6]\d(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[AaPp])[Mm])?(?: ?(?:Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?))?",
    re.ASCII,
)
_STOPWATCH = re.compile(r"(\d{1,4}):([0-5]\d[.,]\d+)", re.ASCII)
_EPOCH = date(1970, 1, 1).toordinal()


@lru_cache(maxsize=1024)
def day_number(text: str, order: str) -> int | None:
    """Days since 1970. `order` matters only when the year comes last and the month is a number."""
    first, second, third = re.split("[ /.-]", text)
    if len(first) == 4:
        year, month, day = int(first), int(second), int(third)
    else:
        year = int(third) + (2000 if len(third) == 2 else 0)
        if second.isalpha():
            day, month = int(first), _MONTHS.index(second.lower()) + 1 if second.lower() in _MONTHS else 0
        else:
            day, month = (int(first), int(second)) if order == DAY_FIRST else (int(second), int(first))
    try:
        return date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return None


def to_seconds(cell: str, order: str = DAY_FIRST) -> float | None:
    """Seconds since midnight for a clock time, or since 1970 for a date with or without one."""
    if len(cell) > 80:
        return None
    if watch := _STOPWATCH.fullmatch(cell):
        return 60 * int(watch[1]) + float(watch[2].replace(",", "."))
    if not (moment := _MOMENT.fullmatch(cell)):
        day = day_number(cell, order) if _DATE.fullmatch(cell) else None
        return None if day is None else day * DAY
    # Without a date, 10:30 could be minutes and seconds.
    if not (moment["date"] or moment["seconds"]):
        return None
    if (day := day_number(moment["date"], order) if moment["date"] else 0) is None:
        return None
    hours, minutes = int(moment["hours"]), int(moment["minutes"])
    if moment["half"]:
        hours = hours % 12 + (12 if moment["half"] in "Pp" else 0)
    if moment["zone"]:
        hours -= int(moment["zone"])
        minutes -= int(moment["zone"][0] + (moment["zone_minutes"] or "0"))
    return day * DAY + hours * 3600 + minutes * 60 + float((moment["seconds"] or "0").replace(",", "."))


def is_moment(cell: str) -> bool:
    """Whether it holds a time of day, with or without a date."""
    return ":" in cell and any(to_seconds(cell, order) is not None for order in ORDERS)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell)) and any(day_number(cell, order) is not None for order in ORDERS)


def orders_that_fit(dates: Iterable[str]) -> tuple[str, ...]:
    """Of dates whose year comes last. Both orders are returned only if they give different intervals."""
    seen: set[str] = set()
    for text in dates:
        if text not in seen:
            seen.add(text)
            if len(fitting := tuple(o for o in ORDERS if day_number(text, o) is not None)) == 1:
                return fitting
    # Nobody writes the month first with points.
    if len(seen) < 2 or all("." in text for text in seen):
        return (DAY_FIRST,)
    return ORDERS
