"""Active-learning kriging: runs go where the sign of the limit state is most in doubt, weighed by
probability.

Plain AK-MCS needs a population of 100 / pf points. Here the population is an importance sample that
follows the kriging model, so pf 1e-7 costs no more than 1e-3.
"""

import math
from collections.abc import Collection

import numpy as np
from scipy import special

from ssi._types import Array, floats
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError, InputError
from ssi.models.model import Model, Values
from ssi.reliability.importance import capped
from ssi.reliability.learned import Learned
from ssi.reliability.mixture import Component, Mixture, effective_size, fit_mixture
from ssi.reliability.problem import Problem, Settings
from ssi.surrogates.designs import latin_hypercube
from ssi.surrogates.kriging import KERNELS, Process, fit_process
from ssi.verdict import Doubt

MOST_VARIABLES = 30
# The samples that choose the next run, and those that say whether pf has settled.
_POPULATION, _FINAL_POPULATION = 2000, 12_000
# Lengths and the mixture are fitted again once the runs have grown by this share. One run moves them little.
_GROWTH = 0.1
_SHORTLIST = 300
# With no failure in sight, the search for one goes out to this pf.
_FARTHEST_BETA = 6.0
_SURE = 1e-3 * float(special.ndtr(-_FARTHEST_BETA))


class KrigingMean(Model):
    step = 1e-3

    def __init__(self, joint: Joint, processes: dict[str, Process]) -> None:
        self._joint, self._processes = joint, processes

    def __call__(self, inputs: Values) -> dict[str, Array]:
        u = self._joint.standard(inputs)
        return {name: process.mean(u) for name, process in self._processes.items()}

    def _at_least(self, names: Collection[str]) -> "KrigingMean":
        return KrigingMean(self._joint, {name: one for name, one in self._processes.items() if name in names})


class _State:
    """The kriging models of the runs so far, seen through one weighted population."""

    def __init__(
        self, processes: list[Process], mixture: Mixture, size: int, rng: np.random.Generator
    ) -> None:
        self.processes = processes
        self.u = mixture.sample(size, rng)
        self.weights = np.exp(-mixture.log_ratio(self.u)) / size
        self.scores = np.array(
            [mean / std for mean, std in (process.predict(self.u) for process in processes)]
        )
        self.worst = self.scores.min(axis=0)
        self.low, self.pf, self.high = (
            float(self.weights @ (self.worst <= shift)) for shift in (-1.96, 0, 1.96)
        )
        # The probability that is expected to be on the wrong side.
        self.doubt = self.weights * special.ndtr(-np.abs(self.worst))

    def within(self, tolerance: float) -> bool:
        return self.high - self.low < 2 * tolerance * self.pf

    def mixture(self, rng: np.random.Generator) -> Mixture | None:
        wanted = self.weights * special.ndtr(-self.worst) + 3 * self.doubt
        rows = np.flatnonzero(wanted > 1e-9 * wanted.max())
        if rows.size < 20:
            return None
        weights = capped(wanted[rows], 100)
        return fit_mixture(
            self.u[rows], weights, min(effective_size(weights), 500), self.u[:0], rng
        ).guarded()

    def best_runs(self, count: int, need: Array, rng: np.random.Generator) -> Array:
        """Among points drawn by `need`, those that would take away most of the variance at all of them."""
        rows = rng.choice(len(need), _SHORTLIST, p=need / need.sum())
        owners, matrices = self.scores[:, rows].argmin(axis=0), []
        for k in np.unique(owners):
            covariance = self.processes[k].covariance(self.u[rows])
            scale = np.sqrt(covariance.diagonal().clip(1e-300))
            matrices.append((covariance / np.outer(scale, scale), owners == k))
        chosen: list[int] = []
        for _ in range(count):
            gains = sum(
                np.sum(matrix[own] ** 2, axis=0) / matrix.diagonal().clip(1e-6) for matrix, own in matrices
            )
            chosen.append(int(np.argmax(np.where(np.isin(rows, rows[chosen]), -1, gains))))
            # A run's value is not needed to know how much variance it leaves, which is what allows batches.
            for matrix, _ in matrices:
                matrix -= np.outer(matrix[chosen[-1]], matrix[chosen[-1]]) / max(
                    matrix[chosen[-1], chosen[-1]], 1e-6
                )
        return floats(self.u[np.unique(rows[chosen])])


def _unexplored(runs: Array, beta: float, count: int, rng: np.random.Generator) -> Array:
    """Points a little beyond `beta`, in the directions farthest from every run that went out as far."""
    directions = rng.standard_normal((2000, runs.shape[1]))
    shell = directions / np.linalg.norm(directions, axis=1, keepdims=True) * (beta + 1.5)
    nearest, chosen = np.min([np.linalg.norm(shell - run, axis=1) for run in runs], axis=0), []
    for _ in range(count):
        chosen.append(shell[nearest.argmax()])
        nearest = np.minimum(nearest, np.linalg.norm(shell - chosen[-1], axis=1))
    return np.array(chosen)


def _tuned(u: Array, y: Array, fits: dict[str, Process]) -> Process:
    """The likelier kernel. `fits` keeps the last of each, as the next one's start."""
    for kernel in KERNELS:
        fits[kernel] = fit_process(u, y, kernel, fits[kernel].lengths if kernel in fits else None)
    return min(fits.values(), key=lambda process: process.cost)


def require_krigeable(dimension: int) -> None:
    if dimension > MOST_VARIABLES:
        raise InputError(
            f"kriging is limited to {MOST_VARIABLES} random variables. Screen them, or use response-surface."
        )


def first_runs(dimension: int) -> int:
    return max(2 * dimension + 4, 12)


def learn(problem: Problem, settings: Settings) -> Learned:
    dimension, rng, batch = problem.dimension, settings.rng(6), settings.batch
    require_krigeable(dimension)
    u = floats(
        special.ndtri(latin_hypercube(first_runs(dimension), dimension, rng)) * (1.3 + 1.5 / dimension)
    )
    margins, first = _finite(problem, u), len(u)
    broad = Mixture([Component.round(np.zeros(dimension), width**2) for width in (1, 1.7, 2.6)], np.ones(3))
    mixture, trace = broad, list[tuple[int, float, float, float]]()
    fits, processes, tuned_at = [dict[str, Process]() for _ in margins.T], list[Process](), 0
    state: _State
    calm, explored, tolerance = 0, False, 2 * settings.precision
    while True:
        due = len(u) >= (1 + _GROWTH) * tuned_at or problem.left < 1
        if not due:
            processes = [Process(u, margins[:, k], p.lengths, p.kernel) for k, p in enumerate(processes)]
            state = _State(processes, mixture, _POPULATION, rng)
        # Nothing is concluded from old lengths, or from few samples.
        if due or calm or state.within(0.9 * tolerance) or not state.doubt.sum() > _SURE:
            if retuned := due or len(u) >= (1 + _GROWTH / 3) * tuned_at:
                processes, tuned_at = [_tuned(u, y, fits[k]) for k, y in enumerate(margins.T)], len(u)
            state = _State(processes, mixture, _FINAL_POPULATION, rng)
            if retuned:
                mixture = Mixture.blend((0.65, state.mixture(rng)), (0.35, broad))
            calm = calm + 1 if (margins <= 0).any() and state.within(tolerance) else 0
        failures = bool((margins <= 0).any())
        if state.pf:
            trace.append((problem.calls, state.pf, state.low, state.high))
        settings.progress("Kriging runs", problem.calls, int(min(problem.max_calls, problem.calls + 10)))
        if (calm >= 2 and explored) or problem.left < 1:
            break
        if calm >= 2 or not state.doubt.sum() > _SURE:
            # The model is sure of itself. That is tested where it has seen least, before it is believed.
            if explored and not failures and state.pf == 0:
                break
            beta = -float(special.ndtri(min(state.pf, 0.3))) if state.pf else _FARTHEST_BETA - 1.5
            new, explored, calm = (
                _unexplored(u, beta, max(min(dimension + 4, 8), batch), rng),
                True,
                min(calm, 1),
            )
        else:
            new = state.best_runs(batch, state.doubt, rng)
        new = new[: int(min(len(new), problem.left))]
        u, margins = np.vstack([u, new]), np.vstack([margins, _finite(problem, new)])
    settings.progress("Kriging runs", 1, 1)
    if not (failures and state.pf):
        raise AnalysisError(
            f"kriging found no failure in {len(u)} runs, so it has no pf to give. "
            "The auto method gives a bound."
        )
    if state.high > 4 * state.pf or state.low < state.pf / 4:
        raise AnalysisError(
            f"after {len(u)} runs, kriging puts pf only between {state.low:.1e} and {state.high:.1e}. "
            "Raise `max_calls`."
        )
    doubts = []
    if calm < 2 or not explored:
        text = "The calls ran out before the kriging model settled. Raise `max_calls`."
        doubts.append(Doubt("not-converged", text, blocks=True))
    steps = [
        f"Kriging: {first} runs on a hypercube, then {len(u) - first} more, in batches of {batch}, "
        "where the sign of the limit state was in doubt."
    ]
    model = KrigingMean(problem.joint, dict(zip(problem.names, state.processes, strict=True)))
    return Learned(model, state.low / state.pf, state.high / state.pf, steps, doubts, trace)


def _finite(problem: Problem, u: Array) -> Array:
    margins = problem(u)
    if not math.isfinite(margins.sum()):
        raise AnalysisError(
            "the limit state is infinite at some points, which kriging cannot fit. Use the auto method."
        )
    return margins
