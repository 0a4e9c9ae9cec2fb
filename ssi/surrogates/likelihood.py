"""How likely the runs are under one form of kriging, and the search for its lengths and variances."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.linalg import blas, lapack

from ssi._types import Array, Indices, Mask, floats
from ssi.surrogates.jump import Boundary, runs_beyond_a_jump
from ssi.surrogates.kriging import matern

# Logarithms of variances, in units of the output's scatter: the process, the plane, the noise, and the
# looseness for each unit of distance from the level.
_START = np.log([0.1, 1.0, 1e-3, 1e-3])
_START_IN_FEW = np.log([1.0, 0.1, 1e-2, 1e-3])
_BOUNDS = np.log([(1e-8, 1e3), (1e-3, 1e3), (1e-9, 1.0), (1e-9, 0.15**2)])
# The most noise and looseness for a fit that must follow every run.
_TIGHT = 1e-3
_SHORTEST, _LONGEST = 0.15, 60.0
# The cost of each inverse length, so that an input stays off unless the runs need it.
_SPARSITY = 0.5
# Among more than twice as many inputs, the search for the lengths also starts from this many alone.
FEW = 6
# A jump must make the runs likelier by this, in logarithms, beyond what it takes to tell their sides.
_JUMP_COST = 10.0


@dataclass(frozen=True, eq=False)
class _Scale:
    """The output is fitted as it is, in logarithms, or squeezed far from the level.

    In logarithms, so are the inputs that keep their sign: a product is then a plane.
    """

    kind: str
    level: float
    width: float
    logged: Mask

    def inputs(self, x: Array, smallest: Array) -> Array:
        """`smallest` is each input's value nearest to zero. The logarithm turns linear well below it."""
        if not self.logged.any():
            return x
        z, ratio = x.copy(), x[:, self.logged] / smallest[self.logged]
        z[:, self.logged] = np.log(np.maximum(ratio, 0.5)) + 2 * np.minimum(ratio - 0.5, 0)
        return z

    def forward(self, y: Array) -> Array:
        if self.kind == "logarithmic":
            return floats(np.log(y / self.level) * self.level / self.width)
        distance = (y - self.level) / self.width
        return floats(np.arcsinh(distance)) if self.kind == "squeezed" else distance

    def back(self, w: Array) -> Array:
        if self.kind == "logarithmic":
            return floats(self.level * np.exp(np.minimum(w * self.width / self.level, 50)))
        return self.level + self.width * (floats(np.sinh(w.clip(-50, 50))) if self.kind == "squeezed" else w)

    def log_stretch(self, y: Array) -> float:
        """What makes the likelihoods on different scales comparable."""
        if self.kind == "logarithmic":
            return -float(np.log(y / self.level).sum())
        return -float(np.log1p(((y - self.level) / self.width) ** 2).sum()) / 2 * (self.kind == "squeezed")


def scales_for(x: Array, y: Array, level: float) -> list[_Scale]:
    middle, none = float(np.median(y)), np.zeros(x.shape[1], dtype=bool)
    scatter = 1.5 * float(np.median(np.abs(y - middle)))
    width = max(scatter, abs(level - middle) / 2) or float(y.std()) or abs(middle) or 1.0
    scales = [_Scale("plain", level, width, none), _Scale("squeezed", level, width, none)]
    if (y * level > 0).all():
        signed = (x * x[0] > 0).all(axis=0) & (np.abs(x).min(axis=0) > 0.01 * np.abs(np.median(x, axis=0)))
        scales.append(_Scale("logarithmic", level, width, signed))
    return scales


def _distances(a: Array, b: Array) -> Array:
    """Between rows, in place wherever it can be: this is most of the work."""
    r = a @ (-2 * b.T)
    r += np.einsum("ij,ij->i", a, a)[:, None]
    r += np.einsum("ij,ij->i", b, b)
    return floats(np.sqrt(np.maximum(r, 0, out=r), out=r))


def correlations(a: Array, b: Array) -> Array:
    return matern(_distances(a, b))


def planes(a: Array, b: Array, a_beyond: Array, b_beyond: Array) -> Array:
    """The covariance of one plane everywhere, and of another that is added beyond a jump."""
    covariance = a @ (b.T / a.shape[1]) + 1
    return floats(covariance * (1 + np.outer(a_beyond, b_beyond)) if b_beyond.any() else covariance)


class Likelihood:
    """Of some `rows` on one scale. Its parameters are the logarithms of the lengths and of four variances."""

    def __init__(self, x: Array, y: Array, scale: _Scale, rows: Indices) -> None:
        self.scale, self.smallest = scale, x[np.abs(x).argmin(axis=0), np.arange(x.shape[1])]
        raw, w = scale.inputs(x, self.smallest), scale.forward(y)
        self.centre, self.spread, self.mean = raw.mean(axis=0), raw.std(axis=0), float(w.mean())
        self._all = (raw - self.centre) / self.spread, w
        self.boundary: Boundary | None = None
        self._beyond, self._penalty = np.zeros(len(y)), 0.0
        self.take(rows)
        self._stretch, root = scale.log_stretch(y[rows]), math.sqrt(x.shape[1])
        self._bounds = [*[(math.log(_SHORTEST), math.log(_LONGEST * root))] * x.shape[1], *_BOUNDS]
        self.parameters, self.cost = np.append(np.full(x.shape[1], math.log(root)), _START), math.inf

    def take(self, rows: Indices) -> None:
        self._rows, self.beyond = rows, self._beyond[rows]
        self.z, w = (side[rows] for side in self._all)
        self.w, self.remoteness = w - self.mean, np.maximum(np.abs(w) - 0.5, 0) ** 2
        self.plane = planes(self.z, self.z, self.beyond, self.beyond)

    def with_a_jump(self) -> "Likelihood | None":
        if (beyond := runs_beyond_a_jump(*self._all)) is None:
            return None
        self.boundary, self._beyond = Boundary(self._all[0], beyond), floats(beyond)
        self._penalty = _JUMP_COST + 2 * self.boundary.cost
        self.take(self._rows)
        return self

    def factor(self, parameters: Array, correlation: Array) -> Array:
        process, plane, noise, loose = np.exp(parameters[-4:])
        matrix = process * correlation
        matrix += plane * self.plane
        # The last term keeps the matrix positive definite in floating point.
        matrix.flat[:: len(matrix) + 1] += noise + loose * self.remoteness + 1e-11 * (process + plane)
        return floats(lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0])

    def _cost(self, parameters: Array) -> tuple[float, Array]:
        inverse_lengths, variances = np.exp(-parameters[:-4]), np.exp(parameters[-4:])
        scaled = self.z * inverse_lengths
        r = _distances(scaled, scaled)
        decay = np.exp(-r)
        slope = r * decay
        correlation = slope * r
        slope += decay
        correlation /= 3
        correlation += slope
        factor = self.factor(parameters, correlation)
        if not (factor.diagonal() > 0).all():
            return 1e12, np.zeros_like(parameters)
        weights = lapack.dpotrs(factor, self.w, lower=True)[0]
        cost = weights @ self.w / 2 + np.log(factor.diagonal()).sum() + _SPARSITY * inverse_lengths.sum()
        # Only the lower triangle is filled, which is enough for sums against symmetric matrices.
        inner = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
        inner = blas.dsyr(-1.0, weights, lower=True, a=inner, overwrite_a=True).T
        diagonal = inner.diagonal().copy()
        inner.flat[:: len(inner) + 1] /= 2
        of_variances = [
            np.vdot(inner, correlation),
            np.vdot(inner, self.plane),
            diagonal.sum() / 2,
            diagonal @ self.remoteness / 2,
        ]
        slope *= inner
        of_lengths = (slope.sum(axis=0) + slope.sum(axis=1)) @ scaled**2
        of_lengths -= 2 * np.sum(scaled * (slope @ scaled), axis=0)
        of_lengths = variances[0] / 3 * of_lengths - _SPARSITY * inverse_lengths
        return float(cost) - self._stretch, np.append(of_lengths, variances * of_variances)

    def in_few_inputs(self) -> "Likelihood":
        """Starts from the inputs that go with the output, or with what a plane misses of it.

        From equal lengths in many inputs, the search often takes a kink in two of them for noise.
        """
        misses = self.w - self.z @ np.linalg.lstsq(self.z, self.w, rcond=None)[0]
        effects, causes = _unit_columns(np.column_stack([self.w, misses**2])), _unit_columns(self.z)
        strengths = (effects.T @ causes) ** 2 + (effects.T @ _unit_columns(self.z**2)) ** 2
        few = np.argsort(-strengths.sum(axis=0))[:FEW]
        self.parameters[:-4] = math.log(_LONGEST)
        self.parameters[few], self.parameters[-4:] = math.log(2), _START_IN_FEW
        return self

    def passes_over_a_run(self) -> bool:
        """Where the other runs are fitted exactly, it is likeliest to call a lone failure noise."""
        scaled = self.z / np.exp(self.parameters[:-4])
        weights = lapack.dpotrs(
            self.factor(self.parameters, correlations(scaled, scaled)), self.w, lower=True
        )[0]
        noise, loose = np.exp(self.parameters[-2:])
        misses = np.abs(weights) * (noise + loose * self.remoteness)
        return bool((misses > np.maximum(0.4 * np.sqrt(self.remoteness), 0.7)).any())

    def through_every_run(self) -> "Likelihood":
        self._bounds[-2:] = [(low, math.log(_TIGHT)) for low, _ in self._bounds[-2:]]
        self.parameters[-4:] = np.log([0.3, 0.3, _TIGHT, _TIGHT])
        return self

    def improved(self, steps: int) -> "Likelihood":
        options = {"maxiter": steps, "maxfun": steps + 10, "ftol": 1e-5}
        found = optimize.minimize(
            self._cost, self.parameters, jac=True, method="L-BFGS-B", bounds=self._bounds, options=options
        )
        self.parameters, self.cost = found.x, float(found.fun) + self._penalty
        return self


def _unit_columns(columns: Array) -> Array:
    centred = columns - columns.mean(axis=0)
    return floats(centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300))
