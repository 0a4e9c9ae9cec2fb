"""Kriging of one output, made to be right near the level at which it fails.

It is a plane in all inputs plus a Matérn process, whose lengths switch off the inputs that the plane
already explains. Runs far from the level may be fitted loosely, so that a kink or a peak elsewhere
does not set the error where it matters.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.linalg import blas, lapack

from ssi._types import Array, Indices, Mask, floats
from ssi.models.model import Values
from ssi.surrogates.kriging import matern

# Logarithms of variances, in units of the output's scatter: the process, the plane, the noise, and the
# looseness for each unit of distance from the level.
_START = np.log([0.1, 1.0, 1e-3, 1e-3])
_START_IN_FEW = np.log([1.0, 0.1, 1e-2, 1e-3])
_BOUNDS = np.log([(1e-8, 1e3), (1e-3, 1e3), (1e-9, 1.0), (1e-9, 0.15**2)])
_SHORTEST, _LONGEST = 0.15, 60.0
# The cost of each inverse length, so that an input stays off unless the runs need it.
_SPARSITY = 0.5
# Iterations for each scale, and then for the likeliest.
_TRIAL_STEPS, _STEPS = 12, 40
_TUNING_RUNS = 170
# Among more than twice as many inputs, the search for the lengths also starts from this many alone.
_FEW = 6
_BLOCK = 60_000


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


def _scales(x: Array, y: Array, level: float) -> list[_Scale]:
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


def _matern(a: Array, b: Array) -> Array:
    return matern(_distances(a, b))


class _Likelihood:
    """Of some `rows` on one scale. Its parameters are the logarithms of the lengths and of four variances."""

    def __init__(self, x: Array, y: Array, scale: _Scale, rows: Indices) -> None:
        self.scale, self.smallest = scale, x[np.abs(x).argmin(axis=0), np.arange(x.shape[1])]
        raw, w = scale.inputs(x, self.smallest), scale.forward(y)
        self.centre, self.spread, self.mean = raw.mean(axis=0), raw.std(axis=0), float(w.mean())
        self._all = (raw - self.centre) / self.spread, w
        self.take(rows)
        self._stretch, root = scale.log_stretch(y[rows]), math.sqrt(x.shape[1])
        self._bounds = [*[(math.log(_SHORTEST), math.log(_LONGEST * root))] * x.shape[1], *_BOUNDS]
        self.parameters, self.cost = np.append(np.full(x.shape[1], math.log(root)), _START), math.inf

    def take(self, rows: Indices) -> None:
        self.z, w = (side[rows] for side in self._all)
        self.w, self.remoteness = w - self.mean, np.maximum(np.abs(w) - 0.5, 0) ** 2
        self.plane = 1 + self.z @ self.z.T / self.z.shape[1]

    def factor(self, parameters: Array, correlation: Array) -> Array:
        process, plane, noise, loose = np.exp(parameters[-4:])
        matrix = process * correlation + plane * self.plane
        # The last term keeps the matrix positive definite in floating point.
        matrix.flat[:: len(matrix) + 1] += noise + loose * self.remoteness + 1e-11 * (process + plane)
        return floats(lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0])

    def _cost(self, parameters: Array) -> tuple[float, Array]:
        inverse_lengths, variances = np.exp(-parameters[:-4]), np.exp(parameters[-4:])
        scaled = self.z * inverse_lengths
        r = _distances(scaled, scaled)
        decay = np.exp(-r)
        slope = (1 + r) * decay
        correlation = slope + r * r * decay / 3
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

    def in_few_inputs(self) -> "_Likelihood":
        """Starts from the inputs that go with the output, or with what a plane misses of it.

        From equal lengths in many inputs, the search often takes a kink in two of them for noise.
        """
        misses = self.w - self.z @ np.linalg.lstsq(self.z, self.w, rcond=None)[0]
        effects, causes = _unit_columns(np.column_stack([self.w, misses**2])), _unit_columns(self.z)
        strengths = (effects.T @ causes) ** 2 + (effects.T @ _unit_columns(self.z**2)) ** 2
        few = np.argsort(-strengths.sum(axis=0))[:_FEW]
        self.parameters[:-4] = math.log(_LONGEST)
        self.parameters[few], self.parameters[-4:] = math.log(2), _START_IN_FEW
        return self

    def improved(self, steps: int) -> "_Likelihood":
        options = {"maxiter": steps, "maxfun": steps + 10, "ftol": 1e-5}
        found = optimize.minimize(
            self._cost, self.parameters, jac=True, method="L-BFGS-B", bounds=self._bounds, options=options
        )
        self.parameters, self.cost = found.x, float(found.fun)
        return self


def _unit_columns(columns: Array) -> Array:
    centred = columns - columns.mean(axis=0)
    return floats(centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300))


def _most_telling(x: Array, y: Array, level: float) -> Indices:
    """The runs that choose the parameters, whose cost grows with the cube of their number.

    They are in turn those that a plane misses most, those nearest the level, and any others.
    """
    most = _TUNING_RUNS + x.shape[1]
    if len(y) <= most:
        return np.arange(len(y))
    columns = np.column_stack([np.ones(len(y)), (x - x.mean(axis=0)) / x.std(axis=0)])
    misses = y - columns @ np.linalg.lstsq(columns, y, rcond=None)[0]
    orders = (
        np.argsort(-np.abs(misses)),
        np.argsort(np.abs(y - level)),
        np.random.default_rng(0).permutation(len(y)),
    )
    return np.sort(list(dict.fromkeys(np.column_stack(orders).ravel().tolist()))[:most])


@dataclass(frozen=True, eq=False)
class Belief:
    """What a fit knows at some points, on its own scale. `std` leaves the noise out."""

    mean: Array
    std: Array
    z: Array
    whitened: Array


class LocalFit:
    """`names` are the inputs that vary among the runs, and `level` the output's value at failure."""

    def __init__(self, names: Sequence[str], inputs: Values, y: Array, level: float) -> None:
        self._names = names
        x = np.transpose([inputs[name] for name in names])
        rows = _most_telling(x, y, level)
        trials = [_Likelihood(x, y, scale, rows).improved(_TRIAL_STEPS) for scale in _scales(x, y, level)]
        if len(names) > 2 * _FEW:
            likeliest = min(trials, key=lambda trial: trial.cost).scale
            trials.append(_Likelihood(x, y, likeliest, rows).in_few_inputs().improved(_TRIAL_STEPS))
        self._fit = fit = min(trials, key=lambda trial: trial.cost).improved(_STEPS)
        fit.take(np.arange(len(y)))
        self._process, self._plane, noise, _ = np.exp(fit.parameters[-4:]).tolist()
        self.noise, self._lengths = math.sqrt(noise), np.exp(fit.parameters[:-4])
        self._scaled = fit.z / self._lengths
        factor = fit.factor(fit.parameters, _matern(self._scaled, self._scaled))
        self._whiten = floats(lapack.dtrtri(factor, lower=True)[0])
        self._weights = self._whiten.T @ (self._whiten @ fit.w)
        self._slopes = self._plane * (self._weights @ fit.z) / len(names)
        self._constant = fit.mean + self._plane * self._weights.sum()

    def output(self, w: Array) -> Array:
        """From the fit's own scale."""
        return self._fit.scale.back(w)

    def _standardised(self, inputs: Values) -> Array:
        fit, x = self._fit, np.transpose([inputs[name] for name in self._names])
        return floats((fit.scale.inputs(x, fit.smallest) - fit.centre) / fit.spread)

    def __call__(self, inputs: Values) -> Array:
        z, size = self._standardised(inputs), _BLOCK // len(self._scaled)
        w, scaled = self._constant + z @ self._slopes, z / self._lengths
        for start in range(0, len(z), size):
            block = slice(start, start + size)
            w[block] += self._process * (_matern(scaled[block], self._scaled) @ self._weights)
        return self.output(w)

    def _prior(self, a: Array, b: Array) -> Array:
        covariance = self._process * _matern(a / self._lengths, b / self._lengths)
        covariance += a @ (b.T * (self._plane / a.shape[1])) + self._plane
        return floats(covariance)

    def belief(self, inputs: Values) -> Belief:
        z = self._standardised(inputs)
        between = self._prior(z, self._fit.z)
        mean = self._fit.mean + between @ self._weights
        whitened = blas.dtrmm(1.0, self._whiten, between.T, lower=True, overwrite_b=True).T
        prior = self._process + self._plane * (1 + np.mean(z * z, axis=1))
        variance = prior - np.einsum("ij,ij->i", whitened, whitened)
        return Belief(mean, np.sqrt(np.maximum(variance, 1e-14)), z, whitened)

    def covariance(self, belief: Belief, rows: Indices | slice, columns: Indices) -> Array:
        """Of the errors at two sets of the belief's points."""
        known = belief.whitened[rows] @ belief.whitened[columns].T
        return self._prior(belief.z[rows], belief.z[columns]) - known

    def left_out(self) -> tuple[Array, Array, Array]:
        """On the fit's scale: each run's value, its prediction without that run, and the error expected."""
        precision, w = np.einsum("ij,ij->j", self._whiten, self._whiten), self._fit.w + self._fit.mean
        return w, w - self._weights / precision, 1 / np.sqrt(precision)
