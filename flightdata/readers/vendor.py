"""TDMS, UFF 58 and MDF, through the libraries of the formats extra."""

import gc
import logging
import sys
import weakref
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from flightdata.readers.rig import Rig, RigChannel, extra, of_array, reading
from ssi.errors import InputError

_UFF_TIME_RESPONSE, _UFF_TIME = 1, 17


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
        repeated, channels = Counter(channel.name for channel in found), []
        for one in found:
            name, about = (
                one.name if repeated[one.name] == 1 else f"{one.group_name}/{one.name}",
                one.properties,
            )
            read = partial(_tdms_slice, one) if len(one) and one.dtype.kind in "fiub" else None
            channels.append(
                RigChannel.sampled(
                    name,
                    about.get("unit_string"),
                    len(one),
                    read,
                    about.get("wf_increment"),
                    about.get("wf_start_offset", 0.0),
                )
            )
    rig = Rig(path, "TDMS", channels)
    weakref.finalize(rig, file.close)
    return rig


def _tdms_slice(channel: Any, first: int, last: int) -> Any:
    return channel.read_data(first, last - first)


def open_uff(path: Path) -> Rig:
    pyuff = extra("pyuff", path)
    with path.open("rb") as raw:
        raw.seek(max(path.stat().st_size - 200, 0))
        if not raw.read().rstrip(b"\0\x1a \r\n\t").endswith(b"    -1"):
            raise InputError(f"{path}: this UFF file is cut off: its last data set is not closed.")
    channels, others = [], 0
    with reading(path, "UFF"):
        file = pyuff.UFF(str(path))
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
                first = file.get(group=g, index=i, record_count=1, ignore_invalidation_bits=True)
                read = partial(_mdf_slice, file, g, i) if size and of_array(first.samples) else None
                channels.append(
                    RigChannel(
                        first.name, first.unit, size, read, partial(_mdf_times, file, g) if timed else None, g
                    )
                )
        if complaints:
            raise InputError(f"{path}: this MDF file is damaged or cut off: {complaints[0][:200]}")
    rig = Rig(path, "MDF", channels)
    weakref.finalize(rig, file.close)
    return rig


def _mdf_slice(file: Any, group: int, index: int, first: int, last: int) -> Any:
    signal = file.get(
        group=group,
        index=index,
        record_offset=first,
        record_count=last - first,
        ignore_invalidation_bits=True,
    )
    return (
        signal.samples
        if signal.invalidation_bits is None
        else np.where(signal.invalidation_bits, np.nan, signal.samples)
    )


def _mdf_times(file: Any, group: int, first: int, last: int) -> Any:
    return file.get_master(group, record_offset=first, record_count=last - first)
