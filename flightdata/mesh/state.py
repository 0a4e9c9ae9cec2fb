"""What the stress at a hot spot is like: how biaxial, and how far from proportional."""

from dataclasses import dataclass

import numpy as np

from flightdata.mesh.loads import Loads
from flightdata.mesh.tensors import matrices
from ssi._types import Array, floats

# The samples of largest stress that describe it.
_LARGEST = 5000
# A stress is near pure shear when its extreme principal stresses cancel to within this share of their span.
_NEAR_SHEAR = 0.05


@dataclass(frozen=True)
class State:
    """`biaxiality` is the second principal stress over the first, by size, of the stress about its mean.

    `non_proportionality` is the width over the length of the stress's path. `in_shear` is the share of the
    largest stresses, mean included, that lie near pure shear.
    """

    biaxiality: float
    non_proportionality: float
    in_shear: float


def state_of(tensors: Array, loads: Loads, slope: float) -> State:
    """`tensors` are one point's, by case. Samples weigh as their size to the power `slope`."""
    whole = loads.values.T @ tensors[:-1] + tensors[-1]
    principal, weights = _largest(whole - whole.mean(axis=0), slope)
    by_size = np.take_along_axis(principal, np.argsort(np.abs(principal), axis=1), axis=1)
    biaxiality = float(weights @ (by_size[:, 1] / by_size[:, 2]))
    principal, weights = _largest(whole, slope)
    near = np.abs(principal[:, 0] + principal[:, 2]) < _NEAR_SHEAR * np.ptp(principal, axis=1)
    as_vectors = tensors[:-1] * np.sqrt([1, 1, 1, 2, 2, 2])
    spreads = np.linalg.eigvalsh(as_vectors.T @ loads.covariance @ as_vectors)
    return State(biaxiality, float(np.sqrt(max(spreads[-2], 0) / spreads[-1])), float(weights @ near))


def main_biaxialities(tensors: Array, covariance: Array) -> Array:
    """By point, that of the direction in which its stress varies most. It needs no pass over the loads."""
    lengths = np.sqrt([1, 1, 1, 2, 2, 2])
    as_vectors = tensors[:, :-1] * lengths
    main = np.linalg.eigh(np.swapaxes(as_vectors, 1, 2) @ covariance @ as_vectors)[1][..., -1] / lengths
    principal = np.linalg.eigvalsh(matrices(main))
    by_size = np.take_along_axis(principal, np.argsort(np.abs(principal), axis=1), axis=1)
    return floats(by_size[:, 1] / by_size[:, 2])


def _largest(stresses: Array, slope: float) -> tuple[Array, Array]:
    squares = stresses**2 @ np.array([1, 1, 1, 2, 2, 2])
    kept = np.argsort(-squares)[: min(_LARGEST, int(np.count_nonzero(squares)))]
    principal = np.linalg.eigvalsh(matrices(stresses[kept]))
    sizes = np.abs(principal).max(axis=1)
    weights = (sizes / sizes.max()) ** slope
    return floats(principal), floats(weights / weights.sum())
