"""The views of factors of safety."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from factors.catalogue import Catalogue
from factors.review import FactorReview
from ssi._results import Result
from ssi_app.report.document import Bullets, Report, Section
from ssi_app.report.export import writer_for
from ssi_app.report.views.factors import checks, margins, project, standard, tables
from ssi_app.report.views.factors.part import Part
from ssi_app.report.views.verdict import outcome

# By name, so that a table of K1 does not load the reliability engine.
_PARTS: dict[str, Callable[[Any], Part]] = {
    "Bias": checks.nonlinear_part,
    "Calibration": checks.partial_part,
    "Catalogue": tables.catalogue_part,
    "FactorTable": tables.table_part,
    "Margins": margins.margins_part,
    "ProjectFactors": project.project_part,
    "ProjectTable": project.project_table_part,
    "Standard": standard.standard_part,
    "StandardTable": standard.bought_part,
    "SystemBudget": project.budget_part,
    "SystemReliability": project.system_part,
}


def part_of(result: Result) -> Part:
    return _PARTS[type(result).__name__](result)


def report(result: Result) -> Report:
    return _review(result) if isinstance(result, FactorReview) else _alone(part_of(result))


def _alone(part: Part) -> Report:
    return Report(part.title, part.headline, part.verdict, part.blocks(), [], part.warnings)


def _review(review: FactorReview) -> Report:
    parts = [part_of(result) for result in review.results]
    findings = [
        part.headline
        for part, result in zip(parts, review.results, strict=True)
        if not isinstance(result, Catalogue)
    ]
    missed = [part.title.lower() for part in parts if part.verdict and part.verdict.holds is False]
    headline = "Factors of safety from a reliability target. Nothing here has a verdict."
    if missed:
        headline = f"Target not met: {', '.join(missed)}."
    elif review.met is not None:
        headline = f"Target {outcome(review.verdict)}." if review.doubts else "Every check is met."
    sections = [Section(part.title, [part.headline, *part.blocks()]) for part in parts]
    return Report(
        "Factors of safety", headline, review.verdict, [Bullets(findings)], sections, review.warnings
    )


def export(part: Part, path: Path, inputs: Mapping[str, str]) -> bytes:
    """What `--out` writes. `inputs` are the files read, with their SHA-256."""
    suffix, shown = path.suffix.lower(), part.tables
    if suffix == ".html":
        from ssi_app.report.page import render
        from ssi_app.report.provenance import provenance

        return render(_alone(part), provenance(inputs), whole=True)
    # A list suits programs, and a matrix suits pages. A detail takes the place of the table of its name.
    if suffix == ".csv":
        shown = part.details or part.tables
    elif suffix == ".xlsx":
        shown = list({table.name: table for table in (*part.tables, *part.details)}.values())
    return writer_for(path)([replace(table, notes=[*table.notes, *part.warnings]) for table in shown])
