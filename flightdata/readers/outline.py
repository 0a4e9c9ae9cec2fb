"""A channel of any length, boiled down to what a plot of it can show."""

from dataclasses import dataclass

import numpy as np

from ssi._types import Array, Indices, Mask, floats

_MOST_BUCKETS = 3000


@dataclass(frozen=True, eq=False)
class Outline:
    """Buckets of samples: the first line and time of each, its extremes, and whether it has a gap.

    A short record has a bucket for each sample. `times` is None without a time that keeps its order.
    `marks` holds, for each kind of problem, the first and last lines of its places.
    """

    lines: Indices
    times: Array | None
    lows: Array
    highs: Array
    gaps: Mask
    marks: dict[str, list[tuple[int, int]]]
    codes: tuple[float, ...]
    rails: tuple[float, ...]
    spikes: tuple[Indices, Array]
    time_unit: str | None
    row_word: str


class Buckets:
    def __init__(self) -> None:
        self._size = 1
        # Rows of first line, first time, lowest, highest and gap.
        self.rows = np.empty((0, 5))

    def update(self, values: Array, times: Array | None, lines: Indices) -> None:
        while len(self.rows) + values.size // self._size > _MOST_BUCKETS:
            self.rows, self._size = _merged(self.rows, 2), 2 * self._size
        clock = np.full(values.size, np.nan) if times is None else times
        rows = np.column_stack([lines, clock, values, values, np.isnan(values)])
        self.rows = np.vstack([self.rows, _merged(floats(rows), self._size)])


def _merged(rows: Array, size: int) -> Array:
    if not rows.size:
        return rows
    starts = np.arange(0, len(rows), size)
    least, most = np.fmin.reduceat(rows[:, :3], starts), np.fmax.reduceat(rows[:, 3:], starts)
    return np.hstack([least, most])
