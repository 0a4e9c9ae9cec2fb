"""The life factor from data in memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from factors.life.case import Choices, life_case
from factors.life.events import LifeEvent
from factors.life.result import LifeFactor, Requirement, judge_life
from factors.life.spectra import CountedCycles, read_pass
from ssi._types import Progress, no_progress
from ssi.distributions import DistributionLike
from ssi.distributions.joint import Correlation
from ssi.reliability.problem import Settings
from ssi.strength.pooling import Pooling
from ssi.strength.severity import Rule
from ssi.strength.stored import Fit, stored_curve
from ssi.tables import open_table
from ssi.tables.opening import TableLike


def life_factor(
    spectrum: TableLike | CountedCycles | None,
    variables: Mapping[str, DistributionLike] | None = None,
    *,
    pf: float,
    model: str = "miner",
    design_life: float | None = None,
    factor: float = 4.0,
    correlation: Correlation | None = None,
    curve: Fit | Pooling | Mapping[str, Any] | None = None,
    measure: str | None = None,
    ratio: float | None = None,
    confidence: float = 0.9,
    knee: float | None = None,
    second_slope: float | str | None = None,
    cutoff: float | None = None,
    law: str | None = None,
    compression: str | None = None,
    geometry: str | None = None,
    geometry_table: TableLike | None = None,
    failure: Sequence[str] | None = None,
    length_unit: str | None = None,
    stress_unit: str | None = None,
    events: Sequence[LifeEvent] = (),
    precision: float = 0.05,
    seed: int = 0,
    strict: bool = False,
    progress: Progress = no_progress,
) -> LifeFactor:
    """The life with every variable at its mean, over the life that is reached with probability 1 - `pf`.

    `spectrum` is one pass of the load: a DataFrame or file of max, min and count, or counted cycles.
    `model` is "miner" or "crack", and `variables` holds its constants, as docs/life.md lists them.
    `curve` is the result of an S-N fit, whose levels are the `measure` of tests at a load `ratio`.
    A `design_life`, in passes, adds a verdict. Load interaction is not modelled.
    `events`, each a `flightdata.vibration.Event`, come once before the passes; with no spectrum they are
    the pass.

    >>> import pandas as pd
    >>> spectrum = pd.DataFrame({"max": [270], "min": [30], "count": [10]})
    >>> constants = {"A": "normal(mean=10.176, cv=0.008)", "B": 2.69, "P": 0.64}
    >>> round(life_factor(spectrum, constants, pf=4.3e-6).life_factor, 2)
    2.3
    """
    curve = curve.fit if isinstance(curve, Pooling) else curve
    choices = Choices(
        model=model,
        length_unit=length_unit,
        stress_unit=stress_unit,
        curve=stored_curve(curve, None, Rule(), None) if isinstance(curve, Fit) else curve,
        measure=measure,
        ratio=ratio,
        knee=knee,
        second_slope=second_slope,
        cutoff=cutoff,
        compression=compression,
        law=law,
        geometry=geometry,
        geometry_table=None if geometry_table is None else open_table(geometry_table, name="geometry_table"),
        failure=[failure] if isinstance(failure, str) else failure,
    )
    requirement = Requirement(pf, factor, design_life, confidence)
    load = None if spectrum is None else read_pass(spectrum)
    case = life_case(
        load, choices, {} if variables is None else dict(variables), correlation, list(events), pf
    )
    settings = Settings(precision=precision, seed=seed, progress=progress)
    return judge_life(case, requirement, settings, strict=strict)
