"""Kriging of one output, made to be right near the level at which it fails.

It is a plane in all inputs plus a Matérn process, whose lengths switch off the inputs that the plane
already explains. Runs far from the level may be fitted loosely, so that a kink or a peak elsewhere
does not set the error where it matters. Beyond a jump, if the runs show one, the plane is another.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import ndtr

from ssi._types import Array, Indices, floats
from ssi.errors import AnalysisError
from ssi.models.model import Values
from ssi.surrogates.likelihood import FEW, Likelihood, correlations, planes, scales_for

# Iterations for each scale, and then for the likeliest.
_TRIAL_STEPS, _STEPS = 12, 40
_TUNING_RUNS = 170
_BLOCK = 60_000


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


def _likeliest(x: Array, y: Array, level: float, rows: Indices) -> Likelihood:
    trials = [Likelihood(x, y, scale, rows).improved(_TRIAL_STEPS) for scale in scales_for(x, y, level)]
    if x.shape[1] > 2 * FEW:
        likeliest = min(trials, key=lambda trial: trial.cost).scale
        trials.append(Likelihood(x, y, likeliest, rows).in_few_inputs().improved(_TRIAL_STEPS))
    jumping = (Likelihood(x, y, scale, rows).with_a_jump() for scale in scales_for(x, y, level))
    trials += [trial.improved(_TRIAL_STEPS) for trial in jumping if trial]
    return min(trials, key=lambda trial: trial.cost).improved(_STEPS)


@dataclass(frozen=True, eq=False)
class Belief:
    """What a fit knows at some points, on its own scale. `std` leaves the noise out."""

    mean: Array
    std: Array
    z: Array
    whitened: Array
    # The chance of lying beyond a jump, and rows whose products are the covariance that its place adds.
    beyond: Array
    of_the_jump: Array


class LocalFit:
    """`names` are the inputs that vary among the runs, and `level` the output's value at failure.

    A `minor` output is not worth trying in several forms.
    """

    def __init__(
        self, names: Sequence[str], inputs: Values, y: Array, level: float, *, minor: bool = False
    ) -> None:
        self._names = names
        x = np.transpose([inputs[name] for name in names])
        rows = _most_telling(x, y, level)
        if minor:
            fit = Likelihood(x, y, scales_for(x, y, level)[0], rows).improved(2 * _TRIAL_STEPS)
        else:
            fit = _likeliest(x, y, level, rows)
        if fit.passes_over_a_run():
            trials = [Likelihood(x, y, fit.scale, rows), Likelihood(x, y, fit.scale, rows).in_few_inputs()]
            fit = min((one.through_every_run().improved(_STEPS) for one in trials), key=lambda one: one.cost)
        self._fit = fit
        fit.take(np.arange(len(y)))
        self._process, self._plane, noise, _ = np.exp(fit.parameters[-4:]).tolist()
        self.noise, self._lengths = math.sqrt(noise), np.exp(fit.parameters[:-4])
        self._scaled = fit.z / self._lengths
        factor = fit.factor(fit.parameters, correlations(self._scaled, self._scaled))
        # LAPACK stops at a pivot that is not positive, and leaves the rest unfactored.
        if not (factor.diagonal() > 0).all():
            raise AnalysisError(
                "kriging could not be fitted to the runs in the tail. "
                "Check them for outputs that are far off, or run again with another `seed`."
            )
        self._whiten = floats(lapack.dtrtri(factor, lower=True)[0])
        self._weights = self._whiten.T @ (self._whiten @ fit.w)
        self._slopes = self._plane * (self._weights @ fit.z) / len(names)
        self._constant = fit.mean + self._plane * self._weights.sum()
        beyond = self._plane * self._weights * fit.beyond
        self._jump, self._jump_slopes = beyond.sum(), beyond @ fit.z / len(names)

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
            w[block] += self._process * (correlations(scaled[block], self._scaled) @ self._weights)
            if self._fit.boundary:
                w[block] += self._heights(z[block]) * ndtr(self._fit.boundary.at(z[block])[0])
        return self.output(w)

    def _heights(self, z: Array) -> Array:
        return floats(self._jump + z @ self._jump_slopes)

    def _prior(self, a: Array, b: Array, a_beyond: Array, b_beyond: Array) -> Array:
        covariance = self._process * correlations(a / self._lengths, b / self._lengths)
        covariance += self._plane * planes(a, b, a_beyond, b_beyond)
        return floats(covariance)

    def belief(self, inputs: Values) -> Belief:
        z, fit = self._standardised(inputs), self._fit
        beyond, of_the_jump = np.zeros(len(z)), np.empty((len(z), 0))
        if fit.boundary:
            scores, directions = fit.boundary.at(z)
            beyond = floats(ndtr(scores))
            of_the_jump = directions * (self._heights(z) * np.sqrt(beyond * (1 - beyond)))[:, None]
        between = self._prior(z, fit.z, beyond, fit.beyond)
        mean = fit.mean + between @ self._weights
        whitened = blas.dtrmm(1.0, self._whiten, between.T, lower=True, overwrite_b=True).T
        prior = self._process + self._plane * (1 + np.mean(z * z, axis=1)) * (1 + beyond**2)
        variance = prior - np.einsum("ij,ij->i", whitened, whitened) + np.sum(of_the_jump**2, axis=1)
        return Belief(mean, np.sqrt(np.maximum(variance, 1e-14)), z, whitened, beyond, of_the_jump)

    def covariance(self, belief: Belief) -> Array:
        """Of the errors at the belief's points."""
        prior = self._prior(belief.z, belief.z, belief.beyond, belief.beyond)
        return floats(prior - belief.whitened @ belief.whitened.T + belief.of_the_jump @ belief.of_the_jump.T)

    def covariance_with_sum(self, belief: Belief, columns: Indices, weights: Array) -> Array:
        """Of the error at each of the belief's points, with a weighted sum of the errors at some of them."""
        known = belief.whitened @ (weights @ belief.whitened[columns])
        prior = self._prior(belief.z, belief.z[columns], belief.beyond, belief.beyond[columns]) @ weights
        return floats(prior - known + belief.of_the_jump @ (weights @ belief.of_the_jump[columns]))

    def left_out(self) -> tuple[Array, Array, Array]:
        """On the fit's scale: each run's value, its prediction without that run, and the error expected."""
        precision, w = np.einsum("ij,ij->j", self._whiten, self._whiten), self._fit.w + self._fit.mean
        return w, w - self._weights / precision, 1 / np.sqrt(precision)
