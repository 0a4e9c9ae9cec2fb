"""Linear regression by maximum likelihood, where some responses are only known to be exceeded."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from ssi._types import Array, Mask, floats
from ssi.errors import AnalysisError

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
# Scatter below this is rounding error.
NO_SCATTER = 1e-12


@dataclass(frozen=True, eq=False)
class Regression:
    """y = design @ coefficients + sigma · error.

    `weights` say what each row is worth for the coefficients, and `scatter_n` what all are worth
    for sigma. With normal errors a failure counts 1, and a run-out less the earlier it was stopped.
    """

    coefficients: Array
    sigma: float
    residuals: Array
    weights: Array
    scatter_n: float
    log_likelihood: float
    # Of the coefficients, over sigma squared: allowing for the error of sigma, and given sigma.
    covariance: Array
    conditional_covariance: Array

    @property
    def dof(self) -> float:
        return round(self.scatter_n - self.coefficients.size, 9)

    @property
    def std(self) -> float:
        """Sigma without the downward bias of maximum likelihood; needs `dof` above zero."""
        return self.sigma * math.sqrt(self.scatter_n / self.dof)


def _terms(z: Array, censored: Mask, errors: str) -> tuple[Array, Array, Array]:
    """Each row's log-likelihood in z, its derivative, and minus its second derivative."""
    if errors == "weibull":
        e = np.exp(np.minimum(z, 500))
        return np.where(censored, -e, z - e), np.where(censored, -e, 1 - e), e
    log_density, log_survival = -(z**2) / 2 - _LOG_ROOT_2PI, log_ndtr(-z)
    hazard = np.exp(log_density - log_survival)
    return (
        np.where(censored, log_survival, log_density),
        np.where(censored, -hazard, -z),
        np.where(censored, np.clip(hazard * (hazard - z), 0, 1), 1.0),
    )


def censored_regression(
    design: Array, y: Array, censored: Mask, *, errors: str = "normal", sigma: float | None = None
) -> Regression:
    """Errors are `normal`, or `weibull` (smallest extreme value). A given `sigma` is held.

    The uncensored rows must give `design` full rank. The log-likelihood is concave in
    (coefficients / sigma, 1 / sigma), so Newton's method finds the one maximum or fails loudly.
    """
    failed = ~censored
    start = floats(np.linalg.lstsq(design[failed], y[failed], rcond=None)[0])
    left = y - design @ start
    spread = sigma or max(
        math.sqrt(np.mean(np.where(failed, left, np.maximum(left, 0)) ** 2)), NO_SCATTER / 10
    )
    if errors == "normal" and not censored.any():
        covariance = floats(np.linalg.inv(design.T @ design))
        log_likelihood = float(np.sum(_terms(left / spread, censored, errors)[0])) - y.size * math.log(spread)
        return Regression(
            start, spread, left / spread, np.ones(y.size), y.size, log_likelihood, covariance, covariance
        )

    # z = rows @ point, in units where the start is (0, ..., 0, 1).
    rows = np.column_stack([-design, left / spread])
    point = np.append(np.zeros(start.size), 1.0)
    free = slice(None) if sigma is None else slice(-1)
    failures = int(failed.sum())

    def value(at: Array) -> float:
        if at[-1] <= 0:
            return -math.inf
        return float(np.sum(_terms(rows @ at, censored, errors)[0])) + failures * math.log(at[-1])

    for _ in range(200):
        _, slopes, weights = _terms(rows @ point, censored, errors)
        gradient, information = rows.T @ slopes, (rows.T * weights) @ rows
        gradient[-1] += failures / point[-1]
        information[-1, -1] += failures / point[-1] ** 2
        step = np.zeros(point.size)
        step[free] = np.linalg.lstsq(information[free, free], gradient[free], rcond=1e-15)[0]
        gain, current, length = float(gradient @ step), value(point), 1.0
        if gain < 1e-18 * y.size or not math.isfinite(gain):
            break
        while gain > 1e-9 and value(point + length * step) < current and length > 1e-12:
            length /= 2
        point = point + length * step
    if not gain < 1e-18 * y.size or spread / point[-1] < NO_SCATTER:
        raise AnalysisError(
            "the maximum-likelihood fit did not converge: the failures leave no scatter to estimate. "
            "More failures would help."
        )

    fitted = float(spread / point[-1])
    z = rows @ point
    # The information in (coefficients / sigma, log sigma), at the maximum.
    cross = design.T @ (weights * z)
    own = (design.T * weights) @ design
    of_sigma = float(weights @ z**2) + failures
    conditional = floats(np.linalg.inv(own))
    return Regression(
        coefficients=start + point[:-1] * fitted,
        sigma=fitted,
        residuals=z,
        weights=weights,
        scatter_n=(of_sigma - float(cross @ conditional @ cross)) / 2,
        log_likelihood=value(point) - failures * math.log(spread),
        covariance=conditional if sigma else floats(np.linalg.inv(own - np.outer(cross, cross) / of_sigma)),
        conditional_covariance=conditional,
    )
