"""The shape of a model: its nodes, its elements, and the faces of its surface."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from ssi._types import Array, Indices
from ssi.errors import InputError
from ssi.solvers.readers.mesh import Mesh, Numbers

# Shapes and the order of their nodes are VTK's. A face is the ring of its nodes.
_FACES = {
    "triangle": [[0, 1, 2]],
    "triangle6": [[0, 3, 1, 4, 2, 5]],
    "quad": [[0, 1, 2, 3]],
    "quad8": [[0, 4, 1, 5, 2, 6, 3, 7]],
    "tetra": [[0, 1, 2], [0, 1, 3], [1, 2, 3], [2, 0, 3]],
    "tetra10": [[0, 4, 1, 5, 2, 6], [0, 4, 1, 8, 3, 7], [1, 5, 2, 9, 3, 8], [2, 6, 0, 7, 3, 9]],
    "pyramid": [[0, 1, 2, 3], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    "wedge": [[0, 1, 2], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    "wedge15": [
        *([0, 6, 1, 7, 2, 8], [3, 9, 4, 10, 5, 11]),
        *([0, 6, 1, 13, 4, 9, 3, 12], [1, 7, 2, 14, 5, 10, 4, 13], [2, 8, 0, 12, 3, 11, 5, 14]),
    ],
    "hexahedron": [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
    "hexahedron20": [
        *([0, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15], [0, 8, 1, 17, 5, 12, 4, 16]),
        *([1, 9, 2, 18, 6, 13, 5, 17], [2, 10, 3, 19, 7, 14, 6, 18], [3, 11, 0, 16, 4, 15, 7, 19]),
    ],
}
_FACES |= {"quad9": _FACES["quad8"], "hexahedron27": _FACES["hexahedron20"]}
# From the solvers' readers. A .frd lists the nodes between bottom and top before those of the top.
_AS_VTK: dict[str, tuple[str, Sequence[int] | None]] = {
    "hexahedron20": ("hexahedron20", [*range(12), *range(16, 20), *range(12, 16)]),
    "wedge15": ("wedge15", [*range(9), *range(12, 15), *range(9, 12)]),
    **{"hexahedron8": ("hexahedron", None), "wedge6": ("wedge", None), "pyramid5": ("pyramid", None)},
    **{"tetrahedron4": ("tetra", None), "tetrahedron10": ("tetra10", None)},
    **{"triangle3": ("triangle", None), "triangle6": ("triangle6", None)},
    **{"quadrilateral4": ("quad", None), "quadrilateral8": ("quad8", None)},
    **{"line2": ("line", None), "line3": ("line3", None)},
}


@dataclass(frozen=True, eq=False)
class Elements:
    """Of one shape. `nodes` are indices into the geometry's."""

    shape: str
    numbers: Numbers
    nodes: Indices


@dataclass(frozen=True, eq=False)
class Faces:
    """Rings of as many nodes each. `inside` is a point behind each face of a solid, and NaN for a shell."""

    rings: Indices
    inside: Array


@dataclass(frozen=True, eq=False)
class Geometry:
    """A file may give no `positions`, or no `elements`. Sets hold numbers, by their names in capitals."""

    nodes: Numbers
    positions: Array | None = None
    elements: Sequence[Elements] = ()
    node_sets: Mapping[str, Sequence[int]] = field(default_factory=dict)
    element_sets: Mapping[str, Sequence[int]] = field(default_factory=dict)

    @classmethod
    def of(cls, mesh: Mesh) -> Geometry:
        elements = []
        for cells in mesh.cells:
            shape, order = _AS_VTK[cells.shape]
            nodes = indices_of(cells.nodes[:, order or slice(None)], mesh.nodes)
            if (nodes < 0).any():
                element = cells.elements[(nodes < 0).any(axis=1).argmax()]
                raise InputError(f"element {element} has a node that is not defined.")
            elements.append(Elements(shape, cells.elements, nodes))
        return cls(mesh.nodes, mesh.positions, elements, mesh.node_sets, mesh.element_sets)

    @cached_property
    def element_numbers(self) -> Numbers:
        return np.concatenate([np.empty(0, int), *(block.numbers for block in self.elements)])

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """A row for each element, which marks its nodes."""
        nodes = np.concatenate([np.empty(0, int), *(block.nodes.ravel() for block in self.elements)])
        sizes = [np.full(len(block.nodes), block.nodes.shape[1]) for block in self.elements]
        starts = np.cumsum(np.concatenate([[0], *sizes]))
        return sparse.csr_array((np.ones(nodes.size), nodes, starts), (starts.size - 1, self.nodes.size))

    @cached_property
    def surface(self) -> list[Faces]:
        """The shells, and the faces that belong to one solid only."""
        by_size: dict[int, list[Faces]] = {}
        for faces in self._faces():
            by_size.setdefault(faces.rings.shape[1], []).append(faces)
        found = []
        for parts in by_size.values():
            rings, inside = np.vstack([one.rings for one in parts]), np.vstack([one.inside for one in parts])
            # Three nodes tell a face from every other.
            keys = np.sort(rings, axis=1)[:, :3]
            order = np.lexsort(keys.T)
            repeats = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
            outer = np.isnan(inside[:, 0])
            outer[order[~(np.append(repeats, False) | np.append(False, repeats))]] = True
            found.append(Faces(rings[outer], inside[outer]))
        return found

    def _faces(self) -> Iterator[Faces]:
        for block in self.elements if self.positions is not None else ():
            assert self.positions is not None
            rings = _FACES.get(block.shape, [])
            centres = self.positions[block.nodes].mean(axis=1)
            for ring in rings:
                yield Faces(block.nodes[:, ring], centres if rings[1:] else np.full_like(centres, np.nan))

    def along_edges(self, node: int) -> Indices:
        """The far ends of the elements' edges that meet at a node."""
        ends: list[int] = []
        for block in self.elements:
            around = block.nodes[np.nonzero(block.nodes == node)[0]]
            for ring in _FACES.get(block.shape, []):
                for row, place in np.argwhere(around[:, ring] == node).tolist():
                    step = 2 if len(ring) > 4 and place % 2 == 0 else 1
                    ends += around[row, [ring[place - step], ring[(place + step) % len(ring)]]].tolist()
        return np.setdiff1d(np.array(ends, np.intp), [node])


def indices_of(wanted: Numbers, numbers: Numbers) -> Indices:
    """Where each of `wanted` stands among `numbers`; -1 if it does not."""
    if not numbers.size:
        return np.full(wanted.shape, -1)
    order = np.argsort(numbers, kind="stable")
    found = order[np.minimum(np.searchsorted(numbers, wanted, sorter=order), numbers.size - 1)]
    return np.where(numbers[found] == wanted, found, -1)
