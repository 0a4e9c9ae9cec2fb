"""The `model=` of a Python call, as a source and the way to fit it."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssi._types import Array, Progress
from ssi.distributions.joint import Joint
from ssi.errors import InputError, located
from ssi.models.formula import Formula
from ssi.models.model import ONLY, Model, ModelLike, Values, as_model
from ssi.solvers.declared import require_new_names
from ssi.solvers.solver import Solver
from ssi.sources.kinds import Runnable, Saved, SolverSource, Source
from ssi.sources.plan import Fitting
from ssi.surrogates.doubts import require_variables
from ssi.surrogates.fitted import FittedSurrogate

OutputModel = FittedSurrogate | Solver | Callable[..., Any]


@dataclass(frozen=True)
class Given:
    """`source` is None without a model, and `fitting` without a surrogate."""

    source: Source | None
    fitting: Fitting | None
    variables: Sequence[str]
    notes: Sequence[str] = ()

    def parse(self, quantity: ModelLike, *, limit_states: bool = False, thread_safe: bool = False) -> Model:
        """Formulas may use the model's outputs. A function gets the variables alone."""
        if isinstance(quantity, FittedSurrogate | Solver):
            raise InputError(
                "a surrogate or a solver is given as `model=`, beside a formula of its outputs "
                'such as "strength - stress".'
            )
        known = list(self.variables)
        if self.source and isinstance(quantity, str | Mapping):
            known += self.source.outputs
        return as_model(quantity, known, limit_states=limit_states, thread_safe=thread_safe)

    def limit_states(self, quantity: ModelLike, *, thread_safe: bool = False) -> Model:
        if self.source and not isinstance(quantity, str | Mapping):
            raise InputError('beside a `model`, a limit state is a formula, such as "strength - stress".')
        return self.parse(quantity, limit_states=True, thread_safe=thread_safe)


def asked_fitting(kind: str | None, runs: int | None, checks: int = 0) -> Fitting | None:
    """Any of the three asks for a surrogate."""
    for name, count in (("runs", runs), ("checks", checks)):
        if count is not None and (not isinstance(count, int | np.integer) or count < 0):
            raise InputError(f"`{name}` must be a whole number of zero or more, not {count!r}.")
    if kind is not None and not isinstance(kind, str):
        raise InputError("`surrogate` is the kind to fit. One that is already fitted is given as `model=`.")
    if kind is None and runs is None and not checks:
        return None
    return Fitting(kind, runs, checks=checks)


@contextmanager
def given(
    model: OutputModel | None,
    fitting: Fitting | None,
    joint: Joint,
    quantities: Sequence[ModelLike | None],
    progress: Progress,
    *,
    thread_safe: bool = False,
) -> Iterator[Given]:
    """`quantities` are the limit states and all else that may use the model's outputs."""
    variables = list(joint.laws)
    if model is None:
        if fitting and fitting.checks:
            raise InputError("`checks` are fresh runs of a `model`, and there is none.")
        yield Given(None, fitting, variables)
    elif isinstance(model, Solver):
        with model._campaign(variables, progress) as campaign:
            yield Given(SolverSource(campaign), fitting, variables, campaign.program.deck.warnings)
    elif isinstance(model, FittedSurrogate):
        if fitting:
            raise InputError("this model is already fitted, so it takes no `surrogate`, `runs` or `checks`.")
        with located("the variables"):
            require_variables(model._surrogate, variables)
            require_new_names(model.outputs, variables)
        judged = Fitting(acceptance=model._acceptance, accept_unvalidated=model._accept_unvalidated)
        yield Given(Saved(model._surrogate, model._lacking), judged, variables)
    elif callable(model) and not isinstance(model, Model):
        yield Given(_function_source(model, joint, quantities, thread_safe), fitting, variables)
    else:
        raise InputError(
            f"`model` must be a function, an ssi.Solver or a fitted surrogate, not a {type(model).__name__}."
        )


class _Outputs(Model):
    """A user's function of some of the variables. `name` is given to an output that has none."""

    inputs: tuple[str, ...]

    def __init__(self, function: Model, inputs: Sequence[str], name: str) -> None:
        self._function, self._name = function, name
        self.inputs, self.step = tuple(inputs), function.step

    @property
    def extra_calls(self) -> int:
        return self._function.extra_calls

    @property
    def cheap(self) -> bool:
        return self._function.cheap

    def __call__(self, inputs: Values) -> dict[str, Array]:
        outputs = self._function({name: inputs[name] for name in self.inputs})
        return {self._name: outputs[ONLY]} if list(outputs) == [ONLY] else outputs


def _function_source(
    function: Callable[..., Any], joint: Joint, quantities: Sequence[ModelLike | None], thread_safe: bool
) -> Source:
    """One call at the means shows the names of its outputs. A bare one is the formulas' one unknown name."""
    inputs = _parameters(function, list(joint.laws))
    unknown = [name for name in _names_in(quantities) if name not in joint.laws]
    name = unknown[0] if len(unknown) == 1 else ONLY
    model = _Outputs(as_model(function, inputs, thread_safe=thread_safe), inputs, name)
    outputs = list(model(joint.means()))
    if outputs == [ONLY] and len(unknown) > 1:
        raise InputError(
            "the model returns one value, and the formulas have several unknown names: "
            f"{', '.join(unknown)}. Correct them, or return a dict of outputs by name."
        )
    require_new_names(outputs, joint.laws)
    return Runnable(model, outputs, inputs)


def _parameters(function: Callable[..., Any], variables: list[str]) -> list[str]:
    """The variables that it names; all of them if it takes any keyword, or names none."""
    with suppress(ValueError):  # A compiled function may have no signature.
        parameters = inspect.signature(function).parameters
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            return [name for name in variables if name in parameters] or variables
    return variables


def _names_in(quantities: Sequence[ModelLike | None]) -> list[str]:
    texts: list[object] = []
    for quantity in quantities:
        texts += quantity.values() if isinstance(quantity, Mapping) else [quantity]
    return list(
        dict.fromkeys(name for text in texts if isinstance(text, str) for name in Formula(text).names)
    )
