"""Records in binary formats, where each channel has its own length and often its own clock."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ssi._types import Array, floats
from ssi.errors import InputError, SsiError
from ssi.tables.columns import Block, Columns, Fault

BLOCK = 1 << 20
# From a first sample to the one after the last.
Slice = Callable[[int, int], Any]


@dataclass(frozen=True)
class RigChannel:
    """`read` is None for what is no time history.

    Channels with equal `clock` and `size` can be read together.
    """

    name: str
    unit: str | None
    size: int
    read: Slice | None
    times: Slice | None = None
    clock: object = None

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

    def together(self, columns: Sequence[int]) -> list[list[int]]:
        groups: dict[object, list[int]] = {}
        for column in columns:
            groups.setdefault((self._channels[column].size, self._channels[column].clock), []).append(column)
        return list(groups.values())

    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        chosen = [self._channels[column] for column in columns]
        if len(groups := self.together(columns)) > 1:
            raise InputError(
                f'{self.path}: "{self.names[groups[0][0]]}" and "{self.names[groups[1][0]]}" are sampled at '
                "different times. Resample them to one time base."
            )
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


def of_array(values: Any) -> Slice | None:
    return (
        (lambda first, last: values[first:last]) if values.ndim == 1 and values.dtype.kind in "fiub" else None
    )
