"""An evenly sampled record of vibration, which can be gone through many times without being held."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from flightdata.readers.formats import RecordLike
from flightdata.readers.selection import Selection
from flightdata.readers.signal import Signal
from flightdata.vibration.units import settled, signal_unit, stated_unit
from ssi._results import Result
from ssi._types import Array, Progress, floats, no_progress
from ssi.errors import InputError, located, require_positive
from ssi.tables import TableOptions
from ssi.tables.columns import Column
from ssi.tables.options import option_hint
from ssi.verdict import Doubt

# Recorders filter out what lies above this share of their rate, and interpolation is flat up to it.
USABLE_SHARE = 0.4
_LOWEST_SHARE = 1e-6
_FEWEST = 8
# A longer record is read from its file again each time.
_HELD = 8_000_000
_MOST_UNEVEN = 0.02


class Record(Result):
    """`values` at `rate` samples a second.

    `offset` is its level at rest, which drives no oscillator. Unless it is given, it is the mean;
    or zero for a pulse that starts from zero.
    """

    def __init__(
        self, values: ArrayLike, rate: float, *, unit: str | None = None, offset: float | None = None
    ) -> None:
        try:
            held = np.empty(()) if np.iscomplexobj(values) else floats(values)
        except (TypeError, ValueError):
            held = np.empty(())
        if held.ndim != 1:
            raise InputError("a record is one sequence of real numbers.")
        self.name, self.unit = "the record", signal_unit(unit)
        self.doubts: tuple[Doubt, ...] = ()
        self.warnings: tuple[str, ...] = ()
        self._source: Callable[[], Iterable[Array]] = lambda: [held]
        self._survey([held], offset)
        self._set_rate(rate)

    def _set_rate(self, rate: float) -> None:
        require_positive("the sample rate", rate)
        self.rate, self.duration = float(rate), self.samples / rate

    def _survey(self, pieces: Iterable[Array], offset: float | None) -> None:
        self.samples, total, low, high, start = 0, 0.0, math.inf, -math.inf, np.empty(0)
        for piece in pieces:
            if not (np.abs(piece) < 1e100).all():
                place = self.samples + int((~(np.abs(piece) < 1e100)).argmax()) + 1
                raise InputError(
                    f"{self.name}: sample {place} has no usable value, and an oscillator cannot be carried "
                    "over a gap. Choose a window of time without one."
                )
            start = np.append(start, piece[: 4 - start.size])
            self.samples, total = self.samples + piece.size, total + float(piece.sum())
            low, high = min(low, piece.min(initial=math.inf)), max(high, piece.max(initial=-math.inf))
        if self.samples < _FEWEST or low == high:
            raise InputError(f"{self.name}: a record needs at least {_FEWEST} samples, and they must vary.")
        self.mean = total / self.samples
        # A level that is only guessed to be the sensor's may be a steady load.
        self.unsettled_offset = 0.0
        if offset is None:
            is_pulse = abs(start[0]) <= 1e-9 * (high - low) or np.abs(start).max() < abs(self.mean) / 4
            offset = 0.0 if is_pulse else self.mean
            if abs(offset) > 0.005 * (high - low):
                self.unsettled_offset = offset
                self.warnings += (
                    f"{self.name}: its mean of {offset:.4g} is taken as the level at rest, and drives no "
                    f"oscillator. If that level is another, give {option_hint('offset')}.",
                )
        elif not math.isfinite(offset):
            raise InputError("the offset must be a finite number.")
        self.offset = offset

    def _pieces(self, size: int) -> Iterator[Array]:
        """Less the offset, in pieces of at most `size`."""
        for piece in self._source():
            for first in range(0, piece.size, size):
                yield piece[first : first + size] - self.offset

    @property
    def span(self) -> tuple[float, float]:
        """The usual frequencies of its spectra."""
        high = USABLE_SHARE * self.rate
        return min(max(1 / self.duration, min(5.0, high / 100)), high / 10), high

    def require_shown(self, frequencies: Array) -> None:
        if frequencies.max() > USABLE_SHARE * self.rate * (1 + 1e-6):
            raise InputError(
                f"{self.name}: at {self.rate:.6g} samples/s it shows oscillators up to "
                f"{USABLE_SHARE * self.rate:.4g} Hz, and not one at {frequencies.max():g} Hz. "
                "Choose lower frequencies, or record faster."
            )
        if frequencies.min() < _LOWEST_SHARE * self.rate:
            raise InputError(
                f"{self.name}: an oscillator at {frequencies.min():g} Hz is too slow to follow at "
                f"{self.rate:.6g} samples/s. The lowest is {_LOWEST_SHARE * self.rate:.3g} Hz."
            )

    def _figures(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("samples", "rate", "duration", "unit", "offset")}


class _FileRecord(Record):
    def __init__(self, signal: Signal, rate: float | None, unit: str | None, offset: float | None) -> None:
        self.name, self.warnings = str(signal.record.path), ()
        held: list[Array] = []

        def read() -> Iterator[Array]:
            for piece in signal:
                if signal.samples <= _HELD:
                    held.append(piece.load)
                yield piece.load

        self._survey(read(), offset)
        if signal.samples > _HELD:
            self._source = lambda: (piece.load for piece in signal.cleaned(signal.selection.cleaning))
        else:
            self._source = lambda: held
        self._set_rate(_rate(signal, rate) * (signal.selection.cleaning.resample or 1))
        with located(self.name):
            self.unit = settled(signal_unit(stated_unit(signal.name, signal.unit)), unit)
        self.doubts = tuple(
            Doubt(f"record-{code}", f"{signal.place}: {problem}. {suspects.advice(code)}")
            for suspects in signal.suspects
            for code, problem in suspects.problems(signal.record.row_word).items()
        )
        notes = [text for text in signal.warnings if not any(d.text.startswith(text) for d in self.doubts)]
        if signal.selection.cleaning:
            notes.append(f"{signal.place} was cleaned: {'; '.join(signal.cleaning_steps)}.")
        self.warnings = (*(doubt.text for doubt in self.doubts), *notes, *self.warnings)


def _rate(signal: Signal, given: float | None) -> float:
    times = signal.times
    if not signal.time or (given is not None and signal.time.seconds is None):
        if given is None:
            raise InputError(
                f"{signal.place}: the record has no time. "
                f"Name its column with {option_hint('time')}, or give {option_hint('rate')}."
            )
        return given
    if given is not None and not times.backwards.count and not times.gaps.count:
        # Times may be printed too coarsely to be even, and still show whether the rate is right.
        own = (signal.samples - 1) / ((times.duration or math.nan) * signal.require_seconds("a spectrum"))
        if not math.isclose(own, given, rel_tol=0.01):
            raise InputError(f"{signal.place}: its times give {own:.6g} samples/s, and not {given:g}.")
        return given
    if problems := times.problems():
        raise InputError(f"{signal.place}: a spectrum needs evenly spaced samples, and {problems[0]}.")
    if times.uneven_share > _MOST_UNEVEN:
        raise InputError(
            f"{signal.place}: a spectrum needs evenly spaced samples, "
            f"and {times.uneven_share:.0%} of its steps "
            f"of time are far from the usual one. If the times are only rounded, give {option_hint('rate')}."
        )
    return 1 / (times.mean_step * signal.require_seconds("a spectrum"))


def selected_record(
    source: RecordLike,
    selection: Selection,
    rate: float | None = None,
    unit: str | None = None,
    offset: float | None = None,
    progress: Progress = no_progress,
) -> Record:
    signal = Signal(source, replace(selection, scale=1.0), progress=progress, needs_time=rate is None)
    return _FileRecord(signal, rate, unit, offset)


def read_record(
    source: RecordLike,
    channel: Column | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    rate: float | None = None,
    unit: str | None = None,
    offset: float | None = None,
    options: TableOptions | None = None,
) -> Record:
    """One channel of a file or a DataFrame. `rate` and `unit` are for a file that does not state them.

    A long record stays on the disk, and streams each time that it is used.
    """
    selection = Selection(channel=channel, start=start, end=end, options=options or TableOptions())
    return selected_record(source, selection, rate, unit, offset)
