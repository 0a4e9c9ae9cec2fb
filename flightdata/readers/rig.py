"""Records in binary formats, where each channel has its own length and often its own clock."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ssi._types import Array, Mask, floats
from ssi.errors import InputError, SsiError
from ssi.tables.columns import Block, Columns, Fault, Where, is_equal

BLOCK = 1 << 20
_HEAD = 500
# From a first sample to the one after the last.
Slice = Callable[[int, int], Any]


@dataclass(frozen=True)
class RigChannel:
    """`read` is None for what is no time history.

    Channels with equal `clock` and `size` can be read together. One of text has `labels` instead of `read`.
    """

    name: str
    unit: str | None
    size: int
    read: Slice | None
    times: Slice | None = None
    clock: object = None
    labels: Slice | None = None
    is_timestamp: bool = False

    @classmethod
    def sampled(
        cls,
        name: str,
        unit: str | None,
        size: int,
        read: Slice | None,
        step: float | None,
        start: float = 0.0,
    ) -> "RigChannel":
        if step is None or not 0 < step < np.inf:
            return cls(name, unit, size, read)
        return cls(
            name, unit, size, read, lambda first, last: start + step * np.arange(first, last), (start, step)
        )


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Other people's parsers fail in every way on a damaged file, and the user needs one message."""
    try:
        yield
    except (SsiError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path}: this is not a whole {kind} file; it may be cut off ({type(error).__name__}: "
            f"{str(error)[:200]})."
        ) from None


def extra(module: str, path: Path) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: reading this format needs {module}. In a checkout of ssi-toolkit, run: "
            'pip install ".[formats]"'
        ) from None


class Rig(Columns):
    row_word = "sample"

    def __init__(
        self, path: Path, kind: str, channels: Sequence[RigChannel], warnings: Sequence[str] = ()
    ) -> None:
        if not any(channel.read for channel in channels):
            raise InputError(f"{path}: this {kind} file holds no time history. {' '.join(warnings)}".strip())
        self.path, self._kind, self._channels = path, kind, list(channels)
        self.names = tuple(channel.name.strip() or str(i) for i, channel in enumerate(channels, 1))
        self.units = tuple((channel.unit or "").strip() or None for channel in channels)
        self.numeric = tuple(channel.read is not None for channel in channels)
        self.warnings = [f"{path}: {warning}" for warning in warnings]

    def has_clock(self, column: int) -> bool:
        return self._channels[column].times is not None

    def is_timestamp(self, column: int) -> bool:
        return self._channels[column].is_timestamp

    def head(self, column: int) -> Array:
        channel = self._channels[column]
        values = self._values(channel.name, channel.read, 0, min(_HEAD, channel.size))
        return np.where(np.abs(values) < 1e300, values, np.nan)

    def first_labels(self, column: int) -> list[str]:
        if (channel := self._channels[column]).labels is None:
            return super().first_labels(column)
        with reading(self.path, self._kind):
            return list(map(str, channel.labels(0, min(_HEAD, channel.size))))

    def _meeting(self, where: Where, first: int, last: int) -> Mask:
        kept = np.ones(last - first, dtype=bool)
        for column, value in where.items():
            if (channel := self._channels[column]).labels is None:
                cells = self._values(channel.name, channel.read, first, last)
            else:
                with reading(self.path, self._kind):
                    cells = np.asarray(channel.labels(first, last)).astype(str)
            distinct, codes = np.unique(cells, return_inverse=True)
            kept &= np.array([is_equal(str(cell), value) for cell in distinct.tolist()])[codes]
        return kept

    def together(self, columns: Sequence[int]) -> list[list[int]]:
        groups: dict[object, list[int]] = {}
        for column in columns:
            groups.setdefault((self._channels[column].size, self._channels[column].clock), []).append(column)
        return list(groups.values())

    def blocks(self, columns: Sequence[int], where: Where | None = None) -> Iterator[Block]:
        chosen = [self._channels[column] for column in columns]
        if len(groups := self.together([*columns, *(where or ())])) > 1:
            raise self.other_times(groups)
        size, step = chosen[0].size, max(BLOCK // len(columns), 1 << 14)
        for first in range(0, size, step):
            last = min(first + step, size)
            values = [self._values(channel.name, channel.read, first, last) for channel in chosen]
            faults = [
                Fault(int(row), first + int(row) + 1, column, "the value is infinite.")
                for column, own in zip(columns, values, strict=True)
                for row in np.flatnonzero(np.isinf(own))[:100]
            ]
            values = [np.where(np.isinf(own), np.nan, own) for own in values] if faults else values
            times = self._values("time", chosen[0].times, first, last) if chosen[0].times else None
            yield Block(
                np.arange(first + 1, last + 1),
                values,
                sorted(faults, key=lambda fault: fault.row),
                last / size,
                times,
                self._meeting(where, first, last) if where else None,
            )

    def _values(self, name: str, read: Slice | None, first: int, last: int) -> Array:
        if read is None:
            raise InputError(f'{self.path}: "{name}" is not a time history of real numbers.')
        with reading(self.path, self._kind), np.errstate(invalid="ignore"):
            values = floats(read(first, last))
        if values.shape != (last - first,):
            raise InputError(
                f'{self.path}: "{name}" has fewer samples than the file states, so the file is cut off.'
            )
        return values


class Elapsed:
    """Timestamps or durations, as seconds from the first that is not empty."""

    def __init__(self, read: Slice) -> None:
        self._read = read
        self._origin: Any = None

    def __call__(self, first: int, last: int) -> Any:
        stamps = np.asarray(self._read(first, last))
        if self._origin is None:
            # Every pass starts at the first sample.
            if not (known := stamps[~np.isnat(stamps)]).size:
                return np.full(stamps.size, np.nan)
            self._origin = known[0]
        return (stamps - self._origin) / np.timedelta64(1, "s")


def of_array(values: Any) -> Slice | None:
    return (
        (lambda first, last: values[first:last]) if values.ndim == 1 and values.dtype.kind in "fiub" else None
    )
