"""The runs that a surrogate is judged by, and the question that they must answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ssi._types import Array, Mask, floats
from ssi.distributions.joint import Joint
from ssi.models.formula import Formula
from ssi.models.model import Values, size_of
from ssi.reliability.tail.space import InputSpace
from ssi.surrogates.runs import RunSet
from ssi.surrogates.surrogate import Surrogate

# With no stricter target, failure is looked for out to this beta: a pf of 1e-9.
_USUAL_REACH = 6.0
# Kriging takes this many of the runs at most.
_MOST_RUNS = 700
# In a run of this structure, a fixed input may differ by these shares of its range in the runs and of its
# value, whichever is less; or by rounding.
_OF_RANGE, _OF_VALUE, _ROUNDING = 0.05, 0.02, 0.005


@dataclass(frozen=True)
class Evidence:
    """`formulas` are the limit states, which use the outputs of `surface`.

    `runs` are None for a surrogate that was saved without them. `inputs` are those of the real model.
    """

    formulas: Mapping[str, Formula]
    surface: Surrogate
    runs: RunSet | None
    inputs: Sequence[str]
    joint: Joint
    target: float | None
    seed: int
    # No verdict will rest on this design, so runs of a design that is only near it count too.
    passing: bool = False

    def with_runs(self, inputs: Values, outputs: Values) -> "Evidence":
        assert self.runs
        return replace(self, runs=self.runs.confirmed_by(inputs, outputs))

    @cached_property
    def space(self) -> InputSpace:
        return InputSpace(self.joint, self.inputs)

    @property
    def farthest(self) -> float:
        """The beta beyond which no run is spent."""
        return max(_USUAL_REACH, 0.5 - float(ndtri(self.target or 0.5)))

    def outputs_of(self, name: str) -> list[str]:
        return [used for used in self.formulas[name].names if used in self.surface.validations]

    def on_surface(self, name: str, values: Values) -> dict[str, Array]:
        """`values`, with the outputs that this limit state uses."""
        return {**values, **{output: self.surface.output(output, values) for output in self.outputs_of(name)}}

    @cached_property
    def points(self) -> Array:
        """Where every run lies, the failed ones too."""
        if self.runs is None:
            return np.empty((0, self.space.dimension))
        return self.space.points(self._with_means(self.runs.inputs))

    @cached_property
    def counted(self) -> Mask:
        """A confirming run with no answer is not asked for again: it is a doubt."""
        if self.runs is None:
            return np.zeros(0, dtype=bool)
        return (self.runs.sound | self.runs.confirming) & self._of_this_design(self.runs)

    @cached_property
    def visited(self) -> Array:
        return self.points[self.counted]

    @property
    def has_fixed_inputs(self) -> bool:
        return self.space.dimension < len(self.inputs)

    def _of_this_design(self, runs: RunSet) -> Mask:
        """A fixed input has no axis, yet a way to fail that sleeps at one thickness may wake at another."""
        same = np.ones(len(self.points), dtype=bool)
        for name, values in runs.inputs.items():
            if name in self.joint.laws and name not in self.space.names:
                fixed = self.joint.laws[name].mean
                most = np.inf if self.passing else _OF_VALUE * abs(fixed)
                allowed = np.clip(_OF_RANGE * np.ptp(values), _ROUNDING * abs(fixed), most)
                same &= np.abs(values - fixed) <= allowed
        return same

    def _with_means(self, inputs: Values) -> dict[str, Array]:
        size = size_of(inputs)
        return {name: inputs.get(name, np.full(size, law.mean)) for name, law in self.joint.laws.items()}

    @cached_property
    def fitted(self) -> Mask:
        """The runs that kriging takes. Of too many: the confirming ones, the outermost, and the first."""
        assert self.runs
        sound = self.runs.sound
        if sound.sum() <= _MOST_RUNS:
            return sound
        outermost = np.argsort(np.argsort(-np.linalg.norm(self.points, axis=1))) < _MOST_RUNS // 4
        order = np.lexsort((~outermost, ~self.runs.confirming, ~sound))
        return np.asarray(np.argsort(order) < _MOST_RUNS)

    @cached_property
    def errors(self) -> dict[str, tuple[float, float]]:
        """By output, the least and the most by which a run that the surface did not see exceeds it."""
        misses = {name: check.observed - check.predicted for name, check in self.surface.validations.items()}
        if self.runs and (rows := self.runs.sound & self.runs.confirming).any():
            predicted = self.surface({name: values[rows] for name, values in self.runs.inputs.items()})
            misses = {n: np.append(misses[n], self.runs.outputs[n][rows] - predicted[n]) for n in misses}
        return {
            name: (float(miss.min(initial=0)), float(miss.max(initial=0))) for name, miss in misses.items()
        }

    def margins_of_runs(self, name: str, u: Array, outputs: Values | None = None) -> Array:
        """With the variables that no run has as they are at `u`. `outputs` stand in for the runs' own."""
        assert self.runs
        values = {**self.joint.values(u[None]), **self.runs.inputs, **self.runs.outputs, **(outputs or {})}
        return floats(np.broadcast_to(self.formulas[name](values), len(self.points)))
