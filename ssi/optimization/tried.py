"""The designs that have been simulated, and what simulation alone can make of them where FORM fails."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from ssi._types import Array
from ssi.errors import AnalysisError
from ssi.optimization.search import FEASIBLE, Found, Searcher
from ssi.optimization.simulation import Simulator
from ssi.reliability.results import Reliability

_HALVINGS = 10


@dataclass(frozen=True)
class Simulated:
    """One design, with a simulation of each group."""

    found: Found
    groups: list[Reliability] = field(repr=False)


class Tried:
    def __init__(self, simulator: Simulator, searcher: Searcher) -> None:
        self._simulator, self._searcher, self._cost = simulator, searcher, simulator.problem.cost
        self.designs: list[Simulated] = []
        # Those whose simulation was refused, which count as not safe.
        self._refused: list[Array] = []

    def simulate(self, found: Found, pf: float, precision: float) -> Simulated:
        self.designs.append(Simulated(found, self._simulator.group_pfs(found.x, pf, precision)))
        return self.designs[-1]

    def as_it_stands(self, x: Array, pf: float, precision: float) -> Simulated | None:
        """A design that no first-order search has ended at; None where the model is undefined."""
        if self._simulator.problem.is_defined(x):
            try:
                return self.simulate(Found(x, 0.0, converged=False), pf, precision)
            except AnalysisError:
                self._refused.append(x)
        return None

    def _largest_pf(self, design: Simulated) -> float:
        pairs = zip(design.groups, self._simulator.allowances.tolist(), strict=True)
        return max((one.pf * factor for one, factor in pairs if not one.upper_bound), default=0.0)

    def _broken(self, design: Simulated) -> float:
        return -float(self._searcher.ordinary(design.found.x).min(initial=0))

    def _safe(self, design: Simulated, pf: float) -> bool:
        return self._simulator.all_meet(design.groups, pf) and self._broken(design) < FEASIBLE

    def loose(self, design: Simulated, pf: float, precision: float) -> bool:
        """Further under the target than a search that has converged would leave it."""
        return self._largest_pf(design) < pf * math.exp(-0.05 - 6 * precision)

    def closest(self, pf: float) -> Simulated:
        """By simulation, since FORM may be far off where no design is feasible."""

        def shortfall(design: Simulated) -> float:
            # Where a search has ended, scatter alone must not put a neighbour in its place.
            end = 0 if design.found.converged else 1
            pfs = [0 if one.upper_bound else (one.interval or (one.pf,) * 2)[end] for one in design.groups]
            excess = math.log(max(*(pfs * self._simulator.allowances), pf) / pf)
            return max(excess / (1 - float(special.ndtri(pf))), self._broken(design))

        # One that seemed safe has since failed to be verified.
        unsafe = [one for one in reversed(self.designs) if not self._safe(one, pf)]
        if not unsafe:
            raise AnalysisError("no design could be verified by simulation. Narrow the bounds.")
        best = min(unsafe, key=shortfall)
        return replace(best, found=replace(best.found, violation=max(shortfall(best), 2 * FEASIBLE)))

    def tightened(self, design: Simulated, pf: float, precision: float) -> Simulated:
        """A verified design, or a cheaper one if its pf is needlessly low."""
        if not self.loose(design, pf, precision):
            return design
        return self.bracketed(pf, precision, under=self._cost(design.found.x)) or design

    def bracketed(self, pf: float, precision: float, under: float = math.inf) -> Simulated | None:
        """Bisection from the cheapest safe design towards the nearest cheaper one that is not.

        It needs no gradient, but keeps to one line. The result costs less than `under`.
        """
        safe = [one for one in self.designs if self._safe(one, pf)]
        if not safe:
            return None
        safe.sort(key=lambda one: -self._cost(one.found.x))
        safe += self._bisected(safe[-1], pf, precision)
        # Each was chosen for its simulation, so only a fresh one verifies it.
        for one in reversed(safe):
            if self._cost(one.found.x) >= under:
                break
            fresh = self.as_it_stands(one.found.x, pf, precision)
            if fresh and self._safe(fresh, pf):
                return fresh
        return None

    def _bisected(self, start: Simulated, pf: float, precision: float) -> list[Simulated]:
        """Ever cheaper safe designs, each with the room that a fresh simulation needs to bear it out."""
        inside, safe = start.found.x, list[Simulated]()
        others = [*(one.found.x for one in self.designs), *self._refused]
        cheaper = [x for x in others if self._cost(x) < self._cost(inside)]
        if not cheaper or not self.loose(start, pf, precision):
            return []
        outside = min(cheaper, key=lambda x: float(np.linalg.norm(x - inside)))
        for _ in range(_HALVINGS):
            if np.abs(outside - inside).max() < 5e-4:
                break
            middle = (inside + outside) / 2
            one = self.as_it_stands(middle, pf, precision)
            if not (one and self._safe(one, pf / (1 + 1.5 * precision))):
                outside = middle
                continue
            if self._cost(middle) >= self._cost(inside):
                break
            inside = middle
            safe.append(one)
            if not self.loose(one, pf, precision):
                break
        return safe
