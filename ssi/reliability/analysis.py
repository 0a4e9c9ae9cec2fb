"""Every method behind one call, on a model that is ready for it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from ssi._types import Array
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError, InputError, require_choice, require_positive, suggest
from ssi.models.model import Model
from ssi.reliability.auto import Auto
from ssi.reliability.form import Approximation, describe, require_design_points
from ssi.reliability.importance import Sampler, around_points, wide
from ssi.reliability.mixture import Mixture
from ssi.reliability.monte_carlo import MonteCarlo
from ssi.reliability.problem import Event, OutOfCallsError, Problem, Settings
from ssi.reliability.regions import Regions
from ssi.reliability.response_surface import refined_surfaces, steps_of
from ssi.reliability.results import LimitState, LoadCase, Probability, Reliability
from ssi.reliability.subset import subset_simulation
from ssi.reliability.tail.doubts import failed_in_the_tail, missed_by, unsettled
from ssi.reliability.tail.interval import with_surrogate_error
from ssi.reliability.tally import Answer
from ssi.verdict import Doubt

# Each method with the calls that it may make for each probability, unless `max_calls` is given.
BUDGETS = {
    "auto": 2e6,
    "form": math.inf,
    "sorm": math.inf,
    "monte-carlo": 1e7,
    "importance": 1e6,
    "subset": 2e6,
}
ADAPTIVE = ("response-surface", "kriging")
METHODS = (*BUDGETS, *ADAPTIVE)
KRIGING_CALLS = 400
# Limit states and load cases need less than the system does.
_PART_PRECISION = 0.1
NO_FAILURE = "No failure was found"
Cases = Mapping[str, Sequence[str]]


def require_settings(method: str, settings: Settings, max_calls: float | None, step: float | None) -> None:
    require_choice("the method", method, METHODS)
    for name, value in (("max_calls", max_calls), ("step", step)):
        if value is not None:
            require_positive(name, value)
    if settings.samples and method not in ("monte-carlo", "importance"):
        raise InputError(
            f"`samples` is for monte-carlo and importance. The {method} method takes `max_calls`."
        )


def analyse(
    model: Model,
    joint: Joint,
    method: str,
    settings: Settings,
    *,
    max_calls: float | None = None,
    step: float | None = None,
    cases: Cases | None = None,
    parts: bool = True,
) -> Reliability:
    """Without `parts`, only the system is estimated."""
    require_settings(method, settings, max_calls, step)
    if method in ADAPTIVE:
        return _adaptive(model, joint, method, settings, max_calls, cases)
    budget = math.inf if settings.samples else BUDGETS[method]
    problem = Problem(model, joint, max_calls=max_calls or budget, step=step)
    names, regions = problem.names, Regions(problem, settings)
    events = {case: _event(case, members, names) for case, members in (cases or {}).items()}
    system = tuple(range(len(names)))
    estimator = _estimator(method, problem, regions, settings, [system, *events.values()])
    solve, margins = estimator.solve, estimator.margins
    answer = solve(system, settings)
    answers, warnings = {system: answer}, [*estimator.warnings, *answer.warnings]

    def part(event: Event, label: str) -> Answer:
        if event not in answers:
            problem.max_calls = max_calls or problem.calls + budget
            try:
                answers[event] = solve(
                    event, replace(settings, precision=max(settings.precision, _PART_PRECISION))
                )
            except OutOfCallsError:
                answers[event] = Answer(
                    _bounded_by(answer.probability),
                    warnings=["The calls ran out, so the system's pf stands as its bound."],
                )
            # The verdict is on the system, so a doubt about one of its parts is only a note.
            texts = [*(doubt.text for doubt in answers[event].doubts), *answers[event].warnings]
            warnings.extend(f"{label}: {text}" for text in texts if not text.startswith(NO_FAILURE))
        return answers[event]

    load_cases = {}
    for case, event in events.items():
        own = part(event, f'Load case "{case}"')
        load_cases[case] = LoadCase(
            **vars(own.probability), first_failure_shares=_named([names[c] for c in event], own.shares)
        )
    shares, limit_states = _named(names, answer.shares), {}
    for column, name in enumerate(names if parts else ()):
        known = [
            a.members[column] for event, a in answers.items() if column in a.members and event != (column,)
        ]
        found = known[0] if known else part((column,), f'"{name}"').probability
        limit_states[name] = LimitState(**vars(found), first_failure_share=shares[name])
    return Reliability(
        **vars(answer.probability),
        calls=problem.calls,
        doubts=tuple(dict.fromkeys([*estimator.doubts, *answer.doubts])),
        warnings=tuple(warnings),
        steps=tuple(answer.steps),
        limit_states=limit_states,
        cases=load_cases,
        design_points=tuple(describe(point, joint, names[point.column]) for point in regions.points(system)),
        importance={}
        if answer.importance is None
        else dict(zip(joint.names, answer.importance.tolist(), strict=True)),
        convergence=tuple(answer.convergence),
        _margins={} if margins is None else dict(zip(names, margins.T, strict=True)),
    )


def _adaptive(
    model: Model, joint: Joint, method: str, settings: Settings, max_calls: float | None, cases: Cases | None
) -> Reliability:
    from ssi.reliability.active_kriging import learn

    fine = replace(settings, precision=min(settings.precision, 0.02))
    if method == "kriging":
        problem = Problem(model, joint, max_calls=max_calls or KRIGING_CALLS)
        learned = learn(problem, settings)
        return learned.applied_to(
            analyse(learned.model, joint, "auto", fine, cases=cases), method, problem.calls
        )
    review = refined_surfaces(model, joint, settings, max_calls)
    if not review.settled and review.high > 10 * max(review.low, review.floor):
        raise AnalysisError(
            f"after {len(review.evidence.points)} calls, the surfaces put pf only between {review.low:.1e} "
            f"and {review.high:.1e}. Raise `max_calls`."
        )
    found = with_surrogate_error(analyse(review.model, joint, "auto", fine, cases=cases), review, cases)
    doubts = [*unsettled(review, "max_calls"), *failed_in_the_tail(review), *missed_by(found, review)]
    return replace(
        found,
        method=method,
        calls=len(review.evidence.points),
        steps=(*steps_of(review), *(f"On the surrogate: {step}" for step in found.steps[-1:])),
        doubts=(*doubts, *found.doubts),
        convergence=(),
        limit_states={name: replace(part, method=method) for name, part in found.limit_states.items()},
        cases={name: replace(part, method=method) for name, part in found.cases.items()},
    )


def _event(case: str, members: Sequence[str], names: Sequence[str]) -> Event:
    if isinstance(members, str) or not members:
        raise InputError(f'the load case "{case}" needs a list of limit states.')
    for member in members:
        if member not in names:
            raise InputError(
                f'the load case "{case}" names no limit state "{member}". {suggest(member, names)}'
            )
    return tuple(sorted({names.index(member) for member in members}))


def _named(names: Sequence[str], values: Array | None) -> dict[str, float | None]:
    return (
        dict.fromkeys(names) if values is None else dict(zip(names, values.clip(0, 1).tolist(), strict=True))
    )


def _bounded_by(system: Probability) -> Probability:
    bound = system.pf_upper
    return Probability(pf=bound, interval=(0.0, bound), method=system.method, upper_bound=True)


@dataclass(frozen=True)
class _Estimator:
    """`solve` estimates any series system of the problem. `margins` are plain samples, if there are any."""

    solve: Callable[[Event, Settings], Answer]
    margins: Array | None = None
    doubts: Sequence[Doubt] = ()
    warnings: Sequence[str] = ()


def _estimator(
    method: str, problem: Problem, regions: Regions, settings: Settings, events: list[Event]
) -> _Estimator:
    if method == "auto":
        auto = Auto(problem, regions, settings)
        return _Estimator(auto.answer, auto.margins)
    if method in ("form", "sorm"):
        approximation = Approximation(problem, regions, settings, method)
        return _Estimator(
            lambda event, _: approximation.answer(event), None, approximation.doubts, approximation.warnings
        )
    if method == "monte-carlo":
        plain = MonteCarlo(problem, events, settings)
        plain.run(settings.samples or math.inf, to_precision=not settings.samples)
        whole = plain.answer()
        if settings.samples is None or (
            whole.probability.interval and whole.probability.interval[0] < 0.5 * whole.probability.pf
        ):
            whole.check_precision(settings.precision)
        return _Estimator(
            lambda event, _: plain.answer(events.index(event)) if event != events[0] else whole,
            plain.first_margins,
        )

    doubts = require_design_points(problem, regions, events[0], settings) if method == "importance" else []
    streams = iter(range(1 << 30))

    def solve(event: Event, own: Settings) -> Answer:
        if method == "subset":
            answer = subset_simulation(problem, event, own, next(streams))
        else:
            answer = _around_design_points(problem, regions, event, own, next(streams))
        if not own.samples:
            answer.check_precision(own.precision)
        return answer

    return _Estimator(solve, doubts=doubts)


def _around_design_points(
    problem: Problem, regions: Regions, event: Event, settings: Settings, stream: int
) -> Answer:
    anchors, pf = around_points(regions.leads(event)), regions.pf(event)
    if anchors is None or (problem.origin[list(event)] <= 0).any():
        # No region lies away from the origin, so the variables' own laws are the ones to sample.
        plain = MonteCarlo(problem, [event], settings, stream)
        plain.run(settings.samples or (1e6 if regions.points(event) else 1e4))
        return plain.answer()
    mixture = Mixture.blend((0.9, anchors), (0.1, wide(problem.dimension, pf or 1e-6)))
    answer, _ = Sampler(problem, event, settings, stream).estimate(mixture, pf or 1e-6)
    if answer is None:
        kind = OutOfCallsError if problem.left < 1 else AnalysisError
        raise kind(
            "importance sampling saw too few failures around the design points. Raise `max_calls`, "
            "or use the auto method."
        )
    return answer
