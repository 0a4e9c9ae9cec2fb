"""The whole chain: screening, surrogate, probability, the checks on them, and the verdict."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ssi._types import Array
from ssi.distributions.joint import Joint
from ssi.errors import InputError
from ssi.models.model import Model, Values
from ssi.reliability.analysis import analyse
from ssi.reliability.checks import disagreement, fresh_runs
from ssi.reliability.confirmation import Findings, findings, reviewed
from ssi.reliability.corroboration import compare_methods, corroborate
from ssi.reliability.request import Margins, Request
from ssi.reliability.results import Reliability
from ssi.reliability.self_check import self_checked
from ssi.reliability.tail.doubts import missed_by
from ssi.reliability.tail.interval import ends, widened, with_surrogate_error
from ssi.reliability.tail.review import Review
from ssi.sensitivity.variance import sobol
from ssi.sources.chain import Built, Chain, formulas_of
from ssi.sources.record import SAMPLES, FreshRuns, ModelRecord, record
from ssi.surrogates.doubts import uncovered
from ssi.surrogates.fitted import FittedSurrogate
from ssi.verdict import Alternative, Doubt, Verdict, judge

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Assessment(Reliability):
    """A failure probability, with its `verdict` and its `doubts`. `met` is None without a target.

    `interval` holds the errors of the sampling and of a surrogate, and `surrogate_pf_range` the latter
    alone. `verdict.pf` is the upper end, and is what meets the target or does not.
    """

    verdict: Verdict
    surrogate_pf_range: tuple[float, float] | None
    _asked_method: str
    _safety_margins: Mapping[str, float | None]
    _variants: Mapping[str, Reliability]
    _methods: Mapping[str, Reliability]
    _formulas: Mapping[str, str]
    _joint: Joint = field(compare=False)
    _model: ModelRecord = field(compare=False)

    @property
    def met(self) -> bool | None:
        return self.verdict.met

    @property
    def surrogate(self) -> FittedSurrogate | None:
        """The one that the analysis used, to save or to use again."""
        return self._model.surrogate

    @property
    def confirming_runs(self) -> pd.DataFrame:
        """The runs that would confirm a surrogate which could make none itself; otherwise empty."""
        return self._model.confirming_frame()

    def _figures(self) -> dict[str, object]:
        judged = {} if self.met is None else {"met": self.met}
        return {**judged, **super()._figures()}


@dataclass(frozen=True)
class _SurrogateEvidence:
    pf_range: tuple[float, float] | None = None
    checks: Sequence[FreshRuns] = ()
    doubts: Sequence[Doubt] = ()
    notes: Sequence[str] = ()


def assess(chain: Chain, request: Request, notes: Sequence[str] = ()) -> Assessment:
    """`notes` are what reading the inputs has shown already."""
    joint, settings = chain.domain.joint, request.settings_for(chain)
    built, review, found = chain.build(), None, None
    if built.surrogate:
        review = reviewed(chain, built, joint, request.target, settings.batch)
        found = findings(chain, built, review)
    _require_variants(built, joint, request.variants)
    model = review.model if review else built.limit_states
    analysed = partial(
        analyse,
        model,
        method=request.method,
        settings=settings,
        max_calls=request.max_calls,
        step=request.step,
    )
    own = self_checked(analysed(joint, cases=request.cases), model, joint, settings, request.max_calls)
    system, methods = own.approximation, compare_methods(model, joint, request.compare, settings)
    variants = {name: analysed(laws, parts=False) for name, laws in request.variants.items()}
    others, evidence = {"auto": own.estimate, **methods} if own.estimate else methods, _SurrogateEvidence()
    if review and found:
        evidence = _surrogate_evidence(chain, review, found, system, request)
        system = with_surrogate_error(system, review, request.cases)
        others = {name: widened(other, review) for name, other in others.items()}
        methods = {name: others[name] for name in methods}
    outputs = review.model.outputs if review else built.outputs
    margins = _safety_margins(request.margins, built, outputs, joint) if request.margins else {}
    indices = sobol(built.limit_states, joint.laws, *request.sobol, settings.seed) if request.sobol else None
    kept = record(chain, built, system.ranked(), evidence.checks, found.confirmation if found else None)
    verdict = _verdict(system, others, evidence, chain.run_doubts(), request)
    # The verdict is on the laws as given, so a doubt about a variant is only a note.
    notes = [
        *notes,
        *system.warnings,
        *(f"{name}: {text}" for name, variant in variants.items() for text in variant.warnings),
        *evidence.notes,
        *built.notes,
        *(indices.warnings if indices else ()),
    ]
    if extra := chain.exact.extra_calls:
        step = f"Further calls, to check that the function treats each point on its own: {extra:,}."
        system = replace(system, steps=(*system.steps, step))
    samples = system._margins or _plain_samples(built, model, joint, request)
    return Assessment(
        **vars(replace(system, doubts=verdict.doubts, warnings=tuple(notes), _margins=samples)),
        verdict=verdict,
        surrogate_pf_range=evidence.pf_range,
        _asked_method=request.method,
        _safety_margins=margins,
        _variants=variants,
        _methods=methods,
        _formulas={name: formula.text for name, formula in chain.formulas.items()},
        _joint=joint,
        _model=replace(kept, sobol=indices or kept.sobol),
    )


def _verdict(
    system: Reliability,
    others: Mapping[str, Reliability],
    evidence: _SurrogateEvidence,
    run_doubts: Sequence[Doubt],
    request: Request,
) -> Verdict:
    doubts, alternatives = [*system.doubts, *evidence.doubts, *run_doubts], list[Alternative]()
    # FORM and SORM have no interval to hold the surrogate's error.
    upper = evidence.pf_range[1] if evidence.pf_range and system.interval is None else system.pf_upper
    if request.target is not None:
        against, alternatives = corroborate(system, upper, others, request.target)
        doubts += against
    return judge(upper, request.target, doubts, alternatives, strict=request.strict)


def _require_variants(built: Built, joint: Joint, variants: Mapping[str, Joint]) -> None:
    for variant, other in variants.items():
        for name in built.surrogate.held if built.surrogate else ():
            if str(other.laws[name]) != str(joint.laws[name]):
                raise InputError(
                    f'the variant "{variant}" changes {name}, '
                    "which was the same in every run of the surrogate."
                )


def _surrogate_evidence(
    chain: Chain, review: Review, found: Findings, system: Reliability, request: Request
) -> _SurrogateEvidence:
    notes, checks = list(found.notes), []
    for name, laws in request.variants.items():
        notes += [f"{name}: {doubt.text}" for doubt in uncovered(review.evidence.surface, laws.laws)]
    if request.variants:
        notes.append("No run confirms a variant, and its interval is of the sampling alone.")
    if chain.source.model:
        checks = fresh_runs(chain.exact, review, chain.plan.fitting.checks)
    against, remarks = disagreement(checks, review, system.pf, request.target)
    doubts = [*found.doubts, *missed_by(widened(system, review), review), *against]
    pf_range = None if system.upper_bound else ends(system.pf, review)
    return _SurrogateEvidence(pf_range, checks, doubts, [*notes, *remarks])


def _safety_margins(
    margins: Margins, built: Built, outputs: Callable[[Values], Values] | None, joint: Joint
) -> dict[str, float | None]:
    """Of each limit state written as capacity - demand: capacity / (factor · demand) - 1."""
    at = joint.means()
    at |= {name: np.atleast_1d(joint.laws[name].ppf(share)) for name, share in margins.fractiles.items()}
    if outputs:
        at |= outputs(at)
    sides = {name: formula.sides(at) for name, formula in formulas_of(built.limit_states).items()}
    return {
        name: pair[0] / (margins.factor * pair[1]) - 1 if pair and pair[1] > 0 else None
        for name, pair in sides.items()
    }


def _plain_samples(built: Built, model: Model, joint: Joint, request: Request) -> dict[str, Array]:
    """A histogram is not worth the calls of a solver, or of a user's function."""
    if built.surrogate or (request.histograms and built.outputs is None):
        return model(joint.sample(SAMPLES, np.random.default_rng(request.settings.seed)))
    return {}
