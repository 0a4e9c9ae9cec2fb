"""The search for an optimum: steered by FORM, corrected by simulation, and verified by another."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ssi._types import Array
from ssi.errors import AnalysisError, require_choice
from ssi.optimization.optimum import PRECISION, Optimum, judged
from ssi.optimization.problem import DesignProblem
from ssi.optimization.search import FEASIBLE, Found, Searcher
from ssi.optimization.simulation import Simulator
from ssi.optimization.tried import Simulated, Tried
from ssi.reliability.problem import Settings
from ssi.reliability.results import Reliability

METHODS = ("sora", "direct")
_CORRECTIONS = 8
# The first step from a design that the global search has found, as a share of the box.
_NEARBY = 0.05
# So many of the global search's designs are simulated before none is said to be feasible.
_AS_THEY_STAND = 12


class Optimiser:
    """`allowances` are, for each group, the factor on its pf for a surrogate's error."""

    def __init__(self, problem: DesignProblem, settings: Settings, allowances: Array | None = None) -> None:
        self.problem, self.settings = problem, settings
        self.simulator = Simulator(problem, settings, allowances)
        self.searcher = Searcher(problem, settings.seed)
        self.tried = Tried(self.simulator, self.searcher)
        # Designs that the user has named, which count among those tried.
        self.known: list[Array] = []
        self.steps: list[str] = []
        self.notes: list[str] = []

    def corrected(self, start: Array, pf: float, precision: float, reach: float = 1.0) -> Simulated:
        """Search and simulate in turn.

        The last simulation was not used to choose the design, so it verifies it.
        """
        searcher, aim = self.searcher, pf / (1 + 2.5 * precision)
        searcher.held = False
        for round_ in range(_CORRECTIONS):
            found = searcher.decoupled(start, aim, reach)
            if not found.converged:
                raise AnalysisError("the optimisation did not converge. Narrow the bounds.")
            design = self.tried.simulate(found, pf, precision)
            simulated, start = design.groups, found.x
            self.settings.progress(f"Optimising for pf {pf:.2g}", round_ + 1, _CORRECTIONS)
            seen = np.array([not one.upper_bound for one in simulated])
            errors = np.where(
                seen,
                np.log([one.pf for one in simulated] * self.simulator.allowances)
                - searcher.first_order(found.x)
                - searcher.corrections,
                0,
            )
            active = searcher.first_order(found.x) + searcher.corrections > math.log(aim) - 0.02
            if found.violation > FEASIBLE:
                done = round_ > 0 and np.abs(errors[active]).max(initial=0) < 0.3
            else:
                done = (
                    self.simulator.all_meet(simulated, pf) and errors[active].min(initial=0) > -3 * precision
                )
            if done or (round_ == _CORRECTIONS - 1 and self.simulator.all_meet(simulated, pf)):
                self.settings.progress(f"Optimising for pf {pf:.2g}", 1, 1)
                self.steps.append(
                    f"Corrections of the first-order search by simulation: {round_}. "
                    "A further simulation verified the result."
                )
                return design if found.violation > FEASIBLE else self.tried.tightened(design, pf, precision)
            if searcher.held and errors.max() > 0.5 and round_ < _CORRECTIONS // 2:
                # The directions that were held miss a region, which a new search should find.
                searcher.held = False
            else:
                searcher.corrections = searcher.corrections + errors.clip(-5, 5)
        raise AnalysisError(
            "simulation and the first-order search did not come to agree, so no design is verified. "
            "The limit states may have steps."
        )

    def _globally(self, evaluations: int | None, *, cost_counts: bool) -> list[Found]:
        count, progress = evaluations or min(150 * (self.searcher.size + 1), 2000), self.settings.progress
        self.searcher.forget()
        tried = self.searcher.direct(
            self.problem.pf,
            count,
            lambda done: progress("Global search", min(done, count), count),
            cost_counts=cost_counts,
        )
        progress("Global search", 1, 1)
        aim = "the least objective" if cost_counts else "any feasible one"
        self.steps.append(f"DIRECT tried {len(tried)} designs for {aim}, with FORM at each.")
        return tried

    def _from_each(self, starts: Sequence[Array], reach: float) -> list[Array]:
        """First-order optima that differ, the best first. A start from which the search fails is dropped."""
        found = []
        for start in starts:
            self.searcher.forget()
            self.searcher.held = False
            with suppress(AnalysisError):
                found.append(self.searcher.decoupled(start, self.problem.pf, reach))
        optima: list[Array] = []
        for one in sorted(found, key=self.searcher.merit):
            if one.converged and all(np.abs(one.x - x).max() > 0.01 for x in optima):
                optima.append(one.x)
        return optima

    def searched(
        self, start: Array, method: str, evaluations: int | None, precision: float, reach: float = 1.0
    ) -> Simulated:
        """Before no design is said to be feasible, the box is searched: for a cheap one, then for any.

        Last, designs are simulated as they stand, since FORM may lead every search away from them.
        """
        require_choice("the method", method, METHODS)
        pf, boxed, ended, failure = self.problem.pf, list[Found](), False, None
        for stage in ("local", "cheap", "any")[method == "direct" :]:
            starts, self.searcher.wary = [start], stage != "local"
            if stage != "local":
                designs = self._globally(evaluations, cost_counts=stage == "cheap")
                boxed += designs
                starts, reach = self._from_each(self.searcher.promising(designs), _NEARBY), _NEARBY
            for x in starts:
                self.searcher.forget()
                try:
                    design = self.corrected(x, pf, precision, reach)
                except AnalysisError as error:
                    failure = failure or error
                    continue
                if design.found.violation <= FEASIBLE:
                    return design
                ended = True
        for x in (*self.known, start, *self.searcher.scattered(boxed, _AS_THEY_STAND)):
            self.tried.as_it_stands(x, pf, precision)
        safe = self.tried.bracketed(pf, precision)
        # If what stopped every search holds this design too, and not the target, the user must hear of it.
        if safe and (ended or not failure or not self.tried.loose(safe, pf, precision)):
            self.steps.append(
                "Designs were simulated as they stand. A further simulation verified the result."
            )
            return safe
        if not ended:
            raise failure or AnalysisError(
                "the optimisation did not converge from any design. Narrow the bounds."
            )
        self.steps.append(
            "No design that was tried is feasible. A small feasible region may lie between them: "
            "raise `evaluations`, or narrow the bounds."
        )
        return self.tried.closest(pf)

    def optimum(self, start: Array, method: str = "sora", evaluations: int | None = None) -> Optimum:
        best = self.searched(start, method, evaluations, PRECISION)
        return judged(self.simulator, self.searcher, best.found, best.groups, self.steps)

    def verified(self, x: Array) -> list[Reliability]:
        """Each group at a design that was found by other means."""
        return self.simulator.group_pfs(x, self.problem.pf, PRECISION)

    def curve(self, optimum: Optimum, targets: Sequence[float]) -> list[tuple[float, float | None]]:
        """The least objective for each target, to a coarser precision; None where no design was found."""
        start, corrections, points = (
            self.problem.space.position(optimum.design),
            self.searcher.corrections,
            [],
        )
        for pf in targets:
            self.searcher.corrections = corrections
            try:
                found = self.corrected(start, pf, 0.04, 0.2).found
                points.append((pf, self.problem.cost(found.x) if found.violation <= FEASIBLE else None))
            except AnalysisError:
                points.append((pf, None))
        self.searcher.corrections = corrections
        return sorted(
            [*points, (self.problem.pf, optimum.objective if optimum.feasible else None)],
            key=lambda point: point[0],
        )
