"""A fatigue verdict as JSON."""

from typing import Any

from flightdata.fatigue.result import FatigueVerdict
from ssi_app.studies.strength.load import fit_result, strength_result


def as_json(result: FatigueVerdict) -> dict[str, Any]:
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
