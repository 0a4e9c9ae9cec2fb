"""A vibration study: its keys as the library's arguments, and the result as JSON."""

from functools import partial
from typing import Annotated, Any

from pydantic import Field

from flightdata.vibration.cover import Programme
from flightdata.vibration.qualification import VibrationVerdict, input_warnings, judge_cover
from ssi.errors import located
from ssi_app.studies.context import Context, Outcome, Plan
from ssi_app.studies.events import EventKeys, Method, read_events
from ssi_app.studies.schema import Positive, Probability, Study


class Schema(Study):
    slope: Positive
    q: Positive
    life_factor: Positive = 4.0
    method: Method = "narrow-band"
    band: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    probability: Probability = 0.95
    test_duration: Positive | None = None
    overstress_db: Positive = 6.0
    events: list[EventKeys]
    tests: list[EventKeys]


def prepare(study: Schema, context: Context) -> Plan:
    with context.problems.gather():
        events = read_events(study.events, context, driving=True)
    with context.problems.gather():
        tests = read_events(study.tests, context, "tests", driving=True)
    context.problems.raise_if_any()
    settings = study.model_dump(include=set(Programme.__dataclass_fields__) - {"events", "tests", "band"})
    band = (study.band[0], study.band[1]) if study.band else None
    with located(str(context.path)):
        programme = Programme(events=events, tests=tests, band=band, **settings)
    return Plan(partial(_run, programme, context), input_warnings(programme))


def _run(programme: Programme, context: Context) -> Outcome:
    from ssi_app.report.views.vibration.page import report

    result = judge_cover(programme, strict=context.strict, workers=context.workers, progress=context.progress)
    return Outcome(_as_json(result), report(result))


def _as_json(result: VibrationVerdict) -> dict[str, Any]:
    programme, factor, equal = result._cover.programme, result.duration_factor, result.equal_damage
    seconds = sum(test.seconds or 0 for test in programme.tests)
    figures = ("cover", "damage_frequency", "extreme_cover", "extreme_frequency", "frequency", "methods")
    return {
        **{name: getattr(programme, name) for name in ("slope", "q", "life_factor", "method", "unit")},
        "band": programme.span,
        **{name: getattr(result, name) for name in figures},
        "to_cover": {
            "level_db": result.level_db,
            "duration_factor": factor,
            "duration": factor and factor * seconds,
        },
        "events": [{"name": name, "share": share} for name, share in result.shares.items()],
        "equal_damage": equal
        and {
            **{
                name: getattr(equal, name)
                for name in ("duration", "excess", "overstress", "frequency", "overstresses")
            },
            "rms": equal.psd.rms,
            "rows": [
                {"frequency": frequency, "value": value}
                for frequency, value in zip(equal.psd.frequencies, equal.psd.densities, strict=True)
            ],
        },
    }
