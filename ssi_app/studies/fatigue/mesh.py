"""A fatigue study with [mesh]: its keys as the library's arguments, and its result as JSON and files."""

import io
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from flightdata.damage import Counting
from flightdata.fatigue.loading import Mission
from flightdata.flight import turning_points
from flightdata.mesh.hot_spot import HotSpot
from flightdata.mesh.loads import Loads, read_loads
from flightdata.mesh.model import UnitLoad, UnitStresses, read_unit_stresses
from flightdata.mesh.part import Part, Search
from flightdata.mesh.readers.solvers import nastran_deck_beside
from flightdata.mesh.result import MeshVerdict, judge_mesh
from flightdata.readers.formats import RecordLike
from ssi.errors import InputError, Problems, located
from ssi.strength.severity import Rule
from ssi.units import Stated, require_same
from ssi_app.studies.context import Context, Outcome, Plan
from ssi_app.studies.fatigue.keys import Case, CaseKeys, FatigueStudy, MeshKeys
from ssi_app.studies.fatigue.results import as_json
from ssi_app.studies.records import FlightKeys

# A longer history is written as its turning points, which hold the same cycles.
_MOST_ROWS = 1_000_000


def read_model(study: FatigueStudy, mission: Mission, rule: Rule, context: Context) -> dict[str, Any]:
    """What the model and its flights give to a part."""
    keys, flights, problems = study.mesh, study.flights, Problems()
    assert keys is not None
    with located(str(context.path)):
        if refusals := _refusals(study):
            raise InputError(*refusals)
    assert flights is not None
    with problems.gather(), context.within("mesh"):
        search = Search(**keys.model_dump(include={"measure", "hot_spots", "floor", "prune"}))
    with problems.gather(), context.within("mesh"):
        require_same(Stated("`unit`", keys.unit), Stated("`unit` of [flights]", flights.unit), "Keep one.")
        model = _stresses(keys, keys.unit or flights.unit, context)
    with problems.gather():
        loads = _loads(flights, list(keys.unit_loads), mission, context)
    problems.raise_if_any()
    return {
        "model": model,
        "loads": loads,
        "search": search,
        "mission": mission,
        "counting": Counting(flights.chosen_residue, flights.gate, rule),
        "selection": flights.selection,
        "transfer": flights.transfer,
    }


def _refusals(study: FatigueStudy) -> list[str]:
    flights, apart = study.flights, "Judge a hot spot with it in a study of its own, from hot-spot-N.csv."
    causes = {
        "[mesh] needs [flights], whose channels are its loads.": flights is None,
        f"[mesh] takes no [[events]]: an event gives the stress at one point only. {apart}": study.events,
        f"[mesh] takes no [notch]: yielding moves the hot spots. Use [mean_stress]. {apart}": study.notch,
        "with [mesh] the channels are those of `unit_loads`, so leave `load` out of [flights].": (
            flights and flights.load is not None
        ),
        "with [mesh], a steady load is a `preload`, so leave `offset` out of [flights].": flights
        and flights.offset,
    }
    return [text for text, holds in causes.items() if holds]


def _stresses(keys: MeshKeys, unit: str | None, context: Context) -> UnitStresses:
    def source(name: str | None) -> Any:
        if name is None or name in context.frames:
            return context.frames.get(name or "")
        path = context.file(name)
        # The deck gives the sets and the kinds of step, so it is an input too.
        deck = path.with_suffix(".inp") if path.suffix.lower() == ".frd" else None
        if path.suffix.lower() in (".f06", ".op2") and keys.deck is None:
            deck = nastran_deck_beside(path)
        if deck:
            context.file(deck.name, beside=path)
        return path

    def load(case: CaseKeys | Case) -> UnitLoad:
        if not isinstance(case, CaseKeys):
            return UnitLoad(case)
        return UnitLoad(**case.model_dump(exclude={"results"}), results=source(case.results))

    return read_unit_stresses(
        source(keys.results),
        {channel: load(case) for channel, case in keys.unit_loads.items()},
        preload=None if keys.preload is None else load(keys.preload),
        unit=unit,
        deck=None if keys.deck is None else context.file(keys.deck),
        options=keys.options,
        **keys.model_dump(include={"scale", "nodes", "elements", "exclude_nodes", "exclude_elements"}),
    )


def _loads(keys: FlightKeys, channels: list[str], mission: Mission, context: Context) -> Loads:
    if not channels:
        # The reader of the stresses has said why.
        raise InputError
    names = [keys.files] if isinstance(keys.files, str) else keys.files
    with context.within("flights"):
        paths: list[Path] = context.files([name for name in names if name not in context.frames])
        selection = keys.selection
    records: list[tuple[str, RecordLike]] = [(context.name_of(path), path) for path in paths]
    records += [(name, context.frames[name]) for name in names if name in context.frames]
    return read_loads(records, channels, selection, mission.levels, context.progress)


def plan(arguments: dict[str, Any], context: Context) -> Plan:
    with context.within("mesh"):
        part = Part(**arguments)
        # This checks the mission against the records, which `ssi check` must do too.
        _ = part.weighing
    return Plan(partial(_run, part, context), part.warnings)


def _run(part: Part, context: Context) -> Outcome:
    from ssi_app.report.views.mesh.page import report

    result = judge_mesh(part, context.executor, strict=context.strict, progress=context.progress)
    files = {_history_name(rank): _history(spot, part) for rank, spot in enumerate(result.hot_spots, 1)}
    if part.model._points.positions is None:
        files["map.csv"] = result.map.to_frame().to_csv(index=False, lineterminator="\n").encode()
    else:
        files["map.vtu"] = result.map.to_vtu()
    return Outcome(_as_json(result), report(result), files)


def _history_name(rank: int) -> str:
    return f"hot-spot-{rank}.csv"


def _history(spot: HotSpot, part: Part) -> bytes:
    """Flights go by their numbers in the study's order, from 1."""
    frame, flights, buffer = spot.history(), part.loads.flights, io.BytesIO()
    frame["flight"] = np.repeat(np.arange(1, len(flights) + 1), np.diff(part.loads.edges))
    if len(frame) > _MOST_ROWS:
        frame = frame[turning_points(frame["stress"].to_numpy(), frame["flight"].to_numpy())]
    units = {"time": flights[0].time_unit, "stress": part.unit}
    frame.columns = [f"{name} [{units[name]}]" if units.get(name) else name for name in frame.columns]
    frame.to_csv(buffer, index=False, lineterminator="\n")
    return buffer.getvalue()


def _as_json(result: MeshVerdict) -> dict[str, Any]:
    """The probabilities and what meets the target are the part's. The other keys are its worst hot spot's."""
    part, worst = result._part, result.hot_spots[0].fatigue
    return {
        **as_json(worst),
        "beta": result.beta,
        "pf": result.pf,
        "pf_upper": result.pf_upper,
        "m_star_required": worst.m_star * result.strength_factor,
        "to_meet_target": {"strength_factor": result.strength_factor, **vars(result._remedies)},
        "mesh": {
            "measure": part.search.measure,
            "points": int(part.model._chosen.sum()),
            "counted": result.map.counted,
            "unlisted": result.unlisted,
            "unlisted_pf_upper": result.unlisted_pf_upper,
        },
        "hot_spots": [
            {
                **spot._columns()[0],
                "records": spot.fatigue.records,
                "m_star": spot.fatigue.m_star,
                "verdict": spot.verdict.word,
                "doubts": spot.doubts,
                "history": _history_name(rank),
            }
            for rank, spot in enumerate(result.hot_spots, 1)
        ],
    }
