"""Notes beside a worksheet's table: cells that empty columns set apart from it."""

from itertools import groupby

from ssi.errors import InputError
from ssi.tables.finding import find_layout
from ssi.tables.numbers import is_number
from ssi.tables.options import TableOptions
from ssi.tables.rows import Row

_ROWS_JUDGED = 2000


def without_side_notes(rows: list[Row], options: TableOptions) -> tuple[list[Row], list[str]]:
    """The rows of the table, without its margin too, and a sentence on what was left out.

    Columns that stand apart belong to the table if they have names in its header, or fill as many rows.
    """
    if not rows:
        return rows, []
    sample = rows[:_ROWS_JUDGED]
    used = [any(row.cells[i] for row in sample) for i in range(len(sample[0].cells))]
    islands = [list(run) for is_used, run in groupby(range(len(used)), used.__getitem__) if is_used]

    def numbered_rows(island: list[int]) -> int:
        return sum(any(is_number(row.cells[i]) for i in island) for row in sample)

    main = max(islands, key=numbered_rows)
    notes: list[int] = []
    if len(islands) > 1:
        names = _names(_cut(sample, main[0], main[-1], []), sample, options)
        for island in islands:
            named = names is not None and any(names[i] and not names[i].endswith(":") for i in island)
            is_full = names is None and 2 * numbered_rows(island) > numbered_rows(main)
            if island is not main and not named and not is_full:
                notes += island
    kept = [i for island in islands for i in island if i not in notes]
    last = kept[-1] if notes else len(used) - 1
    letters = ", ".join(map(_letters, notes[:10]))
    said = [f"left out, as notes beside the table: the cells of column {letters}."] if notes else []
    return _cut(rows, kept[0], last, notes), said


def _names(table: list[Row], whole: list[Row], options: TableOptions) -> list[str] | None:
    try:
        headings = find_layout(table, options).headings
    except InputError:
        return None
    return next(row.cells for row in whole if row.line == headings[0].line) if headings else None


def _cut(rows: list[Row], first: int, last: int, emptied: list[int]) -> list[Row]:
    cut = (
        Row(row.line, ["" if i in emptied else row.cells[i] for i in range(first, last + 1)]) for row in rows
    )
    return [row for row in cut if any(row.cells)]


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
