"""The points of a model at which its stresses are known, and which of them are neighbours."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse, spatial

from flightdata.mesh.geometry import Geometry, indices_of
from ssi._types import Array, Indices, Mask, floats
from ssi.solvers.readers.mesh import Numbers

# Without elements, a point's neighbours are this many of the nearest, within this share of the model's size.
_NEAREST, _REACH = 12, 0.05


@dataclass(frozen=True, eq=False)
class Points:
    """Nodes; or, with `elements`, the corners of each element by itself, with the node 0 for its centre.

    `fibres` are 1 and 2 for the two sides of a shell, and 0 in a solid.
    """

    geometry: Geometry
    nodes: Numbers
    elements: Numbers | None = None
    fibres: Numbers | None = None

    def __len__(self) -> int:
        return self.nodes.size

    def taken(self, kept: Indices | Mask) -> Points:
        elements, fibres = (None if one is None else one[kept] for one in (self.elements, self.fibres))
        return replace(self, nodes=self.nodes[kept], elements=elements, fibres=fibres)

    def node(self, point: int) -> int | None:
        return None if self.at_centre[point] else int(self.nodes[point])

    def name(self, point: int) -> str:
        if self.elements is None or self.fibres is None:
            return f"node {self.nodes[point]}"
        place = "the centre" if self.at_centre[point] else f"node {self.nodes[point]}"
        fibre = f", fibre Z{self.fibres[point]}" if self.fibres[point] else ""
        return f"{place} of element {self.elements[point]}{fibre}"

    @cached_property
    def keys(self) -> Numbers:
        """A row for each point, which tells it from every other."""
        return np.column_stack([one for one in (self.fibres, self.nodes, self.elements) if one is not None])

    @cached_property
    def at_centre(self) -> Mask:
        return np.zeros(len(self), bool) if self.elements is None else np.equal(self.nodes, 0)

    @cached_property
    def touching(self) -> sparse.csr_array:
        """A row for each point, which marks its node in the geometry, or at a centre those of its element."""
        geometry = self.geometry
        own = np.where(self.at_centre, -1, indices_of(self.nodes, geometry.nodes))
        found = _marks(own, geometry.nodes.size)
        if self.elements is not None:
            elements = np.where(self.at_centre, indices_of(self.elements, geometry.element_numbers), -1)
            found = found + _marks(elements, geometry.element_numbers.size) @ geometry.incidence
        return sparse.csr_array(found)

    @cached_property
    def positions(self) -> Array | None:
        if self.geometry.positions is None:
            return None
        return floats(self.touching @ self.geometry.positions / self.touching.sum(axis=1)[:, None])

    @cached_property
    def groups(self) -> sparse.csr_array:
        """A row for each point, which marks the groups that it is in. Points of one group are neighbours."""
        if self.elements is not None:
            numbers, elements = np.unique(self.elements, return_inverse=True)
            return sparse.csr_array(sparse.hstack([self.touching, _marks(elements, numbers.size)]))
        if self.geometry.elements or self.positions is None:
            return sparse.csr_array(self.touching @ self.geometry.incidence.T)
        assert self.geometry.positions is not None
        reach = _REACH * float(np.linalg.norm(np.ptp(self.geometry.positions, axis=0)))
        _, near = spatial.KDTree(self.positions).query(
            self.positions, _NEAREST + 1, distance_upper_bound=reach
        )
        own, rank = np.nonzero(near < len(self))
        # Each pair is a group of its own.
        pairs = _marks(own, len(self)) + _marks(near[own, rank], len(self))
        return sparse.csr_array(pairs.T)

    def neighbours(self, point: int) -> Indices:
        shared = self.groups @ self.groups[[point]].toarray().ravel()
        return np.setdiff1d(np.flatnonzero(shared), [point])

    def at_nodes(self, values: Array) -> Array:
        """The largest value of the points that touch each node of the geometry; NaN where none has one."""
        links, found = self.touching.tocoo(), np.full(self.geometry.nodes.size, np.nan)
        np.fmax.at(found, links.col, values[links.row])
        return found


def _marks(columns: Indices, width: int) -> sparse.csr_array:
    """One mark in each row, unless its column is negative."""
    rows = np.flatnonzero(columns >= 0)
    return sparse.csr_array((np.ones(rows.size), (rows, columns[rows])), (columns.size, width))
