"""The searches for an optimum: decoupled and local, or global by DIRECT.

The decoupled search is SORA with the shift made in standard space. Each design point's direction is
held while an ordinary optimisation runs, then found anew. A factor for each series system carries what
simulation has shown FORM to miss.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from ssi._types import Array, floats
from ssi.errors import AnalysisError
from ssi.models.model import Model
from ssi.optimization.problem import DesignProblem, UndefinedDesignError
from ssi.reliability.problem import Problem, Settings
from ssi.reliability.regions import Regions
from ssi.reliability.search import Point

_CYCLES = 60
# A design point may exist for some designs only, and keep the search swinging. After this many
# swings the directions are held, and simulation corrects for what they miss.
_TURNS = 6
# A unit of violation costs this many times the objective's whole range.
_PENALTY = 50.0
FEASIBLE = 2e-3
# The violation of a design where the model is undefined.
_UNDEFINED = 1e3
# Beyond this violation, the planes that steer a search may lie on the far side of a region of failure.
_ASTRAY = 0.5
# Starts of the local search differ by this share of the box.
_APART = 0.12
# SLSQP converged, could not descend, or used up its iterations, as it does on a kink. Whether the
# design has stopped moving is judged from one cycle to the next.
_ENDED_WELL = (0, 8, 9)


@dataclass(frozen=True)
class Found:
    """`violation` is the largest shortfall of any constraint, roughly in units of beta."""

    x: Array
    violation: float
    converged: bool = True


class Searcher:
    def __init__(self, problem: DesignProblem, seed: int) -> None:
        self.problem, self._seed = problem, seed
        self.size = len(problem.space.bounds)
        self.starts = problem.starts
        costs = [problem.cost(x) for x in self.starts]
        self._cost_scale, self._dearest = float(np.ptp(costs)) or 1.0, max(costs)
        self._constraint_scales = self._scales(lambda x: problem.at_means(problem.constraints, x))
        self._margin_scales = self._scales(lambda x: problem.at_means(problem.limit_states, x))
        self._points: dict[int, list[Point]] = {}
        self.held = False
        # Whether a step that leaves the feasible designs far behind is taken back.
        self.wary = False
        # The logarithm of true pf over first-order pf, for each group.
        self.corrections = np.zeros(len(problem.groups))

    def _scales(self, function: Callable[[Array], dict[str, float]]) -> Array:
        sizes = np.median(np.abs([list(function(x).values()) for x in self.starts]), axis=0)
        return floats(np.where(sizes > 0, sizes, 1))

    def _scaled(self, model: Model | None, x: Array, scales: Array) -> Array:
        """A design where the model is undefined is far from feasible, so that a search backs away from it."""
        try:
            return floats(list(self.problem.at_means(model, x).values())) / scales
        except UndefinedDesignError:
            return np.full(scales.size, -_UNDEFINED)

    def ordinary(self, x: Array) -> Array:
        return self._scaled(self.problem.constraints, x, self._constraint_scales / 10)

    def _nominal(self, x: Array) -> Array:
        return self._scaled(self.problem.limit_states, x, self._margin_scales)

    def _cost(self, x: Array) -> float:
        try:
            return self.problem.cost(x)
        except UndefinedDesignError:
            return self._dearest + _UNDEFINED * self._cost_scale

    def _solve(self, start: Array, slack: Callable[[Array], Array], reach: float = 1.0) -> Found:
        """Least cost with `slack` zero or more; where there is no such design, the least violation."""
        scale, base = self._cost_scale, self._cost(start)
        remembered = lru_cache(maxsize=4 * self.size + 8)(
            lambda key: np.append(slack(np.array(key)), self.ordinary(np.array(key)))
        )

        def room(x: Array) -> Array:
            return floats(remembered(tuple(x)))

        # A forward difference leans by about its step, and no tighter tolerance could be met.
        step = max(1e-7, self.problem.limit_states.step / 20)
        found = optimize.minimize(
            lambda v: (self._cost(v[:-1]) - base) / scale + _PENALTY * v[-1],
            np.append(start, max(-room(start).min(initial=0), 0)),
            method="SLSQP",
            bounds=[*zip(np.maximum(start - reach, 0), np.minimum(start + reach, 1), strict=True), (0, None)],
            constraints={"type": "ineq", "fun": lambda v: room(v[:-1]) + v[-1]},
            options={"ftol": step / 10, "maxiter": 150, "eps": step},
        )
        x = floats(found.x[:-1]).clip(0, 1)
        if not self.problem.is_defined(x):
            # No gradient leads back from there, so the step is made again, shorter.
            return self._solve(start, slack, reach / 3) if reach > 1e-3 else Found(start, _UNDEFINED, False)
        return Found(x, max(-float(room(x).min(initial=0)), 0), found.status in _ENDED_WELL)

    def merit(self, found: Found) -> tuple[float, float]:
        return (found.violation if found.violation > FEASIBLE else 0.0), self._cost(found.x)

    def is_cheaper(self, found: Found, cost: float) -> bool:
        """By more than a search leaves over."""
        return self._cost(found.x) < cost - 1e-3 * self._cost_scale

    def deterministic(self) -> Found:
        """The optimum with every variable at its mean, and no margin."""
        return min(
            (self._solve(start, self._nominal) for start in self.starts[: 6 if self.size <= 6 else 2]),
            key=self.merit,
        )

    def linearise(self, x: Array, *, thorough: bool = True) -> None:
        """A limit state without a design point here keeps its last ones."""
        problem = Problem(self.problem.limit_states, self.problem.space.joint(x))
        if self.held and thorough:
            self._points = {c: [_slid(problem, p) for p in points] for c, points in self._points.items()}
            return
        regions = Regions(problem, Settings(starts=12 if thorough else 1, seed=self._seed))
        everything = tuple(range(len(problem.names)))
        regions.from_origin(everything)
        if thorough:
            regions.from_earlier(
                p for known in self._points.values() for p in known if p.found and p.beta > 0
            )
            regions.probe(everything, 60, odds=1.5, pf=self.problem.pf)
        for column in everything:
            if points := regions.points([column]) or regions.leads([column])[:1]:
                self._points[column] = (
                    points[-1:]
                    if problem.origin[column] <= 0
                    else [p for p in points if p.beta < points[0].beta + 1.5]
                )

    def first_order(self, x: Array, beta: float | None = None) -> Array:
        """The log of each group's first-order pf.

        With `beta`, each plane is held near that index, where it will end.
        """
        points = [point for column in sorted(self._points) for point in self._points[column]]
        logs = np.full(len(self.problem.groups), -200.0)
        if not points:
            return logs
        betas = floats([point.beta for point in points])
        if beta is not None:
            betas = betas.clip(beta - 0.5, beta + 2.5)
            try:
                joint = self.problem.space.joint(x)
            except UndefinedDesignError:
                return np.full(len(logs), _UNDEFINED)
            inputs = joint.values(betas[:, None] * np.array([point.alpha for point in points]))
            margins = list(self.problem.limit_states(inputs).values())
            betas = betas + np.nan_to_num(
                [margins[p.column][i] / p.slope for i, p in enumerate(points)], nan=-50
            ).clip(-1e3, 1e3)
        # Past the median the logarithm would flatten, and leave the optimiser no slope to follow.
        tails = np.where(betas > 0, special.log_ndtr(-betas.clip(0, 15)), math.log(0.5) - 0.8 * betas)
        for g, group in enumerate(self.problem.groups):
            if any(own := [point.column in group for point in points]):
                logs[g] = special.logsumexp(tails[own])
        return logs

    def _slack(self, logs: Array, aim: float) -> Array:
        return floats((math.log(aim) - logs - self.corrections) / (1 - special.ndtri(aim)))

    def _astray(self, x: Array, aim: float) -> bool:
        """By the design points last found."""
        return bool(self._slack(self.first_order(x), aim).min() < -_ASTRAY)

    def _linearised_near(self, x: Array, step: Array, aim: float) -> Array:
        """At `x`, or back along the `step` that led there.

        It goes back if the model is undefined within the scatter, or if a wary search has gone astray.
        """
        guarded = self.wary and step.any() and not self._astray(x - step, aim)
        for share in (0, 0.5, 0.75, 0.9) if step.any() else ():
            with suppress(AnalysisError):
                self.linearise(x - share * step)
                if not (guarded and self._astray(x - share * step, aim)):
                    return x - share * step
        self.linearise(x - step)
        return x - step

    def decoupled(self, start: Array, aim: float, reach: float = 1.0) -> Found:
        """`reach` bounds the first step, as a share of the box."""
        beta, x, before = -float(special.ndtri(aim)), start, np.zeros(self.size)
        turns, rise = 0, 0.0
        for _ in range(_CYCLES):
            nearest = self._linearised_near(x, before, aim)
            if (nearest != x).any():
                x, reach = nearest, float(np.abs(nearest - x).max()) / 2
            found = self._solve(
                x,
                lambda at: np.append(self._slack(self.first_order(at, beta), aim), self._nominal(at)),
                reach,
            )
            step = found.x - x
            change = self._cost(found.x) - self._cost(x)
            unchanged = abs(change) < 2e-5 * self._cost_scale
            if np.abs(step).max() < 1e-4 or (unchanged and np.abs(step).max() < 0.01):
                self.linearise(found.x)
                return found
            # Shorter steps once the search turns back on itself.
            back = step @ before < -0.3 * np.linalg.norm(step) * np.linalg.norm(before)
            reach = np.abs(step).max() / 2 if back else min(1.5 * reach, 1)
            turns, rise = turns + (change * rise < 0), change
            self.held = self.held or turns >= _TURNS
            x, before = found.x, step
        return Found(x, found.violation, converged=False)

    def _violation(self, x: Array, aim: float) -> float:
        """By FORM from the origin alone."""
        self._points = {}
        try:
            self.linearise(x, thorough=False)
        except AnalysisError:
            return _UNDEFINED
        nominal = self._nominal(x)
        slacks = [
            self._slack(self.first_order(x), aim),
            self.ordinary(x),
            np.where(nominal < 0, nominal - 1, 1),
        ]
        return max(-float(np.concatenate(slacks).min()), 0)

    def direct(
        self, aim: float, evaluations: int, progress: Callable[[int], None], *, cost_counts: bool = True
    ) -> list[Found]:
        """Every design that DIRECT tried. Without the cost, it looks all over the box for a feasible one."""
        tried: list[Found] = []

        def merit(x: Array) -> float:
            tried.append(Found(x.copy(), self._violation(x, aim)))
            progress(len(tried))
            cost = (self._cost(x) - self._dearest) / self._cost_scale if cost_counts else 0
            return cost + 2 * math.log1p(tried[-1].violation)

        optimize.direct(
            merit,
            [(0, 1)] * self.size,
            maxfun=evaluations,
            maxiter=100_000,
            locally_biased=cost_counts,
            len_tol=1e-3,
            vol_tol=0,
        )
        self._points = {}
        return tried

    def promising(self, tried: Sequence[Found]) -> list[Array]:
        """The best designs that lie apart. One that is nearly feasible may lead to the best of all."""
        chosen: list[Array] = []
        for tolerance, most in ((FEASIBLE, 2), (_ASTRAY, 3)):
            order = sorted(tried, key=lambda one: (max(one.violation, tolerance), self._cost(one.x)))
            for one in (one for one in order if one.violation < _UNDEFINED):
                if len(chosen) < most and all(np.abs(one.x - x).max() > _APART for x in chosen):
                    chosen.append(one.x)
        return chosen

    def scattered(self, tried: Sequence[Found], count: int) -> list[Array]:
        """Of the designs that FORM finds feasible, or nearest to it, those that lie farthest apart."""
        order = sorted((one for one in tried if one.violation < _UNDEFINED), key=self.merit)
        kept = max(sum(one.violation <= FEASIBLE for one in order), count)
        left, chosen = [one.x for one in order[:kept]], list[Array]()
        gaps = np.full(len(left), np.inf)
        while len(chosen) < count and gaps.max(initial=0) > _APART:
            chosen.append(left[int(gaps.argmax())])
            gaps = np.minimum(gaps, np.abs(np.array(left) - chosen[-1]).max(axis=1))
        return chosen

    def forget(self) -> None:
        """Before a search from elsewhere."""
        self._points, self.corrections = {}, np.zeros(len(self.problem.groups))


def _slid(problem: Problem, point: Point) -> Point:
    """The point moved along its own direction to where this problem's limit state is zero."""
    beta = point.beta
    for _ in range(4):
        beta += float(
            np.nan_to_num(problem(beta * point.alpha[None])[0, point.column] / point.slope).clip(-1, 1)
        )
    return replace(point, u=beta * point.alpha)
