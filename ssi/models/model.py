"""The one kind of thing that every analysis takes."""

import inspect
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from ssi._types import Array, floats
from ssi.errors import AnalysisError, InputError, Problems, located
from ssi.models.formula import Formula

Values = Mapping[str, Array]
# The name of an output that was given none.
ONLY = "g"


class Model(ABC):
    """Maps arrays of equal length, by name, to others. NaN marks a point that has no answer."""

    # The finite-difference step that its noise allows, in standard deviations.
    step = 1e-6
    # The variables that it depends on; None for all.
    inputs: tuple[str, ...] | None = None

    @abstractmethod
    def __call__(self, inputs: Values) -> dict[str, Array]: ...

    def why_nan(self) -> str:
        return (
            "Bound the laws with `lower` and `upper`, or guard the model, "
            "so that it is defined wherever they reach."
        )


ModelLike = Model | str | Mapping[str, str] | Callable[..., Any]


def size_of(inputs: Values) -> int:
    return len(next(iter(inputs.values())))


class Formulas(Model):
    """Formulas of the inputs, and of the outputs of an `inner` model."""

    def __init__(self, formulas: Mapping[str, Formula], inner: Model | None = None) -> None:
        self.formulas, self.inner = dict(formulas), inner
        self.step = inner.step if inner else Model.step

    def __call__(self, inputs: Values) -> dict[str, Array]:
        return self.of({**inputs, **self.inner(inputs)} if self.inner else inputs)

    def of(self, values: Values) -> dict[str, Array]:
        """From the inputs and the inner model's outputs together."""
        size = size_of(values)
        found = ((name, formula(values)) for name, formula in self.formulas.items())
        return {name: y if y.shape == (size,) else np.broadcast_to(y, size) for name, y in found}

    def why_nan(self) -> str:
        return self.inner.why_nan() if self.inner else super().why_nan()


class Shifted(Model):
    """Some outputs of a model, each plus an offset."""

    def __init__(
        self, model: Model, names: Sequence[str] | None = None, offsets: Mapping[str, float] | None = None
    ) -> None:
        self._model, self._names, self._offsets, self.step = model, names, offsets or {}, model.step

    def __call__(self, inputs: Values) -> dict[str, Array]:
        outputs = self._model(inputs)
        return {name: outputs[name] + self._offsets.get(name, 0) for name in self._names or outputs}


class Function(Model):
    """A user's function. It is called by one thread at a time unless it is said to be `thread_safe`."""

    step = 1e-5

    def __init__(self, function: Callable[..., Any], *, thread_safe: bool = False) -> None:
        self._function = function
        self._turn: AbstractContextManager[Any] = nullcontext() if thread_safe else threading.Lock()

    def __call__(self, inputs: Values) -> dict[str, Array]:
        size = size_of(inputs)
        with self._turn, np.errstate(all="ignore"):
            # Copies, since the function may write into its arguments or reuse its own buffer.
            result = self._function(**{name: np.array(values) for name, values in inputs.items()})
            outputs = {
                str(k): np.array(v)
                for k, v in (result if isinstance(result, Mapping) else {ONLY: result}).items()
            }
        if not outputs:
            raise InputError("the function returned no outputs.")
        for name, values in outputs.items():
            if values.dtype.kind not in "fiu":
                raise InputError(
                    f'the function must return real numbers for "{name}", not {values.dtype} values.'
                )
            if values.shape not in ((size,), (size, 1)):
                raise InputError(
                    f'the function must return one value of "{name}" for each of {size} points, '
                    f"not shape {values.shape}. "
                    "It is called with arrays: use numpy.minimum rather than min or numpy.min."
                )
        return {name: floats(values).ravel() for name, values in outputs.items()}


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
    try:
        inspect.signature(model).bind(**dict.fromkeys(variables))
    except TypeError as error:
        raise InputError(f"the function must take one keyword argument for each variable: {error}.") from None
    except ValueError:
        pass  # A compiled function may have no signature to check.
    return Function(model, thread_safe=thread_safe)


def require_numbers(model: Model, inputs: Values, outputs: Values, *, finite: bool = False) -> None:
    """NaN is neither safe nor failed, so no analysis goes on past one."""
    for name, values in outputs.items():
        bad = ~np.isfinite(values) if finite else np.isnan(values)
        if bad.any():
            first = int(bad.argmax())
            point = ", ".join(f"{key} = {column[first]:.6g}" for key, column in list(inputs.items())[:12])
            raise AnalysisError(
                f'the model returned NaN{" or infinity" if finite else ""} for "{name}" at {bad.sum()} '
                f"of {bad.size} points, "
                f"the first at {point}{', ...' if len(inputs) > 12 else ''}. {model.why_nan()}"
            )
