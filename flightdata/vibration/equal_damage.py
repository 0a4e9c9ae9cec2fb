"""The PSD of a random test that does the factored life's damage in a chosen time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from flightdata.vibration.cover import Cover
from flightdata.vibration.psd import Psd
from flightdata.vibration.spectra import Oscillators, log_spaced
from ssi._types import Array, floats

_USUAL_SECONDS = 60.0
_FITS, _LIFTS = 12, 6
# No breakpoint falls further below Miles's first guess: that would only make the PSD harder to run.
_DEEPEST = 1e-3


@dataclass(frozen=True, eq=False)
class EqualDamage:
    """`psd` does at least the required damage at every frequency in `duration` seconds.

    It does `excess` times as much where it fits worst. Its extreme response is `overstress` times the
    life's at `frequency`, which `overstresses` the part if that passes the study's limit.
    """

    psd: Psd
    duration: float
    excess: float
    overstress: float
    frequency: float
    overstresses: bool
    _extremes: Array


def equal_damage(cover: Cover) -> EqualDamage | None:
    """None for a single frequency, which has no PSD."""
    programme, hertz, required = cover.programme, cover.frequencies, cover.required
    if hertz[0] == hertz[-1]:
        return None
    random_seconds = sum(test.seconds or 0 for test in programme.tests if test.is_random)
    duration = programme.test_duration or random_seconds or _USUAL_SECONDS
    q, slope = programme.q, programme.slope
    points = _breakpoints(cover)

    def at_points(values: Array) -> Array:
        return np.exp(np.interp(np.log(points), np.log(hertz), np.log(values)))

    def shortfall(levels: Array) -> tuple[Array, Array]:
        """The factor on the PSD that each oscillator still needs, and its extreme response."""
        damage, extremes = oscillators.damage_and_extremes(
            Psd(points, levels), duration, slope, programme.method
        )
        return (required / damage) ** (2 / slope), extremes

    oscillators = Oscillators(hertz, q)
    # Miles's formula, turned round, is the first guess.
    variances = (required / (hertz * duration * math.gamma(1 + slope / 2))) ** (2 / slope) / 2
    levels = at_points(variances / (math.pi / 2 * hertz * q))
    floor = _DEEPEST * levels
    for _ in range(_FITS):
        levels = np.maximum(levels * at_points(shortfall(levels)[0]), floor)
    for _ in range(_LIFTS):
        levels = levels * _worst_nearby(points, hertz, shortfall(levels)[0])
    levels = levels * shortfall(levels)[0].max()

    needed, extremes = shortfall(levels)
    ratios = extremes / cover.life.extremes.max(axis=0)
    worst = int(ratios.argmax())
    return EqualDamage(
        psd=Psd(points, levels, unit=programme.unit, name="the PSD of equal damage"),
        duration=duration,
        excess=float(needed.min() ** (-slope / 2)),
        overstress=float(ratios[worst]),
        frequency=float(hertz[worst]),
        overstresses=20 * math.log10(ratios[worst]) > programme.overstress_db,
        _extremes=extremes,
    )


def _breakpoints(cover: Cover) -> Array:
    """About one in each half-power band, since an oscillator tells no finer ones apart; and the corners."""
    programme = cover.programme
    even = log_spaced(*programme.span, min(max(programme.q * math.log(2), 6), 48))
    corners = np.union1d(programme.corners, programme.span)
    distances = np.abs(np.log(even[:, None] / corners)).min(axis=1)
    return np.union1d(even[distances > math.log(even[1] / even[0]) / 2], corners)


def _worst_nearby(points: Array, hertz: Array, factors: Array) -> Array:
    """For each breakpoint, the largest of 1 and the factors of the frequencies that are nearest to it."""
    nearest = np.sqrt(points[1:] * points[:-1]).searchsorted(hertz)
    worst = np.ones(points.size)
    np.maximum.at(worst, nearest, factors)
    return floats(worst)
