"""One partial factor for each variable of a limit state, calibrated over design cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from os import PathLike
from typing import cast

import numpy as np
from scipy import optimize, special

from factors.cases import DesignCase as DesignCase
from factors.cases import read_cases
from factors.judging import Judged
from factors.sheets import reading_doubts
from ssi._types import Array, floats
from ssi.distributions import DistributionLike
from ssi.distributions.correlation import CorrelationLike, correlation_pairs, named_laws
from ssi.distributions.joint import Correlation, Joint
from ssi.distributions.text import laws_at
from ssi.errors import AnalysisError, InputError, located, require_positive, require_probability, suggest
from ssi.models.formula import Formula
from ssi.models.model import ModelLike, as_model, require_numbers
from ssi.reliability.analysis import analyse
from ssi.reliability.problem import Settings
from ssi.reliability.results import DesignPoint, Reliability
from ssi.tables import Table, open_table
from ssi.tables.frame import is_frame
from ssi.tables.opening import TableLike
from ssi.verdict import Doubt, Verdict, all_of, judge

# How hard the factors are held near the design points' own, since cases alone leave them free.
_PULL = 0.3
# The factors aim at the target itself, so the interval of a check to 2% reaches up to 4% above it.
CHECK_ALLOWANCE = 1.05


@dataclass(frozen=True)
class PartialFactor:
    """A `load` is multiplied by its factor, and a `resistance` divided. `fractile` None is the mean."""

    variable: str
    role: str
    fractile: float | None
    factor: float


@dataclass(frozen=True)
class CheckedCase:
    """The design that the factors give, and its pf by simulation."""

    name: str
    design: float
    reliability: Reliability


@dataclass(frozen=True, repr=False)
class Calibration(Judged):
    """`design` names the quantity that is sized. `limit_state` is the formula, if one was given."""

    factors: tuple[PartialFactor, ...]
    cases: tuple[CheckedCase, ...]
    target: float
    design: str
    limit_state: str | None

    def _figures(self) -> Mapping[str, object]:
        return {"met": self.met, "factors": {factor.variable: factor.factor for factor in self.factors}}

    def _columns(self) -> list[dict[str, object]]:
        return [asdict(factor) for factor in self.factors]


def characteristic_value(joint: Joint, name: str, fractile: float | None) -> float:
    return joint.laws[name].mean if fractile is None else float(joint.laws[name].ppf(fractile))


def factors_at(point: DesignPoint, joint: Joint, fractiles: Mapping[str, float]) -> list[PartialFactor]:
    """The factors that carry each characteristic value to a design point; NaN where a ratio means nothing."""
    found = []
    for name in joint.names:
        usual = characteristic_value(joint, name, fractiles.get(name))
        ratio = point.values[name] / usual if usual * point.values[name] > 0 else np.nan
        grows = point.standard[name] * usual >= 0
        found.append(
            PartialFactor(
                name, "load" if grows else "resistance", fractiles.get(name), ratio if grows else 1 / ratio
            )
        )
    return found


class _Case:
    def __init__(self, case: DesignCase, problem: _Problem) -> None:
        self.name, self._problem = case.name, problem
        self._laws = {**problem.variables, **case.variables}
        # A function of one array needs the same order in every case.
        names = sorted(self._laws, key=problem.order.index)
        self._model = as_model(problem.limit_state, [*names, problem.design], limit_states=True)

    def joint(self, design: float) -> Joint:
        return Joint(laws_at(self._laws, {self._problem.design: design}), self._problem.correlation)

    def analysed(self, design: float, method: str = "form", seed: int = 0) -> Reliability:
        settings = Settings(starts=1) if method == "form" else Settings(precision=0.02, seed=seed)
        with located(f'design case "{self.name}", with {self._problem.design} = {design:.5g}'):
            before = self._model.extra_calls
            found = analyse(self._model, self.joint(design), method, settings, parts=False)
        return replace(found, calls=found.calls + self._model.extra_calls - before)

    def designed(self, ratios: Mapping[str, float]) -> float:
        """The design at which the limit state is zero, with each variable at its characteristic
        value times its ratio.
        """

        def margin(design: float) -> float:
            joint = self.joint(design)
            values = {
                n: floats([characteristic_value(joint, n, self._problem.fractiles.get(n)) * ratios.get(n, 1)])
                for n in joint.laws
            }
            outputs = self._model(values)
            require_numbers(self._model, values, outputs)
            return min(float(g[0]) for g in outputs.values())

        low, high = self._problem.bounds
        if not margin(low) * margin(high) < 0:
            raise InputError(
                f'design case "{self.name}": '
                f"the design for this target is not between {low:g} and {high:g}. Widen the bounds."
            )
        return float(optimize.brentq(margin, low, high, xtol=1e-12 * (high - low)))

    def at_target(self, beta: float) -> tuple[float, list[PartialFactor]]:
        """The design whose FORM index is `beta`, by fixed-point steps from the design with no factors."""
        low, high = self._problem.bounds
        ratios: dict[str, float] = {}
        try:
            design = self.designed(ratios)
        except InputError:
            design = (low + high) / 2
        for _ in range(40):
            joint, found = self.joint(design), self.analysed(design)
            point = found.design_points[0]
            if abs(found.beta - beta) < 1e-4:
                return design, factors_at(point, joint, self._problem.fractiles)
            if abs(point.beta) < 1e-3:
                design += 0.01 * (high - design)
                continue
            aimed = joint.values(
                floats([list(point.standard.values())]) * (point.beta + beta - found.beta) / point.beta
            )
            usual = {
                name: characteristic_value(joint, name, self._problem.fractiles.get(name))
                for name in joint.names
            }
            if zero := [name for name in usual if usual[name] == 0]:
                raise InputError(
                    f'"{zero[0]}" has a characteristic value of zero, which no factor can move. '
                    "Give it a fractile."
                )
            design = self.designed({name: float(aimed[name][0]) / usual[name] for name in usual})
        raise AnalysisError(f'design case "{self.name}": the design for the target did not converge.')


@dataclass(frozen=True)
class _Problem:
    limit_state: ModelLike
    variables: Mapping[str, DistributionLike]
    design: str
    bounds: tuple[float, float]
    fractiles: Mapping[str, float]
    correlation: Correlation
    order: Sequence[str]


def partial_factors(
    limit_state: ModelLike,
    variables: Mapping[str, DistributionLike],
    *,
    design: str,
    bounds: tuple[float, float],
    pf: float = 1e-6,
    characteristic: Mapping[str, float] | None = None,
    cases: Sequence[DesignCase] | TableLike = (),
    correlation: CorrelationLike | None = None,
    seed: int = 0,
    strict: bool = False,
) -> Calibration:
    """Factors with which the quantity named `design` is sized so that every case meets `pf`, with least
    excess.

    `characteristic` gives the fractile that a variable's factor applies to; by default it is the mean.
    `cases` may be a table with a column name, optionally weight, and one for each variable that differs.
    FORM guides the search, simulation corrects it, and a last independent simulation checks each case.
    """
    require_probability("the target pf", pf)
    variables, (given, doubts) = named_laws(variables), _cases(cases)
    if not bounds[0] < bounds[1] or design in variables:
        raise InputError(f'"{design}" needs a lower bound below its upper one, and no law.')
    order = list(dict.fromkeys([*variables, *(name for case in given for name in case.variables)]))
    formula = limit_state if isinstance(limit_state, str) else None
    if formula is not None:
        _require_used([name for name in order if name not in variables], formula)
    fractiles = {} if characteristic is None else dict(characteristic)
    pairs = correlation_pairs(correlation, order)
    problem = _Problem(limit_state, variables, design, bounds, fractiles, pairs, order)
    solved, target = [_Case(case, problem) for case in given], -float(special.ndtri(pf))
    names = solved[0].joint(sum(bounds) / 2).names
    for name, fractile in problem.fractiles.items():
        require_probability(f"the fractile of {name}", fractile)
        if name not in names:
            raise InputError(f'"{name}" has a fractile and is no random variable. {suggest(name, names)}')
    for case, one in zip(given, solved, strict=True):
        require_positive(f'the weight of "{case.name}"', case.weight)
        if set(one.joint(sum(bounds) / 2).names) != set(names):
            raise InputError("every design case must have the same random variables.")
    weights = floats([case.weight for case in given]) / sum(case.weight for case in given)

    starts = [case.at_target(target) for case in solved]
    own = [{factor.variable: factor for factor in factors} for _, factors in starts]
    logs = np.log([[f[name].factor ** (1 if f[name].role == "load" else -1) for name in names] for f in own])
    if np.isnan(logs).any():
        raise InputError(
            f'"{names[int(np.isnan(logs).any(axis=0).argmax())]}" changes sign at the design point, '
            "so it has no factor."
        )
    designs, centre = floats([start for start, _ in starts]), weights @ logs
    errors = floats(
        [case.analysed(z, "auto", seed + 1).beta - target for case, z in zip(solved, designs, strict=True)]
    )
    for attempt in range(3):
        found, designs = _fitted(solved, names, designs, errors - target, weights, centre)
        checks = [
            case.analysed(z, "auto", seed + 2 + attempt) for case, z in zip(solved, designs, strict=True)
        ]
        if all(_reaches(check, pf) for check in checks):
            break
        errors = floats(
            [
                check.beta - case.analysed(z).beta
                for check, case, z in zip(checks, solved, designs, strict=True)
            ]
        )
    factors = []
    for name, log_ratio in zip(names, found.tolist(), strict=True):
        is_load = weights @ [f[name].role == "load" for f in own] >= 0.5
        factors.append(
            PartialFactor(
                name,
                "load" if is_load else "resistance",
                problem.fractiles.get(name),
                float(np.exp(log_ratio if is_load else -log_ratio)),
            )
        )
    checked = tuple(
        CheckedCase(case.name, float(z), check)
        for case, z, check in zip(solved, designs, checks, strict=True)
    )
    verdict = all_of((_verdict(case, pf) for case in checked), doubts, strict=strict)
    notes = tuple(f"{case.name}: {text}" for case in checked for text in case.reliability.warnings)
    return Calibration(tuple(factors), checked, pf, design, formula, verdict=verdict, warnings=notes)


def _cases(cases: Sequence[DesignCase] | TableLike) -> tuple[list[DesignCase], list[Doubt]]:
    if isinstance(cases, Table | str | PathLike) or is_frame(cases):
        table = open_table(cases, name="the design cases")
        return read_cases(table), reading_doubts(table)
    return list(cast("Sequence[DesignCase]", cases)) or [DesignCase()], []


def _require_used(names: Sequence[str], limit_state: str) -> None:
    """A misspelt name would leave the common law in force."""
    with located("the formula"):
        used = Formula(limit_state).names
    for name in names:
        if name not in used:
            raise InputError(f'a design case gives "{name}", which the limit state does not use.')


def _reaches(check: Reliability, pf: float) -> bool:
    return check.interval is not None and check.interval[0] <= pf


def _verdict(case: CheckedCase, pf: float) -> Verdict:
    check = case.reliability
    doubts = [replace(doubt, text=f"{case.name}: {doubt.text}") for doubt in check.doubts]
    if _reaches(check, pf) and check.pf_upper > CHECK_ALLOWANCE * pf:
        text = (
            f"{case.name}: the check leaves pf open up to {check.pf_upper:.2g}, so it does not confirm the "
            "target. Check this design with more calls, in a reliability study."
        )
        doubts.append(Doubt("not-converged", text, check.pf_upper, blocks=True))
    return judge(check.pf_upper, CHECK_ALLOWANCE * pf, doubts, provided=_reaches(check, pf))


def _fitted(
    cases: list[_Case], names: Sequence[str], designs: Array, offsets: Array, weights: Array, centre: Array
) -> tuple[Array, Array]:
    """Log ratios and their designs.

    A case's excess of beta is its FORM index plus its offset, taken as linear in turn.
    """

    def designs_for(logs: Array) -> Array:
        return floats([case.designed(dict(zip(names, np.exp(logs), strict=True))) for case in cases])

    logs = centre
    designs = designs_for(logs)
    for _ in range(12):
        betas = floats([case.analysed(z).beta for case, z in zip(cases, designs, strict=True)])
        moved = [designs_for(logs + 1e-5 * step) for step in np.eye(logs.size)]
        steps = 1e-3 * np.abs(designs) + 1e-9
        slopes = (
            floats([case.analysed(z).beta for case, z in zip(cases, designs + steps, strict=True)]) - betas
        ) / steps
        jacobian, excess = (np.transpose(moved - designs) / 1e-5) * slopes[:, None], betas + offsets
        change = _least_excess(jacobian, excess, weights, logs - centre)
        logs = logs + change
        designs = designs_for(logs)
        if np.abs(change).max() < 1e-4:
            return logs, designs
    raise AnalysisError(
        "the calibration did not converge. The design cases may be too different for one set of factors."
    )


def _least_excess(jacobian: Array, excess: Array, weights: Array, drift: Array) -> Array:
    """The step that leaves no case short of the target and the least weighted square of excess."""
    found = optimize.minimize(
        lambda step: weights @ (excess + jacobian @ step) ** 2 + _PULL * np.sum((drift + step) ** 2),
        np.zeros(drift.size),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda step: excess + jacobian @ step},
        options={"ftol": 1e-12},
    )
    return floats(found.x) / max(1, np.abs(found.x).max() / 0.15)
