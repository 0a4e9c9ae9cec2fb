"""The keys of a fatigue study."""

from typing import Annotated, Literal

from pydantic import Field

from ssi_app.studies.events import EventKeys
from ssi_app.studies.records import FlightKeys
from ssi_app.studies.schema import Column, FileKeys, Finite, Keys, Positive, Probability
from ssi_app.studies.strength.keys import StrengthStudy


class LevelKeys(Keys):
    channel: Column
    edges: list[float]
    shares: list[Finite | list[Finite] | str] | None = None


class MissionKeys(Keys):
    virtual_flights: Annotated[int, Field(ge=10, le=1_000_000)] = 1000
    repeats: Positive = 1.0
    draw: Literal["same", "independent"] = "same"
    counting: Literal["whole-flight", "per-situation"] = "whole-flight"
    levels: list[LevelKeys] = Field(default_factory=list)


class TargetKeys(Keys):
    pf: Probability
    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.9
    severity: Annotated[float, Field(ge=0.5, lt=1)] = 0.99


Case = int | Finite | str
Members = str | int | list[str | int]


class CaseKeys(Keys):
    case: Case | None = None
    results: str | None = None


class UnitLoadKeys(CaseKeys):
    """`load` is the size of the load that the case applies."""

    load: Finite = 1.0
    unit: str | None = None


class MeshKeys(FileKeys):
    results: str | None = None
    unit_loads: dict[str, UnitLoadKeys | Case]
    preload: CaseKeys | Case | None = None
    scale: Positive = 1.0
    unit: str | None = None
    deck: str | None = None
    nodes: Members = Field(default_factory=list[str | int])
    elements: Members = Field(default_factory=list[str | int])
    exclude_nodes: Members = Field(default_factory=list[str | int])
    exclude_elements: Members = Field(default_factory=list[str | int])
    measure: str = "critical-plane"
    hot_spots: int = 5
    floor: Finite = 0.5
    prune: bool = True


class FatigueStudy(StrengthStudy):
    law: Literal["normal", "lognormal", "weibull", "gumbel"] | None = None
    flights: FlightKeys | None = None
    events: list[EventKeys] = Field(default_factory=list)
    mesh: MeshKeys | None = None
    mission: MissionKeys = Field(default_factory=MissionKeys)
    target: TargetKeys
