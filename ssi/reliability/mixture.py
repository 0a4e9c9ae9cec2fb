"""Mixtures of normal laws to sample from, and their fit to weighted failures.

In many dimensions only a few directions matter, and estimating the others would only add noise. So
a component has a full covariance on a few axes, and one variance in all other directions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ssi._types import Array, floats

FULL_UP_TO = 6
_MOST_COMPONENTS = 12


@dataclass(frozen=True, eq=False)
class Component:
    """`axes` are orthonormal columns with their `variances`; `rest` is the variance across them."""

    mean: Array
    axes: Array
    variances: Array
    rest: float = 1.0

    @classmethod
    def round(cls, mean: Array, variance: float = 1.0) -> "Component":
        return cls(mean, np.empty((mean.size, 0)), np.empty(0), variance)

    def place(self, normal: Array) -> Array:
        root = math.sqrt(self.rest)
        return floats(
            self.mean + root * normal + (normal @ self.axes * (np.sqrt(self.variances) - root)) @ self.axes.T
        )

    def widened(self) -> "Component":
        """A guard with heavier tails: narrow laws alone leave rare, huge weights."""
        growth = 1 + 1.2 / math.sqrt(max(self.variances.size, 2))
        across = self.mean.size - self.variances.size
        return Component(
            self.mean,
            self.axes,
            np.maximum(self.variances * growth, np.minimum(4 * self.variances, 1)),
            self.rest * (1 + 1 / math.sqrt(across + 4)),
        )


class Mixture:
    def __init__(self, components: Sequence[Component], weights: Sequence[float] | Array) -> None:
        self.components, self.weights = list(components), floats(weights) / np.sum(weights)

    @classmethod
    def blend(cls, *parts: tuple[float, "Mixture | None"]) -> "Mixture":
        present = [(share, part) for share, part in parts if part and share > 0]
        return cls(
            [c for _, part in present for c in part.components],
            np.concatenate([share * part.weights for share, part in present]),
        )

    @property
    def means(self) -> Array:
        return np.array([c.mean for c in self.components])

    def log_parts(self, u: Array) -> Array:
        return floats(self._log_densities(u) + np.log(np.maximum(self.weights, 1e-300))[:, None])

    @cached_property
    def _along_axes(self) -> tuple[Array, Array, Array, Array]:
        """Every component's axes as the rows of one matrix, so that no loop runs over the samples."""
        parts = self.components
        owners = np.repeat(np.arange(len(parts)), [c.variances.size for c in parts])
        stretches = np.concatenate([1 / c.variances - 1 / c.rest for c in parts])
        return (
            np.vstack([c.axes.T for c in parts]),
            np.concatenate([c.mean @ c.axes for c in parts])[:, None],
            stretches * (owners == np.arange(len(parts))[:, None]),
            floats([[np.log(c.variances / c.rest).sum()] for c in parts]),
        )

    def _log_densities(self, u: Array) -> Array:
        """One row for each component, without the constant that all normal densities of this
        dimension share.
        """
        means, rests = self.means, floats([c.rest for c in self.components])[:, None]
        distances = np.einsum("ij,ij->i", u, u) - 2 * means @ u.T + np.sum(means**2, axis=1, keepdims=True)
        squares = distances / rests + u.shape[1] * np.log(rests)
        axes, offsets, stretches, constants = self._along_axes
        if axes.size:
            along = axes @ u.T
            along -= offsets
            squares += stretches @ np.square(along, out=along) + constants
        return floats(-squares / 2)

    def log_ratio(self, u: Array) -> Array:
        """The logarithm of this density over the standard normal one."""
        return floats(_log_sum(self.log_parts(u)) + np.einsum("ij,ij->i", u, u) / 2)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        counts = rng.multinomial(size, self.weights)
        return np.vstack(
            [
                c.place(rng.standard_normal((n, c.mean.size)))
                for c, n in zip(self.components, counts, strict=True)
            ]
        )

    def reweighted(self, u: Array, weights: Array) -> "Mixture":
        """The same components, in the proportions that best fit the weighted points."""
        densities = special.softmax(self._log_densities(u), axis=0)
        shares = np.full(len(densities), 1 / len(densities))
        for _ in range(30):
            shares = shares * (densities @ (weights / np.maximum(shares @ densities, 1e-300)))
        return Mixture(self.components, shares)

    def guarded(self) -> "Mixture":
        return Mixture.blend(
            (0.75, self), (0.25, Mixture([c.widened() for c in self.components], self.weights))
        )


def _log_sum(logs: Array) -> Array:
    """Down the columns. scipy's takes several times as long, for cases that do not arise here."""
    largest = logs.max(axis=0)
    return floats(largest + np.log(np.exp(logs - largest).sum(axis=0)))


def effective_size(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def fit_mixture(u: Array, weights: Array, worth: float, leads: Array, rng: np.random.Generator) -> Mixture:
    """`weights` add up to one and are `worth` that many plain samples.

    `leads` are known directions of failure.
    """
    basis = _informative_axes(u, weights, worth, leads)
    y = u @ basis
    across = u.shape[1] - basis.shape[1]
    rest = float(weights @ (np.sum(u**2, axis=1) - np.sum(y**2, axis=1))) / across if across else 1.0
    rest = max((rest * worth * across + 20) / (worth * across + 20), 0.05)
    if not basis.size:
        return Mixture([Component.round(np.zeros(u.shape[1]), rest)], [1.0])

    rank = basis.shape[1]
    cost = (1 + rank + min(rank * (rank + 1) / 2, 3 * rank)) * 1.5 / worth
    # Thinned, since a few hundred points settle the clusters as well as thousands.
    if len(y) > 1200:
        rows, counts = np.unique(
            np.searchsorted(np.cumsum(weights), (np.arange(1200) + rng.random()) / 1200 * weights.sum()),
            return_counts=True,
        )
        y, weights = y[rows.clip(0, len(y) - 1)], counts / 1200
    best = _clusters(y, weights, worth, (weights @ y)[None])
    best_score, misses = best[1] - cost, 0
    seeds = [leads @ basis] if len(leads) > 1 else []
    for centres in [
        *seeds,
        *(_spread_centres(y, weights, count, rng) for count in (2, 3, 4, 6, 9, _MOST_COMPONENTS)),
    ]:
        if misses >= 3:
            break
        fitted = _clusters(y, weights, worth, centres)
        score = fitted[1] - cost * len(fitted[0].components)
        best, best_score, misses = (
            (fitted, score, 0) if score > best_score else (best, best_score, misses + 1)
        )
    return Mixture(
        [Component(basis @ c.mean, basis @ c.axes, c.variances, rest) for c in best[0].components],
        best[0].weights,
    )


def _informative_axes(u: Array, weights: Array, worth: float, leads: Array) -> Array:
    """The leads, the mean, and the directions whose variance stands out from sampling noise."""
    dimension = u.shape[1]
    if dimension <= FULL_UP_TO:
        return np.eye(dimension)
    basis = np.empty((dimension, 0))
    if len(leads):
        axes, sizes, _ = np.linalg.svd(
            (leads / np.linalg.norm(leads, axis=1, keepdims=True).clip(1e-9)).T, full_matrices=False
        )
        basis = axes[:, sizes > 0.1]
    left = u - u @ basis @ basis.T
    mean, free = weights @ left, dimension - basis.shape[1]
    if free and mean @ mean * worth > 2 * free + 6:
        basis = np.column_stack([basis, mean / np.linalg.norm(mean)])
        left, free = u - u @ basis @ basis.T, free - 1
    if not free:
        return basis
    variances, axes = np.linalg.eigh((left.T * weights) @ left)
    variances, axes = variances[-free:], axes[:, -free:]
    # Marchenko and Pastur's edges of the eigenvalues that noise alone gives.
    noise, usual = math.sqrt(free / worth), variances.mean()
    out = (variances > 1.25 * usual * (1 + noise) ** 2) | (
        (variances < 0.6 * usual * (1 - noise) ** 2) & (noise < 0.6)
    )
    return np.column_stack([basis, axes[:, out]])


def _spread_centres(y: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """k-means++."""
    centres, chances = list[Array](), weights
    nearest = np.full(len(y), np.inf)
    while len(centres) < count and chances.sum() > 0:
        centres.append(y[rng.choice(len(y), p=chances / chances.sum())])
        nearest = np.minimum(nearest, np.sum((y - centres[-1]) ** 2, axis=1))
        chances = weights * nearest
    return np.array(centres)


def _clusters(y: Array, weights: Array, worth: float, centres: Array) -> tuple[Mixture, float]:
    """Expectation-maximisation, and the mean log density. Thin clusters are drawn towards unit variance."""
    rank = y.shape[1]
    mixture = Mixture([Component.round(centre) for centre in centres], np.ones(len(centres)))
    for _ in range(1 if len(centres) == 1 else 8):
        parts = mixture.log_parts(y)
        owned = np.exp(parts - parts.max(axis=0))
        owned *= weights / owned.sum(axis=0)
        owned = owned[owned.sum(axis=1) > min(1 / worth, 0.5 / len(owned))]
        components = []
        for share in owned:
            mass = share.sum()
            mean = share @ y / mass
            size, prior = mass * worth, 2 + rank + rank**2 / 4
            scatter = ((y - mean).T * share) @ (y - mean) / mass
            variances, axes = np.linalg.eigh((size * scatter + prior * np.eye(rank)) / (size + prior))
            components.append(Component(mean, axes, np.maximum(variances * (1 + 0.3 / rank), 1e-4)))
        mixture = Mixture(components, owned.sum(axis=1))
    return mixture, float(weights @ _log_sum(mixture.log_parts(y)))
