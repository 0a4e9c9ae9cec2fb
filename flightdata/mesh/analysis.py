"""The fatigue verdict over a model, from data in memory."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from flightdata.damage import Counting
from flightdata.fatigue.analysis import programme_of, with_bend
from flightdata.fatigue.in_memory import named_flights
from flightdata.fatigue.loading import Mission
from flightdata.mesh.loads import read_loads
from flightdata.mesh.model import UnitStresses
from flightdata.mesh.part import HIGHEST_FLOOR, Part, Search
from flightdata.mesh.result import MeshVerdict, judge_mesh
from flightdata.mesh.weighing import CRITICAL_PLANE
from flightdata.readers.formats import RecordLike
from flightdata.readers.selection import Cleaning, Selection
from flightdata.situations import Level
from ssi._types import Progress, no_progress
from ssi.distributions import DistributionLike, distribution
from ssi.errors import InputError, located
from ssi.interference.assessment import Target
from ssi.solvers.executor import Executor
from ssi.strength.basquin import BasquinFit
from ssi.strength.mean_stress import MeanStress
from ssi.strength.pooling import Pooling
from ssi.strength.severity import Rule
from ssi.strength.shape import Bend
from ssi.tables import open_table
from ssi.tables.frame import is_frame


def mesh_verdict(
    flights: Iterable[Any],
    model: UnitStresses,
    strength: BasquinFit | Pooling | DistributionLike,
    *,
    reference_cycles: float,
    pf: float,
    confidence: float = 0.9,
    law: str | None = None,
    measure: str = CRITICAL_PLANE,
    hot_spots: int = 5,
    floor: float = HIGHEST_FLOOR,
    prune: bool = True,
    scale: DistributionLike = 1.0,
    time: str | int | None = None,
    start: float | None = None,
    end: float | None = None,
    where: Mapping[str, str | float] | None = None,
    cleaning: Cleaning | None = None,
    residue: str | None = None,
    gate: float = 0.0,
    repeats: float = 1.0,
    draw: str = "same",
    levels: Sequence[Level] = (),
    virtual_flights: int = 1000,
    mean_stress: MeanStress | None = None,
    ratio: ArrayLike | None = None,
    slope: float | None = None,
    tests: int | None = None,
    knee: float | str | None = None,
    second_slope: float | str | None = None,
    cutoff: float | str | None = None,
    miner_sum: DistributionLike = 1.0,
    cv: float | None = None,
    scatter_tests: int | None = None,
    severity: float = 0.99,
    seed: int = 0,
    strict: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> MeshVerdict:
    """Whether a part's pf in fatigue, over all its hot spots, is at most `pf`, at `confidence`.

    `model` comes from `read_unit_stresses`, and `flights` are DataFrames or paths with its channels.
    `measure` is "critical-plane", "principal" or "signed-von-mises". The worst `hot_spots` are listed, and
    all are sought down to `floor` times the worst range. Without `prune`, the map has every point.
    The other options are those of `fatigue_verdict`; `scale` acts on every load, and not on the preload.

    The stresses must be linear in the loads, and the loads slow beside the part's own frequencies.
    """
    if not isinstance(model, UnitStresses):
        raise InputError(f"the model is the result of `read_unit_stresses`, not a {type(model).__name__}.")
    search = Search(measure=measure, hot_spots=hot_spots, floor=floor, prune=prune)
    rule, target = Rule(mean_stress), Target(pf, confidence, severity, seed)
    mission = Mission(levels=levels, repeats=repeats, draw=draw, virtual_flights=virtual_flights, seed=seed)
    with located("`scale`"):
        transfer = distribution(scale)
    with located("`miner_sum`"):
        failing_sum = distribution(miner_sum)
    selection = Selection(
        scale=transfer.mean,
        time=time,
        start=start,
        end=end,
        where=where or {},
        cleaning=cleaning or Cleaning(),
    )
    programme = with_bend(
        programme_of(strength, ratio, slope, tests, cv, scatter_tests), Bend(knee, second_slope, cutoff)
    )
    records = [_record(flight, name) for name, flight in named_flights(flights)]
    part = Part(
        model=model,
        loads=read_loads(records, model.channels, selection, levels, progress),
        search=search,
        mission=mission,
        counting=Counting(residue, gate, rule),
        tested=programme.fit(rule, reference_cycles),
        reference_cycles=reference_cycles,
        target=target,
        law=law,
        selection=selection,
        transfer=transfer,
        miner_sum=failing_sum,
        notes=strength.warnings if isinstance(strength, BasquinFit | Pooling) else (),
    )
    with closing(Executor(workers, scheduler)) as executor:
        return judge_mesh(part, executor, strict=strict, progress=progress)


def _record(flight: Any, name: str) -> tuple[str, RecordLike]:
    if isinstance(flight, str | PathLike):
        return str(flight), flight
    if not is_frame(flight):
        raise InputError(
            f"{name}: a flight of a model is a path or a DataFrame, with a column for each load."
        )
    return name, open_table(flight, name=name)
