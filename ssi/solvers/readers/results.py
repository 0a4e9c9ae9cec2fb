"""What a result file holds, whichever solver wrote it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ssi._types import Array, Indices, floats
from ssi.errors import InputError

# What CalculiX and Nastran print when the answer is void, even if they then exit with status 0.
FATAL = re.compile(
    r"^[ \t01]*(?:\*ERROR\b|\*WARNING (?:in calinput|reading the input file)"
    r"|(?:\*\*\*|\^\^\^) *(?:USER|SYSTEM) FATAL|FATAL ERROR).*(?:\n.*)?",
    re.MULTILINE,
)
_SHORT_EXPONENT = re.compile(r"(?<=\d)([+-]\d{2,3})$")


@dataclass(frozen=True, eq=False)
class Field:
    """One quantity at every point that the file gives. `elements` are node numbers for nodal results."""

    subcase: float
    element_type: str
    set: str | None
    quantity: str
    elements: Indices
    values: Array


@dataclass(frozen=True)
class Maximum:
    """The value of largest size, with its sign."""

    subcase: float
    element_type: str
    set: str | None
    quantity: str
    value: float
    element: int


@dataclass
class Results:
    fields: list[Field] = field(default_factory=list)
    # Tables that the reader saw and does not read.
    skipped: list[str] = field(default_factory=list)

    def add(
        self,
        subcase: float,
        kind: str,
        elements: Sequence[int],
        columns: Mapping[str, Array],
        set_name: str | None = None,
    ) -> None:
        case = int(subcase) if float(subcase).is_integer() else subcase
        ids = np.array(elements, dtype=np.intp)
        self.fields += [
            Field(case, kind, set_name, name, ids, floats(values)) for name, values in columns.items()
        ]

    def skip(self, title: str) -> None:
        if title not in self.skipped:
            self.skipped.append(title)

    def maxima(self) -> Iterator[Maximum]:
        for one in self.fields:
            i = int(np.abs(one.values).argmax())
            yield Maximum(
                one.subcase,
                one.element_type,
                one.set,
                one.quantity,
                float(one.values[i]),
                int(one.elements[i]),
            )


def number(token: str, line: int) -> float:
    """Fortran drops the E from an exponent of three digits."""
    try:
        value = float(token)
    except ValueError:
        try:
            value = float(_SHORT_EXPONENT.sub(r"e\1", token.upper().replace("D", "E")))
        except ValueError:
            value = math.nan
    if not abs(value) < 1e150:
        raise InputError(f'line {line}: "{token[:40]}" is not a usable number.')
    return value


def identifier(token: str, line: int) -> int:
    if not (token.isascii() and token.isdigit() and len(token) < 12):
        raise InputError(f'line {line}: "{token[:40]}" is not an element or node number.')
    return int(token)


def require_no_fatal(text: str) -> None:
    if found := FATAL.search(text):
        raise InputError(
            f"line {text.count(chr(10), 0, found.start()) + 1}: "
            f"the solver reports {' '.join(found[0].split())[:200]}"
        )


def plane_stress(xx: Array, yy: Array, xy: Array) -> dict[str, Array]:
    centre, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return {
        "sxx": xx,
        "syy": yy,
        "sxy": xy,
        "major": centre + radius,
        "minor": centre - radius,
        "von_mises": np.sqrt(centre**2 + 3 * radius**2),
    }


def solid_stress(xx: Array, yy: Array, zz: Array, xy: Array, xz: Array, yz: Array) -> dict[str, Array]:
    von_mises = np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + xz**2 + yz**2))
    return {"sxx": xx, "syy": yy, "szz": zz, "sxy": xy, "sxz": xz, "syz": yz, "von_mises": von_mises}


def forces(x: Array, y: Array, z: Array) -> dict[str, Array]:
    """With the resultant in each plane, which is what makes a joint slip."""
    return {"fx": x, "fy": y, "fz": z, "fxy": np.hypot(x, y), "fyz": np.hypot(y, z), "fxz": np.hypot(x, z)}


def translations(x: Array, y: Array, z: Array) -> dict[str, Array]:
    return {"ux": x, "uy": y, "uz": z, "displacement": np.sqrt(x**2 + y**2 + z**2)}
