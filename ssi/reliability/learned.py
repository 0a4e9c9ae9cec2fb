"""A surrogate that an adaptive method has built, and how its doubt widens a result."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

from ssi.models.model import Model
from ssi.reliability.results import Probability, Reliability
from ssi.verdict import Doubt

AnyProbability = TypeVar("AnyProbability", bound=Probability)


@dataclass(frozen=True)
class Learned:
    """`low` and `high` are the factors on the system's pf that the surrogate's doubt allows, at about 95%."""

    model: Model
    low: float
    high: float
    steps: list[str]
    doubts: list[Doubt]
    trace: list[tuple[int, float, float, float]]

    def applied_to(self, found: Reliability, method: str, calls: int) -> Reliability:
        """`found` is the analysis of the surrogate. A part that it was not refined on gets no interval."""
        system = self.low, self.high

        def own(part: Probability) -> tuple[float, float] | None:
            return system if part.pf > 0.3 * found.pf else None

        return replace(
            _widened(found, system, method),
            calls=calls,
            steps=(*self.steps, *(f"On the surrogate: {step}" for step in found.steps[-1:])),
            doubts=(*self.doubts, *found.doubts),
            convergence=tuple(self.trace),
            limit_states={
                name: _widened(part, own(part), method) for name, part in found.limit_states.items()
            },
            cases={name: _widened(part, own(part), method) for name, part in found.cases.items()},
        )


def _widened(found: AnyProbability, factors: tuple[float, float] | None, method: str) -> AnyProbability:
    """The surrogate's error and the sampling error are independent, so their logarithms add in squares."""
    if found.upper_bound or found.interval is None or factors is None:
        return replace(found, method=method, interval=found.interval if found.upper_bound else None)
    below, above = (
        math.hypot(math.log(max(end / found.pf, 1e-30)), math.log(max(factor, 1e-30)))
        for end, factor in zip(found.interval, factors, strict=True)
    )
    return replace(
        found, method=method, interval=(found.pf * math.exp(-below), min(found.pf * math.exp(above), 1.0))
    )
