"""The law of a life's stress, from the law of one flight's: many flights added up, times uncertain factors.

A law is held as the logarithm of its quantile at each normal score of `SCORES`, so that the far
tail is as exact as the middle. One severe flight among many decides that tail, and no central limit does.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, special

from ssi._types import Array, Indices, floats
from ssi.distributions import Distribution
from ssi.interference.estimate import ON_VALUES, Estimate, law_from_moments
from ssi.interference.once import Once

SCORES = np.arange(-8, 12.1, 0.25)
# Of one flight: its cv, or the standard deviation of its logarithm.
_SCATTERS = np.append(0, np.geomspace(0.004, 2.5, 28))
_ALONG, _ACROSS = np.arange(-12, 17.1, 0.25), np.arange(-10, 10.1, 0.5)
# Keeps every row of quantiles strictly rising, so that it can be inverted.
_TILT = 1e-9 * SCORES
# Between the tabulated levels of what comes once. It keeps the sum within 0.15%.
_GAP_STEP = 0.2


@dataclass(frozen=True)
class Accumulation:
    """A life's stress is the power mean of `flights` independent flights', at the `exponent` of damage.

    It is then multiplied by each of `factors`: a law, over its mean, to a power. What comes `once` in the
    life is added last.
    """

    flights: int = 1
    exponent: float = 1.0
    factors: tuple[tuple[Distribution, float], ...] = ()
    once: Once | None = None

    def __bool__(self) -> bool:
        return self.flights > 1 or bool(self.factors) or self.once is not None

    def laws(self, family: str, means: Array, stds: Array, beside: Array | None = None) -> "Quantiles":
        """For flights of `family` with each of these moments, which are as in `Estimate.moments`.

        `beside` holds the log level of what comes once, for each.
        """
        if family in ON_VALUES:
            # A mean that is drawn near zero is raised, which errs on the safe side.
            means = np.maximum(means, stds / _SCATTERS[-1])
            levels, scatters = np.log(means), stds / means
        else:
            levels, scatters = means, stds
        table = _table(self, family)
        below = np.clip(np.searchsorted(_SCATTERS, scatters) - 1, 0, _SCATTERS.size - 2)
        share = ((scatters - _SCATTERS[below]) / np.diff(_SCATTERS)[below])[:, None]
        rows = levels[:, None] + (1 - share) * table[below] + share * table[below + 1]
        if self.once is not None:
            beside = np.full(levels.size, self.once.level) if beside is None else beside
            if self.once.factors or np.ptp(self.once.row):
                lower, upper = (self._with_once(family, i, beside - levels) for i in (below, below + 1))
                rows = levels[:, None] + (1 - share) * lower + share * upper
            else:
                rows = self.once.join(rows, beside[:, None])
        return Quantiles(np.maximum.accumulate(rows, axis=1) + _TILT)

    def law(self, flight: Estimate) -> "LifeLaw":
        mean, std = flight.moments
        level, scatter = (mean, std) if flight.on_logarithms else (math.log(mean), std / mean)
        row = _sum_of_flights(flight.law.family, scatter, self.flights, self.exponent)
        row = _times(row, self.factors)
        if self.once is not None:
            row = _beside(row, self.once, self.once.level - level)
        return LifeLaw(Quantiles(level + row[None] + _TILT))

    def _with_once(self, family: str, scatters: Indices, gaps: Array) -> Array:
        """Between tabulated gaps. The sum is convex in the gap, so a straight line errs on the safe side."""
        assert self.once is not None
        step = _GAP_STEP / math.sqrt(self.once.join.exponent)
        # Far apart, only the larger of the two counts, and wider steps lose nothing.
        below = np.floor(np.arcsinh(gaps) / step).astype(int)
        ends = np.sinh(step * np.array([below, below + 1]))
        share = ((gaps - ends[0]) / (ends[1] - ends[0]))[:, None]
        cells, which = np.unique([scatters, below], axis=1, return_inverse=True)
        lower, upper = (
            floats([_cell(self, family, i, math.sinh(step * (j + more))) for i, j in cells.T.tolist()])[
                which.ravel()
            ]
            for more in (0, 1)
        )
        return floats((1 - share) * lower + share * upper)


def _times(row: Array, factors: Sequence[tuple[Distribution, float]]) -> Array:
    for law, power in factors:
        # A factor of zero or less stands for a very small one.
        logs = power * np.log(
            np.maximum(law.from_normal(SCORES * np.sign(power * law.mean)) / law.mean, 1e-30)
        )
        row = _combined(row, logs, np.add)
    return row


def joined(first: Array, second: Array, join: Callable[[Array, Array], Array]) -> Array:
    """The log quantiles of `join` of two independent laws, either of which may be fixed."""
    return _combined(first, second, join) if np.ptp(first) and np.ptp(second) else join(first, second)


def _beside(row: Array, once: Once, gap: float) -> Array:
    return _times(joined(row, gap + once.row, once.join), once.factors)


@lru_cache(maxsize=8192)
def _cell(accumulation: Accumulation, family: str, scatter: int, gap: float) -> Array:
    assert accumulation.once is not None
    return _beside(_table(accumulation, family)[scatter], accumulation.once, gap)


@lru_cache(maxsize=64)
def _table(accumulation: Accumulation, family: str) -> Array:
    rows = _sums(family, accumulation.flights, accumulation.exponent if accumulation.flights > 1 else 1.0)
    return floats([_times(row, accumulation.factors) for row in rows])


@lru_cache(maxsize=64)
def _sums(family: str, flights: int, exponent: float) -> list[Array]:
    return [_sum_of_flights(family, scatter, flights, exponent) for scatter in _SCATTERS]


def _sum_of_flights(family: str, scatter: float, flights: int, exponent: float) -> Array:
    """For flights of unit mean, or of zero mean logarithm. The sum is built by doubling."""
    standard = Estimate(law_from_moments(family, 0.0, 1.0))
    one = scatter * standard.to_axis(standard.law.from_normal(SCORES))
    if family in ON_VALUES:
        # No flight has a negative range: the little that the law puts there goes just above zero.
        one = np.log(np.maximum(1 + one, 0.02 * np.exp(SCORES / 8)))
    total = damage = exponent * one
    for digit in f"{flights:b}"[1:] if scatter else ():
        total = _combined(total, total, np.logaddexp)
        if digit == "1":
            total = _combined(total, damage, np.logaddexp)
    return floats((total - math.log(flights)) / exponent) if scatter else one


def _combined(first: Array, second: Array, join: Callable[[Array, Array], Array]) -> Array:
    """The law of `join`, which rises with both, of two independent laws.

    Along any diagonal of the plane of their scores it crosses a level once, and the crossing moves
    smoothly from one diagonal to the next however unequal the two scatters are.
    """
    along, across = _ALONG / math.sqrt(2), _ACROSS[:, None] / math.sqrt(2)
    values = join(_extended(along + across, first), _extended(along - across, second)) + 1e-11 * _ALONG
    levels = values[_ACROSS.size // 2]
    crossings = floats([np.interp(levels, diagonal, _ALONG, left=-40, right=40) for diagonal in values])
    weights = special.softmax(-(_ACROSS**2) / 2)
    above, below = weights @ special.ndtr(-crossings), weights @ special.ndtr(crossings)
    scores = np.where(above < 0.5, -special.ndtri(above), special.ndtri(below))
    return floats(np.interp(SCORES, scores, levels))


def _extended(scores: Array, row: Array) -> Array:
    """The quantiles at `scores`, going on in a straight line past both ends."""
    step, reach = SCORES[1] - SCORES[0], 100.0
    ends = row[0] - reach * (row[1] - row[0]) / step, row[-1] + reach * (row[-1] - row[-2]) / step
    grid = np.concatenate([[SCORES[0] - reach], SCORES, [SCORES[-1] + reach]])
    return floats(np.interp(scores, grid, np.concatenate([ends[:1], row, ends[1:]])))


@dataclass(frozen=True, eq=False)
class Quantiles:
    """One law for each row, or with one row, one law for any shape of argument."""

    rows: Array

    def one(self, row: int) -> "Quantiles":
        return Quantiles(self.rows[row : row + 1])

    def from_normal(self, u: Array) -> Array:
        if len(self.rows) == 1:
            return np.exp(np.minimum(_extended(u, self.rows[0]), 600))
        place = np.interp(u, SCORES, np.arange(SCORES.size - 0.0))
        below = np.minimum(place.astype(int), SCORES.size - 2)
        logs = self.rows[:, below] + (place - below) * (self.rows[:, below + 1] - self.rows[:, below])
        return floats(np.exp(np.minimum(logs, 600)))

    def to_normal(self, x: Array) -> Array:
        logs = np.log(np.maximum(x, 1e-300))
        if len(self.rows) == 1:
            scores = np.concatenate([[-38.0], SCORES, [38.0]])
            return floats(np.interp(logs, _extended(scores, self.rows[0]), scores))
        # Laid end to end, all the rows are inverted in one call.
        low, high = self.rows[:, :1], self.rows[:, -1:]
        offsets = 2.0 * np.arange(len(self.rows))[:, None]
        places = np.clip((logs - low) / (high - low), 0, 1) + offsets
        laid = ((self.rows - low) / (high - low) + offsets).ravel()
        return floats(np.interp(places, laid, np.tile(SCORES, len(self.rows))))


class LifeLaw(Distribution):
    """One row of quantiles, as a law."""

    family = "life"

    def __init__(self, quantiles: Quantiles) -> None:
        self._quantiles, self.parameters = quantiles, {}
        self._values, self._weights = quantiles.from_normal(SCORES), special.softmax(-(SCORES**2) / 2)

    @property
    def mean(self) -> float:
        return float(self._weights @ self._values)

    @property
    def std(self) -> float:
        return math.sqrt(self._weights @ (self._values - self.mean) ** 2)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def from_normal(self, u: ArrayLike) -> Array:
        return self._quantiles.from_normal(floats(u))

    def to_normal(self, x: ArrayLike) -> Array:
        return self._quantiles.to_normal(floats(x))

    def pdf(self, x: ArrayLike) -> Array:
        density = np.exp(-(SCORES**2) / 2) / math.sqrt(2 * math.pi) / np.gradient(self._values, SCORES)
        return floats(np.interp(floats(x), self._values, density, left=0, right=0))

    def cdf(self, x: ArrayLike) -> Array:
        return floats(special.ndtr(self.to_normal(x)))

    def sf(self, x: ArrayLike) -> Array:
        return floats(special.ndtr(-self.to_normal(x)))

    def ppf(self, q: ArrayLike) -> Array:
        return self.from_normal(special.ndtri(q))

    def isf(self, q: ArrayLike) -> Array:
        return self.from_normal(-special.ndtri(q))


class _Factor(LifeLaw):
    """It is already a ratio to the nominal value, so an `Accumulation` must divide it by nothing."""

    @property
    def mean(self) -> float:
        return 1.0


def tabulated_factor(scores: Array, logs: Array) -> Distribution:
    """From its logarithm at some normal scores: straight between them, and on past both ends."""
    line = interpolate.make_interp_spline(scores, np.maximum.accumulate(logs), k=1)
    return _Factor(Quantiles(line(SCORES)[None] + _TILT))
