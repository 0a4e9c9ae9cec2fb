"""A life study: its keys as the library's arguments, and the result as JSON."""

import json
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import Field

from factors.life.case import Choices, LifeCase, life_case
from factors.life.result import LifeFactor, Requirement, judge_life
from factors.life.spectra import OtherPass, Pass, read_pass, spectrum_of
from flightdata.events import WorstCycle
from flightdata.passes import average_flight, worst_of_pass
from flightdata.records import formula_doubts, load_unit, record_doubts, record_notes
from flightdata.review import USUAL_SLOPE
from ssi.errors import InputError, located
from ssi.tables.source import read_text
from ssi.units import Stated
from ssi_app.report.document import Section
from ssi_app.report.views.life import report
from ssi_app.report.views.worst_cycles import worst_cycles_table
from ssi_app.studies.context import Context, Outcome, Plan
from ssi_app.studies.events import EventKeys, read_events
from ssi_app.studies.records import FlightKeys, read_flights
from ssi_app.studies.schema import FileKeys, Finite, Keys, Positive
from ssi_app.studies.system import Law, RandomStudy, brief


class LifeKeys(FileKeys):
    model: Literal["miner", "crack"]
    spectrum: str | None = None
    factor: Annotated[float, Field(ge=1, allow_inf_nan=False)] = 4.0
    design_life: Positive | None = None
    length_unit: Literal["m", "mm", "in"] | None = None
    stress_unit: Literal["Pa", "MPa", "psi", "ksi"] | None = None
    curve: str | None = None
    measure: Literal["range", "amplitude", "maximum"] | None = None
    ratio: Finite | None = None
    knee: Positive | None = None
    second_slope: Positive | Literal["haibach"] | None = None
    cutoff: Positive | None = None
    compression: Literal["ignored", "counted"] | None = None
    law: Literal["paris", "forman", "extended-forman"] = "paris"
    geometry: Literal["centre", "edge", "surface", "hole", "table"] | None = None
    geometry_table: str | None = None
    failure: list[Literal["toughness", "net-section", "two-criteria"]] | None = None


class TargetKeys(Keys):
    pf: Annotated[float, Field(ge=1e-12, lt=0.3)]
    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.9


class Schema(RandomStudy):
    life: LifeKeys
    flights: FlightKeys | None = None
    events: list[EventKeys] = Field(default_factory=list)
    variables: dict[str, Law] = Field(default_factory=dict)
    target: TargetKeys


def prepare(study: Schema, context: Context) -> Plan:
    problems = context.problems
    with problems.gather():
        load, worst = _load(study, context)
    with problems.gather():
        events = read_events(study.events, context)
    with problems.gather():
        choices = _choices(study.life, context)
    with problems.gather(), context.within("analysis"):
        taken = {"precision", "starts", *(["method"] if study.analysis.method == "auto" else [])}
        if unused := study.analysis.model_fields_set - taken:
            raise InputError(
                "a life study uses the auto method, and takes only `precision` and `starts`, "
                f"not `{sorted(unused)[0]}`."
            )
    problems.raise_if_any()
    with located(str(context.path)):
        case = life_case(load, choices, study.variables, study.pairs, events, study.target.pf)
    return Plan(partial(_run, study, case, worst, context), case.warnings)


def _load(study: Schema, context: Context) -> tuple[Pass | None, list[WorstCycle]]:
    keys = study.flights
    if study.life.spectrum is None and keys is None and study.events:
        return None, []
    if (study.life.spectrum is None) == (keys is None):
        raise InputError(
            f"{context.path}: give `spectrum` in [life], or a [flights] table of records, and not both."
        )
    if keys is None:
        return read_pass(context.table(study.life.spectrum or "", study.life.options)), []
    flights, warnings = read_flights(keys, (), context)
    with context.within("flights"):
        if keys.transfer.std:
            raise InputError("in a life study, a law for the load transfer is the variable `scale`.")
        cycles, others = average_flight(flights, keys.chosen_residue, keys.gate, study.seed)
        unit_doubts = formula_doubts(flights, keys.unit, Stated("the stresses", study.life.stress_unit))
        load = Pass(
            spectrum=spectrum_of(cycles),
            source="the flights",
            unit=load_unit(flights),
            scale=keys.transfer.mean,
            product=keys.unit,
            others=tuple(OtherPass(o.code, o.reading, o.advice, spectrum_of(o.cycles)) for o in others),
            is_average_flight=True,
            warnings=(*warnings, *record_notes(flights)),
            doubts=(*unit_doubts, *record_doubts(flights)),
        )
        return load, worst_of_pass(flights, keys.chosen_residue, keys.gate)


def _choices(keys: LifeKeys, context: Context) -> Choices:
    stated = keys.model_dump(include=set(Choices.__dataclass_fields__), exclude_unset=True)
    if keys.geometry_table:
        stated["geometry_table"] = context.table(keys.geometry_table, keys.options)
    if keys.curve:
        path = context.file(keys.curve)
        try:
            stated["curve"] = json.loads(read_text(path))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"{path}: this is not the output of `ssi fit --json` ({error}).") from None
    with context.within("life"):
        return Choices(**stated)


def _run(study: Schema, case: LifeCase, worst: list[WorstCycle], context: Context) -> Outcome:
    requirement = Requirement(
        study.target.pf, study.life.factor, study.life.design_life, study.target.confidence
    )
    result = judge_life(case, requirement, study.settings(context), strict=context.strict)
    page = report(result)
    if study.flights is None:
        return Outcome(_as_json(result), page)
    table = worst_cycles_table(worst, study.flights.unit, f", at a slope of {USUAL_SLOPE:g}")
    page = replace(page, sections=[*page.sections, Section("Records", [table])])
    return Outcome({**_as_json(result), "worst_cycles": worst}, page)


def _as_json(result: LifeFactor) -> dict[str, Any]:
    life, requirement = result._life, result._requirement
    standard, at_design = life.at_standard_factor, life.at_design_life
    names = ("nominal_life", "safe_life", "life_factor", "life_factor_interval", "curve", "partial_factors")
    return {
        "target": {"pf": requirement.pf},
        **{name: getattr(life, name) for name in names},
        "safe_life_lower": result.safe_life_lower,
        "life_factor_upper": result.life_factor_upper,
        "standard_factor": {"factor": requirement.factor, **(brief(standard) if standard else {"pf": None})},
        "design_life": {"life": requirement.design_life, **brief(at_design), "pf_upper": result.verdict.pf}
        if at_design
        else None,
        "central_factors": [{"life": passes, "factor": factor} for passes, factor in life.central_factors],
        "events": result.events,
        "importance": life.at_safe_life.importance if life.at_safe_life else {},
    }
