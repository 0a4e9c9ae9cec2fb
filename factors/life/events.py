"""Events that a life meets once, as they reach a life model: spectra of cycles at an uncertain level."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from factors.life.model import LifeModel, Once, Spectrum
from factors.life.spectra import CountedCycles, Pass, spectrum_of
from ssi.distributions import Distribution
from ssi.distributions.families import Normal
from ssi.errors import InputError
from ssi.models.model import Values
from ssi.units import Stated
from ssi.verdict import Doubt

_DB_PER_NEPER = 20 / math.log(10)
# For an event that does the nominal part no damage, and so shows no slope.
_USUAL_SLOPE, _STEEPEST = 4.0, 20.0


class LifeEvent(Protocol):
    """What `flightdata.vibration.Event` is."""

    @property
    def name(self) -> str: ...
    @property
    def label(self) -> str: ...
    @property
    def mean(self) -> float: ...
    @property
    def scale(self) -> float: ...
    @property
    def scatter_db(self) -> float: ...
    @property
    def method(self) -> str: ...
    @property
    def unit(self) -> str | None: ...
    @property
    def input_unit(self) -> str | None: ...
    @property
    def stress_unit(self) -> str | None: ...
    @property
    def by_method(self) -> Mapping[str, LifeEvent]: ...
    @property
    def with_offset(self) -> LifeEvent: ...
    @property
    def doubts(self) -> Sequence[Doubt]: ...
    @property
    def warnings(self) -> Sequence[str]: ...
    @property
    def scaling(self) -> tuple[Stated, float]: ...
    def scale_doubts(self, loads: Sequence[tuple[Stated, float]]) -> list[Doubt]: ...
    def cycles(self, *, rarest: float = 0.0) -> CountedCycles: ...
    def damage_cv(self, slope: float) -> float: ...


@dataclass(frozen=True)
class EventUse:
    """`damage` is the part of the nominal life that the event alone uses, and `methods` the same by each
    spectral method. `share` is its part of all the damage done.
    """

    name: str
    damage: float
    share: float
    methods: dict[str, float]


def _variable(number: int) -> str:
    return f"event_{number}_db"


def as_once(events: Sequence[LifeEvent], rarest: float) -> list[Once]:
    """The random ones share the probability `rarest` of a cycle beyond their last."""
    each = rarest / max(sum(bool(event.by_method) for event in events), 1)
    return [
        Once(spectrum_of(event.cycles(rarest=each)), event.mean, _variable(i))
        for i, event in enumerate(events, 1)
    ]


def pass_of_events(events: Sequence[LifeEvent], loads: Sequence[Once]) -> Pass:
    if not events:
        raise InputError("a life needs a spectrum, or events, or both.")
    unit = next((event.stress_unit for event in events if event.stress_unit), None)
    return Pass(spectrum=Spectrum.joined([load.spectrum for load in loads]), source="the events", unit=unit)


def level_laws(events: Sequence[LifeEvent]) -> dict[str, Distribution]:
    return {
        _variable(i): Normal(0.0, event.scatter_db) for i, event in enumerate(events, 1) if event.scatter_db
    }


def _damage(model: LifeModel, spectrum: Spectrum, nominal: Values, load: float = 1.0) -> float:
    constants = model.constants(nominal)
    life = float(model.alone(spectrum)({**constants, "scale": load * constants["scale"]})["life"][0])
    return 1 / life if life else math.inf


def chance_laws(events: Sequence[LifeEvent], model: LifeModel, nominal: Values) -> dict[str, Distribution]:
    """The random events' levels, widened to scatter their damage as chance does, about the same mean."""
    laws: dict[str, Distribution] = {}
    for event, once in zip(events, model.events, strict=True):
        if event.by_method:
            low, high = (_damage(model, once.spectrum, nominal, load) for load in (1.0, 1.1))
            slope = math.log(high / low) / math.log(1.1) if 0 < low < high < math.inf else _USUAL_SLOPE
            slope = min(max(slope, 1.0), _STEEPEST)
            spread = math.sqrt(math.log1p(event.damage_cv(slope) ** 2))
            decibels = _DB_PER_NEPER * spread / slope
            laws[once.variable] = Normal(-decibels * spread / 2, math.hypot(event.scatter_db, decibels))
    return laws


def event_uses(
    events: Sequence[LifeEvent], model: LifeModel, nominal: Values, passes: float, rarest: float
) -> list[EventUse]:
    damages = np.array([_damage(model, once.spectrum, nominal) for once in model.events])
    with np.errstate(invalid="ignore"):
        per_pass = 0.0 if model.only_events else _damage(model, model.spectrum, nominal)
        shares = damages / (damages.sum() + (per_pass * passes if per_pass else 0.0))
    by_method = {
        method: as_once([event.by_method.get(method, event) for event in events], rarest)
        for method in dict.fromkeys(method for event in events for method in event.by_method)
    }
    return [
        EventUse(
            event.name,
            float(damages[i]),
            float(shares[i]),
            {method: _damage(model, by_method[method][i].spectrum, nominal) for method in event.by_method},
        )
        for i, event in enumerate(events)
    ]
