"""The [flights] table of a study: which records, and which part of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from flightdata.flight import Flight, read_flight_job
from flightdata.readers.signal import Selection
from flightdata.situations import Level
from ssi.errors import InputError
from ssi.tables.source import read_bytes
from ssi_app.studies.context import Context
from ssi_app.studies.schema import Column, FileKeys, Finite


class FlightKeys(FileKeys):
    files: str | Annotated[list[str], Field(min_length=1)]
    load: Column | None = None
    scale: Finite = 1.0
    offset: Finite = 0.0
    time: Column | None = None
    start: float | None = None
    end: float | None = None
    residue: Literal["half", "repeat", "drop"] = "half"
    gate: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 0.0


def read_flights(
    keys: FlightKeys, levels: Sequence[Level], context: Context
) -> tuple[list[Flight], list[str]]:
    """The flights, each once, and the warnings about them."""
    with context.within("flights"):
        paths = context.files(keys.files)
        selection = Selection(
            channel=keys.load,
            scale=keys.scale,
            offset=keys.offset,
            time=keys.time,
            start=keys.start,
            end=keys.end,
            options=keys.options,
        )
    answers: dict[int, Flight | InputError] = {}
    # A cluster's workers may not see this disk, so they are sent each file's content.
    jobs = ((path, read_bytes(path) if context.scheduler else None, selection, levels) for path in paths)
    for index, answer in context.executor.map(read_flight_job, jobs):
        answers[index] = answer
        context.progress("Reading flights", len(answers), len(paths))
    ordered = [answers[index] for index in range(len(paths))]
    if errors := [answer for answer in ordered if isinstance(answer, InputError)]:
        raise InputError(*(problem for error in errors for problem in error.problems))
    flights = [answer for answer in ordered if isinstance(answer, Flight)]

    # A copy would pass for new evidence, and narrow the confidence bound.
    seen: dict[bytes, Path] = {}
    distinct: list[Flight] = []
    warnings: list[str] = []
    for flight in flights:
        original = seen.setdefault(flight.fingerprint, flight.path)
        if original == flight.path:
            distinct.append(flight)
            warnings += flight.warnings
        else:
            warnings.append(f"{flight.path} holds the same load as {original}, and is left out.")
    _require_one_unit(distinct, "load", [flight.unit for flight in distinct])
    if levels:
        _require_one_unit(distinct, "time", [flight.time_unit for flight in distinct])
        untimed = [flight.path for flight in distinct if flight.duration is None]
        if 0 < len(untimed) < len(distinct):
            raise InputError(
                f"{untimed[0]}: this record has no time column and others do, so their rates cannot be mixed."
            )
        if untimed:
            warnings.append("The records have no time column, so they are taken to share one sample rate.")
    if keys.residue == "drop":
        warnings.append("The residue is dropped, and with it each flight's largest range.")
    return distinct, warnings


def _require_one_unit(flights: Sequence[Flight], what: str, units: Sequence[str | None]) -> None:
    stated = {
        unit.casefold(): f'{flight.path} in "{unit}"'
        for flight, unit in zip(flights, units, strict=True)
        if unit
    }
    if len(stated) > 1:
        raise InputError(
            f"the records give their {what} in different units: {', '.join(stated.values())}. "
            "Convert them to one."
        )
