"""Finding a table in the first rows of a file: the data first, then what the rows above say of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ssi.errors import InputError
from ssi.tables.block import find_profile, first_data_row, is_names, numbers_the_columns
from ssi.tables.clocks import stated_clocks
from ssi.tables.header import aligned, find_names, find_units, mismatch, rejoined, uncommented
from ssi.tables.layout import Clock, Layout, unit_in_name
from ssi.tables.numbers import is_number, marks_shown
from ssi.tables.options import DECIMALS, TableOptions, option_hint
from ssi.tables.profile import EMPTY, MOMENT, TEXT, Profile, has_number
from ssi.tables.rows import Row, is_comment, trimmed
from ssi.tables.sieve import left_out
from ssi.tables.words import BRACKETED, is_remark, labels_units, may_be_time_name, seconds_in


def find_layout(
    rows: list[Row], options: TableOptions, *, wide: Mapping[int, Row] | None = None, word: str = "line"
) -> Layout:
    """If spaces delimit, `wide` holds the same lines split at two spaces or more."""
    header_line, data_line = options.header_line, options.data_line
    body = [row for row in rows if row.line >= (data_line or (header_line or 0) + 1)]
    profile = find_profile(body)
    body = [row for row in body if not profile.is_comment(row)] or body
    width, warnings = len(profile.kinds), []
    if not profile.valued and header_line is None and data_line is None:
        # In a table of words alone, the header can only be the first full row.
        header_line = next((row.line for row in body if len(trimmed(row.cells)) == width), 0)
        body = [row for row in body if row.line > header_line] or body
    if data_line is None and header_line != 0 and profile.valued:
        body = body[first_data_row(body, profile, header_known=header_line is not None) :]
    named_above = any(is_names(row, profile) for row in rows if row.line == body[0].line - 1)
    if header_line is None and data_line is None and not named_above and numbers_the_columns(body):
        header_line, body = body[0].line, body[1:]
        warnings.append(
            f"{word} {header_line} numbers the columns, so it is taken as their names and left out of the "
            f"data. If it is data, give {option_hint('header_line', '0')}."
        )

    as_written = [row for row in rows if row.line < body[0].line]
    above = [aligned(_as_names(row, wide, width), width) for row in as_written]
    names = _names_row(above, profile, header_line, spaced=wide is not None)
    units = find_units(above, names, profile.used) if names else None
    layout = _named(names, units, profile, body)
    used = {row.line for row in (names, units) if row}
    unused = [row for row in as_written if row.line not in used and not is_comment(row.cells[0])]
    doubtful = [row for row in unused if _may_be_data(row, names, profile)]
    if data_line is None and doubtful:
        advice = f"If the data start elsewhere, give {option_hint('data_line')}."
        warnings.append(f"{left_out(doubtful, 'above the data', word)} {advice}")
    if header_line is None and names and _has_rival(names, above, profile):
        warnings.append(
            f"{word} {names.line} is taken as the names, and the one above it is left out. "
            f"If that is the header, give {option_hint('header_line', str(names.line - 1))}."
        )
    harmless = [row for row in unused if data_line or row not in doubtful]
    clocks = _clocks([uncommented(row) for row in as_written], names, layout, body, options)
    if names and (spare := [name for name in names.cells[len(layout.names) :] if name]) and not clocks:
        warnings.append(
            f"{word} {names.line} has more names than the rows have fields, so the last are left out: "
            f"{', '.join(spare[:10])}. Check that the others stand over their columns."
        )
    return replace(
        layout,
        headings=tuple(row for row in as_written if row.line in used),
        above=tuple(as_written),
        clocks=clocks,
        warnings=tuple(warnings),
        notes=(left_out(harmless, "above the data", word),) if harmless else (),
    )


def _may_be_data(row: Row, names: Row | None, profile: Profile) -> bool:
    """Of a row above the data: whether the user must hear that it is left out."""
    if profile.is_clean(row):
        return True
    if names and row.line < names.line:
        return False
    is_full = len(trimmed(row.cells)) >= sum(profile.dense)
    is_item = names is not None and profile.kinds[profile.lead] == TEXT
    return is_item or (is_full and any(map(is_number, profile.values_in(row))))


def _has_rival(names: Row, above: Sequence[Row], profile: Profile) -> bool:
    """In a table of items, a first one with words for its numbers looks like the names."""
    rivals = [row for row in above if row.line == names.line - 1 and not is_comment(row.cells[0])]
    return profile.kinds[profile.lead] == TEXT and any(
        is_names(row, profile) and len(trimmed(row.cells)) == len(trimmed(names.cells)) for row in rivals
    )


def _as_names(row: Row, wide: Mapping[int, Row] | None, width: int) -> Row:
    if wide is None:
        return row
    joined = rejoined(uncommented(row), uncommented(wide.get(row.line, row)), width)
    if is_comment(row.cells[0]):
        return Row(row.line, ["#" + joined.cells[0], *joined.cells[1:]])
    return joined


def _names_row(above: Sequence[Row], profile: Profile, line: int | None, *, spaced: bool) -> Row | None:
    if line is None:
        return find_names(above, profile, spaced=spaced)
    names = next((uncommented(row) for row in above if row.line == line), None)
    if line and names is None:
        raise InputError(f"line {line}, given as the header, is empty.")
    if names and spaced and len(names.cells) > len(profile.kinds):
        raise mismatch(names, len(profile.kinds))
    return names


def _named(names: Row | None, units: Row | None, profile: Profile, body: Sequence[Row]) -> Layout:
    required = width = len(profile.kinds)
    given = trimmed(names.cells) if names else []
    if units and any(map(is_number, units.cells[profile.used :])):
        # Those names head settings, as an oscilloscope's start and increment, and no columns.
        given = given[: profile.used]
    # Some rows go on to a remark or a status, and the others end before it.
    spare = []
    for column in range(width, len(given)):
        cells = [row.cells[column] for row in body if column < len(row.cells) and row.cells[column]]
        if not (is_remark(given[column]) or (cells and not any(map(is_number, cells)))):
            break
        spare.append(TEXT if cells else EMPTY)
    width += len(spare)
    if not spare and len(given) == width > 1 and is_remark(given[-1]) and not profile.numeric[-1]:
        required -= 1
    # A delimiter at the end of every line makes no column.
    while width > max(len(given), 1) and profile.kinds[width - 1] == EMPTY:
        width -= 1
    stated = list(units.cells) if units else []
    if stated and labels_units(stated[0]):
        stated[0] = ""
    given, stated = ([*cells, *[""] * width][:width] for cells in (given, stated))
    found: list[str | None] = []
    for name, unit in zip(given, stated, strict=True):
        bracketed = BRACKETED.fullmatch(unit)
        in_row = bracketed[1] if bracketed else unit
        # A dash in the row of units must not hide the unit in the name.
        found.append(in_row if in_row.strip("-–") else unit_in_name(name) or in_row or None)
    return Layout(
        tuple(" ".join(name.split()) or _unnamed(i, given) for i, name in enumerate(given, 1)),
        tuple(found),
        profile.resized(width, spare),
        body[0].line,
        names is not None,
        min(required, width),
    )


def _unnamed(number: int, names: Sequence[str]) -> str:
    return f"column {number}" if str(number) in names else str(number)


def _clocks(
    above: Sequence[Row], names: Row | None, layout: Layout, body: Sequence[Row], options: TableOptions
) -> dict[int, Clock]:
    """A column of times wins over the header, but for a channel that is sampled at another rate."""
    if not any(map(has_number, above)) and not any(c.isdigit() for row in above for c in "".join(row.cells)):
        return {}
    marks = marks_shown(cell for row in body[:50] for cell in layout.profile.values_in(row))
    mark = DECIMALS[options.decimal] if options.decimal else next(iter(marks), None)
    clocks = stated_clocks(above, names, len(layout.names), mark)
    kinds, numeric = layout.profile.kinds, layout.profile.numeric
    times = [
        i
        for i, (name, unit) in enumerate(zip(layout.names, layout.units, strict=True))
        if kinds[i] == MOMENT or (numeric[i] and (may_be_time_name(name) or seconds_in(unit)))
    ]
    times = [
        i
        for i in times
        if i == layout.profile.lead or layout.names[i][0] != "T" or layout.names[i][1:2].isalpha()
    ]
    clocks = {i: clock for i, clock in clocks.items() if numeric[i] and i not in times}
    if not times:
        return clocks
    usual = next(iter(clocks.values()), None)
    return {i: clock for i, clock in clocks.items() if len(times) == 1 and usual and clock.step != usual.step}
