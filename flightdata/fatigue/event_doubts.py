"""What the events say against a fatigue verdict: their units, their peaks, and a notch that they yield."""

import numpy as np
from scipy import special

from flightdata.fatigue.comparison import Comparison
from flightdata.records import load_unit
from flightdata.vibration.event import Event, amplitude_ratio
from flightdata.vibration.psd import Psd
from ssi._types import floats
from ssi.units import Stated, require_one, require_scaled
from ssi.verdict import Doubt

_SCORES = np.linspace(-8, 8, 321)
# A notch whose stress is this far below the elastic one keeps a residual stress that matters.
_YIELDED = 0.9
_STEADY = 2.1


def event_doubts(comparison: Comparison) -> list[Doubt]:
    own = [doubt for event in comparison.events for doubt in event.doubts]
    return [*event_unit_doubts(comparison), *_peaks(comparison), *_notch(comparison), *own]


def event_unit_doubts(comparison: Comparison) -> list[Doubt]:
    """A mismatch that no `scale` could be meant to convert is refused."""
    events, rule = comparison.events, comparison.loading.counting.rule
    targets = [
        Stated("the notch table's loads", rule.load_unit),
        *(Stated("the tests", group.unit) for group in comparison.tested.programme.groups[:1]),
        Stated("the flights", comparison.flights_unit),
    ]
    target = next((one for one in targets if one.label), targets[0])
    flights = Stated("the flights", load_unit(comparison.loading.flights)), comparison.selection.scale
    loads = [*(event.scaling for event in events), flights]
    doubts = [doubt for event in events for doubt in event.scale_doubts(loads)]
    for event in events:
        doubts += require_scaled(
            Stated(event.label, event.input_unit), target, event.scale, event.unit, "unit"
        )
    require_one([Stated(event.label, event.stress_unit) for event in events], "Convert by `scale`.")
    return doubts


def _chance_of_reaching(event: Event, load: float) -> float:
    """Over the law of its level, and for a random event over that of its largest cycle too."""
    cycles = event.cycles()
    swings, about = cycles.ranges / 2, cycles.means - event.mean
    with np.errstate(divide="ignore"):
        # The factor on the level at which each cycle reaches the load, in tension or in compression.
        needed = np.minimum(
            (load - event.mean) / np.maximum(about + swings, 0),
            (load + event.mean) / np.maximum(swings - about, 0),
        )
    order = np.argsort(needed)
    levels = floats([amplitude_ratio(event.scatter_db * score) for score in _SCORES])
    reaching = np.append(0, np.cumsum(cycles.counts[order]))[needed[order].searchsorted(levels, "right")]
    chances = -np.expm1(-reaching) if event.is_random else reaching > 0
    return float(special.softmax(-(_SCORES**2) / 2) @ chances)


def _peaks(comparison: Comparison) -> list[Doubt]:
    """Miner's rule knows no static failure."""
    ultimate = comparison.loading.counting.rule.ultimate
    if ultimate is None or not comparison.events:
        return []
    chances = floats([_chance_of_reaching(event, ultimate) for event in comparison.events])
    if (chance := min(float(chances.sum()), 1.0)) <= comparison.target.pf:
        return _possible_peaks(comparison, ultimate)
    text = (
        f"The events reach the ultimate strength of {ultimate:g} with a probability of about {chance:.1g}, "
        f"most likely {comparison.events[int(chances.argmax())].label}. The part would break at that peak. "
        "Check the units, or strengthen the part."
    )
    return [Doubt("peak-above-ultimate", text, chance, blocks=True)]


def _possible_peaks(comparison: Comparison, ultimate: float) -> list[Doubt]:
    """Those that a record does not show, but leaves open."""
    for event in comparison.events:
        for other, reading in (
            (event.with_offset, "With the mean of its record as a steady load"),
            (_as_random(event), "If it is random, then in the longer time that its record stands for"),
        ):
            if other is not event and (chance := _chance_of_reaching(other, ultimate)) > comparison.target.pf:
                text = (
                    f"{reading}, {event.label} reaches the ultimate strength of {ultimate:g} "
                    f"with a probability of about {chance:.1g}. Check that load, or strengthen the part."
                )
                return [Doubt("peak-near-ultimate", text, chance)]
    return []


def _as_random(event: Event) -> Event:
    """A sample as the narrow band with the same cycles' fourth moment. Any other event is itself."""
    if not event.is_sample:
        return event
    cycles = event.cycles()
    # Weighed by their squares, the ripples between the main cycles do not count.
    squares = cycles.counts * (cycles.ranges / 2) ** 2
    variance = float(np.average((cycles.ranges / 2) ** 2, weights=squares)) / 4
    # A sine's amplitude is twice that deviation, and it has shown its peak.
    if cycles.ranges.max() / 2 < _STEADY * variance**0.5:
        return event
    line = Psd([1.0, 1.001], [variance / 0.001] * 2)
    mean = float(np.average(cycles.means, weights=squares))
    seconds = float(squares.sum()) / (2 * variance)
    return Event(event.name, line, duration=seconds, mean=mean, scatter_db=event.scatter_db)


def _notch(comparison: Comparison) -> list[Doubt]:
    transfer = comparison.loading.counting.rule.transfer
    if transfer is None or not comparison.events:
        return []
    likely = [event.cycles(rarest=0.5) for event in comparison.events]
    peaks = [float((np.abs(cycles.means) + cycles.ranges / 2).max()) for cycles in likely]
    peak = max(peaks + [float(np.abs(flight.points).max()) for flight in comparison.loading.flights])
    elastic, reached = transfer.local(floats([peak / 1000, peak]))[0] * [1000, 1]
    if reached > _YIELDED * elastic:
        return []
    text = (
        f"The notch yields at the life's largest load, {peak:.4g}. "
        "Each cycle of an event is taken from rest, so "
        "the residual stress that such a load leaves is not carried between events and flights, "
        "and it may be "
        "tensile. Give an event's history within the flights' records, or add margin."
    )
    return [Doubt("notch-memory", text)]
