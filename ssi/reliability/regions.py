"""Finding every region of failure that matters, and a design point in each.

A gradient leads to one region only, and says nothing of one that hides behind a minimum of limit
states in different units. So wide random probes are thrown too: the chance that one lands beyond a
plane does not depend on the dimension. Each failed probe that no known point explains starts a search.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from ssi._types import Array, floats
from ssi.reliability.problem import Event, Problem, Settings, failed
from ssi.reliability.search import FARTHEST, Ending, Point, Search

# Searches in a row that find nothing new, after which the probes left are taken to be explained.
_PATIENCE = 3
_WALK = 30
# Probes stop at the score beyond which all axes together hold this share of pf: a model may not be
# defined there.
_NEGLIGIBLE = 0.006


class Regions:
    """The design points of each limit state, kept from one series system to the next."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._starts = problem, settings.starts
        self._rng = settings.rng(1)
        self._gradients: Array | None = None
        self.searches: dict[int, list[Point]] = {}
        # Limit states with failed probes left over when the starts ran out.
        self.unfinished: set[int] = set()

    def points(self, event: Sequence[int]) -> list[Point]:
        return sorted(
            (p for column in event for p in self.searches.get(column, ()) if p.found), key=lambda p: p.beta
        )

    def leads(self, event: Sequence[int]) -> list[Point]:
        """Design points, and where other searches stalled: good enough to sample around."""
        ended = (Ending.CONVERGED, Ending.CORNER, Ending.STALLED)
        return [
            p
            for column in event
            for p in self.searches.get(column, ())
            if p.ending in ended and self._problem.origin[column] > 0
        ]

    def from_origin(self, event: Event) -> None:
        problem = self._problem
        if self._gradients is None:
            with np.errstate(invalid="ignore"):
                self._gradients = (
                    problem(problem.step * np.eye(problem.dimension)) - problem.origin
                ) / problem.step
        for column in (column for column in event if column not in self.searches):
            search, g = Search(problem, column), float(problem.origin[column])
            self.searches[column] = [
                search.run(np.zeros(problem.dimension), g, gradient=self._gradients[:, column])
            ]
            # A symmetric limit state has no gradient at the origin, and may have one nearby.
            for _ in range(min(2, self._starts - 1)):
                if self.searches[column][-1].ending in (Ending.FLAT, Ending.STALLED):
                    start = self._rng.standard_normal(problem.dimension) / math.sqrt(problem.dimension) * 2
                    self._keep(search.run(start, search.value(start)))

    def from_earlier(self, points: Iterable[Point]) -> None:
        """Search from the design points of a nearby problem, so that none is lost by chance."""
        for point in points:
            search = Search(self._problem, point.column)
            self._keep(search.run(point.u, search.value(point.u), tuple(self.points([point.column]))))

    def _keep(self, point: Point) -> bool:
        """Whether the point is a new design point."""
        others = self.searches.setdefault(point.column, [])
        # Far from the origin, a normal that points inwards marks the far side of a region.
        wrong_side = point.beta * self._problem.origin[point.column] < -1e-9 * abs(
            self._problem.origin[point.column]
        )
        if point.found and (
            wrong_side or any(p.found and np.linalg.norm(p.u - point.u) < 0.2 for p in others)
        ):
            point = Point(point.column, point.u, point.alpha, point.slope, Ending.KNOWN)
        others.append(point)
        return point.found

    def from_failures(self, event: Event, u: Array, margins: Array) -> None:
        """Search from the failed points among `u` that lie beyond no known point's plane."""
        for column in (column for column in event if self._problem.origin[column] > 0):
            left, fruitless = u[margins[:, column] <= 0], 0
            while len(left) and fruitless < _PATIENCE:
                known = self.points([column])
                depth = self.depths((column,), left) if known else np.linalg.norm(left, axis=1) - 1e9
                left, depth = left[depth < -0.05], depth[depth < -0.05]
                if not len(left):
                    break
                if len(self.searches.get(column, ())) >= self._starts:
                    self.unfinished.add(column)
                    break
                search = Search(self._problem, column)
                start, left = (
                    self._on_surface(search, left[depth.argmin()]),
                    np.delete(left, depth.argmin(), axis=0),
                )
                fruitless = 0 if self._keep(search.run(*start, tuple(known))) else fruitless + 1

    def depths(self, event: Event, u: Array) -> Array:
        """How far beyond the planes of the known design points each of `u` lies; negative on the
        safe side.
        """
        return floats(
            np.max([np.full(len(u), -FARTHEST), *(u @ p.alpha - p.beta for p in self.points(event))], axis=0)
        )

    def settled(self, event: Event, probes: Array, chains: int) -> Array:
        """Failed probes, walked within their regions to where those are most probable.

        This needs no gradient, so it keeps a region that a search slides out of, or that has steps.
        """
        order = np.argsort(self.depths(event, probes))
        unexplained = min(int(np.sum(self.depths(event, probes) < 0)), 3 * chains // 4)
        u = probes[np.append(order[:unexplained], self._rng.permutation(order[unexplained:]))[:chains]]
        spread, states = 0.6, []
        for _ in range(_WALK):
            tried = math.sqrt(1 - spread**2) * u + spread * self._rng.standard_normal(u.shape)
            taken = failed(self._problem(tried, event), event)
            u = np.where(taken[:, None], tried, u)
            spread = min(spread * math.exp((taken.mean() - 0.35) / 2), 0.95)
            states.append(u)
        return floats(np.unique(np.vstack(states[_WALK // 2 :]), axis=0))

    @staticmethod
    def _on_surface(search: Search, failed: Array) -> tuple[Array, float]:
        """Just on the failed side, so that the gradient is that of the region itself."""
        low, high, g = 0.0, 1.0, None
        for _ in range(5):
            if (value := search.value((middle := (low + high) / 2) * failed)) <= 0:
                high, g = middle, value
            else:
                low = middle
        return high * failed, search.value(failed) if g is None else g

    def pf(self, event: Event) -> float:
        """A rough first-order figure."""
        return min(sum(float(ndtr(-p.beta)) for p in self.points(event) if p.beta > 0), 0.5)

    def probe(self, event: Event, count: int, *, odds: float, pf: float = 0.0) -> tuple[Array, Array]:
        """Probes so wide that a region as likely as `pf` is `odds` standard deviations away.

        They widen step by step, since a hidden region may be much nearer than any known one.
        Returns them all with their margins.
        """
        thrown, width = [], 1.0
        while True:
            level = max(pf or self.pf(event), 1e-20)
            before, widest = self.pf(event), max(-float(ndtri(level)) / odds, 1.15)
            width = min(width * 1.5, widest)
            last = width == widest
            reach = -float(
                ndtri(_NEGLIGIBLE / self._problem.dimension * max(level, float(ndtr(-odds * width))))
            )
            half = (
                self._rng.standard_normal((max(count // (2 if last else 8), 4), self._problem.dimension))
                * width
            )
            u = floats(np.vstack([half, -half]).clip(-reach, reach))
            thrown.append((u, self._problem(u, event)))
            known = len(self.points(event))
            self.from_failures(event, *thrown[-1])
            pf = pf and max(pf, self.pf(event) - before)
            # Where one throw finds many new regions, there are more.
            if last and len(self.points(event)) - known < 4:
                return np.vstack([u for u, _ in thrown]), np.vstack([g for _, g in thrown])
