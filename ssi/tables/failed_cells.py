"""The cells of an .xlsx or .xlsm whose formulas gave no value. Its reader shows them as empty."""

import re
import zipfile
from collections.abc import Iterator
from posixpath import join, normpath
from typing import BinaryIO
from xml.etree import ElementTree

# What a formula reads as in a workbook that a script wrote and no spreadsheet has yet calculated.
NOT_CALCULATED = "#NOT-CALCULATED!"
_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_SUSPECT = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ />]""")
_PLACE = re.compile(r"([A-Z]+)(\d+)")

Cells = dict[tuple[int, int], str]


def failed_cells(file: BinaryIO, sheet: str) -> Cells | None:
    """Their texts, such as #REF!, by row and column from 0. None for a format that is not looked into."""
    if not zipfile.is_zipfile(file):
        return None
    try:
        with zipfile.ZipFile(file) as book:
            xml = book.read(_part_of(book, sheet))
        return dict(_failed(ElementTree.fromstring(xml))) if _SUSPECT.search(xml) else {}
    except (KeyError, ValueError, zipfile.BadZipFile, ElementTree.ParseError):
        return None


def _part_of(book: zipfile.ZipFile, sheet: str) -> str:
    ids = {
        entry.get("name"): value
        for entry in ElementTree.fromstring(book.read(_BOOK)).iterfind(".//{*}sheet")
        for key, value in entry.items()
        if key.endswith("}id")
    }
    targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(book.read(_LINKS))}
    return normpath(join("/xl", targets[ids[sheet]])).lstrip("/")


def _failed(sheet: ElementTree.Element) -> Iterator[tuple[tuple[int, int], str]]:
    # A row or a cell that states no place follows the one before it.
    row = -1
    for cells in sheet.iterfind("{*}sheetData/{*}row"):
        row, column = int(cells.get("r", row + 2)) - 1, -1
        for cell in cells.iterfind("{*}c"):
            place = _PLACE.fullmatch(cell.get("r", ""))
            column = _column(place[1]) if place else column + 1
            kind, value = cell.get("t"), cell.findtext("{*}v")
            if kind == "e":
                yield (row, column), value or "#VALUE!"
            elif not value and kind not in ("str", "inlineStr") and cell.find("{*}f") is not None:
                yield (row, column), NOT_CALCULATED


def _column(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
