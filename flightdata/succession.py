"""Different flights, one after another: a peak of one closes a cycle with a valley of another."""

import math
from collections.abc import Sequence

import numpy as np

from flightdata.counting.cycles import Cycles
from flightdata.counting.pairing import pair
from flightdata.counting.residue import residue_pairs, reversal_positions
from flightdata.damage import CountedFlight, Counting, Reversals
from flightdata.flight import Flight
from ssi._types import Array, Indices
from ssi.errors import located

# So many flights are drawn to find which residues close together.
_DRAWN = 1200
# A longer life is counted as an endless one, which adds at most half a cycle to this many flights.
_LONG_LIFE = 200


def count_in_succession(flights: Sequence[Flight], counting: Counting, seed: int) -> list[CountedFlight]:
    """Each flight as one of `repeats` drawn at random.

    A notch is taken in the worse of two states: the one that the flight itself leaves, and the one
    after the highest and then the lowest load of all the flights.
    """
    rule, all_reversals = counting.rule, [Reversals(flight) for flight in flights]
    extremes = np.array([max(f.points.max() for f in flights), min(f.points.min() for f in flights)])
    own, open_points, open_stresses = [], [], []
    for reversals in all_reversals:
        points = reversals.points
        with located(str(reversals.flight.path)):
            stresses = np.maximum(
                rule.stresses(points, before=points), rule.stresses(points, before=extremes)
            )
            closed = reversals.pairs(counting.residue or "drop", 1.0, rule, stresses)
        own.append(reversals.counted([closed], counting.gate))
        paired = np.concatenate(residue_pairs(points[reversals.residue], "drop")[:2])
        still_open = np.delete(reversals.residue, paired)
        open_points.append(points[still_open])
        open_stresses.append(stresses[still_open])
    if counting.residue is not None:
        return own

    owners = np.repeat(np.arange(len(flights)), [points.size for points in open_points])
    points, stresses = np.concatenate(open_points), np.concatenate(open_stresses)
    first, second, counts = _closing(points, owners, math.ceil(counting.repeats), seed)
    cycles = Cycles.between(points[first], points[second], counts)
    ranges = rule.of_pairs(points, stresses, first, second)
    if not ranges.size:
        return own
    alone = [
        rule.of_pairs(ends, local, *residue_pairs(ends, "repeat")[:2])
        for ends, local in zip(open_points, open_stresses, strict=True)
    ]
    takers, taken, shares = _by_rank(ranges, counts, alone)
    counted = []
    for i, closed_ones in enumerate(own):
        mine = (takers == i) & (cycles.ranges[taken] >= counting.gate)
        rows, flight = taken[mine], closed_ones.flight
        between = Cycles(cycles.ranges[rows], cycles.means[rows], shares[mine])
        spanning = CountedFlight(flight, between, ranges[rows], np.full(rows.size, flight.times.size))
        counted.append(CountedFlight.joined([closed_ones, spanning]))
    return counted


def _by_rank(ranges: Array, counts: Array, alone: Sequence[Array]) -> tuple[Indices, Indices, Array]:
    """Deals cycles out to the flights, the largest to the one whose residue `alone` closes the largest.

    Sharing a cycle between the owners of its two ends would blur the scatter between flights, and so
    narrow the bound. Returns each piece's flight, cycle and count.
    """
    owners = np.repeat(np.arange(len(alone)), [own.size for own in alone])[np.argsort(-np.concatenate(alone))]
    order = np.argsort(-ranges)
    dealt = np.cumsum(counts[order])
    claimed = dealt[-1] * np.arange(1, owners.size + 1) / owners.size
    ends = np.union1d(dealt, claimed[:-1])
    pieces = np.diff(ends, prepend=0)
    middles = (ends - pieces / 2)[pieces > 1e-9]
    return owners[claimed.searchsorted(middles)], order[dealt.searchsorted(middles)], pieces[pieces > 1e-9]


def _closing(points: Array, owners: Indices, life: int, seed: int) -> tuple[Indices, Indices, Array]:
    """The cycles among the residues in lives of drawn flights, counted for one flying of each flight."""
    flights = int(owners[-1]) + 1
    members = [np.flatnonzero(owners == i) for i in range(flights)]
    # Every flight is drawn equally often, and a last life that is left short is filled from the first.
    each = math.ceil(_DRAWN / flights)
    order = np.random.default_rng(seed).permutation(np.repeat(np.arange(flights), each))
    is_long = life > _LONG_LIFE
    lives = order[None] if is_long else np.resize(order, (math.ceil(order.size / life), life))
    ends, counts = [], []
    for drawn in lives:
        history = np.concatenate([members[i] for i in drawn])
        history = history[reversal_positions(points[history])]
        first, second, found = pair(points[history], "repeat" if is_long else "half")
        ends.append(np.sort([history[first], history[second]], axis=0))
        counts.append(found)
    distinct, which = np.unique(np.hstack(ends), axis=1, return_inverse=True)
    return distinct[0], distinct[1], np.bincount(which.ravel(), np.concatenate(counts)) * flights / lives.size
