"""Running sums over samples, in memory that does not grow with their number."""

import math
import sys
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ssi._types import Array, floats
from ssi.reliability.problem import Event
from ssi.reliability.results import Probability
from ssi.verdict import Doubt

Z95 = 1.959964
# An interval that reaches further than this share of pf is itself a guess.
_WIDEST = 0.5


def binomial(failures: float, samples: int) -> Probability:
    """Clopper and Pearson's exact interval."""
    low = float(special.betaincinv(failures, samples - failures + 1, 0.025)) if failures else 0.0
    high = float(special.betaincinv(failures + 1, samples - failures, 0.975)) if failures < samples else 1.0
    return Probability(
        pf=failures / samples or high, interval=(low, high), method="monte-carlo", upper_bound=not failures
    )


def around(pf: float, cov: float, method: str, quantile: float = Z95) -> Probability:
    """Symmetric in the logarithm, since the estimate of a small probability is skewed."""
    factor = math.exp(min(quantile * cov, 700))
    return Probability(
        pf=min(pf, 1.0), interval=(min(pf / factor, 1.0), min(pf * factor, 1.0)), method=method
    )


def first_failures(margins: Array, origin: Array) -> Array:
    """For each failed sample, 1 for the limit state that fails first, shared out in a tie.

    First means on the way from the median point to the sample, with each limit state taken as
    linear along it. That needs no common unit.
    """
    with np.errstate(all="ignore"):
        reached = np.nan_to_num(np.where(origin > 0, origin / (origin - margins), 0), nan=1.0)
    reached = np.where(margins <= 0, reached, np.inf)
    first = reached <= reached.min(axis=1, keepdims=True) * (1 + 1e-12)
    return floats(first / first.sum(axis=1, keepdims=True))


class Tally:
    """Weighted failures of one series system.

    Weights are kept relative to `unit`, so only the squares of negligible ones underflow.
    """

    def __init__(self, event: Event, origin: Array, dimension: int, unit: float = 1.0) -> None:
        self.event, self._origin, self.unit = event, origin[list(event)], unit
        self.samples = self.failures = 0
        self.total = self.squares = self.largest = 0.0
        self._first, self._each, self._each_squares = np.zeros((3, len(event)))
        self._moments = np.zeros((2, dimension))

    def add(self, samples: int, margins: Array, u: Array, weights: Array | None = None) -> None:
        """`margins` and `u` need only hold the failed ones among the `samples`."""
        self.samples += samples
        own = margins[:, list(self.event)]
        kept = (own <= 0).any(axis=1)
        own, u = own[kept], u[kept]
        w = np.ones(len(u)) if weights is None else weights[kept] / self.unit
        self.failures += len(u)
        self.total, self.squares = self.total + float(w.sum()), self.squares + float(w @ w)
        self.largest = float(w.max(initial=self.largest))
        self._first += w @ first_failures(own, self._origin)
        self._each += w @ (own <= 0)
        self._each_squares += w**2 @ (own <= 0)
        self._moments += [w @ u, w @ u**2]

    @property
    def pf(self) -> float:
        return self.unit * self.total / self.samples

    @property
    def cov(self) -> float:
        return _cov(self.total, self.squares, self.samples)

    def member(self, index: int) -> tuple[float, float]:
        """The pf of one of its limit states, and that estimate's coefficient of variation."""
        total = float(self._each[index])
        return self.unit * total / self.samples, _cov(total, float(self._each_squares[index]), self.samples)

    def count(self, index: int) -> int:
        """Failures of one limit state, when the samples are unweighted."""
        return round(float(self._each[index]))

    def shares(self) -> Array | None:
        return self._first / self.total if self.total else None

    def importance(self) -> Array | None:
        """How far failure moves each variable from its own law; for one plane, the FORM factors.

        The shift of the mean misses failure on both sides of a variable, which the second moment shows.
        """
        noise = _noise(self.total, self.squares)
        if math.isinf(noise):
            return None
        mean, second = self._moments / self.total
        spread = np.abs(second - 1)
        moved = np.maximum(mean**2 - noise, np.where(spread > 3 * math.sqrt(2 * noise), spread, 0)).clip(0)
        return floats(moved / moved.sum()) if moved.any() else None


def _noise(total: float, squares: float) -> float:
    """One over the effective number of failures. Squares that have underflowed say nothing of the scatter."""
    return squares / total / total if squares >= sys.float_info.min else math.inf


def _cov(total: float, squares: float, samples: int) -> float:
    return math.sqrt(max(_noise(total, squares) - 1 / samples, 0))


@dataclass
class Answer:
    """The estimate for one series system, and what else its samples showed."""

    probability: Probability
    shares: Array | None = None
    importance: Array | None = None
    # Limit states of the system that the same samples estimate well, by column.
    members: dict[int, Probability] = field(default_factory=dict)
    convergence: list[tuple[int, float, float, float]] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    @classmethod
    def of(
        cls, probability: Probability, tally: Tally, convergence: list[tuple[int, float, float, float]]
    ) -> "Answer":
        return cls(probability, tally.shares(), tally.importance(), convergence=convergence)

    def check_precision(self, precision: float) -> None:
        found = self.probability
        if not found.interval or found.upper_bound:
            return
        reached = (found.interval[1] - found.interval[0]) / 2 / found.pf
        if reached <= 1.2 * precision:
            return
        text = f"The calls ran out at a precision of {reached:.0%}, short of the {precision:.2g} asked for."
        # Only Monte Carlo's interval is exact at any width. The others rest on their own scatter.
        if reached > _WIDEST and found.method != "monte-carlo":
            self.doubts.append(Doubt("not-converged", f"{text} Raise `max_calls`.", blocks=True))
        else:
            self.warnings.append(f"{text} Use the interval, not pf alone.")


def trace(calls: int, found: Probability) -> tuple[int, float, float, float]:
    low, high = found.interval or (found.pf, found.pf)
    return calls, found.pf, low, high
