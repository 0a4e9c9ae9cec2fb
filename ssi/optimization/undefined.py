"""A simulation of a model that is undefined far out in the scatter."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from ssi._types import Array
from ssi.errors import AnalysisError
from ssi.models.model import Model, Values
from ssi.reliability.results import Reliability
from ssi.verdict import Doubt

# A margin that no search takes for a limit state's zero, in any unit.
_FAR = 1e30
# NaN that is shown to add more than this share of the target stays an error.
_NEGLIGIBLE = 0.01


class _Filled(Model):
    """`margin` stands wherever the model gives NaN."""

    def __init__(self, model: Model, margin: float) -> None:
        self._model, self._margin, self.step = model, margin, model.step

    def __call__(self, inputs: Values) -> dict[str, Array]:
        return {name: np.where(np.isnan(g), self._margin, g) for name, g in self._model(inputs).items()}

    def _at_least(self, names: Collection[str]) -> Model:
        return _Filled(self._model._at_least(names), self._margin)


def with_nan_as_failure(analysed: Callable[[Model], Reliability], model: Model, target: float) -> Reliability:
    """NaN counts as failure, provided that counting it as safe would give the same pf."""
    try:
        return analysed(model)
    except AnalysisError:
        # The random numbers are the same, so an error that is not about NaN comes again.
        failing, safe = analysed(_Filled(model, -_FAR)), analysed(_Filled(model, _FAR))
        least = failing.interval[0] if failing.interval else failing.pf
        if least - (0 if safe.upper_bound else safe.pf_upper) > _NEGLIGIBLE * target:
            raise
    text = (
        "The model returns NaN far out in the scatter. That is counted as failure, and adds too little to "
        "show in pf. To be rid of it, bound the laws with `lower` and `upper`, or guard the model."
    )
    return replace(failing, doubts=(*failing.doubts, Doubt("undefined-in-the-tail", text)))
