"""Recorded flights as the one pass that a life analysis repeats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flightdata.counting.cycles import Cycles
from flightdata.damage import CountedFlight, Counting, count_flight
from flightdata.events import WorstCycle, worst_cycles
from flightdata.flight import Flight
from flightdata.records import CHECK_FILTER, UNFILTERED, unfiltered_flights
from flightdata.review import USUAL_SLOPE
from flightdata.succession import count_in_succession

_ENDLESS = 1e9


@dataclass(frozen=True, eq=False)
class OtherCount:
    """The pass under another assumption. `reading` completes "With ..."."""

    code: str
    reading: str
    advice: str
    cycles: Cycles


def average_flight(
    flights: Sequence[Flight], residue: str | None, gate: float, seed: int
) -> tuple[Cycles, list[OtherCount]]:
    """Every flight's cycles, as their share of one flight. Passes follow one another, so residues close."""
    counting = Counting(residue or "repeat", gate)
    counted = [count_flight(flight, counting) for flight in flights]
    others = []

    def recount(changed: Counting) -> Cycles:
        return _averaged([count_flight(flight, changed) for flight in flights])

    if gate:
        advice = f"The cycles below the gate of {gate:g} do damage too. Lower `gate`."
        others.append(OtherCount("gate", "no gate", advice, recount(replace(counting, gate=0.0))))
    if unfiltered := unfiltered_flights(flights):
        whole = _averaged([count_flight(flight, counting) for flight in unfiltered])
        others.append(OtherCount("filter", UNFILTERED, CHECK_FILTER, whole))
    if counting.residue != "repeat":
        closed = recount(replace(counting, residue="repeat"))
        others.append(
            OtherCount("residue", "the residues closed by the next pass", "Leave `residue` out.", closed)
        )
    if len(flights) > 1:
        mixed = count_in_succession(flights, Counting(None, gate, repeats=_ENDLESS), seed)
        reading = "the cycles that close between one flight and a different one"
        advice = "The flights differ in their extremes. Join them, in the order flown, into one record."
        others.append(OtherCount("between-flights", reading, advice, _averaged(mixed)))
        unit = max(record.largest for record in counted) or 1.0
        worst = max(counted, key=lambda record: record.cycle_damage(USUAL_SLOPE, unit).sum())
        reading = f"every pass as severe as {worst.flight.path}"
        advice = (
            "A life study takes the average flight as exact. "
            "A fatigue study allows for their scatter and their number."
        )
        others.append(OtherCount("severe-flights", reading, advice, worst.cycles))
    return _averaged(counted), others


def worst_of_pass(flights: Sequence[Flight], residue: str | None, gate: float) -> list[WorstCycle]:
    """At a usual slope, since a life model may have none."""
    counted = [count_flight(flight, Counting(residue or "repeat", gate)) for flight in flights]
    unit = max(record.largest for record in counted) or 1.0
    return worst_cycles(counted, [record.cycle_damage(USUAL_SLOPE, unit) for record in counted])


def _averaged(counted: Sequence[CountedFlight]) -> Cycles:
    cycles = Cycles.joined(record.cycles for record in counted)
    return replace(cycles, counts=cycles.counts / len(counted))
