"""RPC III time histories.

A header of 128-byte entries, in blocks of 512 bytes, is followed by groups; a group holds a fixed
number of points of each channel in turn.
"""

import math
from functools import partial
from pathlib import Path

import numpy as np

from flightdata.readers.rig import Rig, RigChannel
from ssi._types import Array, floats
from ssi.errors import InputError, located
from ssi.tables.source import decode, open_binary

_ENTRY, _KEY, _BLOCK = 128, 32, 512
_MOST_BLOCKS = 100_000
_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}


def _entries(raw: bytes) -> dict[str, str]:
    def text(field: bytes) -> str:
        return decode(field.split(b"\0")[0]).strip()

    return {
        text(raw[at : at + _KEY]): text(raw[at + _KEY : at + _ENTRY]) for at in range(0, len(raw), _ENTRY)
    }


def _number(header: dict[str, str], key: str) -> float:
    try:
        value = float(header[key])
    except (KeyError, ValueError):
        value = math.nan
    if not abs(value) < 1e100:
        raise InputError(f"the header has no usable {key}, so this is not a whole RPC III file.")
    return value


def _count(header: dict[str, str], key: str) -> int:
    if (value := _number(header, key)) < 1 or not value.is_integer():
        raise InputError(f"the header's {key} is {value:g}, and must be a whole number above zero.")
    return int(value)


def open_rpc(path: Path) -> Rig:
    with open_binary(path) as file, located(str(path)):
        blocks = _count(_entries(file.read(_BLOCK)), "NUM_HEADER_BLOCKS")
        start, length = blocks * _BLOCK, path.stat().st_size
        if start > length or blocks > _MOST_BLOCKS:
            raise InputError("the file is cut off inside its header.")
        file.seek(0)
        header = _entries(file.read(start))
        # A file without DATA_TYPE holds short integers.
        order, kind = (
            _ORDERS.get(header.get("FORMAT", "")),
            _TYPES.get(header.get("DATA_TYPE", "SHORT_INTEGER")),
        )
        if not (order and kind) or header.get("FILE_TYPE") != "TIME_HISTORY":
            raise InputError("only binary RPC III time histories, of short integers or floats, can be read.")
        count, group, frame, frames = (
            _count(header, key) for key in ("CHANNELS", "PTS_PER_GROUP", "PTS_PER_FRAME", "FRAMES")
        )
        size, dtype = frame * frames, np.dtype(order + kind)
        groups = -(-size // group)
        if length < (needed := start + groups * count * group * dtype.itemsize):
            raise InputError(
                f"the file is cut off: it has {length} bytes, and its header calls for {needed}."
            )
        # Some programs pad the last frame, and say how much of it is real.
        size = min(size, _count(header, "SAMPLES")) if "SAMPLES" in header else size
        step = _number(header, "DELTA_T")
        scales = [_number(header, f"SCALE.CHAN_{n}") if kind == "i2" else 1.0 for n in range(1, count + 1)]
        if kind == "f4" and any(key.startswith("SCALE.CHAN") and _number(header, key) != 1 for key in header):
            warnings = ["it holds floats, so the SCALE entries of its header are not applied."]
        else:
            warnings = []

    def read(channel: int, first: int, last: int) -> Array:
        with path.open("rb") as source:
            pieces = []
            for index in range(first // group, -(-last // group)):
                source.seek(start + (index * count + channel) * group * dtype.itemsize)
                pieces.append(source.read(group * dtype.itemsize))
        return (
            floats(np.frombuffer(b"".join(pieces), dtype)[first % group :][: last - first]) * scales[channel]
        )

    channels = [
        RigChannel.sampled(
            header.get(f"DESC.CHAN_{i + 1}", ""),
            header.get(f"UNITS.CHAN_{i + 1}"),
            size,
            partial(read, i),
            step,
        )
        for i in range(count)
    ]
    return Rig(path, "RPC III", channels, warnings)
