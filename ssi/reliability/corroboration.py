"""Whether the other estimates in hand bear out the one that is judged."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ssi.distributions.joint import Joint
from ssi.models.model import Model
from ssi.reliability.analysis import analyse
from ssi.reliability.problem import Settings
from ssi.reliability.results import Probability, Reliability
from ssi.verdict import Alternative, Doubt


def compare_methods(
    model: Model, joint: Joint, methods: Sequence[str], settings: Settings
) -> dict[str, Reliability]:
    free = replace(settings, samples=None)
    return {method: analyse(model, joint, method, free, parts=False) for method in methods}


def corroborate(
    system: Reliability, upper: float, methods: Mapping[str, Reliability], target: float
) -> tuple[list[Doubt], list[Alternative]]:
    """`upper` is the pf of `system` that is judged.

    An estimate whose whole interval misses a target that `system` meets is evidence, and blocks. So does
    any sampled pf above a target that FORM or SORM meets. Any other method is one more reading.
    """
    doubts, alternatives, passes = [], [], upper <= target
    for method, other in methods.items():
        outranks = system.interval is None and other.interval and not other.upper_bound and other.pf > target
        if passes and (outranks or _misses(other, target)):
            doubts.append(_contradiction(f"The {method} method", other))
        # A bound above the target only says that the method drew too few samples.
        elif not other.upper_bound or other.pf <= target:
            advice = "Settle it with the monte-carlo method, or with a finer `precision`."
            reading = f"the {method} method"
            alternatives.append(Alternative(f"compared-{method}", reading, other.pf_upper, advice))
    parts: dict[str, Probability] = {**system.cases, **system.limit_states}
    if passes:
        doubts += [
            _contradiction(f'"{name}" alone', part) for name, part in parts.items() if _misses(part, target)
        ]
    if system.interval is None and not any(_settles(other, target) for other in methods.values()):
        text = (
            f"{system.method.upper()} is an approximation whose error is not known, and can be a factor of "
            "ten or more. Check it with the auto method, or with kriging if runs are dear."
        )
        doubts.append(Doubt("approximation", text))
    return doubts, alternatives


def _misses(estimate: Probability, target: float) -> bool:
    return estimate.interval is not None and estimate.interval[0] > target


def _settles(other: Reliability, target: float) -> bool:
    """Its error is known, and small enough to speak about the target."""
    if other.interval is None or other.doubts:
        return False
    return not other.upper_bound or other.pf <= target


def _contradiction(subject: str, other: Probability) -> Doubt:
    text = (
        f"{subject} gives a pf of {other.pf:.2e}, which misses the target. "
        "Use the auto or the monte-carlo method."
    )
    return Doubt("estimates-disagree", text, other.pf, blocks=True)
