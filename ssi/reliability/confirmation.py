"""A chain's surrogate, confirmed in the tail: by new runs if they can be made, or else by those in hand."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ssi._words import plural
from ssi.distributions.joint import Joint
from ssi.reliability.checks import extrapolation
from ssi.reliability.tail import doubts as tail_doubts
from ssi.reliability.tail.evidence import Evidence
from ssi.reliability.tail.review import Review
from ssi.reliability.tail.rounds import Budget, confirm
from ssi.sources.chain import Built, Chain, formulas_of
from ssi.sources.record import Confirmation
from ssi.sources.screened import fixed_variables
from ssi.surrogates import doubts
from ssi.surrogates.local import LocalFit
from ssi.surrogates.surrogate import Validation
from ssi.verdict import Doubt

_NAMED = 6
_RUNS_IN_PASSING = 48
# The Q² of kriging below which more runs in the tail are not worth asking for.
_WORTH_REFINING = 0.7


@dataclass(frozen=True)
class Findings:
    confirmation: Confirmation
    doubts: list[Doubt]
    notes: list[str]


def reviewed(
    chain: Chain, built: Built, joint: Joint, target: float | None, batch: int = 1, *, passing: bool = False
) -> Review:
    """The runs that this makes stay with the surrogate, for the next review and for its file.

    A `passing` design is one on the way to an optimum. It gets few, so that some remain for the last.
    """
    surface, source = built.surrogate, chain.source
    assert surface
    runs, formulas = surface.runs, formulas_of(built.limit_states)
    inputs = list(runs.inputs) if runs else [*surface.inputs, *surface.held]
    evidence = Evidence(formulas, surface, runs, inputs, joint, target, chain.seed, passing)
    left = chain.plan.most_confirming(int(np.sum(~runs.confirming))) if runs else 0
    if runs and passing:
        left = min(left, int(runs.confirming.sum()) + _RUNS_IN_PASSING)
    review = confirm(evidence, Budget(source.fitted_model, left, max(source.workers, batch), chain.progress))
    surface.runs = review.evidence.runs
    return review


def findings(chain: Chain, built: Built, review: Review) -> Findings:
    """A surface that fails its validation, matters, and is no better for refining, is an error."""
    evidence, can_run = review.evidence, chain.source.fitted_model is not None
    # A file says nothing of the solver as it is today.
    confirmed = review.settled and not evidence.surface.from_file
    found, notes = [*built.doubts, *tail_doubts.failed_in_the_tail(review)], list[str]()
    if can_run:
        found += tail_doubts.unsettled(review, "max_runs")
    else:
        found += [*tail_doubts.typed_as_zero(review), *([] if confirmed else _unconfirmed(review))]
    if not review.settled:
        outside, notes = extrapolation(evidence.surface, evidence.joint, review.points, evidence.target)
        found += [*outside, *built.provisional]
    elif built.provisional:
        notes.append(
            f"{fixed_variables(list(evidence.surface.held))} The runs in the tail moved every input."
        )
    critical = {output for name in review.critical for output in evidence.outputs_of(name)}
    if review.settled and built.shortfalls:
        notes.append(
            f"{_failing(built.shortfalls, len(evidence.surface.validations))}: {_listed(built.shortfalls)}. "
            "The runs in the tail make up for that in the system's pf, but not in moments, Sobol indices "
            "and limit states that hardly add to it. For those, raise `runs`."
        )
    elif built.shortfalls:
        found += _unvalidated(chain, built, review, critical)
    return Findings(_confirmation(review, confirmed=confirmed, can_run=can_run), found, notes)


def _unconfirmed(review: Review) -> list[Doubt]:
    cause, advice = "There is no solver to run", "Add their results to the table, and run again."
    if review.evidence.surface.from_file:
        cause, advice = "A saved surrogate makes no run", "Add their results to its runs, and use that table."
    if len(review.wanted):
        advice = f"Make the {plural(len(review.wanted), 'run')} in `confirming_runs`. {advice}"
    else:
        advice = "The runs saved with it agree. To have them count, use them as a table."
    text = (
        f"{cause}, so pf is unconfirmed where the structure fails, and a way to fail may be missed. {advice}"
    )
    if not review.contradicted:
        return [Doubt("unconfirmed", text)]
    against = (
        "A run is far worse than the other runs foretell, and its cause is not yet traced. "
        "Make the confirming runs."
    )
    return [Doubt("fresh-runs-disagree", against, blocks=True), Doubt("unconfirmed", text)]


def _unvalidated(chain: Chain, built: Built, review: Review, critical: Collection[str]) -> list[Doubt]:
    surface, fitting = review.evidence.surface, chain.plan.fitting
    failing = {name: cause for name, cause in built.shortfalls.items() if name in critical}
    excused = [name for name in built.shortfalls if name not in failing]
    refined = {name: _validation(fit) for name, fit in review.fits.items() if name in failing}
    for name, check in refined.items():
        if not fitting.acceptance.shortfall(surface.kind, check):
            del failing[name]
    # Once the tail is being run, a refusal would withhold the runs that can settle it.
    under_way = chain.source.fitted_model or (surface.runs and surface.runs.confirming.any())
    hopeful = review.explored and all(check.q2 > _WORTH_REFINING for check in refined.values())
    if not (fitting.accept_unvalidated or under_way or hopeful):
        doubts.require_validated(surface, failing)
    found = doubts.unvalidated(surface, failing, accepted=fitting.accept_unvalidated)
    if excused:
        text = (
            f"{_failing(excused, len(surface.validations))}: {_listed(excused)}. They are used because their "
            "largest errors together would raise the first-order pf by under 5%, which no run in the tail "
            "has borne out."
        )
        found.append(Doubt("excused-surface", text))
    return found


def _validation(fit: LocalFit) -> Validation:
    observed, predicted, _ = fit.left_out()
    return Validation(fit.output(observed), fit.output(predicted), "refined")


def _failing(names: Collection[str], outputs: int) -> str:
    verb = "fails its" if len(names) == 1 else "fail their"
    return f"{len(names)} of {plural(outputs, 'surface')} {verb} validation"


def _listed(names: Collection[str] | Mapping[str, str]) -> str:
    others = ", and others that the table of validation marks" if len(names) > _NAMED else ""
    return ", ".join(list(names)[:_NAMED]) + others


def _confirmation(review: Review, *, confirmed: bool, can_run: bool) -> Confirmation:
    evidence, runs = review.evidence, review.evidence.runs
    wanted = {}
    if len(review.wanted) and not can_run:
        values = evidence.space.values(review.wanted)
        wanted = {name: values[name] for name in evidence.inputs}
    return Confirmation(
        confirmed,
        int(runs.confirming.sum()) if runs else 0,
        review.reach,
        {name: "kriging" if one.fits else "shift" for name, one in review.corrections.items()},
        wanted,
    )
