"""Cycles that remember something of both their ends, such as the time, counted piece by piece."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from flightdata.counting.cycles import Cycles
from flightdata.counting.pairing import COMPILED_FROM, closed_pairs, without_gaps
from flightdata.counting.residue import RESIDUE_RULES, residue_pairs, reversal_positions
from ssi._types import Array, Indices
from ssi.errors import require_choice


def count_tagged(pieces: Iterable[tuple[Array, Array]], residue: str = "half") -> Iterator[Cycles]:
    """A piece is samples and their tags. A cycle `starts` at its lesser tag, and `ends` at the other."""
    require_choice("the residue rule", residue, RESIDUE_RULES)
    points, tags, seen = np.empty(0), np.empty(0), 0

    def between(first: Indices, second: Indices, counts: Array) -> Cycles:
        cycles = Cycles.between(points[first], points[second], counts)
        return replace(
            cycles, starts=np.minimum(tags[first], tags[second]), ends=np.maximum(tags[first], tags[second])
        )

    for samples, more in pieces:
        # The last sample stands in for a reversal: what it closes stays closed if the signal goes on.
        points, tags = np.append(points, without_gaps(samples)), np.append(tags, more[~np.isnan(samples)])
        turns, seen = reversal_positions(points), seen + samples.size
        points, tags = points[turns], tags[turns]
        first, second, still_open = closed_pairs(points, compiled=seen >= COMPILED_FROM)
        yield between(first, second, np.ones(first.size))
        points, tags = points[still_open], tags[still_open]
    yield between(*residue_pairs(points, residue))
