"""Surrogates as JSON, which, unlike a pickle, runs no code when it is opened."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ssi._types import floats
from ssi.errors import InputError
from ssi.solvers.doubts import doubts_from
from ssi.surrogates.kriging import KERNELS, Kriging, Process
from ssi.surrogates.polynomial import Polynomial
from ssi.surrogates.runs import RunSet
from ssi.surrogates.surrogate import Surrogate, Validation
from ssi.tables.source import read_text

FORMAT = 1
_CONTENT = "ssi-toolkit surrogate"


def dump_surrogate(surrogate: Surrogate) -> bytes:
    checks = {
        name: {
            "form": c.form,
            "test_q2": c.test_q2,
            "observed": c.observed.tolist(),
            "predicted": c.predicted.tolist(),
        }
        for name, c in surrogate.validations.items()
    }
    document = {
        "content": _CONTENT,
        "format": FORMAT,
        "kind": surrogate.kind,
        "inputs": surrogate.inputs,
        "lower": surrogate.lower.tolist(),
        "upper": surrogate.upper.tolist(),
        "held": surrogate.held,
        "outputs": checks,
        **surrogate.state(),
    }
    if surrogate.failed_runs:
        document["failed_runs"] = surrogate.failed_runs
    if surrogate.runs:
        document["runs"] = _dumped_runs(surrogate.runs)
    if surrogate.run_doubts:
        document["doubts"] = {name: list(map(asdict, found)) for name, found in surrogate.run_doubts.items()}
    return json.dumps(document, allow_nan=False).encode() + b"\n"


def _dumped_runs(runs: RunSet) -> dict[str, Any]:
    """JSON has no NaN, so a failed run's outputs are null."""
    return {
        "inputs": {name: x.tolist() for name, x in runs.inputs.items()},
        "outputs": {
            n: [v if math.isfinite(v) else None for v in y.tolist()] for n, y in runs.outputs.items()
        },
        "confirming": runs.confirming.tolist(),
    }


def _rebuilt_runs(document: dict[str, Any], surrogate: Surrogate) -> RunSet:
    runs = RunSet(
        {name: floats(document["inputs"][name]) for name in (*surrogate.inputs, *surrogate.held)},
        {name: floats(document["outputs"][name]) for name in surrogate.validations},
        np.array(document["confirming"], dtype=bool),
    )
    shapes = {column.shape for column in (*runs.inputs.values(), *runs.outputs.values())}
    whole = shapes == {(runs.confirming.size,)} and np.isfinite(list(runs.inputs.values())).all()
    if not whole or runs.sound.sum() < len(surrogate.inputs) + 2:
        raise ValueError("its runs are not usable")
    return runs


def is_saved_surrogate(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return f'"content": "{_CONTENT}"'.encode() in file.read(100)
    except OSError:
        return False


def _no_constant(name: str) -> None:
    raise ValueError(f"it holds {name}")


def read_surrogate(path: Path) -> Surrogate:
    raw = read_text(path)
    try:
        document = json.loads(raw, parse_constant=_no_constant)
        if document["content"] != _CONTENT:
            raise ValueError("it is something else")
        if document["format"] == FORMAT:
            return _rebuilt(document)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        raise InputError(
            f"{path}: this is not a whole saved surrogate ({type(error).__name__}: {error})."
        ) from None
    raise InputError(
        f"{path}: this surrogate has format {document['format']}, and this release reads format {FORMAT}."
    )


def _rebuilt(document: dict[str, Any]) -> Surrogate:
    inputs, lower, upper = (
        [str(name) for name in document["inputs"]],
        floats(document["lower"]),
        floats(document["upper"]),
    )
    checks = {
        name: Validation(
            floats(c["observed"]),
            floats(c["predicted"]),
            str(c["form"]),
            None if c["test_q2"] is None else float(c["test_q2"]),
        )
        for name, c in document["outputs"].items()
    }
    if not (
        lower.shape == upper.shape == (len(inputs),)
        and (lower < upper).all()
        and all(np.isfinite(c.rmse) for c in checks.values())
    ):
        raise ValueError("its domain or its validation is not usable")
    surrogate: Surrogate
    if document["kind"] == "kriging":
        points, processes = floats(document["points"]), document["processes"]
        kernels = {name: KERNELS[KERNELS.index(processes[name]["kernel"])] for name in checks}
        rebuilt = {
            name: Process(points, c.observed, floats(processes[name]["lengths"]), kernels[name])
            for name, c in checks.items()
        }
        surrogate = Kriging(inputs, lower, upper, checks, rebuilt)
    else:
        expansions = {
            name: {
                tuple((int(i), int(degree)) for i, degree in term): float(value)
                for term, value in document["expansions"][name]
            }
            for name in checks
        }
        kind = ("stepwise", "chaos")[("stepwise", "chaos").index(document["kind"])]
        surrogate = Polynomial(
            kind, inputs, lower, upper, checks, [floats(r) for r in document["recurrences"]], expansions
        )
    surrogate.held = {str(name): float(value) for name, value in document["held"].items()}
    surrogate.failed_runs = int(document.get("failed_runs", 0))
    surrogate.run_doubts = doubts_from(document.get("doubts", {}))
    surrogate.runs = _rebuilt_runs(document["runs"], surrogate) if "runs" in document else None
    surrogate.from_file = True
    # One call now shows any part that does not fit the others.
    if not np.isfinite(list(surrogate(dict(zip(inputs, lower[:, None], strict=True))).values())).all():
        raise ValueError("it gives no number")
    return surrogate
