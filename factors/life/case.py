"""A life problem whose inputs are checked: the model on its spectrum, and the laws of its constants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from factors.life.crack import Crack
from factors.life.curve import read_curve
from factors.life.events import LifeEvent, as_once, level_laws, pass_of_events
from factors.life.findings import event_findings, input_findings
from factors.life.fitted import FittedCurve
from factors.life.miner import EquivalentStress
from factors.life.model import LifeModel
from factors.life.spectra import Pass
from ssi.distributions import DistributionLike
from ssi.distributions.joint import Correlation, Joint
from ssi.errors import InputError, Problems, require_choice, require_positive
from ssi.strength.shape import Bend
from ssi.tables import Table
from ssi.units import Stated, require_same
from ssi.verdict import Doubt

# The share of the target pf that is left to peaks beyond those that are counted.
_PEAK_SHARE = 0.1
_ONLY_FOR = {
    "crack": ("law", "geometry", "geometry_table", "failure", "compression"),
    "miner": ("curve", "measure", "ratio", "knee", "second_slope", "cutoff"),
}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Which life model. `curve` holds what `ssi fit --json` gives."""

    model: str
    length_unit: str | None = None
    stress_unit: str | None = None
    curve: Mapping[str, Any] | None = None
    measure: str | None = None
    ratio: float | None = None
    knee: float | None = None
    second_slope: float | str | None = None
    cutoff: float | None = None
    law: str | None = None
    compression: str | None = None
    geometry: str | None = None
    geometry_table: Table | None = None
    failure: Sequence[str] | None = None

    def __post_init__(self) -> None:
        require_choice("the life model", self.model, _ONLY_FOR)
        for name in sorted(_ONLY_FOR["crack" if self.model == "miner" else "miner"]):
            if getattr(self, name) is not None:
                raise InputError(f"the {self.model} model does not use `{name}`.")
        if self.model == "crack" and not (self.length_unit and self.stress_unit and self.geometry):
            raise InputError(
                "a crack needs `geometry`, "
                "and the `length_unit` and `stress_unit` that all its constants are in."
            )
        if self.curve is None and self.ratio is not None:
            raise InputError("`ratio` is that of the tests behind a `curve`.")
        if self.compression is not None:
            require_choice("`compression`", self.compression, ("ignored", "counted"))
            if self.law == "extended-forman":
                raise InputError(
                    "the extended-forman law treats compression by crack closure: leave `compression` out."
                )
        if self.bend.fitted:
            raise InputError(
                f"there are no tests here to fit `{self.bend.fitted[0]}` to. Fit it with `ssi fit`."
            )

    @property
    def bend(self) -> Bend:
        return Bend(self.knee, self.second_slope, self.cutoff)


@dataclass(frozen=True, eq=False)
class LifeCase:
    load: Pass
    choices: Choices
    model: LifeModel
    joint: Joint
    # The laws that the user gave, without those that a fitted curve adds.
    variables: Mapping[str, DistributionLike]
    doubts: tuple[Doubt, ...]
    notes: tuple[str, ...]
    events: Sequence[LifeEvent] = ()
    # A random event ends at the load that it passes with this probability.
    rarest: float = 0.0

    @property
    def warnings(self) -> list[str]:
        return [*(doubt.text for doubt in self.doubts), *self.notes]

    @property
    def unit(self) -> str | None:
        """That of the spectrum, as the report shows it."""
        load = self.load
        return load.product or (load.unit if abs(load.scale) == 1 else None) or self.choices.stress_unit

    def joint_with(self, laws: Mapping[str, DistributionLike]) -> Joint:
        return Joint({**laws, **self.variables}, self.joint.correlation)


def life_case(
    load: Pass | None,
    choices: Choices,
    variables: Mapping[str, DistributionLike],
    correlation: Correlation | None,
    events: Sequence[LifeEvent] = (),
    pf: float = 0.0,
) -> LifeCase:
    """Without a `load`, the `events` are the pass. `pf` is the target, which says how rare a peak matters."""
    only_events = load is None
    load = load or pass_of_events(events, as_once(events, 0.0))
    if not load.has_means and choices.curve is None:
        raise InputError(f"{load.source}: this life model needs each block's max and min, or its mean.")
    model, problems = _model(load, choices, variables), Problems()
    # Where one peak can break the part, peaks far rarer than the target must not be taken as certain.
    breaks = isinstance(model, Crack) or (
        isinstance(model, FittedCurve) and model.curve.correction and model.curve.correction.ultimate
    )
    rarest = pf * _PEAK_SHARE if breaks else 0.0
    model = model.after(as_once(events, rarest))
    if only_events:
        load = pass_of_events(events, model.events)
        model = model.on(load.spectrum)
        model.only_events = True
    with problems.gather():
        model.require_variables(variables)
    variables = {**variables, **level_laws(events)}
    with problems.gather():
        joint = Joint({**(model.laws() if isinstance(model, FittedCurve) else {}), **variables}, correlation)
    problems.raise_if_any()

    nominal = joint.means()
    for name in ("Kt", "D"):
        if name in nominal:
            require_positive(f"`{name}`", float(nominal[name][0]))
    doubts, notes = input_findings(load, model, nominal, choices.length_unit, choices.stress_unit)
    more_doubts, more_notes = event_findings(events, load, model, nominal, choices.stress_unit)
    return LifeCase(
        load,
        choices,
        model,
        joint,
        variables,
        (*load.doubts, *doubts, *more_doubts),
        (*notes, *load.warnings, *more_notes),
        events,
        rarest,
    )


def _model(load: Pass, choices: Choices, variables: Mapping[str, DistributionLike]) -> LifeModel:
    if choices.curve is not None:
        return FittedCurve(
            load.spectrum, read_curve(choices.curve, choices.measure, choices.ratio, choices.bend)
        )
    if choices.model == "miner":
        return EquivalentStress(load.spectrum, choices.bend)
    table = choices.geometry_table
    if table:
        require_same(
            Stated(f"the sizes of {table.path}", table.units[0]), Stated("`length_unit`", choices.length_unit)
        )
    factors = np.array([table.numbers(1), table.numbers(2)]) if table else None
    possible = (("toughness", "Kc"), ("net-section", "yield_stress"))
    criteria = choices.failure or [name for name, needs in possible if needs in variables]
    return Crack(
        load.spectrum,
        choices.law or "paris",
        choices.geometry or "",
        criteria,
        factors,
        full_range=choices.compression == "counted",
    )
