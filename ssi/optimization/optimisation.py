"""The whole optimisation: a surrogate over all designs, the search, its confirmation and the verdict."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ssi._results import Result
from ssi._types import Array
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError, require_choice
from ssi.models.model import Formulas, Model
from ssi.optimization.confirmation import confirmed, unproven_infeasible
from ssi.optimization.optimiser import METHODS, Optimiser
from ssi.optimization.optimum import Evaluated, Optimum, evaluated
from ssi.optimization.problem import DesignDomain, DesignProblem, require_target
from ssi.reliability.checks import disagreement, fresh_runs
from ssi.reliability.confirmation import findings
from ssi.reliability.corroboration import compare_methods
from ssi.reliability.problem import Settings
from ssi.reliability.results import Reliability
from ssi.reliability.tail.doubts import missed_by
from ssi.reliability.tail.review import Review
from ssi.sources.chain import Built, Chain, formulas_of
from ssi.sources.record import FreshRuns, ModelRecord, record
from ssi.surrogates.doubts import require_validated
from ssi.surrogates.fitted import FittedSurrogate
from ssi.verdict import Doubt, Verdict, judge

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Goal:
    """The least `objective`, with `constraints` of zero or more, and at most `pf` in its `scope`."""

    domain: DesignDomain
    objective: Model
    constraints: Model | None
    pf: float
    scope: str
    settings: Settings
    method: str = "sora"
    evaluations: int | None = None
    strict: bool = False
    # Also analyse the initial design, by the methods in `compare` too, and the deterministic optimum.
    baselines: bool = False
    compare: Sequence[str] = ()
    # Other targets to optimise for; None is two decades on each side.
    curve: Sequence[float] | None = ()

    def __post_init__(self) -> None:
        require_choice("the method", self.method, METHODS)
        require_target(self.pf, self.scope)

    @property
    def other_targets(self) -> Sequence[float]:
        if self.curve is not None:
            return self.curve
        around = (self.pf / 100, self.pf / 10, self.pf * 10, self.pf * 100)
        return [pf for pf in around if 1e-15 <= pf <= 0.2]


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimisation(Result, Optimum):
    """The best `design` found, and its `reliability`. It is `met` if it is `feasible` and no doubt blocks."""

    verdict: Verdict
    warnings: tuple[str, ...]
    _scope: str
    _bounds: Mapping[str, tuple[float, float]]
    _initial: Evaluated | None
    _deterministic: Evaluated | None
    # The least objective for each target; None where no design was found.
    _curve: Sequence[tuple[float, float | None]]
    _methods: Mapping[str, Reliability]
    _objective_text: str | None
    _formulas: Mapping[str, str]
    _joint: Joint = field(compare=False)
    _model: ModelRecord = field(compare=False)

    @property
    def met(self) -> bool:
        return bool(self.verdict.met)

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        return self.verdict.doubts

    @property
    def surrogate(self) -> FittedSurrogate | None:
        """The one that the search used, without what the runs in the tail corrected."""
        return self._model.surrogate

    @property
    def confirming_runs(self) -> pd.DataFrame:
        """The runs that would confirm a surrogate which could make none itself; otherwise empty."""
        return self._model.confirming_frame()

    def _governing_pf(self, design: Evaluated) -> float:
        """The pf that the target applies to."""
        system = design.reliability
        if self._scope == "system":
            return system.pf
        return max((s.pf for s in system.limit_states.values() if not s.upper_bound), default=system.pf)

    def _figures(self) -> dict[str, object]:
        design = {"design": self.design} if len(self.design) <= 5 else {}
        return {"met": self.met, "objective": self.objective, **design, "pf": self._governing_pf(self)}

    def _columns(self) -> list[dict[str, object]]:
        return [
            {"variable": name, "value": self.design[name], "lower": lower, "upper": upper}
            for name, (lower, upper) in self._bounds.items()
        ]


def optimise(chain: Chain, goal: Goal, notes: Sequence[str] = ()) -> Optimisation:
    """`notes` are what reading the inputs has shown already."""
    built, space = chain.build(), goal.domain.space
    _require_validated(chain, built)
    objective = _on_outputs(goal.objective, chain, built)
    constraints = goal.constraints and _on_outputs(goal.constraints, chain, built)
    problem = DesignProblem(
        space, objective, built.limit_states, constraints, goal.pf, goal.scope, goal.settings.seed
    )
    optimiser = Optimiser(problem, goal.settings)
    optimiser.known = [space.position(goal.domain.initial)]
    initial = _baseline(optimiser, optimiser.known[0]) if goal.baselines else None
    start = optimiser.searcher.deterministic()
    deterministic = _baseline(optimiser, start.x) if goal.baselines and start.violation < 1e-4 else None
    notes = [*notes, *optimiser.notes]
    doubts, remarks, checks, confirmation = list[Doubt](), list[str](), list[FreshRuns](), None
    if built.surrogate:
        optimiser, optimum, review = confirmed(
            chain, built, optimiser, start.x, goal.method, goal.evaluations
        )
        found = findings(chain, built, review)
        checks, against, remarks = _checked(chain, review, optimum)
        doubts, remarks, confirmation = (
            [*found.doubts, *against, *unproven_infeasible(built, optimum)],
            [*found.notes, *remarks],
            found.confirmation,
        )
    else:
        optimum = optimiser.optimum(start.x, goal.method, goal.evaluations)
    if optimum.feasible and not optimum.active and optimiser.searcher.is_cheaper(start, optimum.objective):
        remarks.append(
            "Neither the target, a constraint nor a bound holds this design, so a better one may exist. "
            "Narrow the bounds towards cheaper designs to look."
        )
    joint = space.with_real_laws().joint(space.position(optimum.design))
    doubts = [*optimum.reliability.doubts, *doubts, *chain.run_doubts()]
    verdict = judge(optimum._pf_upper, goal.pf, doubts, provided=optimum.feasible, strict=goal.strict)
    compared = goal.compare if initial else ()
    methods = compare_methods(built.limit_states, goal.domain.joint, compared, goal.settings)
    curve = optimiser.curve(optimum, goal.other_targets)
    texts = [*(d.text for d in verdict.doubts), *notes, *optimum.reliability.warnings, *remarks, *built.notes]
    return Optimisation(
        **vars(optimum),
        verdict=verdict,
        warnings=tuple(dict.fromkeys(texts)),
        _scope=goal.scope,
        _bounds=dict(space.bounds),
        _initial=initial,
        _deterministic=deterministic,
        _curve=curve,
        _methods=methods,
        _objective_text=next((formula.text for formula in formulas_of(goal.objective).values()), None),
        _formulas={name: formula.text for name, formula in chain.formulas.items()},
        _joint=joint,
        _model=record(chain, built, optimum.reliability.ranked(), checks, confirmation),
    )


def _baseline(optimiser: Optimiser, x: Array) -> Evaluated | None:
    """It is only for comparison, so the search goes on if the model is undefined there."""
    try:
        return evaluated(optimiser.simulator, x)
    except AnalysisError as error:
        optimiser.notes.append(f"A design for comparison is left out: {error}")
        return None


def _on_outputs(quantity: Model, chain: Chain, built: Built) -> Model:
    """One that uses no output is spared the calls."""
    formulas = formulas_of(quantity)
    if any(name in chain.source.outputs for formula in formulas.values() for name in formula.names):
        return Formulas(formulas, built.outputs)
    return quantity


def _require_validated(chain: Chain, built: Built) -> None:
    """Runs in the tail refine the limit states, but not the objective or the ordinary constraints."""
    used = {name for formula in chain.others for name in formula.names}
    if built.surrogate and not chain.plan.fitting.accept_unvalidated:
        require_validated(built.surrogate, {n: cause for n, cause in built.shortfalls.items() if n in used})


def _checked(
    chain: Chain, review: Review, optimum: Optimum
) -> tuple[list[FreshRuns], list[Doubt], list[str]]:
    """Fresh runs at the design points, which no fit has seen; with the doubts and notes that follow."""
    checks, points, doubts = [], review.points, missed_by(optimum.reliability, review)
    if chain.source.model and optimum.feasible:
        count = max(len(points), chain.plan.fitting.checks)
        checks = fresh_runs(chain.exact, review, count)
    against, notes = disagreement(checks, review, optimum.reliability.pf, None)
    return checks, [*doubts, *against], notes
