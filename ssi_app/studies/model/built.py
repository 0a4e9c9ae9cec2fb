"""A study's model once it is ready for analysis, and the verdict on its surrogate."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ssi._types import Array
from ssi.errors import AnalysisError
from ssi.models.model import Formulas, Model, Values
from ssi.reliability.immaterial import SHARE
from ssi.sensitivity.screening import Screening
from ssi.surrogates.surrogate import Surrogate
from ssi.surrogates.training import Recipe

Runs = tuple[Values, Values]


@dataclass
class Built:
    """`limit_states` are formulas of `inner`, which is the surrogate if there is one."""

    limit_states: Formulas
    inner: Model | None = None
    surrogate: Surrogate | None = None
    screening: Screening | None = None
    # By name of the table that is written: the runs that were made.
    runs: dict[str, Runs] = field(default_factory=dict)
    left_out: int = 0
    warnings: list[str] = field(default_factory=list)


class Recorded(Model):
    def __init__(self, model: Model) -> None:
        self._model, self.inputs = model, model.inputs
        self._batches: list[Runs] = []

    def __call__(self, inputs: Values) -> dict[str, Array]:
        outputs = self._model(inputs)
        self._batches.append(({name: inputs[name] for name in self.inputs or inputs}, outputs))
        return outputs

    def why_nan(self) -> str:
        return self._model.why_nan()

    def runs(self) -> Runs:
        inputs, outputs = (
            {name: np.concatenate([batch[name] for batch in side]) for name in side[0]}
            for side in zip(*self._batches, strict=True)
        )
        return inputs, outputs


def validation_warnings(
    surrogate: Surrogate, recipe: Recipe, needed: Sequence[str], accept: bool
) -> list[str]:
    """A `needed` output that fails its validation is an error, unless it is excused or the user
    will `accept` it.
    """
    blocking = recipe.blocking(surrogate)
    failing = [
        f'the {surrogate.kind} surrogate of "{name}" fails its validation: {cause}.'
        for name, cause in blocking.items()
        if name in needed
    ]
    if failing and not accept:
        raise AnalysisError(
            *failing[:10],
            "Add runs, narrow the design or try another kind; or set `accept_unvalidated` in [surrogate].",
        )
    warnings = [f"Used all the same, as asked: {cause}" for cause in failing]
    if excused := [name for name in recipe.shortfalls(surrogate) if name not in blocking and name in needed]:
        warnings.append(
            f"{len(excused)} of {len(surrogate.validations)} surfaces fail their validation, and are used "
            f"because their largest errors together would raise the first-order pf by under {SHARE:.0%}. "
            f"Do not rely on the probabilities of their own limit states: {', '.join(excused)}."
        )
    return warnings
