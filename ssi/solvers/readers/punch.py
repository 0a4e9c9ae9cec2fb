"""Nastran punch files, for the same results as the F06 reader.

A punch record is a bare list of items. Each stress record repeats its own trace in the principal
stresses, which is checked, so that a layout that differs from ours is refused rather than misread.
"""

import math
import re
from collections.abc import Iterator

from ssi.errors import InputError
from ssi.solvers.readers.nastran import WIDTHS, Collector
from ssi.solvers.readers.results import Results, identifier, number

_STRESSES = {
    **{
        code: (name, "centre")
        for code, name in ((33, "CQUAD4"), (74, "CTRIA3"), (227, "CTRIAR"), (228, "CQUADR"))
    },
    **{
        code: (name, "corners")
        for code, name in ((144, "CQUAD4"), (64, "CQUAD8"), (70, "CTRIAR"), (75, "CTRIA6"), (82, "CQUADR"))
    },
    **{
        code: (name, "ply") for code, name in ((95, "CQUAD4"), (96, "CQUAD8"), (97, "CTRIA3"), (98, "CTRIA6"))
    },
    **{code: (name, "solid") for code, name in ((39, "CTETRA"), (67, "CHEXA"), (68, "CPENTA"))},
    102: ("CBUSH", "bush stress"),
}
_FORCES = {34: ("CBAR", "bar force"), 102: ("CBUSH", "bush force")}


def read_punch(text: str) -> Results:
    collector = Collector()
    for header, line, first, items in _records(text):
        code, subcase = (
            re.search(rf"^\${name} *= *(\d{{1,9}})", header, re.MULTILINE)
            for name in ("ELEMENT TYPE", "SUBCASE ID")
        )
        known = (
            _STRESSES if "\n$ELEMENT STRESSES" in header else _FORCES if "\n$ELEMENT FORCES" in header else {}
        )
        name, layout = (
            ("GRID", "displacement")
            if "\n$DISPLACEMENTS" in header
            else known.get(int(code[1]) if code else 0, ("", ""))
        )
        static = "\n$REAL OUTPUT" in header and not re.search(
            r"^\$(EIGENVALUE|FREQUENCY|TIME|POINT ID|ELEMENT ID)", header, re.MULTILINE
        )
        if not (layout and static and subcase):
            title = re.findall(r"^\$([A-Z][A-Z ]*?) *$", header, re.MULTILINE)[:1]
            collector.results.skip(
                " ".join([*title, *([f"of type {code[1]}"] if code else [])]).lower() or "other records"
            )
        elif layout != "displacement" or first[1:] == ["G"]:
            kind = "shell" if layout in ("centre", "corners") else layout
            for values in _points(layout, items, line):
                collector.add(int(subcase[1]), name, kind, identifier(first[0], line), values)
    return collector.finish()


def _records(text: str) -> Iterator[tuple[str, int, list[str], list[str]]]:
    """Each record's header, its line, the words of its first field, and its items."""
    header, record = "", None
    for line, row in enumerate(text.split("\n"), 1):
        if not row.strip():
            continue
        items = [field for start in (18, 36, 54) if (field := row[start : start + 18].strip())]
        if len(row) < 72 and line == text.count("\n") + 1:
            raise InputError("the file is cut off in the middle of a line.")
        if row.startswith("-CONT-") and record:
            record[3].extend(items)
            continue
        if record:
            yield record
            record = None
        if row.startswith("$"):
            header = ("" if row.startswith("$TITLE") else header[-2000:]) + "\n" + row[:72].rstrip()
        else:
            record = header, line, row[:18].split() or [""], items
    if record:
        yield record


def _points(layout: str, items: list[str], line: int) -> Iterator[list[float]]:
    def chunks(skip: int, size: int) -> Iterator[list[float]]:
        if len(items) <= skip or (len(items) - skip) % size or (not skip and len(items) != size):
            raise InputError(
                f"line {line}: this record has {len(items)} items, which does not fit its element type."
            )
        return (
            [number(item, line) for item in items[start : start + size]]
            for start in range(skip, len(items), size)
        )

    def require_invariants(normal: list[float], shear: list[float], principal: list[float]) -> None:
        """A tensor and its principal values share their trace and their norm."""
        trace = sum(normal) - sum(principal)
        norm = math.hypot(*normal, *shear, *shear) - math.hypot(*principal)
        if max(abs(trace), abs(norm)) > 1e-4 * max(map(abs, normal + shear + principal)):
            raise InputError(
                f"line {line}: the principal stresses do not match the components, "
                "so the layout is not known."
            )

    if layout in WIDTHS:
        yield from chunks(0, WIDTHS[layout])
    elif layout == "ply":
        for _, *stresses, _, major, minor, _ in chunks(0, 10):
            require_invariants(stresses[:2], stresses[2:3], [major, minor])
            yield [*stresses, math.nan]
    elif layout == "solid":
        for v in chunks(3, 21):
            require_invariants([v[1], v[9], v[15]], [v[2], v[16], v[10]], [v[3], v[11], v[17]])
            yield [v[1], v[9], v[15], v[2], v[16], v[10], math.nan]
    else:
        for v in chunks(0, 16) if layout == "centre" else chunks(1, 17):
            for _, xx, yy, xy, _, major, minor, _ in (v[-16:-8], v[-8:]):
                require_invariants([xx, yy], [xy], [major, minor])
                yield [xx, yy, xy, math.nan]
