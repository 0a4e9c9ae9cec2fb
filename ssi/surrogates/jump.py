"""A jump in an output, as where a joint slips: which runs lie beyond it, and where it may lie between them.

Kriging alone spreads a jump over a ramp, and so fails too late. The jump's place is a plane, a little
curved, among all those that part the runs rightly: a Bayes point machine, by expectation propagation.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import log_ndtr

from ssi._types import Array, Mask, floats

_LEAST_RUNS_BEYOND = 3
# Two parallel planes must explain nine runs in ten to this share of the jump between them.
_CLEAN = 0.2
_MOST_INPUTS = 8
# The prior's standard deviations of the constant and of a curvature, for a slope's of 1; and its blur.
_CONSTANT, _CURVATURE, _BLUR = 3.0, 0.03, 0.003
_SWEEPS, _DAMPING = 60, 0.4


def runs_beyond_a_jump(z: Array, w: Array) -> Mask | None:
    """`z` are the runs' inputs, standardised, and `w` their outputs. None if they show no jump."""
    columns, best, least = np.column_stack([np.ones(len(w)), z]), None, _CLEAN
    if len(w) < 2 * columns.shape[1] + 2 * _LEAST_RUNS_BEYOND:
        return None
    for misses in _first_misses(columns, w):
        ordered = np.sort(misses)[_LEAST_RUNS_BEYOND - 1 : 1 - _LEAST_RUNS_BEYOND]
        above = misses > ordered[np.diff(ordered).argmax()]
        for _ in range(4):
            *plane, height = _least_squares(np.column_stack([columns, above]), w)
            misses = w - columns @ plane
            above = misses > height / 2
        scatter = float(np.quantile(np.abs(misses - height * above), 0.9))
        if min(above.sum(), (~above).sum()) >= _LEAST_RUNS_BEYOND and scatter < least * height:
            best, least = above, scatter / height
    return None if best is None else np.asarray(best != best[0])


def _first_misses(columns: Array, w: Array) -> Iterator[Array]:
    """From a constant, and from planes through all the runs and through the first, which lie in the bulk."""
    yield w
    for count in (len(w), max(len(w) // 4, 2 * columns.shape[1])):
        weights, least = np.ones(count), 1e-3 * float(w.std()) or 1.0
        # Least absolute errors, so that the plane follows one side.
        for _ in range(8):
            plane = _least_squares(columns[:count] * weights[:, None], w[:count] * weights)
            weights = np.maximum(np.abs(w - columns @ plane)[:count], least) ** -0.5
        yield floats(w - columns @ plane)


def _least_squares(columns: Array, w: Array) -> Array:
    """By the normal equations, which are quick, and accurate enough to sort runs."""
    products = columns.T @ columns
    products.flat[:: len(products) + 1] += 1e-10 * products.diagonal().max()
    return floats(np.linalg.solve(products, columns.T @ w))


class Boundary:
    """`cost` is minus the log of the chance that the other runs give each run's side."""

    def __init__(self, z: Array, beyond: Mask) -> None:
        self._used = np.argsort(-np.abs((beyond - beyond.mean()) @ z))[:_MOST_INPUTS]
        signed = self._features(z) * np.where(beyond, 1, -1)[:, None]
        precisions, pulls = np.zeros(len(z)), np.zeros(len(z))
        for _ in range(_SWEEPS):
            covariance = np.linalg.inv(np.eye(signed.shape[1]) + signed.T * precisions @ signed)
            self._mean = covariance @ (signed.T @ pulls)
            variances = np.einsum("ij,ij->i", signed @ covariance, signed).clip(1e-300)
            # What the other runs say of each one, and that cut off at the right side.
            others = 1 / np.maximum(1 / variances - precisions, 1e-9)
            centres = others * (signed @ self._mean / variances - pulls)
            widths = np.sqrt(others + _BLUR**2)
            scores = (centres / widths).clip(-30, 30)
            hazards = np.exp(-(scores**2) / 2 - log_ndtr(scores)) / math.sqrt(2 * math.pi)
            cut_means = centres + others * hazards / widths
            cut = others * (1 - others * hazards * (scores + hazards) / widths**2).clip(1e-6)
            precisions += _DAMPING * (1 / cut - 1 / others - precisions)
            pulls += _DAMPING * (cut_means / cut - centres / others - pulls)
        scales, axes = np.linalg.eigh(covariance)
        self._root, self.cost = axes * np.sqrt(scales.clip(0)), -float(log_ndtr(scores).sum())

    def _features(self, z: Array) -> Array:
        own = z[:, self._used]
        first, second = np.triu_indices(len(self._used))
        return np.column_stack([np.full(len(z), _CONSTANT), own, _CURVATURE * own[:, first] * own[:, second]])

    def at(self, z: Array) -> tuple[Array, Array]:
        """How many standard deviations beyond it each point lies; and rows whose products correlate those."""
        features = self._features(z)
        errors = features @ self._root
        widths = np.sqrt(np.einsum("ij,ij->i", errors, errors) + _BLUR**2)
        return floats(features @ self._mean / widths), floats(errors / widths[:, None])
