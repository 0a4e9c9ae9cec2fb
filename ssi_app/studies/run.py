"""From a study file to its results on disk."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import ssi
from ssi._types import Progress, no_progress
from ssi.errors import InputError, suggest
from ssi_app.jsonable import dumps, plain, verdict_keys
from ssi_app.outputs import RESULT, require_replaceable, write_results
from ssi_app.report.document import Report
from ssi_app.report.export import to_csv, to_xlsx
from ssi_app.report.page import render
from ssi_app.report.provenance import provenance
from ssi_app.studies.context import Context, Plan
from ssi_app.studies.in_memory import plain_keys
from ssi_app.studies.schema import Study, read_toml, require_format, validate

# Each is a package here, with a `Schema` and a `prepare(study, context)`.
KINDS = ("fatigue", "factors", "life", "vibration", "reliability", "optimization")
RESULT_FORMAT = 1
REPORT = "report.html"


def default_folder(path: Path) -> Path:
    return path.parent / f"{path.stem}-results"


def load(context: Context, keys: Mapping[str, Any] | None = None) -> Study:
    """The study; its problems are left in the context, to be raised with those of its files."""
    if keys is None:
        data = read_toml(context.path)
        context.file(context.path.name)
    else:
        data = plain_keys(keys, context)
        require_format(data, context.path)
    kind = data.get("kind")
    if kind not in KINDS:
        cause = "`kind` is missing" if kind is None else f'the kind "{kind}" is not known'
        raise InputError(f"{context.path}: {cause}. {suggest(str(kind or ''), KINDS)}")
    schema: type[Study] = import_module(f"ssi_app.studies.{kind}").Schema
    return validate(schema, data, context.path, context.problems)


def prepare(context: Context, keys: Mapping[str, Any] | None = None) -> tuple[Study, Plan]:
    study = load(context, keys)
    with context.problems.gather():
        plan = import_module(f"ssi_app.studies.{study.kind}").prepare(study, context)
    context.problems.raise_if_any()
    return study, plan


def execute(context: Context, keys: Mapping[str, Any] | None = None) -> tuple[dict[str, Any], Report]:
    require_replaceable(context.out, [RESULT, REPORT])
    with closing(context.executor):
        study, plan = prepare(context, keys)
        # The matrices are small, so threads inside the linear algebra cost more than they save.
        with threadpool_limits(1, "blas"):
            outcome = plan.run()
    warnings = list(dict.fromkeys([*plan.warnings, *outcome.report.warnings]))
    report = replace(
        outcome.report, title=study.title or outcome.report.title, note=study.note, warnings=warnings
    )
    files = {REPORT: render(report, provenance(context.inputs, study.seed)), **outcome.files}
    if tables := report.tables:
        files |= {f"{table.name}.csv": to_csv([table]) for table in tables} | {"tables.xlsx": to_xlsx(tables)}
    result: dict[str, Any] = plain(
        {
            "format": RESULT_FORMAT,
            "generator": "ssi-toolkit",
            "version": ssi.__version__,
            "kind": study.kind,
            "seed": study.seed,
            "verdict": None,
            **outcome.result,
            **verdict_keys(report.verdict, warnings),
            "inputs": context.inputs,
            "outputs": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
        }
    )
    write_results(
        context.out,
        {**files, RESULT: dumps(result).encode()},
        [context.path.parent / name for name in context.inputs],
    )
    return result, report


def run_study(
    study: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    strict: bool = False,
) -> dict[str, Any]:
    """Run a study, write its report and tables to `out`, and return what `result.json` holds.

    `study` is a file, or a dict with a study file's keys in which a DataFrame may stand for a file.
    `out` defaults to `NAME-results` beside the file, or to `study-results`. With `strict`, every
    doubt blocks. A target that is not met is a result, not an error.
    """
    if isinstance(study, Mapping):
        path, keys = Path("study"), study
    else:
        path, keys = Path(study), None
    folder = default_folder(path) if out is None else Path(out)
    return execute(Context(path, folder, progress, workers, scheduler, strict), keys)[0]
