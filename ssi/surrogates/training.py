"""From runs to a surrogate that has passed its validation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ssi._types import Array, Indices, Progress, no_progress
from ssi._words import plural
from ssi.errors import AnalysisError, InputError
from ssi.models.model import Model, Values
from ssi.surrogates.chaos import fit_chaos
from ssi.surrogates.designs import enrich, latin_hypercube
from ssi.surrogates.kriging import MOST_RUNS, fit_kriging
from ssi.surrogates.runs import RunSet
from ssi.surrogates.stepwise import fit_stepwise
from ssi.surrogates.surrogate import Acceptance, Surrogate

Guidance = Mapping[str, Sequence[str]] | None
FITTERS: dict[str, Callable[[Sequence[str], Array, Mapping[str, Array], Guidance, Progress], Surrogate]] = {
    "stepwise": fit_stepwise,
    "chaos": fit_chaos,
    "kriging": fit_kriging,
}


class Design(Protocol):
    @property
    def dimension(self) -> int: ...

    def values(self, unit: Array) -> dict[str, Array]: ...


@dataclass(frozen=True)
class Recipe:
    """`max_failed` is the share of runs that may fail: they are left out, and may hide the worst
    behaviour.
    """

    kind: str = "stepwise"
    acceptance: Acceptance = field(default_factory=Acceptance)
    max_failed: float = 0.2
    guidance: Guidance = None
    progress: Progress = no_progress

    def usable(self, inputs: Values, outputs: Values, why_nan: str = "") -> tuple[list[str], Indices]:
        """The inputs that vary, and the rows to fit. Refuses runs that are too few, or too often failed."""
        sound = np.isfinite(list(outputs.values())).all(axis=0)
        if np.mean(~sound) > self.max_failed:
            raise AnalysisError(
                f"{np.sum(~sound)} of {sound.size} runs have no answer, "
                f"which is too many to fit without them. {why_nan}".strip()
            )
        names = [
            name
            for name, values in inputs.items()
            if sound.any() and np.ptp(values[sound]) > 1e-12 * np.abs(values[sound]).max()
        ]
        x = np.column_stack([np.empty((sound.sum(), 0)), *(inputs[name][sound] for name in names)])
        # A repeated run would be predicted by its twin, and flatter the validation.
        distinct = np.sort(np.unique(x, axis=0, return_index=True)[1]) if names else np.empty(0, dtype=int)
        if distinct.size < (needed := least_runs(len(names), self.kind)):
            raise AnalysisError(
                f"there are {distinct.size} different runs, "
                f"and a validated {self.kind} surrogate of {plural(len(names), 'variable')} needs {needed}."
            )
        if self.kind == "kriging" and distinct.size > MOST_RUNS:
            raise InputError(f"kriging is limited to {MOST_RUNS} runs. Use a stepwise or chaos surrogate.")
        return names, np.flatnonzero(sound)[distinct]

    def fit(self, runs: RunSet, why_nan: str = "") -> Surrogate:
        """On the runs of the design. The confirming ones are only kept with it."""
        inputs, outputs = runs.design
        names, rows = self.usable(inputs, outputs, why_nan)
        x = np.column_stack([inputs[name][rows] for name in names])
        fitted = {name: values[rows] for name, values in outputs.items()}
        surrogate = FITTERS[self.kind](names, x, fitted, self.guidance, self.progress)
        surrogate.held = {name: float(x[rows[0]]) for name, x in inputs.items() if name not in names}
        surrogate.failed_runs, surrogate.runs = int(np.sum(~runs.sound & ~runs.confirming)), runs
        return surrogate


def least_runs(dimension: int, kind: str) -> int:
    return max(dimension + 5, 12 if kind == "chaos" else 8)


def usual_runs(dimension: int, kind: str) -> int:
    return max((3 if kind == "stepwise" else 8) * (dimension + 1), 30)


def first_design(design: Design, runs: int, seed: int) -> Array:
    return latin_hypercube(runs, design.dimension, np.random.default_rng([seed, 7]))


def train(
    model: Model,
    outputs: Sequence[str] | None,
    design: Design,
    recipe: Recipe,
    *,
    runs: int,
    max_runs: int,
    seed: int,
    affordable: Callable[[Values], bool] = lambda _: True,
) -> Surrogate:
    """As `Recipe.fit`. While an output fails its validation, an `affordable` doubling of the runs is made."""
    unit = first_design(design, runs, seed)
    inputs, batches = design.values(unit), list[tuple[Values, Values]]()
    while True:
        batches.append((inputs, model(inputs)))
        x = {name: np.concatenate([b[0][name] for b in batches]) for name in model.inputs or inputs}
        y = {name: np.concatenate([b[1][name] for b in batches]) for name in outputs or batches[0][1]}
        surrogate = recipe.fit(RunSet.of(x, y), model.why_nan())
        if len(unit) >= max_runs or not recipe.acceptance.shortfalls(surrogate):
            return surrogate
        new = enrich(unit, min(len(unit), max_runs - len(unit)), np.random.default_rng([seed, len(unit)]))
        unit, inputs = np.vstack([unit, new]), design.values(new)
        if not affordable(inputs):
            return surrogate
