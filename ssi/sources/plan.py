"""Which runs to make. Nothing here needs their results, so the points can be sent elsewhere."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from ssi._types import Array
from ssi._words import plural
from ssi.distributions.joint import Joint
from ssi.errors import InputError, require_choice, suggest
from ssi.sensitivity.screening import trajectory_points
from ssi.surrogates.designs import Space, Spread
from ssi.surrogates.kriging import MOST_RUNS
from ssi.surrogates.runs import Runs
from ssi.surrogates.surrogate import Acceptance
from ssi.surrogates.training import FITTERS, Design, first_design, least_runs, usual_runs

# Unless `max_runs` is given, this many may be spent in the tail.
CONFIRMING_RUNS = 300


@dataclass(frozen=True)
class Fitting:
    """How to fit a surrogate, and how many fresh runs `checks` it once it is confirmed."""

    kind: str | None = None
    runs: int | None = None
    max_runs: int | None = None
    spread: Spread = field(default_factory=Spread)
    acceptance: Acceptance = field(default_factory=Acceptance)
    accept_unvalidated: bool = False
    max_failed: float = 0.2
    checks: int = 0

    def __post_init__(self) -> None:
        if self.kind is not None:
            require_choice("the surrogate", self.kind, FITTERS)


@dataclass(frozen=True)
class Screen:
    """How to screen. `gradients` names the outputs that hold derivatives: "d_{output}_d_{variable}"."""

    trajectories: int = 15
    threshold: float = 0.05
    fix: bool = False
    gradients: str | None = None
    # Made elsewhere.
    runs: Runs | None = None


@dataclass(frozen=True)
class Domain:
    """Where a surrogate must hold: over the laws of `joint`."""

    joint: Joint
    # For an optimisation: the design variables, and the random ones whose laws move with them.
    designed: tuple[str, ...] = ()
    moving: tuple[str, ...] = ()
    usual_kind: ClassVar[str] = "stepwise"

    @property
    def names(self) -> list[str]:
        """What a model depends on, unless it says otherwise."""
        return [*self.joint.names, *self.designed]

    @property
    def varying(self) -> set[str]:
        return {*self.names, *self.moving}

    def design(self, names: tuple[str, ...], spread: Spread) -> Design:
        return Space(self.joint.laws, names, spread)


@dataclass(frozen=True)
class RunPlan:
    """`inputs` are the variables that the model depends on."""

    domain: Domain
    inputs: Sequence[str]
    fitting: Fitting
    screen: Screen
    seed: int

    @property
    def kind(self) -> str:
        return self.fitting.kind or self.domain.usual_kind

    @property
    def moved(self) -> tuple[str, ...]:
        """In the order of their names, so that reordering the variables keeps the stored runs."""
        return tuple(sorted(set(self.inputs) & {*self.domain.joint.names, *self.domain.moving}))

    def design(self, fixed: Collection[str] = ()) -> tuple[Design, int]:
        """The surrogate's design, and its first number of runs."""
        names = tuple(name for name in self.moved if name not in fixed)
        if strays := [name for name in self.fitting.spread.bounds if name not in self.moved]:
            raise InputError(
                f'"{strays[0]}" has bounds, and is no random input of the model. {suggest(strays[0], names)}'
            )
        size = len(names) + len(set(self.domain.designed) & set(self.inputs))
        if not size:
            raise InputError("the model depends on no random variable.")
        runs, least = self.fitting.runs or usual_runs(size, self.kind), least_runs(size, self.kind)
        if runs < least:
            raise InputError(
                f"a validated surrogate of {plural(size, 'variable')} needs at least {least} `runs`."
            )
        if self.kind == "kriging" and runs > MOST_RUNS:
            raise InputError(
                f"kriging is limited to {MOST_RUNS} runs, and {runs} are planned. "
                "Lower `runs`, or use a stepwise or chaos surrogate."
            )
        return self.domain.design(names, self.fitting.spread), runs

    def most_designed(self, first: int) -> int:
        """How far the design may be doubled. No run is made that the fit would then refuse."""
        most = self.fitting.max_runs or 4 * first
        return min(most, MOST_RUNS) if self.kind == "kriging" else most

    def most_confirming(self, designed: int) -> int:
        """The runs left for the tail, after those of the design."""
        return max(self.fitting.max_runs - designed, 0) if self.fitting.max_runs else CONFIRMING_RUNS

    def training_points(self) -> dict[str, Array]:
        design, runs = self.design()
        return design.values(first_design(design, runs, self.seed))

    def screening_points(self) -> dict[str, Array]:
        joint = self.domain.joint
        space = Space(joint.laws, tuple(name for name in self.moved if name in joint.names), Spread("laws"))
        if self.screen.gradients:
            return space.values(first_design(space, self.screen.trajectories, self.seed))
        return trajectory_points(space, self.screen.trajectories, self.seed)
