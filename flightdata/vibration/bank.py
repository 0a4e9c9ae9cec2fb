"""Oscillators driven by a record: resampled first, in groups on all cores, piece by piece.

Importing this module imports numba.
"""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from flightdata.counting.cycles import Cycles
from flightdata.counting.stream import StreamCounter
from flightdata.vibration import kernel
from flightdata.vibration.record import Record
from flightdata.vibration.resampling import REACH, Resampler
from ssi._types import Array, Indices, Progress, no_progress

# With so many samples in a period and a parabola through each crest, amplitudes are within 0.1%.
SAMPLES_PER_PERIOD = 16
# The processor takes this many oscillators at once, and any left over one by one.
_VECTOR = 4
_PIECE = 1 << 16


def _modes(periods: Array, q: float, absolute: bool) -> Array:
    """The kernel's rows, exact for an input that is straight between samples. `periods` are in samples."""
    angle, damping = 2 * np.pi / periods, 1 / (2 * q)
    root = angle * complex(-damping, math.sqrt(1 - damping**2))
    residue = (angle**2 + (2 * damping * angle * root if absolute else 0)) / (1j * root.imag)
    whole = np.expm1(root) / root
    from_next = residue * (whole - 1) / root
    pole = np.exp(root)
    feed = residue * whole + (pole - 1) * from_next
    return np.array([pole.real, pole.imag, feed.real, feed.imag, from_next.real])


class _Group:
    """Oscillators that share one rate. `places` say where they stand among all the frequencies."""

    def __init__(self, places: Indices, periods: Array, factor: int, q: float, absolute: bool) -> None:
        self.places, self.factor, self.longest = places, factor, float(periods.max())
        lanes = math.ceil(places.size / _VECTOR) * _VECTOR if places.size > 1 else places.size
        modes, rows = _modes(periods * factor, q, absolute), np.zeros((kernel.ROWS, kernel.LANES))
        rows[: len(modes), : places.size] = modes
        self.rows, self.peaks = rows.ravel(), np.zeros(lanes)

    def feed(self, samples: Array, between: bool) -> None:
        kernel.largest(samples, self.rows, self.peaks, between)

    def finish(self) -> None:
        """After the last sample."""


class _CountingGroup(_Group):
    """Hands each oscillator's cycles to `take`, with its place, as they close."""

    def count(self, take: Callable[[int, Cycles], None], residue: str) -> None:
        self._take, self._residue = take, residue
        self._counters = [StreamCounter() for _ in self.places]
        for counter in self._counters:
            counter.feed(np.zeros(1))

    def feed(self, samples: Array, between: bool) -> None:
        for first in range(0, samples.size, 2 * _PIECE):
            piece = samples[first : first + 2 * _PIECE]
            # Pages that are never written cost nothing, so room for the worst case is free.
            turns = np.empty((self.peaks.size, piece.size + 8))
            found = kernel.turning_points(piece, self.rows, turns, between)
            for lane in range(self.places.size):
                self._feed(lane, turns[lane, : found[lane]])

    def finish(self) -> None:
        for lane in range(self.places.size):
            self._feed(lane, self.rows[kernel.LAST + lane :][:1], self._residue)

    def _feed(self, lane: int, turns: Array, residue: str | None = None) -> None:
        self.peaks[lane] = np.abs(turns).max(initial=self.peaks[lane])
        cycles = self._counters[lane].feed(turns, residue=residue)
        assert cycles is not None, "a record is finite, and so is its response"
        self._take(int(self.places[lane]), cycles)


def _in_whole_steps(pieces: Iterator[Array]) -> Iterator[Array]:
    left = np.empty(0)
    for piece in pieces:
        joined = np.concatenate([left, piece]) if left.size else piece
        whole = joined.size - joined.size % kernel.STEPS
        left = joined[whole:]
        if whole:
            yield joined[:whole]


_Kind = TypeVar("_Kind", bound=_Group)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class Bank:
    """Without `resample`, the record is taken as straight between its samples, and peaks at them."""

    def __init__(
        self,
        record: Record,
        frequencies: Array,
        q: float,
        *,
        resample: bool = True,
        workers: int | None = None,
        progress: Progress = no_progress,
    ) -> None:
        record.require_shown(frequencies)
        self._record, self._periods, self._q = record, record.rate / frequencies, q
        self._resample, self._progress = resample, progress
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._workers = workers or cores or 1

    def peaks(self, *, absolute: bool) -> Array:
        """The largest magnitude of each absolute acceleration, or pseudo-acceleration."""
        return self._run(self._groups(_Group, absolute), ring=1.0)

    def count(self, take: Callable[[int, Cycles], None], residue: str = "half") -> Array:
        """Counts each pseudo-acceleration until it has died away, and returns its largest magnitude."""
        groups = self._groups(_CountingGroup, absolute=False)
        for group in groups:
            group.count(take, residue)
        return self._run(groups, ring=self._q)

    def _groups(self, kind: type[_Kind], absolute: bool) -> list[_Kind]:
        factors = np.ones(self._periods.size, dtype=int)
        if self._resample:
            factors = 2 ** np.ceil(np.log2(SAMPLES_PER_PERIOD / self._periods)).clip(0).astype(int)
        # Narrower groups give every core its share, and the costliest go first.
        share = factors.sum() / (self._workers * factors)
        groups = []
        for factor in np.unique(factors)[::-1].tolist():
            places = np.flatnonzero(factors == factor)
            lanes = int(np.clip(share[places[0]] // _VECTOR * _VECTOR, _VECTOR, kernel.LANES))
            for first in range(0, places.size, lanes):
                own = places[first : first + lanes]
                groups.append(kind(own, self._periods[own], factor, self._q, absolute))
        return groups

    def _run(self, groups: Sequence[_Group], ring: float) -> Array:
        """After the record, each oscillator rings for at least `ring` periods."""
        resamplers = {group.factor: Resampler(group.factor) for group in groups}
        ends = {group: self._record.samples + 2 * REACH + ring * group.longest + 2 for group in groups}
        done, last = 0, math.ceil(max(ends.values()))

        def feed(group: _Group) -> None:
            wanted = math.ceil((ends[group] - done) / kernel.STEPS) * kernel.STEPS * group.factor
            group.feed(finer[group.factor][:wanted], self._resample)

        with ThreadPoolExecutor(self._workers) as pool, _thread_pools().limit(limits=1, user_api="blas"):
            spread = pool.map if self._workers > 1 else map
            for piece in _in_whole_steps(self._with_silence(last + kernel.STEPS)):
                active = [group for group in groups if done < ends[group]]
                factors = sorted({group.factor for group in active}, reverse=True)
                finer = {1: piece}
                if self._resample:
                    resampled = spread(lambda factor, piece=piece: resamplers[factor](piece), factors)  # type: ignore[misc]
                    finer = dict(zip(factors, resampled, strict=True))
                list(spread(feed, active))
                done += piece.size
                self._progress("Driving the oscillators", min(done, last), last)
        peaks = np.zeros(self._periods.size)
        for group in groups:
            group.finish()
            peaks[group.places] = group.peaks[: group.places.size]
        return peaks

    def _with_silence(self, samples: int) -> Iterator[Array]:
        yield from self._record._pieces(_PIECE)
        for first in range(self._record.samples, samples, _PIECE):
            yield np.zeros(min(_PIECE, samples - first))
