"""The search for one design point: the nearest point of a limit state's surface, in standard space."""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy import optimize

from ssi._types import Array, floats
from ssi.reliability.problem import Problem

# Beyond this distance a probability underflows.
FARTHEST = 37.0
_ITERATIONS = 80


class Ending(Enum):
    CONVERGED = "converged"
    CORNER = "converged on a kink"
    FLAT = "the limit state does not change there"
    NO_FAILURE = "the limit state does not reach zero"
    STALLED = "it made no more progress"
    KNOWN = "it led to a point already found"


@dataclass(frozen=True, eq=False)
class Point:
    """`alpha` is the unit normal towards failure, and `slope` the size of the gradient."""

    column: int
    u: Array
    alpha: Array
    slope: float
    ending: Ending

    @property
    def beta(self) -> float:
        return float(self.alpha @ self.u)

    @property
    def found(self) -> bool:
        return self.ending in (Ending.CONVERGED, Ending.CORNER)


class Search:
    """Sequential quadratic programming with a line search. Every test is on distances, so units drop out."""

    def __init__(self, problem: Problem, column: int) -> None:
        self._problem, self._column = problem, column
        # A forward difference leans by about its step times the curvature.
        self._off_surface = max(1e-8, problem.step / 20)
        self._off_normal = max(2e-4, 3 * problem.step)

    def _margins(self, u: Array) -> Array:
        return self._problem(u, (self._column,))[:, self._column]

    def value(self, u: Array) -> float:
        return float(self._margins(u[None])[0])

    def gradient(self, u: Array, g: float) -> Array:
        step = self._problem.step
        with np.errstate(invalid="ignore"):
            return floats((self._margins(u + step * np.eye(u.size)) - g) / step)

    def run(self, u: Array, g: float, known: tuple[Point, ...] = (), gradient: Array | None = None) -> Point:
        gradient = self.gradient(u, g) if gradient is None else gradient
        inverse, planes, short_steps = np.eye(u.size), [], 0
        for _ in range(_ITERATIONS):
            if not (np.isfinite(gradient).all() and gradient.any()):
                return Point(self._column, u, u * 0, 0.0, Ending.FLAT)
            slope = math.hypot(*gradient)
            normal, gap, radius = gradient / slope, g / slope, float(np.linalg.norm(u))
            planes.append((normal, float(gap - normal @ u)))
            ending = self._ending(u, normal, gap, known)
            if ending:
                return Point(self._column, u, -normal, slope, ending)
            multiplier = float((gap - normal @ inverse @ u) / (normal @ inverse @ normal))
            direction = -inverse @ (u + multiplier * normal)
            # Short steps keep the model where its inputs are plausible.
            longest = max(3.0, radius / 2) / max(math.hypot(*direction), 1e-300)
            moved, value, length = self._line_search(
                u, g, direction, min(1.0, longest), normal, slope, multiplier
            )
            short_steps = short_steps + 1 if length < 0.05 * min(1.0, longest) else 0
            if not length or short_steps > 2:
                return self._corner(u, slope, planes[-3:], moved)
            following = self.gradient(moved, value)
            if np.isfinite(following).all() and abs(gap) < 1:
                inverse = _updated(inverse, moved - u, moved - u + multiplier * (following / slope - normal))
            u, g, gradient = moved, value, following
        return self._corner(u, slope, planes[-3:], u)

    def _ending(self, u: Array, normal: Array, gap: float, known: tuple[Point, ...]) -> Ending | None:
        radius = float(np.linalg.norm(u))
        if abs(gap) < self._off_surface * max(1, radius) and np.linalg.norm(
            u - (normal @ u) * normal
        ) < self._off_normal * max(1, radius):
            return Ending.CONVERGED
        # Where the next step would land.
        if any(np.linalg.norm((normal @ u - gap) * normal - point.u) < 0.1 for point in known):
            return Ending.KNOWN
        return Ending.NO_FAILURE if radius > FARTHEST else None

    def _line_search(
        self,
        u: Array,
        g: float,
        direction: Array,
        length: float,
        normal: Array,
        slope: float,
        multiplier: float,
    ) -> tuple[Array, float, float]:
        """The point reached, its value and the step length; if that is zero, the last point tried."""
        penalty = 2 * max(abs(multiplier), float(np.linalg.norm(u))) + 0.1

        def merit(at: Array, value: float) -> float:
            return float(at @ at) / 2 + penalty * abs(value) / slope

        start, descent = merit(u, g), min(float(u @ direction) - penalty * abs(g) / slope, 0)
        for attempt in range(10):
            trial = u + length * direction
            value = self.value(trial)
            if merit(trial, value) <= start + 1e-4 * length * descent:
                return trial, value, length
            if attempt < 2 and abs(value) / slope < length * np.linalg.norm(direction):
                # A good step along a curved surface leaves it; stepping back onto it may save the step.
                back = trial - value / slope * normal
                if merit(back, again := self.value(back)) < start:
                    return back, again, length
            length /= 2.5
        return trial, g, 0.0

    def _corner(self, u: Array, slope: float, planes: list[tuple[Array, float]], beyond: Array) -> Point:
        """Cutting planes, which converge where limit states meet and a single gradient cannot."""
        last = Point(self._column, u, -planes[-1][0], slope, Ending.STALLED)
        if self._problem.origin[self._column] <= 0:
            return last
        trial = beyond
        for i in range(min(20 + u.size, 60)):
            g = self.value(trial)
            gradient = self.gradient(trial, g)
            if not (np.isfinite(gradient).all() and gradient.any()):
                return last
            size = math.hypot(*gradient)
            if i and abs(g) / size < max(1e-4, self._problem.step):
                alpha = trial / np.linalg.norm(trial)
                smooth = np.linalg.norm(alpha + gradient / size) < 0.05
                return Point(self._column, trial, alpha, size, Ending.CONVERGED if smooth else Ending.CORNER)
            if i and g < 0:
                # The planes cut into the failure region, so it is not convex here.
                return last
            planes.append((gradient / size, float(g - gradient @ trial) / size))
            nearest = _nearest_within(planes)
            if nearest is None:
                return Point(
                    self._column, u, last.alpha, slope, Ending.STALLED if g <= 0 else Ending.NO_FAILURE
                )
            if np.linalg.norm(nearest) > np.linalg.norm(u) + 4:
                return last
            trial = nearest
        return last


def _updated(inverse: Array, step: Array, change: Array) -> Array:
    """BFGS on the inverse Hessian, started afresh where the curvature is not positive."""
    curvature = float(step @ change)
    if curvature < 0.02 * float(step @ step) or curvature == 0:
        return np.eye(step.size)
    turned = inverse @ change / curvature
    return floats(
        inverse
        + (1 + change @ turned) / curvature * np.outer(step, step)
        - np.outer(turned, step)
        - np.outer(step, turned)
    )


def _nearest_within(planes: list[tuple[Array, float]]) -> Array | None:
    """The shortest u with normal · u + offset <= 0 for all planes, by least-distance programming."""
    matrix = np.array([np.append(-normal, offset) for normal, offset in planes]).T
    goal = np.eye(len(matrix))[-1]
    try:
        residual = matrix @ optimize.nnls(matrix, goal)[0] - goal
    except RuntimeError:
        return None
    return floats(-residual[:-1] / residual[-1]) if -residual[-1] > 1 / (1 + FARTHEST**2) else None
