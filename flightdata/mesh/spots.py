"""From the survey of a model to its hot spots, each with the bound on its pf."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from flightdata.mesh.contest import contest
from flightdata.mesh.hills import hills
from flightdata.mesh.part import Part
from flightdata.mesh.planes import Found
from flightdata.mesh.points import Points
from flightdata.mesh.severity import MEAN, RARE
from flightdata.mesh.spot import Spot
from flightdata.mesh.survey import Survey
from flightdata.mesh.weighing import CRITICAL_PLANE
from ssi._types import Indices, Progress
from ssi.errors import InputError

# Beyond those that are listed, at most so many hot spots get a bound of their own.
_MOST_UNLISTED = 20
# Or fewer, if all the rest together would add less than this share to the part's pf.
_NEGLIGIBLE = 1e-3
# The plane of most damage stands for its hot spot, unless another's bound is this many times higher.
_WORSE = 1.001


@dataclass(frozen=True, eq=False)
class Spots:
    """`judged` have a bound each, the worst first. Each of the `beyond` milder ones takes that of `last`.

    `hills` hold the rows of the survey that each of `judged` stands for.
    """

    judged: list[Spot]
    beyond: int
    last: Spot
    hills: dict[Spot, Indices]

    @property
    def pf(self) -> float:
        return min(sum(spot.result.pf for spot in self.judged) + self.beyond * self.last.result.pf, 1.0)

    @property
    def pf_upper(self) -> float:
        return self.total([spot.result.pf_upper for spot in self.judged])

    def total(self, pfs: list[float]) -> float:
        """Boole's bound on the part, from a pf for each of `judged`. It holds under any dependence."""
        return min(sum(pfs) + self.beyond * pfs[self.judged.index(self.last)], 1.0)


def find_spots(part: Part, survey: Survey, found: Found, measure: str, progress: Progress) -> Spots:
    """`found` is by chosen point. Hot spots are judged from the highest rare range down."""
    chosen = np.flatnonzero(part.model._chosen)
    waiting = _hills(found, part.model._points, chosen, part.search.floor)
    if not waiting:
        raise InputError(
            "no point of the model has a cycle that does damage. Check the cases and the channels."
        )
    judged: list[Spot] = []
    most = min(len(waiting), part.search.hot_spots + _MOST_UNLISTED)
    for hill in waiting[:most]:
        judged.append(_worst_of(part, survey, found, hill, measure))
        progress("Judging hot spots", len(judged), most)
        rest = (len(waiting) - len(judged)) * judged[-1].result.pf_upper
        if len(judged) >= part.search.hot_spots and rest < _NEGLIGIBLE * max(
            one.result.pf_upper for one in judged
        ):
            break
    progress("Judging hot spots", most, most)
    # Rounded, so that hot spots which are alike but for rounding stay in the order of their numbers.
    ranked = sorted(
        judged,
        key=lambda spot: (-_rounded(spot.result.pf_upper), -_rounded(spot.result.stress_mean), spot.point),
    )
    return Spots(ranked, len(waiting) - len(judged), judged[-1], dict(zip(judged, waiting, strict=False)))


def _worst_of(part: Part, survey: Survey, found: Found, hill: Indices, measure: str) -> Spot:
    usual, rare = (
        spot_at(part, survey, found, _top(found, hill, figure), figure, measure) for figure in (MEAN, RARE)
    )
    is_same = np.allclose(rare.weights, usual.weights, rtol=0, atol=1e-7 * np.abs(usual.weights).max())
    tops = [usual] if is_same else [usual, rare]
    tried = contest(survey, found, hill, tops)
    worst = max(tried, key=lambda spot: spot.result.pf_upper / (1 if spot is usual else _WORSE))
    if len(tried) > len(tops):
        tops.append(max(tried, key=lambda spot: spot.needed_strength))
    rivals = tuple(spot for spot in dict.fromkeys(tops) if spot is not worst)
    return replace(worst, rivals=rivals) if rivals else worst


def _top(found: Found, hill: Indices, figure: int) -> int:
    """Of points that are alike but for rounding, the first."""
    values = found.values[hill, figure]
    return int(hill[values >= values.max() * (1 - 1e-9)].min())


def spot_at(part: Part, survey: Survey, found: Found, row: int, figure: int, measure: str) -> Spot:
    point = int(np.flatnonzero(part.model._chosen)[row])
    if measure != CRITICAL_PLANE:
        return Spot(part, point, measure)
    normal = survey.search.refined(survey.tensors[[row]], found.normals[[row], figure], figure)[0]
    return Spot.on_plane(part, point, normal)


def _hills(found: Found, points: Points, chosen: Indices, floor: float) -> list[Indices]:
    """Each as rows of `found`. A point stands as high as the higher of its two figures, over their worst."""
    hot = np.flatnonzero(found.hot)
    if not hot.size:
        return []
    heights = (found.values[hot] / found.values[hot].max(axis=0)).max(axis=1)
    rows = hot[heights >= floor]
    separate = [rows[hill] for hill in hills(heights[heights >= floor], points.groups[chosen[rows]])]
    return sorted(separate, key=lambda hill: -_rounded(found.values[hill, RARE].max()))


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
