"""What `ssi design` writes: the points, and decks, for a solver that runs elsewhere."""

from importlib import import_module
from pathlib import Path

import numpy as np

from ssi.errors import InputError
from ssi_app.report.document import Cell, Table
from ssi_app.studies.context import Context
from ssi_app.studies.model.keys import ModelStudy
from ssi_app.studies.model.source import ModelSource
from ssi_app.studies.run import load


def design_files(
    context: Context, decks: Path, *, screening: bool
) -> tuple[Table, dict[Path, bytes], list[str]]:
    """The table, with an empty column for each output; the decks by path; and warnings."""
    study = load(context)
    context.problems.raise_if_any()
    if not isinstance(study, ModelStudy):
        raise InputError(f"{context.path}: only reliability and optimization studies have points to run.")
    source: ModelSource = import_module(f"ssi_app.studies.{study.kind}.study").model_source(study, context)
    points = source.screening_points() if screening else source.training_points()
    rows: list[list[Cell]] = [
        [i, *row, *[None] * len(source.outputs)]
        for i, row in enumerate(np.transpose([points[n] for n in source.inputs]).tolist(), 1)
    ]
    files: dict[Path, bytes] = {}
    for i, run in enumerate(source.solver.render(points) if source.solver else (), 1):
        assert source.solver
        files |= {decks / f"run-{i:04}" / name: content for name, content in source.solver.files(run).items()}
    counter = "run" if "run" not in (*source.inputs, *source.outputs) else "run number"
    return (
        Table("Points to run", [counter, *source.inputs, *source.outputs], rows, "runs"),
        files,
        source.warnings,
    )
