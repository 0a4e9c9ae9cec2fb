"""One damped oscillator on a moving base."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ssi._types import Array, floats
from ssi.errors import InputError, require_positive

MOST_Q = 1000.0


def require_q(q: float) -> None:
    if not 1 <= q <= MOST_Q:
        hint = f" For a damping ratio of {q:g}, Q is {1 / (2 * q):g}." if 0 < q < 0.5 else ""
        raise InputError(f"Q must lie between 1 and {MOST_Q:g}, not {q:g}.{hint}")


def require_oscillator(frequency: float, q: float) -> None:
    require_positive("the oscillator's frequency", frequency)
    require_q(q)


def squared_gain(ratios: Array, q: float, *, absolute: bool = False) -> Array:
    """|H|² at `ratios` of the natural frequency: of the pseudo-acceleration, which stress follows,
    or of the `absolute` acceleration.
    """
    squares = ratios * ratios
    damping = squares / q**2
    gain = 1 / ((1 - squares) ** 2 + damping)
    return gain * (1 + damping) if absolute else gain


def miles(frequency: float, q: float, density: float) -> float:
    """The rms response to a PSD that has this `density` at every frequency."""
    return math.sqrt(math.pi / 2 * frequency * q * density)


def peak_factor(cycles: ArrayLike) -> Array:
    """The level, in rms, that a Gaussian signal crosses upwards once in `cycles`. It is no bound.

    With under e cycles that level would fall below the peak of a sine, which is taken instead.
    """
    return floats(np.sqrt(2 * np.log(np.maximum(floats(cycles), math.e))))
