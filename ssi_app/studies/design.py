"""What `ssi design` writes: the points, and decks, for a solver that runs elsewhere."""

from importlib import import_module
from pathlib import Path

import numpy as np

from ssi.errors import InputError
from ssi.sources.plan import RunPlan
from ssi.surrogates.runs import counter_name
from ssi_app.report.document import Cell, Table
from ssi_app.studies.context import Context
from ssi_app.studies.model.keys import ModelStudy
from ssi_app.studies.model.reading import read_declared, read_fitting, read_screen
from ssi_app.studies.run import load


def design_files(
    context: Context, decks: Path, *, screening: bool
) -> tuple[Table, dict[Path, bytes], list[str]]:
    """The table, with an empty column for each output; the decks by path; and warnings."""
    study = load(context)
    context.problems.raise_if_any()
    if not isinstance(study, ModelStudy):
        raise InputError(f"{context.path}: only reliability and optimization studies have points to run.")
    domain = import_module(f"ssi_app.studies.{study.kind}.study").read_domain(study, context)
    declared = read_declared(study, domain, context)
    inputs, outputs, program = declared.inputs or domain.names, declared.outputs, declared.program
    plan = RunPlan(domain, inputs, read_fitting(study, context), read_screen(study), study.seed)
    with context.within("screening" if screening else "surrogate"):
        points = plan.screening_points() if screening else plan.training_points()
    values = np.transpose([points[name] for name in inputs]).tolist()
    rows: list[list[Cell]] = [[i, *row, *[None] * len(outputs)] for i, row in enumerate(values, 1)]
    files: dict[Path, bytes] = {}
    if program:
        for i, run in enumerate(program.render(points), 1):
            files |= {decks / f"run-{i:04}" / name: content for name, content in program.files(run).items()}
    counter = counter_name([*inputs, *outputs])
    return Table("Points to run", [counter, *inputs, *outputs], rows, "runs"), files, declared.warnings
