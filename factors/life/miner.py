"""Life by Miner's rule, and the S-N law of Esnault and Klein."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from factors.life.model import LifeModel, Once, Spectrum
from ssi._types import Array, floats
from ssi.models.model import Values, size_of
from ssi.strength.shape import HAIBACH, STRAIGHT, Bend

_BLOCK_VALUES = 500_000
COMMON = {"scale": 1.0, "Kt": 1.0, "D": 1.0}


class Miner(LifeModel):
    """Stress is `scale` times `Kt` times the spectrum's, and the part fails at a damage of `D`."""

    def __init__(self, spectrum: Spectrum, bend: Bend = STRAIGHT) -> None:
        super().__init__(spectrum)
        self.bend = bend

    def per_cycle(self, log_lives: Array, slope: Array | float) -> Array:
        """The damage of cycles that would have these lives on the curve's first line."""
        if not self.bend:
            return np.exp(-log_lives)
        shape, slopes = self.bend.shape(float(np.median(slope))).logs, floats(slope)
        second = (
            2 * slopes - 1 if self.bend.second_slope == HAIBACH else floats(self.bend.second_slope or slopes)
        )
        return np.exp(-replace(shape, flattening=slopes / second).bent(log_lives))

    def damages(self, constants: Values) -> Array:
        """Each block's damage in one pass, for one sample."""
        c = {name: values[:1, None] for name, values in constants.items()}
        factor, spectrum = c["scale"] * c["Kt"], self.spectrum
        with np.errstate(all="ignore"):
            return floats(
                self.cycle_damage(c, factor * spectrum.maxima, factor * spectrum.minima)[0] * spectrum.counts
            )

    @abstractmethod
    def cycle_damage(self, c: Values, high: Array, low: Array) -> Array:
        """One row for each sample, one column for each block."""

    def lives(self, constants: Values) -> Array:
        with np.errstate(all="ignore"):
            return np.where(constants["D"] > 0, constants["D"] / self._damage(constants), 0)

    def lives_with_events(self, constants: Values) -> Array:
        with np.errstate(all="ignore"):
            used = sum(self._damage(constants, event) for event in self.events)
            if self.only_events:
                return np.where(constants["D"] > 0, constants["D"] / used, 0)
            left = constants["D"] - used
            return np.where(left <= 0, 0, left / self._damage(constants))

    def _damage(self, constants: Values, event: Once | None = None) -> Array:
        """Each sample's Miner sum: in one pass, or in an event."""
        spectrum, found = event.spectrum if event else self.spectrum, []
        rows = max(_BLOCK_VALUES // spectrum.counts.size, 1)
        for start in range(0, size_of(constants), rows):
            c = {name: values[start : start + rows, None] for name, values in constants.items()}
            factor = np.maximum(c["scale"] * c["Kt"], 0)
            high, low = spectrum.maxima, spectrum.minima
            if event and event.variable in c:
                high, low = (event.mean + event.levels(c) * (ends - event.mean) for ends in (high, low))
            found.append(self.cycle_damage(c, factor * high, factor * low) @ spectrum.counts)
        return np.concatenate(found)


class EquivalentStress(Miner):
    """log10 N = A - B · log10(S_max · (1 - R)^P - C), with no damage at or below the fatigue limit C."""

    required = ("A", "B", "P")
    defaults: Mapping[str, float] = {"C": 0.0, **COMMON}

    def cycle_damage(self, c: Values, high: Array, low: Array) -> Array:
        over = np.where(high > 0, high ** (1 - c["P"]) * (high - low) ** c["P"] - c["C"], 0)
        return np.where(over > 0, self.per_cycle(c["A"] * math.log(10) - c["B"] * np.log(over), c["B"]), 0)
