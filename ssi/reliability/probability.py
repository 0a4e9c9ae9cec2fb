"""A failure probability from Python: the arguments of one call, as a chain and a request."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ssi._types import Progress, no_progress
from ssi.distributions import DistributionLike
from ssi.distributions.correlation import CorrelationLike
from ssi.distributions.joint import Joint
from ssi.models.model import ModelLike
from ssi.reliability.assessment import Assessment, assess
from ssi.reliability.problem import Settings
from ssi.reliability.request import Request
from ssi.solvers.solver import Solver
from ssi.sources.chain import Chain
from ssi.sources.given import asked_fitting, given
from ssi.sources.kinds import NoModel
from ssi.sources.plan import Domain
from ssi.surrogates.fitted import FittedSurrogate


def failure_probability(
    limit_state: ModelLike,
    variables: Mapping[str, DistributionLike],
    method: str = "auto",
    correlation: CorrelationLike | None = None,
    seed: int = 0,
    *,
    model: FittedSurrogate | Solver | Callable[..., Any] | None = None,
    pf: float | None = None,
    strict: bool = False,
    surrogate: str | None = None,
    runs: int | None = None,
    checks: int = 0,
    precision: float = 0.05,
    max_calls: int | None = None,
    samples: int | None = None,
    starts: int = 150,
    step: float | None = None,
    batch: int = 1,
    cases: Mapping[str, Sequence[str]] | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Assessment:
    """The probability that `limit_state` is zero or below; with several, that any is.

    Formulas may use the outputs of a `model`. With a target `pf`, the result is `met` if the upper end
    of its interval meets it and no doubt blocks; with `strict`, every doubt does.

    The default method calls a function or a solver thousands of times. For a slow one use
    `method="kriging"`, or name the kind of `surrogate` to fit on a first `runs` points. More runs then
    confirm it where the structure fails, and `checks` is a number of last ones that no fit sees.

    Sampling stops when the 95% interval is within `precision` of pf, or at `max_calls`; `samples` fixes
    their number instead. `starts` limits the design-point searches for each limit state, and `step` is
    their finite-difference step in standard deviations. Kriging adds `batch` runs at a time.
    `cases` groups limit states into load cases.
    A function is called from several threads at once only if `workers` is given.

    NaN from the model, or a search that a method needs and that does not converge, is an `AnalysisError`.

    >>> loads = {"R": "normal(mean=4, std=1)", "S": "normal(mean=2, std=1)"}
    >>> round(failure_probability("R - S", loads, method="form").beta, 5)
    1.41421
    """
    joint, threads = Joint(variables, correlation), workers is not None
    settings = Settings(
        precision, None if samples is None else int(samples), starts, seed, workers, progress, batch
    )
    request = Request(settings, method, max_calls, step, cases or {}, target=pf, strict=strict)
    fitting = asked_fitting(surrogate, runs, checks)
    with given(model, fitting, joint, [limit_state], progress, thread_safe=threads) as offered:
        limit_states = offered.limit_states(limit_state, thread_safe=threads)
        source = offered.source or NoModel(limit_states)
        chain = Chain(source, limit_states, Domain(joint), offered.fitting, seed=seed, progress=progress)
        request.require_method(with_surrogate=chain.fitting is not None)
        notes = [*offered.notes, *chain.unused(), *request.solver_notes(chain)] if offered.source else []
        return assess(chain, request, notes)
