"""A channel in memory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from ssi._results import Result
from ssi._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Samples(Result):
    """One channel in memory. A missing value is NaN, and `time` is None without a time column."""

    name: str
    unit: str | None
    values: Array
    time: Array | None
    warnings: tuple[str, ...]
    _scaled: bool = False
    # What it was cleaned by, which a verdict on it must report too.
    _cleaning: tuple[str, ...] = ()

    @property
    def _load_unit(self) -> str | None:
        """`unit` is the file's, and says nothing of values that were scaled since."""
        return None if self._scaled else self.unit

    def __len__(self) -> int:
        return self.values.size

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def _figures(self) -> dict[str, object]:
        return {"name": self.name, "unit": self.unit, "samples": len(self)}

    def _columns(self) -> dict[str, Array]:
        return {self.name: self.values} if self.time is None else {"time": self.time, self.name: self.values}
