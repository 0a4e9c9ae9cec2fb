"""Plane strain from the three gauges of a rosette, as functions for a load's formula.

The gauges a, b and c lie anticlockwise at 0, 45 and 90 degrees, or at 0, 60 and 120.
Angles are in degrees from a.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ssi._types import Array


class Circle(NamedTuple):
    """Mohr's: the strain at an angle t is centre + cosine·cos 2t + sine·sin 2t."""

    centre: Array
    cosine: Array
    sine: Array

    @property
    def radius(self) -> Array:
        return np.hypot(self.cosine, self.sine)


def _rectangular(a: Array, b: Array, c: Array) -> Circle:
    return Circle((a + c) / 2, (a - c) / 2, b - (a + c) / 2)


def _delta(a: Array, b: Array, c: Array) -> Circle:
    centre = (a + b + c) / 3
    return Circle(centre, a - centre, (b - c) / np.sqrt(3))


def _strain(circle: Circle, angle: Array) -> Any:
    twice = np.radians(2 * angle)
    return circle.centre + circle.cosine * np.cos(twice) + circle.sine * np.sin(twice)


def _stress(circle: Circle, angle: Array, modulus: Array, poisson: Array) -> Any:
    return modulus / (1 - poisson**2) * (_strain(circle, angle) + poisson * _strain(circle, angle + 90))


def _principal(circle: Circle) -> Any:
    return circle.centre + np.where(circle.centre < 0, -1, 1) * circle.radius


# Each with the number of its arguments after the three gauges.
_MEASURES: dict[str, tuple[Callable[..., Any], int]] = {
    "strain": (_strain, 1),
    "stress": (_stress, 3),
    "principal": (_principal, 0),
    "major": (lambda circle: circle.centre + circle.radius, 0),
    "minor": (lambda circle: circle.centre - circle.radius, 0),
    "shear": (lambda circle: 2 * circle.radius, 0),
}


def _of_gauges(measure: Callable[..., Any], circle: Callable[..., Circle], *arguments: Array) -> Any:
    return measure(circle(*arguments[:3]), *arguments[3:])


FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    f"{name}{degrees}": (partial(_of_gauges, measure, circle), 3 + more, 3 + more)
    for degrees, circle in ((45, _rectangular), (60, _delta))
    for name, (measure, more) in _MEASURES.items()
}
