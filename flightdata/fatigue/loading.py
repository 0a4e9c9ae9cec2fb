"""What a part goes through in one life: the recorded flights, counted, and the mission that they make."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flightdata.damage import CountedFlight, Counting, count_flight, count_stays_alone
from flightdata.flight import Flight
from flightdata.situations import Level, situation_count
from flightdata.succession import count_in_succession
from flightdata.virtual import VirtualFlights
from ssi._types import Progress, no_progress
from ssi.errors import InputError, Problems, require_choice, require_positive


@dataclass(frozen=True, kw_only=True)
class Mission:
    """One life is `repeats` flights. They are all alike, or with the "independent" `draw` each is drawn anew.

    With `levels`, virtual flights fly the recorded ones on other shares of time.
    """

    levels: Sequence[Level] = ()
    repeats: float = 1.0
    draw: str = "same"
    virtual_flights: int = 1000
    counting: str = "whole-flight"
    seed: int = 0

    def __post_init__(self) -> None:
        situation_count(self.levels)
        require_positive("`repeats`", self.repeats)
        require_choice("the counting", self.counting, ("whole-flight", "per-situation"))
        require_choice("the draw", self.draw, ("same", "independent"))
        if not self.levels and self.counting != "whole-flight":
            raise InputError("`counting` needs [[mission.levels]].")
        if not 10 <= self.virtual_flights <= 1_000_000:
            raise InputError("`virtual_flights` must lie between 10 and 1,000,000.")

    @property
    def independent_flights(self) -> int:
        return max(int(self.repeats), 1) if self.draw == "independent" else 1


@dataclass(frozen=True, eq=False)
class Loading:
    """`mixed` is the count that the virtual flights are made from."""

    mission: Mission
    counting: Counting
    counted: Sequence[CountedFlight]
    mixed: Sequence[CountedFlight]
    virtual: VirtualFlights | None

    @property
    def flights(self) -> list[Flight]:
        return [counted.flight for counted in self.counted]


def no_flights(mission: Mission, counting: Counting, events: Sequence[object]) -> Loading:
    """The loading of a life that holds only events."""
    if not events:
        raise InputError("a life needs flights, or events, or both.")
    if mission.levels or replace(mission, levels=()) != Mission(seed=mission.seed):
        raise InputError("a mission is made of flights, and there are none. An event has its own `count`.")
    return Loading(mission, counting, (), (), None)


def count_flights(
    flights: Sequence[Flight], mission: Mission, counting: Counting, progress: Progress = no_progress
) -> Loading:
    counting, counted, problems = replace(counting, repeats=mission.repeats), [], Problems()
    if mission.independent_flights > 1 and flights:
        counted = count_in_succession(flights, counting, mission.seed)
    else:
        for done, flight in enumerate(flights, 1):
            with problems.gather():
                counted.append(count_flight(flight, counting))
            progress("Counting cycles", done, len(flights))
    for idle in (record.flight.path for record in counted if record.largest == 0):
        problems.add(
            f"{idle}: this flight has no cycle that does damage. Check the channel, the window and the gate, "
            "or leave the file out."
        )
    if len(flights) < 2:
        problems.add("one flight shows no scatter between flights: at least 2 different ones are needed.")
    problems.raise_if_any()
    mixed, virtual = counted, None
    if mission.counting == "per-situation":
        mixed = [count_stays_alone(flight, counting) for flight in flights]
    if mission.levels:
        virtual = VirtualFlights(mixed, mission.levels, count=mission.virtual_flights, seed=mission.seed)
    return Loading(mission, counting, counted, mixed, virtual)
