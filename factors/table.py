"""K1 for every load and material."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

from factors.catalogue import Catalogue, Scatter, published_catalogue
from factors.central import Basis
from ssi._results import Result
from ssi._types import Progress, floats, no_progress
from ssi.errors import require_positive


@dataclass(frozen=True)
class CentralFactor:
    """`k1` is None where no factor is enough. `pf` is what the table's `factor` buys, if it has one."""

    load: Scatter
    material: Scatter
    k1: float | None
    pf: float | None


@dataclass(frozen=True, repr=False)
class FactorTable(Result):
    rows: tuple[CentralFactor, ...]
    target: float
    factor: float | None
    basis: Basis
    warnings: tuple[str, ...] = ()

    def _figures(self) -> Mapping[str, object]:
        values = [row.k1 for row in self.rows if row.k1 is not None]
        return {"rows": len(self.rows), "k1": (min(values), max(values)) if values else None}

    def _columns(self) -> list[dict[str, str | float | None]]:
        return [
            {
                "load": row.load.name,
                "material": row.material.name,
                "load_cv": row.load.cv,
                "strength_cv": row.material.cv,
                "k1": row.k1,
                **({"pf": row.pf} if self.factor else {}),
            }
            for row in self.rows
        ]


def factor_table(
    loads: Iterable[str | float | Scatter] = (),
    materials: Iterable[str | float | Scatter] = (),
    *,
    pf: float = 1e-6,
    factor: float | None = None,
    catalogue: Catalogue | None = None,
    basis: Basis | None = None,
    progress: Progress = no_progress,
) -> FactorTable:
    """K1 for each of `loads` on each of `materials`: names in the catalogue, or cvs. By default, all entries.

    With `factor`, also the pf that it buys. Unless `basis` says otherwise, limit load and allowable
    are 2 standard deviations from their means.

    >>> round(factor_table("quasi-static", [0.08]).rows[0].k1, 3)
    1.456
    """
    if factor is not None:
        require_positive("the factor", factor)
    catalogue, basis = catalogue or published_catalogue(), basis or Basis()
    load_entries, strengths = catalogue.select("load", loads), catalogue.select("material", materials)

    # Many entries share a scatter, and each answer may cost a search over integrals.
    @cache
    def solved(
        load: tuple[float, str | None], strength: tuple[float, str | None]
    ) -> tuple[float | None, float | None]:
        pair = basis.pair(Scatter("load", *load), Scatter("strength", *strength))
        bought = float(pair.pf(floats([factor]))[0]) if factor and pair.allowable > 0 else None
        return pair.factor(pf), bought

    rows = []
    for done, load in enumerate(load_entries, 1):
        for material in strengths:
            rows.append(
                CentralFactor(load, material, *solved((load.cv, load.law), (material.cv, material.law)))
            )
        progress("Computing factors", done, len(load_entries))
    return FactorTable(tuple(rows), pf, factor, basis, tuple(catalogue.notes_on([*load_entries, *strengths])))
