"""A project's table of factors of safety, by material class and failure mode."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from factors.catalogue import DATA, Catalogue, Scatter, failure_modes, fractions, key, published_catalogue
from factors.central import PROJECT_BASIS, Basis
from factors.sheets import Sheet
from factors.system import Items, read_parts
from factors.testing import PHILOSOPHIES, k_test, proven_reliability, qualification_factor
from ssi._results import Result
from ssi.errors import InputError, require_choice, require_probability
from ssi.tables import open_table
from ssi.tables.opening import TableLike
from ssi.tables.selection import Rows

SCATTERS = ("standard", "reduced")
# The qualification factors of Esnault and Klein's example.
_K_Q = {"standard": 1.4, "reduced": 1.25}
_DEFAULT_CONFIDENCE = 0.5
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

    `k_test` is None where the test may yield; any is None where no factor is enough. A `difference` is
    our factor less the `reference` of the standard that the table is compared with.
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
    reference_limit: float | None = None
    difference_limit: float | None = None
    reference_qualification: float | None = None
    difference_qualification: float | None = None


@dataclass(frozen=True, repr=False)
class ProjectTable(Result):
    """`proven` takes the median strength at the test load, and `proven_at_95` each item's 95% lower bound."""

    scatter: str
    k_q: float
    items: int
    risk: float
    proven: float
    proven_at_95: float
    rows: tuple[ProjectFactor, ...]
    target: float
    philosophy: str
    basis: Basis

    def _figures(self) -> Mapping[str, object]:
        return {name: getattr(self, name) for name in ("scatter", "k_q", "proven", "proven_at_95")}

    def _columns(self) -> list[dict[str, object]]:
        return [asdict(row) for row in self.rows]


@dataclass(frozen=True, repr=False)
class ProjectFactors(Result):
    """`reference` names the user's standard, and is None for Table 2.3.1 of Esnault and Klein.

    Where K_Q was chosen, it shows the reliability `to_prove` at `confidence`.
    """

    standard: ProjectTable
    reduced: ProjectTable
    testing: str
    reference: str | None
    warnings: tuple[str, ...] = ()
    to_prove: float | None = None
    confidence: float | None = None

    def _figures(self) -> Mapping[str, object]:
        return {"k_q": self.standard.k_q, "k_q_reduced": self.reduced.k_q, "proven": self.standard.proven}

    def _columns(self) -> list[dict[str, object]]:
        tables = self.standard, self.reduced
        return [{"scatter": table.scatter, **row} for table in tables for row in table._columns()]


def material_classes(
    table: TableLike | None = None, catalogue: Catalogue | None = None
) -> list[MaterialClass]:
    """Columns class, mode and material; optionally reduced_cv."""
    return _classes(_class_sheet(table), catalogue)


def _class_sheet(table: TableLike | None) -> Sheet:
    return Sheet(open_table(DATA / "classes.csv" if table is None else table, name="the classes"))


def _classes(rows: Rows, catalogue: Catalogue | None) -> list[MaterialClass]:
    modes = failure_modes(rows, rows.need("mode", "failure mode"))
    entries = (catalogue or published_catalogue()).column(rows, "material", rows.need("material"), modes)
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
    return ProjectTable(scatter, k_q, items, risk, proven[0], proven[1], tuple(rows), pf, philosophy, basis)


def project_factors(
    parts: TableLike | Sequence[Items] | None = None,
    *,
    pf: float = 1e-6,
    philosophy: str = "no-yield",
    testing: str = "subsystem",
    k_q: float | None = None,
    k_q_reduced: float | None = None,
    proven: float | None = None,
    confidence: float | None = None,
    risk: float | None = None,
    items: int | None = None,
    classes: TableLike | None = None,
    standard: TableLike | None = None,
    catalogue: Catalogue | None = None,
    basis: Basis = PROJECT_BASIS,
) -> ProjectFactors:
    """The project's tables for standard and for reduced scatter, each beside the factors of a `standard`.

    K_Q is given (by default 1.4 and 1.25), or chosen so that the test shows the `proven` reliability at
    `confidence`. That is 50% by default, where Esnault and Klein ask for 95%.
    The three tables default to those of Esnault and Klein; docs/factors.md gives their columns.
    """
    if proven is not None:
        require_probability("the proven reliability", proven)
        if k_q is not None or k_q_reduced is not None:
            raise InputError("give K_Q or the reliability that it must prove, not both.")
    elif confidence is not None:
        raise InputError("a confidence goes with `proven`, the reliability that the test must show.")
    level = _DEFAULT_CONFIDENCE if confidence is None else confidence
    require_probability("the confidence", level)
    if level < 0.5:
        raise InputError(f"the confidence must be at least 0.5, not {level:g}. For 95%, write 0.95.")
    catalogue = catalogue or published_catalogue()
    groups, doubts, unused = read_parts(parts, testing, catalogue)
    class_sheet = _class_sheet(classes)
    reference_table = DATA / "published_factors.csv" if standard is None else standard
    reference_sheet = Sheet(open_table(reference_table, name="the standard"))
    known, references = _classes(class_sheet, catalogue), _references(reference_sheet)

    def table(scatter: str, given: float | None) -> ProjectTable:
        if proven is not None:
            tested = with_reduced_scatter(groups, known) if scatter == "reduced" else groups
            given = qualification_factor(tested, proven, confidence=level, basis=basis)
            if given is None:
                raise InputError(
                    f"no qualification factor proves a reliability of {proven:g} "
                    f"at {100 * level:g}% confidence with {scatter} scatter."
                )
        ours = project_table(
            groups,
            _K_Q[scatter] if given is None else given,
            pf=pf,
            philosophy=philosophy,
            scatter=scatter,
            classes=known,
            risk=risk,
            items=items,
            basis=basis,
        )
        return replace(ours, rows=tuple(_compared(row, scatter, references) for row in ours.rows))

    entries = [one.standard for one in known] + [x for one in groups for x in (one.load, one.material)]
    warnings = [doubt.text for doubt in doubts] + unused + catalogue.notes_on(entries)
    warnings += class_sheet.warnings('A class\'s scatter is read from "material" and "reduced_cv".')
    warnings += reference_sheet.warnings('The factors are read from "limit" and "qualification".')
    if proven is not None and confidence is None:
        warnings.append(
            "K_Q proves that reliability at the default confidence of 50%, where Esnault and Klein ask "
            "for 95%. For theirs, set `confidence` to 0.95."
        )
    reference = None
    if standard is not None:
        warnings += _unmatched(references, known)
        reference = reference_sheet.table.path.name
    return ProjectFactors(
        table("standard", k_q),
        table("reduced", k_q_reduced),
        testing,
        reference,
        tuple(warnings),
        proven,
        None if proven is None else level,
    )


def _compared(row: ProjectFactor, scatter: str, standard: Standard) -> ProjectFactor:
    limit, qualification = standard.get((key(row.material_class), row.mode, scatter), (None, None))
    return replace(
        row,
        reference_limit=limit,
        difference_limit=_difference(row.limit, limit),
        reference_qualification=qualification,
        difference_qualification=_difference(row.qualification, qualification),
    )


def _difference(ours: float | None, reference: float | None) -> float | None:
    return ours - reference if ours and reference else None


def _unmatched(standard: Standard, classes: Sequence[MaterialClass]) -> list[str]:
    known = {(key(one.name), one.mode) for one in classes}
    return [
        f'The standard\'s "{name}", {mode}, matches no class here, and is not compared.'
        for name, mode in dict.fromkeys((name, mode) for name, mode, _ in standard)
        if (name, mode) not in known
    ]


def _references(rows: Rows) -> Standard:
    """Columns class, mode, and limit or qualification; optionally scatter."""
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
