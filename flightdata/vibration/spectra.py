"""What an input does to an oscillator of each frequency: its shock, extreme and damage spectra."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from flightdata.counting.cycles import Cycles
from flightdata.vibration.oscillator import peak_factor, require_q
from flightdata.vibration.psd import Psd
from flightdata.vibration.record import Record
from flightdata.vibration.sine import Dwell, Sine, Sweep, response
from flightdata.vibration.spectral import NARROW_BAND, Moments, require_slope
from flightdata.vibration.units import density_unit, motion_doubts, power_unit, unit_warning
from flightdata.vibration.welch import estimate_psd
from ssi._results import Result
from ssi._types import Array, Progress, floats, no_progress
from ssi.errors import InputError, require_choice, require_positive
from ssi.units import Stated
from ssi.verdict import Doubt

if TYPE_CHECKING:
    from flightdata.vibration.bank import Bank

Input = Psd | Sweep | Dwell | Record
KINDS = ("srs", "ers", "fds", "psd")
MOST_FREQUENCIES = 20_000
_PER_OCTAVE = 12


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """`values` at `frequencies` in Hz. `unit` is that of the signal.

    Responses are amplitudes, and a damage spectrum is Σ n · amplitude^`slope`.
    """

    kind: str
    frequencies: Array
    values: Array
    unit: str | None = None
    q: float | None = None
    slope: float | None = None
    name: str = "the spectrum"
    warnings: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def value_unit(self) -> str | None:
        if self.slope is not None:
            return power_unit(self.unit, self.slope)
        return density_unit(self.unit) if self.kind == "psd" else self.unit

    def _figures(self) -> dict[str, object]:
        highest = int(self.values.argmax())
        return {
            "kind": self.kind,
            "largest": float(self.values[highest]),
            "at": float(self.frequencies[highest]),
        }

    def _columns(self) -> dict[str, Array]:
        return {"frequency": self.frequencies, "value": self.values}


@dataclass(frozen=True, eq=False)
class Oscillators:
    frequencies: Array
    q: float
    resample: bool = True
    workers: int | None = None
    progress: Progress = no_progress

    def extremes(self, source: Input, duration: float | None, *, absolute: bool = False) -> Array:
        """Of the pseudo-acceleration, or of the `absolute` one. Only a PSD needs the `duration`."""
        if isinstance(source, Record):
            return self._bank(source).peaks(absolute=absolute)
        if isinstance(source, Psd):
            assert duration is not None
            moments = Moments.of(source._responses(self.frequencies, self.q, absolute=absolute))
            return moments.rms * peak_factor(moments.crossing_rate * duration)
        tones = source._tones(self.q)
        return floats(
            [response(source, tones, one, self.q, absolute=absolute)[1] for one in self.frequencies]
        )

    def damage_and_extremes(
        self, source: Input, duration: float | None, slope: float, method: str = NARROW_BAND
    ) -> tuple[Array, Array]:
        with np.errstate(over="ignore"):
            if isinstance(source, Record):
                damage, extremes = self._of_record(source, slope)
            elif isinstance(source, Psd):
                assert duration is not None
                moments = Moments.of(source._responses(self.frequencies, self.q))
                damage = duration * moments.damage_rate(slope, method)
                extremes = moments.rms * peak_factor(moments.crossing_rate * duration)
            else:
                damage, extremes = self._of_sine(source, slope)
        if not np.isfinite(damage).all():
            raise InputError(
                f"the damage overflows at a slope of {slope:g}. Give the levels in a larger unit."
            )
        return damage, extremes

    def _bank(self, record: Record) -> Bank:
        from flightdata.vibration.bank import Bank

        return Bank(
            record,
            self.frequencies,
            self.q,
            resample=self.resample,
            workers=self.workers,
            progress=self.progress,
        )

    def _of_record(self, record: Record, slope: float) -> tuple[Array, Array]:
        damage = np.zeros(self.frequencies.size)

        def add(place: int, cycles: Cycles) -> None:
            with np.errstate(over="ignore"):
                damage[place] += cycles.counts @ (cycles.ranges / 2) ** slope

        return damage, self._bank(record).count(add)

    def _of_sine(self, sine: Sine, slope: float) -> tuple[Array, Array]:
        tones = sine._tones(self.q)
        damage, extremes = np.empty((2, self.frequencies.size))
        for i, frequency in enumerate(self.frequencies):
            amplitudes, extremes[i] = response(sine, tones, frequency, self.q)
            damage[i] = tones[2] @ amplitudes**slope
        return damage, extremes


def log_spaced(low: float, high: float, per_octave: float) -> Array:
    if not 0 < low <= high < math.inf:
        raise InputError(f"the frequencies must rise from above zero, and {low:g} to {high:g} Hz do not.")
    require_positive("the frequencies per octave", per_octave)
    count = math.ceil(math.log2(high / low) * per_octave - 1e-9) + 1
    if count > MOST_FREQUENCIES:
        raise InputError(
            f"{count} oscillators are more than the {MOST_FREQUENCIES} allowed. Narrow the band."
        )
    return np.geomspace(low, high, count)


def usual_span(source: Input) -> tuple[float, float]:
    low, high = source.span
    return (low / 4, high * 4) if isinstance(source, Dwell) else (low, high)


def chosen_frequencies(
    source: Input, at: Sequence[float] | None, low: float | None, high: float | None, per_octave: float | None
) -> Array | None:
    """A list, or a band whose missing parts are the usual ones. None if nothing is chosen."""
    if low is None and high is None and per_octave is None:
        return floats(at) if at else None
    if at:
        raise InputError("give either single frequencies or a band of them, and not both.")
    usual = usual_span(source)
    return log_spaced(
        usual[0] if low is None else low,
        usual[1] if high is None else high,
        _PER_OCTAVE if per_octave is None else per_octave,
    )


def checked_frequencies(frequencies: ArrayLike) -> Array:
    hertz = np.atleast_1d(floats(frequencies))
    if hertz.ndim != 1 or not 0 < hertz.size <= MOST_FREQUENCIES:
        raise InputError(f"give from 1 to {MOST_FREQUENCIES} frequencies, in one list.")
    if (odd := hertz[~((hertz > 1e-9) & (hertz < 1e9))]).size:
        raise InputError(f"{odd[0]:g} is no frequency of an oscillator: it must lie above zero, in Hz.")
    return hertz


def spectrum(
    source: Input,
    kind: str,
    frequencies: ArrayLike | None = None,
    *,
    q: float = 10.0,
    slope: float = 4.0,
    duration: float | None = None,
    method: str = NARROW_BAND,
    resample: bool = True,
    resolution: float | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Spectrum:
    """A spectrum of a PSD that lasts `duration` seconds, of a sweep, a dwell or a record.

    "srs" is the largest absolute acceleration, "ers" the largest pseudo-acceleration, "fds" the latter's
    Σ n · amplitude^`slope`, and "psd" the density. For a PSD the largest is the level that is crossed
    upwards once on average, and is no bound. A record is resampled first, unless you say not.
    The frequencies default to twelve an octave over those of the source.
    """
    require_choice("the kind of spectrum", kind, KINDS)
    if not isinstance(source, Input):
        raise InputError(
            f"a spectrum is that of a Psd, Sweep, Dwell or Record, not of a {type(source).__name__}."
        )
    if kind == "psd":
        return _density(source, frequencies, resolution)
    if isinstance(source, Psd) != (duration is not None):
        raise InputError(
            "the response to a PSD depends on how long it lasts: give the duration, in seconds."
            if duration is None
            else "only a PSD takes a duration. A sweep, a dwell and a record have their own."
        )
    if method != NARROW_BAND and not isinstance(source, Psd):
        raise InputError("only a PSD takes a spectral method. The cycles of other inputs are counted.")
    if duration is not None:
        require_positive("the duration", duration)
    # An undamped oscillator has a peak after a shock, though under nothing else.
    if not (q == math.inf and isinstance(source, Record) and kind != "fds"):
        require_q(q)
    hertz = (
        log_spaced(*usual_span(source), _PER_OCTAVE)
        if frequencies is None
        else checked_frequencies(frequencies)
    )
    oscillators = Oscillators(hertz, q, resample, workers, progress)
    if kind == "fds":
        require_slope(slope)
        values = oscillators.damage_and_extremes(source, duration, slope, method)[0]
    else:
        values = oscillators.extremes(source, duration, absolute=kind == "srs")
    power = slope if kind == "fds" else None
    doubts, warnings = getattr(source, "doubts", ()), source.warnings
    if isinstance(source, Psd):
        warnings += unit_warning(source.name, source.unit)
    warnings += tuple(doubt.text for doubt in motion_doubts(Stated(source.name, source.unit)))
    return Spectrum(kind, hertz, values, source.unit, q, power, source.name, warnings, doubts)


def _density(source: Input, frequencies: ArrayLike | None, resolution: float | None) -> Spectrum:
    if isinstance(source, Sine):
        raise InputError("a sine has no power spectral density.")
    psd = estimate_psd(source, resolution=resolution) if isinstance(source, Record) else source
    hertz, values = psd.frequencies, psd.densities
    if frequencies is not None:
        hertz = checked_frequencies(frequencies)
        if isinstance(source, Record) and hertz.max() > source.rate / 2:
            raise InputError(
                f"{source.name}: it holds nothing above half its rate, {source.rate / 2:.6g} Hz."
            )
        values = psd.at(hertz)
    return Spectrum("psd", hertz, values, psd.unit, name=psd.name, warnings=psd.warnings, doubts=psd.doubts)
