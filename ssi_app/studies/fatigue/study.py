"""A fatigue study: its keys as the library's arguments, and the result as JSON."""

from functools import partial
from typing import Any

from flightdata.damage import Counting
from flightdata.fatigue.comparison import Comparison
from flightdata.fatigue.findings import input_warnings
from flightdata.fatigue.loading import Mission, count_flights, no_flights
from flightdata.fatigue.result import FatigueVerdict, judge_fatigue
from flightdata.situations import Level
from ssi.distributions import distribution
from ssi.errors import located
from ssi.interference.assessment import Target
from ssi.strength.severity import Rule
from ssi_app.studies.context import Context, Outcome, Plan
from ssi_app.studies.events import read_events
from ssi_app.studies.fatigue.keys import FatigueStudy
from ssi_app.studies.records import read_flights
from ssi_app.studies.strength.load import fit_result, load_strength, strength_result
from ssi_app.studies.strength.rule import read_rule


def prepare(study: FatigueStudy, context: Context) -> Plan:
    problems, rule, mission = context.problems, None, Mission()
    with problems.gather():
        rule = read_rule(study.mean_stress, study.notch, context)
    with problems.gather():
        mission = _mission(study, context)
    with problems.gather():
        of_flights = _flights(study, mission, rule or Rule(), context)
    with problems.gather():
        events = read_events(study.events, context)
    with problems.gather():
        if rule:
            tested = load_strength(study.strength, rule, study.reference_cycles, context)
    with problems.gather(), context.within("strength"), located("`miner_sum`"):
        miner_sum = distribution(study.strength.miner_sum)
    problems.raise_if_any()
    with located(str(context.path)) if events else context.within("flights"):
        comparison = Comparison(
            tested=tested,
            reference_cycles=study.reference_cycles,
            target=Target(study.target.pf, study.target.confidence, study.target.severity, study.seed),
            law=study.law,
            miner_sum=miner_sum,
            events=events,
            **of_flights,
        )
        return Plan(partial(_run, comparison, context), input_warnings(comparison))


def _flights(study: FatigueStudy, mission: Mission, rule: Rule, context: Context) -> dict[str, Any]:
    """What the flights give to a comparison."""
    keys = study.flights
    if keys is None:
        with located(str(context.path)):
            return {"loading": no_flights(mission, Counting(rule=rule), study.events)}
    flights, notes = read_flights(keys, mission.levels, context)
    counting = Counting(keys.chosen_residue, keys.gate, rule)
    with context.within("flights"):
        return {
            "loading": count_flights(flights, mission, counting, context.progress),
            "selection": keys.selection,
            "transfer": keys.transfer,
            "unit": keys.unit,
            "notes": notes,
        }


def _mission(study: FatigueStudy, context: Context) -> Mission:
    levels = []
    for i, keys in enumerate(study.mission.levels, 1):
        with context.problems.gather(), located(f"{context.path}, [mission.levels] number {i}"):
            levels.append(Level(keys.channel, keys.edges, keys.shares))
    if len(levels) < len(study.mission.levels):
        return Mission()
    with context.within("mission"):
        return Mission(levels=levels, seed=study.seed, **study.mission.model_dump(exclude={"levels"}))


def _run(comparison: Comparison, context: Context) -> Outcome:
    from ssi_app.report.views.fatigue.page import report

    result = judge_fatigue(comparison, strict=context.strict, progress=context.progress)
    return Outcome(_as_json(result), report(result))


def _as_json(result: FatigueVerdict) -> dict[str, Any]:
    comparison = result._comparison
    assessment, strength, flights = comparison.assessment, comparison.strength, comparison.loading.counted
    levels = comparison.fleet.populations[0].ranges.tolist() if flights else []
    below, above = comparison.damage_outside or (None, None)
    return {
        "target": {"pf": comparison.target.pf, "confidence": comparison.target.confidence},
        "law": result.law,
        "population": assessment.deciding.evidence.population.name,
        "flights": len(flights),
        "reference_cycles": comparison.reference_cycles,
        **vars(strength._shape),
        "unit": comparison.level_unit,
        "stress": {"mean": result.stress_mean, "std": result.stress_std},
        "strength": strength_result(strength),
        "beta": result.beta,
        "pf": result.pf,
        "pf_upper": result.pf_upper,
        "bound": assessment.deciding.bound,
        "reference_load": assessment.reference_load,
        "m_star": result.m_star,
        "m_star_required": result.m_star_required,
        "to_meet_target": {"strength_factor": assessment.strength_factor, **vars(assessment.remedies)},
        "cases": [
            {
                "law": case.evidence.law,
                "population": case.evidence.population.name,
                "pf": case.pf,
                "pf_upper": case.pf_upper,
                "bound": case.bound,
            }
            for case in result._cases
        ],
        "records": [
            {
                "file": counted.flight.path.as_posix(),
                "channel": counted.flight.channel,
                "time": counted.flight.time_name,
                "cycles": counted.cycles.counts.sum(),
                "equivalent_range": level,
            }
            for counted, level in zip(flights, levels, strict=True)
        ],
        "worst_cycles": comparison.fleet.worst_cycles if flights else [],
        "events": result.events,
        "damage": {
            "below_tested": below,
            "above_tested": above,
            "spanning": comparison.fleet.damage_shares[-1] if comparison.loading.virtual else None,
            "dropped": comparison.dropped,
        },
        "fit": fit_result(comparison.tested) or None,
    }
