"""The [[events]] of a study, and the [[tests]] of a vibration study, which have the same keys."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from flightdata.counting.cycles import Cycles
from flightdata.flight import Flight, read_flight
from flightdata.readers.selection import Cleaning, Selection
from flightdata.vibration.event import Event, read_cycles, require_distinct
from flightdata.vibration.reading import read_psd, read_sweep
from flightdata.vibration.record import selected_record
from flightdata.vibration.sine import Dwell
from flightdata.vibration.spectra import Input
from ssi.errors import InputError, Problems, located
from ssi.tables import Table
from ssi_app.studies.context import Context
from ssi_app.studies.schema import Column, FileKeys, Finite, Positive

Method = Literal["narrow-band", "dirlik", "tovo-benasciutti"]
_OF_A_RECORD = {"time", "start", "end", "no_data", "despike", "resample"}
# The keys that only some sources take.
_TAKES = {
    "psd": {"channel", "input_unit", "lines"},
    "sweep": {"channel", "input_unit", "octaves_per_minute", "hertz_per_second"},
    "dwell": {"input_unit", "amplitude"},
    "spectrum": set(),
    "record": {"load", "input_unit", "rate", "offset", *_OF_A_RECORD},
}


class EventKeys(FileKeys):
    name: Annotated[str, Field(min_length=1)] | None = None
    psd: str | None = None
    sweep: str | None = None
    dwell: Positive | None = None
    spectrum: str | None = None
    record: str | None = None
    channel: Column | None = None
    load: Column | None = None
    input_unit: str | None = None
    lines: bool | None = None
    octaves_per_minute: Positive | None = None
    hertz_per_second: Positive | None = None
    amplitude: Positive | None = None
    rate: Positive | None = None
    offset: Finite | None = None
    time: Column | None = None
    start: float | None = None
    end: float | None = None
    no_data: Finite | list[Finite] = Field(default_factory=list)
    despike: bool = False
    resample: int | None = None
    duration: Positive | None = None
    level_db: Finite = 0.0
    scatter_db: Finite = 0.0
    count: Positive = 1.0
    frequency: Positive | None = None
    q: Positive | None = None
    scale: Finite = 1.0
    mean: Finite = 0.0
    unit: str | None = None
    method: Method = "narrow-band"


def read_events(
    entries: Sequence[EventKeys], context: Context, table: str = "events", *, driving: bool = False
) -> list[Event]:
    """With `driving`, every input drives oscillators, though it names none."""
    events, problems = [], Problems()
    for i, keys in enumerate(entries, 1):
        with problems.gather(), located(f"{context.path}, [{table}] number {i}"):
            source = _source(keys, context, driving or keys.frequency is not None)
            own = keys.model_dump(include=set(Event.__dataclass_fields__) - {"name"})
            if isinstance(source, Dwell):
                own["duration"] = None
            events.append(Event(keys.name or f"{table.removesuffix('s')} {i}", source, **own))
    problems.raise_if_any()
    with context.within(table):
        require_distinct(events)
    return events


def _source(keys: EventKeys, context: Context, drives: bool) -> Input | Cycles | Flight:
    given = [name for name in _TAKES if getattr(keys, name) is not None]
    if len(given) != 1:
        raise InputError("give one of `psd`, `sweep`, `dwell`, `spectrum` and `record`.")
    if unused := sorted(keys.model_fields_set & set().union(*_TAKES.values()) - _TAKES[given[0]]):
        hint = " A record's column is `load`, and a table's is `channel`." * (
            unused[0] in ("load", "channel")
        )
        raise InputError(f"a `{given[0]}` does not use `{unused[0]}`.{hint}")

    def opened(name: str) -> Table | Path:
        return context.frames[name] if name in context.frames else context.file(name)

    if keys.psd is not None:
        return read_psd(
            opened(keys.psd), keys.channel, unit=keys.input_unit, lines=keys.lines, options=keys.options
        )
    if keys.sweep is not None:
        speed = keys.model_dump(include={"octaves_per_minute", "hertz_per_second"})
        return read_sweep(
            opened(keys.sweep), keys.channel, unit=keys.input_unit, options=keys.options, **speed
        )
    if keys.spectrum is not None:
        return read_cycles(context.table(keys.spectrum, keys.options))
    if keys.dwell is not None:
        if keys.amplitude is None or keys.duration is None:
            raise InputError("a `dwell` is a frequency in Hz, and needs its `amplitude` and its `duration`.")
        return Dwell(keys.dwell, keys.amplitude, keys.duration, unit=keys.input_unit)

    cleaning = Cleaning(**keys.model_dump(include={"no_data", "despike", "resample"}))
    window = keys.model_dump(include={"time", "start", "end"})
    selection = Selection(channel=keys.load, cleaning=cleaning, options=keys.options, **window)
    record = opened(keys.record or "")
    if drives or keys.model_fields_set & {"duration", "rate", "input_unit"}:
        return selected_record(record, selection, keys.rate, keys.input_unit, keys.offset, context.progress)
    if keys.offset is not None:
        raise InputError("`offset` is the level at rest under an oscillator. A steady stress is `mean`.")
    return read_flight(record, selection, progress=context.progress)
