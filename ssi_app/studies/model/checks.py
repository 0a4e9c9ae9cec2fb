"""What a surrogate's error means for pf, and fresh solver runs that test it where it matters."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ssi._types import Array, floats
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError
from ssi.models.model import Formulas, Model, Shifted
from ssi.reliability.analysis import analyse
from ssi.reliability.problem import Problem, Settings
from ssi.reliability.regions import Regions
from ssi.reliability.results import Reliability
from ssi.reliability.search import Point
from ssi.surrogates.surrogate import Surrogate

# A limit state is critical from this share of the system's pf.
_CRITICAL = 0.01
_MOST_CRITICAL = 12


@dataclass(frozen=True)
class FreshRuns:
    """The solver's margin less the surrogate's, in units of beta: negative means the surrogate is
    too hopeful.
    """

    limit_state: str
    runs: int
    mean_error: float
    largest_error: float
    margin_error: float


def critical_points(model: Model, joint: Joint, found: Reliability) -> dict[str, Point]:
    """The nearest design point of each limit state that matters."""
    ranked = sorted(
        found.limit_states,
        key=lambda name: (found.limit_states[name].upper_bound, -found.limit_states[name].pf),
    )
    names = [
        n
        for n in ranked
        if found.limit_states[n].pf >= _CRITICAL * found.pf and not found.limit_states[n].upper_bound
    ] or ranked[:1]
    problem = Problem(Shifted(model, names[:_MOST_CRITICAL]), joint)
    regions = Regions(problem, Settings(starts=3))
    regions.from_origin(tuple(range(len(problem.names))))
    points = {name: regions.points([k]) or regions.leads([k]) for k, name in enumerate(problem.names)}
    return {name: own[0] for name, own in points.items() if own}


def values_at(joint: Joint, point: Point) -> dict[str, float]:
    return {name: float(values[0]) for name, values in joint.values(point.u[None]).items()}


def outside_warnings(surrogate: Surrogate, joint: Joint, points: Mapping[str, Point]) -> list[str]:
    found = [
        f'The design point of "{name}" lies outside the sampled domain, so the surrogate is extrapolated: '
        f"{'; '.join(beyond[:4])}. Widen the design."
        for name, point in points.items()
        if (beyond := surrogate.outside(values_at(joint, point)))
    ]
    width = surrogate.upper - surrogate.lower
    ends = zip(surrogate.inputs, surrogate.lower - 0.02 * width, surrogate.upper + 0.02 * width, strict=True)
    if wide := [
        name for name, low, high in ends if joint.laws[name].cdf(low) + joint.laws[name].sf(high) > 0.05
    ]:
        found.append(
            f"More than 5% of the law of {', '.join(wide[:10])} lies outside the sampled domain, "
            "where the surrogate is extrapolated."
        )
    return found


def pf_range(
    model: Formulas, surrogate: Surrogate, joint: Joint, points: Mapping[str, Point], pf: float, seed: int
) -> tuple[float, float] | None:
    """The system's pf if every output were off by its predicted RMSE, in the better direction and
    in the worse.
    """
    shifts = {}
    for name, point in points.items():
        at: dict[str, Array] = joint.values(point.u[None])
        at |= surrogate(at)
        formula = model.formulas[name]
        moves = [
            formula({**at, n: at[n] + surrogate.validations[n].rmse}) - formula(at)
            for n in formula.names
            if n in surrogate.validations
        ]
        shifts[name] = float(np.linalg.norm(moves))
    if not shifts:
        return None
    try:
        # The same random numbers for all three, so that their ratios show the shift alone.
        better, same, worse = (
            analyse(
                Shifted(model, list(shifts), {n: sign * s for n, s in shifts.items()}),
                joint,
                "importance",
                Settings(samples=20_000, starts=1, seed=seed),
                parts=False,
            ).pf
            for sign in (1, 0, -1)
        )
    except AnalysisError:
        return None
    return pf * min(better / same, 1), min(pf * max(worse / same, 1), 1.0)


def fresh_runs(
    real: Model, fitted: Model, joint: Joint, points: Mapping[str, Point], count: int, seed: int
) -> list[FreshRuns]:
    """`count` runs in all: one at each design point, and the rest scattered about them."""
    rng, found, names = np.random.default_rng([seed, 11]), [], list(points)[:count]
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
        found.append(
            FreshRuns(
                name,
                errors.size,
                float(errors.mean() / slope),
                float(errors[np.abs(errors).argmax()] / slope),
                float(errors.mean()),
            )
        )
    return found
