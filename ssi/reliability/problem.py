"""Limit states as functions on standard normal space, with their calls counted."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssi._types import Array, Mask, Progress, no_progress
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError, InputError, require_positive
from ssi.models.model import Model, Values, require_numbers, size_of

# The limit states of a series system, by column.
Event = tuple[int, ...]


class OutOfCallsError(AnalysisError):
    """The budget of calls ended before a step that could not be cut short."""


@dataclass(frozen=True)
class Settings:
    """`precision` is the half-width of the 95% interval, relative to pf, at which sampling stops."""

    precision: float = 0.05
    samples: int | None = None
    starts: int = 150
    seed: int = 0
    workers: int | None = None
    progress: Progress = no_progress
    batch: int = 1
    # The pf to be met, which tells a surrogate how far out to look for failure.
    target: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.precision < 1:
            raise InputError(
                f"the precision is a fraction between 0 and 1, such as 0.05, not {self.precision:g}."
            )
        for name in ("samples", "starts", "workers", "batch"):
            if (value := getattr(self, name)) is not None:
                require_positive(name, value)
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise InputError(f"the seed must be a whole number of zero or more, not {self.seed!r}.")

    @property
    def cov(self) -> float:
        return self.precision / 2.1

    def rng(self, *stream: int) -> np.random.Generator:
        """Each step has a stream of its own, so that no result depends on the number of workers."""
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=stream)))


class Problem:
    def __init__(
        self, model: Model, joint: Joint, *, max_calls: float = math.inf, step: float | None = None
    ) -> None:
        self.model, self.joint, self.dimension = model, joint, joint.dimension
        self.max_calls, self.calls = max_calls, 0
        self.step = step or model.step
        self._names: tuple[str, ...] = ()
        self._lock = threading.Lock()
        self._models: dict[Event, Model] = {}

    @property
    def left(self) -> float:
        return self.max_calls - self.calls

    @cached_property
    def origin(self) -> Array:
        """Each limit state with every variable at its median."""
        margins: Array = self(np.zeros((1, self.dimension)))[0]
        return margins

    @property
    def names(self) -> tuple[str, ...]:
        """Known only once the model has been called."""
        if not self._names:
            _ = self.origin
        return self._names

    def __call__(self, u: Array, event: Event = ()) -> Array:
        """One row for each point, one column for each limit state.

        With an `event`, only its own columns are of use: a model may be spared the others.
        """
        return self.at(self.joint.values(u), event)

    def _model_of(self, event: Event) -> Model:
        if not event or len(event) == len(self.names):
            return self.model
        if event not in self._models:
            self._models[event] = self.model._at_least({self.names[column] for column in event})
        return self._models[event]

    def at(self, inputs: Values, event: Event = ()) -> Array:
        model = self._model_of(event)
        with self._lock:
            if size_of(inputs) > self.left:
                raise OutOfCallsError(
                    f"the budget of {self.max_calls:.0f} calls ended before an answer. Raise `max_calls`."
                )
            self.calls += size_of(inputs)
        outputs = model(inputs)
        if model is not self.model:
            require_numbers(model, inputs, outputs)
            margins = np.full((len(self._names), size_of(inputs)), np.inf)
            margins[list(event)] = [outputs[self._names[column]] for column in event]
            return margins.T
        self._names = self._names or tuple(outputs)
        if set(outputs) != set(self._names):
            raise InputError("the model must return the same outputs at every call.")
        margins = np.array([outputs[name] for name in self._names])
        if np.isnan(margins).any():
            require_numbers(self.model, inputs, outputs)
        return margins.T


def failed(margins: Array, event: Sequence[int]) -> Mask:
    return np.atleast_1d((margins <= 0)[:, list(event)].any(axis=1))
