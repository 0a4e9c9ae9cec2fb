"""Whether a record has enough samples to catch the peaks of its damaging cycles."""

import math
from dataclasses import dataclass

import numpy as np

from flightdata.counting.pairing import pair
from flightdata.counting.residue import reversal_positions
from ssi._types import Array

# With fewer samples in a period, a fifth of the damage is lost at a slope of 4 in a random vibration.
FEWEST_SAMPLES = 10.0
_WINDOW, _WINDOWS_KEPT = 1024, 4
_FEWEST_CYCLES = 4
# A file in which nearly every sample turns is a list of peaks and valleys, which has lost none.
_LIST_OF_PEAKS = 0.8


@dataclass(frozen=True, eq=False)
class Sharpness:
    """Some cycles, each with the angle by which a sine as sharp as its ends advances in one sample."""

    ranges: Array
    counts: Array
    angles: Array

    def at(self, slope: float) -> tuple[float, float] | None:
        """The samples in a period of the cycles that do the damage, and about what share of it they lose."""
        if self.counts.sum() < _FEWEST_CYCLES:
            return None
        weights = self.counts * (self.ranges / self.ranges.max()) ** slope
        # A sample lies anywhere within half a step of the peak, so it sees sin(x)/x of it on average.
        seen = np.sinc(self.angles / (2 * np.pi))
        angle = math.sqrt(np.average(self.angles**2, weights=weights))
        return 2 * math.pi / angle if angle else math.inf, 1 - float(np.average(seen**slope, weights=weights))


class LoudestWindows:
    """Keeps the few short stretches of a load that span the most."""

    def __init__(self) -> None:
        self._windows: list[tuple[float, Array]] = []

    def update(self, load: Array) -> None:
        if not load.size:
            return
        starts = np.arange(0, load.size, _WINDOW)
        with np.errstate(over="ignore", invalid="ignore"):
            spans = np.nan_to_num(np.fmax.reduceat(load, starts) - np.fmin.reduceat(load, starts))
        loudest = np.argsort(-spans)[:_WINDOWS_KEPT].tolist()
        self._windows += [(spans[i], load[starts[i] :][:_WINDOW].copy()) for i in loudest]
        self._windows = sorted(self._windows, key=lambda window: -window[0])[:_WINDOWS_KEPT]

    def sharpness(self) -> Sharpness:
        parts = [np.empty((3, 0))]
        for _, window in self._windows:
            values = window[~np.isnan(window)]
            turns = reversal_positions(values)[1:-1]
            if turns.size < 2 or turns.size > _LIST_OF_PEAKS * np.count_nonzero(np.diff(values)):
                continue
            before, peaks, after = values[turns - 1], values[turns], values[turns + 1]
            # A flat top has lost nothing.
            bends = np.where(after == peaks, 0, np.abs(before - peaks) + np.abs(after - peaks))
            first, second, counts = pair(peaks, "half", compiled=False)
            ranges = np.abs(peaks[first] - peaks[second])
            # At the peak of a sine, the second difference is the range times one less the cosine of the step.
            cosines = 1 - (bends[first] + bends[second]) / (2 * ranges)
            parts.append(np.array([ranges, counts, np.arccos(cosines.clip(-1, 1))]))
        return Sharpness(*np.hstack(parts))
