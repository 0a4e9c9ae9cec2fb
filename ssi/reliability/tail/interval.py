"""The error that is left in a surrogate, added to the sampling error of an analysis of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from scipy.special import ndtr

from ssi.reliability.results import Probability, Reliability
from ssi.reliability.tail.part import Part
from ssi.reliability.tail.review import Review

AnyProbability = TypeVar("AnyProbability", bound=Probability)


def ends(pf: float, review: Review, names: Sequence[str] | None = None) -> tuple[float, float]:
    """How far the surrogate alone leaves `pf` open: that of the system, or of the limit states `names`."""
    whole = Part(review.pf, review.low, review.high, [])
    parts = [whole] if names is None else [review.parts[name] for name in names]
    rough, low, high = (sum(getattr(part, side) for part in parts) for side in ("pf", "low", "high"))
    # Several limit states may fail together, and the rough figure may be FORM's.
    scale = min(max(pf / rough, 1 / (2 * len(parts))), 3) if rough else 1.0
    # No run has looked for failure beyond this.
    unseen = float(ndtr(-review.evidence.farthest)) if names is None else 0.0
    return pf * low / rough if rough else pf, min(max(pf + (high - rough) * scale, unseen), 1.0)


def widened(found: AnyProbability, review: Review, names: Sequence[str] | None = None) -> AnyProbability:
    """The two errors are independent, so they add in squares. FORM and SORM still have no interval."""
    if found.interval is None:
        return found
    low, high = ends(found.pf, review, names)
    if found.upper_bound:
        bound = min(found.pf + ends(0.0, review, names)[1], 1.0)
        return replace(found, pf=bound, interval=(0.0, bound), beta=math.nan)
    below = math.hypot(*(math.log(max(end / found.pf, 1e-300)) for end in (found.interval[0], low)))
    above = math.hypot(found.interval[1] - found.pf, high - found.pf)
    return replace(found, interval=(found.pf * math.exp(-below), min(found.pf + above, 1.0)))


def with_surrogate_error(
    found: Reliability, review: Review, cases: Mapping[str, Sequence[str]] | None = None
) -> Reliability:
    """In the system's interval, and in those of its limit states and load cases."""
    return replace(
        widened(found, review),
        limit_states={name: widened(part, review, [name]) for name, part in found.limit_states.items()},
        cases={name: widened(part, review, (cases or {})[name]) for name, part in found.cases.items()},
    )
