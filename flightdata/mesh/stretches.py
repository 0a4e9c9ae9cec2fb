"""How the flights of a mission are counted over a model, where no cycle can be kept to be weighed later."""

from dataclasses import replace

import numpy as np

from flightdata.damage import Counting, count_flight
from flightdata.fatigue.loading import Mission
from flightdata.mesh.loads import Loads
from flightdata.mesh.weighing import Stretches
from flightdata.virtual import VirtualFlights
from ssi._types import Array, floats


def stretches_of(loads: Loads, mission: Mission, residue: str | None) -> Stretches:
    """The recorded flights; and with a mission mix, each of them again on the mission's shares of time.

    A residue is never dropped here, or the hot spot of a few large cycles would not be found.
    """
    between = mission.independent_flights > 1
    first_share = {"half": 1.0, "repeat": 0.0}.get(
        residue or "", Counting(repeats=mission.repeats).first_share
    )
    recorded = Stretches.whole(loads.edges, 0.0 if between else first_share, between=between)
    if not mission.levels:
        return recorded
    flights, gains = len(loads.flights), _gains(loads, mission)
    spans, counts = [recorded.spans, recorded.spans + np.array([0, 0, flights])], [recorded.counts] * 2
    for i, flight in enumerate(loads.flights):
        starts = np.flatnonzero(np.diff(flight.stays, prepend=-2))
        ends, more = np.append(starts[1:], flight.stays.size), gains[flight.situations[starts]] - 1
        kept = (ends - starts > 1) & (np.abs(more) > 1e-9)
        stays = np.column_stack(
            [starts + loads.edges[i], ends + loads.edges[i], np.full(ends.size, flights + i)]
        )
        spans.append(stays[kept])
        # What a stay leaves open may close within it or not. Either way is taken where it adds damage.
        counts.append(np.column_stack([more, np.maximum(more, 0) / 2, 0 * more])[kept])
    return replace(recorded, spans=np.vstack(spans), counts=np.vstack(counts))


def _gains(loads: Loads, mission: Mission) -> Array:
    """The mission's time in each situation over the recorded time."""
    # The times are the same whatever the load.
    counted = [count_flight(one, Counting()) for one in loads.as_flights(loads.values[0], "", None)]
    virtual = VirtualFlights(counted, mission.levels, count=mission.virtual_flights, seed=mission.seed)
    recorded = np.mean([flight.times for flight in loads.flights], axis=0)
    return floats(
        np.divide(virtual.times.mean(axis=0), recorded, out=np.ones(recorded.size), where=recorded > 0)
    )
