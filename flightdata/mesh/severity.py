"""Two figures that rank the points of a model: the mean of the flights' ranges, and their rare range.

The point of most damage is not the likeliest to fail if another scatters more from flight to flight.
The rare range allows for that, at a small part of the cost of a bound on pf. It only ranks: every hot spot
then gets the bound itself.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ssi._types import Array, Mask, floats
from ssi.interference.assessment import Target
from ssi.strength.tolerance import normal_factor

MEAN, RARE = range(2)
# A normal strength that scatters more than this, at the target, would be met by no mean at all.
_WIDEST = 0.9


def reach(count: float, target: Target) -> float:
    """The standard deviations from the mean of a sample to the value that is as rare as the target."""
    if count > 1e4:
        return max(target.beta, 1.0)
    return max(normal_factor(max(count, 2), 1 - max(target.pf, 1e-15), target.confidence), 1.0)


@dataclass(frozen=True, kw_only=True)
class Severity:
    """`spread` is the scatter of the strength, and of all else that is common to the points, times its reach.

    A life is `drawn` flights, whose ranges add at the power `slope`.
    """

    flights: int
    target: Target
    spread: float
    law: str | None = None
    drawn: int = 1
    slope: float = 1.0

    @cached_property
    def reach(self) -> float:
        normal = reach(self.flights, self.target)
        if self.law != "gumbel":
            return normal
        # Gumbel's fractile, in standard deviations, over the normal one.
        gumbel = math.sqrt(6) / math.pi * (-math.log(self.target.pf) - np.euler_gamma)
        return normal * max(gumbel / max(self.target.beta, 1), 1)

    def __call__(self, ranges: Array) -> Array:
        """From the ranges of each population of flights, side by side, to the worst of both figures."""
        by_population = ranges.reshape(len(ranges), ranges.shape[1] // self.flights, self.flights)
        mean = by_population.mean(axis=-1).max(axis=-1)
        return np.column_stack([mean, np.maximum(self._of_a_life(by_population).max(axis=-1), mean)])

    def _of_a_life(self, ranges: Array) -> Array:
        single = self._rare(ranges, self.reach)
        if self.drawn == 1:
            return single
        # A long life fails by the error of its mean damage, or by one severe flight.
        error = float(special.stdtrit(self.flights - 1, self.target.confidence)) / math.sqrt(self.flights)
        largest = np.maximum(ranges.max(axis=-1), 1e-300)
        shares = ranges / largest[..., None]
        gain = (shares**self.slope).mean(axis=-1) ** (1 / self.slope) / np.maximum(
            shares.mean(axis=-1), 1e-300
        )
        usual = gain * self._rare(ranges, self.reach / math.sqrt(self.drawn)) * np.exp(error * _cv(shares))
        return floats(np.maximum(usual, single / self.drawn ** (1 / self.slope)))

    def _rare(self, ranges: Array, reach: float) -> Array:
        """The mean strength that these flights need, over what flights without scatter would need per unit.

        A flight that does no damage is left out, as it is from a hot spot's verdict.
        """
        active = ranges > 0
        on_values, on_logs = _moments(ranges, active), _moments(np.log(np.where(active, ranges, 1)), active)
        spread, needs = min(self.spread, _WIDEST), []
        if self.law != "lognormal":
            mean, std = on_values
            root = np.hypot(spread * mean, math.sqrt(1 - spread**2) * reach * std)
            needs.append(((mean + root) / (1 - spread**2), 1 / (1 - spread)))
        if self.law in (None, "lognormal"):
            mean, std = on_logs
            logs = mean + np.minimum(np.hypot(reach * std, self.spread), 100)
            needs.append((np.exp(logs) * active.any(axis=-1), math.exp(min(self.spread, 100))))
        return floats(np.max([need for need, _ in needs], axis=0) / max(plain for _, plain in needs))


def _moments(values: Array, active: Mask) -> tuple[Array, Array]:
    count = active.sum(axis=-1)
    mean = (values * active).sum(axis=-1) / np.maximum(count, 1)
    squares = ((values - mean[..., None]) ** 2 * active).sum(axis=-1)
    return mean, np.sqrt(squares / np.maximum(count - 1, 1))


def _cv(values: Array) -> Array:
    return floats(values.std(axis=-1, ddof=1) / np.maximum(values.mean(axis=-1), 1e-300))
