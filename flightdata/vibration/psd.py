"""A one-sided power spectral density, and the response of oscillators to it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from flightdata.vibration.curve import Curve
from flightdata.vibration.oscillator import miles, require_oscillator, squared_gain
from flightdata.vibration.spectral import ORDERS, Moments, trapezoid_weights
from flightdata.vibration.units import density_unit, settled
from ssi._results import Result
from ssi._types import Array, floats
from ssi.errors import InputError
from ssi.verdict import Doubt

_GAINS_AT_ONCE = 1_000_000
_POINTS, _SHARES = np.polynomial.legendre.leggauss(3)


class Psd(Result):
    """`densities` are per Hz: breakpoints joined straight on log axes, or measured `lines`.

    `unit` is that of the signal, such as "g"; it may be given as "g^2/Hz". Outside its frequencies
    the density is zero.

    >>> round(Psd([20, 50, 800, 2000], [0.026, 0.16, 0.16, 0.026], unit="g^2/Hz").rms, 2)
    14.14
    """

    def __init__(
        self,
        frequencies: ArrayLike,
        densities: ArrayLike,
        *,
        unit: str | None = None,
        lines: bool = False,
        name: str = "the PSD",
        warnings: Sequence[str] = (),
        doubts: Sequence[Doubt] = (),
    ) -> None:
        self._curve = Curve.checked(frequencies, densities, lines=lines)
        self.frequencies, self.densities, self.lines = self._curve.frequencies, self._curve.levels, lines
        self.unit, self.name, self.doubts = settled(None, unit), name, tuple(doubts)
        self.warnings = tuple(dict.fromkeys([*(doubt.text for doubt in doubts), *warnings]))
        if not self.moments().m2 > 0:
            raise InputError("the PSD has no level above 0 Hz.")

    @property
    def span(self) -> tuple[float, float]:
        return self._curve.span

    @property
    def rms(self) -> float:
        return float(self.moments().rms)

    def at(self, frequencies: ArrayLike) -> Array:
        return self._curve.at(frequencies)

    def miles(self, frequency: float, q: float = 10.0) -> float:
        """Miles's rms of an oscillator's acceleration, which takes the PSD as flat about `frequency`."""
        require_oscillator(frequency, q)
        return miles(frequency, q, float(self.at(frequency)))

    def moments(self, frequency: float | None = None, q: float = 10.0) -> Moments:
        """Of the signal itself, or of the pseudo-acceleration of an oscillator that it drives."""
        if frequency is not None:
            require_oscillator(frequency, q)
            return Moments.of(self._responses(floats([frequency]), q)[0])
        if self.lines:
            return Moments.of(self.densities @ trapezoid_weights(self.frequencies))
        return Moments.of(floats([self._exact_moment(order) for order in ORDERS]))

    def _exact_moment(self, order: int) -> float:
        curve = self._curve
        start, end = curve.frequencies[:-1], curve.frequencies[1:]
        first, second, log = curve.levels[:-1], curve.levels[1:], curve.logarithmic
        length = np.log(end[log] / start[log])
        growth = np.log(second[log] / first[log]) + (order + 1) * length
        on_log_axes = first[log] * start[log] ** (order + 1) * length * special.exprel(growth)
        along, widths = (1 + _POINTS[:, None]) / 2, (end - start)[~log]
        values = (first[~log] + along * (second - first)[~log]) * (start[~log] + along * widths) ** order
        return float(on_log_axes.sum() + _SHARES @ values @ widths / 2)

    def _powers(self, q: float) -> tuple[Array, Array]:
        """Frequencies close enough to resolve a resonance, and the power that each stands for."""
        nodes, weights = self._curve.quadrature(1 / (2 * q))
        return nodes, weights * self.at(nodes)

    def _responses(self, frequencies: Array, q: float, *, absolute: bool = False) -> Array:
        """The moments of each oscillator's response, in a row."""
        nodes, powers = self._powers(q)
        weights = powers[:, None] * nodes[:, None] ** np.array(ORDERS)
        groups = np.array_split(frequencies, math.ceil(frequencies.size * nodes.size / _GAINS_AT_ONCE))
        return np.vstack(
            [squared_gain(nodes / group[:, None], q, absolute=absolute) @ weights for group in groups]
        )

    def _bandwidth(self, frequency: float | None = None, q: float = 10.0) -> float:
        """(∫ G df)² / ∫ G² df: the signal's envelope changes about this many times a second."""
        nodes, weights = self._curve.quadrature(1 / (2 * q))
        levels = self.at(nodes) * (1.0 if frequency is None else squared_gain(nodes / frequency, q))
        levels = levels / levels.max()
        return float((weights @ levels) ** 2 / (weights @ levels**2))

    def _figures(self) -> dict[str, object]:
        return {"rms": self.rms, "unit": self.unit, "span": self.span}

    def _columns(self) -> dict[str, Array]:
        unit = density_unit(self.unit)
        return {"frequency [Hz]": self.frequencies, f"psd [{unit}]" if unit else "psd": self.densities}
