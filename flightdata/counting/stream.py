"""Counting a signal piece by piece with the compiled kernel, in memory that does not grow with it."""

import numpy as np

from flightdata.counting.cycles import Cycles
from flightdata.counting.residue import residue_pairs
from ssi._types import Array


class StreamCounter:
    """Any way of cutting a signal into pieces gives the same cycles."""

    def __init__(self) -> None:
        self._stack = np.empty(0)
        self._start = self._top = 0
        self._rising: bool | None = None

    def feed(self, samples: Array, *, residue: str | None = None) -> Cycles | None:
        """The cycles that `samples` close; with the last piece, give the `residue` rule.

        Returns None, having counted nothing, if a sample is not finite. The kernel sees that in
        passing, which spares clean signals a pass of their own.
        """
        from flightdata.counting.kernel import count_samples

        kept, rising = self._stack[: self._top + 1], self._rising
        if rising is None and samples.size:
            kept = kept if kept.size else samples[:1]
            if not np.isfinite(kept[0]):
                return None
            # The first sample is a reversal, so the signal is taken to arrive from the other side.
            near = samples[:64] != kept[0]
            moved = near if near.any() else samples != kept[0]
            rising = bool(samples[moved.argmax()] < kept[0]) if moved.any() else None
        if rising is None:
            self._stack = kept.copy()
            return Cycles.joined([])

        # Pages that are never written cost nothing, so room for the worst case is free.
        room = kept.size + samples.size + 1
        stack, ranges, means = np.empty(room), np.empty(room), np.empty(room)
        stack[: kept.size] = kept
        start, top, rising, closed, finite = count_samples(
            np.ascontiguousarray(samples), stack, self._start, self._top, rising, ranges, means
        )
        if not finite:
            return None
        self._stack, self._start, self._top, self._rising = stack[: top + 1].copy(), start, top, rising
        if residue is None:
            return Cycles(ranges[:closed], means[:closed], np.ones(closed))

        # One step back makes the last sample a reversal too.
        back = np.array([np.nextafter(stack[top], -np.inf if rising else np.inf)])
        _, top, _, more, _ = count_samples(back, stack, start, top, rising, ranges[closed:], means[closed:])
        first, second, counts = residue_pairs(stack[:top], residue)
        rest = Cycles.between(stack[first], stack[second], counts)
        closed, end = closed + more, closed + more + counts.size
        ranges[closed:end], means[closed:end] = rest.ranges, rest.means
        all_counts = np.ones(end)
        all_counts[closed:] = counts
        return Cycles(ranges[:end], means[:end], all_counts)
