"""The sections on a model, which the reliability and the optimisation reports share."""

from collections.abc import Sequence
from dataclasses import astuple

from ssi.sources.record import SAMPLES, SAMPLES_FOR_A_LAW, Confirmation, FreshRuns, ModelRecord
from ssi_app.report.document import Block, Cell, Facts, Section, Table, counted
from ssi_app.report.views import screening, sobol, surrogate
from ssi_app.report.views.reliability.plots import histograms_plot


def model_sections(model: ModelRecord) -> list[Section]:
    """Those that are empty are left out of the page."""
    return [
        Section("Solver runs", _solver_runs(model)),
        Section("Screening", _screening(model)),
        Section("Surrogate", _surrogate(model)),
        Section("Outputs", _outputs(model)),
        Section("Variance decomposition", _variance(model)),
    ]


def confirmation_line(model: ModelRecord) -> list[Block]:
    if not (tail := model.confirmation):
        return []
    if tail.confirmed:
        return [
            f"Confirmed by runs in the tail, which looked for failure out to a beta of {tail.reach:.1f}. "
            "A limit state or load case with a much higher beta is not confirmed."
        ]
    return ["The runs that would confirm it are in confirming_runs.csv."] if tail.wanted else []


def _solver_runs(model: ModelRecord) -> list[Block]:
    if model.solver_runs is None:
        return []
    counts = Facts({name.capitalize(): str(count) for name, count in model.counts.items()})
    rows: list[list[Cell]] = []
    for failure in model.solver_runs.failures:
        inputs = ", ".join(f"{name} = {value:.6g}" for name, value in list(failure.inputs.items())[:8])
        rows.append([failure.reason, str(failure.folder), inputs])
    if not rows:
        return [counts]
    return [counts, Table("Failed runs", ["cause", "files", "inputs"], rows, "failed_runs")]


def _screening(model: ModelRecord) -> list[Block]:
    if model.screening is None:
        return []
    plots = screening.figures(model.screening, model.leading(model.screening.outputs), model.threshold)
    return [screening.finding(model.screening, model.threshold), *plots]


def _surrogate(model: ModelRecord) -> list[Block]:
    if model.surrogate is None:
        return []
    validation = surrogate.validation_blocks(model.surrogate, model.leading(model.surrogate.outputs))
    blocks = [surrogate.described(model.surrogate), *validation]
    if model.confirmation and model.confirmation.refined:
        blocks.append(_refined(model.confirmation))
    return [*blocks, _fresh_runs(model.checks)] if model.checks else blocks


def _refined(tail: Confirmation) -> Table:
    ways = {
        "shift": "the surface, shifted to agree with kriging",
        "kriging": "kriging, in place of the surface",
    }
    rows: list[list[Cell]] = [[name, ways[way]] for name, way in tail.refined.items()]
    note = (
        f"On the first design and {counted(tail.runs, 'run')} in the tail. The others' errors cannot matter."
    )
    return Table(
        "Critical limit states", ["limit state", "sampled on"], rows, "refined", notes=[note], shown_rows=8
    )


def _fresh_runs(checks: Sequence[FreshRuns]) -> Table:
    note = (
        "The solver's margin less the surrogate's, as a change of beta. "
        "Negative means that the surrogate is too hopeful."
    )
    return Table(
        "Fresh solver runs near the design points",
        ["limit state", "runs", "mean error", "largest error"],
        [[check.limit_state, check.runs, check.mean_error, check.largest_error] for check in checks],
        "checks",
        dict.fromkeys(("mean error", "largest error"), "+.3f"),
        [note],
    )


def _outputs(model: ModelRecord) -> list[Block]:
    if not model.moments:
        return []
    note = (
        f"From {SAMPLES:,} samples of the surrogate. A law is fitted to {SAMPLES_FOR_A_LAW:,} of them for "
        "the leading outputs; an Anderson-Darling p below 0.05 rejects it."
    )
    table = Table(
        "Output moments",
        ["output", "mean", "std", "skewness", "kurtosis", "best law", "p"],
        [[name, *astuple(model.moments[name])] for name in dict.fromkeys([*model.samples, *model.moments])],
        "outputs",
        dict.fromkeys(("skewness", "kurtosis", "p"), ".2f"),
        [note],
        shown_rows=8,
    )
    caption = "The outputs behind the most critical limit states."
    return [histograms_plot(model.samples, caption, limit=False), table]


def _variance(model: ModelRecord) -> list[Block]:
    if model.sobol is None:
        return []
    return [*sobol.figures(model.sobol, model.leading(model.sobol.outputs))]
