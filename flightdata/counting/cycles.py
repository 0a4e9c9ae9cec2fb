"""Counted cycles, and what follows from them by Miner's rule."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ssi._results import Result
from ssi._types import Array, floats
from ssi.errors import InputError, require_positive
from ssi.strength.mean_stress import MeanStress
from ssi.units import Stated, require_one


@dataclass(frozen=True, eq=False, repr=False)
class Cycles(Result):
    """One entry for each cycle: its range (peak to valley), its mean, and 1 or 0.5.

    `unit` is that of the signal, where it states one. If its time is known, `starts` and `ends` are
    the times of each cycle's two reversals.
    """

    ranges: Array
    means: Array
    counts: Array
    warnings: tuple[str, ...] = ()
    unit: str | None = None
    starts: Array | None = None
    ends: Array | None = None

    def __len__(self) -> int:
        return self.counts.size

    def __bool__(self) -> bool:
        # A count that found no cycle is still a count.
        return True

    def _figures(self) -> dict[str, object]:
        return {"cycles": float(self.counts.sum()), "max_range": float(self.ranges.max(initial=0))}

    def _columns(self) -> dict[str, Array]:
        columns = {"range": self.ranges, "mean": self.means, "count": self.counts}
        if self.starts is None or self.ends is None:
            return columns
        return {**columns, "start": self.starts, "end": self.ends}

    @classmethod
    def between(cls, first: Array, second: Array, counts: Array) -> Cycles:
        return cls(np.abs(first - second), 0.5 * (first + second), counts)

    @classmethod
    def joined(cls, parts: Iterable[Cycles]) -> Cycles:
        listed = list(parts)
        if len(listed) == 1:
            return listed[0]
        ranges, means, counts = (
            np.concatenate([np.empty(0), *(getattr(part, name) for part in listed)])
            for name in ("ranges", "means", "counts")
        )
        stated = [Stated(f"count {i}", part.unit) for i, part in enumerate(listed, 1) if part.unit]
        require_one(stated, "Convert them to one.")
        warnings = tuple(warning for part in listed for warning in part.warnings)
        starts = ends = None
        if any(part.starts is not None for part in listed):
            starts, ends = (
                np.concatenate([_or_unknown(getattr(part, name), len(part)) for part in listed])
                for name in ("starts", "ends")
            )
        return cls(ranges, means, counts, warnings, stated[0].unit if stated else None, starts, ends)

    def gated(self, gate: float) -> Cycles:
        """Without the cycles whose range is below `gate`. The others stay exactly as they are."""
        if not (math.isfinite(gate) and gate >= 0):
            raise InputError(f"the gate must be zero or more, not {gate:g}.")
        if gate == 0:
            return self
        kept = self.ranges >= gate
        starts, ends = (None if times is None else times[kept] for times in (self.starts, self.ends))
        return Cycles(
            self.ranges[kept], self.means[kept], self.counts[kept], self.warnings, self.unit, starts, ends
        )

    def corrected(self, correction: MeanStress) -> Cycles:
        """The cycles that do the same damage at the correction's reference load ratio."""
        ranges = correction.equivalent(self.ranges, self.means)
        return replace(self, ranges=ranges, means=ranges * correction.mean_per_range)


def _or_unknown(times: Array | None, size: int) -> Array:
    return np.full(size, np.nan) if times is None else times


@dataclass(frozen=True, eq=False, repr=False)
class RainflowMatrix(Result):
    """`counts[i, j]` cycles have their range in class i and their mean in class j."""

    range_edges: Array
    mean_edges: Array
    counts: Array

    def _figures(self) -> dict[str, object]:
        return {"classes": len(self.counts), "cycles": float(self.counts.sum())}

    def _columns(self) -> dict[str, Array]:
        return self.as_cycles()._columns()

    def as_cycles(self) -> Cycles:
        """One entry for each class that is not empty, at its centre."""
        i, j = np.nonzero(self.counts)
        ranges, means = ((edges[:-1] + edges[1:]) / 2 for edges in (self.range_edges, self.mean_edges))
        return Cycles(ranges[i], means[j], self.counts[i, j])


def equivalent_range(cycles: Cycles | Iterable[Cycles], *, slope: float, reference_cycles: float) -> float:
    """The constant range that does the same Miner damage in `reference_cycles` cycles.

    Assumes one Basquin slope and no endurance limit, so small cycles count too. A stream of
    `Cycles` is summed as it comes.
    """
    damage = DamageSum(slope, reference_cycles)
    for part in [cycles] if isinstance(cycles, Cycles) else cycles:
        damage.add(part)
    return damage.equivalent_range


class DamageSum:
    """Miner's sum on one Basquin slope, over cycles that come in parts."""

    def __init__(self, slope: float, reference_cycles: float) -> None:
        require_positive("the slope", slope)
        require_positive("the reference cycles", reference_cycles)
        self.slope, self._cycles = slope, reference_cycles
        # Ranges are summed relative to the largest, so that pascals and steep slopes do not overflow.
        self._largest = self._total = 0.0

    def add(self, cycles: Cycles) -> None:
        if (peak := float(cycles.ranges.max(initial=self._largest))) > 0:
            more = float(np.sum(cycles.counts * (cycles.ranges / peak) ** self.slope))
            self._largest, self._total = peak, self._total * (self._largest / peak) ** self.slope + more

    @property
    def equivalent_range(self) -> float:
        try:
            return self._largest * math.pow(self._total / self._cycles, 1 / self.slope)
        except OverflowError:
            raise InputError(f"the equivalent range overflows with a slope of {self.slope:g}.") from None


def miner_damage(cycles: Cycles, life: Callable[[Array], Array]) -> float:
    """Σ count / life(range). `life` may be `fit.life` or a fatpack curve's `get_endurance`."""
    loaded = cycles.ranges > 0
    lives = floats(life(cycles.ranges[loaded]))
    if not (lives > 0).all():
        raise InputError(
            f"the S-N curve gives no positive life for {np.count_nonzero(~(lives > 0))} of the cycles."
        )
    return float(np.sum(cycles.counts[loaded] / lives))


def rainflow_matrix(cycles: Cycles, *, classes: int = 32) -> RainflowMatrix:
    """Cycles by class of range and of mean. For display: damage is summed on the exact cycles."""
    if not 1 <= classes <= 4096:
        raise InputError(f"the number of classes must lie between 1 and 4096, not {classes}.")
    range_edges = np.linspace(0, cycles.ranges.max(initial=0) or 1, classes + 1)
    low, high = (cycles.means.min(), cycles.means.max()) if cycles.means.size else (0.0, 0.0)
    margin = range_edges[1] if high - low <= 1e-9 * max(abs(low), range_edges[-1]) else 0.0
    mean_edges = np.linspace(low - margin, high + margin, classes + 1)
    counts, _, _ = np.histogram2d(
        cycles.ranges, cycles.means, (range_edges, mean_edges), weights=cycles.counts
    )
    return RainflowMatrix(range_edges, mean_edges, floats(counts))
