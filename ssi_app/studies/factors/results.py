"""The JSON of each table of a factors study, which is also that of its command."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ssi._results import Result
from ssi_app.report.views.factors.part import Part

if TYPE_CHECKING:
    from factors.bought import StandardTable
    from factors.budget import SystemBudget
    from factors.margins import Margins
    from factors.partial import Calibration
    from factors.project import ProjectFactors


def _named(result: object, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def _margins(margins: Margins) -> dict[str, Any]:
    totals = _named(margins, "negative_margins", "reliability_short", "system_pf", "unit")
    if margins.standard:
        totals |= {"standard": _named(margins.standard, "name", "edition"), "defaults": margins.defaults}
    return {**totals, "items": margins._columns()}


def _standard(table: StandardTable) -> dict[str, Any]:
    rules = _named(table.standard, "name", "edition", "design_limit", "design", "minimum", "factors")
    return {**rules, "verification": table.verification, "rows": table._columns()}


def _project(project: ProjectFactors) -> dict[str, Any]:
    chosen = {} if project.to_prove is None else _named(project, "to_prove", "confidence")
    return chosen | {
        table.scatter: _named(table, "scatter", "k_q", "items", "risk", "proven", "proven_at_95", "rows")
        for table in (project.standard, project.reduced)
    }


def _system(budget: SystemBudget) -> dict[str, Any]:
    keys = _named(budget, "target", "items", "allocated_pf")
    if budget.rows:
        keys["rows"] = budget.rows
    if budget.pf is not None:
        keys |= _named(budget, "reliability", "pf")
    return keys


def _partial(calibration: Calibration) -> dict[str, Any]:
    cases = [
        _named(case, "name", "design") | _named(case.reliability, "pf", "interval", "beta")
        for case in calibration.cases
    ]
    return {"factors": calibration.factors, "cases": cases}


_KEYS: dict[str, Callable[[Any], dict[str, Any]]] = {
    "catalogue": lambda catalogue: {"entries": catalogue._columns()},
    "margins": _margins,
    "standard": _standard,
    "project": _project,
    "system": _system,
    "table": lambda table: {"rows": table._columns()},
    "nonlinear": lambda bias: dict(bias._figures()),
    "partial": _partial,
}


def keys_of(name: str, result: Result, part: Part) -> dict[str, Any]:
    keys = _KEYS[name](result)
    if part.verdict and part.verdict.word:
        keys = {"verdict": part.verdict.word, **keys, "doubts": part.verdict.doubts}
    return {**keys, "assumptions": part.assumptions} if part.assumptions else keys
