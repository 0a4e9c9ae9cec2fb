"""Stress tensors as rows of six: xx, yy, zz, xy, yz, zx."""

import numpy as np

from ssi._types import Array, floats

COMPONENTS = ("sxx", "syy", "szz", "sxy", "syz", "sxz")
_AS_MATRIX = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])


def matrices(tensors: Array) -> Array:
    return tensors[..., _AS_MATRIX]


def largest_principal(tensors: Array) -> Array:
    """The size of the principal stress of largest magnitude, which no plane's normal stress passes."""
    return floats(np.abs(np.linalg.eigvalsh(matrices(tensors))).max(axis=-1))


def on_planes(tensors: Array, normals: Array) -> Array:
    """The normal stress by point, plane and case, from tensors by point and case, and normals by point."""
    x, y, z = np.moveaxis(normals, -1, 0)
    weights = np.stack([x * x, y * y, z * z, 2 * x * y, 2 * y * z, 2 * z * x], axis=-1)
    return floats(weights @ np.swapaxes(tensors, -1, -2))


def mean_square(tensors: Array, covariance: Array) -> Array:
    """By point, of the stress's Frobenius norm, under loads of this covariance."""
    doubled = tensors * np.array([1, 1, 1, 2, 2, 2])
    return floats(np.maximum((covariance @ tensors * doubled).sum(axis=(-2, -1)), 0))
