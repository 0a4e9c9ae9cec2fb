"""What a reliability analysis returns. Its shape is the same for every method."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate

from scipy.special import ndtri

from ssi._types import Array


@dataclass(frozen=True, kw_only=True)
class Probability:
    """`interval` (95%) is None for FORM and SORM, whose error is not known.

    With `upper_bound`, no failure was found and `pf` is the upper end of the interval.
    """

    pf: float
    interval: tuple[float, float] | None
    method: str
    upper_bound: bool = False
    beta: float = math.nan

    def __post_init__(self) -> None:
        if math.isnan(self.beta):
            object.__setattr__(self, "beta", -float(ndtri(self.pf)))


@dataclass(frozen=True, kw_only=True)
class LimitState(Probability):
    """`first_failure_share` is None when the system was never seen to fail."""

    first_failure_share: float | None


@dataclass(frozen=True, kw_only=True)
class LoadCase(Probability):
    first_failure_shares: Mapping[str, float | None]


@dataclass(frozen=True)
class DesignPoint:
    """The most likely way for a limit state to fail, within one region of failure.

    `importance` is each variable's share of the variance there. `omission` is the factor on beta
    if the variable were fixed at its mean. A `corner` lies on a kink, where FORM does not hold.
    """

    limit_state: str
    beta: float
    values: Mapping[str, float]
    standard: Mapping[str, float]
    importance: Mapping[str, float]
    omission: Mapping[str, float]
    corner: bool = False


@dataclass(frozen=True, kw_only=True)
class Reliability(Probability):
    """The series system of all limit states. `steps` say what was done.

    `convergence` holds (calls, pf, lower, upper) as sampling went on.
    """

    calls: int
    warnings: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    limit_states: Mapping[str, LimitState] = field(default_factory=dict, repr=False)
    cases: Mapping[str, LoadCase] = field(default_factory=dict, repr=False)
    design_points: tuple[DesignPoint, ...] = field(default=(), repr=False)
    importance: Mapping[str, float] = field(default_factory=dict, repr=False)
    convergence: tuple[tuple[int, float, float, float], ...] = field(default=(), repr=False)
    # Plain samples of each limit state, for the report's histograms.
    _margins: Mapping[str, Array] = field(default_factory=dict, repr=False, compare=False)

    def negligible(self, tolerance: float = 0.001) -> list[str]:
        """The variables that can all be fixed at their means while the beta of each near design
        point moves by `tolerance` of itself.
        """
        near = [p for p in self.design_points if 0 < p.beta < self.design_points[0].beta + 1]
        changes = {
            name: max(abs(p.omission[name] - 1) for p in near) for name in (near[0].omission if near else ())
        }
        ordered = sorted(changes, key=changes.__getitem__)
        return [
            name
            for name, total in zip(ordered, accumulate(changes[n] for n in ordered), strict=True)
            if total <= tolerance
        ]
