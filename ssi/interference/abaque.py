"""The abaque of Ferlin et al.: the mean strength that a target needs, over the reference load."""

import math
from typing import Protocol

from scipy import optimize
from scipy.special import ndtri

from ssi.distributions.base import Fixed
from ssi.distributions.families import make_law
from ssi.errors import InputError, require_choice, require_positive, require_probability
from ssi.interference.bound import bound_for, require_confidence
from ssi.interference.estimate import LAWS, counted
from ssi.interference.scenarios import Scenarios

# A part this many times stronger, or weaker, is as good as infinitely so.
_WIDEST_SCALE = 1e9


class Scalable(Protocol):
    """A bound, or a sum of bounds, that is known for any factor on the strength."""

    @property
    def method(self) -> str: ...

    def surplus(self, beta: float, confidence: float, scale: float = 1.0) -> float: ...


def required_scale(bound: Scalable, *, pf: float, confidence: float) -> float:
    """The least factor on every strength with which the bound meets `pf`; infinite if none does.

    The search starts from 1, so the factor is at most 1 exactly when the part as it is passes.
    """
    beta = -float(ndtri(pf))

    def surplus(log_scale: float) -> float:
        return bound.surplus(beta, confidence, math.exp(log_scale))

    passes = surplus(0.0) >= 0
    near, far = 0.0, -0.25 if passes else 0.25
    while (surplus(far) >= 0) == passes:
        if abs(far) > math.log(_WIDEST_SCALE):
            return 0.0 if passes else math.inf
        near, far = far, far * 3
    tolerance = 1e-9 if bound.method == "pivotal" else 1e-4
    return math.exp(optimize.brentq(surplus, near, far, xtol=tolerance))


def severity_sigmas(severity: float) -> float:
    """Alpha: how many standard deviations the reference load Fn lies above the mean stress."""
    require_probability("the severity", severity)
    if severity < 0.5:
        raise InputError(f"the severity is a fractile of the flights, such as 0.99, not {severity:g}.")
    return float(ndtri(severity))


def required_m_star(
    *,
    pf: float,
    confidence: float,
    tests: int | None,
    stress_cv: float,
    strength_cv: float,
    scatter_tests: int | None = None,
    flights: int | None = None,
    severity: float = 0.99,
    law: str = "normal",
) -> float | None:
    """The least m* = mean strength / Fn whose bound meets `pf`; None when no mean is enough.

    Fn = mean stress · (1 + α · stress_cv), with α the normal fractile of `severity`. `tests` stand
    behind the mean strength and `scatter_tests` behind its cv; None for `tests` or `flights` takes
    that law as known. The S-N slope is taken as known.

    >>> round(required_m_star(pf=1e-6, confidence=0.9, tests=15, stress_cv=0.1, strength_cv=0.08), 4)
    1.8273
    """
    require_probability("the target pf", pf)
    require_confidence(confidence)
    require_choice("the law", law, LAWS)
    require_positive("the strength cv", strength_cv)
    if stress_cv != 0:
        require_positive("the stress cv", stress_cv)
    for name, cv in (("stress", stress_cv), ("strength", strength_cv)):
        if cv > 1:
            raise InputError(f"the {name} cv is a fraction of at most 1: for {cv:g}%, write {cv / 100:g}.")
    reference_load = 1 + severity_sigmas(severity) * stress_cv
    stress = make_law(law, {"mean": 1, "cv": stress_cv}) if stress_cv else Fixed(1.0)
    strength = make_law(law, {"mean": reference_load, "cv": strength_cv})
    scenarios = Scenarios.single(
        counted("stress", stress, flights), counted("strength", strength, tests, scatter_tests)
    )
    scale = required_scale(bound_for(scenarios), pf=pf, confidence=confidence)
    return scale if math.isfinite(scale) else None
