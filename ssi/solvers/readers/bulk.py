"""What a Nastran deck says that its results leave out: where the grid points are, the elements, and sets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ssi._types import Array, floats
from ssi.errors import InputError, located
from ssi.solvers import includes
from ssi.solvers.fields import nastran_value
from ssi.solvers.readers.mesh import Cells, Mesh
from ssi.tables.source import decode, read_bytes

DECK_ENDINGS = (".bdf", ".dat", ".nas", ".BDF", ".DAT", ".NAS")
# Only the corners are kept: Nastran gives no stress at the other nodes.
_SHAPES = {
    **dict.fromkeys(("CTRIA3", "CTRIA6", "CTRIAR"), ("triangle3", 3)),
    **dict.fromkeys(("CQUAD4", "CQUAD8", "CQUADR"), ("quadrilateral4", 4)),
    **{"CTETRA": ("tetrahedron4", 4), "CPYRAM": ("pyramid5", 5)},
    **{"CPENTA": ("wedge6", 6), "CHEXA": ("hexahedron8", 8)},
}
_DEEPEST, _LARGEST_RANGE = 20, 20_000_000


@dataclass
class _Bulk:
    """Grid points and frames each start with the number of the frame that they are given in."""

    grids: dict[int, tuple[int, list[float]]] = field(default_factory=dict)
    frames: dict[int, tuple[int, str, Array]] = field(default_factory=dict)
    elements: dict[str, list[list[int]]] = field(default_factory=dict)
    sets: dict[str, list[int]] = field(default_factory=dict)

    def take(self, name: str, words: list[str]) -> None:
        if name == "GRID":
            self.grids[int(words[0])] = int(words[1] or 0), _reals(words[2:5])
        elif name in ("CORD2R", "CORD2C", "CORD2S"):
            self.frames[int(words[0])] = (
                int(words[1] or 0),
                name[-1],
                floats(_reals(words[2:11])).reshape(3, 3),
            )
        elif name in _SHAPES:
            shape, corners = _SHAPES[name]
            self.elements.setdefault(shape, []).append([int(words[i]) for i in (0, *range(2, 2 + corners))])
        elif name == "SET1":
            self.sets[str(int(words[0]))] = _members([word for word in words[1:] if word])

    def in_basic(self, frame: int, points: Array, depth: int = 0) -> Array:
        if frame == 0:
            return points
        if frame not in self.frames or depth > _DEEPEST:
            raise InputError(f"the coordinate system {frame} is no CORD2R, CORD2C or CORD2S of this deck.")
        parent, kind, defining = self.frames[frame]
        origin, on_z, in_xz = self.in_basic(parent, defining, depth + 1)
        z = on_z - origin
        y = np.cross(z, in_xz - origin)
        axes = np.array([np.cross(y, z), y, z])
        if not y.any():
            raise InputError(f"the three points of the coordinate system {frame} lie on one line.")
        return floats(origin + _cartesian(kind, points) @ (axes / np.linalg.norm(axes, axis=1)[:, None]))


def read_bulk(path: Path) -> Mesh:
    """A SET1 does not say what it lists, so each is both a set of nodes and one of elements."""
    bulk = _Bulk()
    with located(str(path)):
        for name, words in _cards(decode(_with_includes(path, path.parent))):
            try:
                bulk.take(name, [*words, *[""] * 11])
            except ValueError:
                raise InputError(
                    f'the card "{name} {" ".join(words)[:80].strip()}" cannot be read.'
                ) from None
        frames = np.array([frame for frame, _ in bulk.grids.values()], int)
        positions = floats([position for _, position in bulk.grids.values()]).reshape(-1, 3)
        for frame in np.unique(frames).tolist():
            positions[frames == frame] = bulk.in_basic(frame, positions[frames == frame])
    tables = {shape: np.array(rows) for shape, rows in bulk.elements.items()}
    cells = [
        Cells(shape, rows[:, 0], rows[:, 1:], np.zeros(len(rows), int)) for shape, rows in tables.items()
    ]
    return Mesh(np.array(list(bulk.grids), int), positions, cells, bulk.sets, bulk.sets)


def _with_includes(path: Path, root: Path, depth: int = 0) -> bytes:
    content = read_bytes(path)
    for statement in reversed(includes.statements(content, is_nastran=True)):
        target = includes.target_of(statement)
        if (file := includes.locate(target, root, path)) is None or depth > _DEEPEST:
            raise InputError(f'the included file "{target}" is not there, or includes itself.')
        inner = _with_includes(file, root, depth + 1)
        content = content[: statement.start()] + inner + b"\n" + content[statement.end() :]
    return content


def _cards(text: str) -> Iterator[tuple[str, list[str]]]:
    """In small, large or free fields, each with its continuations."""
    bulk = re.split(r"^\s*BEGIN +BULK.*", text.upper(), maxsplit=1, flags=re.MULTILINE)[-1]
    name, words = "", list[str]()
    for whole in bulk.partition("\nENDDATA")[0].splitlines():
        if not (line := whole.partition("$")[0].expandtabs(8).rstrip()):
            continue
        first = (line.partition(",")[0] if "," in line else line[:8]).strip()
        width = 16 if "*" in first else 8
        fields = line.split(",")[1:] if "," in line else [line[at : at + width] for at in range(8, 72, width)]
        # A free line may run on past the tenth field, which is otherwise only a mark of continuation.
        if len(fields) <= 64 // width + 1:
            fields = [*fields, *[""] * 8][: 64 // width]
        if first[:1].isalpha():
            yield name, words
            name, words = first.rstrip("* "), []
        words += [word.strip() for word in fields]
    yield name, words


def _reals(words: list[str]) -> list[float]:
    return [nastran_value(word.replace("D", "E")) if word else 0.0 for word in words]


def _members(words: list[str]) -> list[int]:
    members: list[int] = []
    for before, word in zip(["", *words], words, strict=False):
        if before == "THRU" and members:
            members += range(members[-1] + 1, int(word) + 1)[:_LARGEST_RANGE]
        elif word not in ("THRU", "SKIN"):
            members.append(int(word))
    return members


def _cartesian(kind: str, points: Array) -> Array:
    if kind == "R":
        return points
    radius, first, second = points[:, 0], np.radians(points[:, 1]), np.radians(points[:, 2])
    if kind == "C":
        return np.column_stack([radius * np.cos(first), radius * np.sin(first), points[:, 2]])
    across = radius * np.sin(first)
    return np.column_stack([across * np.cos(second), across * np.sin(second), radius * np.cos(first)])
