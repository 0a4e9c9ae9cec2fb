"""Finding the block of data rows among the first rows of a file."""

from collections.abc import Sequence
from itertools import pairwise

from ssi.errors import InputError
from ssi.tables.layout import MAX_COLUMNS
from ssi.tables.numbers import is_number, to_number
from ssi.tables.options import option_hint
from ssi.tables.profile import EMPTY, TEXT, Profile, commonest_rows, has_number, kind_of
from ssi.tables.rows import Row, is_comment, trimmed
from ssi.tables.words import is_unit, may_be_time_name


def find_profile(rows: Sequence[Row]) -> Profile:
    """What the data among `rows` look like."""
    body = [row for row in rows if not is_comment(row.cells[0])]
    body = body or [row for row in rows if any(map(is_number, row.cells[1:]))]
    typical = commonest_rows(body) or body[len(body) // 2 :]
    if not typical or (not has_number(typical[0]) and min(len(body), len(typical[0].cells)) < 2):
        hint = f" If the columns were not told apart, give {option_hint('delimiter')}." if body else ""
        raise InputError(f"there are no rows of data.{hint}")
    width = len(typical[0].cells)
    if width > MAX_COLUMNS:
        raise InputError(f"there are {width} columns, and the limit is {MAX_COLUMNS}.")
    if not has_number(typical[0]):
        return Profile((TEXT,) * width, (True,) * width)
    # The typical rows show which others are data at all; all of those then show what each column holds.
    first = Profile.of(typical, width)
    fitting = [row for row in body if len(row.cells) == width and has_number(row)]
    data = [
        row
        for row in fitting
        if first.is_clean(row) or (row.line > typical[0].line and not first.is_words(row))
    ]
    return Profile.of(data or typical, width)


def first_data_row(rows: Sequence[Row], profile: Profile, *, header_known: bool) -> int:
    """The index of the row at which the data start. With `header_known`, `rows` lie below the names."""
    clean = (i for i, row in enumerate(rows) if profile.is_clean(row) and _has_width(row, profile))
    start = next(clean, len(rows))
    while not header_known and (header := _header_below(rows, start, profile)):
        start = next(i for i in clean if i > header)
    # Rows above with a slip in them are data too, to be reported rather than skipped as titles.
    while start > 0 and _is_damaged_data(rows, start - 1, profile, header_known):
        start -= 1
    return min(start, len(rows) - 1)


def _has_width(row: Row, profile: Profile) -> bool:
    return len(row.cells) >= len(profile.kinds) >= len(trimmed(row.cells))


def is_names(row: Row, profile: Profile) -> bool:
    """Whether it has a different word over each column of values."""
    cells = profile.values_in(row)
    return len(set(cells)) == len(profile.valued) and all(kind_of(cell) == TEXT for cell in cells)


def _header_below(rows: Sequence[Row], start: int, profile: Profile) -> int | None:
    """A row of names which shows that the numbers from `start` down to it are part of a preamble."""
    header = next((i for i in range(start, len(rows)) if is_names(rows[i], profile)), None)
    if header is None:
        return None
    before = sum(map(profile.is_clean, rows[start:header]))
    after = sum(profile.is_clean(row) and _has_width(row, profile) for row in rows[header:])
    earlier = [row for row in rows[:start] if is_names(row, profile)]
    if not after or any(row.cells[0] == rows[header].cells[0] for row in earlier):
        return None
    if profile.kinds[profile.lead] == TEXT:
        # Lines of a key and a value, unless they stand right under names of their own.
        is_apart = rows[header].line > rows[header - 1].line + 1
        is_preamble = not earlier or (is_apart and len(profile.kinds) == 2 and before < after)
    else:
        is_few = before <= 3 and before < after
        is_named = may_be_time_name(rows[header].cells[profile.lead])
        is_preamble = is_few and (is_named or (not earlier and len(profile.valued) > 1))
    return header if is_preamble else None


def _is_damaged_data(rows: Sequence[Row], index: int, profile: Profile, header_known: bool) -> bool:
    row = rows[index]
    if profile.label(row) or profile.is_words(row):
        return False
    values = profile.values_in(row)
    under_names = header_known or any(is_names(above, profile) for above in rows[:index])
    if under_names and profile.names_an_item(row):
        return True
    if under_names and all(map(is_unit, row.cells)) and not all(kind_of(c) != TEXT for c in row.cells):
        return False
    if not under_names and not any(map(is_number, values)):
        # Names such as 1st or 2x start like a number; a lone one may be a number with a slip.
        return len(profile.kinds) == 1 or all(kind_of(cell) == EMPTY for cell in row.cells)
    if not any(map(is_number, values)):
        if profile.kinds[profile.lead] == TEXT and not any(values):
            return True
        return all(kind_of(cell) == EMPTY or not cell[0].isalpha() for cell in values) and not any(
            cell and is_unit(cell) for cell in row.cells
        )
    if not under_names and may_be_time_name(row.cells[0]):
        return False
    is_adjacent = index + 1 == len(rows) or rows[index + 1].line == row.line + 1
    return len(row.cells) >= len(profile.kinds) or (is_number(row.cells[0]) and (under_names or is_adjacent))


def numbers_the_columns(rows: Sequence[Row]) -> bool:
    """Whether the first of `rows` is 0, 1, 2 ..., as pandas heads columns that have no names."""
    cells, below = rows[0].cells, [row.cells for row in rows[1:200] if len(row.cells) == len(rows[0].cells)]
    if len(below) < 5:
        return False
    if len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]:
        return all(row[0] for row in below)
    if cells not in (list(map(str, range(len(cells)))), list(map(str, range(1, len(cells) + 1)))):
        return False
    if kind_of(below[0][0]) == TEXT:
        return True
    columns = [
        [x for row in below if (x := to_number(row[i].replace(",", "."), ".")) is not None]
        for i in range(len(cells))
    ]
    if not all(columns):
        return True
    steps = [after - before for before, after in pairwise([float(cells[0]), *columns[0]])]
    if len(steps) > 2 and min(steps[1:]) > 0:
        # A time: the row is data if it is the step before.
        return not 0 < steps[0] <= 2 * max(steps[1:])
    is_far = any(
        not 2 * min(values) - max(values) <= float(cell) <= 2 * max(values) - min(values)
        for cell, values in zip(cells, columns, strict=True)
    )
    is_spelt_apart = any(not any(row[i].lstrip("-").isdigit() for row in below) for i in range(len(cells)))
    if len(cells) > 1 and cells[0] == "0":
        return is_far or is_spelt_apart or len(cells) > 2
    return is_far and is_spelt_apart
