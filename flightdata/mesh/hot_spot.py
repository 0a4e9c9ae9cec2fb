"""A hot spot as a user sees it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from flightdata.fatigue.result import FatigueVerdict
from flightdata.mesh.planes import PlaneSearch
from flightdata.mesh.severity import MEAN
from flightdata.mesh.sharpness import Surroundings
from flightdata.mesh.spot import Spot
from ssi._results import Result
from ssi.verdict import Doubt, Verdict, judge

if TYPE_CHECKING:
    import pandas as pd

_NUDGE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class HotSpot(Result):
    """`node` is None at the centre of a Nastran `element`, whose axes are then those of `plane`.

    `plane` is the normal of the critical plane, and `equivalent_range` the mean over the recorded flights.
    A point nearby may have a higher mean, `highest_range`, and yet be less likely to fail.
    `drivers` are each load's share in that range. `biaxiality` is 0 in tension, -1 in pure shear and 1 in
    equal tension both ways. `non_proportionality` is 0 if the stress keeps its axes and ratios, and 1 for a
    circle. `fall` is the share by which the stress falls within one element. `fatigue` is the verdict on
    this stress alone, as from a record of it, and `doubts` add what the model gives rise to.
    """

    name: str
    node: int | None
    element: int | None
    position: tuple[float, ...] | None
    plane: tuple[float, ...]
    equivalent_range: float
    highest_range: float
    pf: float
    pf_upper: float
    drivers: dict[str, float]
    biaxiality: float
    non_proportionality: float
    fall: float | None
    fatigue: FatigueVerdict
    _spot: Spot
    _is_sharp: bool
    _is_in_corner: bool
    _borders_hotter: bool
    _strict: bool = False

    @cached_property
    def verdict(self) -> Verdict:
        part, own = self._spot.part, self.fatigue.verdict
        doubts = [*part.doubts, *own.doubts, *mesh_doubts([self])]
        whole = judge(self.pf_upper, part.target.pf, doubts, strict=self._strict)
        return replace(whole, alternatives=own.alternatives)

    @property
    def met(self) -> bool:
        return bool(self.verdict.met)

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        return self.verdict.doubts

    def history(self) -> pd.DataFrame:
        """The stress that was counted, at every sample: columns `flight`, `time` or `row`, and `stress`."""
        import pandas as pd

        flights = self._spot.part.loads.flights
        names = pd.Series([flight.path.as_posix() for flight in flights], dtype="category")
        clock = "time" if all(flight.time_name for flight in flights) else "row"
        return pd.DataFrame(
            {
                "flight": names.repeat([flight.moments.size for flight in flights]).array,
                clock: np.concatenate([flight.moments for flight in flights]),
                "stress": self._spot.stress,
            }
        )

    def _figures(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("name", "equivalent_range", "pf_upper")}

    def _columns(self) -> list[dict[str, object]]:
        places = ("name", "node", "element", "position", "plane")
        figures = (
            "equivalent_range",
            "highest_range",
            "pf",
            "pf_upper",
            "drivers",
            "biaxiality",
            "non_proportionality",
            "fall",
        )
        return [{name: getattr(self, name) for name in (*places, *figures)}]


def describe(spot: Spot, search: PlaneSearch, around: Surroundings, *, strict: bool) -> HotSpot:
    part, point, result = spot.part, spot.point, spot.result
    points, state = part.model._points, spot.state
    normal = spot.normal
    if normal is None:
        normal = search.scan(spot.tensors[None], np.zeros(2), prune=True).normals[0, MEAN]
    neighbours = points.neighbours(point)
    left_out = neighbours[~part.model._chosen[neighbours]]
    return HotSpot(
        name=spot.name,
        node=points.node(point),
        element=None if points.elements is None else int(points.elements[point]),
        position=None if points.positions is None else tuple(points.positions[point].tolist()),
        plane=tuple(normal.tolist()),
        equivalent_range=spot.mean_range,
        highest_range=max(one.mean_range for one in (spot, *spot.rivals)),
        pf=result.pf,
        pf_upper=result.pf_upper,
        drivers=_drivers(spot),
        biaxiality=state.biaxiality,
        non_proportionality=state.non_proportionality,
        fall=(fall := around.fall(point)),
        fatigue=result,
        _spot=spot,
        _is_sharp=(fall or 0) > around.sharp,
        _is_in_corner=around.has_corner(point, np.append(point, np.setdiff1d(neighbours, left_out))),
        _borders_hotter=bool((around.sizes[left_out] > 1.01 * around.sizes[point]).any()),
        _strict=strict,
    )


def _drivers(spot: Spot) -> dict[str, float]:
    """By how much the range rises with each load. A load that relieves the hot spot has a negative share."""
    part = spot.part
    count = len(part.model.channels)
    nudges = 1 + _NUDGE * np.vstack([np.eye(count, count + 1), -np.eye(count, count + 1)])
    weights = spot.weights * (nudges[..., None] if spot.normal is None else nudges)
    more, less = (
        part.weighing.ranges(weights, spot.measure)[:, : part.severity.flights].mean(axis=1).reshape(2, -1)
    )
    shares = (more - less) / (float((more - less).sum()) or 1.0)
    return dict(zip(part.model.channels, shares.tolist(), strict=True))


def mesh_doubts(hot_spots: list[HotSpot]) -> list[Doubt]:
    found = []
    if sharp := [f"{spot.name} ({spot.fall:.0%})" for spot in hot_spots if spot._is_sharp]:
        text = (
            f"The stress falls sharply within one element of {', '.join(sharp)}. The mesh may be too coarse "
            "there, and miss the peak: refine it. If it is a support, a point load or a sharp corner, the "
            "stress is singular: exclude those nodes, and judge that detail by its own tests."
        )
        found.append(Doubt("sharp-hot-spot", text))
    elif cornered := [spot.name for spot in hot_spots if spot._is_in_corner]:
        text = (
            f"The mesh has a sharp re-entrant corner within one element of {', '.join(cornered)}. The stress "
            "there is singular, and would rise with every refinement. Model the corner's radius; or exclude "
            "those nodes, and judge that detail by its own tests."
        )
        found.append(Doubt("sharp-hot-spot", text))
    if cut := [spot.name for spot in hot_spots if spot._borders_hotter]:
        text = (
            f"The stress goes on rising from {', '.join(cut)} into points that the sets leave out, so the "
            "edge of the set decides the result there. Check that what is left out is no part of the real "
            "peak."
        )
        found.append(Doubt("edge-of-set", text))
    return found
