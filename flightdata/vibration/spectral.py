"""The cycles of a stationary Gaussian stress, from the moments of its PSD.

The narrow band, Dirlik's method and that of Tovo and Benasciutti (2005) are each a mixture of Rayleigh
and exponential amplitudes, so one description gives both their damage and their cycles.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from flightdata.counting.cycles import Cycles
from flightdata.vibration.curve import Curve
from ssi._types import Array, floats
from ssi.errors import InputError, require_choice

NARROW_BAND = "narrow-band"
METHODS = (NARROW_BAND, "dirlik", "tovo-benasciutti")
ORDERS = (0, 1, 2, 4)
MOST_SLOPE = 40.0
# Nearer to one frequency than this, the other two methods are 0/0 and tend to the narrow band.
_ONE_FREQUENCY = 1 - 1e-6
# The cycles end at the amplitude that the whole event passes with this probability.
_RAREST = 1e-13
# The width of a class, in the scale of its law.
_RAYLEIGH_CLASS, _EXPONENTIAL_CLASS = 0.04, 0.2
_VALUES_AT_ONCE = 50_000


def require_slope(slope: float) -> None:
    if not 1 <= slope <= MOST_SLOPE:
        raise InputError(f"the S-N slope must lie between 1 and {MOST_SLOPE:g}, such as 4, not {slope:g}.")


@dataclass(frozen=True, eq=False)
class _Amplitudes:
    """`rate` cycles a second, whose amplitudes follow Rayleigh's law or the exponential one."""

    rate: Array
    scale: Array
    exponential: bool = False

    def damage_rate(self, slope: float) -> Array:
        moment = math.gamma(1 + slope) if self.exponential else 2 ** (slope / 2) * math.gamma(1 + slope / 2)
        return floats(self.rate * self.scale**slope * moment)

    def classes(self, duration: float) -> tuple[Array, Array]:
        """Amplitudes and counts. The midpoint rule is all but exact on so smooth a density."""
        count = float(self.rate) * duration
        if count <= _RAREST:
            return np.empty(0), np.empty(0)
        depth = math.log(count / _RAREST)
        if self.exponential:
            z = np.arange(_EXPONENTIAL_CLASS / 2, depth, _EXPONENTIAL_CLASS)
            shares = _EXPONENTIAL_CLASS * np.exp(-z)
        else:
            z = np.arange(_RAYLEIGH_CLASS / 2, math.sqrt(2 * depth), _RAYLEIGH_CLASS)
            shares = _RAYLEIGH_CLASS * z * np.exp(-(z**2) / 2)
        return floats(z * self.scale), floats(count * shares)


@dataclass(frozen=True, eq=False)
class Moments:
    """∫ f^n · G df, with f in Hz, of one PSD or of many."""

    m0: Array
    m1: Array
    m2: Array
    m4: Array

    @classmethod
    def of(cls, values: Array) -> Moments:
        """From an array whose last axis follows `ORDERS`."""
        return cls(*np.moveaxis(values, -1, 0))

    @property
    def rms(self) -> Array:
        return np.sqrt(self.m0)

    @property
    def crossing_rate(self) -> Array:
        """Upward crossings of the mean, each second."""
        return np.sqrt(self.m2 / self.m0)

    @property
    def peak_rate(self) -> Array:
        return np.sqrt(self.m4 / self.m2)

    @property
    def irregularity(self) -> Array:
        """α2: crossings for each peak."""
        return self.crossing_rate / self.peak_rate

    @property
    def alpha1(self) -> Array:
        return self.m1 / self.m0 / self.crossing_rate

    def damage_rate(self, slope: float, method: str = NARROW_BAND) -> Array:
        """Σ n · amplitude^slope in one second."""
        require_slope(slope)
        with np.errstate(over="ignore"):
            rate = floats(sum(part.damage_rate(slope) for part in self._amplitudes(method)))
        if np.isinf(rate).any():
            raise InputError(
                f"the damage overflows at a slope of {slope:g}. Give the levels in a larger unit."
            )
        return rate

    def cycles(self, duration: float, method: str = NARROW_BAND) -> Cycles:
        """The expected cycles of one PSD, in narrow classes, the rarest with counts far below one."""
        amplitudes, counts = np.hstack([part.classes(duration) for part in self._amplitudes(method)])
        kept = amplitudes > 0
        return Cycles(2 * amplitudes[kept], np.zeros(np.count_nonzero(kept)), counts[kept])

    def _amplitudes(self, method: str) -> list[_Amplitudes]:
        require_choice("the spectral method", method, METHODS)
        if method == NARROW_BAND:
            return [_Amplitudes(self.crossing_rate, self.rms)]
        with np.errstate(divide="ignore", invalid="ignore"):
            parts = self._dirlik() if method == "dirlik" else self._tovo_benasciutti()
        narrow = self.irregularity > _ONE_FREQUENCY
        broad = [
            _Amplitudes(np.where(narrow, 0.0, one.rate), np.where(narrow, 0.0, one.scale), one.exponential)
            for one in parts
        ]
        return [*broad, _Amplitudes(np.where(narrow, self.crossing_rate, 0.0), self.rms)]

    def _dirlik(self) -> list[_Amplitudes]:
        alpha2, rate, rms = self.irregularity, self.peak_rate, self.rms
        mean_frequency = self.alpha1 * alpha2
        d1 = np.maximum(2 * (mean_frequency - alpha2**2) / (1 + alpha2**2), 0)
        rest = 1 - alpha2 - d1 + d1**2
        r = (alpha2 - mean_frequency - d1**2) / rest
        d2 = rest / (1 - r)
        # Dirlik's Q = 1.25 (α2 - D3 - D2 R) / D1 comes to 1.25 D1, which loses no digits.
        return [
            _Amplitudes(rate * d1, rms * 1.25 * d1, exponential=True),
            _Amplitudes(rate * d2, rms * np.abs(r)),
            _Amplitudes(rate * (1 - d1 - d2), rms),
        ]

    def _tovo_benasciutti(self) -> list[_Amplitudes]:
        alpha1, alpha2 = self.alpha1, self.irregularity
        fitted = 1.112 * (1 - alpha1) * (1 - alpha2) * np.exp(2.11 * alpha2) + alpha1 - alpha2
        weight = np.clip((alpha1 - alpha2) * fitted / (1 - alpha2) ** 2, 0, 1)
        return [
            _Amplitudes(weight * self.crossing_rate, self.rms),
            _Amplitudes((1 - weight) * self.peak_rate, alpha2 * self.rms),
        ]


def trapezoid_weights(frequencies: Array) -> Array:
    """Measured lines times these give their moments, one column for each of `ORDERS`."""
    steps = np.diff(frequencies)
    bands = (np.append(0, steps) + np.append(steps, 0)) / 2
    return floats(bands[:, None] * frequencies[:, None] ** np.array(ORDERS))


def _moments_and_least(rows: Array, weights: Array) -> tuple[Array, float]:
    """A few rows at a time, so that their second reading finds them in the processor's cache."""
    flat, step = rows.reshape(-1, len(weights)), max(_VALUES_AT_ONCE // len(weights), 1)
    values, least, weights = np.empty((len(flat), len(ORDERS))), 0.0, np.asfortranarray(weights)
    with np.errstate(invalid="ignore", over="ignore"):
        for first in range(0, len(flat), step):
            block = flat[first : first + step]
            least = min(least, block.min())
            np.matmul(block, weights, out=values[first : first + step])
    return values.reshape(*rows.shape[:-1], len(ORDERS)), least


def damage_rates(
    frequencies: ArrayLike, densities: ArrayLike, *, slope: float, method: str = NARROW_BAND
) -> Array:
    """Σ n · amplitude^slope in one second, for many stress PSDs on the same lines, such as a mesh's.

    `densities` has one PSD in each row. For ranges, multiply by 2^slope. The stress must be stationary
    and Gaussian. "dirlik" and "tovo-benasciutti" can be 30% low, and the narrow band twice too high.
    """
    hertz, rows = floats(frequencies), floats(densities)
    if rows.ndim == 0 or hertz.shape != rows.shape[-1:]:
        raise InputError(f"each row of densities needs one value for each of the {hertz.size} frequencies.")
    Curve.checked(hertz, np.ones(hertz.size))
    values, least = _moments_and_least(rows, trapezoid_weights(hertz))
    if least < 0 or not np.isfinite(values).all():
        place = np.argwhere(~((rows >= 0) & (rows < 1e200)))[0].tolist()
        raise InputError(f"the density at {place} is {rows[tuple(place)]:g}, and must be zero or more.")
    loaded = values[..., 2] > 0
    rates = np.zeros(loaded.shape)
    rates[loaded] = Moments.of(values[loaded]).damage_rate(slope, method)
    return rates
