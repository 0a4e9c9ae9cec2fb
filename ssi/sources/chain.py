"""From a source, through screening and a surrogate, to limit states that an analysis can afford."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ssi._types import Progress, no_progress
from ssi.errors import InputError
from ssi.models.formula import Formula
from ssi.models.model import Formulas, Model, require_numbers
from ssi.sensitivity.screening import Screening
from ssi.solvers.doubts import on_outputs
from ssi.sources.kinds import Source
from ssi.sources.plan import Domain, Fitting, RunPlan, Screen
from ssi.sources.screened import Screened, gradient_names
from ssi.surrogates import doubts
from ssi.surrogates.runs import Runs
from ssi.surrogates.surrogate import Surrogate
from ssi.surrogates.training import Guidance, Recipe
from ssi.verdict import Doubt


@dataclass(frozen=True)
class Built:
    """`limit_states` are ready to analyse. `outputs` gives what they use: the surrogate, if there is one."""

    limit_states: Model
    outputs: Model | None = None
    surrogate: Surrogate | None = None
    screening: Screening | None = None
    # Those that were made for it.
    screening_runs: Runs | None = None
    # Why each output in use that fails its validation does.
    shortfalls: Mapping[str, str] = field(default_factory=dict)
    doubts: Sequence[Doubt] = ()
    # Those that runs in the tail can lift.
    provisional: Sequence[Doubt] = ()

    @property
    def notes(self) -> Sequence[str]:
        return self.screening.warnings if self.screening else ()


def formulas_of(model: Model | None) -> dict[str, Formula]:
    """A function has none."""
    return model.formulas if isinstance(model, Formulas) else {}


def needed_outputs(outputs: Sequence[str], formulas: Iterable[Formula]) -> list[str]:
    used = {name for formula in formulas for name in formula.names}
    needed = [name for name in outputs if name in used]
    if outputs and not needed:
        raise InputError("no formula uses an output of the model, so running it would be wasted.")
    return needed


@dataclass(frozen=True)
class Chain:
    """`limit_states` and the `others`, such as an objective, may use the outputs of `source`.

    Without `fitting` the source is run at every point that the analysis asks for.
    """

    source: Source
    limit_states: Model
    domain: Domain
    fitting: Fitting | None = None
    screen: Screen | None = None
    others: Sequence[Formula] = ()
    seed: int = 0
    progress: Progress = no_progress

    @cached_property
    def plan(self) -> RunPlan:
        inputs = self.source.inputs or self.domain.names
        return RunPlan(self.domain, inputs, self.fitting or Fitting(), self.screen or Screen(), self.seed)

    @property
    def formulas(self) -> dict[str, Formula]:
        return formulas_of(self.limit_states)

    @cached_property
    def needed(self) -> list[str]:
        return needed_outputs(self.source.outputs, [*self.formulas.values(), *self.others])

    @property
    def exact(self) -> Model:
        """The limit states on the source itself, with no surrogate between."""
        return Formulas(self.formulas, self.source.model) if self.source.model else self.limit_states

    def run_doubts(self) -> list[Doubt]:
        """What the source's runs say against the outputs in use. Ask after the last run."""
        return on_outputs(self.source.doubts, self.needed)

    def unused(self) -> list[str]:
        """A note on the variables that have no effect. Where that loses their scatter, an error."""
        used = {name for formula in (*self.formulas.values(), *self.others) for name in formula.names}
        names = self.source.unused(self.domain.joint, used)
        if not names:
            return []
        lead = "This variable is" if len(names) == 1 else "These variables are"
        return [f"{lead} used nowhere: {', '.join(names[:20])}."]

    def require_screenable(self) -> None:
        if self.screen is None or self.screen.runs:
            return
        if self.source.finished:
            raise InputError(
                "without a solver to run, screening needs its own `table` of runs. "
                "`ssi design --screening` writes the points."
            )
        for names in gradient_names(self.plan, self.needed).values():
            if missing := [name for name in names.values() if name not in self.source.outputs]:
                raise InputError(f'"{missing[0]}" is not an output of the model.')

    def require_design(self) -> None:
        if self.fitting and not self.source.finished:
            self.plan.design()
        elif self.fitting:
            self.source.require_fit(self.plan, self._recipe(), fixing=bool(self.screen and self.screen.fix))

    def _recipe(self, guidance: Guidance = None) -> Recipe:
        fitting = self.plan.fitting
        return Recipe(self.plan.kind, fitting.acceptance, fitting.max_failed, guidance, self.progress)

    def build(self) -> Built:
        """The surrogate is not judged here: the runs in the tail decide whether it may be used."""
        screened, paid = self._screened()
        screening = screened.screening if screened else None
        if self.fitting is None:
            return Built(self.exact, self.source.model, None, screening, paid)
        recipe = self._recipe(screened.guidance if screened else None)
        fit = self.source.fit(self.plan, recipe, self.needed, screened.fixed if screened else ())
        surrogate, needed = fit.surrogate, self.needed or list(fit.surrogate.validations)
        shortfalls = {n: cause for n, cause in recipe.acceptance.shortfalls(surrogate).items() if n in needed}
        formulas = self.formulas if self.source.outputs else {name: Formula.of_name(name) for name in needed}
        return Built(
            Formulas(formulas, surrogate),
            surrogate,
            surrogate,
            screening,
            paid,
            shortfalls,
            [*fit.doubts, *doubts.failed_runs(surrogate)],
            screened.doubts if screened else (),
        )

    def _screened(self) -> tuple[Screened | None, Runs | None]:
        """With the runs that it paid for."""
        if self.screen is None:
            return None, None
        if self.screen.runs:
            return Screened.of(*self.screen.runs, self.plan, self.needed), None
        inputs = self.plan.screening_points()
        if self.source.model is None:
            margins = self.limit_states(inputs)
            require_numbers(self.limit_states, inputs, margins, finite=True)
            return Screened.of(inputs, margins, self.plan, self.needed), None
        outputs = self.source.model(inputs)
        runs = {name: inputs[name] for name in self.plan.inputs}, outputs
        return Screened.of(inputs, outputs, self.plan, self.needed), runs
