"""One point and plane of a model, with the verdict on its stress."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flightdata.fatigue.comparison import Comparison
from flightdata.fatigue.result import FatigueVerdict, judge_fatigue
from flightdata.mesh.part import Part
from flightdata.mesh.state import State, state_of
from flightdata.mesh.tensors import on_planes
from flightdata.mesh.weighing import CRITICAL_PLANE
from ssi._types import Array
from ssi.errors import located
from ssi.interference.evidence import Evidence


@dataclass(frozen=True, eq=False)
class Spot:
    """A point of the model, with the normal of its plane; or with none, under a signed measure.

    The one that stands for a hill has `rivals` there, which are less likely to fail at this strength.
    """

    part: Part
    point: int
    measure: str
    normal: Array | None = None
    rivals: tuple[Spot, ...] = ()

    @classmethod
    def on_plane(cls, part: Part, point: int, normal: Array) -> Spot:
        return cls(part, point, CRITICAL_PLANE, normal * np.sign(normal[np.abs(normal).argmax()]))

    @property
    def name(self) -> str:
        return self.part.model._points.name(self.point)

    @property
    def tensors(self) -> Array:
        return self.part.model._tensors[self.point, :]

    @cached_property
    def weights(self) -> Array:
        """By case; and under a signed measure, by component."""
        if self.normal is None:
            return self.tensors
        return on_planes(self.tensors[None], self.normal[None, None])[0, 0, :]

    @property
    def stress(self) -> Array:
        return self.part.weighing.history(self.weights, self.measure)

    @property
    def evidences(self) -> list[Evidence]:
        """With the rivals', which may be the worse at another strength."""
        spots = [self, *self.rivals]
        return [case.evidence for spot in spots for case in spot.result._comparison.assessment.cases]

    @cached_property
    def state(self) -> State:
        return state_of(self.tensors, self.part.loads, self.part.strength._shape.slope)

    @property
    def mean_range(self) -> float:
        """Over the recorded flights."""
        return float(np.mean(list(self.result.records.values())))

    @property
    def needed_strength(self) -> float:
        """The factor on the strength with which this spot alone would just meet the target."""
        return self.result._comparison.assessment.strength_factor

    def comparison(self, factor: float = 1.0) -> Comparison:
        """With the stress about its mean multiplied by `factor`."""
        stress, steady = self.stress, 0.0 if self.normal is None else float(self.weights[-1])
        if factor != 1:
            stress = stress.mean() + factor * (stress - stress.mean())
        return self.part.comparison(stress, self.name, steady)

    @cached_property
    def result(self) -> FatigueVerdict:
        with located(f"the hot spot at {self.name}"):
            return judge_fatigue(self.comparison())
