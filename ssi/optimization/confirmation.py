"""An optimum on a surrogate, confirmed by runs where that design fails."""

from dataclasses import replace

import numpy as np

from ssi._types import Array, floats
from ssi.optimization.optimiser import Optimiser
from ssi.optimization.optimum import Optimum, judged
from ssi.optimization.problem import DesignProblem
from ssi.optimization.search import FEASIBLE
from ssi.reliability.confirmation import reviewed
from ssi.reliability.tail.interval import ends, with_surrogate_error
from ssi.reliability.tail.review import Review
from ssi.sources.chain import Built, Chain

_ROUNDS = 7
# The first search only says where to run. Later ones leave room for the next review to differ a little.
_ROUGH, _PRECISION = 0.06, 0.025
# A design is searched for again if its pf is under this share of the target, but only in the first rounds.
_TIGHT, _FUSSY_ROUNDS = 0.75, 4


def confirmed(
    chain: Chain, built: Built, optimiser: Optimiser, start: Array, method: str, evaluations: int | None
) -> tuple[Optimiser, Optimum, Review]:
    """Search, run in the tail of the design found, and search again on what those runs have shown.

    The design that is returned is judged on the surrogate as it was refined at that very design.
    """
    problem, settings, space = optimiser.problem, optimiser.settings, optimiser.problem.space
    found = optimiser.searched(start, method, evaluations, _ROUGH).found
    steps, moved = [step for step in optimiser.steps if step.startswith("DIRECT")], np.inf
    known = optimiser.known
    for round_ in range(_ROUNDS):
        review = reviewed(chain, built, space.with_real_laws().joint(found.x), problem.pf)
        refined = replace(problem, limit_states=review.model)
        optimiser = Optimiser(refined, settings, _allowances(problem, review))
        optimiser.known = known
        if round_:
            verified = optimiser.verified(found.x)
            share = optimiser.simulator.upper(verified) / problem.pf
            tight = share > _TIGHT or moved < 1e-3 or round_ >= _FUSSY_ROUNDS
            hopeless = found.violation > FEASIBLE and (moved < 0.05 or round_ >= _FUSSY_ROUNDS)
            if (tight if share <= 1 else hopeless) or round_ == _ROUNDS - 1:
                break
        before = found.x
        # Each round that fails leaves more room, so that the search cannot swing about the target.
        optimiser.simulator.allowances = optimiser.simulator.allowances * 1.04**round_
        found = optimiser.searched(before, "sora", evaluations, _PRECISION, reach=0.2).found
        moved = float(np.abs(found.x - before).max())
    optimiser.steps[:0] = [
        *steps,
        f"Searches on the surrogate, each followed by a review of its design's tail: {round_ + 1}. "
        "A further simulation verified the result.",
    ]
    optimum = judged(optimiser.simulator, optimiser.searcher, found, verified, optimiser.steps)
    return optimiser, replace(optimum, reliability=with_surrogate_error(optimum.reliability, review)), review


def _allowances(problem: DesignProblem, review: Review) -> Array:
    """What the surrogate's error adds is taken at the target, however far below it a group may lie."""
    groups = (
        [(None, review.pf)]
        if problem.scope == "system"
        else [([n], review.parts[n].pf) for n in problem.names]
    )
    return floats([1 + (ends(pf, review, names)[1] - pf) / max(pf, problem.pf) for names, pf in groups])
