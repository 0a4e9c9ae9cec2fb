"""A level against frequency: what a PSD, a sweep and a shock spectrum have in common."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ssi._types import Array, Indices, Mask, floats
from ssi.errors import InputError

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_WIDEST_PANEL = 0.05
# Levels beyond these overflow once they are squared or raised to a slope.
_LARGEST = 1e60
_LOWEST_HERTZ, _HIGHEST_HERTZ = 1e-9, 1e9


def first_fault(frequencies: Array, levels: Array) -> tuple[int, str] | None:
    """The first row that no spectrum can have, and why. A frequency that is given twice makes a step."""
    steps = np.diff(frequencies, prepend=-np.inf)
    tiny = (frequencies > 0) & (frequencies < _LOWEST_HERTZ)
    checks = (
        (~(frequencies <= _HIGHEST_HERTZ) | tiny, "{f:g} is no frequency of vibration in Hz."),
        (frequencies < 0, "the frequency {f:g} is negative. Give a one-sided spectrum."),
        (steps < 0, "the frequencies are out of order: {f:g} follows {before:g}. They must rise."),
        ((steps == 0) & (np.roll(steps, 1) == 0), "the frequency {f:g} is given three times."),
        (levels < 0, "the level {level:g} is negative. Levels in dB must be converted first."),
        (~(levels <= _LARGEST), "the level {level:g} is not a number that can be computed with."),
    )
    for faulty, cause in checks:
        if faulty.any():
            row = int(faulty.argmax())
            return row, cause.format(f=frequencies[row], before=frequencies[row - 1], level=levels[row])
    return None


@dataclass(frozen=True, eq=False)
class Curve:
    """Straight on log axes between its points, and zero outside them.

    Measured `lines` are joined straight on linear axes, and so is a segment that ends at zero.
    """

    frequencies: Array
    levels: Array
    lines: bool = False

    @classmethod
    def checked(cls, frequencies: ArrayLike, levels: ArrayLike, *, lines: bool = False) -> "Curve":
        try:
            hertz, values = floats(frequencies).copy(), floats(levels).copy()
        except (TypeError, ValueError):
            raise InputError("frequencies and levels must be real numbers.") from None
        if hertz.ndim != 1 or hertz.shape != values.shape or hertz.size < 2:
            raise InputError("a spectrum needs at least two frequencies, and one level for each.")
        if fault := first_fault(hertz, values):
            raise InputError(f"point {fault[0] + 1}: {fault[1]}")
        if not ((np.diff(hertz) > 0) & (values[:-1] + values[1:] > 0)).any():
            raise InputError("the spectrum has no level above zero over any band of frequencies.")
        return cls(hertz, values, lines)

    @property
    def span(self) -> tuple[float, float]:
        """From the lowest frequency above zero."""
        above = self.frequencies[self.frequencies > 0]
        low, high = float(above[0]), float(above[-1])
        return low if low < high else high / 100, high

    @property
    def logarithmic(self) -> Mask:
        """Which segments are straight on log axes."""
        positive = (self.frequencies > 0) & (self.levels > 0)
        return positive[:-1] & positive[1:] & (np.diff(self.frequencies) > 0) & (not self.lines)

    def at(self, frequencies: ArrayLike) -> Array:
        """At a step, the higher level."""
        wanted = floats(frequencies)
        below, above = (self.frequencies.searchsorted(wanted, side) - 1 for side in ("left", "right"))
        last = self.frequencies.size - 2
        levels = np.maximum(*(self._within(i.clip(0, last), wanted) for i in (below, above)))
        return np.where((wanted >= self.frequencies[0]) & (wanted <= self.frequencies[-1]), levels, 0.0)

    def _within(self, segment: Indices, at: Array) -> Array:
        start, end = self.frequencies[segment], self.frequencies[segment + 1]
        first, second = self.levels[segment], self.levels[segment + 1]
        with np.errstate(all="ignore"):
            straight = first + (second - first) * (at - start) / (end - start)
            power = first * (second / first) ** (np.log(at / start) / np.log(end / start))
        joined = np.where(self.logarithmic[segment], power, straight)
        return np.where(end > start, joined, np.maximum(first, second))

    def quadrature(self, width: float) -> tuple[Array, Array]:
        """Nodes and weights over its frequencies, in panels of at most this relative `width`.

        No panel holds a breakpoint, so one that leaves the level unchanged changes no integral.
        """
        low, high = self.span
        if self.frequencies[0] == 0:
            low /= 100
        panels = math.ceil(math.log(high / low) / min(width, _WIDEST_PANEL))
        edges = np.union1d(np.geomspace(low, high, panels + 1), self.frequencies)
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (1 + _NODES)).ravel(), (halves * _WEIGHTS).ravel()
