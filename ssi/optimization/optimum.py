"""An optimum that simulation has corrected, and an independent simulation has verified."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ssi._types import Array, no_progress
from ssi.errors import AnalysisError, require_choice
from ssi.models.model import Selected
from ssi.optimization.problem import DesignProblem
from ssi.optimization.search import FEASIBLE, Found, Searcher
from ssi.reliability.analysis import NO_FAILURE, analyse
from ssi.reliability.problem import Settings
from ssi.reliability.results import LimitState, Probability, Reliability
from ssi.verdict import Doubt

METHODS = ("sora", "direct")
PRECISION = 0.01
_CORRECTIONS = 8
# The first step from a design that the global search has found, as a share of the box.
_NEARBY = 0.05


@dataclass(frozen=True)
class Evaluated:
    design: Mapping[str, float]
    objective: float
    reliability: Reliability = field(repr=False)


@dataclass(frozen=True)
class Optimum(Evaluated):
    """If not `feasible`, this is the design that comes closest. `active` names what holds it where it is."""

    feasible: bool = True
    active: tuple[str, ...] = ()
    constraints: Mapping[str, float] = field(default_factory=dict)
    steps: tuple[str, ...] = ()
    # The largest upper end among the probabilities that must meet the target.
    _pf_upper: float = math.nan


class Optimiser:
    """`allowances` are, for each group, the factor on its pf for a surrogate's error."""

    def __init__(self, problem: DesignProblem, settings: Settings, allowances: Array | None = None) -> None:
        self.problem, self.settings = problem, settings
        self.allowances = np.ones(len(problem.groups)) if allowances is None else allowances
        self.searcher = Searcher(problem, settings.seed)
        self._simulations = 0
        self.steps: list[str] = []
        self.notes: list[str] = []

    def _simulated(
        self,
        x: Array,
        precision: float,
        names: Sequence[str] | None = None,
        *,
        parts: bool = False,
        real: bool = False,
    ) -> Reliability:
        """Each has random numbers of its own."""
        self._simulations += 1
        settings = replace(
            self.settings,
            precision=precision,
            seed=self.settings.seed * 10_000 + self._simulations,
            progress=no_progress,
        )
        space = self.problem.space.with_real_laws() if real else self.problem.space
        model = Selected(self.problem.limit_states, names or self.problem.names)
        return analyse(model, space.joint(x), "auto", settings, parts=parts)

    def evaluated(self, x: Array, precision: float = 0.05) -> Evaluated:
        """Under the variables' real laws."""
        return Evaluated(
            self.problem.space.design(x),
            self.problem.cost(x),
            self._simulated(x, precision, parts=True, real=True),
        )

    def _group_pfs(self, x: Array, pf: float, precision: float) -> list[Reliability]:
        """Only those near the target are worth the full precision."""
        found = []
        for group, allowance in zip(self.problem.groups, self.allowances, strict=True):
            names = [self.problem.names[column] for column in group]
            rough = self._simulated(x, 0.1, names)
            if rough.upper_bound and rough.pf > pf:
                text = (
                    f"{', '.join(names)} showed no failure, and is taken to meet the target, though the "
                    f"samples bound its pf only by {rough.pf:.1e}. Check that it cannot fail."
                )
                rough = replace(rough, doubts=(*rough.doubts, Doubt("no-failure-found", text, rough.pf)))
            found.append(
                self._simulated(x, precision, names)
                if 0.5 < rough.pf * allowance / pf < 2 and not rough.upper_bound
                else rough
            )
        return found

    def _all_meet(self, simulated: Sequence[Probability], pf: float) -> bool:
        return all(_meets(one, pf / factor) for one, factor in zip(simulated, self.allowances, strict=True))

    def corrected(
        self, start: Array, pf: float, precision: float, reach: float = 1.0
    ) -> tuple[Found, list[Reliability]]:
        """Search and simulate in turn.

        The last simulation was not used to choose the design, so it verifies it.
        """
        searcher, aim = self.searcher, pf / (1 + 2.5 * precision)
        searcher.held = False
        for round_ in range(_CORRECTIONS):
            found = searcher.decoupled(start, aim, reach)
            if not found.converged:
                raise AnalysisError("the optimisation did not converge. Narrow the bounds.")
            simulated, start = self._group_pfs(found.x, pf, precision), found.x
            self.settings.progress(f"Optimising for pf {pf:.2g}", round_ + 1, _CORRECTIONS)
            seen = np.array([not one.upper_bound for one in simulated])
            errors = np.where(
                seen,
                np.log([one.pf for one in simulated] * self.allowances)
                - searcher.first_order(found.x)
                - searcher.corrections,
                0,
            )
            active = searcher.first_order(found.x) + searcher.corrections > math.log(aim) - 0.02
            if found.violation > FEASIBLE:
                done = round_ > 0 and np.abs(errors[active]).max(initial=0) < 0.3
            else:
                done = self._all_meet(simulated, pf) and errors[active].min(initial=0) > -3 * precision
            if done or (round_ == _CORRECTIONS - 1 and self._all_meet(simulated, pf)):
                self.settings.progress(f"Optimising for pf {pf:.2g}", 1, 1)
                self.steps.append(
                    f"Corrections of the first-order search by simulation: {round_}. "
                    "A further simulation verified the result."
                )
                return found, simulated
            if searcher.held and errors.max() > 0.5 and round_ < _CORRECTIONS // 2:
                # The directions that were held miss a region, which a new search should find.
                searcher.held = False
            else:
                searcher.corrections = searcher.corrections + errors.clip(-5, 5)
        raise AnalysisError(
            "simulation and the first-order search did not come to agree, so no design is verified. "
            "The limit states may have steps."
        )

    def _globally(self, evaluations: int | None, *, cost_counts: bool) -> list[Array]:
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
        return self.searcher.promising(tried)

    def _from_each(self, starts: Sequence[Array], reach: float) -> list[Found]:
        """First-order optima. A start from which the search fails is dropped."""
        found = []
        for start in starts:
            self.searcher.forget()
            self.searcher.held = False
            with suppress(AnalysisError):
                found.append(self.searcher.decoupled(start, self.problem.pf, reach))
        self.searcher.forget()
        return sorted((one for one in found if one.converged), key=self.searcher.merit)

    def searched(
        self, start: Array, method: str, evaluations: int | None, precision: float, reach: float = 1.0
    ) -> tuple[Found, list[Reliability]]:
        """Before no design is said to be feasible, the box is searched: for a cheap one, then for any."""
        require_choice("the method", method, METHODS)
        results, failure = list[tuple[Found, list[Reliability]]](), None
        for stage in ("local", "cheap", "any")[method == "direct" :]:
            starts = [start]
            if stage != "local":
                optima = self._from_each(self._globally(evaluations, cost_counts=stage == "cheap"), _NEARBY)
                starts, reach = [one.x for one in optima], _NEARBY
            for x in starts:
                try:
                    results.append(self.corrected(x, self.problem.pf, precision, reach))
                except AnalysisError as error:
                    failure = failure or error
                    continue
                if results[-1][0].violation <= FEASIBLE:
                    return results[-1]
                break
        if not results:
            raise failure or AnalysisError(
                "the optimisation did not converge from any design. Narrow the bounds."
            )
        self.steps.append(
            "No design that was tried is feasible. A small feasible region may lie between them: "
            "raise `evaluations`, or narrow the bounds."
        )
        return min(results, key=lambda pair: self.searcher.merit(pair[0]))

    def optimum(self, start: Array, method: str = "sora", evaluations: int | None = None) -> Optimum:
        found, simulated = self.searched(start, method, evaluations, PRECISION)
        return self.judged(found.x, simulated)

    def verified(self, x: Array) -> list[Reliability]:
        """Each group at a design that was found by other means."""
        return self._group_pfs(x, self.problem.pf, PRECISION)

    def upper(self, simulated: Sequence[Probability]) -> float:
        """A bound above the target is taken to meet it, and carries a doubt that says so."""
        return max(
            min(one.pf * factor, self.problem.pf) if one.upper_bound else min(one.pf_upper * factor, 1)
            for one, factor in zip(simulated, itertools.cycle(self.allowances.tolist()))
        )

    def judged(self, x: Array, verified: Sequence[Reliability]) -> Optimum:
        problem, simulated = self.problem, list[Probability](verified)
        constraints = problem.at_means(problem.constraints, x)
        whole = self.evaluated(x, PRECISION if problem.space.quantile else 0.03).reliability
        if problem.space.quantile:
            self.steps.append(
                f"With {', '.join(problem.space.moving)} at the {100 * problem.space.quantile:g}% quantile, "
                f"the largest pf is {max(s.pf for s in simulated):.3g}."
            )
            simulated += [whole] if problem.scope == "system" else whole.limit_states.values()
        elif problem.scope == "system":
            whole = replace(
                whole,
                pf=verified[0].pf,
                beta=verified[0].beta,
                interval=verified[0].interval,
                convergence=verified[0].convergence,
                steps=verified[0].steps,
            )
        else:
            states = {
                name: _as_limit_state(one, whole.limit_states[name])
                for name, one in zip(problem.names, simulated, strict=True)
            }
            whole = replace(whole, limit_states=states)
        whole = _with_remarks(whole, simulated)
        upper = self.upper(simulated)
        feasible = upper <= problem.pf and self.searcher.ordinary(x).min(initial=0) > -FEASIBLE
        return Optimum(
            problem.space.design(x),
            problem.cost(x),
            whole,
            bool(feasible),
            self._active(x, simulated, whole),
            constraints,
            tuple(self.steps),
            upper,
        )

    def _active(self, x: Array, simulated: Sequence[Probability], whole: Reliability) -> tuple[str, ...]:
        problem, active = self.problem, []
        for group, one, allowance in zip(problem.groups, simulated, self.allowances, strict=False):
            if one.pf * allowance > 0.75 * problem.pf and not one.upper_bound:
                names = [problem.names[column] for column in group]
                active += [
                    name
                    for name in names
                    if len(group) == 1 or (whole.limit_states[name].first_failure_share or 0) > 0.01
                ]
        active += [
            name
            for name, room in zip(
                problem.at_means(problem.constraints, x), self.searcher.ordinary(x), strict=True
            )
            if room < 5 * FEASIBLE
        ]
        ends = [
            (name, "lower" if at < 0.5 else "upper")
            for name, at in zip(problem.space.bounds, x, strict=True)
            if min(at, 1 - at) < 1e-4
        ]
        return (*active, *(f"{name} at its {end} bound" for name, end in ends))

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
                found = self.corrected(start, pf, 0.04, 0.2)[0]
                points.append((pf, self.problem.cost(found.x) if found.violation <= FEASIBLE else None))
            except AnalysisError:
                points.append((pf, None))
        self.searcher.corrections = corrections
        return sorted(
            [*points, (self.problem.pf, optimum.objective if optimum.feasible else None)],
            key=lambda point: point[0],
        )


def _with_remarks(whole: Reliability, simulated: Sequence[Probability]) -> Reliability:
    """The doubts and notes of the simulations that verified a design belong to it."""
    analyses = [one for one in simulated if isinstance(one, Reliability)]
    doubts = [*whole.doubts, *(doubt for analysis in analyses for doubt in analysis.doubts)]
    notes = [text for analysis in analyses for text in analysis.warnings if not text.startswith(NO_FAILURE)]
    return replace(whole, doubts=tuple(dict.fromkeys(doubts)), warnings=(*whole.warnings, *notes))


def _meets(found: Probability, pf: float) -> bool:
    return found.upper_bound or found.pf_upper <= pf


def _as_limit_state(precise: Probability, rough: LimitState) -> LimitState:
    return replace(
        rough,
        pf=precise.pf,
        beta=precise.beta,
        interval=precise.interval,
        method=precise.method,
        upper_bound=precise.upper_bound,
    )
