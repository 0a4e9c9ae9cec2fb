"""The equivalent range and the damage at every point of a model, and the same as a file for ParaView."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flightdata.mesh.part import Part
from flightdata.mesh.planes import Found
from flightdata.mesh.points import Points
from flightdata.mesh.severity import MEAN, RARE
from flightdata.mesh.weighing import CRITICAL_PLANE
from ssi._results import Result
from ssi._types import Array, Mask, floats
from ssi.errors import InputError

# meshio cannot write this one, so it goes by its corners.
_BY_CORNERS = {"wedge15": ("wedge", 6)}


@dataclass(frozen=True, eq=False, repr=False)
class DamageMap(Result):
    """By point. A value is NaN where the sets leave the point out, or a bound showed it to be cold.

    `equivalent_range` is the mean over flights, on the worst plane, and `range_limit` what it cannot pass.
    `damage` is the Miner sum of a life at that range, held for the reference cycles, on the mean curve.
    `rare_range` allows for the scatter between flights. `counted` is the share of the planes that were
    counted.
    """

    equivalent_range: Array
    rare_range: Array
    range_limit: Array
    damage: Array
    counted: float
    _points: Points
    _chosen: Mask
    _hot_spots: tuple[int, ...]

    @classmethod
    def of(cls, part: Part, found: Found, hot_spots: list[int]) -> DamageMap:
        chosen, strength = part.model._chosen, part.strength
        is_exact = (
            part.search.measure != CRITICAL_PLANE or not part.search.prune or np.isinf(found.limits).all()
        )
        known = found.hot | is_exact
        values, limits = np.full((chosen.size, 2), np.nan), np.full(chosen.size, np.nan)
        values[chosen] = np.where(known[:, None], found.values, np.nan)
        limits[chosen] = np.where(known, found.values[:, MEAN], found.limits)
        ranges = values[:, MEAN]
        # The first slope alone, since the knee is in the equivalent range already.
        damage = floats(np.minimum(ranges / strength.mean, 1e6) ** min(strength._shape.slope, 50))
        share = min(found.counted / found.possible, 1.0)
        return cls(
            ranges, values[:, RARE], limits, damage, share, part.model._points, chosen, tuple(hot_spots)
        )

    def _figures(self) -> dict[str, object]:
        return {"points": len(self._points), "largest_range": float(np.nanmax(self.equivalent_range))}

    def _fields(self) -> dict[str, Array]:
        return {
            name: getattr(self, name) for name in ("equivalent_range", "rare_range", "range_limit", "damage")
        }

    def _columns(self) -> dict[str, Any]:
        points = self._points
        columns: dict[str, Any] = {"node": points.nodes}
        if points.elements is not None:
            columns |= {"element": points.elements, "fibre": points.fibres}
        if points.positions is not None:
            columns |= dict(zip("xyz", points.positions.T, strict=True))
        return columns | self._fields()

    def to_vtu(self) -> bytes:
        """The content of a VTU file. A node has the worst value of the elements that meet there."""
        import meshio

        points, geometry = self._points, self._points.geometry
        if geometry.positions is None:
            raise InputError("the model gives no positions, so there is no VTU file of it. Use `to_frame`.")
        ranks = np.zeros(len(points))
        ranks[list(self._hot_spots)] = np.arange(1, len(self._hot_spots) + 1)
        fields: dict[str, Any] = {name: points.at_nodes(values) for name, values in self._fields().items()}
        for name, values in (("hot_spot", ranks), ("judged", floats(self._chosen))):
            fields[name] = np.nan_to_num(points.at_nodes(values)).astype(np.int32)
        cells = []
        for block in geometry.elements:
            shape, size = _BY_CORNERS.get(block.shape, (block.shape, None))
            cells.append((shape, block.nodes[:, :size]))
        cells = cells or [("vertex", np.arange(geometry.nodes.size)[:, None])]
        mesh = meshio.Mesh(geometry.positions, cells, point_data={**fields, "node": geometry.nodes})
        with tempfile.TemporaryDirectory() as folder:
            meshio.vtu.write(str(path := Path(folder, "map.vtu")), mesh)
            return path.read_bytes()
