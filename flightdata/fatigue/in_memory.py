"""Flights as a Python user holds them: arrays, Series, DataFrames or paths."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from flightdata.flight import Flight, read_flight
from flightdata.readers.formats import RecordLike
from flightdata.readers.samples import Samples
from flightdata.readers.selection import Selection
from flightdata.situations import Level
from ssi._types import Progress, floats
from ssi.errors import InputError, Problems
from ssi.tables import open_table
from ssi.tables.frame import as_frame, is_frame, is_series


def read_all(flights: Any, selection: Selection, levels: Sequence[Level], progress: Progress) -> list[Flight]:
    named, found, problems = named_flights(flights), [], Problems()
    for done, (name, flight) in enumerate(named, 1):
        with problems.gather():
            # A lone signal has one channel, whatever `load` says of the tables beside it.
            is_table = isinstance(flight, str | PathLike) or is_frame(flight)
            chosen = selection if is_table else replace(selection, channel=_channel(flight))
            read = read_flight(_record(flight, name), chosen, levels)
            if isinstance(flight, Samples):
                read = replace(read, unit=flight._load_unit, warnings=(*flight._cleaning, *read.warnings))
            found.append(read)
        progress("Reading flights", done, len(named))
    problems.raise_if_any()
    return found


def named_flights(flights: Any) -> list[tuple[str, Any]]:
    if isinstance(flights, Mapping):
        return [(str(name), flight) for name, flight in flights.items()]
    if hasattr(flights, "ngroups"):
        return [(f"flight {name}", flight) for name, flight in flights]
    lone = isinstance(flights, str | PathLike | Samples) or is_frame(flights) or is_series(flights)
    if lone or not isinstance(flights, Iterable):
        raise InputError(
            "`flights` is a list or a dict with one record for each flight. For one DataFrame that holds "
            'them all, give frame.groupby("flight"), or dict(frame.items()) if each column is a flight.'
        )
    if isinstance(flights, np.ndarray) and flights.ndim == 2 and flights.shape[0] > flights.shape[1]:
        raise InputError(
            f"an array of shape {flights.shape} would be {len(flights)} short flights. "
            "Give a list with one array for each flight."
        )
    return [(f"flights[{i}]", flight) for i, flight in enumerate(flights)]


def _channel(signal: Any) -> str:
    return str(signal.name) if is_series(signal) and signal.name is not None else "values"


def _record(flight: Any, name: str) -> RecordLike:
    if isinstance(flight, str | PathLike):
        return flight
    if is_frame(flight) or is_series(flight):
        return open_table(as_frame(flight), name=name)
    try:
        values = np.empty(()) if np.iscomplexobj(flight) else floats(flight)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim != 1:
        raise InputError(f"{name}: a flight is a path, a DataFrame, or one sequence of real numbers.")
    frame = as_frame(values)
    if isinstance(flight, Samples) and flight.time is not None:
        frame["time"] = flight.time
    return open_table(frame, name=name)
