"""What an analysis keeps of its model: the runs, the screening, the surrogate, and its outputs' scatter."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ssi._types import Array
from ssi.distributions.fitting import best_fit
from ssi.distributions.joint import Joint
from ssi.models.model import Selected, size_of
from ssi.sensitivity.screening import Screening
from ssi.sensitivity.variance import Sobol, polynomial_indices, sampled_indices
from ssi.sources.chain import Built, Chain, formulas_of
from ssi.sources.kinds import SolverRuns
from ssi.surrogates.fitted import FittedSurrogate, with_doubts
from ssi.surrogates.polynomial import Polynomial
from ssi.surrogates.runs import CONFIRMING, Runs, RunSet, counter_name
from ssi.surrogates.surrogate import Surrogate

if TYPE_CHECKING:
    import pandas as pd

SAMPLES, SAMPLES_FOR_A_LAW = 20_000, 1000
_LEADING = 3


@dataclass(frozen=True)
class FreshRuns:
    """The solver's margin less the surrogate's, near one design point. Negative means too hopeful.

    `margin_error` is in the margin's own unit, and the other errors are changes of beta.
    """

    limit_state: str
    runs: int
    mean_error: float
    largest_error: float
    margin_error: float


@dataclass(frozen=True)
class Confirmation:
    """`runs` were made in the tail, and looked for failure out to a beta of `reach`.

    `refined` says how each critical limit state was corrected. `wanted` are the inputs of the runs to
    make next, where the analysis could not make them itself.
    """

    confirmed: bool
    runs: int
    reach: float
    refined: Mapping[str, str]
    wanted: Mapping[str, Array] = field(repr=False, compare=False)


@dataclass(frozen=True)
class Moments:
    """`law` is the best of a few families, and `law_p` its Anderson-Darling p; for leading outputs only."""

    mean: float
    std: float
    skewness: float
    kurtosis: float
    law: str | None = None
    law_p: float | None = None


@dataclass(frozen=True)
class ModelRecord:
    """`critical` are the limit states and the names in them, most critical first."""

    critical: Sequence[str]
    solver_runs: SolverRuns | None
    screening_runs: Runs | None
    screening: Screening | None
    threshold: float
    checks: Sequence[FreshRuns]
    surrogate: FittedSurrogate | None = None
    # Those that were made for the surrogate.
    runs: RunSet | None = None
    confirmation: Confirmation | None = None
    # Of the table that the runs came from.
    columns: Sequence[str] = ()
    moments: Mapping[str, Moments] = field(default_factory=dict)
    # Of the leading outputs.
    samples: Mapping[str, Array] = field(default_factory=dict)
    sobol: Sobol | None = None

    def leading(self, outputs: Iterable[str]) -> list[str]:
        """Those of `outputs` that lie behind the most critical limit states."""
        available = list(outputs)
        used = [name for name in self.critical if name in available]
        return list(dict.fromkeys([*used, *available]))[:_LEADING]

    @property
    def confirming_runs(self) -> dict[str, list[float | None]]:
        """By column, the runs to make next: numbered to follow the others, and with their outputs empty."""
        if not (self.surrogate and self.confirmation and (wanted := self.confirmation.wanted)):
            return {}
        size, outputs = size_of(wanted), self.surrogate.outputs
        first = CONFIRMING + self.confirmation.runs + 1
        return {
            counter_name([*wanted, *outputs]): list(range(first, first + size)),
            **{name: values.tolist() for name, values in wanted.items()},
            **{name: [None] * size for name in outputs},
        }

    def confirming_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.confirming_runs, dtype=float)

    @property
    def counts(self) -> dict[str, int]:
        if runs := self.solver_runs:
            return {"new": runs.new, "reused": runs.reused, "failed": len(runs.failures)}
        return {
            "new": 0,
            "reused": 0,
            "failed": self.surrogate._surrogate.failed_runs if self.surrogate else 0,
        }


def record(
    chain: Chain,
    built: Built,
    ranked: Sequence[str],
    checks: Sequence[FreshRuns],
    confirmation: Confirmation | None,
) -> ModelRecord:
    """Make it last, so that every solver run is counted."""
    formulas, joint, surrogate = formulas_of(built.limit_states), chain.domain.joint, built.surrogate
    critical = [name for state in ranked if state in formulas for name in (state, *formulas[state].names)]
    kept = ModelRecord(
        critical,
        chain.source.solver_runs(),
        built.screening_runs,
        built.screening,
        chain.plan.screen.threshold,
        checks,
    )
    if surrogate is None:
        return kept
    # They are saved with it, for the studies that will use it in place of the runs.
    surrogate.run_doubts = {
        name: list(found) for name, found in chain.source.doubts.items() if name in surrogate.validations
    }
    leading, fitting = kept.leading(surrogate.validations), chain.plan.fitting
    samples = surrogate(joint.sample(SAMPLES, np.random.default_rng([chain.seed, 12])))
    return replace(
        kept,
        surrogate=with_doubts(surrogate, fitting.acceptance, fitting.accept_unvalidated),
        runs=None if chain.source.finished else surrogate.runs,
        confirmation=confirmation,
        columns=chain.source.columns,
        moments={name: _moments(values, with_law=name in leading) for name, values in samples.items()},
        samples={name: samples[name] for name in leading},
        # The indices have no meaning for correlated variables.
        sobol=_indices(surrogate, joint, chain.seed) if joint.root is None else None,
    )


def _moments(y: Array, *, with_law: bool) -> Moments:
    z = (y - y.mean()) / (y.std() or 1)
    squares = z * z
    moments = Moments(
        float(y.mean()), float(y.std(ddof=1)), float(np.mean(squares * z)), float(np.mean(squares * squares))
    )
    if not with_law or y.std() <= 1e-12 * abs(y.mean()):
        return moments
    families = ["normal", "lognormal", "gumbel"] if y.min() > 0 else ["normal", "gumbel"]
    best = best_fit(y[:SAMPLES_FOR_A_LAW], families)
    parameters = ", ".join(f"{key}={value:.5g}" for key, value in best.distribution.parameters.items())
    return replace(moments, law=f"{best.distribution.family}({parameters})", law_p=best.p_value)


def _indices(surrogate: Surrogate, joint: Joint, seed: int) -> Sobol:
    if isinstance(surrogate, Polynomial):
        return Sobol(polynomial_indices(surrogate, joint.laws), 0)
    varying = [name for name, check in surrogate.validations.items() if check.range]
    if not varying:
        return Sobol({}, 0)
    return sampled_indices(Selected(surrogate, varying), joint, 1024 * (2 * joint.dimension + 2), seed)
