"""What all surrogates have: the domain that they were trained on, and the proof of their accuracy."""

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ssi._types import Array
from ssi.distributions import Distribution
from ssi.errors import require_probability
from ssi.models.model import Formulas, Model, Values
from ssi.surrogates.runs import RunSet
from ssi.verdict import Doubt

# A design stops short of the ends of its range by about this share of it.
_GAP = 0.02


@dataclass(frozen=True, eq=False)
class Validation:
    """`predicted` is each run's value by a fit that did not see it.

    `test_q2` is on runs kept out of all selection.
    """

    observed: Array = field(repr=False)
    predicted: Array = field(repr=False)
    form: str
    test_q2: float | None = None

    @property
    def range(self) -> float:
        return float(np.ptp(self.observed))

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean((self.observed - self.predicted) ** 2)))

    @property
    def max_error(self) -> float:
        return float(np.abs(self.observed - self.predicted).max())

    @property
    def q2(self) -> float:
        return q2(self.observed, self.predicted)


def q2(observed: Array, predicted: Array) -> float:
    """The share of the variance that is predicted."""
    variance = float(observed.var())
    return 1 - float(np.mean((observed - predicted) ** 2)) / variance if np.ptp(observed) else 1.0


@dataclass(frozen=True)
class Acceptance:
    """Chaos is judged by Q², as Braydi et al. do; the others by error over range, as Roussouly et al. do."""

    tolerance: float = 0.05
    min_q2: float = 0.92

    def __post_init__(self) -> None:
        require_probability("tolerance", self.tolerance)
        require_probability("min_q2", self.min_q2)

    def shortfall(self, kind: str, check: Validation) -> str | None:
        if kind == "chaos":
            worst = min(check.q2, 1 if check.test_q2 is None else check.test_q2)
            return None if worst >= self.min_q2 else f"Q² is {worst:.3f}, below {self.min_q2:g}"
        # The largest error is never below the RMSE, so it alone decides.
        if not check.range or check.max_error <= self.tolerance * check.range:
            return None
        return (
            f"the largest predicted error is {check.max_error / check.range:.1%} of the range, "
            f"above {100 * self.tolerance:g}%"
        )

    def shortfalls(self, surrogate: "Surrogate") -> dict[str, str]:
        """Why each output that fails its validation does."""
        causes = {
            name: self.shortfall(surrogate.kind, check) for name, check in surrogate.validations.items()
        }
        return {name: cause for name, cause in causes.items() if cause}


class Surrogate(Model):
    """`held` are variables of the model that were the same in every run, and so cannot be changed.

    `failed_runs` had no answer, and were left out of the fit. `run_doubts` are the solver's, by output.
    `runs` are all that are known of the model, if they were kept.
    """

    kind: str
    inputs: tuple[str, ...]

    def __init__(
        self, inputs: Sequence[str], lower: Array, upper: Array, validations: Mapping[str, Validation]
    ) -> None:
        self.inputs, self.lower, self.upper = tuple(inputs), lower, upper
        self.validations = dict(validations)
        self.held: dict[str, float] = {}
        self.failed_runs, self.from_file = 0, False
        self.runs: RunSet | None = None
        self.run_doubts: dict[str, list[Doubt]] = {}
        self._parts: dict[tuple[str, ...], Model] = {(): Formulas({})}

    def matrix(self, inputs: Values) -> Array:
        """One row for each input."""
        return np.array([inputs[name] for name in self.inputs])

    def scaled(self, x: Array) -> Array:
        return to_unit(x.T, self.lower, self.upper).T

    def outside(self, point: Mapping[str, float]) -> list[str]:
        """The variables in which `point` lies outside the runs, by more than the gap that a design leaves."""
        margins = _GAP * (self.upper - self.lower)
        return [
            f"{name} = {point[name]:.4g} (runs: {low:.4g} to {high:.4g})"
            for name, low, high, margin in zip(self.inputs, self.lower, self.upper, margins, strict=True)
            if not low - margin <= point[name] <= high + margin
        ]

    def covers(self, point: Mapping[str, float]) -> bool:
        """The point lies among the runs, and changes nothing that they held."""
        moved = (abs(point.get(name, value) - value) > 1e-6 * abs(value) for name, value in self.held.items())
        return not self.outside(point) and not any(moved)

    def uncovered(self, laws: Mapping[str, Distribution], share: float) -> list[str]:
        """The variables that have more than `share` of their law outside the runs."""
        margins = _GAP * (self.upper - self.lower)
        ends = zip(self.inputs, self.lower - margins, self.upper + margins, strict=True)
        return [name for name, low, high in ends if laws[name].cdf(low) + laws[name].sf(high) > share]

    def _at_least(self, names: Collection[str]) -> Model:
        kept = tuple(name for name in self.validations if name in names)
        if kept not in self._parts:
            self._parts[kept] = self._with_only(kept)
        return self._parts[kept]

    def output(self, name: str, inputs: Values) -> Array:
        """One output alone, which for one of many is far less work."""
        return self._at_least([name])(inputs)[name]

    @abstractmethod
    def _with_only(self, names: Sequence[str]) -> "Surrogate": ...

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """What is needed to rebuild it, beyond the above, as JSON types."""


def to_unit(x: Array, lower: Array, upper: Array) -> Array:
    """From -1 to 1 across the domain; one column for each input."""
    z = 2.0 * x
    z -= lower + upper
    z /= upper - lower
    return z
