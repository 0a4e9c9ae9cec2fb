"""How fast the stress falls around a hot spot, which says whether the mesh resolves it."""

from functools import cached_property

import numpy as np

from flightdata.mesh.corners import corner_planes
from flightdata.mesh.points import Points
from flightdata.mesh.tensors import matrices, mean_square
from ssi._types import Array, Indices, floats

# A steeper fall within one element is a doubt. Quadratic elements follow a steeper one than linear ones.
SHARP_IF_LINEAR, SHARP_IF_QUADRATIC = 0.25, 0.35
# A fall is that of bending if the stress around its end is linear to within this share of it.
_STRAIGHT = 0.05
# The cosine within which an edge continues another.
_ONWARD = 0.5
# A corner matters if the stress across it is this share of the hot spot's.
_ACROSS = 0.5


class Surroundings:
    """`tensors` are those of every point, judged or not, and `covariance` is that of the loads."""

    def __init__(self, points: Points, tensors: Array, covariance: Array) -> None:
        self._points, self._tensors, self._covariance = points, tensors[:, :-1], covariance

    @cached_property
    def sizes(self) -> Array:
        """The standard deviation of the stress at each point, whatever its axes."""
        return np.sqrt(mean_square(self._tensors, self._covariance))

    @cached_property
    def _is_quadratic(self) -> bool:
        shapes = [block.shape for block in self._points.geometry.elements]
        return bool(shapes) and all(shape[-1].isdigit() for shape in shapes)

    @property
    def sharp(self) -> float:
        return SHARP_IF_QUADRATIC if self._is_quadratic else SHARP_IF_LINEAR

    def fall(self, point: int) -> float | None:
        """The share by which the stress falls within one element of a point; None if it has no neighbours."""
        falls = self._along_edges(point)
        if falls is not None:
            return max(falls, default=0.0)
        points, neighbours = self._points, self._points.neighbours(point)
        beside = self.sizes[neighbours]
        if points.elements is not None:
            # Each other element, or each other node, counts once and by its worse fibre.
            labels = points.elements if points.at_centre[point] else points.nodes
            others = np.setdiff1d(labels[neighbours], [labels[point]])
            beside = floats([beside[labels[neighbours] == label].max() for label in others])
        # Which of these lie through the wall is not known, so the median stands for them.
        return max(1 - float(np.median(beside) / self.sizes[point]), 0.0) if beside.size else None

    def has_corner(self, point: int, among: Indices) -> bool:
        """Whether one of `among` lies in a re-entrant corner that bears much of this point's stress."""
        points, least = self._points, _ACROSS * self.sizes[point]
        for other in among[(self.sizes[among] >= least) & ~points.at_centre[among]].tolist():
            for node in points.touching[[other]].indices.tolist():
                for plane in corner_planes(points.geometry, node):
                    across = (plane @ matrices(self._tensors[other]) @ plane.T).reshape(-1, 4)
                    if (self._covariance @ across * across).sum() >= least**2:
                        return True
        return False

    def _along_edges(self, point: int) -> list[float] | None:
        """Bending falls steeply through a wall however fine the mesh, and is left out. None without edges."""
        points, geometry = self._points, self._points.geometry
        if points.at_centre[point]:
            return None
        node, sizes = int(points.touching[[point]].indices[0]), points.at_nodes(self.sizes)
        # No edge across the stress starts at a node in the middle of another, so its two corners stand in.
        corners = geometry.along_edges(node).tolist()
        starts = [node, *corners] if corners and node not in geometry.along_edges(corners[0]) else [node]
        edges = [(start, end) for start in starts for end in geometry.along_edges(start).tolist()]
        falls = {(start, end): (sizes[start] - sizes[end]) / self.sizes[point] for start, end in edges}
        edges = sorted((edge for edge in edges if not np.isnan(falls[edge])), key=lambda edge: -falls[edge])
        if not edges:
            return None
        if points.fibres is None:
            own = self._covariance @ self._tensors[point] * np.array([1, 1, 1, 2, 2, 2])
            signed = points.at_nodes(np.einsum("pcs,cs->p", self._tensors, own))
            edges = [edge for edge in edges if not self._is_bending(*edge, signed)]
        elif not points.fibres[point]:
            # Nastran's solids may each have their own axes, so the steepest is taken to be the bending.
            edges = edges[1:]
        return [max(float(falls[edge]), 0.0) for edge in edges]

    def _is_bending(self, node: int, end: int, signed: Array) -> bool:
        """Whether the wall ends with this edge, or quadratic elements show a linear stress around it."""
        geometry = self._points.geometry
        assert geometry.positions is not None
        near = np.append(geometry.along_edges(end), end)
        near = near[~np.isnan(signed[near])]
        steps, first = (geometry.positions[ends] - geometry.positions[end] for ends in (near, node))
        if (-steps @ first <= _ONWARD * np.linalg.norm(steps, axis=1) * np.linalg.norm(first)).all():
            return bool(first.any())
        terms = np.column_stack([steps / np.abs(steps).max(), np.ones(near.size)])
        misfit = terms @ np.linalg.lstsq(terms, signed[near])[0] - signed[near]
        return self._is_quadratic and bool(np.abs(misfit).max() < _STRAIGHT * (signed[node] - signed[end]))
