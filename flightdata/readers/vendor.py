"""TDMS, UFF 58 and MDF, through the libraries of the formats extra."""

import gc
import logging
import re
import sys
import tempfile
import weakref
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from flightdata.readers.rig import Elapsed, Rig, RigChannel, extra, of_array, reading
from ssi.errors import InputError

_UFF_TIME_RESPONSE, _UFF_TIME = 1, 17
_MDF_PROBE = 2000
# The conversions that MDF 3 and 4 define. The library passes the raw values of any other.
_MDF_CONVERSIONS = (*range(13), 65535)
_FORTRAN_EXPONENT = re.compile(rb"(?<=\d\d\d)[Dd](?=[+-]\d\d)")
_BINARY_SET = re.compile(rb"\s*58[bB]")


@contextmanager
def _complaints(*loggers: str) -> Iterator[list[str]]:
    """These libraries log a damaged file and read on, which must not pass for a whole record."""
    found: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            found.append(record.getMessage().splitlines()[0])
        return False

    for name in loggers:
        logging.getLogger(name).addFilter(keep)
    try:
        yield found
    finally:
        for name in loggers:
            logging.getLogger(name).removeFilter(keep)


def open_tdms(path: Path) -> Rig:
    nptdms = extra("nptdms", path)
    with reading(path, "TDMS"), _complaints("nptdms.reader", "nptdms.tdms_segment") as complaints:
        file = nptdms.TdmsFile.open(path)
        if complaints or file.file_status.incomplete_final_segment:
            file.close()
            raise InputError(f"{path}: this TDMS file is cut off. {' '.join(complaints[:1])}".strip())
        found = [channel for group in file.groups() for channel in group.channels()]
        repeated = Counter(channel.name for channel in found)
        channels = [
            _tdms_channel(path, one, one.name if repeated[one.name] == 1 else f"{one.group_name}/{one.name}")
            for one in found
        ]
    rig = Rig(path, "TDMS", channels)
    weakref.finalize(rig, file.close)
    return rig


def _unscaled(path: Path, name: str, cause: str, first: int, last: int) -> Any:
    """Stands for the reader of such a channel, so that the others of its file can be used."""
    raise InputError(
        f'{path}: "{name}" holds raw counts, with a scaling that cannot be applied ({cause}). '
        "Export it with scaled values."
    )


def _tdms_channel(path: Path, channel: Any, name: str) -> RigChannel:
    about, read = channel.properties, partial(_tdms_slice, channel)
    # Asking for the type works out the scaling. The library only logs one that it does not know.
    with _complaints("nptdms.scaling") as complaints:
        kind = channel.dtype.kind if len(channel) else ""
    if complaints:
        read = partial(_unscaled, path, name, complaints[0])
    described = RigChannel.sampled(
        name,
        about.get("unit_string"),
        len(channel),
        read if kind in ("f", "i", "u", "b") else None,
        about.get("wf_increment"),
        about.get("wf_start_offset", 0.0),
    )
    if kind == "M":
        return replace(described, unit="s", read=Elapsed(read), is_timestamp=True)
    return replace(described, labels=read) if kind in ("O", "U") else described


def _tdms_slice(channel: Any, first: int, last: int) -> Any:
    return channel.read_data(first, last - first)


@contextmanager
def _with_plain_exponents(path: Path) -> Iterator[Path]:
    """Fortran writes a double as 1.0D+00, which the library does not read."""
    content = path.read_bytes()
    if not _FORTRAN_EXPONENT.search(content):
        yield path
        return
    sets = content.split(b"    -1")
    # The bytes of a binary data set must stay as they are.
    mended = [one if _BINARY_SET.match(one) else _FORTRAN_EXPONENT.sub(b"E", one) for one in sets]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.uff")
        copy.write_bytes(b"    -1".join(mended))
        yield copy


def open_uff(path: Path) -> Rig:
    pyuff = extra("pyuff", path)
    with path.open("rb") as raw:
        raw.seek(max(path.stat().st_size - 200, 0))
        if not raw.read().rstrip(b"\0\x1a \r\n\t").endswith(b"    -1"):
            raise InputError(f"{path}: this UFF file is cut off: its last data set is not closed.")
    channels, others = [], 0
    with reading(path, "UFF"), _with_plain_exponents(path) as readable:
        file = pyuff.UFF(str(readable))
        for index in np.flatnonzero(np.asarray(file.get_set_types()) == 58):
            one = file.read_sets(int(index))
            if one["func_type"] != _UFF_TIME_RESPONSE and not (
                one["func_type"] == 0 and one["abscissa_spec_data_type"] == _UFF_TIME
            ):
                others += 1
                continue
            values, times = np.asarray(one["data"]), np.asarray(one["x"])
            if values.size < one["num_pts"]:
                raise InputError(
                    f"{path}: data set {index + 1} has {values.size} of its {one['num_pts']} points, "
                    "so the file is cut off."
                )
            name, unit = (
                text if text.strip().upper() != "NONE" else ""
                for text in (one["id1"], one["ordinate_axis_units_lab"])
            )
            if one["abscissa_spacing"]:
                channels.append(
                    RigChannel.sampled(
                        name, unit, one["num_pts"], of_array(values), one["abscissa_inc"], one["abscissa_min"]
                    )
                )
            else:
                channels.append(
                    RigChannel(name, unit, one["num_pts"], of_array(values), of_array(times), times.tobytes())
                )
    return Rig(
        path,
        "UFF",
        channels,
        [f"Left out: {others} of its functions, such as a frequency response, that are no time history."]
        if others
        else [],
    )


def _opened_mdf(asammdf: Any, path: Path) -> Any:
    try:
        return asammdf.MDF(path)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
    # The half-built reader fails again when it is collected, and Python would print that traceback.
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise InputError(f"{path}: this is not a whole MDF file; it may be cut off ({cause}).")


def open_mdf(path: Path) -> Rig:
    asammdf = extra("asammdf", path)
    channels = []
    with reading(path, "MDF"), _complaints("asammdf") as complaints:
        with path.open("rb") as raw:
            if raw.read(8) != b"MDF     ":
                raise InputError(
                    f"{path}: this is no finished MDF file. If its logger stopped short, finalise it first."
                )
        file = _opened_mdf(asammdf, path)
        for g, group in enumerate(file.groups):
            size, master = group.channel_group.cycles_nr, file.masters_db.get(g)
            timed = master is not None and getattr(group.channels[master], "sync_type", 1) == 1
            for i in (i for i in range(len(group.channels)) if i != master or not timed):
                first = file.get(group=g, index=i, record_count=1, raw=True, ignore_invalidation_bits=True)
                # A conversion may give text, such as "not available", for some values only.
                is_numeric = size and of_array(first.samples) and _gives_numbers(file, g, i)
                read = partial(_mdf_slice, file, g, i) if is_numeric else None
                if (
                    conversion := getattr(group.channels[i].conversion, "conversion_type", 0)
                ) not in _MDF_CONVERSIONS:
                    read = partial(_unscaled, path, first.name, f"conversion type {conversion}")
                unit = file.get_channel_unit(group=g, index=i)
                channels.append(
                    RigChannel(
                        first.name, unit, size, read, partial(_mdf_times, file, g) if timed else None, g
                    )
                )
        if complaints:
            raise InputError(f"{path}: this MDF file is damaged or cut off: {complaints[0][:200]}")
    rig = Rig(path, "MDF", channels)
    weakref.finalize(rig, file.close)
    return rig


def _gives_numbers(file: Any, group: int, index: int) -> bool:
    size = file.groups[group].channel_group.cycles_nr
    return any(
        of_array(file.get(group=group, index=index, record_offset=at, record_count=_MDF_PROBE).samples)
        for at in range(0, size, max(size // 8, _MDF_PROBE))
    )


def _mdf_slice(file: Any, group: int, index: int, first: int, last: int) -> Any:
    signal = file.get(
        group=group,
        index=index,
        record_offset=first,
        record_count=last - first,
        ignore_invalidation_bits=True,
    )
    if signal.samples.dtype.kind in "SUO":
        return np.full(len(signal.samples), np.nan)
    return (
        signal.samples
        if signal.invalidation_bits is None
        else np.where(signal.invalidation_bits, np.nan, signal.samples)
    )


def _mdf_times(file: Any, group: int, first: int, last: int) -> Any:
    return file.get_master(group, record_offset=first, record_count=last - first)
