"""Nastran F06 files: static stresses of shells, plies and solids; bar and bush forces; displacements."""

import math
import re

from ssi.errors import InputError
from ssi.solvers.readers.nastran import WIDTHS, Collector
from ssi.solvers.readers.results import Results, identifier, number, require_no_fatal

_TITLE = re.compile(r" {5,}(?:[A-Z] ){5}")
_SUBCASE = re.compile(r"\bSUBCASE +(\d{1,9}) *$")
_NOT_STATIC = re.compile(r"^.? +(EIGENVALUE|FREQUENCY|TIME|LOAD STEP|CYCLES|ELEMENT-ID|POINT-ID) *=")
_KINDS = (
    ("STRESSESINLAYEREDCOMPOSITEELEMENTS", "ply"),
    ("STRESSESINQUADRILATERALELEMENTS", "shell"),
    ("STRESSESINTRIANGULARELEMENTS", "shell"),
    *(
        (f"STRESSESIN{shape}SOLIDELEMENTS", "solid")
        for shape in ("TETRAHEDRON", "HEXAHEDRON", "PENTAHEDRON", "PYRAMID")
    ),
    ("FORCESINBARELEMENTS", "bar force"),
    ("FORCESINBUSHELEMENTS", "bush force"),
    ("STRESSESINBUSHELEMENTS", "bush stress"),
    ("DISPLACEMENTVECTOR", "displacement"),
)
# Wide values can run into one another, with only a minus sign between them.
_TOKEN = re.compile(r"-?\d*\.\d+E[+-]\d+|\S+")


def read_f06(text: str) -> Results:
    require_no_fatal(text)
    if "END OF JOB" not in text:
        raise InputError("there is no END OF JOB, so the file is cut off or the run did not finish.")
    reader = _Reader()
    for line, row in enumerate(text.split("\n"), 1):
        reader.take(line, row.rstrip())
    return reader.collector.finish()


class _Reader:
    def __init__(self) -> None:
        self.collector = Collector()
        self._subcase, self._static, self._kind, self._type = 1, True, "", ""
        self._element: int | None = None
        self._headings = ""
        self._solid: list[list[float]] = []

    def take(self, line: int, row: str) -> None:
        if row.startswith(("1", "\f")):
            self._kind, self._static = "", True
        elif len(row) > 100 and (found := _SUBCASE.search(row, 100)):
            self._subcase = int(found[1])
        elif _NOT_STATIC.match(row):
            self._static = False
        elif _TITLE.match(row, 1) and not self._solid_row(row):
            self._start(row)
        elif self._kind and (tokens := _TOKEN.findall(row, 1)):
            if (
                row.lstrip("0 ").startswith(("***", "^^^"))
                and not tokens[0].strip("*^")
                and len(tokens[0]) == 3
            ):
                self._kind = ""
            elif self._kind == "solid" and self._solid_row(row):
                self._take_solid(line, tokens)
            elif (
                tokens[0][0] in "0123456789*"
                or tokens[0].startswith("CEN/")
                or re.match(r"-[\d.]|NaN", tokens[0])
            ):
                self._take_numbers(line, tokens)
            else:
                self._headings += row

    def _solid_row(self, row: str) -> bool:
        return self._kind == "solid" and any(mark in row for mark in (" XY ", " YZ ", " ZX ", "GRID CS"))

    def _start(self, row: str) -> None:
        title = row[1:].replace(" ", "")
        self._kind = next((kind for start, kind in _KINDS if title.startswith(start)), "")
        name = title.partition("(")[2].partition(")")[0]
        self._type = "GRID" if self._kind == "displacement" else name if name.startswith("C") else "C" + name
        self._headings = ""
        if not (self._kind and self._static) and "ELEMENTS" in title:
            words = " ".join(word.replace(" ", "") for word in re.split(r" {2,}", row[1:].strip())).lower()
            self.collector.results.skip(words if self._static else f"{words}, not static")
        self._kind = self._kind if self._static else ""

    def _add(self, line: int, values: list[float]) -> None:
        if self._element is None:
            raise InputError(f"line {line}: these values belong to no element.")
        self.collector.add(self._subcase, self._type, self._kind, self._element, values)

    def _take_numbers(self, line: int, tokens: list[str]) -> None:
        # The same last column holds von Mises or the largest shear, as the heading says.
        is_von_mises = "MISES" in self._headings
        if self._kind == "shell" and 8 <= len(tokens) <= 10:
            if len(tokens) == 10 or (len(tokens) == 9 and "GRID-ID" not in self._headings):
                self._element = identifier(tokens[0], line)
            values = [number(token, line) for token in tokens[-8:]]
            self._add(line, [*values[1:4], values[7] if is_von_mises else math.nan])
        elif self._kind == "ply" and len(tokens) == 11:
            self._element, values = identifier(tokens[0], line), [number(token, line) for token in tokens[2:]]
            self._add(line, [*values[:5], math.nan if is_von_mises else values[8]])
        elif len(tokens) == WIDTHS.get(self._kind, -9) + 1 + (self._kind == "displacement"):
            self._element = identifier(tokens[0], line)
            self._add(line, [number(token, line) for token in tokens[-WIDTHS[self._kind] :]])
        elif not (self._kind == "displacement" and tokens[1:2] in (["S"], ["E"], ["M"], ["L"])):
            raise InputError(f"line {line}: this row does not fit the table of {self._type} results.")

    def _take_solid(self, line: int, tokens: list[str]) -> None:
        """Each point takes three rows: X and XY, Y and YZ, Z and ZX."""
        if any(token.endswith("GRID") for token in tokens):
            self._element, self._solid = identifier(tokens[0], line), []
            return
        label = ("XY", "YZ", "ZX")[len(self._solid)]
        if label not in tokens[2:-1]:
            raise InputError(f"line {line}: the stresses of element {self._element} are incomplete.")
        at = tokens.index(label)
        printed = number(tokens[-1], line) if label == "XY" and "MISES" in self._headings else math.nan
        self._solid.append([number(tokens[at - 1], line), number(tokens[at + 1], line), printed])
        if len(self._solid) == 3:
            (xx, xy, von_mises), (yy, yz, _), (zz, zx, _) = self._solid
            self._add(line, [xx, yy, zz, xy, zx, yz, von_mises])
            self._solid = []
