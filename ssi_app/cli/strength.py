"""ssi fit and allowables."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ssi_app.cli.options import (
    DataLine,
    Decimal,
    Delimiter,
    Encoding,
    Force,
    HeaderLine,
    Json,
    Sheet,
    Where,
    table_options,
)
from ssi_app.cli.terminal import assignments, command, doubt_lines
from ssi_app.report.document import Facts, number

commands = typer.Typer()


@commands.command()
def fit(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE", help="A table of tests, or a fatigue study (.toml) for its notch and specimens."
        ),
    ],
    level: Annotated[str | None, Option(metavar="C", help="Column of load levels.")] = None,
    life: Annotated[str | None, Option(metavar="C", help="Column of lives.")] = None,
    status: Annotated[
        str | None, Option(metavar="C", help="Column that marks failures and run-outs.")
    ] = None,
    runout_status: Annotated[
        str | None, Option(metavar="VALUE", help="What marks a run-out, such as 0 or 1.")
    ] = None,
    runout_life: Annotated[
        float | None, Option(help="Tests that reach this many cycles are run-outs.")
    ] = None,
    life_unit: Annotated[float | None, Option(help="Cycles per unit of the life column.")] = None,
    model: Annotated[
        str, Option(help="basquin, basquin-weibull, random-fatigue-limit or strain-life.")
    ] = "basquin",
    slope: Annotated[float | None, Option(help="Hold Basquin's slope.")] = None,
    knee: Annotated[str | None, Option(metavar="CYCLES", help='Where the curve bends, or "fitted".')] = None,
    second_slope: Annotated[
        str | None, Option(metavar="M2", help='The slope beyond the knee, "haibach" or "fitted".')
    ] = None,
    cutoff: Annotated[str | None, Option(metavar="CYCLES", help='Where the curve ends, or "fitted".')] = None,
    measure: Annotated[str | None, Option(help="range, amplitude or maximum: what a level is.")] = None,
    ratio: Annotated[float | None, Option(help="Load ratio, min / max, of every test.")] = None,
    ratio_column: Annotated[str | None, Option(metavar="C", help="Column of load ratios.")] = None,
    mean_column: Annotated[str | None, Option(metavar="C", help="Column of mean loads.")] = None,
    mean_stress: Annotated[
        str | None, Option(help="Correct to R = -1 by goodman, gerber, swt or walker.")
    ] = None,
    ultimate: Annotated[float | None, Option(help="Ultimate strength, for goodman and gerber.")] = None,
    gamma: Annotated[float | None, Option(help="Exponent, for walker.")] = None,
    spectrum: Annotated[
        str | None, Option(metavar="C", help="Column that names a variable-amplitude test's spectrum file.")
    ] = None,
    group: Annotated[
        str | None, Option(metavar="C", help="Column of groups, to be pooled if they agree.")
    ] = None,
    part: Annotated[
        str | None, Option(metavar="GROUP", help="The group that gives the mean. Default: the first.")
    ] = None,
    pool: Annotated[
        bool | None, Option("--pool/--no-pool", help="Pool, or not, whatever the groups show.")
    ] = None,
    cycles: Annotated[float | None, Option(help="Also give the strength at these reference cycles.")] = None,
    stress: Annotated[
        str | None, Option(metavar="C", help="Column of stabilised stresses, for strain-life.")
    ] = None,
    modulus: Annotated[float | None, Option(help="Young's modulus, with --stress.")] = None,
    survival: Annotated[float, Option(help="Survival probability of the design curve.")] = 0.9,
    confidence: Annotated[float, Option(help="Confidence of the design curve.")] = 0.9,
    where: Where = None,
    report: Annotated[Path | None, Option(metavar="HTML", help="Write a report with the plots.")] = None,
    force: Force = False,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: Json = False,
) -> None:
    """Fit an S-N or strain-life curve to fatigue tests, with run-outs."""
    flags = {name: value for name, value in locals().items() if value is not None}
    with command(json) as terminal:
        from ssi_app.outputs import require_free, write_all
        from ssi_app.report.provenance import provenance
        from ssi_app.studies.context import Context
        from ssi_app.studies.strength.fit import fit_file

        if report:
            require_free(report, force=force, inputs=[file])
        if where:
            flags["where"] = assignments("--where", where)
        context = Context(file, file)
        fitted = fit_file(
            {k: v for k, v in flags.items() if k not in ("file", "report", "force", "json")}, context
        )
        shown = replace(fitted.report(plots=bool(report)), warnings=fitted.result["warnings"])
        if report:
            from ssi_app.report.page import render

            write_all({report: render(shown, provenance(context.inputs), whole=True)})
        terminal.finish(fitted.result, [shown.headline, *shown.summary])


@commands.command()
def allowables(
    file: Annotated[Path, Argument(metavar="FILE", help="A table of static tests.")],
    column: Annotated[str, Option(metavar="C", help="Column of strengths.")],
    batch: Annotated[str | None, Option(metavar="C", help="Column of batches.")] = None,
    where: Where = None,
    distribution: Annotated[
        str | None,
        Option(help="normal, lognormal, weibull, distribution-free or anova. Default: the first that fits."),
    ] = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: Json = False,
) -> None:
    """A- and B-basis values, with outlier, batch and fit checks."""
    flags = dict(locals())
    with command(json) as terminal:
        from ssi.errors import located
        from ssi.strength import basis_values
        from ssi.tables import open_table
        from ssi.tables.selection import Rows

        options = table_options(flags)
        rows = Rows(open_table(file, options), assignments("--where", where))
        values, labels = (
            rows.numbers(column),
            None if batch is None else [text.casefold() for text in rows.texts(batch)],
        )
        rows.require(values > 0, values, column, "is no strength; give compressive strengths without a sign.")
        for row in (row for row, text in enumerate(labels or ()) if not text):
            rows.fault(row, batch, "the batch is missing.")
        rows.raise_faults()
        with located(str(file)):
            found = basis_values(values, batches=labels, distribution=distribution)
        outliers = [{"line": int(rows.lines[i]), "value": values[i]} for i in found.outliers]
        unit = rows.table.units[rows.table.index(column)]
        facts = {
            "A-basis": f"{number(found.a_basis, 6)} {unit or ''}",
            "B-basis": f"{number(found.b_basis, 6)} {unit or ''}",
            "Method": found.method,
            "Values, mean, std": f"{found.n}, {number(found.mean, 6)}, {number(found.std)}",
            "Fit (p-values)": ", ".join(f"{family} {p:.2g}" for family, p in found.fit_p.items()),
            "Batches alike": "not tested" if found.batch_p is None else f"p = {found.batch_p:.2g}",
            "Outliers": ", ".join(f"line {outlier['line']}" for outlier in outliers) or "none",
        }
        if found.other_laws:
            facts["A, B by other laws"] = "; ".join(
                f"{law} {number(a)}, {number(b)}" for law, (a, b) in found.other_laws.items()
            )
        result = {
            **vars(found),
            "unit": unit,
            "outliers": outliers,
            "warnings": [*rows.table.warnings, *found.warnings],
        }
        terminal.finish(result, [Facts(facts), *doubt_lines(found.doubts)])
