"""The recorded flights that count as evidence: each once, and all in one unit."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

from flightdata.flight import Flight
from flightdata.readers.load import other_channels
from flightdata.readers.suspects import CLIPPING, NO_DATA, SPIKES
from flightdata.review import COARSE, USUAL_SLOPE, Remark
from ssi.errors import InputError
from ssi.units import Stated, conversion, require_one
from ssi.verdict import Doubt

# A record that has lost more than this share of its samples may have lost its largest cycle.
LOST_MATTERS = 0.05
_SHORT = 0.5
# Suspect samples on which less of a flight's damage hangs are a note rather than a doubt.
SHARE_MATTERS = 0.01
_NAMED = 3
UNFILTERED = "the records neither filtered nor freed of drift"
CHECK_FILTER = (
    "The verdict hangs on what `low_pass` or `drift` takes out. "
    "Keep them only if the part did not see that load."
)


def distinct_flights(flights: Sequence[Flight], *, timed: bool = False) -> tuple[list[Flight], list[str]]:
    """The flights and the warnings about them. `timed` says that their damage rates will be mixed."""
    # A copy would pass for new evidence, and narrow the confidence bound.
    distinct: dict[bytes, Flight] = {}
    warnings: list[str] = []
    for flight in flights:
        original = distinct.setdefault(flight.fingerprint, flight)
        if original is flight:
            warnings += flight.warnings
        else:
            warnings.append(f"{flight.path} holds the same load as {original.path}, and is left out.")
    kept = list(distinct.values())
    _require_one_unit(flights, "load", [flight.unit for flight in flights])
    for stated in zip(*(flight.formula_units or () for flight in flights), strict=False):
        _require_one_unit(flights, f"channel {stated[0].what}", [one.unit for one in stated])
    warnings += other_channels([(flight.path, flight.channel) for flight in flights if flight.path.suffix])
    if timed:
        _require_one_unit(kept, "time", [flight.time_unit for flight in kept])
        untimed = [flight.path for flight in kept if flight.duration is None]
        if 0 < len(untimed) < len(kept):
            raise InputError(
                f"{untimed[0]}: this record has no time column and others do, so their rates cannot be mixed."
            )
        if untimed:
            warnings.append("The records have no time column, so they are taken to share one sample rate.")
    return kept, [*warnings, *_short_records(kept)]


def load_unit(flights: Sequence[Flight]) -> str | None:
    return next((flight.unit for flight in flights if Stated("", flight.unit).label), None)


def unfiltered_flights(flights: Sequence[Flight]) -> list[Flight]:
    """With what a filter took out of them, which may have been load. There are none if none was filtered."""
    own = [flight.unfiltered for flight in flights]
    if not any(own):
        return []
    return [replace(one or flight, path=flight.path) for one, flight in zip(own, flights, strict=True)]


def _short_records(flights: Sequence[Flight]) -> list[str]:
    timed = all(flight.duration for flight in flights)
    lengths = [(flight.duration if timed else flight.samples) or 0 for flight in flights]
    usual = statistics.median(lengths or [0])
    return [
        f"{flight.path} is only {length / usual:.0%} as long as the median record. "
        "If it was cut off, it is no whole flight: leave it out."
        for flight, length in zip(flights, lengths, strict=True)
        if length < _SHORT * usual
    ]


def _remarks(flights: Sequence[Flight], slope: float, cycles: float) -> list[Remark]:
    return [
        remark
        for flight in flights
        for remark in flight.review.remarks(flight.review.by_slope(slope, cycles))
    ]


def record_notes(flights: Sequence[Flight], slope: float = USUAL_SLOPE, cycles: float = 1.0) -> list[str]:
    """What was cleaned, and what is suspect, in each flight. Damage is weighed at `slope` and `cycles`."""
    remarks = _remarks(flights, slope, cycles)
    notes = [remark.text for remark in remarks if remark.code != COARSE]
    if coarse := [remark for remark in remarks if remark.code == COARSE]:
        others = f" {len(coarse)} of the {len(flights)} flights are so." if coarse[1:] else ""
        notes.append(max(coarse, key=lambda remark: remark.share).text + others)
    return notes


def formula_doubts(flights: Sequence[Flight], product: str | None, target: Stated) -> list[Doubt]:
    """A formula hides its channels' units from `target`, unless the user says what it gives."""
    stated = [one for one in flights[0].formula_units or () if one.label]
    if product is not None or not any(target.label is None or conversion(one, target) != 1 for one in stated):
        return []
    against = f", against {target}" if target.label else ""
    text = f"The load is a formula over {', '.join(map(str, stated[:4]))}{against}."
    return [Doubt("units", f"{text} Say with `unit` what it gives.")]


def record_doubts(flights: Sequence[Flight], slope: float = USUAL_SLOPE, cycles: float = 1.0) -> list[Doubt]:
    doubts = []
    remarks = [remark for remark in _remarks(flights, slope, cycles) if remark.share > SHARE_MATTERS]
    for code in (NO_DATA, SPIKES, CLIPPING):
        if found := sorted((one for one in remarks if one.code == code), key=lambda one: -one.share):
            more = f" The warnings name {len(found) - 1} more." if found[1:] else ""
            doubts.append(Doubt(f"record-{code}", found[0].text + more))
    if mixed := [str(flight.path) for flight in flights if flight.is_mixed]:
        text = (
            f"Times repeat, or labels take turns, in {', '.join(mixed[:_NAMED])}"
            f"{' and others' if mixed[_NAMED:] else ''}, "
            "so several sensors may be counted as one. If so, choose one with `where`."
        )
        doubts.append(Doubt("record-interleaved", text))
    if cut := [str(flight.path) for flight in flights if flight.lacks_peaks]:
        text = (
            f"The gaps of {', '.join(cut[:_NAMED])}{' and others' if cut[_NAMED:] else ''} "
            "lie at the load's peaks. If the sensor was beyond its range there, "
            "the true peaks were higher and the damage is too low."
        )
        doubts.append(Doubt("record-peaks-missing", text))
    if gappy := [f"{flight.path} ({flight.lost:.0%})" for flight in flights if flight.lost > LOST_MATTERS]:
        doubts.append(
            Doubt(
                "record-gaps",
                f"Samples are missing from {', '.join(gappy[:5])}{' and others' if gappy[5:] else ''}, "
                "and the cycles in the gaps are not counted. Check that the part was at rest there.",
            )
        )
    return doubts


def _require_one_unit(flights: Sequence[Flight], what: str, units: Sequence[str | None]) -> None:
    stated = [
        Stated(f"the {what} of {flight.path}", unit) for flight, unit in zip(flights, units, strict=True)
    ]
    require_one(stated, "Records in different units cannot be mixed: convert them to one.")
