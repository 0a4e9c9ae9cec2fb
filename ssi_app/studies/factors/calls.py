"""From the keys of each table of a factors study to its call of the library."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import factors
from factors.catalogue import Catalogue, Scatter, law_cv
from factors.central import PROJECT_BASIS, Basis, Side
from factors.nonlinear import Curve
from factors.standard import Standard
from factors.standard_file import SHIPPED
from ssi._results import Result
from ssi.errors import InputError, located
from ssi.tables import Table
from ssi_app.outputs import sha256
from ssi_app.studies.context import Context
from ssi_app.studies.factors.keys import (
    CatalogueKeys,
    FactorsStudy,
    MarginsKeys,
    NonlinearKeys,
    PartialKeys,
    ProjectKeys,
    StandardKeys,
    SystemKeys,
    TableKeys,
)
from ssi_app.studies.schema import FileKeys


def read_catalogue(keys: CatalogueKeys, context: Context) -> Catalogue:
    catalogue = factors.published_catalogue()
    if keys.file:
        catalogue = catalogue.with_table(context.table(keys.file, keys.options))
    for sample in keys.samples:
        table = context.table(sample.file, sample.options)
        column = sample.column if "column" in sample.model_fields_set else None
        catalogue = catalogue.with_sample(sample.kind, sample.name, table, column)
    return catalogue


@dataclass(frozen=True)
class Setting:
    """What the tables of a study share."""

    study: FactorsStudy
    catalogue: Catalogue
    context: Context

    def basis(self, default: Basis = PROJECT_BASIS) -> Basis:
        keys = self.study.basis
        with located("the limit load"):
            load = Side(keys.load_sigmas, keys.load_fractile, keys.load_law)
        with located("the allowable"):
            strength = Side(keys.strength_sigmas, keys.strength_fractile, keys.strength_law)
        return Basis(load.or_else(default.load), strength.or_else(default.strength))

    def sheet(self, name: str | None, keys: FileKeys) -> Table | None:
        return None if name is None else self.context.table(name, keys.options)

    def standard(self, name: str) -> Standard:
        return factors.load_standard(name if name in SHIPPED else self.context.file(name))

    def wanted(self, kind: str, names: list[str], cv: float | None) -> list[str | float]:
        """The names, and a cv if one is given or the basis has a whole law."""
        law = self.study.basis.load_law if kind == "load" else self.study.basis.strength_law
        if cv is None and "(" in law:
            cv = law_cv(law)
        return [*names] if cv is None else [*names, cv]

    def entry(self, kind: str, name: str | None, cv: float | None) -> Scatter:
        wanted = self.wanted(kind, [name] if name else [], cv)
        if len(wanted) != 1:
            raise InputError(f"give the {kind} by its name or by its cv, and by one of them only.")
        return self.catalogue.select(kind, wanted)[0]


def _table(keys: TableKeys, setting: Setting) -> Result:
    return factors.factor_table(
        setting.wanted("load", keys.loads, keys.load_cv),
        setting.wanted("material", keys.materials, keys.strength_cv),
        pf=setting.study.target.pf,
        factor=keys.factor,
        catalogue=setting.catalogue,
        basis=setting.basis(Basis()),
        progress=setting.context.progress,
    )


def _project(keys: ProjectKeys, setting: Setting) -> Result:
    return factors.project_factors(
        setting.sheet(keys.parts, keys),
        pf=setting.study.target.pf,
        classes=setting.sheet(keys.classes, keys),
        standard=setting.sheet(keys.standard, keys),
        catalogue=setting.catalogue,
        basis=setting.basis(),
        confidence=keys.confidence,
        **keys.model_dump(include={"philosophy", "testing", "k_q", "k_q_reduced", "proven", "risk", "items"}),
    )


def _system(keys: SystemKeys, setting: Setting) -> Result:
    return factors.system_budget(
        setting.sheet(keys.parts, keys),
        catalogue=setting.catalogue,
        basis=setting.basis(),
        strict=setting.context.strict,
        **keys.model_dump(include={"target", "items", "factor", "testing"}),
    )


def _margins(keys: MarginsKeys, setting: Setting) -> Result:
    context = setting.context
    margins = factors.margin_summary(
        context.table(keys.file, keys.options),
        pf=setting.study.target.pf,
        fos=keys.fos,
        catalogue=setting.catalogue,
        basis=setting.basis(),
        strict=context.strict,
        standard=None if keys.standard is None else setting.standard(keys.standard),
        results=None if keys.results is None else context.file(keys.results),
        **keys.model_dump(include={"verification", "kq", "kp", "km", "kmp", "kld", "sets"}),
    )
    # The sheet may name result files of its own, and they are inputs too.
    for path in margins.result_files:
        if context.name_of(path) not in context.inputs:
            context.inputs[context.name_of(path)] = sha256(path)
    return margins


def _standard(keys: StandardKeys, setting: Setting) -> Result:
    return factors.standard_table(
        setting.standard(keys.name),
        keys.loads,
        keys.materials,
        pf=setting.study.target.pf,
        verification=keys.verification,
        kq=keys.kq,
        catalogue=setting.catalogue,
        basis=setting.basis(),
        progress=setting.context.progress,
    )


def _curve(keys: NonlinearKeys, setting: Setting) -> Curve:
    given = {key for key in ("curve", "formula", "knee", "tangent") if getattr(keys, key) is not None}
    if given not in ({"curve"}, {"formula"}, {"knee", "tangent"}):
        raise InputError("give one of: a `curve` table, a `formula` of load, or a `knee` with its `tangent`.")
    if keys.knee and keys.tangent:
        return Curve.bilinear(keys.knee / (keys.limit_load or 1.0), keys.tangent)
    if sheet := setting.sheet(keys.curve, keys):
        if keys.limit_load is None:
            raise InputError(f"{sheet.path}: say where on this curve the `limit_load` lies.")
        return Curve.of_table(sheet, limit_load=keys.limit_load)
    return Curve.of_formula(keys.formula or "", limit_load=keys.limit_load or 1.0)


def _nonlinear(keys: NonlinearKeys, setting: Setting) -> Result:
    basis, curve = setting.basis(), _curve(keys, setting)
    load = setting.entry("load", keys.load, keys.load_cv)
    material = setting.entry("material", keys.material, keys.strength_cv)
    pair = basis.pair(load, material)
    return factors.nonlinear_bias(pair, curve, pf=setting.study.target.pf, factor=keys.factor)


def _partial(keys: PartialKeys, setting: Setting) -> Result:
    ((design, bounds),) = keys.design.items()
    cases: Table | list[factors.DesignCase]
    if isinstance(keys.cases, str):
        cases = setting.context.table(keys.cases, keys.options)
    else:
        cases = [factors.DesignCase(case.name, case.variables, case.weight) for case in keys.cases]
    return factors.partial_factors(
        keys.limit_state,
        keys.variables,
        design=design,
        bounds=(bounds.lower, bounds.upper),
        pf=setting.study.target.pf,
        characteristic=keys.characteristic,
        cases=cases,
        seed=setting.study.seed,
        strict=setting.context.strict,
    )


# In the order of the report.
CALLS: dict[str, Callable[[Any, Setting], Result]] = {
    "margins": _margins,
    "standard": _standard,
    "project": _project,
    "system": _system,
    "table": _table,
    "nonlinear": _nonlinear,
    "partial": _partial,
}
