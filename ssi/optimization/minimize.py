"""An optimisation from Python: the arguments of one call, as a chain and a goal."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ssi._types import Progress, no_progress
from ssi.distributions import DistributionLike
from ssi.distributions.correlation import CorrelationLike, correlation_pairs, named_laws
from ssi.models.model import ModelLike
from ssi.optimization.optimisation import Goal, Optimisation, optimise
from ssi.optimization.problem import DesignDomain, DesignSpace
from ssi.reliability.problem import Settings
from ssi.solvers.solver import Solver
from ssi.sources.chain import Chain, formulas_of
from ssi.sources.given import asked_fitting, given
from ssi.sources.kinds import NoModel
from ssi.sources.plan import Fitting
from ssi.surrogates.fitted import FittedSurrogate


def minimize(
    objective: ModelLike,
    limit_states: ModelLike,
    variables: Mapping[str, DistributionLike],
    design: Mapping[str, tuple[float, float]],
    *,
    pf: float,
    scope: str = "system",
    constraints: ModelLike | None = None,
    method: str = "sora",
    correlation: CorrelationLike | None = None,
    seed: int = 0,
    model: FittedSurrogate | Solver | Callable[..., Any] | None = None,
    surrogate: str | None = None,
    runs: int | None = None,
    strict: bool = False,
    progress: Progress = no_progress,
) -> Optimisation:
    """The design with the least `objective` whose system, or `each` limit state, has at most `pf`.

    `design` gives bounds, and its names may stand in the text of a law: "normal(mean=t, cv=0.03)".
    Functions get the design variables and the random ones. `sora` is local; `direct` searches the whole
    box first. With `strict`, every doubt keeps the result from being `met`.

    Formulas may use the outputs of a `model`. A solver is always replaced by a `surrogate`, a chaos
    unless another kind is named, fitted on a first `runs` points; a function only if either is given.
    Runs in the optimum's tail then confirm it, and correct it.
    """
    laws = named_laws(variables)
    space = DesignSpace(design, laws, correlation_pairs(correlation, laws))
    domain, fitting = DesignDomain.of(space, space.initial({})), asked_fitting(surrogate, runs)
    if isinstance(model, Solver):
        fitting = fitting or Fitting()
    with given(model, fitting, domain.joint, [objective, limit_states, constraints], progress) as offered:
        margins, cost = offered.limit_states(limit_states), offered.parse(objective)
        rooms = None if constraints is None else offered.parse(constraints, limit_states=True)
        goal = Goal(
            domain, cost, rooms, pf, scope, Settings(seed=seed, progress=progress), method, strict=strict
        )
        others = [*formulas_of(cost).values(), *formulas_of(rooms).values()]
        source = offered.source or NoModel(margins)
        chain = Chain(source, margins, domain, offered.fitting, others=others, seed=seed, progress=progress)
        return optimise(chain, goal, [*offered.notes, *chain.unused()] if offered.source else [])
