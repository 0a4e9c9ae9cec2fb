"""One small type for each source of outputs: none, a function, a solver, a table of runs, a surrogate."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from ssi.distributions.joint import Joint
from ssi.errors import InputError, suggest
from ssi.models.model import Model, Values, size_of
from ssi.solvers.campaign import Campaign, Failure
from ssi.sources.plan import CONFIRMING_RUNS, RunPlan
from ssi.surrogates import doubts
from ssi.surrogates.runs import read_run_set
from ssi.surrogates.surrogate import Surrogate
from ssi.surrogates.training import Recipe, train
from ssi.tables import Table
from ssi.verdict import Doubt


@dataclass(frozen=True)
class Fit:
    surrogate: Surrogate
    doubts: Sequence[Doubt] = ()


@dataclass(frozen=True)
class SolverRuns:
    new: int
    reused: int
    failures: tuple[Failure, ...]


class Source:
    """It gives `outputs` from `inputs`, which are None when any variable may matter."""

    outputs: Sequence[str] = ()
    inputs: Sequence[str] | None = None
    # What gives the outputs at a new point, if anything can.
    model: Model | None = None
    # Its runs are already made, and no screening can add to them.
    finished = False
    # Of the table that its runs came from.
    columns: Sequence[str] = ()

    def unused(self, joint: Joint, used: Collection[str]) -> list[str]:
        """The random variables that reach neither a formula nor the source."""
        return [name for name in joint.names if name not in used and name not in (self.inputs or joint.names)]

    def fit(self, plan: RunPlan, recipe: Recipe, needed: Sequence[str], fixed: Collection[str]) -> Fit:
        """A surrogate of the `needed` outputs, in which the `fixed` variables may stay at their means."""
        raise NotImplementedError

    def require_fit(self, plan: RunPlan, recipe: Recipe, *, fixing: bool) -> None:
        """Refuse now what `fit` would. `fixing` says that screening may hold some variables."""

    @property
    def fitted_model(self) -> Model | None:
        """What a surrogate stands for, if it can be run."""
        return self.model

    def has_run(self, inputs: Values) -> bool:
        """These points cost nothing, since their runs are stored."""
        return False

    @property
    def workers(self) -> int:
        """The runs at a time that the user asked for."""
        return 1

    @property
    def doubts(self) -> Mapping[str, Sequence[Doubt]]:
        """By output, what the runs so far say against it."""
        return {}

    def solver_runs(self) -> SolverRuns | None:
        return None


class NoModel(Source):
    """The limit states need only the variables, so it is they that are screened and fitted."""

    def __init__(self, limit_states: Model) -> None:
        self._limit_states = limit_states

    def unused(self, joint: Joint, used: Collection[str]) -> list[str]:
        return [name for name in joint.names if name not in used]

    def fit(self, plan: RunPlan, recipe: Recipe, needed: Sequence[str], fixed: Collection[str]) -> Fit:
        return Fit(_trained(self, None, plan, recipe, fixed))

    @property
    def fitted_model(self) -> Model:
        return self._limit_states


class Runnable(Source):
    """Any model that can be run at new points."""

    model: Model

    def __init__(self, model: Model, outputs: Sequence[str], inputs: Sequence[str] | None) -> None:
        self.model, self.outputs, self.inputs = model, outputs, inputs

    def fit(self, plan: RunPlan, recipe: Recipe, needed: Sequence[str], fixed: Collection[str]) -> Fit:
        surrogate = _trained(self, needed, plan, recipe, fixed)
        _require_varied(surrogate.held, plan, fixed)
        return Fit(surrogate)


class SolverSource(Runnable):
    def __init__(self, campaign: Campaign, inputs: Sequence[str] | None = None) -> None:
        super().__init__(campaign, list(campaign.program.outputs), inputs or campaign.program.inputs)
        self.campaign = campaign

    @property
    def doubts(self) -> Mapping[str, Sequence[Doubt]]:
        return self.campaign.doubts

    def has_run(self, inputs: Values) -> bool:
        return not self.campaign.runs_ahead(inputs)

    @property
    def workers(self) -> int:
        return self.campaign.asked_workers

    def solver_runs(self) -> SolverRuns:
        return SolverRuns(self.campaign.new, self.campaign.reused, tuple(self.campaign.failures))


class RunTable(Source):
    """Runs that were made elsewhere. Of the `outputs`, only those `needed` are read."""

    inputs: Sequence[str]
    finished = True

    def __init__(
        self,
        table: Table,
        variables: Sequence[str],
        outputs: Sequence[str],
        needed: Sequence[str],
        inputs: Sequence[str] | None,
        run_doubts: Mapping[str, Sequence[Doubt]],
    ) -> None:
        self._doubts = run_doubts
        self._table, self._runs = table, read_run_set(table, variables, needed, inputs)
        self.outputs, self.inputs = outputs, list(self._runs.inputs)
        self.columns = list(table.names)

    @property
    def doubts(self) -> Mapping[str, Sequence[Doubt]]:
        return self._doubts

    def unused(self, joint: Joint, used: Collection[str]) -> list[str]:
        if lost := super().unused(joint, used):
            raise InputError(
                f'{self._table.path}: "{lost[0]}" has no column here and is in no formula, '
                f"so its scatter would be lost. {suggest(lost[0], self._table.names)}"
            )
        return []

    def fit(self, plan: RunPlan, recipe: Recipe, needed: Sequence[str], fixed: Collection[str]) -> Fit:
        surrogate = recipe.fit(self._runs)
        _require_varied(self._runs.never_moved(surrogate.held), plan, fixed)
        return Fit(surrogate)

    def require_fit(self, plan: RunPlan, recipe: Recipe, *, fixing: bool) -> None:
        inputs, outputs = self._runs.design
        varied, rows = recipe.usable(inputs, outputs)
        held = {name: float(values[rows[0]]) for name, values in inputs.items() if name not in varied}
        _require_varied(self._runs.never_moved(held), plan, held if fixing else ())


class Saved(Source):
    """A surrogate that was fitted earlier, on runs that had no column for the variables `lacking`."""

    finished = True

    def __init__(self, surrogate: Surrogate, lacking: Collection[str] = ()) -> None:
        self._surrogate, self._lacking = surrogate, lacking
        self.outputs, self.inputs = list(surrogate.validations), surrogate.inputs

    @property
    def doubts(self) -> Mapping[str, Sequence[Doubt]]:
        return self._surrogate.run_doubts

    def unused(self, joint: Joint, used: Collection[str]) -> list[str]:
        unused = super().unused(joint, used)
        if lost := [name for name in unused if name in self._lacking]:
            raise InputError(
                f'"{lost[0]}" had no column in the surrogate\'s runs and is in no formula, '
                "so its scatter would be lost. Name its column after it, or leave it out."
            )
        return unused

    def fit(self, plan: RunPlan, recipe: Recipe, needed: Sequence[str], fixed: Collection[str]) -> Fit:
        surrogate, domain = self._surrogate, plan.domain
        self.require_fit(plan, recipe, fixing=False)
        held = doubts.held(surrogate, domain.varying, [*domain.designed, *domain.moving])
        return Fit(surrogate, held)

    def require_fit(self, plan: RunPlan, recipe: Recipe, *, fixing: bool) -> None:
        doubts.require_held(self._surrogate.held, plan.domain.joint.laws, ())


def _require_varied(held: Mapping[str, float], plan: RunPlan, fixed: Collection[str]) -> None:
    varying = [name for name in plan.domain.varying if name not in fixed]
    doubts.require_held(held, plan.domain.joint.laws, varying)


def _trained(
    source: Source, outputs: Sequence[str] | None, plan: RunPlan, recipe: Recipe, fixed: Collection[str]
) -> Surrogate:
    """Runs are better spent in the tail. The design grows only for an optimiser, or within `max_runs`."""
    design, runs = plan.design(fixed)
    most, spent = plan.most_designed(runs), [runs]

    def affordable(inputs: Values) -> bool:
        spent.append(size_of(inputs))
        wanted = bool(plan.domain.designed or plan.fitting.max_runs)
        return source.has_run(inputs) or (wanted and plan.most_confirming(sum(spent)) >= CONFIRMING_RUNS / 4)

    assert source.fitted_model
    return train(
        source.fitted_model,
        outputs,
        design,
        recipe,
        runs=runs,
        max_runs=most,
        seed=plan.seed,
        affordable=affordable,
    )
