"""The fatigue verdict from data in memory."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from flightdata.damage import Counting
from flightdata.fatigue.comparison import Comparison
from flightdata.fatigue.in_memory import read_all
from flightdata.fatigue.loading import Mission, count_flights, no_flights
from flightdata.fatigue.result import FatigueVerdict, judge_fatigue
from flightdata.readers.selection import Cleaning, Selection
from flightdata.records import distinct_flights
from flightdata.situations import Level
from flightdata.vibration.event import Event
from ssi._results import Result
from ssi._types import Progress, no_progress
from ssi.distributions import DistributionLike, distribution
from ssi.errors import InputError, located
from ssi.interference.assessment import Target
from ssi.strength.basquin import BasquinFit
from ssi.strength.mean_stress import MeanStress
from ssi.strength.notch import Notch, Transfer
from ssi.strength.pooling import Pooling
from ssi.strength.programme import Programme
from ssi.strength.severity import Rule
from ssi.strength.shape import Bend


def fatigue_verdict(
    flights: Iterable[Any],
    strength: BasquinFit | Pooling | DistributionLike,
    *,
    reference_cycles: float,
    pf: float,
    confidence: float = 0.9,
    law: str | None = None,
    load: str | int | None = None,
    scale: DistributionLike = 1.0,
    offset: float = 0.0,
    unit: str | None = None,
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
    events: Iterable[Event] = (),
    mean_stress: MeanStress | None = None,
    notch: Transfer | None = None,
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
    progress: Progress = no_progress,
) -> FatigueVerdict:
    """Whether a part's failure probability in fatigue is at most `pf`, at `confidence`.

    `flights` is a list, a dict or a pandas groupby of records: arrays, Series, paths, or DataFrames
    whose column, or formula over columns, is `load`. `strength` is the result of `fit_sn` or `pool_groups`
    on **ranges**, in the unit of `scale` times the load; or its law at `reference_cycles`, with `slope`, any
    `knee`, and the number of `tests`. `mean_stress` or `notch` act on flights and tests alike, and need the
    tests' load `ratio`. `events`, each a `flightdata.vibration.Event`, come once in a life; with them,
    `flights` may be empty. The other options are the keys of a fatigue study, in docs/study-files.md.

    The bound allows for the numbers of flights and tests, and not for a wrong model: read `doubts`.
    With `strict`, every doubt blocks.
    """
    if mean_stress and notch:
        raise InputError("a notch corrects for mean stress through SWT, so leave `mean_stress` out.")
    rule = Rule(mean_stress, notch, notch.curve if isinstance(notch, Notch) else None)
    target = Target(pf, confidence, severity, seed)
    mission = Mission(levels=levels, repeats=repeats, draw=draw, virtual_flights=virtual_flights, seed=seed)
    with located("`scale`"):
        transfer = distribution(scale)
    with located("`miner_sum`"):
        failing_sum = distribution(miner_sum)
    selection = Selection(
        channel=load,
        scale=transfer.mean,
        offset=offset,
        time=time,
        start=start,
        end=end,
        where=where or {},
        cleaning=cleaning or Cleaning(),
    )
    programme = with_bend(
        programme_of(strength, ratio, slope, tests, cv, scatter_tests), Bend(knee, second_slope, cutoff)
    )
    recorded, notes = distinct_flights(read_all(flights, selection, levels, progress), timed=bool(levels))
    events, counting = list(events), Counting(residue, gate, rule)
    if recorded:
        loading = count_flights(recorded, mission, counting, progress)
    else:
        loading = no_flights(mission, counting, events)
        if (transfer.mean, transfer.std, offset, gate, residue, unit) != (1, 0, 0, 0, None, None):
            raise InputError(
                "`scale`, `offset`, `unit`, `gate` and `residue` act on flights, and there are none. "
                "An event has its own `scale`, `mean` and `unit`."
            )
    comparison = Comparison(
        loading=loading,
        tested=programme.fit(rule, reference_cycles),
        reference_cycles=reference_cycles,
        target=target,
        law=law,
        selection=selection,
        transfer=transfer,
        unit=unit,
        miner_sum=failing_sum,
        notes=[*(strength.warnings if isinstance(strength, BasquinFit | Pooling) else ()), *notes],
        events=events,
    )
    return judge_fatigue(comparison, strict=strict, progress=progress)


def with_bend(programme: Programme, bend: Bend) -> Programme:
    if bend and programme.bend:
        raise InputError("the fit has a knee or a cut-off already. Give them in one place.")
    return replace(programme, bend=bend) if bend else programme


def programme_of(
    strength: BasquinFit | Pooling | DistributionLike,
    ratio: ArrayLike | None,
    slope: float | None,
    tests: int | None,
    cv: float | None,
    scatter_tests: int | None,
) -> Programme:
    fit = strength.fit if isinstance(strength, Pooling) else strength
    if isinstance(fit, BasquinFit):
        if slope is not None or tests is not None:
            raise InputError("`slope` and `tests` go with a law of strength. Give `slope` to `fit_sn`.")
        return replace(Programme.behind(fit, ratio), cv=cv, scatter_tests=scatter_tests)
    if isinstance(fit, Result):
        raise InputError(
            f"the strength is the result of `fit_sn` or `pool_groups`, not a {type(fit).__name__}."
        )
    if cv is not None or ratio is not None:
        raise InputError("a law of strength does not use `cv` or `ratio`.")
    with located("the strength"):
        return Programme(law=distribution(fit), tests=tests, slope=slope, scatter_tests=scatter_tests)
