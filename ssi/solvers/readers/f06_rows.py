"""The rows of each table of an F06."""

import math
import re
from collections.abc import Callable, Sequence

from ssi.errors import InputError
from ssi.solvers.readers.nastran import Collector, Stream
from ssi.solvers.readers.tokens import identifier, is_identifier, number

# A margin of safety has one decimal, and is left out where there is no allowable stress.
_MARGIN = re.compile(r"-?\d\.\dE[+-]\d\d")
# Tables with several elements to a row, and the number of values that each has.
_SIDE_BY_SIDE = {"rod stress": 2, "rod force": 2, "shear stress": 2, "spring stress": 1, "spring force": 1}
_PLAIN = {"bar force": 8, "bush force": 6, "bush stress": 6}
# An element's own failure index starts beyond this column, and that of a bond before it.
_ELEMENT_INDEX = 85


class Rows:
    """Reads one table, which may go on over several pages."""

    def __init__(self, collector: Collector, stream: Stream) -> None:
        self.stream, self.headings = stream, ""
        self._collector = collector
        self._element: int | None = None
        # The corner of a shell or a solid that the rows are of; 0 at its centre.
        self._corner = 0
        # The rows so far of a solid's point, or the values of a bar's first end or of a ply.
        self._solid: list[list[float]] = []
        self._pending: list[float] = []
        self._line, self._row = 0, ""
        readers: dict[str, Callable[[list[str]], None]] = {
            **dict.fromkeys(_SIDE_BY_SIDE, self._side_by_side),
            **dict.fromkeys(_PLAIN, self._plain),
            **dict.fromkeys(("displacement", "reaction"), self._node),
            **dict.fromkeys(("beam stress", "beam force"), self._beam),
            **dict.fromkeys(("bar station stress", "bar station force"), self._bar_station),
            "shell": self._shell,
            "solid": self._solid_point,
            "ply": self._ply,
            "bar stress": self._bar,
            "failure index": self._failure,
        }
        self._read = readers.get(stream.layout, self._eigenvalue)

    def take(self, line: int, row: str, tokens: list[str]) -> None:
        self._line, self._row = line, row
        self._read(tokens)

    def _require(self, fits: bool) -> None:
        if not fits:
            raise InputError(
                f"line {self._line}: this row does not fit the table of {self.stream.element_type} results."
            )

    def _numbers(self, tokens: Sequence[str]) -> list[float]:
        return [number(token, self._line) for token in tokens]

    def _begin(self, token: str, within: object = None) -> None:
        self._element = identifier(token, self._line)
        self._collector.begin(self.stream, (self._element, within))

    def _add(self, values: Sequence[float], ply: int = 0) -> None:
        if self._element is None:
            raise InputError(f"line {self._line}: these values belong to no element.")
        self._collector.add_row(self.stream, self._element, values, ply, self._corner)

    def _at_corner(self, token: str) -> None:
        self._corner = int(token) if is_identifier(token) else 0

    def _plain(self, tokens: list[str]) -> None:
        self._require(len(tokens) == _PLAIN[self.stream.layout] + 1)
        self._begin(tokens[0])
        self._add(self._numbers(tokens[1:]))

    def _node(self, tokens: list[str]) -> None:
        self._require(len(tokens) == 8)
        self._begin(tokens[0])
        self._add(self._numbers(tokens[2:]))

    def _side_by_side(self, tokens: list[str]) -> None:
        tokens, size = _without_margins(tokens), _SIDE_BY_SIDE[self.stream.layout] + 1
        self._require(len(tokens) % size == 0 and all(map(is_identifier, tokens[::size])))
        for start in range(0, len(tokens), size):
            self._begin(tokens[start])
            self._add(self._numbers(tokens[start + 1 : start + size]))

    def _shell(self, tokens: list[str]) -> None:
        self._require(8 <= len(tokens) <= 10)
        if len(tokens) == 10 or (len(tokens) == 9 and "GRID-ID" not in self.headings):
            self._begin(tokens[0], tokens[1] if len(tokens) == 10 else None)
        if len(tokens) > 8 and "GRID-ID" in self.headings:
            self._at_corner(tokens[-9])
        _, xx, yy, xy, _, major, minor, last = self._numbers(tokens[-8:])
        # The same last column holds von Mises or the largest shear, as the heading says.
        self._add([xx, yy, xy, major, minor, last if "MISES" in self.headings else math.nan])

    def _ply(self, tokens: list[str]) -> None:
        self._require(len(tokens) == 11)
        self._begin(tokens[0], tokens[1])
        values = self._numbers(tokens[2:])
        shear = math.nan if "MISES" in self.headings else values[8]
        self._add([*values[:5], shear], identifier(tokens[1], self._line))

    def _solid_point(self, tokens: list[str]) -> None:
        """Each point takes three rows: X and XY, Y and YZ, Z and ZX, each with a principal stress."""
        if any(token.endswith("GRID") for token in tokens):
            self._begin(tokens[0])
            self._solid = []
            return
        label = ("XY", "YZ", "ZX")[len(self._solid)]
        if label not in tokens[2:-3]:
            raise InputError(f"line {self._line}: the stresses of element {self._element} are incomplete.")
        at = tokens.index(label)
        if label == "XY":
            self._at_corner(tokens[0])
        printed = self._numbers(tokens[-1:]) if label == "XY" and "MISES" in self.headings else [math.nan]
        self._solid.append([*self._numbers([tokens[at - 1], tokens[at + 1], tokens[at + 3]]), *printed])
        if len(self._solid) == 3:
            (xx, xy, a, von_mises), (yy, yz, b, _), (zz, zx, c, _) = self._solid
            self._add([xx, yy, zz, xy, zx, yz, a, b, c, von_mises])
            self._solid = []

    def _bar(self, tokens: list[str]) -> None:
        """A row for each end. Only the first has the element and its axial stress."""
        tokens = _without_margins(tokens)
        if len(tokens) == 8 and is_identifier(tokens[0]):
            self._begin(tokens[0])
            self._pending = self._numbers(tokens[5:6])
        else:
            self._require(len(tokens) == 6 and bool(self._pending) and not is_identifier(tokens[0]))
        self._add([*self._pending, *self._numbers(tokens[-2:])])

    def _bar_station(self, tokens: list[str]) -> None:
        tokens, is_stress = _without_margins(tokens), self.stream.layout == "bar station stress"
        self._require(len(tokens) == (9 if is_stress else 8))
        self._begin(tokens[0], tokens[1])
        self._add(self._numbers(tokens[6:] if is_stress else tokens[2:]))

    def _beam(self, tokens: list[str]) -> None:
        """The element on a row of its own, then a row for each station."""
        tokens, is_stress = _without_margins(tokens), self.stream.layout == "beam stress"
        if len(tokens) == 1:
            self._begin(tokens[0])
            return
        self._require(len(tokens) == (8 if is_stress else 9) and is_identifier(tokens[0]))
        self._add(self._numbers(tokens[6:] if is_stress else tokens[2:8]))

    def _failure(self, tokens: list[str]) -> None:
        """A row for each ply, and under it one for its bond with the next, or for the whole element."""
        if not is_identifier(tokens[0]):
            if self._row.index(tokens[0], 1) < _ELEMENT_INDEX:
                self._require(bool(self._pending))
                self._pending[1] = number(tokens[0], self._line)
            return
        if len(tokens) > 1 and tokens[1][0].isalpha():
            self._begin(tokens[0])
            tokens = tokens[2:]
        self._require(len(tokens) in (2, 3) and not is_identifier(tokens[1]))
        self._pending = [number(tokens[1], self._line), math.nan]
        self._add(self._pending, identifier(tokens[0], self._line))

    def _eigenvalue(self, tokens: list[str]) -> None:
        self._require(len(tokens) == 7)
        self._begin(tokens[0])
        self._add(self._numbers([tokens[2], tokens[4]]))


def _without_margins(tokens: list[str]) -> list[str]:
    return [token for token in tokens if not _MARGIN.fullmatch(token)]
