"""Subset simulation (Au and Beck), with the adaptive conditional sampling of Papaioannou et al."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ssi._types import Array, floats
from ssi._words import plural
from ssi.reliability.problem import Event, OutOfCallsError, Problem, Settings, failed
from ssi.reliability.results import Probability
from ssi.reliability.tally import Answer, Tally, around, trace
from ssi.verdict import Doubt

CHAIN = 10
SMALLEST = 1e-20
# Fewer independent runs than this give no trustworthy interval.
_LEAST_RUNS = 12


@dataclass(frozen=True, eq=False)
class Run:
    """The last level: its probability, its samples, and a rough standard deviation of log pf."""

    level: float
    u: Array
    margins: Array
    pf: float
    log_std: float
    # For a single limit state: each level's probability, and the margin that bounds it.
    ladder: list[tuple[float, float]]


def subset_run(
    problem: Problem,
    event: Event,
    u: Array,
    margins: Array,
    rng: np.random.Generator,
    smallest: float = SMALLEST,
) -> Run:
    """One run, from plain samples `u` and their `margins`."""
    size, columns = len(u), list(event)
    # Each limit state is measured in its own scatter, so that none is hidden by its unit.
    finite = np.clip(margins[:, columns], -1e300, 1e300)
    low, middle, high = np.quantile(finite, [0.02, 0.5, 0.9], axis=0, method="nearest")
    scales = np.where(middle > low, middle - low, np.where(high > low, high - low, 1.0))

    def distance(values: Array) -> Array:
        with np.errstate(over="ignore"):
            return floats((values[:, columns] / scales).min(axis=1))

    level, variance, spread, previous = 1.0, 0.0, 0.6, math.inf
    ladder: list[tuple[float, float]] = []
    while True:
        d = distance(margins)
        threshold = max(float(np.partition(d, size // CHAIN)[size // CHAIN]), 0.0)
        # On a plateau the quantile does not move, so the level is what lies below the plateau.
        if threshold and np.mean(d <= threshold) > 0.5 and (d < threshold).any():
            threshold = max(float(d[d < threshold].max()), 0.0)
        inside = (
            d < threshold
            if threshold and np.sum(d == threshold) == 1 and (d < threshold).any()
            else d <= threshold
        )
        share = float(inside.mean())
        variance += (1 - share) / (share * size) * (1 if level == 1 else 4)
        if threshold == 0 or threshold >= previous or share == 1 or level < smallest:
            return Run(level, u, margins, level * float(np.mean(d <= 0)), math.sqrt(variance), ladder)
        level, previous = level * share, threshold
        ladder.append((level, threshold * float(scales[0])))
        seeds = np.resize(rng.permutation(np.flatnonzero(inside)), size // CHAIN)
        states = [(u[seeds], margins[seeds])]
        for step in range(1, CHAIN):
            here, values = states[-1]
            tried = math.sqrt(1 - spread**2) * here + spread * rng.standard_normal(here.shape)
            found = problem(tried, event)
            taken = (distance(found) <= threshold)[:, None]
            states.append((np.where(taken, tried, here), np.where(taken, found, values)))
            spread = min(spread * math.exp((taken.mean() - 0.4) / math.sqrt(step) * 1.5), 1.0)
        u, margins = (np.vstack(part) for part in zip(*states, strict=True))
        size = len(u)


def subset_simulation(problem: Problem, event: Event, settings: Settings, stream: int = 0) -> Answer:
    """The mean of independent runs.

    Their scatter gives the interval, which formulas for one run understate.
    """
    rng, tally, convergence = (
        settings.rng(3, stream),
        Tally(event, problem.origin, problem.dimension, 1e-10),
        [],
    )
    size = int(min(2000, max(problem.left / _LEAST_RUNS / 10, 200))) // CHAIN * CHAIN
    estimates: list[float] = []
    bounds: list[float] = []
    while True:
        try:
            u = rng.standard_normal((size, problem.dimension))
            run = subset_run(problem, event, u, problem(u, event), rng)
        except OutOfCallsError:
            if len(estimates) < 3:
                raise
            break
        estimates.append(run.pf)
        bounds.append(
            run.level * min(3.7 / (len(run.u) if run.level == 1 else 1), 1) * math.exp(2 * run.log_std)
        )
        rows = failed(run.margins, event)
        tally.add(len(run.u), run.margins[rows], run.u[rows], np.full(rows.sum(), run.level))
        if len(estimates) >= 3 and any(estimates):
            found, cov = _mean_of(estimates)
            convergence.append(trace(problem.calls, found))
            needed = max(math.ceil(len(estimates) * (cov / settings.cov) ** 2), _LEAST_RUNS)
            settings.progress("Subset simulation", len(estimates), max(needed, len(estimates)))
            if len(estimates) >= needed:
                break
        elif len(estimates) >= _LEAST_RUNS:
            break
    settings.progress("Subset simulation", 1, 1)
    if any(estimates):
        answer = Answer.of(_mean_of(estimates)[0], tally, convergence)
        if len(estimates) < _LEAST_RUNS or 0 in estimates:
            answer.doubts.append(
                Doubt(
                    "not-converged",
                    "Few runs of subset simulation reached failure, so its interval is itself uncertain. "
                    "Raise `max_calls`, or use the auto method.",
                    blocks=True,
                )
            )
    else:
        bound = min(max(bounds), 3.7 / (size * len(estimates)))
        answer = Answer(Probability(pf=bound, interval=(0.0, bound), method="subset", upper_bound=True))
        answer.doubts.append(
            Doubt(
                "no-failure-found",
                "No failure was found, so pf is an upper bound. "
                "It holds if the limit state leads towards its failures. Check with the auto method.",
            )
        )
    runs = plural(len(estimates), "independent run")
    answer.steps.append(f"Subset simulation: {runs} of {size} samples a level.")
    return answer


def _mean_of(estimates: list[float]) -> tuple[Probability, float]:
    mean, count = float(np.mean(estimates)), len(estimates)
    cov = float(np.std(floats(estimates) / mean, ddof=1)) / math.sqrt(count)
    return around(mean, cov, "subset", float(special.stdtrit(count - 1, 0.975))), cov
