"""The statistics and the problems of a channel and of its time, found block by block."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from flightdata.readers.extremes import GapMonitor
from flightdata.readers.suspects import SuspectMonitor, Suspects
from ssi._types import Array, Indices, Mask
from ssi.tables.options import option_hint

# Slow sensors repeat a value for a few samples; this many in a row is a stuck one.
FROZEN_SAMPLES = 100
# A time step this many times the usual one means lost samples, not jitter.
GAP_STEPS = 3.0
_PLACES_KEPT = 500


@dataclass
class _Tally:
    count: int = 0
    samples: int = 0
    line: int = 0
    worst: float = 0.0
    # The first and last lines of the first few, for a plot.
    places: list[tuple[int, int]] = field(default_factory=list)


class ValueMonitor:
    """The statistics and the problems of one channel."""

    def __init__(self, row_word: str) -> None:
        self.samples, self.minimum, self.maximum, self._sum = 0, math.inf, -math.inf, 0.0
        self._word = row_word
        self._missing, self.frozen = _Tally(), _Tally()
        self._suspects, self._gaps, self._repeats = SuspectMonitor(), GapMonitor(), 0
        self._run_value, self._run_length, self._run_line = math.nan, 0, 0

    @property
    def mean(self) -> float:
        return self._sum / self.samples if self.samples else math.nan

    @property
    def lacks_peaks(self) -> bool:
        return self._gaps.hide_peaks(self.minimum, self.maximum)

    @cached_property
    def suspects(self) -> Suspects:
        """Ask once the last block is in."""
        return self._suspects.finish(self._repeats)

    def update(self, values: Array, lines: Indices) -> int:
        """Returns the number of values that are missing."""
        size = values.size
        if size and math.isnan(low := float(values.min())):
            missing = np.isnan(values)
            self._missing.line = self._missing.line or int(lines[missing.argmax()])
            self._missing.samples += int(missing.sum())
            self._gaps.update(values, missing)
            values, lines = values[~missing], lines[~missing]
            low = float(values.min(initial=math.inf))
        if values.size:
            high = float(values.max())
            self.samples += values.size
            self.minimum, self.maximum = min(self.minimum, low), max(self.maximum, high)
            with np.errstate(over="ignore", invalid="ignore"):
                self._sum += float(values.sum())
                self._suspects.update(values, lines, low, high)
            self._follow_runs(values, lines)
        return size - values.size

    def _follow_runs(self, values: Array, lines: Indices) -> None:
        continues = values[0] == self._run_value
        if not continues:
            self._close_run()
            self._run_line = int(lines[0])
        repeats = np.flatnonzero(values[1:] == values[:-1])
        self._repeats += repeats.size
        # Runs of repeats, as the index of their first sample and their length.
        breaks = np.flatnonzero(np.diff(repeats, prepend=-2) > 1)
        starts, lengths = repeats[breaks], np.diff(breaks, append=repeats.size) + 1
        head = int(lengths[0]) if starts.size and starts[0] == 0 else 1
        self._run_length += head
        if head < values.size:
            self._close_run()
            tail = int(lengths[-1]) if starts.size and starts[-1] + lengths[-1] == values.size else 1
            inner = (starts > 0) & (starts + lengths < values.size) & (lengths >= FROZEN_SAMPLES)
            for start, length in zip(starts[inner], lengths[inner], strict=True):
                self._run_length, self._run_line = int(length), int(lines[start])
                self._close_run()
            self._run_length, self._run_line = tail, int(lines[-tail])
        self._run_value = float(values[-1])

    def _close_run(self) -> None:
        if self._run_length >= FROZEN_SAMPLES:
            frozen = self.frozen
            if len(frozen.places) < _PLACES_KEPT:
                frozen.places.append((self._run_line, self._run_line + self._run_length - 1))
            frozen.count += 1
            frozen.samples += self._run_length
            if self._run_length > frozen.worst:
                frozen.worst, frozen.line = self._run_length, self._run_line
        self._run_length = 0

    def problems(self) -> list[str]:
        """Call once the last block is in."""
        self._close_run()
        found = []
        if self._missing.samples:
            found.append(
                f"gap: {self._missing.samples} of {self.samples + self._missing.samples} values are missing, "
                f"the first at {self._word} {self._missing.line}"
                + (". They lie at the peaks, which may have passed the sensor's range" * self.lacks_peaks)
            )
        if frozen := self.frozen.count:
            found.append(
                f"frozen: {self.frozen.samples / self.samples:.0%} of the samples lie in {frozen} "
                f"constant stretch{'es' if frozen > 1 else ''}, "
                f"the longest of {self.frozen.worst:.0f} samples "
                f"from {self._word} {self.frozen.line}"
            )
        return found


class TimeMonitor:
    """The problems of a time base. The usual `step` is the median one of the first block."""

    def __init__(self, row_word: str) -> None:
        self.step = math.nan
        self.backwards, self.gaps, self.repeated = _Tally(), _Tally(), _Tally()
        self._word = row_word
        self._last, self._earliest, self._latest = math.nan, math.inf, -math.inf
        self._count = self._uneven = 0
        # The samples that the jumps in time would have held.
        self.skipped = 0.0

    @property
    def duration(self) -> float | None:
        return self._latest - self._earliest if self._count else None

    @property
    def mean_step(self) -> float:
        """Without the jumps. Where times are rounded, this is truer than the usual step."""
        if self._count < 2:
            return math.nan
        return (self._latest - self._earliest - self.skipped * self.step) / (self._count - 1)

    @property
    def uneven_share(self) -> float:
        return self._uneven / max(self._count, 1)

    def update(self, times: Array, lines: Indices) -> None:
        if np.isnan(times.sum()):
            known = ~np.isnan(times)
            times, lines = times[known], lines[known]
        if not times.size:
            return
        steps = np.empty(times.size)
        steps[0], self._last = times[0] - self._last, float(times[-1])
        np.subtract(times[1:], times[:-1], out=steps[1:])
        self._count += times.size
        if math.isnan(self.step) and (steps > 0).any():
            self.step = float(np.median(steps[steps > 0][:10_000]))
        if 0.5 * self.step < steps.min() and steps.max() < 1.5 * self.step:
            self._latest = max(self._latest, self._last)
            return
        self._earliest, self._latest = min(self._earliest, times.min()), max(self._latest, times.max())
        self._uneven += int(np.sum(np.abs(steps - self.step) > 0.5 * self.step))
        jumps = steps > GAP_STEPS * self.step
        self.skipped += float(np.sum(steps[jumps] / self.step - 1))
        for tally, where in ((self.backwards, steps < 0), (self.gaps, jumps), (self.repeated, steps == 0)):
            _add(tally, where, steps, lines)

    def problems(self) -> list[str]:
        found = []
        if self.backwards.count:
            found.append(
                f"time runs backwards at {self.backwards.count} of its steps, "
                f"first at {self._word} {self.backwards.line}"
            )
        if self.repeated.count:
            found.append(
                f"time repeats: {self.repeated.count} of {self._count} rows have the time of the row before, "
                f"first at {self._word} {self.repeated.line}. If they come from several sensors, "
                f"choose one with {option_hint('where', 'COLUMN=VALUE')}"
            )
        if self.gaps.count:
            found.append(
                f"gap: time jumps at {self.gaps.count} of its steps, "
                f"first at {self._word} {self.gaps.line}, "
                f"by up to {self.gaps.worst:.4g} against a usual {self.step:.4g}"
            )
        return found


def _add(tally: _Tally, where: Mask, steps: Array, lines: Indices) -> None:
    if where.any():
        tally.count += int(where.sum())
        tally.line = tally.line or int(lines[where.argmax()])
        tally.worst = max(tally.worst, float(np.abs(steps[where]).max()))
        tally.places += [
            (line - 1, line) for line in lines[where][: _PLACES_KEPT - len(tally.places)].tolist()
        ]
