"""Events in words and tables, for every study that has them."""

from collections.abc import Sequence

from flightdata.counting.cycles import Cycles
from flightdata.flight import Flight
from flightdata.vibration.event import Event
from flightdata.vibration.psd import Psd
from flightdata.vibration.record import Record
from flightdata.vibration.sine import Sweep
from ssi_app.report.document import Cell, Table, number, with_unit


def source_in_words(event: Event) -> str:
    source, unit = event.source, event.input_unit
    if isinstance(source, Cycles):
        return f"a spectrum of {number(float(source.counts.sum()))} cycles"
    if isinstance(source, Flight):
        return f'the record {source.path.name}, "{source.channel}"'
    if isinstance(source, Record):
        return f"a record of {number(source.duration)} s at {number(source.rate)} samples/s"
    band = f"{number(source.span[0])} to {number(source.span[1])} Hz"
    if isinstance(source, Psd):
        return f"random, {with_unit(source.rms, unit)} rms, {band}"
    if isinstance(source, Sweep):
        speed = f"{source.octaves_per_minute:g} oct/min" if source.octaves_per_minute else ""
        peak = with_unit(float(source.amplitudes.max()), unit)
        return f"sweep, up to {peak}, {band}, {speed or f'{source.hertz_per_second:g} Hz/s'}"
    return f"dwell, {with_unit(source.amplitude, unit)} at {number(source.frequency)} Hz"


def inputs_table(title: str, events: Sequence[Event], name: str) -> Table:
    """Without the columns that no event uses."""
    columns: dict[str, list[Cell]] = {
        "name": [event.name for event in events],
        "input, at 0 dB": [source_in_words(event) for event in events],
        "level": [event.level_db for event in events],
        "scatter": [event.scatter_db or None for event in events],
        "count": [event.count for event in events],
        "in all": [event.seconds for event in events],
        "oscillator": [event.frequency for event in events],
        "Q": [event.q for event in events],
        "scale": [None if event.scale == 1 else event.scale for event in events],
        "mean": [event.mean or None for event in events],
    }
    used = {key: cells for key, cells in columns.items() if any(cell is not None for cell in cells)}
    units = {"level": "dB", "scatter": "dB", "in all": "s", "oscillator": "Hz"}
    return Table(title, list(used), list(zip(*used.values(), strict=True)), name, units=units)
