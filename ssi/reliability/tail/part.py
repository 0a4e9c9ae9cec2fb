"""The pf of one limit state on a surrogate, and how far it may be off."""

from dataclasses import dataclass

from ssi.reliability.search import Point
from ssi.reliability.tail.first_order import FirstOrder


@dataclass(frozen=True)
class Part:
    """One limit state. `share` of its failures count towards the system's; the rest are others' too.

    `blur` is how far one run near failure may differ from the fit with no surprise, in beta.
    """

    pf: float
    low: float
    high: float
    points: list[Point]
    share: float = 1.0
    blur: float = 0.0


def unrefined(order: FirstOrder) -> Part:
    high, blur = max(order.worst, order.pf), 0.0
    if order.points and order.worst_points:
        blur = abs(order.points[0].beta - order.worst_points[0].beta)
    low = order.pf**2 / high if high and not order.undecided else 0.0
    return Part(order.pf, low, high, order.points, blur=blur)
