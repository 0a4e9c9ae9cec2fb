"""Evidence in hand against a fatigue verdict: units that differ, and peaks that would break the part."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import special

from flightdata.fatigue.comparison import Comparison
from flightdata.records import formula_doubts, load_unit
from ssi._types import Array
from ssi.units import Stated, conversion, mismatch, require_scaled
from ssi.verdict import Doubt


def unit_doubts(comparison: Comparison) -> list[Doubt]:
    """A mismatch that nothing in the study could be meant to convert is refused."""
    if not comparison.has_flights:
        return []
    rule, scale, product = comparison.loading.counting.rule, comparison.selection.scale, comparison.unit
    flights = Stated("the flights", load_unit(comparison.loading.flights))
    others = [Stated("the tests", group.unit) for group in comparison.tested.programme.groups[:1]]
    # With a notch table, the load is compared with its loads.
    target = Stated("the notch table's loads", rule.load_unit) if rule.load_unit or not others else others[0]
    doubts = formula_doubts(comparison.loading.flights, product, target) if target.label else []
    for other in [*others, Stated("the notch table's loads", rule.load_unit)]:
        if rule.transfer is None or product is not None or abs(scale) != 1:
            doubts += require_scaled(flights, other, scale, product, "unit")
        elif (factor := conversion(flights, other)) != 1:
            text = (
                f"Flights and tests go through the same notch, and {mismatch(flights, other, factor)} "
                "Convert by `scale`, or say with `unit` that they are the same."
            )
            doubts.append(Doubt("units", text, blocks=factor is not None and factor > 1))
    return doubts


def peak_doubts(comparison: Comparison) -> list[Doubt]:
    """Miner's rule knows no static failure, so it would pass a part that breaks on its first flight."""
    ultimate, flights = comparison.loading.counting.rule.ultimate, comparison.loading.flights
    if ultimate is None or not flights:
        return []
    peaks = np.array([np.abs(flight.points).max() for flight in flights])
    transfer = comparison.transfer
    return doubts_of_peaks(
        peaks,
        [flight.path for flight in flights],
        ultimate,
        cv=transfer.std / transfer.mean if transfer else 0,
        drawn=comparison.loading.mission.independent_flights,
        pf=comparison.target.pf,
    )


def doubts_of_peaks(
    peaks: Array, files: Sequence[Path], ultimate: float, *, cv: float, drawn: int, pf: float
) -> list[Doubt]:
    """`cv` is that of the load transfer, and a life is `drawn` flights."""
    if (over := np.count_nonzero(peaks >= ultimate)) > 0:
        text = (
            f"The load reaches the ultimate strength of {ultimate:g} in {over} of the {peaks.size} flights, "
            f"and {peaks.max():.4g} in {files[int(peaks.argmax())]}. "
            "The part would break at that peak. "
            "Check the units and the record, or strengthen the part."
        )
        return [Doubt("peak-above-ultimate", text, over / peaks.size, blocks=True)]
    spread = np.hypot(peaks.std(ddof=1), peaks.mean() * cv)
    chance = float(special.ndtr((peaks.mean() - ultimate) / spread)) if spread else 0.0
    chance = min(chance * drawn, 1.0)
    if chance <= pf:
        return []
    text = (
        f"The flights' peaks, up to {peaks.max():.4g}, scatter so that a life reaches the ultimate strength "
        f"of {ultimate:g} with a probability of about {chance:.1g}. Check the static strength too."
    )
    return [Doubt("peak-near-ultimate", text, chance)]
