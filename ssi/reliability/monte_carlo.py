"""Plain Monte Carlo in blocks, on all cores, in memory that does not grow with the number of samples."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from ssi._threads import cores, keep_freed_memory
from ssi._types import Array
from ssi._words import plural
from ssi.reliability.problem import Event, Problem, Settings, failed
from ssi.reliability.tally import Answer, Tally, binomial, trace

# Values in a block: enough to hide the cost of a call, and few enough to stay near the processor.
_BLOCK_VALUES = 1_000_000
_BLOCKS_IN_FLIGHT = 32
_FIRST_WAVE = 1000


class MonteCarlo:
    """One stream of samples serves all `events`. The first decides when to stop, and holds the others."""

    def __init__(
        self, problem: Problem, events: Sequence[Event], settings: Settings, stream: int = 0
    ) -> None:
        self._problem, self._settings, self._stream = problem, settings, stream
        self.tallies = [Tally(event, problem.origin, problem.dimension) for event in events]
        self.first_margins = np.empty((0, len(problem.names)))
        self._blocks = 0
        self._convergence: list[tuple[int, float, float, float]] = []

    def _block(self, job: tuple[int, int]) -> tuple[Array, Array, Array | None]:
        index, size = job
        problem = self._problem
        inputs = problem.joint.sample(size, self._settings.rng(2, self._stream, index))
        margins = problem.at(inputs, self.tallies[0].event)
        rows = np.flatnonzero(failed(margins, self.tallies[0].event))
        values = np.array([inputs[name][rows] for name in problem.joint.names])
        return margins[rows], values, margins if index < 3 else None

    def _count(self, samples: int, blocks: list[tuple[Array, Array, Array | None]]) -> None:
        """A whole wave at once: most blocks hold only a few failures."""
        joint = self._problem.joint
        margins, values, wholes = zip(*blocks, strict=True)
        failures = np.vstack(margins)
        u = (
            joint.standard(dict(zip(joint.names, np.hstack(values), strict=True)))
            if len(failures)
            else np.empty((0, joint.dimension))
        )
        for tally in self.tallies:
            tally.add(samples, failures, u)
        self.first_margins = np.vstack([self.first_margins, *(one for one in wholes if one is not None)])

    def run(self, most: float, *, to_precision: bool = True) -> None:
        problem, settings, main = self._problem, self._settings, self.tallies[0]
        most = min(most, main.samples + problem.left)
        block = min(max(_BLOCK_VALUES // (len(problem.joint.laws) + len(problem.names)), 500), 100_000)
        keep_freed_memory()
        # The threads share out the cores; threads inside the linear algebra would fight them.
        with ThreadPoolExecutor(settings.workers or cores()) as pool, threadpool_limits(1, "blas"):
            while main.samples < most:
                needed = most
                if to_precision and main.failures:
                    if main.cov <= settings.cov and main.failures >= 30:
                        break
                    needed = min(
                        most, main.samples * max((main.cov / settings.cov) ** 2, 30 / main.failures) * 1.02
                    )
                # Waves are planned from the tally alone, so the number of workers changes nothing.
                wave = min(
                    max(needed - main.samples, 200),
                    max(3 * main.samples, _FIRST_WAVE),
                    # Failures are held until the wave ends.
                    block * (_BLOCKS_IN_FLIGHT if main.failures < 0.1 * main.samples else 4),
                    most - main.samples,
                )
                count = math.ceil(wave / block)
                sizes = np.diff(np.linspace(0, math.ceil(wave), count + 1).round().astype(int)).tolist()
                self._count(sum(sizes), list(pool.map(self._block, enumerate(sizes, self._blocks))))
                self._blocks += count
                if not self._convergence or main.samples > 1.1 * self._convergence[-1][0]:
                    self._convergence.append(trace(problem.calls, binomial(main.failures, main.samples)))
                settings.progress("Monte Carlo", main.samples, math.ceil(max(needed, main.samples)))
        settings.progress("Monte Carlo", main.samples, main.samples)

    def answer(self, index: int = 0) -> Answer:
        tally = self.tallies[index]
        found = binomial(tally.failures, tally.samples)
        answer = Answer.of(found, tally, [*self._convergence[:-1], trace(self._problem.calls, found)])
        answer.members = {
            column: binomial(tally.count(i), tally.samples) for i, column in enumerate(tally.event)
        }
        answer.steps.append(f"Monte Carlo: {plural(tally.failures, 'failure')} in {tally.samples} samples.")
        if found.upper_bound:
            answer.warnings.append(
                f"No failure was found in {tally.samples} samples, so pf is an upper bound, not an estimate."
            )
        return answer
