"""The adaptive response surfaces of Roussouly et al., for one limit state or many.

Stepwise surfaces over a wide design show which limit states are critical. Runs in the tail then
refine those, as they do any surrogate.
"""

import numpy as np
from scipy import special

from ssi._types import floats
from ssi._words import plural
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError
from ssi.models.formula import Formula
from ssi.models.model import Formulas, Model, require_numbers
from ssi.reliability.problem import Settings
from ssi.reliability.tail.evidence import Evidence
from ssi.reliability.tail.review import Review
from ssi.reliability.tail.rounds import Budget, confirm
from ssi.sources.plan import CONFIRMING_RUNS
from ssi.surrogates.designs import latin_hypercube
from ssi.surrogates.runs import RunSet
from ssi.surrogates.training import Recipe

_WIDEN = 1.7


def first_calls(dimension: int) -> int:
    return max(3 * (dimension + 1), 12)


def most_calls(dimension: int, max_calls: float | None) -> int:
    """Refuses a budget that could not even pay for the wide design and a few runs more."""
    if max_calls and max_calls < (least := 4 * (dimension + 2)):
        raise AnalysisError(
            f"response surfaces of {dimension} variables need at least {least} calls. Raise `max_calls`."
        )
    return int(min(max_calls, 1e9)) if max_calls else first_calls(dimension) + CONFIRMING_RUNS


def refined_surfaces(model: Model, joint: Joint, settings: Settings, max_calls: float | None) -> Review:
    # Limit states that are formulas of a solver's outputs stay exact; only those outputs are fitted.
    outer = model if isinstance(model, Formulas) and model.inner else None
    real = outer.inner if outer and outer.inner else model
    names = [name for name in joint.names if name in (real.inputs or joint.names)]
    most, first = most_calls(len(names), max_calls), first_calls(len(names))
    scores = floats(special.ndtri(latin_hypercube(first, len(names), settings.rng(7))) * _WIDEN)
    inputs = {name: np.full(first, law.mean) for name, law in joint.laws.items()}
    inputs |= {name: joint.laws[name].from_normal(z) for name, z in zip(names, scores.T, strict=True)}
    outputs = real(inputs)
    require_numbers(real, inputs, outputs, finite=True)
    formulas = outer.formulas if outer else {name: Formula.of_name(name) for name in outputs}
    used = {name: y for name, y in outputs.items() if any(name in f.names for f in formulas.values())}
    runs = RunSet.of({name: inputs[name] for name in names}, used)
    surface = Recipe("stepwise", progress=settings.progress).fit(runs)
    evidence = Evidence(formulas, surface, runs, names, joint, settings.target, settings.seed)
    return confirm(evidence, Budget(real, most - first, settings.batch, settings.progress))


def steps_of(review: Review) -> list[str]:
    runs = review.evidence.runs
    assert runs
    return [
        f"Stepwise surfaces on {np.sum(~runs.confirming)} runs, and {runs.confirming.sum()} more runs in the "
        f"tail. {len(review.critical)} of {plural(len(review.parts), 'limit state')} needed refining."
    ]
