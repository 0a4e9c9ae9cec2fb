"""Re-entrant corners, where the elastic stress has no limit however smooth a coarse mesh makes it look."""

import itertools
import math

import numpy as np

from flightdata.mesh.geometry import Geometry
from ssi._types import Array, floats

# A surface that turns inwards by more than this is a corner. A hole of eight straight sides turns by 45°.
_TURN = math.radians(55)


def corner_planes(geometry: Geometry, node: int) -> list[Array]:
    """For each re-entrant corner at a node, two unit vectors across it. Stress along it is not singular."""
    if geometry.positions is None:
        return []
    here, solids, shells = geometry.positions[node], [], []
    for faces in geometry.surface:
        for row, place in np.argwhere(faces.rings == node).tolist():
            ends = np.roll(faces.rings[row], -place)[[1, -1]]
            first, second = (_unit(step) for step in geometry.positions[ends] - here)
            centre = geometry.positions[faces.rings[row]].mean(axis=0)
            normal = np.cross(first, second)
            # In the middle of an edge, the two steps lie in one line.
            normal = _unit(normal if first @ second > -0.8 else np.cross(first - second, centre - here))
            if np.isnan(faces.inside[row, 0]):
                shells.append((ends, first, second, normal))
            else:
                solids.append((normal * np.sign(normal @ (centre - faces.inside[row])), centre - here))
    found = [
        _plane(one, other)
        for (one, into_one), (other, into_other) in itertools.combinations(solids, 2)
        if one @ other < math.cos(_TURN) and min(one @ _unit(into_other), other @ _unit(into_one)) > 0.1
    ]
    if shells:
        _, sharing = np.unique([ends for ends, *_ in shells], return_counts=True)
        angle = sum(math.acos(np.clip(first @ second, -1, 1)) for _, first, second, _ in shells)
        if np.count_nonzero(sharing == 1) == 2 and sharing.max() == 2 and angle > math.pi + _TURN:
            _, first, _, normal = shells[0]
            found.append(floats([first, np.cross(normal, first)]))
    return found


def _unit(vector: Array) -> Array:
    return vector / max(float(np.linalg.norm(vector)), 1e-300)


def _plane(one: Array, other: Array) -> Array:
    return floats([one, _unit(other - (other @ one) * one)])
