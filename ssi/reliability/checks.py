"""Whether a design point lies among a surrogate's runs, and fresh runs that test the surrogate there."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri

from ssi._types import Array, floats
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError
from ssi.models.model import Model
from ssi.reliability.search import Point
from ssi.reliability.tail.review import Review
from ssi.sources.record import FreshRuns
from ssi.surrogates.doubts import uncovered
from ssi.surrogates.surrogate import Surrogate
from ssi.verdict import Doubt

# Both in beta. Half a unit past the target's is a pf at least three times smaller, from 1e-2 down.
_AGREES, _PAST_THE_TARGET = 0.1, 0.5


def _values_at(joint: Joint, u: Array) -> dict[str, float]:
    return {name: float(values[0]) for name, values in joint.values(u[None]).items()}


def extrapolation(
    surrogate: Surrogate, joint: Joint, points: Mapping[str, Point], target: float | None
) -> tuple[list[Doubt], list[str]]:
    """Doubts and notes on the design points that lie outside the runs.

    That of a very safe limit state always does. It is only a note when the runs cover the way there to
    well past the target's beta, since the target is then met wherever the point really lies.
    """
    reach = math.inf if target is None else max(-float(ndtri(target)), 0) + _PAST_THE_TARGET
    doubts, notes = [], []
    for name, point in points.items():
        if not (beyond := surrogate.outside(_values_at(joint, point.u))):
            continue
        text = (
            f'The design point of "{name}" lies outside the sampled domain, '
            f"so the surrogate is extrapolated: {'; '.join(beyond[:4])}."
        )
        if point.beta > reach and not surrogate.outside(_values_at(joint, point.u * reach / point.beta)):
            notes.append(f"{text} The runs reach far enough for the target, though not for pf itself.")
        else:
            doubts.append(Doubt("extrapolated", f"{text} Widen the design."))
    return [*doubts, *uncovered(surrogate, joint.laws)], notes


def fresh_runs(real: Model, review: Review, count: int) -> list[FreshRuns]:
    """`count` runs in all: one at each design point, and the rest scattered about them."""
    fitted, points, joint, seed = review.pointwise, review.points, review.evidence.joint, review.evidence.seed
    rng, checks, names = np.random.default_rng([seed, 11]), [], list(points)[:count]
    owners = np.arange(count if names else 0) % max(len(names), 1)
    u = floats(
        [
            points[names[k]].u + (0.5 * rng.standard_normal(joint.dimension) if i >= len(names) else 0)
            for i, k in enumerate(owners)
        ]
    )
    if not names:
        return []
    inputs = joint.values(u)
    truth, guess = real(inputs), fitted(inputs)
    for k, name in enumerate(names):
        errors = (truth[name] - guess[name])[owners == k]
        if np.isnan(errors).any():
            raise AnalysisError(
                f'the solver fails near the design point of "{name}", '
                f"so the surrogate cannot be checked there. {real.why_nan()}"
            )
        slope = points[name].slope
        checks.append(
            FreshRuns(
                name,
                errors.size,
                float(errors.mean() / slope),
                float(errors[np.abs(errors).argmax()] / slope),
                float(errors.mean()),
            )
        )
    return checks


def disagreement(
    checks: Sequence[FreshRuns], review: Review, pf: float, target: float | None
) -> tuple[list[Doubt], list[str]]:
    """Doubts and notes. Fresh runs block if they put a beta clearly lower, or move `pf` past the target."""
    if not checks:
        return [], []
    betas = floats([review.points[check.limit_state].beta for check in checks])
    errors = floats([check.mean_error for check in checks])
    # To first order, each limit state's pf moves as its own normal tail does.
    log_ratio = logsumexp(log_ndtr(-betas - errors)) - logsumexp(log_ndtr(-betas))
    corrected = math.exp(min(math.log(pf) + log_ratio, 0)) if pf else 0.0
    advice = "Run again with another `seed`, or with more `runs`."
    doubts, notes = [], []
    for check in checks:
        text = f'Fresh solver runs put the beta of "{check.limit_state}" {check.mean_error:+.2f} '
        text += "from the surrogate's."
        allowed = max(_AGREES, review.parts[check.limit_state].blur / math.sqrt(check.runs))
        if check.mean_error < -allowed:
            doubts.append(Doubt("fresh-runs-disagree", f"{text} {advice}", corrected, blocks=True))
        elif check.mean_error > allowed:
            notes.append(text)
    if not doubts and target is not None and pf <= target < corrected:
        text = f"By fresh solver runs, pf may reach {corrected:.2e}, which misses the target. {advice}"
        doubts.append(Doubt("fresh-runs-disagree", text, corrected, blocks=True))
    return doubts, notes
