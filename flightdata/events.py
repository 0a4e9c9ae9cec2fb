"""The few cycles that do the most damage, and where in the records they lie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flightdata.damage import CountedFlight
from ssi._types import Array

MOST_EVENTS = 10


@dataclass(frozen=True)
class WorstCycle:
    """`start` and `end` are times, or rows of the file if it has no `time`.

    Both are None for a cycle that closes between two flights. `share` is of all the flights' damage.
    """

    file: str
    time: str | None
    start: float | None
    end: float | None
    range: float
    mean: float
    count: float
    share: float


def worst_cycles(flights: Sequence[CountedFlight], damages: Sequence[Array]) -> list[WorstCycle]:
    """`damages` holds that of each cycle of each flight."""
    total = sum(float(damage.sum()) for damage in damages) or 1.0
    merged: dict[tuple[int, float | None, float | None, float, float], list[float]] = {}
    for i, (counted, damage) in enumerate(zip(flights, damages, strict=True)):
        cycles = counted.cycles
        # The first flight of a life and the later ones list a cycle once each.
        for row in np.argsort(-damage)[: 4 * MOST_EVENTS].tolist():
            start, end = [
                None if t is None or np.isnan(t[row]) else float(t[row]) for t in (cycles.starts, cycles.ends)
            ]
            sums = merged.setdefault((i, start, end, cycles.ranges[row], cycles.means[row]), [0.0, 0.0])
            sums[0] += float(cycles.counts[row])
            sums[1] += float(damage[row]) / total
    worst = sorted(merged.items(), key=lambda item: -item[1][1])[:MOST_EVENTS]
    return [
        WorstCycle(
            flights[i].flight.path.as_posix(),
            flights[i].flight.time_name,
            start,
            end,
            float(size),
            float(mean),
            *sums,
        )
        for (i, start, end, size, mean), sums in worst
        if sums[1] > 0
    ]
