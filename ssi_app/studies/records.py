"""The [flights] table of a study: which records, and which part of them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from flightdata.flight import Flight, read_flight, read_flight_job
from flightdata.readers.selection import Cleaning, Selection
from flightdata.records import distinct_flights
from flightdata.situations import Level
from ssi.distributions import Distribution, distribution
from ssi.errors import InputError, Problems, located
from ssi.tables.source import read_bytes
from ssi_app.studies.context import Context
from ssi_app.studies.schema import Column, FileKeys, Finite, Positive


class FlightKeys(FileKeys):
    files: str | Annotated[list[str], Field(min_length=1)]
    load: Column | None = None
    # A number, or a law for the load transfer.
    scale: Finite | str = 1.0
    offset: Finite = 0.0
    unit: str | None = None
    time: Column | None = None
    start: float | None = None
    end: float | None = None
    where: dict[str, str | float] = Field(default_factory=dict)
    no_data: Finite | list[Finite] = Field(default_factory=list)
    despike: bool = False
    drift: Positive | Literal["linear"] | None = None
    low_pass: Positive | None = None
    resample: int | None = None
    residue: Literal["half", "repeat", "drop"] = "half"
    gate: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 0.0

    @property
    def chosen_residue(self) -> str | None:
        """Unless the user chooses, the first flight leaves half cycles and the later ones close them."""
        return self.residue if "residue" in self.model_fields_set else None

    @property
    def transfer(self) -> Distribution:
        with located("`scale`"):
            return distribution(self.scale)

    @property
    def selection(self) -> Selection:
        window = self.model_dump(include={"offset", "time", "start", "end", "where"})
        cleaning = Cleaning(**self.model_dump(include=set(Cleaning.__dataclass_fields__)))
        return Selection(
            channel=self.load, scale=self.transfer.mean, cleaning=cleaning, options=self.options, **window
        )


def read_flights(
    keys: FlightKeys, levels: Sequence[Level], context: Context
) -> tuple[list[Flight], list[str]]:
    """The flights, each once and named as the study names them, and the warnings about them."""
    names = [keys.files] if isinstance(keys.files, str) else keys.files
    with context.within("flights"):
        paths = context.files([name for name in names if name not in context.frames])
        selection = keys.selection
    answers: dict[int, Flight | InputError] = {}
    # A cluster's workers may not see this disk, so they are sent each file's content.
    jobs = ((path, read_bytes(path) if context.scheduler else None, selection, levels) for path in paths)
    for index, answer in context.executor.map(read_flight_job, jobs):
        answers[index] = answer
        context.progress("Reading flights", len(answers), len(paths))
    flights, problems = [], Problems()
    for _, answer in sorted(answers.items()):
        if isinstance(answer, InputError):
            problems.add(*answer.problems)
        else:
            flights.append(replace(answer, path=Path(context.name_of(answer.path))))
    for name in filter(context.frames.__contains__, names):
        with problems.gather():
            flights.append(read_flight(context.frames[name], selection, levels))
    problems.raise_if_any()
    return distinct_flights(flights, timed=bool(levels))
