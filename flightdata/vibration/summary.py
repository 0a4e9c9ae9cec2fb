"""A PSD, or one oscillator under it, in the figures that a stress report quotes."""

import math
from dataclasses import dataclass

from flightdata.vibration.event import MOST_DB, amplitude_ratio
from flightdata.vibration.oscillator import peak_factor
from flightdata.vibration.psd import Psd
from flightdata.vibration.spectral import METHODS, Moments
from flightdata.vibration.units import motion_doubts, unit_warning
from ssi._types import floats
from ssi.errors import InputError, require_positive
from ssi.units import Stated


@dataclass(frozen=True)
class Summary:
    """Of the oscillator's pseudo-acceleration if there is one, and else of the PSD itself.

    `damage` is Σ n · amplitude^slope, and it and `equivalent_range` are by method. What was not asked
    for is None.
    """

    unit: str | None
    input_rms: float
    rms: float
    crossing_rate: float
    peak_rate: float
    irregularity: float
    absolute_rms: float | None
    miles: float | None
    extreme: float | None
    damage: dict[str, float] | None
    equivalent_range: dict[str, float] | None
    warnings: list[str]


def summarise(
    psd: Psd,
    *,
    frequency: float | None = None,
    q: float = 10.0,
    level_db: float = 0.0,
    scale: float = 1.0,
    duration: float | None = None,
    slope: float | None = None,
    reference_cycles: float | None = None,
) -> Summary:
    """`scale` is the stress for a unit of response. It multiplies all but `input_rms`."""
    for name, value in (("scale", scale), ("duration", duration), ("number of cycles", reference_cycles)):
        if value is not None:
            require_positive(f"the {name}", value)
    if not abs(level_db) <= MOST_DB:
        raise InputError(f"the level must lie within ±{MOST_DB:g} dB, not {level_db:g}.")
    if slope is not None and duration is None:
        raise InputError("damage needs the duration too, in seconds.")
    if reference_cycles is not None and slope is None:
        raise InputError("an equivalent range needs the slope and the duration too.")
    gain, own = scale * amplitude_ratio(level_db), psd.moments(frequency, q)
    moments = Moments.of(gain**2 * floats([own.m0, own.m1, own.m2, own.m4]))
    absolute = miles = extreme = damage = ranges = None
    if frequency is not None:
        absolute = gain * math.sqrt(psd._responses(floats([frequency]), q, absolute=True)[0, 0])
        miles = gain * psd.miles(frequency, q)
    if duration is not None:
        extreme = float(moments.rms * peak_factor(moments.crossing_rate * duration))
    if slope is not None and duration is not None:
        damage = {method: duration * float(moments.damage_rate(slope, method)) for method in METHODS}
        if reference_cycles is not None:
            ranges = {method: 2 * (one / reference_cycles) ** (1 / slope) for method, one in damage.items()}
    driven = [] if frequency is None else motion_doubts(Stated(psd.name, psd.unit))
    return Summary(
        unit=psd.unit if scale == 1 else None,
        input_rms=psd.rms * amplitude_ratio(level_db),
        rms=float(moments.rms),
        crossing_rate=float(moments.crossing_rate),
        peak_rate=float(moments.peak_rate),
        irregularity=float(moments.irregularity),
        absolute_rms=absolute,
        miles=miles,
        extreme=extreme,
        damage=damage,
        equivalent_range=ranges,
        warnings=[*psd.warnings, *unit_warning(psd.name, psd.unit), *(doubt.text for doubt in driven)],
    )
