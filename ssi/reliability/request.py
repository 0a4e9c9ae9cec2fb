"""What is asked of a reliability analysis, and what can be said of it before any run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ssi.distributions.joint import Joint
from ssi.errors import InputError, require_probability
from ssi.reliability.active_kriging import first_runs, require_krigeable
from ssi.reliability.ahead import RunsAhead, runs_ahead
from ssi.reliability.analysis import ADAPTIVE, KRIGING_CALLS, Cases, require_settings
from ssi.reliability.problem import Settings
from ssi.reliability.response_surface import first_calls, most_calls
from ssi.sources.chain import Chain
from ssi.sources.kinds import SolverSource


@dataclass(frozen=True)
class Margins:
    """Deterministic margins of safety: these variables at their `fractiles`, and the rest at their means."""

    factor: float = 1.0
    fractiles: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    """`compare` are further methods, `variants` are other laws, and `sobol` is a method with its runs."""

    settings: Settings
    method: str = "auto"
    max_calls: float | None = None
    step: float | None = None
    cases: Cases = field(default_factory=dict)
    compare: Sequence[str] = ()
    target: float | None = None
    strict: bool = False
    variants: Mapping[str, Joint] = field(default_factory=dict)
    margins: Margins | None = None
    sobol: tuple[str, int] | None = None
    # Sample formulas for the report's histograms, if the method has not.
    histograms: bool = False

    def __post_init__(self) -> None:
        if self.target is not None:
            require_probability("the target pf", self.target)

    def require_method(self, *, with_surrogate: bool) -> None:
        require_settings(self.method, self.settings, self.max_calls, self.step)
        for method in self.compare:
            require_settings(method, replace(self.settings, samples=None), self.max_calls, self.step)
        if self.method in ADAPTIVE and with_surrogate:
            raise InputError(
                f"the {self.method} method chooses its own runs, "
                "so it takes no surrogate and no table of runs."
            )

    def settings_for(self, chain: Chain) -> Settings:
        """Response surfaces make their own rounds of runs, which must fill the workers too."""
        workers = chain.source.workers if self.method == "response-surface" else 1
        return replace(self.settings, target=self.target, batch=max(self.settings.batch, workers))

    def runs_ahead(self, chain: Chain) -> RunsAhead:
        """Refuses a method that the number of variables or the budget rules out."""
        joint, methods = chain.domain.joint, (self.method, *self.compare)
        if "kriging" in methods:
            require_krigeable(joint.dimension)
        dimension = len(set(joint.names) & set(chain.plan.inputs))
        if "response-surface" in methods:
            most_calls(dimension, self.max_calls if self.method == "response-surface" else None)
        ahead = runs_ahead(chain)
        if ahead.planned is not None:
            return ahead
        least, most, samples = 1, self.max_calls, self.settings.samples
        if self.method == "monte-carlo" and samples:
            least, most = samples, samples
        elif self.method == "kriging":
            least, most = first_runs(joint.dimension), most or KRIGING_CALLS
        elif self.method == "response-surface":
            least, most = first_calls(dimension), most_calls(dimension, most)
        # Further analyses each have a budget of their own.
        alone = not (self.compare or self.variants or self.sobol)
        bounded = alone and (self.method in (*ADAPTIVE, "monte-carlo") or len(chain.formulas) == 1)
        return RunsAhead(
            samples if self.method == "monte-carlo" else None,
            ahead.least + int(min(least, most or least)),
            ahead.least + int(most) if most and bounded else None,
        )

    def solver_notes(self, chain: Chain) -> list[str]:
        """On a method that runs the solver itself at every point."""
        if chain.fitting or not isinstance(chain.source, SolverSource):
            return []
        notes, campaign, joint = [], chain.source.campaign, chain.domain.joint
        unlimited = not (self.settings.samples or self.max_calls)
        if unlimited and self.method in ("auto", "subset", "importance", "monte-carlo"):
            notes.append(
                f"The {self.method} method takes thousands of solver runs. A surrogate, "
                "kriging or response-surface takes far fewer."
            )
        if self.method in ("auto", "form", "sorm", "importance"):
            means = {name: law.mean for name, law in joint.laws.items()}
            steps = {name: (self.step or campaign.step) * joint.laws[name].std for name in joint.names}
            notes += campaign.program.coarse_fields(means, steps)
        return notes
