"""Type names shared by the libraries."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Called with the name of the step, the work done and the work in all.
Progress = Callable[[str, int, int], None]


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def no_progress(step: str, done: int, total: int) -> None:
    """The progress callback of a caller who wants none."""
