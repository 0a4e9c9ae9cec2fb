"""Among the rows above the data: the names, and the units."""

from collections.abc import Sequence

from ssi.errors import InputError
from ssi.tables.options import option_hint
from ssi.tables.profile import EMPTY, NUMBER, TEXT, Profile, has_number, kind_of
from ssi.tables.rows import Row, is_comment, trimmed
from ssi.tables.words import (
    BRACKETED,
    is_only_a_unit,
    is_setting,
    is_summary,
    is_unit,
    label_of,
    labels_names,
    labels_units,
    may_be_time_name,
    seconds_in,
)


def uncommented(row: Row) -> Row:
    if not is_comment(row.cells[0]):
        return row
    first = row.cells[0].lstrip("#%/! ")
    return Row(row.line, [first, *row.cells[1:]] if first else row.cells[1:] or [""])


def rejoined(row: Row, wide: Row, width: int) -> Row:
    """Names that were split at their spaces, put together again. `wide` is split at two spaces or more."""
    joined: list[str] = []
    for cell in row.cells:
        if joined and BRACKETED.fullmatch(cell) and not BRACKETED.fullmatch(joined[-1]):
            joined[-1] += " " + cell
        else:
            joined.append(cell)
    if len(joined) > width == len(wide.cells):
        return wide
    ends = [i + 1 for i, cell in enumerate(joined) if cell.endswith(("]", ")"))]
    if len(joined) > width == len(ends) and ends[-1] == len(joined):
        joined = [" ".join(joined[a:b]) for a, b in zip([0, *ends], ends, strict=False)]
    return Row(row.line, joined)


def aligned(row: Row, width: int) -> Row:
    """Without a label, such as "Unit", that stands before the first column rather than over it."""
    is_labelled = labels_names(row.cells[0]) or labels_units(row.cells[0])
    return Row(row.line, row.cells[1:]) if is_labelled and len(trimmed(row.cells)) == width + 1 else row


def find_names(above: Sequence[Row], profile: Profile, *, spaced: bool) -> Row | None:
    """The row that looks most like names; of equals, the nearest to the data."""
    plain = [row for row in above if not is_comment(row.cells[0])]
    comments = [uncommented(row) for row in above[-2:] if is_comment(row.cells[0])]
    for rows in (plain, comments):
        scores = {
            i: score
            for i, row in enumerate(rows)
            if (score := _score(rows, i, profile, may_be_wider=not spaced and rows is plain)) is not None
        }
        if scores:
            return rows[max(scores, key=lambda i: (scores[i], i))]
    is_short = plain and not spaced and 1 < len(trimmed(plain[-1].cells)) < len(profile.kinds)
    if is_short and not has_number(plain[-1]):
        raise mismatch(plain[-1], len(profile.kinds))
    return None


def _score(rows: Sequence[Row], index: int, profile: Profile, *, may_be_wider: bool) -> float | None:
    row, width = rows[index], len(profile.kinds)
    cells, values = trimmed(row.cells), profile.values_in(row)
    if len(cells) <= max(profile.valued, default=width - 1) or (len(cells) > width and not may_be_wider):
        return None
    lead = row.cells[profile.lead]
    names_time = profile.kinds[profile.lead] != TEXT and may_be_time_name(lead)
    worded = [cell for cell in values if kind_of(cell) == TEXT or cell.lower() in ("na", "none")]
    if any(cell and cell not in worded for cell in values):
        # Channels may be known by their numbers.
        numbered = all(cell.isdigit() for cell in values if cell not in worded) and len(set(cells)) == len(
            cells
        )
        if not (numbered and len(cells) == width and (names_time or labels_names(lead))):
            return None
        return 1.0
    if values and not worded:
        return None
    below = rows[index + 1] if index + 1 < len(rows) else None
    filled = [cell for cell in cells if cell]
    score = 2.0 * (len(cells) <= width) + (len(set(filled)) == len(filled)) + 2 * (len(worded) == len(values))
    score += 2.5 * names_time + 0.5 * (labels_names(lead) and label_of(lead) not in ("name", "title"))
    score += 2 * (below is not None and is_units(below, row, profile.used))
    score -= 6 * (
        labels_units(lead)
        or any(is_units(row, other, profile.used) for other in rows[max(index - 2, 0) : index])
    )
    # A description is longer than a name.
    score -= 2.2 * (sum(len(cell.split()) for cell in filled) >= 3 * len(filled))
    score -= 3 * any("=" in cell or cell.endswith(":") for cell in cells)
    is_labelled = profile.ordered and (is_summary(lead) or is_setting(lead)) and not labels_names(lead)
    return score - 3 * is_labelled


def is_units(row: Row, names: Row, width: int) -> bool:
    """Some known units, or a unit of time under a time, vouch for the unknown ones beside them."""
    cells = row.cells[:width]
    if len(trimmed(names.cells)) < len(trimmed(cells)) or all(
        kind_of(cell) in (NUMBER, EMPTY) for cell in cells
    ):
        return False
    if labels_units(cells[0]) or all(map(is_unit, cells)):
        return True
    if any(len(cell) > 24 or "=" in cell or (kind_of(cell) == NUMBER and cell != "1") for cell in cells):
        return False
    under_time = any(
        may_be_time_name(name) and (seconds_in(cell) or cell == "TS" or ":mm" in cell.lower())
        for name, cell in zip(names.cells, cells, strict=False)
    )
    return under_time or any(map(is_only_a_unit, cells))


def find_units(above: Sequence[Row], names: Row, width: int) -> Row | None:
    """A row that is labelled as the units, wherever it stands; or else the first below the names."""
    rows = [uncommented(row) for row in above if row.line != names.line]
    for row in reversed(rows):
        if labels_units(row.cells[0]) and (row.line > names.line or len(trimmed(row.cells)) > 1):
            return row
    comments = {row.line for row in above if is_comment(row.cells[0])}
    for row in rows:
        is_alike = (row.line in comments) == (names.line in comments)
        if row.line > names.line and is_alike and is_units(row, names, width):
            return row
    return None


def mismatch(header: Row, width: int) -> InputError:
    return InputError(
        f"line {header.line} has {len(trimmed(header.cells))} names, "
        f"and the rows below it have {width} fields. "
        "If a comma both separates fields and stands inside numbers, save the file with another delimiter; "
        f"if that line is not the header, give {option_hint('header_line')}."
    )
