"""The verdict on a whole model, and the step that judges it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from flightdata.fatigue.findings import bound_warnings, input_doubts, input_warnings
from flightdata.mesh import readings, sizing
from flightdata.mesh.damage_map import DamageMap
from flightdata.mesh.hot_spot import HotSpot, describe, mesh_doubts
from flightdata.mesh.part import Part
from flightdata.mesh.planes import Found
from flightdata.mesh.sharpness import Surroundings
from flightdata.mesh.spots import Spots, find_spots
from flightdata.mesh.survey import Survey
from flightdata.records import UNFILTERED
from ssi._results import Result
from ssi._types import Progress, no_progress
from ssi.errors import InputError
from ssi.interference.assessment import Remedies
from ssi.solvers.executor import Executor
from ssi.verdict import Alternative, Doubt, Verdict, judge


@dataclass(frozen=True, eq=False, repr=False)
class MeshVerdict(Result):
    """`pf_upper` decides. It is the sum of the bounds of all the hot spots, and `pf` that of their estimates.

    `hot_spots` are the worst of them, worst first. The `unlisted` others add `unlisted_pf_upper`.
    `to_frame` gives a row for each listed one, and `map` holds the damage at every point.
    """

    pf: float
    pf_upper: float
    hot_spots: tuple[HotSpot, ...]
    unlisted: int
    unlisted_pf_upper: float
    map: DamageMap
    verdict: Verdict
    warnings: tuple[str, ...]
    _part: Part
    _spots: Spots

    @property
    def met(self) -> bool:
        return bool(self.verdict.met)

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        return self.verdict.doubts

    @property
    def beta(self) -> float:
        return -float(ndtri(self.pf))

    @cached_property
    def strength_factor(self) -> float:
        """The factor on every strength with which the part's bound just meets the target."""
        return sizing.strength_factor(self._spots, self._part.target)

    @cached_property
    def _remedies(self) -> Remedies:
        return sizing.remedies(self._spots, self._part.target)

    def _figures(self) -> dict[str, object]:
        return {"met": self.met, "pf_upper": self.pf_upper, "pf": self.pf, "worst": self.hot_spots[0].name}

    def _columns(self) -> list[dict[str, object]]:
        return [row for spot in self.hot_spots for row in spot._columns()]


def judge_mesh(
    part: Part, executor: Executor, *, strict: bool = False, progress: Progress = no_progress
) -> MeshVerdict:
    model, search = part.model, part.search
    survey = Survey(
        model._tensors[model._chosen], part.weighing, part.severity, part.loads.covariance, executor, progress
    )
    found = survey.run(search.measure, search.floor, prune=search.prune)
    spots = find_spots(part, survey, found, search.measure, progress)
    around = Surroundings(model._points, model._tensors, part.loads.covariance)
    listed = spots.judged[: search.hot_spots]
    hot_spots = [describe(spot, survey.search, around, strict=strict) for spot in listed]
    for done, spot in enumerate(hot_spots, 1):
        _ = spot.verdict
        progress("Trying other assumptions", done, len(hot_spots))
    heights = (found.values / found.values[found.hot].max(axis=0)).max(axis=1)
    cold = int(np.count_nonzero(~found.hot | (heights < search.floor)))
    alternatives, doubts = _findings(part, survey, found, spots, hot_spots, cold)
    verdict = judge(spots.pf_upper, part.target.pf, doubts, alternatives, strict=strict)
    pfs = [0.0 if spot in listed else spot.result.pf_upper for spot in spots.judged]
    texts = [*(doubt.text for doubt in verdict.doubts), *part.warnings, *_notes(part, spots)]
    return MeshVerdict(
        pf=spots.pf,
        pf_upper=spots.pf_upper,
        hot_spots=tuple(hot_spots),
        unlisted=len(spots.judged) - len(listed) + spots.beyond,
        unlisted_pf_upper=min(sum(pfs) + spots.beyond * spots.last.result.pf_upper, 1.0),
        map=DamageMap.of(part, found, [spot.point for spot in listed]),
        verdict=verdict,
        warnings=tuple(dict.fromkeys(texts)),
        _part=part,
        _spots=spots,
    )


def _findings(
    part: Part, survey: Survey, found: Found, spots: Spots, hot_spots: list[HotSpot], cold: int
) -> tuple[list[Alternative], list[Doubt]]:
    listed = len(hot_spots)
    doubts = [*part.doubts, *readings.peak_doubts(part, survey), *readings.spot_doubts(spots, listed)]
    doubts += mesh_doubts(hot_spots)
    alternatives = readings.summed_alternatives(spots, listed)

    def attempt(
        code: str, what: str, compute: Callable[[], Iterable[Alternative]]
    ) -> list[Alternative] | None:
        try:
            return list(compute())
        except InputError as error:
            doubts.append(Doubt(code, f"The verdict cannot be checked with {what}: {error.problems[0]}"))
            return None

    def signed() -> list[Alternative]:
        others, more = readings.signed_findings(part, survey, spots, hot_spots)
        doubts.extend(more)
        return others

    means = attempt(
        "mean-stress", "SWT", lambda: readings.with_hidden_means(alternatives, part, survey, spots)
    )
    return [
        *(alternatives if means is None else means),
        *(attempt("filter", UNFILTERED, lambda: readings.filter_alternative(part, survey)) or ()),
        *(
            attempt(
                "shear", "von Mises in shear", lambda: readings.shear_alternative(part, survey, found, spots)
            )
            or ()
        ),
        *(
            attempt("below-floor", "colder hot spots", lambda: readings.floor_alternative(part, spots, cold))
            or ()
        ),
        *(attempt("critical-plane", "the critical plane", signed) or ()),
    ], doubts


def _notes(part: Part, spots: Spots) -> list[str]:
    """What the worst hot spot's own study would note, and where another was judged on other terms."""
    worst = spots.judged[0]
    comparison = worst.result._comparison
    said = {*part.warnings, *comparison.notes, *(doubt.text for doubt in input_doubts(comparison))}
    own = [text for text in (*input_warnings(comparison), *bound_warnings(comparison)) if text not in said]
    terms = [text for spot in spots.judged for text in spot.result._comparison.notes]
    return [*(f"At {worst.name}: {text}" for text in own), *terms]
