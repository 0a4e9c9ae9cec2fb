"""A project's table of factors of safety, by material class and failure mode."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from factors.catalogue import DATA, Catalogue, Scatter, failure_modes, fractions, key, published_catalogue
from factors.central import PROJECT_BASIS, Basis
from factors.system import Items
from factors.testing import PHILOSOPHIES, k_test, proven_reliability
from ssi.errors import require_choice
from ssi.tables import Table, open_table
from ssi.tables.selection import Rows

SCATTERS = ("standard", "reduced")
# By class, mode and scatter: the factor on limit loads, and the one on qualification loads.
Standard = Mapping[tuple[str, str, str], tuple[float | None, float | None]]


@dataclass(frozen=True)
class MaterialClass:
    name: str
    mode: str
    standard: Scatter
    reduced: Scatter


@dataclass(frozen=True)
class ProjectFactor:
    """`limit` = K_Q · K_test · K_add.

    `k_test` is None where the test may yield; any is None where no factor is enough.
    """

    material_class: str
    mode: str
    strength_cv: float
    governing_load: str
    k1: float | None
    k_test: float | None
    k_add: float | None
    limit: float | None
    qualification: float | None


@dataclass(frozen=True)
class ProjectTable:
    """`proven` takes the median strength at the test load, and `proven_at_95` each item's 95% lower bound."""

    scatter: str
    k_q: float
    items: int
    risk: float
    proven: float
    proven_at_95: float
    rows: tuple[ProjectFactor, ...]


def material_classes(table: Table | None = None, catalogue: Catalogue | None = None) -> list[MaterialClass]:
    """Columns class, mode and material; optionally reduced_cv."""
    rows = Rows(table or open_table(DATA / "classes.csv"))
    modes = failure_modes(rows, rows.need("mode", "failure mode"))
    entries = (catalogue or published_catalogue()).column(rows, "material", rows.need("material"))
    reduced = (
        fractions(rows, "reduced_cv", optional=True)
        if rows.find("reduced_cv")
        else np.full(len(modes), np.nan)
    )
    rows.require((reduced > 0) & (reduced < 1), reduced, "reduced_cv", "is not a fraction above zero.")
    rows.raise_faults()
    return [
        MaterialClass(
            name,
            mode,
            entry,
            replace(entry, cv=float(cv), law=None if "(" in (entry.law or "") else entry.law)
            if cv < entry.cv
            else entry,
        )
        for name, mode, entry, cv in zip(rows.texts("class"), modes, entries, reduced, strict=True)
    ]


def with_reduced_scatter(parts: Sequence[Items], classes: Sequence[MaterialClass]) -> list[Items]:
    reduced = {one.standard: one.reduced for one in classes if one.reduced != one.standard}
    return [replace(items, material=reduced.get(items.material, items.material)) for items in parts]


def project_table(
    parts: Sequence[Items],
    k_q: float,
    *,
    pf: float = 1e-6,
    philosophy: str = "no-yield",
    scatter: str = "standard",
    classes: Sequence[MaterialClass] | None = None,
    risk: float | None = None,
    items: int | None = None,
    basis: Basis = PROJECT_BASIS,
) -> ProjectTable:
    """K1 is the largest over the loads of `parts`.

    The test `risk` is shared over `items`, by default all of them.
    """
    require_choice("the philosophy", philosophy, PHILOSOPHIES)
    require_choice("the scatter", scatter, SCATTERS)
    classes, chosen = classes or material_classes(), PHILOSOPHIES[philosophy]
    parts = with_reduced_scatter(parts, classes) if scatter == "reduced" else parts
    risk, items = chosen.risk if risk is None else risk, items or sum(part.count for part in parts)
    proven = [
        proven_reliability(parts, k_q, confidence=confidence, basis=basis) for confidence in (0.5, 0.95)
    ]
    rows = []
    for one in classes:
        strength = one.reduced if scatter == "reduced" else one.standard
        needs = {
            load.name: basis.pair(load, strength).factor(pf) or math.inf
            for load in dict.fromkeys(part.load for part in parts)
        }
        load = max(needs, key=needs.__getitem__)
        tested = chosen.no_yield or one.mode != "yield"
        test = (
            (k_test(strength, risk=risk, items=items, allowable=basis.strength) or math.inf)
            if tested
            else math.nan
        )
        for_test = k_q * test if tested else 1.0
        limit = max(needs[load], for_test)
        values = (needs[load], test, limit / for_test, limit, limit / k_q)
        rows.append(
            ProjectFactor(
                one.name, one.mode, strength.cv, load, *(x if math.isfinite(x) else None for x in values)
            )
        )
    return ProjectTable(scatter, k_q, items, risk, proven[0], proven[1], tuple(rows))


def read_standard(table: Table | None = None) -> Standard:
    """Columns class, mode, and limit or qualification; optionally scatter. By default, Table 2.3.1."""
    rows = Rows(table or open_table(DATA / "published_factors.csv"))
    rows.need("limit", "qualification")
    modes = failure_modes(rows, rows.need("mode", "failure mode"))
    scatters = [cell.lower() or "standard" for cell in rows.optional_texts("scatter")]
    columns = {name: rows.optional_numbers(name) for name in ("limit", "qualification")}
    for name, values in columns.items():
        rows.require(values > 0, values, name, "is not a factor above zero.")
    found: dict[tuple[str, str, str], tuple[float | None, float | None]] = {}
    for i, name in enumerate(rows.texts("class")):
        with rows.checking(i):
            require_choice("the scatter", scatters[i], SCATTERS)
        if (key(name), modes[i], scatters[i]) in found:
            rows.fault(i, None, "this class, mode and scatter are given twice.")
        limit, qualification = (
            None if np.isnan(values[i]) else float(values[i]) for values in columns.values()
        )
        found[key(name), modes[i], scatters[i]] = limit, qualification
    rows.raise_faults()
    return found
