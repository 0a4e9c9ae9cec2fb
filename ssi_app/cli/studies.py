"""ssi new, demo, run and check."""

from pathlib import Path
from typing import Annotated

import typer

from ssi_app.cli.options import (
    DataLine,
    Decimal,
    Delimiter,
    Encoding,
    Force,
    HeaderLine,
    Json,
    Sheet,
    Strict,
    table_options,
)
from ssi_app.cli.record_options import Dates
from ssi_app.cli.terminal import Terminal, command, doubt_lines
from ssi_app.examples import DEMOS
from ssi_app.report.document import Bullets

commands = typer.Typer()
StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML).")]


def _run(
    terminal: Terminal,
    study: Path,
    out: Path | None,
    workers: int | None = None,
    scheduler: str | None = None,
    *,
    gate: bool = True,
    strict: bool = False,
) -> None:
    from ssi_app.studies.context import Context
    from ssi_app.studies.run import REPORT, default_folder, execute

    folder = out or default_folder(study)
    result, report = execute(Context(study, folder, terminal.progress, workers, scheduler, strict))
    blocks = [report.title, *([report.note] if report.note else []), report.headline]
    shown = [*blocks, *doubt_lines(report.doubts), *report.summary]
    terminal.finish(result, [*shown, f"Report: {folder / REPORT}"], met=report.met if gate else None)


@commands.command()
def new(
    kind: Annotated[
        str, typer.Argument(help="fatigue, life, vibration, factors, reliability or optimization.")
    ],
    out: Annotated[Path, typer.Option(metavar="STUDY", help="The study file to write.")],
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    flights: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help='Records, such as "flights/*.csv". May be repeated.'),
    ] = None,
    tests: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of fatigue tests.")] = None,
    load: Annotated[
        str | None, typer.Option(metavar="C", help="The flights' channel, or a formula. Guessed if left out.")
    ] = None,
    force: Force = False,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    dates: Dates = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: Json = False,
) -> None:
    """Draft a commented study, with the columns and units that your files show.

    --sheet is that of the tests, and --decimal and --encoding serve both. The other ways to read a table are
    those of the flights, or without any, of the tests.
    """
    flags = dict(locals())
    with command(json) as terminal:
        from ssi.errors import InputError
        from ssi_app.drafts.files import matching
        from ssi_app.drafts.kinds import Given, draft_study
        from ssi_app.outputs import require_free, write_all

        # A shell expands a pattern that has no quotes into further arguments.
        if more and not flights:
            raise InputError(f'"{more[0]}" is not expected here. Name records with --flights.')
        patterns = [*(flights or ()), *(more or ())]
        of_tests = {name: flags[name] for name in ("sheet", "decimal", "encoding")} if patterns else flags
        given = Given(
            flights=patterns,
            load=load,
            tests=tests,
            flight_options=table_options({**flags, "sheet": None if tests else sheet} if patterns else {}),
            test_options=table_options(of_tests),
        )
        draft = draft_study(kind, out, given)
        require_free(out, force=force, inputs=[*matching(patterns), *([tests] if tests else [])])
        write_all({out: draft.text.encode(errors="replace")})
        terminal.finish(
            {"study": out, "kind": kind, "decisions": draft.decisions, "warnings": draft.warnings},
            [f"Wrote {out}. Settle these in it, and run it with `ssi run`:", Bullets(draft.decisions)],
        )


@commands.command()
def demo(
    name: Annotated[str, typer.Argument(help=f"One of: {', '.join(DEMOS)}.")] = "fatigue",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to put it. Default: ssi-demo-NAME.")
    ] = None,
    json: Json = False,
) -> None:
    """Copy an example to a folder, as a starting point, and run it.

    Its verdict does not set the exit status.
    """
    with command(json) as terminal:
        from ssi_app.examples import install

        folder = out or Path(f"ssi-demo-{name}")
        _run(terminal, install(name, folder), folder, gate=False)


@commands.command()
def run(
    study: StudyFile,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: NAME-results beside the study.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Runs, files or blocks of samples at a time.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")
    ] = None,
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Run a study, and write report.html, result.json and the tables."""
    with command(json) as terminal:
        _run(terminal, study, out, workers, scheduler, strict=strict)


@commands.command()
def check(
    study: StudyFile,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The results folder, whose stored runs count.")
    ] = None,
    json: Json = False,
) -> None:
    """List every problem with a study's inputs, and the solver runs ahead. Writes nothing."""
    with command(json) as terminal:
        from ssi_app.studies.context import Context
        from ssi_app.studies.run import default_folder, prepare

        checked, plan = prepare(Context(study, out or default_folder(study), terminal.progress))
        ahead = plan.solver_runs
        planned, least, most = (ahead.planned, ahead.least, ahead.most) if ahead else (0, 0, 0)
        runs = f"{least}" if least == most else f"at least {least}, and at most {most}"
        if most is None:
            runs = f"at least {least}, and then decided by the method as it goes"
        terminal.finish(
            {
                "kind": checked.kind,
                "problems": [],
                "solver_runs": planned,
                "least_runs": least,
                "most_runs": most,
                "warnings": plan.warnings,
            },
            [f"{study}: no problems. Solver runs ahead: {runs}."],
        )
