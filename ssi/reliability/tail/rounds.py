"""Rounds of runs in the tail, until pf settles or the runs are spent."""

import math
from dataclasses import dataclass

from ssi._types import Progress
from ssi.models.model import Model
from ssi.reliability.tail.evidence import Evidence
from ssi.reliability.tail.review import Review, review

_BATCH = 8
# Above this many inputs a run tells less, so rounds are twice as large.
_MANY_INPUTS = 20
# A round trip to a solver elsewhere is dear, so a table is asked for more at a time.
_BY_TABLE = 3


@dataclass(frozen=True)
class Budget:
    """`model` is the real one, or None if no run can be made. A round is a multiple of `workers`."""

    model: Model | None
    runs: int
    workers: int
    progress: Progress


def confirm(evidence: Evidence, budget: Budget) -> Review:
    """`budget.runs` counts the confirming runs that `evidence` already holds."""
    batch = _BATCH * (2 if evidence.space.dimension > _MANY_INPUTS else 1)
    if budget.model is None or evidence.runs is None:
        return review(evidence, _BY_TABLE * batch)
    batch, spent = budget.workers * math.ceil(batch / budget.workers), int(evidence.runs.confirming.sum())
    while not (state := review(evidence, batch, budget.workers)).settled and spent < budget.runs:
        inputs = evidence.space.values(state.wanted[: budget.runs - spent])
        evidence = evidence.with_runs(inputs, budget.model(inputs))
        spent = min(spent + len(state.wanted), budget.runs)
        budget.progress("Confirming in the tail", spent, min(spent + batch, budget.runs))
    budget.progress("Confirming in the tail", 1, 1)
    return state
