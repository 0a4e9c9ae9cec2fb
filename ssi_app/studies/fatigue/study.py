"""A fatigue study: its keys as the library's arguments."""

from functools import partial
from typing import Any

from flightdata.damage import Counting
from flightdata.fatigue.comparison import Comparison
from flightdata.fatigue.findings import input_warnings
from flightdata.fatigue.loading import Mission, count_flights, no_flights
from flightdata.fatigue.result import judge_fatigue
from flightdata.situations import Level
from ssi.distributions import distribution
from ssi.errors import located
from ssi.interference.assessment import Target
from ssi.strength.severity import Rule
from ssi_app.studies.context import Context, Outcome, Plan
from ssi_app.studies.events import read_events
from ssi_app.studies.fatigue.keys import FatigueStudy
from ssi_app.studies.fatigue.results import as_json
from ssi_app.studies.records import read_flights
from ssi_app.studies.strength.load import load_strength
from ssi_app.studies.strength.rule import read_rule


def prepare(study: FatigueStudy, context: Context) -> Plan:
    problems, rule, mission = context.problems, None, Mission()
    with problems.gather():
        rule = read_rule(study.mean_stress, study.notch, context)
    with problems.gather():
        mission = _mission(study, context)
    with problems.gather():
        if study.mesh is None:
            of_flights = _flights(study, mission, rule or Rule(), context)
        else:
            from ssi_app.studies.fatigue import mesh

            of_model = mesh.read_model(study, mission, rule or Rule(), context)
    with problems.gather():
        events = read_events(study.events, context)
    with problems.gather():
        if rule:
            tested = load_strength(study.strength, rule, study.reference_cycles, context)
    with problems.gather(), context.within("strength"), located("`miner_sum`"):
        miner_sum = distribution(study.strength.miner_sum)
    problems.raise_if_any()
    common: dict[str, Any] = {
        "tested": tested,
        "reference_cycles": study.reference_cycles,
        "target": Target(study.target.pf, study.target.confidence, study.target.severity, study.seed),
        "law": study.law,
        "miner_sum": miner_sum,
    }
    if study.mesh is not None:
        return mesh.plan({**of_model, **common}, context)
    with located(str(context.path)) if events else context.within("flights"):
        comparison = Comparison(events=events, **of_flights, **common)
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
    return Outcome(as_json(result), report(result))
