"""Sine sweeps and dwells. An oscillator is taken to follow them with its steady response."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from flightdata.vibration.curve import Curve
from flightdata.vibration.oscillator import squared_gain
from flightdata.vibration.units import signal_unit
from ssi._results import Result
from ssi._types import Array, floats
from ssi.errors import InputError, require_positive


class Sweep(Result):
    """One pass over `frequencies`, at `amplitudes` (zero to peak) that are joined straight on log axes.

    Give its speed in `octaves_per_minute`, or for a linear sweep in `hertz_per_second`.

    >>> round(Sweep([5, 100], [1, 1], octaves_per_minute=2).duration, 2)
    129.66
    """

    def __init__(
        self,
        frequencies: ArrayLike,
        amplitudes: ArrayLike,
        *,
        octaves_per_minute: float | None = None,
        hertz_per_second: float | None = None,
        unit: str | None = None,
        name: str = "the sweep",
        warnings: Sequence[str] = (),
    ) -> None:
        self._curve = Curve.checked(frequencies, amplitudes)
        self.frequencies, self.amplitudes = self._curve.frequencies, self._curve.levels
        if self.frequencies[0] == 0:
            raise InputError("a sweep cannot start at 0 Hz.")
        if (octaves_per_minute is None) == (hertz_per_second is None):
            raise InputError("a sweep needs its speed, as either `octaves_per_minute` or `hertz_per_second`.")
        require_positive("the speed of the sweep", octaves_per_minute or hertz_per_second or 0)
        self.octaves_per_minute, self.hertz_per_second = octaves_per_minute, hertz_per_second
        self.unit, self.name, self.warnings = signal_unit(unit), name, tuple(warnings)

    @property
    def span(self) -> tuple[float, float]:
        return self._curve.span

    @property
    def duration(self) -> float:
        nodes, weights = self._curve.quadrature(1.0)
        return float(weights @ (1 / self._speed(nodes)))

    def _speed(self, frequencies: Array) -> Array:
        """In Hz a second."""
        if self.octaves_per_minute is None:
            return np.full(frequencies.shape, self.hertz_per_second)
        return frequencies * self.octaves_per_minute * math.log(2) / 60

    def _tones(self, q: float) -> tuple[Array, Array, Array]:
        """Frequencies, amplitudes and cycles: the sweep as dwells, close enough to resolve a resonance."""
        nodes, weights = self._curve.quadrature(1 / (4 * q))
        return nodes, self._curve.at(nodes), weights * nodes / self._speed(nodes)

    def _crests(self, frequency: float, q: float) -> tuple[Array, Array]:
        """The frequencies and amplitudes at which a response may be largest, besides the tones."""
        near = frequency * np.exp(np.linspace(-1, 1, 41) / (2 * q**2))
        return np.append(self.frequencies, near), np.append(self.amplitudes, self._curve.at(near))

    def _build_up(self, frequencies: Array, q: float) -> Array:
        """The share of its steady peak that each oscillator reaches, by Cronin's fit."""
        haste = q**2 * self._speed(frequencies) / frequencies**2
        swept = (frequencies >= self.span[0]) & (frequencies <= self.span[1])
        return np.where(swept, -np.expm1(-2.86 * haste**-0.445), 1.0)

    def _figures(self) -> dict[str, object]:
        return {"span": self.span, "duration": self.duration, "unit": self.unit}

    def _columns(self) -> dict[str, Array]:
        name = f"amplitude [{self.unit}]" if self.unit else "amplitude"
        return {"frequency [Hz]": self.frequencies, name: self.amplitudes}


class Dwell(Result):
    """A sine of one `frequency` and `amplitude` (zero to peak), for `duration` seconds."""

    def __init__(
        self, frequency: float, amplitude: float, duration: float, *, unit: str | None = None
    ) -> None:
        for name, value in (("frequency", frequency), ("amplitude", amplitude), ("duration", duration)):
            require_positive(f"the dwell's {name}", value)
        self.frequency, self.amplitude, self.duration = frequency, amplitude, duration
        self.unit, self.name = signal_unit(unit), f"the dwell at {frequency:g} Hz"
        self.warnings: tuple[str, ...] = ()

    @property
    def span(self) -> tuple[float, float]:
        return self.frequency, self.frequency

    def _tones(self, q: float) -> tuple[Array, Array, Array]:
        return floats([self.frequency]), floats([self.amplitude]), floats([self.frequency * self.duration])

    def _crests(self, frequency: float, q: float) -> tuple[Array, Array]:
        return floats([self.frequency]), floats([self.amplitude])

    def _build_up(self, frequencies: Array, q: float) -> Array:
        resonant = np.abs(frequencies / self.frequency - 1) < 1 / q
        return np.where(resonant, -np.expm1(-math.pi * frequencies * self.duration / q), 1.0)

    def _figures(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("frequency", "amplitude", "duration", "unit")}


Sine = Sweep | Dwell


def response(
    sine: Sine,
    tones: tuple[Array, Array, Array],
    frequency: float | None,
    q: float,
    *,
    absolute: bool = False,
) -> tuple[Array, float]:
    """The amplitude at each of its `tones`, and the largest of all: of an oscillator, or of the sine."""
    crests, levels = sine._crests(frequency or sine.span[0], q)
    amplitudes = np.append(tones[1], levels)
    if frequency is not None:
        ratios = np.append(tones[0], crests) / frequency
        amplitudes = amplitudes * np.sqrt(squared_gain(ratios, q, absolute=absolute))
    return amplitudes[: tones[0].size], float(amplitudes.max())
