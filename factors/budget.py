"""A system's reliability target, shared among its items and judged."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache

from factors.catalogue import Catalogue, Scatter, published_catalogue
from factors.central import PROJECT_BASIS, Basis
from factors.judging import Judged, Reading, other_scatter
from factors.system import Items, allocate, read_parts, system_reliability
from ssi.errors import InputError
from ssi.tables.opening import TableLike
from ssi.verdict import judge


@dataclass(frozen=True)
class BudgetRow:
    """`factor_needed` gives one item its allocated pf, and is None where no factor does."""

    item: str
    load: str
    material: str
    count: int
    factor_needed: float | None
    pf: float | None = None
    share: float | None = None


@dataclass(frozen=True, repr=False)
class SystemBudget(Judged):
    """`reliability`, `pf` and `met` are None unless the items have factors or pfs of their own."""

    target: float
    items: int
    allocated_pf: float
    basis: Basis
    rows: tuple[BudgetRow, ...] = ()
    reliability: float | None = None
    pf: float | None = None

    def _figures(self) -> Mapping[str, object]:
        judged = {} if self.pf is None else {"met": self.met, "pf": self.pf}
        return {**judged, "target": self.target, "items": self.items, "allocated_pf": self.allocated_pf}

    def _columns(self) -> Sequence[Mapping[str, object]]:
        return [asdict(row) for row in self.rows] if self.rows else [self._figures()]


def system_budget(
    parts: TableLike | Sequence[Items] | None = None,
    *,
    target: float = 0.999,
    items: int | None = None,
    factor: float | None = None,
    testing: str = "subsystem",
    catalogue: Catalogue | None = None,
    basis: Basis = PROJECT_BASIS,
    strict: bool = False,
) -> SystemBudget:
    """The pf that a `target` reliability allows each item, and the factor that each then needs.

    `parts` is a table as for `part_count`, or give only a number of `items`. If the parts have factors
    or pfs, or `factor` serves them, the system is judged: as independent items, any of which fails it.
    """
    unjudged = judge(float("nan"), None)
    if items is not None:
        if parts is not None or factor is not None:
            raise InputError("give a number of items, or a part count with its factor, not both.")
        return SystemBudget(target, items, allocate(target, items), basis, verdict=unjudged)
    catalogue = catalogue or published_catalogue()
    groups, doubts, unused = read_parts(parts, testing, catalogue)
    count = sum(group.count for group in groups)
    allocated = allocate(target, count)
    entries = [entry for group in groups for entry in (group.load, group.material)]
    doubts, notes = [*doubts, *catalogue.doubts], (*unused, *catalogue.notes_on(entries))

    @cache
    def needed(load: Scatter, material: Scatter) -> float | None:
        return basis.pair(load, material).factor(allocated)

    def row(group: Items, pf: float | None = None, share: float | None = None) -> BudgetRow:
        names = group.name, group.load.name, group.material.name
        return BudgetRow(*names, group.count, needed(group.load, group.material), pf, share)

    if factor is None and all(group.factor is None and group.pf is None for group in groups):
        notes = (*(doubt.text for doubt in doubts), *notes)
        rows = tuple(map(row, groups))
        return SystemBudget(target, count, allocated, basis, rows, verdict=unjudged, warnings=notes)

    def pf_with(reading: Reading) -> float:
        wider = [replace(one, load=reading(one.load), material=reading(one.material)) for one in groups]
        return system_reliability(wider, factor=factor, basis=basis).pf

    system = system_reliability(groups, factor=factor, basis=basis)
    alternatives = other_scatter(catalogue, entries, system.pf, pf_with)
    verdict = judge(system.pf, 1 - target, doubts, alternatives, strict=strict)
    rows = tuple(row(part.items, part.pf, part.share) for part in system.contributions)
    return SystemBudget(
        target, count, allocated, basis, rows, system.reliability, system.pf, verdict=verdict, warnings=notes
    )
