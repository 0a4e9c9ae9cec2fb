"""An optimization study: its keys as a chain and a goal, and their result as JSON."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import Field

from ssi.errors import InputError, located
from ssi.models.model import Formulas, parse_formulas
from ssi.optimization.optimisation import Goal, optimise
from ssi.optimization.optimum import Evaluated
from ssi.optimization.problem import DesignDomain, DesignSpace
from ssi.reliability.ahead import runs_ahead
from ssi.reliability.analysis import BUDGETS
from ssi.solvers.program import Program
from ssi.sources.chain import Chain
from ssi_app.report.views.optimisation import report
from ssi_app.studies.context import Context, Outcome, Plan
from ssi_app.studies.model.keys import ModelStudy
from ssi_app.studies.model.reading import read_chain, read_declared
from ssi_app.studies.model.results import model_files, model_result
from ssi_app.studies.schema import Finite, Keys, Probability
from ssi_app.studies.system import brief, read_limit_states


class DesignKeys(Keys):
    lower: Finite
    upper: Finite
    initial: Finite | None = None


class TargetKeys(Keys):
    pf: Annotated[float, Field(ge=1e-15, le=0.4)]
    scope: Literal["each", "system"] = "system"


class OptimizerKeys(Keys):
    method: Literal["sora", "direct"] = "sora"
    evaluations: Annotated[int, Field(ge=10, le=1_000_000)] | None = None
    quantile: Probability | None = None
    # The targets of the curve; by default, two decades on each side.
    curve: list[Annotated[float, Field(ge=1e-15, le=0.4)]] | None = None


class Schema(ModelStudy):
    minimize: str
    design: dict[str, DesignKeys]
    constraints: dict[str, str] = Field(default_factory=dict)
    target: TargetKeys
    optimizer: OptimizerKeys = Field(default_factory=OptimizerKeys)


def read_domain(study: Schema, context: Context) -> DesignDomain:
    with context.within("design"):
        bounds = {name: (keys.lower, keys.upper) for name, keys in study.design.items()}
        space = DesignSpace(bounds, study.variables, study.pairs, study.optimizer.quantile)
        given = {name: keys.initial for name, keys in study.design.items() if keys.initial is not None}
        initial = space.initial(given)
    with context.within("variables"):
        return DesignDomain.of(space, initial)


def prepare(study: Schema, context: Context) -> Plan:
    problems, declared, constraints = context.problems, None, {}
    with problems.gather():
        domain = read_domain(study, context)
        declared = read_declared(study, domain, context)
    if declared or study.model is None:
        known = [*study.variables, *study.design, *(declared.outputs if declared else ())]
        with problems.gather():
            limit_states = read_limit_states(study.limit_states, study.cases, known, context)[0]
        with problems.gather(), context.within("constraints"):
            if study.constraints:
                constraints = parse_formulas(study.constraints, known, limit_states=True)
        with problems.gather(), located(str(context.path)):
            objective = parse_formulas({"minimize": study.minimize}, known)
    with problems.gather(), context.within("analysis"):
        if unused := study.analysis.model_fields_set - {"compare"}:
            raise InputError(
                f"an optimization chooses its own analyses, so `{sorted(unused)[0]}` has no use here."
            )
        if strays := [method for method in study.analysis.compare if method not in BUDGETS]:
            raise InputError(f'"{strays[0]}" cannot be compared. Known: {", ".join(BUDGETS)}.')
    problems.raise_if_any()
    assert declared
    others = [*objective.values(), *constraints.values()]
    chain, warnings = read_chain(study, declared, limit_states, others, context)
    goal = Goal(
        domain,
        Formulas(objective),
        Formulas(constraints) if constraints else None,
        study.target.pf,
        study.target.scope,
        study.settings(context),
        study.optimizer.method,
        study.optimizer.evaluations,
        strict=context.strict,
        baselines=True,
        compare=study.analysis.compare,
        curve=study.optimizer.curve,
    )
    with context.within("model"):
        runs = runs_ahead(chain)
    return Plan(partial(_run, study, chain, goal, declared.program), [*warnings, *runs.warnings], runs)


def _run(study: Schema, chain: Chain, goal: Goal, program: Program | None) -> Outcome:
    optimum = optimise(chain, goal)
    result = {
        "feasible": optimum.feasible,
        "target": {"pf": goal.pf, "scope": goal.scope},
        **_design(optimum),
        "limit_states": optimum.reliability.limit_states,
        "constraints": optimum.constraints,
        "active": optimum.active,
        "importance": optimum.reliability.importance,
        "steps": optimum.steps,
        "initial": optimum._initial and _design(optimum._initial),
        "deterministic": optimum._deterministic and _design(optimum._deterministic),
        "methods": {name: brief(estimate) for name, estimate in optimum._methods.items()},
        "curve": [{"pf": pf, "objective": cost} for pf, cost in optimum._curve],
        **model_result(optimum._model),
    }
    # The page shows the formulas as they were written, not once for each load case.
    page = report(replace(optimum, _formulas=study.limit_states))
    return Outcome(result, page, model_files(optimum._model, program))


def _design(evaluated: Evaluated) -> dict[str, Any]:
    return {"design": evaluated.design, "objective": evaluated.objective, **brief(evaluated.reliability)}
