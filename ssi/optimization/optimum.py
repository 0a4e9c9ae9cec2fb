"""A design that simulation has verified: whether it is feasible, and what holds it where it is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ssi._types import Array
from ssi.optimization.search import FEASIBLE, Found, Searcher
from ssi.optimization.simulation import Simulator
from ssi.reliability.analysis import NO_FAILURE
from ssi.reliability.results import LimitState, Probability, Reliability

PRECISION = 0.01
_BY_SIMULATION = (
    "FORM could not steer the search to its end, so this design was found by simulation, between a safe "
    "design and a cheaper one. It is verified, but a better one may lie off that line: "
    "narrow the bounds around it to look."
)


@dataclass(frozen=True)
class Evaluated:
    design: Mapping[str, float]
    objective: float
    reliability: Reliability = field(repr=False)


@dataclass(frozen=True)
class Optimum(Evaluated):
    """If not `feasible`, this is the design that comes closest. `active` names what holds it where it is."""

    feasible: bool = True
    active: tuple[str, ...] = ()
    constraints: Mapping[str, float] = field(default_factory=dict)
    steps: tuple[str, ...] = ()
    # The largest upper end among the probabilities that must meet the target.
    _pf_upper: float = math.nan


def evaluated(simulator: Simulator, x: Array, precision: float = 0.05) -> Evaluated:
    """Under the variables' real laws."""
    return Evaluated(
        simulator.problem.space.design(x),
        simulator.problem.cost(x),
        simulator.simulated(x, precision, parts=True, real=True),
    )


def judged(
    simulator: Simulator,
    searcher: Searcher,
    found: Found,
    verified: Sequence[Reliability],
    steps: Sequence[str],
) -> Optimum:
    problem, simulated, steps = simulator.problem, list[Probability](verified), list(steps)
    x = found.x
    constraints = problem.at_means(problem.constraints, x)
    whole = evaluated(simulator, x, PRECISION if problem.space.quantile else 0.03).reliability
    if problem.space.quantile:
        steps.append(
            f"With {', '.join(problem.space.moving)} at the {100 * problem.space.quantile:g}% quantile, "
            f"the largest pf is {max(s.pf for s in simulated):.3g}."
        )
        simulated += [whole] if problem.scope == "system" else whole.limit_states.values()
    elif problem.scope == "system":
        whole = replace(
            whole,
            pf=verified[0].pf,
            beta=verified[0].beta,
            interval=verified[0].interval,
            convergence=verified[0].convergence,
            steps=verified[0].steps,
        )
    else:
        states = {
            name: _as_limit_state(one, whole.limit_states[name])
            for name, one in zip(problem.names, simulated, strict=True)
        }
        whole = replace(whole, limit_states=states)
    whole = _with_remarks(whole, simulated)
    upper = simulator.upper(simulated)
    feasible = upper <= problem.pf and searcher.ordinary(x).min(initial=0) > -FEASIBLE
    if feasible and not found.converged:
        whole = replace(whole, warnings=(*whole.warnings, _BY_SIMULATION))
    return Optimum(
        problem.space.design(x),
        problem.cost(x),
        whole,
        bool(feasible),
        _active(simulator, searcher, x, simulated, whole),
        constraints,
        tuple(steps),
        upper,
    )


def _active(
    simulator: Simulator, searcher: Searcher, x: Array, simulated: Sequence[Probability], whole: Reliability
) -> tuple[str, ...]:
    problem, active = simulator.problem, []
    for group, one, allowance in zip(problem.groups, simulated, simulator.allowances, strict=False):
        if one.pf * allowance > 0.75 * problem.pf and not one.upper_bound:
            names = [problem.names[column] for column in group]
            active += [
                name
                for name in names
                if len(group) == 1 or (whole.limit_states[name].first_failure_share or 0) > 0.01
            ]
    active += [
        name
        for name, room in zip(problem.at_means(problem.constraints, x), searcher.ordinary(x), strict=True)
        if room < 5 * FEASIBLE
    ]
    ends = [
        (name, "lower" if at < 0.5 else "upper")
        for name, at in zip(problem.space.bounds, x, strict=True)
        if min(at, 1 - at) < 1e-4
    ]
    return (*active, *(f"{name} at its {end} bound" for name, end in ends))


def _with_remarks(whole: Reliability, simulated: Sequence[Probability]) -> Reliability:
    """The doubts and notes of the simulations that verified a design belong to it."""
    analyses = [one for one in simulated if isinstance(one, Reliability)]
    doubts = [*whole.doubts, *(doubt for analysis in analyses for doubt in analysis.doubts)]
    notes = [text for analysis in analyses for text in analysis.warnings if not text.startswith(NO_FAILURE)]
    return replace(whole, doubts=tuple(dict.fromkeys(doubts)), warnings=(*whole.warnings, *notes))


def _as_limit_state(precise: Probability, rough: LimitState) -> LimitState:
    return replace(
        rough,
        pf=precise.pf,
        beta=precise.beta,
        interval=precise.interval,
        method=precise.method,
        upper_bound=precise.upper_bound,
    )
