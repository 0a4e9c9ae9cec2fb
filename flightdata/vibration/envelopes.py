"""The level that a share of all flights stays below, from the spectra of a few."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from flightdata.vibration.curve import Curve
from flightdata.vibration.psd import Psd
from flightdata.vibration.spectra import Spectrum, checked_frequencies
from flightdata.vibration.units import require_one_unit
from ssi._types import Array, floats
from ssi.errors import InputError, located, require_positive, require_probability
from ssi.strength.tolerance import normal_factor
from ssi.units import Stated

# SMC-S-016 takes the scatter as known for up to about this many flights.
_SMALL_SAMPLE = 14


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Envelope(Spectrum):
    """`values` lie `factor` times `scatter_db` above `means`, the flights' mean in dB.

    `flights` has a row for each. `psd` is the limit as an input to other analyses.
    """

    probability: float
    confidence: float
    factor: float
    means: Array
    scatter_db: Array
    flights: Array

    @property
    def psd(self) -> Psd:
        if self.kind != "psd":
            raise InputError("this is the envelope of shock spectra, and no PSD.")
        return Psd(self.frequencies, self.values, unit=self.unit, name=self.name, doubts=self.doubts)


def envelope(
    flights: Sequence[Psd | Spectrum],
    *,
    probability: float,
    confidence: float,
    scatter_db: float | None = None,
    frequencies: ArrayLike | None = None,
) -> Envelope:
    """The normal tolerance limit in dB at each frequency, such as P95/50, of PSDs or of shock spectra.

    The scatter between flights is estimated at each frequency, or taken as known: SMC-S-016 takes
    `scatter_db` = 3. The limit holds at each frequency alone, and not at all of them together.
    """
    for name, value in (("the probability", probability), ("the confidence", confidence)):
        require_probability(name, value)
        if value < 0.5:
            raise InputError(f"{name} of an upper limit is at least 0.5, such as 0.95, not {value:g}.")
    if scatter_db is not None:
        require_positive("the scatter", scatter_db)
    kind = _kind(flights)
    curves, warnings = _distinct(flights)
    unit = require_one_unit([Stated(flight.name, flight.unit) for flight in flights])
    if unit is None:
        warnings.append("No flight states its unit, so they are taken to share one.")
    count = len(curves)
    if count < 2 and scatter_db is None:
        raise InputError("one flight shows no scatter. Give more, or a known scatter such as 3 dB.")
    hertz = _shared_frequencies(curves, frequencies, warnings)
    levels = floats([curve.at(hertz) for curve in curves])
    if (silent := ~levels.all(axis=0)).any():
        cause = f"a flight has no level at {hertz[silent][0]:g} Hz, and zero has no value in dB"
        if frequencies is not None or silent.all():
            raise InputError(f"{cause}.")
        warnings.append(f"Left out: {silent.sum()} of the frequencies, since {cause}.")
        hertz, levels = hertz[~silent], levels[:, ~silent]

    per_decade = 10 if kind == "psd" else 20
    decibels = per_decade * np.log10(levels)
    if scatter_db is None:
        factor, scatter = normal_factor(count, probability, confidence), decibels.std(axis=0, ddof=1)
    else:
        factor = float(special.ndtri(probability) + special.ndtri(confidence) / math.sqrt(count))
        scatter = np.full(hertz.size, scatter_db)
        warnings += _against_known_scatter(decibels, scatter_db)
    means = decibels.mean(axis=0)
    with np.errstate(over="ignore"):
        limits = 10 ** ((means + factor * scatter) / per_decade)
    if not np.isfinite(limits).all():
        raise InputError(f"{count} flights give no finite limit at this confidence. Give a known scatter.")
    return Envelope(
        kind,
        hertz,
        limits,
        unit,
        name=f"P{100 * probability:g}/{100 * confidence:g}",
        warnings=tuple(dict.fromkeys([*(text for flight in flights for text in flight.warnings), *warnings])),
        doubts=tuple(doubt for flight in flights for doubt in flight.doubts),
        probability=probability,
        confidence=confidence,
        factor=factor,
        means=10 ** (means / per_decade),
        scatter_db=scatter,
        flights=levels,
    )


def _kind(flights: Sequence[Psd | Spectrum]) -> str:
    if not flights or not all(isinstance(flight, Psd | Spectrum) for flight in flights):
        raise InputError("an envelope needs a list with one PSD, or one shock spectrum, for each flight.")
    kinds = {(flight.kind, flight.q) if isinstance(flight, Spectrum) else ("psd", None) for flight in flights}
    names, qs = {kind for kind, _ in kinds}, {q for _, q in kinds if q is not None}
    if len(names) > 1 or len(qs) > 1 or "fds" in names:
        raise InputError("the flights must all be PSDs, or all response spectra of one kind and one Q.")
    return names.pop()


def _distinct(flights: Sequence[Psd | Spectrum]) -> tuple[list[Curve], list[str]]:
    """A copy would pass for new evidence, and narrow the scatter."""
    kept: dict[bytes, tuple[str, Curve]] = {}
    warnings = []
    for flight in flights:
        with located(flight.name):
            curve = (
                flight._curve if isinstance(flight, Psd) else Curve.checked(flight.frequencies, flight.values)
            )
        key = curve.frequencies.tobytes() + curve.levels.tobytes()
        if key in kept:
            warnings.append(f"{flight.name} holds the same levels as {kept[key][0]}, and is left out.")
        kept.setdefault(key, (flight.name, curve))
    return [curve for _, curve in kept.values()], warnings


def _shared_frequencies(curves: Sequence[Curve], wanted: ArrayLike | None, warnings: list[str]) -> Array:
    if wanted is not None:
        return checked_frequencies(wanted)
    every = np.unique(np.concatenate([curve.frequencies for curve in curves]))
    steps = np.concatenate([curve.frequencies[1:][np.diff(curve.frequencies) == 0] for curve in curves])
    # A step stays one only with a point close to it on each side.
    every = np.union1d(every, np.outer(steps, [1 - 1e-6, 1 + 1e-6]))
    low, high = max(curve.span[0] for curve in curves), min(curve.span[1] for curve in curves)
    if low >= high:
        raise InputError("the flights have no band of frequencies in common.")
    if low > 1.01 * every[every > 0][0] or high < every[-1] / 1.01:
        warnings.append(f"The limit covers only {low:g} to {high:g} Hz, which every flight has.")
    return every[(every >= low) & (every <= high)]


def _against_known_scatter(decibels: Array, known: float) -> list[str]:
    count = len(decibels)
    if count < 2:
        return []
    own = math.sqrt(decibels.var(axis=0, ddof=1).mean())
    if (count - 1) * (own / known) ** 2 > special.chdtri(count - 1, 0.05):
        return [
            f"The flights scatter by {own:.2g} dB, more than the {known:g} dB given, so the limit may be low."
        ]
    if count > _SMALL_SAMPLE:
        return [f"{count} flights are enough to estimate their scatter, which is {own:.2g} dB."]
    return []
