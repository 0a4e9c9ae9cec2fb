"""What a model adds to a study's result: its JSON keys and its files."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from ssi.sensitivity.variance import Indices
from ssi.solvers.program import Program
from ssi.sources.record import ModelRecord
from ssi.surrogates.runs import counter_name
from ssi.surrogates.saved import dump_surrogate
from ssi_app.report.document import Table
from ssi_app.report.export import to_csv
from ssi_app.report.views import screening, sobol


def model_result(model: ModelRecord) -> dict[str, Any]:
    result: dict[str, Any] = {"solver_runs": model.counts}
    if model.screening:
        result["screening"] = {
            "calls": model.screening.calls,
            "selected": model.screening.selected(model.threshold),
            "outputs": model.screening.outputs,
        }
    if model.surrogate:
        outputs = {row.pop("output"): row for row in model.surrogate._columns()}
        result["surrogate"] = {"kind": model.surrogate.kind, "outputs": outputs, "checks": model.checks}
        result["output_statistics"] = model.moments
    if tail := model.confirmation:
        result["confirmation"] = {
            "confirmed": tail.confirmed,
            "runs": tail.runs,
            "reach": tail.reach,
            "refined": tail.refined,
            "runs_wanted": len(next(iter(tail.wanted.values()), ())),
        }
    if model.sobol:
        result["sobol"] = {name: _indices(indices) for name, indices in model.sobol.outputs.items()}
    return result


def _indices(indices: Indices) -> dict[str, Any]:
    def by_pair(values: Mapping[Any, Any]) -> dict[str, Any]:
        return {f"{a} {b}": value for (a, b), value in values.items()}

    intervals = {
        order: by_pair(ends) if order == "second" else ends for order, ends in indices.intervals.items()
    }
    return {
        "first": indices.first,
        "total": indices.total,
        "second": by_pair({pair: value for pair, value in indices.second.items() if value}),
        "intervals": intervals or None,
    }


def model_files(model: ModelRecord, program: Program | None) -> dict[str, bytes]:
    """`program` fills the decks of the runs that are still to make."""
    files = _confirming_files(model, program)
    if model.screening_runs:
        files["screening_runs.csv"] = _csv({**model.screening_runs[0], **model.screening_runs[1]})
    if runs := model.runs:
        columns = {**runs.inputs, **runs.outputs}
        files["runs.csv"] = _csv({**columns, counter_name(columns): runs.numbers})
    if model.screening:
        files["morris.csv"] = to_csv([screening.table(model.screening)])
    if model.surrogate:
        files["surrogate.json"] = dump_surrogate(model.surrogate._surrogate)
    if model.sobol:
        files["sobol.csv"] = to_csv([sobol.table(model.sobol)])
    return files


def _csv(columns: Mapping[str, Any]) -> bytes:
    cells = [values.tolist() if isinstance(values, np.ndarray) else values for values in columns.values()]
    return to_csv([Table("Runs", list(columns), [list(row) for row in zip(*cells, strict=True)])])


def _confirming_files(model: ModelRecord, program: Program | None) -> dict[str, bytes]:
    """The table has the columns of the user's own, so that its rows can be added as they are."""
    if not (columns := model.confirming_runs):
        return {}
    counter, numbers = next(iter(columns.items()))
    if set(columns) - {counter} <= set(model.columns):
        columns = {name: columns.get(name, [None] * len(numbers)) for name in model.columns}
    files = {"confirming_runs.csv": _csv(columns)}
    if program and model.confirmation:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for number, run in zip(numbers, program.render(model.confirmation.wanted), strict=True):
                for name, content in program.files(run).items():
                    # An entry made by name alone has a fixed date, so the same runs give the same file.
                    archive.writestr(zipfile.ZipInfo(f"run-{number}/{name}"), content, zipfile.ZIP_DEFLATED)
        files["confirming_decks.zip"] = packed.getvalue()
    return files
