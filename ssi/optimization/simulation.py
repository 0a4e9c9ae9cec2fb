"""Simulations of single designs, each independent of the others."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ssi._types import Array, no_progress
from ssi.models.model import Selected
from ssi.optimization.problem import DesignProblem
from ssi.optimization.undefined import with_nan_as_failure
from ssi.reliability.analysis import analyse
from ssi.reliability.problem import Settings
from ssi.reliability.results import Probability, Reliability
from ssi.verdict import Doubt


class Simulator:
    """`allowances` are, for each group, the factor on its pf for a surrogate's error."""

    def __init__(self, problem: DesignProblem, settings: Settings, allowances: Array | None = None) -> None:
        self.problem, self.settings = problem, settings
        self.allowances = np.ones(len(problem.groups)) if allowances is None else allowances
        self._simulations = 0

    def simulated(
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
        joint = space.joint(x)
        return with_nan_as_failure(
            lambda margins: analyse(margins, joint, "auto", settings, parts=parts), model, self.problem.pf
        )

    def group_pfs(self, x: Array, pf: float, precision: float) -> list[Reliability]:
        """Only those near the target are worth the full precision."""
        found = []
        for group, allowance in zip(self.problem.groups, self.allowances, strict=True):
            names = [self.problem.names[column] for column in group]
            rough = self.simulated(x, 0.1, names)
            if rough.upper_bound and rough.pf > pf:
                text = (
                    f"{', '.join(names)} showed no failure, and is taken to meet the target, though the "
                    f"samples bound its pf only by {rough.pf:.1e}. Check that it cannot fail."
                )
                rough = replace(rough, doubts=(*rough.doubts, Doubt("no-failure-found", text, rough.pf)))
            found.append(
                self.simulated(x, precision, names)
                if 0.5 < rough.pf * allowance / pf < 2 and not rough.upper_bound
                else rough
            )
        return found

    def all_meet(self, simulated: Sequence[Probability], pf: float) -> bool:
        return all(_meets(one, pf / factor) for one, factor in zip(simulated, self.allowances, strict=True))

    def upper(self, simulated: Sequence[Probability]) -> float:
        """A bound above the target is taken to meet it, and carries a doubt that says so."""
        return max(
            min(one.pf * factor, self.problem.pf) if one.upper_bound else min(one.pf_upper * factor, 1)
            for one, factor in zip(simulated, itertools.cycle(self.allowances.tolist()))
        )


def _meets(found: Probability, pf: float) -> bool:
    return found.upper_bound or found.pf_upper <= pf
