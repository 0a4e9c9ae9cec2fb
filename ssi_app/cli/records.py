"""ssi count and equivalent."""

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
    OutTable,
    Sheet,
    Where,
)
from ssi_app.cli.record_options import (
    Channels,
    Dates,
    Despike,
    Drift,
    End,
    Gamma,
    Gate,
    LowPass,
    MeanStress,
    NoData,
    Resample,
    Residue,
    Scale,
    Start,
    Time,
    Ultimate,
    selections,
)
from ssi_app.cli.terminal import command
from ssi_app.report.document import Block, Facts, Table, in_unit, number

commands = typer.Typer()


@commands.command()
def count(
    file: Annotated[Path, Argument(metavar="FILE", help="A record.")],
    channel: Channels = None,
    residue: Residue = "half",
    gate: Gate = 0.0,
    engine: Annotated[str, Option(help="auto, compiled or rainflow (exact); fatpack (classed).")] = "auto",
    classes: Annotated[int, Option(help="Classes of the fatpack engine, and of --matrix.")] = 64,
    scale: Scale = 1.0,
    time: Time = None,
    start: Start = None,
    end: End = None,
    where: Where = None,
    no_data: NoData = None,
    despike: Despike = False,
    drift: Drift = None,
    low_pass: LowPass = None,
    resample: Resample = None,
    out: OutTable = None,
    matrix: Annotated[
        bool, Option("--matrix", help="Write the rainflow matrix to --out, rather than each cycle.")
    ] = False,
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
    """Count a channel's rainflow cycles, by ASTM E1049."""
    flags = dict(locals())
    with command(json) as terminal:
        from flightdata import rainflow_matrix
        from flightdata.streamed import count_record
        from ssi.errors import InputError
        from ssi_app.outputs import require_free, write_all
        from ssi_app.report.export import writer_for

        chosen = selections(flags)
        if out:
            writer_for(out)
            require_free(out, force=force, inputs=[file])
            if len(chosen) > 1:
                raise InputError(
                    "--out takes the cycles of one --channel, so that they can serve as a spectrum."
                )
        elif matrix:
            raise InputError("--matrix needs --out.")
        how = {name: flags[name] for name in ("residue", "gate", "engine", "classes")}
        found = [count_record(file, one, keep=bool(out), progress=terminal.progress, **how) for one in chosen]
        if out and (cycles := found[0].kept) is not None:
            columns = (rainflow_matrix(cycles, classes=classes) if matrix else cycles)._columns()
            rows = list(zip(*(column.tolist() for column in columns.values()), strict=True))
            write_all({out: writer_for(out)([Table(f"Cycles of {file.name}", list(columns), rows)])})
        blocks: list[Block] = []
        for one in found:
            facts = {
                "Time": in_unit(one.time, one.time_unit) if one.time else "none",
                "Samples": str(one.samples),
                "Cycles": f"{one.cycles:.1f}",
                "Largest range": number(one.max_range, 7),
            }
            unit = f" ({one.unit})" if one.unit and one.unit not in one.channel else ""
            blocks += [f'{file}, "{one.channel}"{unit}', Facts(facts)]
        keys = ("channel", "unit", "time", "samples", "cycles", "max_range")
        results = [{key: getattr(one, key) for key in keys} for one in found]
        warnings = list(dict.fromkeys(warning for one in found for warning in one.warnings))
        alone = results[0] if len(results) == 1 else {}
        terminal.finish({**alone, "channels": results, "warnings": warnings}, blocks)


@commands.command()
def equivalent(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="One record for each flight.")],
    slope: Annotated[list[float], Option(help="Basquin slope m. May be repeated.")],
    cycles: Annotated[float, Option(help="Reference cycles N0.")],
    channel: Channels = None,
    per: Annotated[
        str | None, Option(metavar="second|hour", help="For the damage of this much time, not of the record.")
    ] = None,
    residue: Residue = "half",
    gate: Gate = 0.0,
    scale: Scale = 1.0,
    time: Time = None,
    start: Start = None,
    end: End = None,
    where: Where = None,
    no_data: NoData = None,
    despike: Despike = False,
    drift: Drift = None,
    low_pass: LowPass = None,
    resample: Resample = None,
    mean_stress: MeanStress = None,
    ultimate: Ultimate = None,
    gamma: Gamma = None,
    out: OutTable = None,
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
    """The constant range that does each flight's Miner damage in the reference cycles."""
    flags = dict(locals())
    with command(json) as terminal:
        from flightdata.readers.load import other_channels
        from flightdata.streamed import equivalents
        from ssi.errors import Problems
        from ssi.strength.mean_stress import optional_correction

        chosen, slopes = selections(flags), list(dict.fromkeys(slope))
        correction = optional_correction(mean_stress, ultimate, gamma)
        if out:
            from ssi_app.outputs import require_free, write_all
            from ssi_app.report.export import writer_for

            writer_for(out)
            require_free(out, force=force, inputs=files)
        found, problems = [], Problems()
        for file in files:
            for which, selection in enumerate(chosen):
                with problems.gather():
                    results = equivalents(
                        file,
                        selection,
                        slopes,
                        cycles,
                        residue=residue,
                        gate=gate,
                        correction=correction,
                        per=per,
                        progress=terminal.progress,
                    )
                    found += [(str(file), which, one) for one in results]
        problems.raise_if_any()
        warnings = list(dict.fromkeys(warning for *_, one in found for warning in one.warnings))
        for which in range(len(chosen)):
            warnings += other_channels([(file, one.channel) for file, i, one in found if i == which])
        keys = ["channel", "unit", "time", "duration", "slope", "equivalent_range"]
        keys += ["before_cleaning"] if chosen[0].cleaning else []
        flights = [{"file": file, **{key: getattr(one, key) for key in keys}} for file, _, one in found]
        title = f"Slope {', '.join(f'{m:g}' for m in slopes)}, {number(cycles)} cycles"
        table = Table(
            f"{title} per {per}" if per else title,
            ["file", *(key.replace("_", " ") for key in keys)],
            [list({**flight, "time": flight["time"] or "none"}.values()) for flight in flights],
            formats=dict.fromkeys(("equivalent range", "before cleaning"), ".7g"),
        )
        if out:
            write_all({out: writer_for(out)([replace(table, notes=[table.title, *warnings])])})
        terminal.finish({"flights": flights, "cycles": cycles, "per": per, "warnings": warnings}, [table])
