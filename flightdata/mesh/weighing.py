"""The equivalent range of every flight, for many sums of the loads at once."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ssi._types import Array, Indices, floats
from ssi.strength.mean_stress import MeanStress
from ssi.strength.shape import Shape

CRITICAL_PLANE, PRINCIPAL, MISES = MEASURES = ("critical-plane", "principal", "signed-von-mises")
# So many histories share each stretch of the loads; fewer if they would keep over this many cycles.
_TOGETHER, _MOST_KEPT = 16, 2_000_000
# From a tensor to its mean stress and its deviator's xx, yy, xy, yz and zx.
_SPLIT = np.eye(6)
_SPLIT[:3, :3] = np.array([[1, 1, 1], [2, -1, -1], [-1, 2, -1]]) / 3


@dataclass(frozen=True, eq=False)
class Stretches:
    """What is counted. Each of `spans` is a start and an end in the samples, and the flight it adds to.

    Its `counts` are those of a cycle that closes, of a half cycle in its residue, and of a cycle that closes
    when it repeats. With `between`, flights follow in any order: each one's largest cycle is widened by what
    the span of them all has over the widest one's, which keeps their scatter.
    """

    spans: Indices
    counts: Array
    between: bool = False

    @classmethod
    def whole(cls, edges: Indices, first_share: float = 1.0, *, between: bool = False) -> Stretches:
        """Each flight by itself. `first_share` of its residue is half cycles, and the rest closes."""
        spans = np.column_stack([edges[:-1], edges[1:], np.arange(edges.size - 1)])
        return cls(spans, np.tile([1.0, first_share / 2, 1 - first_share], (len(spans), 1)), between)

    @property
    def flights(self) -> int:
        return int(self.spans[:, 2].max()) + 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Weighing:
    """`loads` has a row for each channel. A flight's damage counts `passes` times.

    `largest_stress` need only be right within some powers of ten.
    """

    loads: Array
    largest_stress: float
    stretches: Stretches
    shape: Shape
    reference_cycles: float
    passes: float = 1.0
    correction: MeanStress | None = None

    def ranges(self, weights: Array, measure: str = CRITICAL_PLANE) -> Array:
        """By history and flight. `weights` are by history and case, and for a signed measure by component.

        The cycles between flights are much alike, and may hide a wide scatter of the flights' own. So
        the flights then come twice, the second time without them.
        """
        ranges = self.counted(weights, measure)[0]
        if not self.stretches.between:
            return ranges
        alone = replace(self, stretches=replace(self.stretches, between=False))
        return np.hstack([ranges, alone.ranges(weights, measure)])

    def counted(self, weights: Array, measure: str = CRITICAL_PLANE) -> tuple[Array, Array, Array]:
        """The equivalent ranges, and the lowest and the highest stresses."""
        from flightdata.mesh import kernel

        shape, spans, correction = self.shape, self.stretches.spans, self.correction
        second, knee = shape.second_slope or shape.slope, shape.knee or shape.cutoff or 1.0
        to_cutoff = (knee / (shape.cutoff or math.inf)) ** (1 / second)
        room = np.zeros(self.stretches.flights + 1, np.intp)
        if not shape.is_straight:
            # Half the samples may close a cycle, or all stay in a residue that is counted in two ways.
            room[1:] = np.cumsum(np.bincount(spans[:, 2], 2 * (spans[:, 1] - spans[:, 0]) + 8))
        # A power of two near the stresses keeps pascals and steep slopes from overflowing, at no loss.
        unit = 2.0 ** math.frexp(self.largest_stress)[1]
        methods = {"goodman": kernel.GOODMAN, "gerber": kernel.GERBER}
        rule = [kernel.NO_CORRECTION, 1.0, -1.0]
        if correction:
            rule = [
                methods.get(correction.method, kernel.WALKER),
                (correction.ultimate or 1) / unit,
                correction.ratio,
            ]
        damage, lows, highs = kernel.weigh(
            _arranged(weights, measure) / unit,
            MEASURES.index(measure),
            self.loads,
            spans,
            self.stretches.counts,
            self.stretches.between,
            floats(rule),
            _tables(shape.slope, second, 1 - self.range_power),
            floats([shape.slope, second, self.passes / knee, to_cutoff]),
            room,
            int(np.clip(_MOST_KEPT // max(room[-1], 1), 1, _TOGETHER)),
        )
        if shape.is_straight:
            levels = (np.maximum(damage, 0) * self.passes / self.reference_cycles) ** (1 / shape.slope)
        else:
            levels = damage * math.exp(shape.log_level(0, self.reference_cycles) - shape.log_level(0, knee))
        return levels * unit, lows * unit, highs * unit

    def history(self, weights: Array, measure: str = CRITICAL_PLANE) -> Array:
        from flightdata.mesh import kernel

        return kernel.history(_arranged(weights[None], measure)[0], MEASURES.index(measure), self.loads)

    @property
    def range_power(self) -> float:
        """The power of the range in a damaging range; the rest is the peak's."""
        by_peak = self.correction is not None and self.correction.ultimate is None
        return (self.correction.gamma or 0.5) if self.correction and by_peak else 1.0

    def on_line(self, slope: float) -> Weighing:
        """With no correction: (Σ count · range^slope)^(1/slope)."""
        return replace(self, shape=Shape(slope), reference_cycles=1.0, passes=1.0, correction=None)


def _arranged(weights: Array, measure: str) -> Array:
    """By history, component and case."""
    by_component = weights[:, None, :] if measure == CRITICAL_PLANE else _SPLIT @ np.swapaxes(weights, 1, 2)
    return np.ascontiguousarray(by_component)


@lru_cache(maxsize=16)
def _tables(*exponents: float) -> Array:
    from flightdata.mesh.kernel import power_table

    return floats([power_table(exponent) for exponent in exponents])
