"""A fatigue study, from its inputs to its verdict."""

from functools import partial
from typing import Any

from flightdata.damage import CountedFlight, Counting, count_flight, count_stays_alone
from flightdata.fleet import Fleet
from flightdata.situations import Level, situation_count
from flightdata.virtual import VirtualFlights
from ssi.distributions import fit_distribution
from ssi.errors import InputError, located
from ssi.interference.estimate import LAWS
from ssi.interference.evidence import Evidence
from ssi.interference.verdict import Target, Verdict, assess
from ssi_app.report.document import number, percent
from ssi_app.studies.context import Context, Outcome, Plan
from ssi_app.studies.fatigue.findings import Findings, Inputs
from ssi_app.studies.fatigue.keys import FatigueStudy
from ssi_app.studies.records import read_flights
from ssi_app.studies.strength.load import fit_result, load_strength, strength_fit_p
from ssi_app.studies.strength.severity import Rule, build_rule

# Beyond this share of the damage, a result rests on the S-N line's extension rather than on tests.
EXTRAPOLATION_MATTERS = 0.1


def prepare(study: FatigueStudy, context: Context) -> Plan:
    problems, levels = context.problems, []
    rule = tested = None
    with problems.gather():
        rule = build_rule(study.mean_stress, study.notch, context)
    with problems.gather():
        for i, keys in enumerate(study.mission.levels, 1):
            with problems.gather(), located(f"{context.path}, [mission.levels] number {i}"):
                levels.append(Level(keys.channel, keys.edges, keys.shares))
        with context.within("mission"):
            situation_count(levels)
            if not study.mission.levels and study.mission.counting != "whole-flight":
                raise InputError("`counting` needs [[mission.levels]].")
    with problems.gather():
        flights, warnings = read_flights(study.flights, levels, context)
        counting = Counting(study.flights.residue, study.flights.gate, (rule or Rule()).of_history)
        counted: list[CountedFlight] = []
        for done, flight in enumerate(flights, 1):
            with problems.gather():
                counted.append(count_flight(flight, counting))
            context.progress("Counting cycles", done, len(flights))
        if len(flights) < 2:
            with context.within("flights"):
                raise InputError(
                    "one flight shows no scatter between flights: at least 2 different ones are needed."
                )
        virtual, mixed = None, counted
        if levels and len(counted) == len(flights) and len(levels) == len(study.mission.levels):
            if study.mission.counting == "per-situation":
                mixed = [count_stays_alone(flight, counting) for flight in flights]
            with context.within("mission"):
                virtual = VirtualFlights(mixed, levels, count=study.mission.virtual_flights, seed=study.seed)
    with problems.gather():
        if rule:
            tested = load_strength(study.strength, rule, study.reference_cycles, context)
    problems.raise_if_any()
    assert rule and tested and tested.strength

    with context.within("flights"):
        fleet = Fleet(
            counted,
            virtual,
            slope=tested.strength.slope,
            reference_cycles=study.reference_cycles,
            repeats=study.mission.repeats,
        )
    dropped = None if mixed is counted else fleet.damage_dropped_by(mixed)
    inputs = Inputs(study, rule, levels, fleet, tested, tested.strength, dropped)
    return Plan(partial(_run, inputs, context), [*_input_doubts(inputs), *tested.warnings, *warnings])


def _input_doubts(inputs: Inputs) -> list[str]:
    fleet, found = inputs.fleet, []
    if tested := inputs.tested_levels:
        below, above = fleet.damage_outside(*tested)
        if below + above > EXTRAPOLATION_MATTERS:
            largest = max(flight.largest for flight in fleet.flights)
            found.append(
                f"{percent(below + above)} of the flights' damage lies outside the tested levels, "
                f"{number(tested[0])} to "
                f"{number(tested[1])}: {percent(below)} below and {percent(above)} above. "
                "The largest range is "
                f"{number(largest / tested[1], 2)} times the highest tested. "
                "The verdict extrapolates the S-N line."
            )
    if inputs.levels and (spanning := fleet.damage_shares[-1]) > 0.5:
        found.append(
            f"Cycles that span situations do {percent(spanning)} of the damage, "
            "so the mission mix has little effect."
        )
    if inputs.dropped is not None:
        found.append(
            f"Counting each situation alone drops {percent(max(inputs.dropped, 0))} of the damage "
            "from the virtual flights. "
            "The recorded flights are still counted whole."
        )
    return found


def _run(inputs: Inputs, context: Context) -> Outcome:
    from ssi_app.studies.fatigue.report import build_report

    study, strength = inputs.study, inputs.strength
    target = Target(study.target.pf, study.target.confidence, study.target.severity, study.seed)
    evidences = [
        Evidence(population, law, strength.estimates[law], strength.slope_error)
        for law in LAWS
        for population in inputs.fleet.populations
    ]
    laws = [study.law] if study.law else ["normal", "lognormal"]
    verdict = Verdict(
        [evidence for evidence in evidences if evidence.law in laws], target, mean_strength=strength.mean
    )
    judged = {id(case.evidence): case for case in verdict.cases}
    cases = [judged.get(id(evidence)) or assess(evidence, target) for evidence in evidences]
    findings = Findings(verdict, verdict.remedies(), cases)
    return Outcome(
        _result(inputs, findings, context),
        build_report(inputs, findings, _result_doubts(inputs, findings), context),
    )


def _result_doubts(inputs: Inputs, findings: Findings) -> list[str]:
    deciding, found = findings.verdict.deciding, []
    law, recorded = deciding.evidence.law, inputs.fleet.populations[0].ranges
    fits = {
        "tests": strength_fit_p(inputs.strength, law),
        "recorded flights": fit_distribution(recorded, law).p_value if recorded.size >= 8 else None,
    }
    found += [
        f"The {what} reject a {law} law (Anderson-Darling p = {p:.2g})."
        for what, p in fits.items()
        if p is not None and p < 0.05
    ]
    if deciding.pf_upper == 1 and inputs.strength.slope_error and deciding.pf < 0.5:
        found.append(
            "The tests hardly settle a slope, so no bound can be given. Test over a wider span of levels."
        )
    if findings.verdict.met and inputs.study.law:
        for case in findings.cases:
            if case.evidence.law not in (law, "weibull") and case.beta_lower < findings.verdict.target.beta:
                found.append(
                    f"The target is met under the {law} law that the study names, "
                    f"and not under a {case.evidence.law} one."
                )
    return found


def _result(inputs: Inputs, findings: Findings, context: Context) -> dict[str, Any]:
    verdict, fleet, strength = findings.verdict, inputs.fleet, inputs.strength
    deciding, population = verdict.deciding, verdict.deciding.evidence.population
    outside = fleet.damage_outside(*inputs.tested_levels) if inputs.tested_levels else (None, None)
    return {
        "verdict": "met" if verdict.met else "not met",
        "target": {"pf": verdict.target.pf, "confidence": verdict.target.confidence},
        "law": deciding.evidence.law,
        "population": population.name,
        "flights": len(fleet.flights),
        "reference_cycles": inputs.study.reference_cycles,
        "slope": strength.slope,
        "stress": {"mean": population.mean, "std": population.std},
        "strength": {
            "mean": strength.mean,
            "std": strength.std,
            "tests": strength.tests,
            "scatter_dof": strength.dof,
        },
        "beta": deciding.beta,
        "pf": deciding.pf,
        "pf_upper": deciding.pf_upper,
        "bound": deciding.bound,
        "reference_load": verdict.reference_load,
        "m_star": verdict.m_star,
        "m_star_required": verdict.m_star_required,
        "to_meet_target": {"strength_factor": verdict.strength_factor, **vars(findings.remedies)},
        "cases": [
            {
                "law": c.evidence.law,
                "population": c.evidence.population.name,
                "pf": c.pf,
                "pf_upper": c.pf_upper,
                "bound": c.bound,
            }
            for c in findings.cases
        ],
        "records": [
            {
                "file": context.name_of(counted.flight.path),
                "cycles": counted.cycles.counts.sum(),
                "equivalent_range": level,
            }
            for counted, level in zip(fleet.flights, fleet.populations[0].ranges, strict=True)
        ],
        "damage": {
            "below_tested": outside[0],
            "above_tested": outside[1],
            "spanning": fleet.damage_shares[-1] if inputs.levels else None,
            "dropped": inputs.dropped,
        },
        "fit": fit_result(inputs.tested) or None,
    }
