"""What the runs in the tail say against the answer."""

import numpy as np

from ssi._words import plural
from ssi.models.calling import describe_point
from ssi.reliability.results import Probability
from ssi.reliability.tail.probes import probe_count
from ssi.reliability.tail.review import Review
from ssi.reliability.tail.woken import likely_radius
from ssi.verdict import Doubt

# Two estimates of one surrogate's pf may differ by this factor through their sampling alone.
_APART = 1.5


def unsettled(review: Review, budget_key: str) -> list[Doubt]:
    """After rounds of real runs. `budget_key` is what the user must raise."""
    if review.settled:
        return []
    state = "pf settled" if review.explored else "every direction had been tried"
    text = f"The runs were spent before {state}, so a way to fail may be missed. Raise `{budget_key}`."
    return [Doubt("not-converged", text, blocks=True)]


def failed_in_the_tail(review: Review) -> list[Doubt]:
    """A run often fails because the structure does. Far out in many inputs at once, that proves little."""
    evidence, runs = review.evidence, review.evidence.runs
    if runs is None or not (rows := np.flatnonzero(runs.confirming & ~runs.sound)).size:
        return []
    dimension, radii = evidence.space.dimension, np.linalg.norm(evidence.points[rows], axis=1)
    likely = radii.min() <= likely_radius(dimension, review.reach)
    blocks = bool(likely or rows.size > probe_count(dimension) / 2)
    place = describe_point(runs.inputs, rows[radii.argmin()])
    weight = "likely enough to matter" if likely else "far out in several inputs at once"
    text = (
        f"{plural(rows.size, 'run')} in the tail gave no answer, the nearest at {place}, which is {weight}. "
        "If runs fail where the structure does, pf is too low. Find the cause, or bound the laws."
    )
    return [Doubt("failed-runs", text, blocks=blocks)]


def typed_as_zero(review: Review) -> list[Doubt]:
    """In a table, a run that gave no result is often entered as 0, which reads as a very safe one."""
    if (runs := review.evidence.runs) is None or review.evidence.surface.from_file:
        return []
    zero = (np.array(list(runs.outputs.values())) == 0).all(axis=0)
    if not zero.any() or zero[~runs.confirming].any():
        return []
    foretold = review.evidence.surface(runs.inputs)
    zero &= np.any([np.abs(y) > np.std(y[~runs.confirming]) for y in foretold.values()], axis=0)
    if not zero.any():
        return []
    text = (
        f"Every output is exactly 0 in {plural(int(zero.sum()), 'confirming run')}, and the other runs "
        "foretell no zero there. If a run gave no result, leave its outputs empty."
    )
    return [Doubt("zero-runs", text)]


def missed_by(found: Probability, review: Review) -> list[Doubt]:
    """An analysis of the refined surrogate must see the regions where runs were placed, and no more."""
    seen = sum(review.parts[name].share * review.parts[name].low for name in review.corrections)
    if found.interval and seen > _APART * found.pf_upper:
        text = (
            f"The runs in the tail show a pf of about {review.pf:.1e}, and the {found.method} method finds "
            "far less on the same surrogate. Use the auto or the monte-carlo method."
        )
        return [Doubt("estimates-disagree", text, review.pf, blocks=True)]
    beyond = found.interval and found.interval[0] > 2 * max(review.high, review.floor)
    if beyond and review.corrections and review.settled:
        text = (
            "The surrogate fails in a region where no run was placed, so most of pf is not confirmed. "
            "Run again with another `seed`, or with more `runs`."
        )
        return [Doubt("unconfirmed", text)]
    return []
