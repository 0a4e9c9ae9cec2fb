"""OpenFAST's binary output (.outb).

A header gives the names, the units, and each channel's scale and offset. The times follow in the oldest
form, and then the rows, as 16-bit integers or as doubles.
"""

from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from flightdata.readers.rig import Rig, RigChannel
from ssi._types import Array, floats
from ssi.errors import InputError, located
from ssi.tables.source import decode, open_binary

_WITH_TIMES, _EVEN, _DOUBLES, _LONG_NAMES = 1, 2, 3, 4
_NAME_LENGTH = 10
_CHUNK_BYTES = 1 << 24


def _take(file: BinaryIO, kind: str, count: int, length: int) -> Any:
    size = count * np.dtype(kind).itemsize
    if not 0 <= size <= length - file.tell():
        raise InputError("this OpenFAST file is damaged, or cut off inside its header.")
    return np.frombuffer(file.read(size), kind)


def open_outb(path: Path) -> Rig:
    length = path.stat().st_size
    with open_binary(path) as file, located(str(path)):
        take = partial(_take, file, length=length)
        form = int(take("<i2", 1)[0])
        if form not in (_WITH_TIMES, _EVEN, _DOUBLES, _LONG_NAMES):
            raise InputError(
                f"this is no OpenFAST output of a known form: it starts with {form}, not 1 to 4."
            )
        letters = int(take("<i2", 1)[0]) if form == _LONG_NAMES else _NAME_LENGTH
        count, size = take("<i4", 2).tolist()
        if min(letters, count, size) < 1:
            raise InputError("this OpenFAST file is damaged, or holds no samples.")
        clock = take("<f8", 2).tolist()
        packing = None if form == _DOUBLES else take("<f4", 2 * count).reshape(2, count)
        take("u1", int(take("<i4", 1)[0]))
        names, units = (
            [decode(text).strip() for text in take(f"S{letters}", count + 1)[1:]] for _ in range(2)
        )
        times_at, kind = file.tell(), np.dtype("<f8" if form == _DOUBLES else "<i2")
        rows_at, row_bytes = times_at + (4 * size if form == _WITH_TIMES else 0), count * kind.itemsize
        if length < (needed := rows_at + size * row_bytes):
            raise InputError(
                f"the file is cut off: it has {length} bytes, and its header calls for {needed}."
            )

    def read(channel: int, first: int, last: int) -> Array:
        pieces, step = [], max(_CHUNK_BYTES // row_bytes, 1)
        for at in range(first, last, step):
            rows = np.fromfile(path, kind, min(step, last - at) * count, offset=rows_at + at * row_bytes)
            pieces.append(floats(rows[channel::count]).copy())
        if packing is None:
            return np.concatenate(pieces)
        scale, offset = packing[:, channel].tolist()
        if not (np.isfinite(offset) and 0 < abs(scale) < np.inf):
            raise InputError(f'{path}: "{names[channel]}" has no usable scale, so its values are not known.')
        return floats((np.concatenate(pieces) - offset) / scale)

    def times(first: int, last: int) -> Array:
        scale, offset = clock
        return floats((np.fromfile(path, "<i4", last - first, offset=times_at + 4 * first) - offset) / scale)

    channels = []
    for i, (name, unit) in enumerate(zip(names, units, strict=True)):
        described = name, unit.removeprefix("(").removesuffix(")"), size, partial(read, i)
        if form == _WITH_TIMES:
            channels.append(RigChannel(*described, times, "packed"))
        else:
            channels.append(RigChannel.sampled(*described, step=clock[1], start=clock[0]))
    return Rig(path, "OpenFAST", channels)
