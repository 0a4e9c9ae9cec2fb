"""ssi channels."""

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
from ssi_app.cli.record_options import (
    Dates,
    Time,
)
from ssi_app.cli.terminal import assignments, command
from ssi_app.report.document import Table

commands = typer.Typer()


@commands.command()
def channels(
    file: Annotated[Path, Argument(metavar="FILE", help="A record.")],
    plot: Annotated[
        Path | None,
        Option(metavar="PICTURE", help="Draw it, with its problems marked: .png, .svg, .pdf or .html."),
    ] = None,
    channel: Annotated[
        list[str] | None, Option(metavar="C", help="Draw only this one. May be repeated.")
    ] = None,
    force: Force = False,
    time: Time = None,
    where: Where = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    dates: Dates = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: Json = False,
) -> None:
    """List a record's channels, with gaps, spikes, no-data codes, clipping and faults of time."""
    flags = dict(locals())
    with command(json) as terminal:
        from flightdata.readers.channels import Inspection
        from flightdata.readers.formats import open_record
        from ssi.errors import InputError
        from ssi_app.outputs import require_free, write_all

        if plot:
            from ssi_app.report.views import record as view

            view.require_picture(plot)
            require_free(plot, force=force, inputs=[file])
        elif channel:
            raise InputError("--channel chooses what --plot draws, and needs it.")
        record = open_record(file, table_options(flags))
        drawn = [record.index(name) for name in channel or ()]
        seen = Inspection(record, time, assignments("--where", where), terminal.progress, outlines=bool(plot))
        found, warnings = seen.channels, seen.warnings
        having: dict[str, list[str]] = {}
        for one in found:
            for problem in one.problems:
                having.setdefault(problem, []).append(f'"{one.name}"')
        notes = [
            f"{'Every channel' if len(names) == len(found) > 1 else ', '.join(names)}: {problem}."
            for problem, names in having.items()
        ]
        table = Table(
            str(file),
            ["number", "name", "unit", "samples", "min", "max", "mean", "sample rate", "time"],
            [
                [
                    i,
                    c.name,
                    c.unit,
                    c.samples,
                    c.min,
                    c.max,
                    c.mean,
                    c.sample_rate,
                    c.time or ("none" if c.samples else None),
                ]
                for i, c in enumerate(found, 1)
            ],
            formats=dict.fromkeys(("min", "max", "mean"), ".6g"),
            notes=[*notes, *record.notes],
        )
        if plot:
            outlines = seen.outlines(drawn)
            if len(outlines) > view.MOST_PANELS:
                warnings.append(
                    f"{plot} shows {view.MOST_PANELS} of {len(outlines)} channels, the faulty first. "
                    "Choose others with --channel."
                )
            write_all({plot: view.picture(plot, outlines, table)})
        terminal.finish({"channels": found, "notes": record.notes, "warnings": warnings}, [table])
