"""What a confidence bound is computed from: the two sides under each slope that the tests allow."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ssi._types import Array
from ssi.interference.accumulation import Accumulation
from ssi.interference.estimate import Estimate


@dataclass(frozen=True)
class Side:
    """Stress or strength: `estimate` gives shape and counts, the arrays its moments by scenario."""

    estimate: Estimate
    means: Array
    stds: Array

    @classmethod
    def single(cls, estimate: Estimate) -> Self:
        mean, std = estimate.moments
        return cls(estimate, np.array([mean]), np.array([std]))

    def scaled(self, factor: float | Array) -> Self:
        """This side with every value multiplied by `factor`."""
        if self.estimate.on_logarithms:
            return replace(self, means=self.means + np.log(factor))
        return replace(self, means=self.means * factor, stds=self.stds * factor)


@dataclass(frozen=True)
class Scenarios:
    """Whatever `weights` lack of one is the chance of an unusable slope, and counts as failure."""

    stress: Side
    strength: Side
    weights: Array
    # From the stress of one flight to that of a life.
    accumulation: Accumulation = field(default_factory=Accumulation)
    # The log level of what comes once in a life, by scenario, if it differs between them.
    beside: Array | None = None

    @classmethod
    def single(cls, stress: Estimate, strength: Estimate) -> Self:
        return cls(Side.single(stress), Side.single(strength), np.ones(1))


def normal_grid(steepness: float, *, most: int) -> tuple[Array, Array]:
    """Scores and weights that average Φ(steepness · z + c) over a standard normal z.

    The trapezoid rule's error on that is exp(-2π² / (h² (1 + steepness²))), so the step h follows
    the steepness. Gauss-Hermite nodes are too far apart in the middle for a near step.
    """
    reach = 5.5
    half = min(math.ceil(reach * math.hypot(1, min(steepness, 1e6)) / 1.1), most // 2)
    scores = np.linspace(-reach, reach, 2 * max(half, 10) + 1)
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()
