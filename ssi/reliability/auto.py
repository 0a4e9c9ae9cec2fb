"""The default method: explore in three independent ways, then estimate by whichever sampler is cheapest.

Subset simulation follows the limit state downhill without gradients, design-point searches follow
its gradient, and wide probes follow nothing. What they find seeds a mixture that is adapted to the
failures; fresh samples from it give an unbiased pf, which subset simulation must not contradict.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ssi._types import Array
from ssi._words import plural
from ssi.reliability.importance import Sampler, around_points, wide
from ssi.reliability.mixture import Component, Mixture, fit_mixture
from ssi.reliability.monte_carlo import MonteCarlo
from ssi.reliability.problem import Event, OutOfCallsError, Problem, Settings, failed
from ssi.reliability.regions import Regions
from ssi.reliability.subset import CHAIN, Run, subset_run, subset_simulation
from ssi.reliability.tally import Answer
from ssi.verdict import Doubt

# From this pf on, plain Monte Carlo costs no more than adapting to the failures.
_PLAIN_FROM = 0.15
_SAMPLES_FOR_A_BOUND = 100_000
_ROUNDS = 8


@contextmanager
def at_most(problem: Problem, share: float) -> Iterator[None]:
    """A step that may be cut short, so that calls are left for the estimate."""
    whole = problem.max_calls
    problem.max_calls = problem.calls + share * problem.left
    try:
        yield
    except OutOfCallsError:
        pass
    finally:
        problem.max_calls = whole


class Auto:
    def __init__(self, problem: Problem, regions: Regions, settings: Settings) -> None:
        self._problem, self._regions = problem, regions
        self._rng = settings.rng(5)
        # A small budget shrinks every step alike.
        self._scale = min(1.0, max(problem.left / 20_000, 0.2))
        self._u = self._rng.standard_normal(
            (self._sized(500 + 5 * min(problem.dimension, 100)), problem.dimension)
        )
        self.margins = problem(self._u)
        self._stream = 0

    def _sized(self, size: float) -> int:
        return int(size * self._scale) // CHAIN * CHAIN

    def answer(self, event: Event, settings: Settings) -> Answer:
        problem, regions = self._problem, self._regions
        self._stream += 1
        seen = float(failed(self.margins, event).mean())
        failures = plural(round(seen * len(self._u)), "failure")
        steps = [f"A pilot of {len(self._u)} plain samples saw {failures}."]
        with at_most(problem, 0.25):
            regions.from_origin(event)
        if seen >= _PLAIN_FROM:
            return self._finish(self._plain(event, settings, math.inf), steps, settings)

        run = None
        with at_most(problem, 0.4):
            run = subset_run(problem, event, self._u, self.margins, self._rng)
        probed = np.empty((0, problem.dimension))
        with at_most(problem, 0.4):
            if run:
                regions.from_failures(event, run.u, run.margins)
            u, margins = regions.probe(event, self._sized(800), odds=2, pf=run.pf if run else 0)
            probed = u[failed(margins, event)]
            if len(probed):
                probed = regions.settled(event, probed, self._sized(50) * (1 + problem.dimension // 40))
        rough, points = run.pf if run else 0.0, regions.points(event)
        steps.append(
            f"Subset simulation gave about {rough:.1e}." if rough else "Subset simulation found no failure."
        )
        steps.append(
            f"Searches from the origin and from failed probes found {plural(len(points), 'design point')}."
        )
        if not (rough or len(probed) or any(p.beta > 0 for p in points)):
            return self._finish(self._plain(event, settings, _SAMPLES_FOR_A_BOUND), steps, settings)

        sampler = Sampler(problem, event, settings, self._stream)
        answer = self._adaptive(sampler, event, settings, run, probed)
        if answer and run and _contradicts(run, answer):
            steps.append(
                "That was well above the first importance-sampling estimate, so both were redone, larger."
            )
            with at_most(problem, 0.5):
                u = self._rng.standard_normal((5 * len(self._u), problem.dimension))
                run = subset_run(problem, event, u, problem(u, event), self._rng)
                regions.from_failures(event, run.u, run.margins)
            answer = self._adaptive(sampler, event, settings, run, probed) or answer
            if _contradicts(run, answer):
                answer.doubts.append(
                    Doubt(
                        "estimates-disagree",
                        f"Subset simulation gives about {run.pf:.1e}, well above this estimate, "
                        "so a region of failure may be missed. Check with the subset method.",
                        run.pf,
                        blocks=True,
                    )
                )
        if answer is None:
            steps.append("No mixture suited the failures, so importance sampling was given up.")
            plain = rough > 0.002 or not rough
            most = math.inf if rough else 10 * _SAMPLES_FOR_A_BOUND
            answer = (
                self._plain(event, settings, most)
                if plain
                else subset_simulation(problem, event, settings, self._stream)
            )
        if (
            regions.unfinished & set(event)
            and problem.dimension > 6
            and answer.probability.method == "importance"
        ):
            answer.doubts.append(
                Doubt(
                    "too-few-starts",
                    "There are more regions of failure than `starts`, so some may be missed. "
                    "Raise `starts` to check.",
                )
            )
        return self._finish(answer, steps, settings)

    @staticmethod
    def _finish(answer: Answer, steps: list[str], settings: Settings) -> Answer:
        answer.steps[:0] = steps
        answer.check_precision(settings.precision)
        return answer

    def _plain(self, event: Event, settings: Settings, most: float) -> Answer:
        sampler = MonteCarlo(self._problem, [event], settings, self._stream)
        sampler.run(most)
        if sampler.tallies[0].failures:
            sampler.run(math.inf)
        answer = sampler.answer()
        answer.members = {
            c: p for c, p in answer.members.items() if p.interval and p.interval[0] > 0.9 * p.pf
        }
        return answer

    def _fitted(self, u: Array, leads: Array) -> Mixture | None:
        if len(u) < 4:
            return Mixture([Component.round(point) for point in u], np.ones(len(u))) if len(u) else None
        # Samples along a chain resemble one another, so they are worth fewer.
        return fit_mixture(u, np.full(len(u), 1 / len(u)), len(u) / 2, leads, self._rng).guarded()

    def _first_mixture(
        self, event: Event, run: Run | None, probed: Array, anchors: Mixture | None
    ) -> Mixture:
        none = probed[:0]
        downhill = np.unique(run.u[failed(run.margins, event)], axis=0) if run else none
        beyond = self._regions.depths(event, probed) > -0.05
        rough = (run.pf if run else 0) or self._regions.pf(event) or 1e-6
        return Mixture.blend(
            (0.3, anchors),
            (0.3, self._fitted(downhill, anchors.means[:8] if anchors else none)),
            (0.1, self._fitted(probed[beyond], none)),
            (0.3, self._fitted(probed[~beyond], none)),
            (0.1, wide(self._problem.dimension, rough)),
        )

    def _adaptive(
        self, sampler: Sampler, event: Event, settings: Settings, run: Run | None, probed: Array
    ) -> Answer | None:
        problem, anchors = self._problem, around_points(self._regions.leads(event))
        mixture, size = (
            self._first_mixture(event, run, probed, anchors),
            self._sized(700 + 10 * min(problem.dimension, 200)),
        )
        for round_ in range(_ROUNDS):
            if problem.left < 20:
                break
            sampler.draw(mixture, int(min(size, problem.left / 3)))
            if (adapted := sampler.adapted(anchors)) is None:
                size *= 2 if round_ < 4 else 1
                continue
            mixture, cost = adapted
            needed, last = cost / settings.cov**2, round_ == _ROUNDS - 1 or problem.left < 4 * size
            if last or (round_ and needed < 6 * size):
                # Subset simulation needs about this many, whatever the shape of the failures.
                alternative = 60 * math.log10(pf := min(sampler.pooled()[2], 0.1)) ** 2 / settings.cov**2
                patience = (
                    max(3 * needed, 10 * size) if not last else 3 * min(alternative, 1 / pf / settings.cov**2)
                )
                answer, final = sampler.estimate(mixture, pf, patience=patience)
                if final or last:
                    return answer
                mixture = (sampler.adapted(anchors) or adapted)[0]
            size = int(size * 1.4) if round_ else size
        return None


def _contradicts(run: Run, answer: Answer) -> bool:
    return run.pf > answer.probability.pf * math.exp(3 * run.log_std + 0.1)
