"""A reliability study: its keys as a chain and a request, and their result as JSON."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from ssi.distributions.joint import Joint
from ssi.errors import InputError, located, suggest
from ssi.reliability.assessment import assess
from ssi.reliability.request import Margins, Request
from ssi.solvers.program import Program
from ssi.sources.chain import Chain
from ssi.sources.plan import Domain
from ssi_app.report.views.assessment import report
from ssi_app.studies.context import Context, Outcome, Plan
from ssi_app.studies.model.keys import ModelStudy
from ssi_app.studies.model.reading import read_chain, read_declared, wants_surrogate
from ssi_app.studies.model.results import model_files, model_result
from ssi_app.studies.schema import Keys, Probability
from ssi_app.studies.system import Law, brief, read_joint, read_limit_states, reliability_result


class TargetKeys(Keys):
    pf: Probability


class MarginKeys(Keys):
    factor: Annotated[float, Field(ge=1, allow_inf_nan=False)] = 1.0
    fractiles: dict[str, Probability] = Field(default_factory=dict)


class VariantKeys(Keys):
    name: str
    variables: dict[str, Law]


class SobolKeys(Keys):
    method: Literal["chaos", "sampling"] = "chaos"
    runs: Annotated[int, Field(ge=12, le=10_000_000)] = 200


class Schema(ModelStudy):
    target: TargetKeys | None = None
    margins: MarginKeys | None = None
    variants: list[VariantKeys] = Field(default_factory=list)
    sobol: SobolKeys | None = None


def read_domain(study: Schema, context: Context) -> Domain:
    return Domain(read_joint(study.variables, study.pairs, context))


def prepare(study: Schema, context: Context) -> Plan:
    problems, declared = context.problems, None
    with problems.gather():
        declared = read_declared(study, read_domain(study, context), context)
    with problems.gather():
        if declared or study.model is None:
            known = [*study.variables, *(declared.outputs if declared else ())]
            formulas, cases = read_limit_states(study.limit_states, study.cases, known, context)
    with problems.gather(), context.within("analysis"):
        request = _request(study, context)
        request.require_method(with_surrogate=wants_surrogate(study))
    problems.raise_if_any()
    assert declared
    request = replace(request, cases=cases, variants=_variants(study, context))
    with problems.gather():
        chain, warnings = read_chain(study, declared, formulas, (), context)
        with context.within("model"):
            runs = request.runs_ahead(chain)
    with problems.gather(), context.within("margins"):
        _require_known(study.margins.fractiles if study.margins else {}, study)
    with problems.gather(), context.within("sobol"):
        if study.sobol:
            declared.domain.joint.require_independent("a Sobol index")
            if wants_surrogate(study):
                raise InputError("a surrogate gives its Sobol indices unasked, so leave this table out.")
    problems.raise_if_any()
    return Plan(
        partial(_run, study, chain, request, declared.program),
        [*warnings, *request.solver_notes(chain), *runs.warnings],
        runs,
    )


def _request(study: Schema, context: Context) -> Request:
    keys = study.analysis
    return Request(
        study.settings(context),
        keys.method,
        keys.max_calls,
        keys.step,
        compare=keys.compare,
        target=study.target.pf if study.target else None,
        strict=context.strict,
        margins=Margins(study.margins.factor, study.margins.fractiles) if study.margins else None,
        sobol=(study.sobol.method, study.sobol.runs) if study.sobol else None,
        histograms=True,
    )


def _variants(study: Schema, context: Context) -> dict[str, Joint]:
    variants = {}
    for variant in study.variants:
        with context.problems.gather(), located(f'{context.path}, the variant "{variant.name}"'):
            _require_known(variant.variables, study)
            variants[variant.name] = Joint({**study.variables, **variant.variables}, study.pairs)
    return variants


def _require_known(names: Mapping[str, object], study: Schema) -> None:
    if strays := [name for name in names if name not in study.variables]:
        raise InputError(f'"{strays[0]}" is not in [variables]. {suggest(strays[0], study.variables)}')


def _run(study: Schema, chain: Chain, request: Request, program: Program | None) -> Outcome:
    assessment = assess(chain, request)
    result = {
        **reliability_result(assessment),
        "can_be_fixed": assessment.negligible(),
        "surrogate_pf_range": assessment.surrogate_pf_range,
        "margins": assessment._safety_margins,
        "variants": {name: brief(variant) for name, variant in assessment._variants.items()},
        "methods": {name: brief(estimate) for name, estimate in assessment._methods.items()},
        **model_result(assessment._model),
    }
    # The page shows the formulas as they were written, not once for each load case.
    page = report(replace(assessment, _formulas=study.limit_states))
    return Outcome(result, page, model_files(assessment._model, program))
