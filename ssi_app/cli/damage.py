"""ssi damage."""

from itertools import product
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ssi_app.cli.options import (
    DataLine,
    Decimal,
    Delimiter,
    Encoding,
    HeaderLine,
    Json,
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
    Scale,
    Start,
    Time,
    Ultimate,
    selections,
)
from ssi_app.cli.terminal import command
from ssi_app.report.document import Table, number

commands = typer.Typer()


@commands.command()
def damage(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Records, or spectra of cycles.")],
    slope: Annotated[list[float], Option(help="Basquin slope m, down to any knee. May be repeated.")],
    strength: Annotated[float, Option(metavar="RANGE", help="The range that the part bears for --cycles.")],
    cycles: Annotated[float, Option(help="Reference cycles N0.")],
    knee: Annotated[float | None, Option(metavar="CYCLES", help="Where the curve bends.")] = None,
    second_slope: Annotated[str | None, Option(metavar="M2", help='Beyond the knee, or "haibach".')] = None,
    cutoff: Annotated[float | None, Option(metavar="CYCLES", help="Where the curve ends.")] = None,
    channel: Channels = None,
    residue: Annotated[
        str | None,
        Option(help="half, repeat or drop. Default: half in the first pass, and repeat in the others."),
    ] = None,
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
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    dates: Dates = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: Json = False,
) -> None:
    """Each record's Miner damage against a stated S-N curve, and its life in passes. There is no scatter."""
    flags = dict(locals())
    with command(json) as terminal:
        from flightdata.damage import Counting
        from flightdata.readers.load import other_channels
        from flightdata.stated_curve import StatedCurve, damage_of
        from ssi.errors import Problems
        from ssi.strength.mean_stress import optional_correction
        from ssi.strength.severity import Rule
        from ssi.strength.shape import Bend, number_or_word
        from ssi.units import Stated, require_one

        chosen = selections(flags)
        counting = Counting(residue, gate, Rule(optional_correction(mean_stress, ultimate, gamma)))
        bend = Bend(knee, number_or_word(second_slope), cutoff)
        curves = [StatedCurve(bend.shape(m), strength, cycles) for m in dict.fromkeys(slope)]
        found, problems = [], Problems()
        for file, (which, selection), curve in product(files, enumerate(chosen), curves):
            with problems.gather():
                found.append(
                    (str(file), which, damage_of(file, selection, counting, curve, terminal.progress))
                )
        problems.raise_if_any()
        require_one([Stated(file, one.unit) for file, _, one in found], "One strength cannot serve both.")
        warnings = list(dict.fromkeys(warning for *_, one in found for warning in one.warnings))
        for which in range(len(chosen)):
            warnings += other_channels(
                [(file, one.channel) for file, i, one in found if i == which and one.channel]
            )
        keys = ["channel", "unit", "time", "slope", "damage", "life"]
        keys += ["damage_before_cleaning"] if chosen[0].cleaning else []
        flights = [{"file": file, **{key: getattr(one, key) for key in keys}} for file, _, one in found]
        table = Table(
            f"Against a range of {number(strength)} at {number(cycles)} cycles",
            ["file", *(key.replace("_", " ") for key in keys)],
            [list({**flight, "time": flight["time"] or "none"}.values()) for flight in flights],
            formats=dict.fromkeys(("damage", "life", "damage before cleaning"), ".6g"),
            units={"life": "passes"},
        )
        terminal.finish({"flights": flights, "warnings": warnings}, [table])
