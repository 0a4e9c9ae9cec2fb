"""What a factor of safety is worth when stress is not proportional to load."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from factors.central import Pair, mean_for
from factors.sheets import Sheet
from ssi._results import Result
from ssi._types import Array, floats
from ssi.errors import InputError, located, require_positive
from ssi.interference.integral import SCORES, index_from_scores
from ssi.models.formula import Formula
from ssi.tables import open_table
from ssi.tables.opening import TableLike


@dataclass(frozen=True)
class Curve:
    """Stress against load, in units of the limit load. Beyond `known_to` it is a straight extension."""

    stress: Callable[[Array], Array]
    known_to: float = np.inf
    warnings: tuple[str, ...] = ()

    @classmethod
    def through(cls, loads: ArrayLike, stresses: ArrayLike, *, limit_load: float = 1.0) -> Curve:
        require_positive("the limit load", limit_load)
        x, y = floats(loads) / limit_load, floats(stresses)
        if x.shape != y.shape or not (np.isfinite(x) & np.isfinite(y)).all():
            raise InputError("each load needs its stress, and none may be missing, masked or infinite.")
        x, y = (x, y) if x.size and x[0] == 0 else (np.append(0, x), np.append(0, y))
        if x.size < 2 or (np.diff(x) <= 0).any() or x[-1] < 1:
            raise InputError("the loads must rise from zero, and pass the limit load.")
        slope = (y[-1] - y[-2]) / (x[-1] - x[-2])
        return cls(lambda at: floats(np.interp(at, x, y) + slope * np.maximum(at - x[-1], 0)), float(x[-1]))

    @classmethod
    def of_table(cls, table: TableLike, *, limit_load: float) -> Curve:
        """Through the columns load and stress, or else the first two."""
        rows = Sheet(open_table(table, name="the curve"))
        loads, stresses = rows.numbers(rows.find("load") or 1), rows.numbers(rows.find("stress") or 2)
        rows.raise_faults()
        with located(str(rows.table.path)):
            curve = cls.through(loads, stresses, limit_load=limit_load)
        advice = 'The curve is read from "load" and "stress", or else from the first two columns.'
        return replace(curve, warnings=tuple(rows.warnings(advice)))

    @classmethod
    def of_formula(cls, text: str, *, limit_load: float = 1.0) -> Curve:
        """Stress as a formula of `load`."""
        require_positive("the limit load", limit_load)
        with located("the formula"):
            formula = Formula(text)
            formula.require_names(["load"])
        return cls(lambda at: formula({"load": at * limit_load}) + 0 * at)

    @classmethod
    def bilinear(cls, knee: float, tangent: float) -> Curve:
        """A material whose stiffness is multiplied by `tangent` from `knee` limit loads on: below
        1 it softens.
        """
        require_positive("the knee", knee)
        require_positive("the tangent ratio", tangent)
        return cls(lambda at: at + (tangent - 1) * np.maximum(at - knee, 0))


@dataclass(frozen=True, repr=False)
class Bias(Result):
    """Factors are allowable over the stress at limit load. `restoring_factor` is None if none is enough."""

    factor: float
    linear_pf: float
    pf: float
    restoring_factor: float | None
    target: float
    pair: Pair = field(compare=False)
    curve: Curve = field(compare=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.curve.warnings

    def _figures(self) -> Mapping[str, object]:
        return {name: getattr(self, name) for name in ("factor", "linear_pf", "pf", "restoring_factor")}


def nonlinear_bias(pair: Pair, curve: Curve, *, pf: float = 1e-6, factor: float | None = None) -> Bias:
    """The true pf under `factor` (by default the linear K1 for `pf`), and the factor that restores `pf`.

    The load is followed along the curve; the allowable and its scatter are left as they are.
    """
    standard = factor or pair.factor(pf)
    if standard is None:
        raise InputError("no factor reaches the target even with a linear curve.")
    require_positive("the factor", standard)
    linear = float(pair.pf(floats([standard]))[0])
    grid = np.linspace(-12, 12, 2401)

    def stress(scores: Array) -> Array:
        return floats(curve.stress(np.maximum(pair.load.from_normal(scores.clip(-12, 12)), 0) / pair.limit))

    along, at_limit = stress(grid), float(floats(curve.stress(np.ones(1)))[0])
    if not (np.isfinite(along).all() and at_limit > 0 and (np.diff(along) >= -1e-12 * at_limit).all()):
        raise InputError(
            "stress must be defined, and must not fall, from zero load to far beyond the limit load."
        )

    def beta_at(trial: float) -> float:
        mean = trial * at_limit / pair.allowable
        landmarks = floats(np.interp(mean * pair.strength.from_normal(SCORES), along, grid))
        return index_from_scores(lambda u: pair.strength.to_normal(stress(u) / mean), landmarks)

    restoring = mean_for(beta_at, pf)
    beyond = pair.load.from_normal(grid) / pair.limit > curve.known_to
    for trial in (standard, restoring or standard):
        density = np.exp(-(grid**2) / 2) * pair.strength.cdf(along * pair.allowable / (trial * at_limit))
        if density[beyond].sum() > 0.01 * density.sum():
            needed = (
                pair.load.from_normal(grid[np.searchsorted(np.cumsum(density), 0.995 * density.sum())])
                / pair.limit
            )
            raise InputError(
                "failure comes from loads beyond the curve's end. "
                f"Extend it to {float(needed):.2f} times the limit load."
            )
    return Bias(standard, linear, float(special.ndtr(-beta_at(standard))), restoring, pf, pair, curve)
