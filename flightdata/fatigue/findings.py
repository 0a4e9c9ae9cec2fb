"""What the inputs and the bound say against the verdict: doubts, and warnings that are only notes."""

import numpy as np

from flightdata.fatigue.comparison import Comparison
from flightdata.fatigue.contradictions import peak_doubts, unit_doubts
from flightdata.fatigue.event_doubts import event_doubts
from flightdata.records import record_doubts, record_notes
from ssi.distributions import fit_distribution
from ssi.interference.estimate import LAWS
from ssi.verdict import Doubt

# Beyond this share of the damage, a result rests on the S-N line's extension rather than on tests.
EXTRAPOLATION_MATTERS = 0.1


def input_doubts(comparison: Comparison) -> list[Doubt]:
    doubts = []
    # Below the tests a real curve only flattens, so the line's extension errs on the safe side there.
    if (outside := comparison.damage_outside) and outside[1] > EXTRAPOLATION_MATTERS:
        doubts.append(Doubt("above-tested-levels", _extrapolation(comparison)))
    doubts += [*unit_doubts(comparison), *peak_doubts(comparison), *comparison.tested.doubts]
    if flights := comparison.loading.flights:
        doubts += record_doubts(flights, comparison.fleet.local_slope, comparison.reference_cycles)
    return [*doubts, *event_doubts(comparison)]


def rarely_seen(comparison: Comparison) -> tuple[float, int] | None:
    """If situations that few flights saw do most of the mission's damage: their share, and those flights."""
    virtual = comparison.loading.virtual
    if virtual is None or (shares := comparison.fleet.virtual_damage_shares()) is None:
        return None
    flights, seen_by = len(virtual.flights), virtual.seen.sum(axis=0)
    rare = (seen_by < flights) & (seen_by <= max(flights / 3, 2))
    if (share := float(shares[:-1][rare].sum())) <= 0.5:
        return None
    return share, round(float(np.average(seen_by[rare], weights=shares[:-1][rare])))


def input_warnings(comparison: Comparison) -> list[str]:
    """All that can be said before any bound is computed, with the texts of the doubts first."""
    found = [doubt.text for doubt in input_doubts(comparison)]
    if (outside := comparison.damage_outside) and sum(outside) > EXTRAPOLATION_MATTERS:
        found.append(_extrapolation(comparison))
    if comparison.loading.virtual and (spanning := comparison.fleet.damage_shares[-1]) > 0.5:
        found.append(
            f"Cycles that span situations do {spanning:.0%} of the damage, "
            "so the mission mix has little effect."
        )
    if rare := rarely_seen(comparison):
        found.append(
            f"{rare[0]:.0%} of the mission's damage comes from situations that few flights saw: "
            f"about {rare[1]} of the {len(comparison.loading.counted)}. The others borrow their rates."
        )
    if comparison.strength._shape.cutoff and comparison.loading.mission.independent_flights > 1:
        found.append(
            "With independent flights the cut-off earns no credit, since the rare severe flights pass it. "
            "Cycles below it are counted as if the curve went on."
        )
    if comparison.loading.counting.residue == "drop":
        found.append("The residue is dropped, and with it each flight's largest range.")
    if (dropped := comparison.dropped) is not None:
        found.append(
            f"Counting each situation alone drops {max(dropped, 0):.0%} of the damage "
            "from the virtual flights. The recorded flights are still counted whole."
        )
    if flights := comparison.loading.flights:
        found += record_notes(flights, comparison.fleet.local_slope, comparison.reference_cycles)
    found += [text for event in comparison.events for text in event.warnings]
    return list(dict.fromkeys([*found, *comparison.tested.warnings, *comparison.notes]))


def bound_warnings(comparison: Comparison) -> list[str]:
    deciding, found = comparison.assessment.deciding, []
    law = deciding.evidence.law
    recorded = comparison.fleet.populations[0].ranges if comparison.has_flights else np.empty(0)
    fits = {
        "tests": comparison.tested.goodness_p(law if law in LAWS else "normal"),
        "recorded flights": fit_distribution(recorded, law).p_value if recorded.size >= 8 else None,
    }
    for what, p in fits.items():
        if p is not None and p < 0.05:
            found.append(f"The {what} reject a {law} law (Anderson-Darling p = {p:.2g}).")
    if deciding.pf_upper == 1 and comparison.strength.slope_error and deciding.pf < 0.5:
        found.append(
            "The tests hardly settle a slope, so no bound can be given. Test over a wider span of levels."
        )
    return found


def _extrapolation(comparison: Comparison) -> str:
    span, outside = comparison.tested.span, comparison.damage_outside
    assert span and outside
    life = comparison.whole_life
    ranges = [flight.largest for flight in comparison.loading.counted]
    largest = max([*ranges, life.of_events.largest] if life else ranges)
    whose = "life's" if life else "flights'"
    unit = f" {comparison.level_unit}" if comparison.level_unit else ""
    return (
        f"{sum(outside):.0%} of the {whose} damage lies outside the tested levels, "
        f"{span[0]:.4g} to {span[1]:.4g}{unit}: {outside[0]:.0%} below and {outside[1]:.0%} above. "
        f"The largest range is {largest / span[1]:.3g} times the highest tested. "
        f"The verdict extrapolates the S-N curve: test at the {whose} levels."
    )
