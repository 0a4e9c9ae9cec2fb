"""What a user asks of a record: which part of it is the load, and how it is to be cleaned."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ssi.errors import InputError, require_positive
from ssi.tables import TableOptions
from ssi.tables.columns import Column

LINEAR = "linear"
MOST_RESAMPLED = 64


@dataclass(frozen=True, kw_only=True)
class Cleaning:
    """Steps in the order in which they act. None acts unless it is asked for.

    `no_data` values become gaps, and with `despike` a spike gives way to a line between its neighbours.
    `drift` is "linear", or the frequency in Hz below which change is drift; the load keeps its first level.
    `low_pass` is in Hz, with no shift of phase. `resample` multiplies the rate, to recover peaks.
    """

    no_data: Sequence[float] = ()
    despike: bool = False
    drift: float | str | None = None
    low_pass: float | None = None
    resample: int | None = None

    def __post_init__(self) -> None:
        codes = [self.no_data] if isinstance(self.no_data, int | float) else self.no_data
        object.__setattr__(self, "no_data", tuple(map(float, codes)))
        if not all(map(math.isfinite, self.no_data)):
            raise InputError("a no-data value must be a finite number.")
        if isinstance(self.drift, str) and self.drift != LINEAR:
            raise InputError(f'the drift is "linear" or a frequency in Hz, not "{self.drift}".')
        if self.drift_below is not None:
            require_positive("the frequency of the drift", self.drift_below)
        if self.low_pass is not None:
            require_positive("the low-pass frequency", self.low_pass)
            if (self.drift_below or 0) >= self.low_pass:
                raise InputError("the drift's frequency must lie below the low-pass frequency.")
        if self.resample is not None and self.resample not in range(2, MOST_RESAMPLED + 1):
            raise InputError(f"resampling multiplies the rate by a whole number from 2 to {MOST_RESAMPLED}.")

    def __bool__(self) -> bool:
        return bool(self.no_data) or self.despike or self.filters

    @property
    def drift_below(self) -> float | None:
        return None if self.drift is None or isinstance(self.drift, str) else self.drift

    @property
    def filters(self) -> bool:
        """Whether it changes every sample."""
        return any(step is not None for step in (self.drift, self.low_pass, self.resample))

    @property
    def unfiltered(self) -> Cleaning:
        """Without the steps that may take out what was load."""
        return replace(self, drift=None, low_pass=None)

    @property
    def needs_rate(self) -> bool:
        return self.low_pass is not None or self.drift_below is not None


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The load is `scale` · channel + `offset`, from `start` to `end`, in the rows that meet `where`.

    The window is in the unit of the time channel, or for clock times in seconds from the first row.
    """

    channel: Column | None = None
    scale: float = 1.0
    offset: float = 0.0
    time: Column | None = None
    start: float | None = None
    end: float | None = None
    where: Mapping[str, str | float] = field(default_factory=dict)
    cleaning: Cleaning = field(default_factory=Cleaning)
    options: TableOptions = field(default_factory=TableOptions)

    def __post_init__(self) -> None:
        if not (math.isfinite(self.scale) and self.scale != 0 and math.isfinite(self.offset)):
            raise InputError("the scale must be finite and not zero, and the offset finite.")
        start, end = self.window
        if not start < end:
            raise InputError(f"the window's start ({start:g}) must come before its end ({end:g}).")

    @property
    def window(self) -> tuple[float, float]:
        return -math.inf if self.start is None else self.start, math.inf if self.end is None else self.end

    @property
    def has_window(self) -> bool:
        return self.start is not None or self.end is not None
