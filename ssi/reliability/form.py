"""FORM and SORM, for one limit state or a series system, with every design point found."""

import math

import numpy as np
from scipy import linalg, special

from ssi._types import Array, floats
from ssi._words import plural
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError
from ssi.reliability.planes import union_of_planes
from ssi.reliability.problem import Event, Problem, Settings, failed
from ssi.reliability.regions import Regions
from ssi.reliability.results import DesignPoint, Probability
from ssi.reliability.search import Ending, Point
from ssi.reliability.tally import Answer
from ssi.verdict import Doubt


def require_design_points(
    problem: Problem, regions: Regions, event: Event, settings: Settings
) -> list[Doubt]:
    """Find them for every limit state of `event`; returns doubts. A search that stalls is an error."""
    regions.from_origin(event)
    seen_to_fail = np.zeros(len(problem.names), dtype=bool)
    doubts = []
    if settings.starts > 1:
        u, margins = regions.probe(event, 60 + 2 * problem.dimension, odds=1.5)
        seen_to_fail |= (margins <= 0).any(axis=0)
        nearest = regions.points(event)[:1]
        if (
            nearest
            and nearest[0].beta > 0
            and (regions.depths(event, u[failed(margins, event)]) < -nearest[0].beta / 1.5).any()
        ):
            doubts.append(
                Doubt(
                    "missed-region",
                    "Some probes failed far from every design point's plane, so pf may be too low. "
                    "Use the auto method.",
                    blocks=True,
                )
            )
    for column in event:
        name, searches = problem.names[column], regions.searches[column]
        points = regions.points([column])
        stalled = [p for p in searches if p.ending is Ending.STALLED]
        if not points:
            if stalled or seen_to_fail[column] or problem.origin[column] <= 0 or not regions.points(event):
                raise AnalysisError(
                    f'the search for a design point of "{name}" did not converge: '
                    f"{(stalled or searches)[0].ending.value}. "
                    "Use the auto method, which needs none; for a noisy model, raise `step`."
                )
            doubts.append(
                Doubt(
                    "no-design-point",
                    f'"{name}" has no design point within reach, and is taken never to fail. '
                    "Check with the auto method.",
                )
            )
        elif any(
            np.linalg.norm(p.u) < abs(points[0].beta) + 1
            and all(np.linalg.norm(p.u - q.u) > 0.5 for q in points)
            for p in stalled
        ):
            doubts.append(
                Doubt(
                    "missed-region",
                    f'A search on "{name}" stalled near another region of failure, which is left out. '
                    "Use the auto method.",
                    blocks=True,
                )
            )
        if column in regions.unfinished:
            doubts.append(
                Doubt(
                    "missed-region",
                    f'"{name}" has more regions of failure than `starts`, so pf is too low. '
                    "Use the auto method.",
                    blocks=True,
                )
            )
    return doubts


class Approximation:
    """Each design point stands for a plane: the tangent one, or for SORM one of the same probability."""

    def __init__(self, problem: Problem, regions: Regions, settings: Settings, method: str) -> None:
        self._problem, self._regions, self._method = problem, regions, method
        everything = tuple(range(len(problem.names)))
        self.doubts = require_design_points(problem, regions, everything, settings)
        self.warnings: list[str] = []
        self._betas: dict[Point, float] = {}
        for column in everything:
            points = regions.points([column])
            # From inside the failure region, only the nearest way out has a meaning.
            points = (
                points[-1:]
                if problem.origin[column] <= 0
                else [p for p in points if p.beta < points[0].beta + 3]
            )
            for point in points:
                self._betas[point] = self._second_order(point) if method == "sorm" else point.beta
                if point.ending is Ending.CORNER:
                    self.warnings.append(
                        f'The design point of "{problem.names[column]}" lies on a kink, so pf is too high. '
                        "Use the auto method."
                    )

    def answer(self, event: Event) -> Answer:
        points = [point for point in self._betas if point.column in event]
        if not points:
            return Answer(Probability(pf=0.0, interval=None, method=self._method))
        alphas, betas = np.array([p.alpha for p in points]), floats([self._betas[p] for p in points])
        pf, firsts = union_of_planes(alphas, betas)
        probability = Probability(
            pf=pf, interval=None, method=self._method, beta=float(betas[0]) if betas.size == 1 else math.nan
        )
        shares = floats([firsts[[p.column == column for p in points]].sum() for column in event])
        count = plural(len(points), "design point")
        step = f"{self._method.upper()} on {count}. It is an approximation, and its error is not known."
        return Answer(probability, shares, firsts @ alphas**2, steps=[step])

    def _second_order(self, point: Point) -> float:
        """Hohenbichler and Rackwitz's form of Breitung's formula."""
        name = self._problem.names[point.column]
        side, distance = math.copysign(1, point.beta), abs(point.beta)
        hazard = math.exp(-(distance**2) / 2 - special.log_ndtr(-distance)) / math.sqrt(2 * math.pi)
        factors = 1 + hazard * side * curvatures(self._problem, point)
        log_tail = special.log_ndtr(-distance) - np.log(factors).sum() / 2 if (factors > 0).all() else 0.0
        if point.ending is Ending.CORNER or log_tail >= 0:
            raise AnalysisError(
                f'"{name}" is too curved or kinked at a design point for SORM. Use the auto method.'
            )
        if factors.min(initial=1) < 0.3 or abs(np.log(factors).sum()) > 4:
            self.doubts.append(
                Doubt(
                    "strong-curvature",
                    f'"{name}" is strongly curved, so SORM may be far off. Check it with the auto method.',
                )
            )
        return -side * float(special.ndtri_exp(log_tail))


def curvatures(problem: Problem, point: Point) -> Array:
    """Principal curvatures, positive where the surface bends towards the failure side."""
    tangents = linalg.null_space(point.alpha[None]).T
    if not len(tangents):
        return np.empty(0)
    step, (i, j) = max(0.02, 10 * problem.step), np.triu_indices(len(tangents), 1)
    moves = step * np.vstack([np.zeros(point.u.size), tangents, tangents[i] + tangents[j]])
    ahead, behind = (problem(point.u + sign * moves, (point.column,))[:, point.column] for sign in (1, -1))
    second = ((ahead - ahead[0]) + (behind - ahead[0]))[1:] / step**2 / point.slope
    if not np.isfinite(second).all():
        raise AnalysisError(
            "the limit state is infinite beside its design point, so it has no curvature. "
            "Use the auto method."
        )
    hessian = np.diag(second[: len(tangents)])
    hessian[i, j] = hessian[j, i] = (second[len(tangents) :] - second[i] - second[j]) / 2
    return floats(np.linalg.eigvalsh(hessian))


def describe(point: Point, joint: Joint, name: str) -> DesignPoint:
    root = np.eye(joint.dimension) if joint.root is None else joint.root
    # The plane in each variable's own score, where fixing one is dropping its term.
    slopes = np.linalg.solve(root, point.alpha)
    variances = (1 - 2 * slopes * (root @ point.alpha) + slopes**2).clip(0)
    at_means = floats([joint.laws[n].to_normal(joint.laws[n].mean) for n in joint.names])
    with np.errstate(all="ignore"):
        omission = (1 - slopes * at_means / point.beta) / np.sqrt(variances)

    def named(values: Array) -> dict[str, float]:
        return dict(zip(joint.names, values.tolist(), strict=True))

    values = {key: float(column[0]) for key, column in joint.values(point.u[None]).items()}
    return DesignPoint(
        name,
        point.beta,
        values,
        named(point.u),
        named(point.alpha**2),
        named(omission),
        point.ending is Ending.CORNER,
    )
