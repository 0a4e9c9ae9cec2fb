"""The one kind of thing that every analysis takes."""

from __future__ import annotations

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from ssi._types import Array
from ssi.errors import AnalysisError, InputError, Problems, located
from ssi.models.batches import CheckedBatches
from ssi.models.calling import ONLY as ONLY
from ssi.models.calling import Caller, describe_point, read_outputs, takes_one_array
from ssi.models.calling import Values as Values
from ssi.models.calling import size_of as size_of
from ssi.models.elementwise import is_elementwise
from ssi.models.formula import Formula

# For each point.
_CHEAP_SECONDS = 3e-4


class Model(ABC):
    """Maps arrays of equal length, by name, to others. NaN marks a point that has no answer."""

    # The finite-difference step that its noise allows, in standard deviations.
    step = 1e-6
    # The variables that it depends on; None for all.
    inputs: tuple[str, ...] | None = None

    @abstractmethod
    def __call__(self, inputs: Values) -> dict[str, Array]: ...

    def _at_least(self, names: Collection[str]) -> Model:
        """A model that gives those of `names` that are outputs, and leaves out others if that saves work."""
        return self

    @property
    def extra_calls(self) -> int:
        """The calls so far beyond one for each point that it was given."""
        return 0

    @property
    def cheap(self) -> bool:
        """Some thousands of calls more would not be felt."""
        return True

    def why_nan(self) -> str:
        return (
            "Bound the laws with `lower` and `upper`, or guard the model, "
            "so that it is defined wherever they reach."
        )


ModelLike = Model | str | Mapping[str, str] | Callable[..., Any]


class Formulas(Model):
    """Formulas of the inputs, and of the outputs of an `inner` model."""

    def __init__(self, formulas: Mapping[str, Formula], inner: Model | None = None) -> None:
        self.formulas, self.inner = dict(formulas), inner
        self.step = inner.step if inner else Model.step

    def __call__(self, inputs: Values) -> dict[str, Array]:
        return self.of({**inputs, **self.inner(inputs)} if self.inner else inputs)

    def _at_least(self, names: Collection[str]) -> Formulas:
        formulas = {name: formula for name, formula in self.formulas.items() if name in names}
        used = {name for formula in formulas.values() for name in formula.names}
        return Formulas(formulas, self.inner and self.inner._at_least(used))

    def of(self, values: Values) -> dict[str, Array]:
        """From the inputs and the inner model's outputs together."""
        size = size_of(values)
        found = ((name, formula(values)) for name, formula in self.formulas.items())
        return {name: y if y.shape == (size,) else np.broadcast_to(y, size) for name, y in found}

    @property
    def extra_calls(self) -> int:
        return self.inner.extra_calls if self.inner else 0

    @property
    def cheap(self) -> bool:
        return self.inner.cheap if self.inner else True

    def why_nan(self) -> str:
        return self.inner.why_nan() if self.inner else super().why_nan()


class Selected(Model):
    """Some outputs of a model."""

    def __init__(self, model: Model, names: Sequence[str]) -> None:
        self._model, self._names, self.step = model._at_least(names), names, model.step

    def __call__(self, inputs: Values) -> dict[str, Array]:
        outputs = self._model(inputs)
        return {name: outputs[name] for name in self._names}

    def _at_least(self, names: Collection[str]) -> Model:
        return Selected(self._model, [name for name in self._names if name in names])


class Function(Model):
    """A user's function of the variables `names`, written for arrays or for one point.

    It is called by one thread at a time unless it is said to be `thread_safe`.
    """

    step = 1e-5

    def __init__(
        self, function: Callable[..., Any], names: Sequence[str], *, thread_safe: bool = False
    ) -> None:
        self._function, self._one_array = function, takes_one_array(function, names)
        self._caller = Caller(function, names, one_array=self._one_array)
        self._batches = CheckedBatches(self._caller)
        self._quickest = math.inf
        self._turn: AbstractContextManager[Any] = nullcontext() if thread_safe else threading.Lock()

    @cached_property
    def _needs_no_check(self) -> bool:
        return not self._one_array and is_elementwise(self._function, self._caller.names)

    @property
    def extra_calls(self) -> int:
        return self._caller.retries + self._batches.repeats

    @property
    def cheap(self) -> bool:
        """Known only from the calls so far."""
        return self._quickest < _CHEAP_SECONDS

    def __call__(self, inputs: Values) -> dict[str, Array]:
        # A copy, since the function may write into its arguments.
        points = np.array([inputs[name] for name in self._caller.names], dtype=np.float64)
        with self._turn, np.errstate(all="ignore"):
            start = time.perf_counter()
            if self._needs_no_check or not points.size:
                outputs = read_outputs(self._caller.batch_forms[0](points), points.shape[1])
            else:
                outputs = self._batches(points)
            if points.size:
                self._quickest = min(self._quickest, (time.perf_counter() - start) / points.shape[1])
            return outputs


def parse_formulas(
    texts: Mapping[str, str], known: Iterable[str], *, limit_states: bool = False
) -> dict[str, Formula]:
    formulas, names, problems = {}, list(known), Problems()
    if not texts:
        raise InputError("at least one formula is needed.")
    for name, text in texts.items():
        with problems.gather(), located(f"`{name}`" if len(texts) > 1 or name != ONLY else "the formula"):
            if not isinstance(text, str):
                raise InputError("this must be a formula, as text.")
            formulas[name] = Formula(text)
            formulas[name].require_names(names)
            if limit_states and formulas[name].is_comparison:
                raise InputError(
                    "a limit state is a margin that fails at zero or below, such as strength - stress, "
                    "not a comparison."
                )
    problems.raise_if_any()
    return formulas


def as_model(
    model: ModelLike, variables: Iterable[str], *, limit_states: bool = False, thread_safe: bool = False
) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, str | Mapping):
        texts = {ONLY: model} if isinstance(model, str) else model
        return Formulas(parse_formulas(texts, variables, limit_states=limit_states))
    if not callable(model):
        raise InputError("a model is a formula, a dict of formulas or a function.")
    return Function(model, list(variables), thread_safe=thread_safe)


def require_numbers(model: Model, inputs: Values, outputs: Values, *, finite: bool = False) -> None:
    """NaN, or a masked value, is neither safe nor failed, so no analysis goes on past one."""
    for name, values in outputs.items():
        bad = ~np.isfinite(values) if finite else np.isnan(values)
        if bad.any():
            first = int(bad.argmax())
            raise AnalysisError(
                f'the model returned NaN{" or infinity" if finite else ""} for "{name}" at {bad.sum()} '
                f"of {bad.size} points, "
                f"the first at {describe_point(inputs, first)}. {model.why_nan()}"
            )
