"""Maximum likelihood for curves that are not linear, with a check that a true maximum was found."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ssi._types import Array, floats
from ssi.errors import AnalysisError

Function = Callable[[Array], float]


@dataclass(frozen=True, eq=False)
class Maximum:
    """`axes` turn unit steps into one standard error each, in uncorrelated directions."""

    log_likelihood: Function
    point: Array
    value: float
    axes: Array

    def extreme(self, quantity: Function, probability: float) -> float:
        """The likelihood-ratio bound that lies above `quantity` with `probability`; NaN if there is none."""
        z = float(special.ndtri(probability))
        if z == 0:
            return quantity(self.point)

        def at(step: Array) -> float:
            return quantity(self.point + self.axes @ step)

        def room(step: Array) -> float:
            return self.log_likelihood(self.point + self.axes @ step) - self.value + z**2 / 2

        gradient = optimize.approx_fprime(np.zeros(self.point.size), at, 1e-5)
        size = float(np.linalg.norm(gradient))
        for reach in (0.5, 0.1):
            found = optimize.minimize(
                lambda step: -np.sign(z) * at(step) / size,
                reach * z * gradient / size,
                method="SLSQP",
                constraints={"type": "ineq", "fun": room},
                bounds=[(-40, 40)] * self.point.size,
                options={"ftol": 1e-7, "eps": 1e-5, "maxiter": 150},
            )
            if found.success and abs(room(found.x)) < 1e-4 and np.abs(found.x).max() < 39:
                return at(found.x)
        return float("nan")


def maximise(log_likelihood: Function, starts: Iterable[Array], *, failure: str) -> Maximum:
    """The best of several searches. Parameters should be of order one; `failure` says what would help."""

    def guarded(point: Array) -> float:
        with np.errstate(all="ignore"):
            value = log_likelihood(np.clip(point, -200, 200))
        return value if np.isfinite(value) else -1e12

    searches = [
        optimize.minimize(lambda p: -guarded(p), start, method="BFGS", jac="3-point") for start in starts
    ]
    point = floats(min(searches, key=lambda search: search.fun).x)
    axes = np.eye(point.size) * 0.01
    for _ in range(8):
        gradient, curvature = _derivatives(guarded, point, axes)
        scales, directions = np.linalg.eigh(-curvature)
        if not scales.min() > 0:
            break
        step = axes @ np.linalg.solve(-curvature, gradient)
        gain = float(gradient @ np.linalg.solve(-curvature, gradient))
        axes = axes @ directions / np.sqrt(scales)
        # A standard error this large means a ridge: the data do not settle that parameter.
        if np.abs(axes).max() > 30 or gain > 1:
            break
        point = point + step
        if gain < 1e-7:
            return Maximum(guarded, point, guarded(point), axes)
    raise AnalysisError(f"the fit did not converge to a maximum. {failure}")


def _derivatives(function: Function, point: Array, axes: Array, step: float = 0.003) -> tuple[Array, Array]:
    """Gradient and Hessian along `axes`, by central differences."""
    moves = axes.T * step
    gradient = floats([function(point + move) - function(point - move) for move in moves]) / (2 * step)
    hessian = np.empty((point.size, point.size))
    for i, j in itertools.combinations_with_replacement(range(point.size), 2):
        corners = sum(a * b * function(point + a * moves[i] + b * moves[j]) for a in (1, -1) for b in (1, -1))
        hessian[i, j] = hessian[j, i] = corners / (4 * step**2)
    return gradient, hessian
