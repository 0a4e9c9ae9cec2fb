"""A model under its flights, against a strength: all that a verdict on it needs, checked and ready."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from flightdata.damage import Counting, count_flight
from flightdata.fatigue.comparison import Comparison
from flightdata.fatigue.loading import Loading, Mission, count_flights
from flightdata.flight import Flight
from flightdata.mesh.loads import Loads
from flightdata.mesh.model import UnitStresses
from flightdata.mesh.severity import Severity, reach
from flightdata.mesh.stretches import stretches_of
from flightdata.mesh.weighing import CRITICAL_PLANE, MEASURES, Weighing
from flightdata.readers.selection import Selection
from flightdata.records import load_unit, record_doubts, record_notes
from ssi._types import Array
from ssi.distributions import Distribution
from ssi.distributions.base import Fixed
from ssi.errors import InputError, require_choice, require_positive
from ssi.interference.assessment import Target
from ssi.interference.estimate import FLIGHT_LAWS
from ssi.strength.normalise import Strength
from ssi.strength.programme import Tested
from ssi.units import Stated, require_same
from ssi.verdict import Doubt

# A hot spot in pure shear is as severe, by von Mises, as one in tension with 1.73 times its normal stress.
HIGHEST_FLOOR = 0.5


@dataclass(frozen=True, kw_only=True)
class Search:
    """`hot_spots` get the full verdict. They are sought down to `floor` times the worst range.

    Without `prune`, the points that a bound shows to be colder are counted all the same.
    """

    measure: str = CRITICAL_PLANE
    hot_spots: int = 5
    floor: float = HIGHEST_FLOOR
    prune: bool = True

    def __post_init__(self) -> None:
        require_choice("the measure", self.measure, MEASURES)
        if self.hot_spots not in range(1, 101):
            raise InputError(f"`hot_spots` must be a whole number from 1 to 100, not {self.hot_spots}.")
        if not 0 <= self.floor <= HIGHEST_FLOOR:
            raise InputError(f"`floor` must lie between 0 and {HIGHEST_FLOOR}, not {self.floor:g}.")


@dataclass(frozen=True, eq=False, kw_only=True)
class Part:
    """`transfer` is the law of the selection's scale, which acts on the loads and not on the preload."""

    model: UnitStresses
    loads: Loads
    search: Search
    mission: Mission
    counting: Counting
    tested: Tested
    reference_cycles: float
    target: Target
    law: str | None = None
    selection: Selection = field(default_factory=Selection)
    transfer: Distribution = field(default_factory=lambda: Fixed(1.0))
    miner_sum: Distribution = field(default_factory=lambda: Fixed(1.0))
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        require_positive("the reference cycles", self.reference_cycles)
        require_positive("the mean of `miner_sum`", self.miner_sum.mean)
        if self.law is not None:
            require_choice("the law", self.law, FLIGHT_LAWS)
        if self.search.measure != CRITICAL_PLANE and self.transfer.std and self.model._preload:
            raise InputError(
                "a signed measure under a preload does not follow the loads in proportion, so `scale` cannot "
                f'be a law. Use measure = "{CRITICAL_PLANE}".'
            )
        require_same(
            Stated("the model's stresses", self.model.unit),
            self._tests_unit,
            "Convert by the mesh's `scale`, and say with its `unit` what that gives.",
        )
        for channel, case, flights in zip(
            self.model.channels, self.model._cases, self.loads.by_channel, strict=True
        ):
            require_same(
                Stated(f'the channel "{channel}"', load_unit(flights)),
                Stated("the load of its case", case.unit),
                "Give that `load` in the channel's unit.",
            )

    @property
    def strength(self) -> Strength:
        assert self.tested.strength is not None
        return self.tested.strength

    @property
    def _tests_unit(self) -> Stated:
        return Stated("the tests", next((group.unit for group in self.tested.programme.groups[:1]), None))

    @property
    def unit(self) -> str | None:
        return self.model.unit or self._tests_unit.unit

    @cached_property
    def weighing(self) -> Weighing:
        """It knows no gate, so that a hot spot of small cycles is found, and the gate doubted there."""
        shape, model = self.strength._shape, self.model
        return Weighing(
            loads=self.loads.values,
            largest_stress=float(
                (np.abs(model._tensors[model._chosen]).max(axis=-1) @ self.loads.largest).max()
            ),
            stretches=stretches_of(self.loads, self.mission, self.counting.residue),
            shape=replace(shape, cutoff=None) if self.mission.independent_flights > 1 else shape,
            reference_cycles=self.reference_cycles,
            passes=self.mission.repeats / self.miner_sum.mean,
            correction=self.counting.rule.correction,
        )

    @cached_property
    def severity(self) -> Severity:
        strength, slope = self.strength, self.strength._shape.slope
        of_strength = reach(strength.estimates["normal"].dof + 1, self.target) * strength.std / strength.mean
        known = math.hypot(
            self.transfer.std / self.transfer.mean, self.miner_sum.std / self.miner_sum.mean / slope
        )
        return Severity(
            flights=len(self.loads.flights),
            target=self.target,
            spread=math.hypot(of_strength, self.target.beta * known),
            law=self.law,
            drawn=self.mission.independent_flights,
            slope=slope,
        )

    @cached_property
    def doubts(self) -> list[Doubt]:
        """Those that hold wherever the hot spots lie."""
        found = [
            *self.model.doubts,
            *record_doubts(self._channels, self.strength._shape.slope, self.reference_cycles),
        ]
        if self.model.unit is None and self._tests_unit.label:
            text = f"The model's stresses state no unit, against {self._tests_unit}. Give their `unit`."
            found.append(Doubt("units", text))
        # Gaps and mixed sensors are of a whole flight, and each hot spot's verdict names them.
        return [doubt for doubt in found if doubt.code not in ("record-gaps", "record-interleaved")]

    @property
    def warnings(self) -> list[str]:
        """All that can be said before the model is counted, with the texts of the doubts first."""
        notes = record_notes(self._channels, self.strength._shape.slope, self.reference_cycles)
        texts = [
            doubt.text for doubt in (*self.doubts, *record_doubts(self.loads.flights), *self.tested.doubts)
        ]
        rest = [*self.model.warnings, *self.loads.warnings, *self.tested.warnings, *self.notes]
        return list(dict.fromkeys([*texts, *notes, *rest]))

    @property
    def _channels(self) -> list[Flight]:
        return [flight for flights in self.loads.by_channel for flight in flights]

    def comparison(self, stress: Array, name: str, steady: float = 0.0) -> Comparison:
        """The study of one channel, which holds this stress. `steady` is the preload's part in it."""
        flights = self.loads.as_flights(stress, f"stress at {name}", None)
        loading, notes = self._loading(flights, name)
        return Comparison(
            loading=loading,
            tested=self.tested,
            reference_cycles=self.reference_cycles,
            target=self.target,
            law=self.law,
            selection=replace(self.selection, offset=steady),
            transfer=self.transfer,
            unit=self.model.unit,
            miner_sum=self.miner_sum,
            notes=notes,
        )

    def _loading(self, flights: Sequence[Flight], name: str) -> tuple[Loading, list[str]]:
        """A flight may do damage at one hot spot and none at another, which no law of flights allows for."""
        try:
            return count_flights(flights, self.mission, self.counting), []
        except InputError:
            counting = replace(self.counting, gate=0.0)
        active = [flight for flight in flights if count_flight(flight, counting).largest > 0]
        if len(active) < 2:
            raise InputError(
                f"only {len(active)} of the {len(flights)} flights do damage here, which shows no scatter. "
                "Record more flights that load it, or judge it apart and exclude it."
            )
        notes = []
        if self.counting.gate:
            notes.append(f"At {name} the gate leaves some flights no cycle, so all are counted without it.")
        if len(active) < len(flights):
            notes.append(
                f"At {name}, {len(flights) - len(active)} of the {len(flights)} flights do no damage. "
                "It is judged on the others, which errs on the safe side."
            )
        return count_flights(active, self.mission, counting), notes
