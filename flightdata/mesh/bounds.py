"""What the normal stress on a plane cannot pass, found without counting it.

For a power q of 1 or more, N(x) = (Σ count · range^q)^(1/q) is a seminorm of the history x, so that of a sum
of loads is at most the sum of theirs. The rest follows from that:

- A mean-stress correction multiplies range^γ by no more than it does at the highest stress.
- A curve that flattens at its knee, or ends, does no more damage than either of its lines.
- The mean over flights keeps the bound, as range^γ is concave.
- A flight can pass the bound of the rare range only if one of the loads passes its own rare range.

With q below 1, a curve that steepens, or a signed measure, nothing is proven and nothing is skipped.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from flightdata.mesh.severity import MEAN, RARE, Severity
from flightdata.mesh.weighing import Weighing
from ssi._types import Array, floats

_ROUNDING = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Bound:
    """A plane's loads are split into the nearest of some counted `mixes`, and a rest bounded by channel.

    Weights are taken in units of `sizes`, and `mixes` have length 1 in those. For each channel and then each
    mix, by figure of severity: `norms` hold N on each line of the curve, and `extremes` the lowest and the
    highest value. `factors` lead from N to an equivalent range.
    """

    weighing: Weighing
    sizes: Array
    mixes: Array
    norms: Array
    extremes: Array
    factors: Array

    @classmethod
    def of(cls, weighing: Weighing, severity: Severity, sizes: Array, mixes: Array) -> Bound | None:
        """None where no bound is proven."""
        shape, power = weighing.shape, weighing.range_power
        slopes = list(dict.fromkeys([shape.slope, shape.second_slope or shape.slope]))
        if slopes[0] * power < 1 or slopes[-1] < slopes[0]:
            return None
        weights = np.vstack([np.eye(sizes.size), mixes]) / sizes * weighing.largest_stress
        counts = [_seminorms(weighing, weights, slope * power) for slope in slopes]
        norms = floats([_severest(severity, norm) for norm, _, _ in counts]) / weighing.largest_stress
        knee = shape.knee or shape.cutoff or weighing.reference_cycles
        to_reference = math.exp(shape.log_level(0, weighing.reference_cycles) - shape.log_level(0, knee))
        factors = floats([(weighing.passes / knee) ** (1 / slope) * to_reference for slope in slopes])
        lows, highs = (one[:, : severity.flights] / weighing.largest_stress for one in counts[0][1:])
        extremes = floats([-rare_highs(-lows, severity), rare_highs(highs, severity)])
        return cls(weighing, sizes, mixes, norms, extremes, factors)

    def __call__(self, weights: Array, above: Array | None = None) -> Array:
        """Both figures, for rows of weights by case. Mixes are tried on those that may be `above` either."""
        scaled, preloads = weights[:, :-1] * self.sizes, weights[:, -1:]
        norms, peaks = self._by_channel(scaled)
        found = self._ranges(norms, peaks + preloads)
        if above is None or not self.mixes.size:
            return found
        rows = np.flatnonzero((found >= above).any(axis=1))
        along = scaled[rows] @ self.mixes.T
        nearest = np.abs(along).argmax(axis=1)
        share = along[np.arange(rows.size), nearest][:, None]
        norms, peaks = self._by_channel(scaled[rows] - share * self.mixes[nearest])
        norms += np.abs(share) * self.norms[:, self.sizes.size + nearest]
        peaks += (share * self.extremes[:, self.sizes.size + nearest]).max(axis=0)
        found[rows] = np.minimum(found[rows], self._ranges(norms, peaks + preloads[rows]))
        return found

    def _by_channel(self, scaled: Array) -> tuple[Array, Array]:
        """What N and the highest stress cannot pass."""
        lowest, highest = self.extremes[:, : self.sizes.size]
        peaks = np.minimum(scaled, 0) @ lowest + np.maximum(scaled, 0) @ highest
        return np.abs(scaled) @ self.norms[:, : self.sizes.size], peaks

    def _ranges(self, norms: Array, peaks: Array) -> Array:
        lines = self.factors[:, None, None] * norms**self.weighing.range_power
        return floats(lines.min(axis=0) * self._rises(np.maximum(peaks, 0)) * _ROUNDING)

    def _rises(self, peaks: Array) -> Array:
        """The most by which the correction multiplies range^γ."""
        correction = self.weighing.correction
        if correction is None:
            return np.ones_like(peaks)
        if correction.ultimate is None:
            return floats((peaks * (1 - correction.ratio)) ** (1 - self.weighing.range_power))
        share = (peaks / correction.ultimate) ** (1 if correction.method == "goodman" else 2)
        return floats(1 / np.maximum(1 - share, 1e-9))


def rare_highs(highs: Array, severity: Severity) -> Array:
    """From each load's highest value by flight: the highest recorded, and one as rare as the target."""
    mean, std = highs.mean(axis=1), highs.std(axis=1, ddof=1)
    # As a lognormal law would have it, which reaches further than a normal one.
    size = np.maximum(np.abs(mean) + std, 1e-300)
    rare = mean + np.maximum(
        size * np.expm1(np.minimum(severity.reach * std / size, 10)), severity.reach * std
    )
    return np.column_stack([highs.max(axis=1), np.maximum(rare, highs.max(axis=1))])


def spread_mixes(weights: Array, count: int) -> Array:
    """Up to `count` of the directions of these rows, each the farthest from those before it."""
    lengths = np.linalg.norm(weights, axis=1)
    kept = lengths > 1e-9 * lengths.max(initial=0)
    directions = weights[kept] / lengths[kept, None]
    nearness, chosen = np.abs(directions).max(axis=1, initial=0), list[int]()
    while len(chosen) < count and nearness.size and nearness.min() < 1 - 1e-4:
        chosen.append(int(nearness.argmin()))
        nearness = np.maximum(nearness, np.abs(directions @ directions[chosen[-1]]))
    return floats(directions[chosen])


def _seminorms(weighing: Weighing, weights: Array, power: float) -> tuple[Array, Array, Array]:
    """Counts that take damage away are left out, since a difference of seminorms is none."""
    stretches = weighing.stretches
    adding = replace(stretches, counts=np.maximum(stretches.counts, 0), between=False)
    line = replace(weighing.on_line(power), stretches=adding)
    norms, lows, highs = line.counted(np.column_stack([weights, np.zeros(len(weights))]))
    if stretches.between:
        span = (highs.max(axis=1) - lows.min(axis=1))[:, None]
        larger = np.maximum(np.maximum(norms, span), 1e-300)
        widened = larger * ((norms / larger) ** power + (span / larger) ** power) ** (1 / power)
        norms = np.hstack([widened, norms])
    return norms, lows, highs


def _severest(severity: Severity, norms: Array) -> Array:
    figures = severity(norms)
    return np.column_stack([figures[:, MEAN], np.maximum(figures[:, RARE], norms.max(axis=1))])
