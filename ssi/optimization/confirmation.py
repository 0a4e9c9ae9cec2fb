"""An optimum on a surrogate, confirmed by runs where that design fails."""

from dataclasses import replace

import numpy as np

from ssi._types import Array, floats
from ssi.errors import AnalysisError
from ssi.optimization.optimiser import Optimiser
from ssi.optimization.optimum import Optimum, judged
from ssi.optimization.problem import DesignProblem
from ssi.optimization.search import FEASIBLE, Found
from ssi.reliability.confirmation import reviewed
from ssi.reliability.tail.interval import ends, with_surrogate_error
from ssi.reliability.tail.review import Review
from ssi.sources.chain import Built, Chain
from ssi.verdict import Doubt

_ROUNDS = 7
# The first search only says where to run. Later ones leave room for the next review to differ a little.
_ROUGH, _PRECISION = 0.06, 0.025
# A design is searched for again if its pf is under this share of the target, but only in the first rounds.
_TIGHT, _FUSSY_ROUNDS = 0.75, 4
# Only in so many rounds is the box searched again on kriging, which is slow.
_ON_THE_RUNS = 2


def confirmed(
    chain: Chain, built: Built, optimiser: Optimiser, start: Array, method: str, evaluations: int | None
) -> tuple[Optimiser, Optimum, Review]:
    """Search, run in the tail of the design found, and search again on what those runs have shown.

    The design that is returned is judged on the surrogate as it was refined at that very design.
    """
    problem, settings, space = optimiser.problem, optimiser.settings, optimiser.problem.space
    try:
        found = optimiser.searched(start, method, evaluations, _ROUGH).found
    except AnalysisError:
        # A surface that fails its validation may defeat the search, and the runs still show the way.
        if not (built.shortfalls and optimiser.tried.designs):
            raise
        found = optimiser.tried.closest(problem.pf).found
    steps, moved = [step for step in optimiser.steps if step.startswith("DIRECT")], np.inf
    known = optimiser.known

    def refined_at(x: Array, *, passing: bool) -> tuple[Review, Optimiser]:
        review = reviewed(chain, built, space.with_real_laws().joint(x), problem.pf, passing=passing)
        refined = replace(problem, limit_states=review.model)
        optimiser = Optimiser(refined, settings, _allowances(problem, review))
        optimiser.known = known
        return review, optimiser

    for round_ in range(_ROUNDS):
        review, optimiser = refined_at(found.x, passing=True)
        if round_:
            verified = optimiser.verified(found.x)
            last = _is_last(round_, optimiser.simulator.upper(verified) / problem.pf, found, moved)
            if last and (not review.settled or review.evidence.has_fixed_inputs):
                review, optimiser = refined_at(found.x, passing=False)
                verified = optimiser.verified(found.x)
                last = _is_last(round_, optimiser.simulator.upper(verified) / problem.pf, found, moved)
            if last:
                break
        before = found.x
        # Each round that fails leaves more room, so that the search cannot swing about the target.
        optimiser.simulator.allowances = optimiser.simulator.allowances * 1.04**round_
        elsewhere = None
        if built.shortfalls and review.corrections and found.violation > FEASIBLE and round_ < _ON_THE_RUNS:
            elsewhere = _on_the_runs(optimiser, review, evaluations)
        found = elsewhere or optimiser.searched(before, "sora", evaluations, _PRECISION, reach=0.2).found
        moved = float(np.abs(found.x - before).max())
    optimiser.steps[:0] = [
        *steps,
        f"Searches on the surrogate, each followed by a review of its design's tail: {round_ + 1}. "
        "A further simulation verified the result.",
    ]
    optimum = judged(optimiser.simulator, optimiser.searcher, found, verified, optimiser.steps)
    return optimiser, replace(optimum, reliability=with_surrogate_error(optimum.reliability, review)), review


def _is_last(round_: int, share: float, found: Found, moved: float) -> bool:
    """`share` is the design's pf over the target, and `moved` the step that led to it."""
    late = round_ >= _FUSSY_ROUNDS
    tight = share > _TIGHT or moved < 1e-3 or late
    hopeless = found.violation > FEASIBLE and (moved < 0.05 or late)
    return (tight if share <= 1 else hopeless) or round_ == _ROUNDS - 1


def unproven_infeasible(built: Built, optimum: Optimum) -> list[Doubt]:
    """Runs in the tail bear out one design's pf, and say little of the rest of the box."""
    if optimum.feasible or not built.shortfalls:
        return []
    text = (
        "No feasible design was found, but on a surrogate that fails its validation for "
        f"{', '.join(built.shortfalls)}, so one may exist all the same. Narrow the bounds, add runs or try "
        "another kind. If an output spans decades, have the model give its logarithm."
    )
    return [Doubt("unproven-infeasible", text)]


def _on_the_runs(optimiser: Optimiser, review: Review, evaluations: int | None) -> Found | None:
    """A feasible design by kriging of the runs.

    The refined model may be the first surface with a shift, which holds only where it was reviewed.
    """
    kriged = Optimiser(replace(optimiser.problem, limit_states=review.pointwise), optimiser.settings)
    kriged.known = optimiser.known
    try:
        found = kriged.searched(kriged.searcher.deterministic().x, "sora", evaluations, _ROUGH).found
    except AnalysisError:
        return None
    return found if found.violation <= FEASIBLE else None


def _allowances(problem: DesignProblem, review: Review) -> Array:
    """What the surrogate's error adds is taken at the target, however far below it a group may lie."""
    groups = (
        [(None, review.pf)]
        if problem.scope == "system"
        else [([n], review.parts[n].pf) for n in problem.names]
    )
    return floats([1 + (ends(pf, review, names)[1] - pf) / max(pf, problem.pf) for names, pf in groups])
