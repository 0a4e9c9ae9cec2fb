"""What the verdict on a model rests on, and what speaks against it, over all of its hot spots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from flightdata.fatigue.contradictions import doubts_of_peaks
from flightdata.fatigue.findings import input_doubts
from flightdata.mesh.hot_spot import HotSpot
from flightdata.mesh.part import Part
from flightdata.mesh.planes import Found
from flightdata.mesh.severity import MEAN, RARE
from flightdata.mesh.spot import Spot
from flightdata.mesh.spots import Spots, find_spots, spot_at
from flightdata.mesh.state import main_biaxialities
from flightdata.mesh.survey import Survey
from flightdata.mesh.weighing import CRITICAL_PLANE, MISES, PRINCIPAL
from flightdata.records import CHECK_FILTER, UNFILTERED
from ssi._types import Array, Indices, floats
from ssi.errors import located
from ssi.interference.assessment import worst_pf
from ssi.strength.mean_stress import MeanStress
from ssi.verdict import Alternative, Doubt

# So many hot spots are supposed just below the floor.
_UNSEEN = 100
_SHEAR_MATTERS, _MOSTLY_SHEAR = 1.02, 0.1
# A signed measure's range over the critical plane's lies between these, unless its sign jumps.
_PLAUSIBLE = {PRINCIPAL: (0.95, 1.1), MISES: (0.82, 1.82)}


def spot_doubts(spots: Spots, listed: int) -> list[Doubt]:
    """Each kind once, from the worst hot spot that has it. Alternatives are summed over the part instead."""
    by_spot = []
    for rank, spot in enumerate(spots.judged):
        doubts = input_doubts(spot.result._comparison)
        if rank < listed:
            computed = {other.code for other in spot.result.verdict.alternatives}
            doubts = [doubt for doubt in spot.result.doubts if doubt.code not in computed]
        by_spot.append(doubts)
    found: dict[tuple[str, bool], Doubt] = {}
    for spot, doubts in zip(spots.judged, by_spot, strict=True):
        for doubt in doubts:
            is_common = all(doubt in others for others in by_spot)
            placed = doubt if is_common else replace(doubt, text=f"At {spot.name}: {doubt.text}")
            # Peaks are sought over the whole model.
            if not doubt.code.startswith("peak-"):
                found.setdefault((doubt.text if is_common else doubt.code, doubt.blocks), placed)
    return list(found.values())


def summed_alternatives(spots: Spots, listed: int) -> list[Alternative]:
    """An unlisted hot spot takes the alternative of the last listed one, unless its own pf is higher."""
    own = [
        {other.code: other for other in spot.result.verdict.alternatives} for spot in spots.judged[:listed]
    ]
    found = []
    for code in dict.fromkeys(code for others in own for code in others):
        pfs = [
            others[code].pf if code in others else spot.result.pf_upper
            for spot, others in zip(spots.judged, own, strict=False)
        ]
        pfs += [max(pfs[-1], spot.result.pf_upper) for spot in spots.judged[listed:]]
        worst = max((others[code] for others in own if code in others), key=lambda other: other.pf)
        found.append(replace(worst, pf=spots.total(pfs)))
    return found


def with_hidden_means(
    alternatives: list[Alternative], part: Part, survey: Survey, spots: Spots
) -> list[Alternative]:
    """Without a correction, the point that SWT finds worst may be no hot spot at all."""
    codes = [other.code for other in alternatives]
    if part.counting.rule.correction:
        return alternatives
    corrected = replace(survey, weighing=replace(survey.weighing, correction=MeanStress("swt")))
    found = corrected.run(CRITICAL_PLANE, 1.0, step="Trying a mean-stress correction")
    if not found.hot.any():
        return alternatives
    row = int(np.where(found.hot, found.values[:, RARE], 0).argmax())
    spot = spot_at(part, corrected, found, row, RARE, CRITICAL_PLANE)
    others = {other.code: other for other in spot.result.verdict.alternatives}
    if (there := others.get("mean-stress")) is None:
        return alternatives
    if "mean-stress" not in codes:
        return [*alternatives, replace(there, pf=min(there.pf + spots.pf_upper, 1.0))]
    # It may lie on one of the hot spots, and is then counted twice unless the larger is taken.
    there = replace(there, reading=f"{there.reading}, at {spot.name}")
    return [there if other.code == there.code and there.pf > other.pf else other for other in alternatives]


def filter_alternative(part: Part, survey: Survey) -> Iterator[Alternative]:
    """What a filter took out may load other points altogether, so the model is searched again."""
    if (loads := part.loads.unfiltered) is None:
        return
    part, measure = replace(part, loads=loads), part.search.measure
    survey = replace(survey, weighing=part.weighing, severity=part.severity, covariance=loads.covariance)
    found = survey.run(measure, part.search.floor, step="Trying the records unfiltered")
    spots = find_spots(part, survey, found, measure, survey.progress)
    yield Alternative("filter", UNFILTERED, spots.pf_upper, CHECK_FILTER)


def _pf_scaled(spot: Spot, factor: float) -> float:
    with located(f"at {spot.name}, with {factor:.3g} times its ranges"):
        changed = spot.comparison(factor)
        return worst_pf(changed.evidences(changed.laws), changed.target)


def _to_mises(biaxiality: ArrayLike) -> Array:
    ratio = floats(biaxiality)
    return floats(np.sqrt(1 - ratio + ratio**2))


def _in_shear(spot: Spot, hill: Indices, survey: Survey, found: Found) -> Iterator[tuple[Spot, float]]:
    """With their factors. A hill's top may be in tension and its flank in shear, as around a bent shaft."""
    factors = _to_mises(main_biaxialities(survey.tensors[hill], survey.covariance))
    rows = [_top_in_shear(found.values[hill, figure], factors, hill) for figure in (MEAN, RARE)]
    flanks = {row: figure for figure, row in enumerate(rows) if row is not None}
    others = [spot_at(spot.part, survey, found, row, figure, spot.measure) for row, figure in flanks.items()]
    for one in (spot, *(other for other in others if other.point != spot.point)):
        if (factor := float(_to_mises(one.state.biaxiality))) > _SHEAR_MATTERS:
            yield one, factor


def _top_in_shear(values: Array, factors: Array, rows: Indices) -> int | None:
    raised = values * factors
    return int(rows[raised.argmax()]) if raised.max() > _SHEAR_MATTERS * values.max() else None


def shear_alternative(part: Part, survey: Survey, found: Found, spots: Spots) -> Iterator[Alternative]:
    """Ductile metals follow von Mises in shear, which the normal stress on a plane understates."""
    if part.search.measure == MISES:
        return
    raised = [list(_in_shear(spot, spots.hills[spot], survey, found)) for spot in spots.judged]
    if any(raised):
        pfs = [
            max([spot.result.pf_upper, *(_pf_scaled(one, factor) for one, factor in own)])
            for spot, own in zip(spots.judged, raised, strict=True)
        ]
        advice = (
            "A ductile metal is weaker in shear than the normal stress says. "
            "Test in that state of stress, or add strength."
        )
        yield Alternative("shear", "the hot spots in shear raised to von Mises", spots.total(pfs), advice)


def floor_alternative(part: Part, spots: Spots, cold: int) -> Iterator[Alternative]:
    if count := min(cold, _UNSEEN) if part.search.floor else 0:
        pf = spots.pf_upper + count * _pf_scaled(spots.judged[0], part.search.floor)
        reading = f"{count} more hot spot{'s' * (count > 1)} just below the floor of the search"
        yield Alternative("below-floor", reading, min(pf, 1.0), "Lower `floor`, so that they are found.")


def signed_findings(
    part: Part, survey: Survey, spots: Spots, hot_spots: Sequence[HotSpot]
) -> tuple[list[Alternative], list[Doubt]]:
    """A signed measure may hide a hot spot altogether, so the critical plane searches the model again."""
    measure, floor = part.search.measure, part.search.floor
    if measure == CRITICAL_PLANE:
        return [], []
    found = survey.run(CRITICAL_PLANE, floor, step="Trying the critical plane")
    planes = find_spots(part, survey, found, CRITICAL_PLANE, survey.progress)
    advice = f'Use measure = "{CRITICAL_PLANE}".'
    pairs = [
        (hot._spot, Spot(part, hot._spot.point, CRITICAL_PLANE, np.array(hot.plane))) for hot in hot_spots
    ]
    pairs += [(Spot(part, spot.point, measure), spot) for spot in planes.judged[: part.search.hot_spots]]
    low, high = _PLAUSIBLE[measure]
    misled = {}
    for signed, plane in pairs:
        ratio = _mean_range(signed) / max(_mean_range(plane), 1e-100)
        in_shear = signed.state.in_shear > _MOSTLY_SHEAR
        if in_shear or not low <= ratio <= high:
            misled[signed.name] = f"{signed.name} ({ratio:.3g} times the critical plane's range)"
    doubts = []
    if misled:
        text = (
            f"The sign of the stress jumps or sticks at {', '.join(list(misled.values())[:4])}, as it does "
            f"near pure shear, so cycles are lost or made up. {advice}"
        )
        hides_failure = spots.pf_upper <= part.target.pf < planes.pf_upper
        doubts.append(Doubt("signed-measure", text, planes.pf_upper, blocks=hides_failure))
    return [Alternative("critical-plane", "the critical plane", planes.pf_upper, advice)], doubts


def _mean_range(spot: Spot) -> float:
    return float(spot.part.weighing.ranges(spot.weights[None], spot.measure).mean())


def peak_doubts(part: Part, survey: Survey) -> list[Doubt]:
    """The highest stress may lie where nothing cycles, as under a preload."""
    ultimate, transfer = part.counting.rule.ultimate, part.transfer
    if ultimate is None:
        return []
    cv = abs(transfer.std / transfer.mean)
    rows, peaks = survey.peaks(ultimate / (1 + part.severity.reach * cv))
    if not rows.size:
        return []
    spreads = np.hypot(peaks.std(axis=1, ddof=1), cv * peaks.mean(axis=1))
    margins = (ultimate - peaks.mean(axis=1)) / np.maximum(spreads, 1e-9 * ultimate)
    worst = int(peaks.max(axis=1).argmax() if peaks.max() >= ultimate else margins.argmin())
    name = part.model._points.name(int(np.flatnonzero(part.model._chosen)[rows[worst]]))
    doubts = doubts_of_peaks(
        peaks[worst],
        [flight.path for flight in part.loads.flights],
        ultimate,
        cv=cv,
        drawn=part.mission.independent_flights,
        pf=part.target.pf,
    )
    return [replace(doubt, text=f"At {name}: {doubt.text}") for doubt in doubts]
