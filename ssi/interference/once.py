"""Loads that a life meets once, beside its flights: their law, and how their stress adds to another."""

from dataclasses import dataclass

import numpy as np

from ssi._types import Array, floats
from ssi.distributions import Distribution


@dataclass(frozen=True, eq=False)
class Join:
    """The log of the equivalent range of two loads together, from the log of each one's.

    On one slope their damages add at that `exponent`. A curve that bends adds `corrections`, which are
    given at `gaps` of the second over the first.
    """

    exponent: float
    gaps: Array | None = None
    corrections: Array | None = None

    def __call__(self, first: Array, second: Array) -> Array:
        total = np.logaddexp(self.exponent * first, self.exponent * second) / self.exponent
        if self.gaps is None or self.corrections is None:
            return floats(total)
        return floats(total + np.interp(second - first, self.gaps, self.corrections, left=0, right=0))


@dataclass(frozen=True, eq=False)
class Once:
    """`level` is the log of their equivalent range as stated, and `row` their law's log quantiles over it.

    `factors` multiply the whole life's stress, as in an `Accumulation`.
    """

    level: float
    row: Array
    join: Join
    factors: tuple[tuple[Distribution, float], ...] = ()
