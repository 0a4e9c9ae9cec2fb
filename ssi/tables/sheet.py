"""One sheet of a workbook, as a table."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from ssi.errors import InputError, located, suggest
from ssi.tables.columns import loose
from ssi.tables.failed_cells import Cells, failed_cells
from ssi.tables.finding import find_layout
from ssi.tables.islands import without_side_notes
from ssi.tables.options import TableOptions, option_hint
from ssi.tables.rows import Row
from ssi.tables.source import open_binary
from ssi.tables.table import Table


class SheetTable(Table):
    row_word = "row"

    def __init__(self, path: Path, options: TableOptions) -> None:
        self.sheet, grid, failed = _read_sheet(path, options.sheet)
        self._all, self.hides_failed_formulas = _rows(grid, failed or {}), failed is None
        with located(str(path)):
            self._all, notes = without_side_notes(self._all, options)
            sample = self._all[: 2000 + (options.data_line or 0)]
            layout = find_layout(sample, options, word=self.row_word)
        super().__init__(path, options, layout, sample, None)
        for note in notes:
            self.warn(note)

    def _row_blocks(self) -> Iterator[list[Row]]:
        yield self._all


def _read_sheet(path: Path, sheet: str | int | None) -> tuple[str | None, list[list[str]], Cells | None]:
    from python_calamine import CalamineError, CalamineWorkbook

    with open_binary(path) as file:
        try:
            book = CalamineWorkbook.from_filelike(file)
            names = book.sheet_names
            if sheet is not None:
                chosen = [_choose(path, names, sheet)]
            else:
                chosen = [name for name in names if book.get_sheet_by_name(name).end is not None]
            if len(chosen) > 1:
                listed = ", ".join(f'"{name}"' for name in chosen)
                raise InputError(
                    f"{path}: the sheets {listed} hold data. Choose one with {option_hint('sheet')}."
                )
            grid = book.get_sheet_by_name(chosen[0]).to_python(skip_empty_area=False) if chosen else []
        except (CalamineError, OSError) as error:
            raise InputError(f"{path}: this is not a whole, unprotected workbook ({error}).") from None
        failed = failed_cells(file, chosen[0]) if chosen else {}
    return next(iter(chosen), None), [[_text(cell) for cell in cells] for cells in grid], failed


def _rows(grid: list[list[str]], failed: Cells) -> list[Row]:
    """A formula that failed reads as it does when the sheet is saved as text."""
    width = max([len(cells) for cells in grid[:1]] + [column + 1 for _, column in failed], default=0)
    grid += [[] for _ in range(len(grid), max((row + 1 for row, _ in failed), default=0))]
    for cells in grid:
        cells += [""] * (width - len(cells))
    for (row, column), text in failed.items():
        grid[row][column] = text
    return [Row(number, cells) for number, cells in enumerate(grid, 1) if any(cells)]


def _choose(path: Path, names: list[str], sheet: str | int) -> str:
    if sheet in names:
        return str(sheet)
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    for name in names:
        if loose(name) == loose(str(sheet)):
            return name
    raise InputError(f'{path}: there is no sheet "{sheet}". {suggest(str(sheet), names)}')


def _text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e15:
            return str(int(cell))
        # A stored number is never in doubt, so it must not look like one with a thousands separator.
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    return str(cell).strip()
