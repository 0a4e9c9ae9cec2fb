"""Screening as the first link of the chain: its runs, and what it tells the fit."""

from collections.abc import Sequence
from dataclasses import dataclass

from ssi.models.model import ONLY, Values
from ssi.sensitivity.screening import Screening, from_gradients, from_runs, spans_of
from ssi.sources.plan import RunPlan
from ssi.verdict import Doubt

# A variable is curved if its effects scatter by more than this share of the largest mean effect.
_CURVED = 1e-3


def gradient_names(plan: RunPlan, needed: Sequence[str]) -> dict[str, dict[str, str]]:
    """By output and variable, the name under which the solver gives that derivative."""
    pattern = plan.screen.gradients
    if not pattern:
        return {}
    return {
        output: {name: pattern.replace("{output}", output).replace("{variable}", name) for name in plan.moved}
        for output in needed or [ONLY]
    }


@dataclass(frozen=True)
class Screened:
    screening: Screening
    plan: RunPlan

    @classmethod
    def of(cls, inputs: Values, outputs: Values, plan: RunPlan, needed: Sequence[str]) -> "Screened":
        joint = plan.domain.joint
        spans = spans_of(joint.laws, [name for name in joint.names if name in inputs and name in plan.inputs])
        if gradients := gradient_names(plan, needed):
            slopes = {
                output: {variable: outputs[name] for variable, name in names.items()}
                for output, names in gradients.items()
            }
            return cls(from_gradients(slopes, spans), plan)
        return cls(from_runs(inputs, {name: outputs[name] for name in needed or outputs}, spans), plan)

    @property
    def guidance(self) -> dict[str, list[str]]:
        """For each output of a stepwise surface, its curved variables; otherwise, those that matter."""
        always, guidance = [*self.plan.domain.moving, *self.plan.domain.designed], {}
        for output, effects in self.screening.outputs.items():
            if self.plan.kind == "stepwise":
                names = [*always, *effects.above(effects.sigma, _CURVED)]
            else:
                names = [*effects.above(effects.mu_star, self.plan.screen.threshold), *always]
            guidance[output] = list(dict.fromkeys(names))
        return guidance

    @property
    def fixed(self) -> list[str]:
        """The variables that are to stay at their means."""
        if not self.plan.screen.fix:
            return []
        kept = {*self.screening.selected(self.plan.screen.threshold), *self.plan.domain.moving}
        return [name for name in self.plan.moved if name not in kept]

    @property
    def doubts(self) -> list[Doubt]:
        if not (fixed := self.fixed):
            return []
        lost = max(
            sum(effects.mu_star.get(name, 0) ** 2 for name in fixed)
            / (sum(value**2 for value in effects.mu_star.values()) or 1)
            for effects in self.screening.outputs.values()
        )
        text = (
            f"{fixed_variables(fixed)} That drops up to {lost:.1%} of an output's variance. "
            "Screening does not see the tails, and no run there has borne it out."
        )
        return [Doubt("fixed-variables", text)]


def fixed_variables(names: Sequence[str]) -> str:
    what = "1 variable at its mean" if len(names) == 1 else f"{len(names)} variables at their means"
    return f"Screening fixed {what} in the first design: {', '.join(names[:30])}."
