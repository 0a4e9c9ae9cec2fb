"""Kriging: a Gaussian process with a constant trend, and a length scale for each input."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import linalg, optimize, spatial
from scipy.linalg import blas, lapack

from ssi._types import Array, Progress, floats, no_progress
from ssi.models.model import Values
from ssi.surrogates.surrogate import Surrogate, Validation, to_unit

KERNELS = ("gaussian", "matern")
MOST_RUNS = 2000
_NUGGET = 1e-9
_BLOCK = 500


def _correlation(squares: Array, kernel: str) -> tuple[Array, Array]:
    """At these squared distances: the correlation, and minus twice its derivative."""
    if kernel == "gaussian":
        values = np.exp(-squares / 2)
        return values, values
    r = np.sqrt(5 * squares)
    decay = np.exp(-r)
    return (1 + r + r * r / 3) * decay, 5 / 3 * (1 + r) * decay


def matern(r: Array) -> Array:
    """Of smoothness 5/2, at distances that already hold the factor √5. It overwrites them."""
    values = r / 3 + 1
    values *= r
    values += 1
    values *= np.exp(np.negative(r, out=r), out=r)
    return values


class Process:
    def __init__(self, x: Array, y: Array, lengths: Array, kernel: str) -> None:
        self.x, self.y, self.lengths, self.kernel = x, y, lengths, kernel
        self._scaled, n = x / lengths, len(x)
        matrix, self._slope = _correlation(
            spatial.distance.cdist(self._scaled, self._scaled, "sqeuclidean"), kernel
        )
        factor = linalg.cholesky(matrix + _NUGGET * np.eye(n), lower=True, check_finite=False)
        self._whiten = floats(lapack.dtrtri(factor, lower=True)[0])
        self._ones = self._whiten.sum(axis=1)
        white = self._whiten @ (y - y.mean())
        offset = float(self._ones @ white / (self._ones @ self._ones))
        white = white - offset * self._ones
        self._level, self._weights = y.mean() + offset, self._whiten.T @ white
        self.variance = max(float(white @ white) / (n - 1), 1e-300)
        # Minus the restricted log-likelihood.
        self.cost = (
            (n - 1) / 2 * math.log(self.variance)
            + float(np.log(factor.diagonal()).sum())
            + math.log(self._ones @ self._ones) / 2
        )

    def _precision(self) -> Array:
        trend = self._whiten.T @ self._ones
        return floats(self._whiten.T @ self._whiten - np.outer(trend, trend) / (self._ones @ self._ones))

    def cost_gradient(self) -> Array:
        """With respect to the logarithms of the lengths."""
        inner = (self._precision() - np.outer(self._weights, self._weights) / self.variance) * self._slope
        return floats(
            inner.sum(axis=1) @ self._scaled**2 - np.sum(self._scaled * (inner @ self._scaled), axis=0)
        )

    def left_out(self) -> Array:
        return floats(self.y - self._weights / self._precision().diagonal())

    def _between(self, a: Array, b: Array) -> Array:
        squares = floats(spatial.distance.cdist(a / self.lengths, b / self.lengths, "sqeuclidean"))
        # In place, and without the derivative: this is most of the work of sampling.
        if self.kernel == "gaussian":
            squares *= -0.5
            return floats(np.exp(squares, out=squares))
        squares *= 5
        return matern(floats(np.sqrt(squares, out=squares)))

    def mean(self, x: Array) -> Array:
        return floats(
            self._level
            + np.concatenate(
                [self._between(x[i : i + _BLOCK], self.x) @ self._weights for i in range(0, len(x), _BLOCK)]
            )
        )

    def _parts(self, x: Array) -> tuple[Array, Array, Array]:
        between = self._between(x, self.x)
        mean = self._level + between @ self._weights
        white = blas.dtrmm(1.0, self._whiten, between.T, lower=True, overwrite_b=True).T
        return (
            mean,
            white,
            (1 - white @ self._ones) / np.linalg.norm(self._ones),
        )

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Mean and standard deviation."""
        means, variances = [], []
        for i in range(0, len(x), _BLOCK):
            mean, white, trend = self._parts(x[i : i + _BLOCK])
            means.append(mean)
            variances.append(1 - np.einsum("ij,ij->i", white, white) + trend**2)
        return np.concatenate(means), np.sqrt(self.variance * np.maximum(np.concatenate(variances), 1e-14))

    def covariance(self, x: Array) -> Array:
        _, white, trend = self._parts(x)
        return floats(
            self.variance
            * (self._between(x, x) - white @ white.T + np.outer(trend, trend) + _NUGGET * np.eye(len(x)))
        )


def fit_process(x: Array, y: Array, kernel: str, start: Array | None = None) -> Process:
    """Lengths by maximum likelihood, held loosely together so that few runs do not switch an input off."""
    spans = np.log(np.maximum(np.ptp(x, axis=0), 1e-12))
    unit = y.std() or 1.0

    def cost(logs: Array) -> tuple[float, Array]:
        try:
            process = Process(x, y / unit, np.exp(spans + logs), kernel)
        except linalg.LinAlgError:
            return 1e12, logs
        apart = logs - logs.mean()
        return process.cost + float(apart @ apart) / 2, process.cost_gradient() + apart

    starts = [
        np.full(spans.size, level + math.log(spans.size) / 2)
        for level in ((-1.5, 0.0) if start is None else (-1.0,))
    ]
    starts += [] if start is None else [np.log(start) - spans]
    searches = (
        optimize.minimize(
            cost,
            s.clip(-4, 5),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-4, 5)] * spans.size,
            options={"maxiter": 40, "ftol": 1e-5},
        )
        for s in starts
    )
    return Process(x, y, np.exp(spans + min(searches, key=lambda found: found.fun).x), kernel)


class Kriging(Surrogate):
    kind = "kriging"
    # Its sums cancel, which leaves more rounding noise than a polynomial has.
    step = 1e-3

    def __init__(
        self,
        inputs: Sequence[str],
        lower: Array,
        upper: Array,
        validations: Mapping[str, Validation],
        processes: Mapping[str, Process],
    ) -> None:
        super().__init__(inputs, lower, upper, validations)
        self.processes = dict(processes)

    def __call__(self, inputs: Values) -> dict[str, Array]:
        z = self.scaled(self.matrix(inputs)).T
        return {name: process.mean(z) for name, process in self.processes.items()}

    def _with_only(self, names: Sequence[str]) -> "Kriging":
        checks = {name: self.validations[name] for name in names}
        own = {name: self.processes[name] for name in names}
        return Kriging(self.inputs, self.lower, self.upper, checks, own)

    def state(self) -> dict[str, Any]:
        return {
            "points": next(iter(self.processes.values())).x.tolist(),
            "processes": {
                name: {"kernel": p.kernel, "lengths": p.lengths.tolist()}
                for name, p in self.processes.items()
            },
        }


def fit_kriging(
    names: Sequence[str],
    x: Array,
    outputs: Mapping[str, Array],
    _: object = None,
    progress: Progress = no_progress,
) -> Kriging:
    lower, upper = x.min(axis=0), x.max(axis=0)
    z, processes = to_unit(x, lower, upper), {}
    for done, (name, y) in enumerate(outputs.items(), 1):
        processes[name] = min(
            (fit_process(z, y, kernel) for kernel in KERNELS), key=lambda process: process.cost
        )
        progress("Fitting kriging models", done, len(outputs))
    return Kriging(
        names,
        lower,
        upper,
        {name: Validation(p.y, p.left_out(), f"{p.kernel} kernel") for name, p in processes.items()},
        processes,
    )
