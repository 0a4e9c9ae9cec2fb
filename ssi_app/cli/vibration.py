"""ssi vibration psd, spectrum and envelope."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
    table_options,
)
from ssi_app.cli.record_options import End, Start, Time
from ssi_app.cli.terminal import Terminal, command

if TYPE_CHECKING:
    from flightdata.vibration.files import Reading
    from flightdata.vibration.spectra import Spectrum

commands = typer.Typer(
    help="PSDs, sweeps and records of vibration: their damage, spectra and envelope.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Channel = Annotated[str | None, Option(metavar="C", help="Name or number from 1, if there are several.")]
Holds = Annotated[str | None, Option(metavar="spectrum|record", help="What a file without a header holds.")]
Unit = Annotated[str | None, Option(help='Of a file that states none, such as "g^2/Hz" or "g".')]
Lines = Annotated[
    bool | None,
    Option("--lines/--breakpoints", help="Join a PSD's rows on linear or log axes. Detected if left out."),
]
Rate = Annotated[float | None, Option(help="Samples a second, of a record without times.")]
Resolution = Annotated[float | None, Option(metavar="HZ", help="Between the lines of a record's PSD.")]
Quality = Annotated[float, Option("--q", help="The oscillator's amplification, 1 / (2 × damping ratio).")]
Duration = Annotated[float | None, Option(metavar="SECONDS", help="How long a PSD lasts.")]
At = Annotated[list[float] | None, Option(metavar="HZ", help="Only this frequency. May be repeated.")]
ReportFile = Annotated[Path | None, Option(metavar="HTML", help="Write a page with the plot.")]


def _reading(flags: Mapping[str, Any], terminal: Terminal) -> "Reading":
    from flightdata.readers.selection import Selection
    from flightdata.vibration.files import Reading

    window = {name: flags[name] for name in ("channel", "time", "start", "end")}
    selection = Selection(options=table_options(flags), **window)
    own = {name: flags[name] for name in Reading.__dataclass_fields__ if name in flags}
    return Reading(selection=selection, progress=terminal.progress, **own)


def _require_free(flags: Mapping[str, Any], inputs: list[Path]) -> None:
    from ssi.errors import InputError
    from ssi_app.outputs import require_free
    from ssi_app.report.export import writer_for

    out, page = flags["out"], flags["report"]
    if out:
        writer_for(out)
    if out and page and out.resolve() == page.resolve():
        raise InputError("--out and --report name the same file.")
    for path in filter(None, (out, page)):
        require_free(path, force=flags["force"], inputs=inputs)


def _finish(found: "Spectrum", more: Mapping[str, Any], flags: Mapping[str, Any], terminal: Terminal) -> None:
    from ssi_app.outputs import write_all
    from ssi_app.report.export import writer_for
    from ssi_app.report.views.vibration.tables import spectrum_table

    table, files = spectrum_table(found), {}
    if out := flags["out"]:
        files[out] = writer_for(out)([table])
    if page := flags["report"]:
        from ssi_app.report.make import make_report

        files[page] = make_report(found).html.encode()
    write_all(files)
    result = {
        "kind": found.kind,
        "unit": found.value_unit,
        **more,
        "rows": [{"frequency": row[0], "value": row[1]} for row in table.rows],
        "doubts": found.doubts,
        "warnings": found.warnings,
    }
    terminal.finish(result, [table])


@commands.command()
def psd(
    file: Annotated[Path, Argument(metavar="FILE", help="A PSD, or a record to estimate one from.")],
    frequency: Annotated[float | None, Option(metavar="HZ", help="Of an oscillator that it drives.")] = None,
    q: Annotated[float | None, Option("--q", help="That oscillator's amplification. Default: 10.")] = None,
    slope: Annotated[float | None, Option(help="Basquin slope m, for the damage.")] = None,
    duration: Duration = None,
    cycles: Annotated[float | None, Option(help="Reference cycles N0, for the equivalent range.")] = None,
    level_db: Annotated[float, Option(help="Raise the input by this much.")] = 0.0,
    scale: Annotated[float, Option(help="Stress per unit of response.")] = 1.0,
    channel: Channel = None,
    holds: Holds = None,
    unit: Unit = None,
    lines: Lines = None,
    resolution: Resolution = None,
    rate: Rate = None,
    time: Time = None,
    start: Start = None,
    end: End = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: Json = False,
) -> None:
    """The rms of a PSD, or of an oscillator's pseudo-acceleration under it, and its fatigue damage."""
    flags = dict(locals())
    with command(json) as terminal:
        from flightdata.vibration.summary import summarise
        from ssi.errors import InputError
        from ssi_app.report.views.vibration.tables import summary_blocks

        if q is not None and frequency is None:
            raise InputError("--q is that of an oscillator, and needs its --frequency.")
        q = 10.0 if q is None else q
        density = _reading(flags, terminal).psd(file)
        asked = {name: flags[name] for name in ("frequency", "level_db", "scale", "duration", "slope")}
        found = summarise(density, q=q, reference_cycles=cycles, **asked)
        result = {**vars(found), "lines": density.lines, "doubts": density.doubts}
        terminal.finish(result, summary_blocks(density, found, frequency, q))


@commands.command()
def spectrum(
    file: Annotated[Path, Argument(metavar="FILE", help="A record, a PSD or a sweep.")],
    kind: Annotated[
        str, Option(help="srs (shock response), ers (extreme response), fds (fatigue damage) or psd.")
    ],
    q: Quality = 10.0,
    slope: Annotated[float, Option(help="Basquin slope of a damage spectrum.")] = 4.0,
    at: At = None,
    lowest: Annotated[float | None, Option(metavar="HZ", help="Default: as low as the input goes.")] = None,
    highest: Annotated[float | None, Option(metavar="HZ", help="Default: as high as the input goes.")] = None,
    per_octave: Annotated[float | None, Option(help="Frequencies in an octave. Default: 12.")] = None,
    duration: Duration = None,
    method: Annotated[
        str, Option(help="For a PSD: narrow-band, dirlik or tovo-benasciutti.")
    ] = "narrow-band",
    octaves_per_minute: Annotated[float | None, Option(help="The file is a sweep, at this speed.")] = None,
    hertz_per_second: Annotated[
        float | None, Option(help="The file is a linear sweep, at this speed.")
    ] = None,
    resample: Annotated[bool, Option(help="Resample a record first, so that no peak is lost.")] = True,
    offset: Annotated[
        float | None, Option(help="A record's level at rest. Default: its mean, or 0 for a pulse from zero.")
    ] = None,
    workers: Annotated[int | None, Option(min=1, help="Cores to use. Default: all.")] = None,
    channel: Channel = None,
    holds: Holds = None,
    unit: Unit = None,
    lines: Lines = None,
    resolution: Resolution = None,
    rate: Rate = None,
    time: Time = None,
    start: Start = None,
    end: End = None,
    out: OutTable = None,
    report: ReportFile = None,
    force: Force = False,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: Json = False,
) -> None:
    """What an input does to an oscillator of each frequency. A damage spectrum is Σ n · amplitude^slope."""
    flags = dict(locals())
    with command(json) as terminal:
        from flightdata.vibration import spectra

        _require_free(flags, [file])
        source = _reading(flags, terminal).input(file)
        frequencies = spectra.chosen_frequencies(source, at, lowest, highest, per_octave)
        names = ("q", "slope", "duration", "method", "resample", "resolution", "workers")
        found = spectra.spectrum(
            source, kind, frequencies, progress=terminal.progress, **{name: flags[name] for name in names}
        )
        _finish(found, {"q": found.q, "slope": found.slope}, flags, terminal)


@commands.command()
def envelope(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="A spectrum or a record for each flight.")],
    probability: Annotated[float, Option(help="The share of flights to stay below, such as 0.95.")],
    confidence: Annotated[float, Option(help="Such as 0.5.")],
    scatter_db: Annotated[
        float | None, Option(help="Take the scatter between flights as known, such as 3.")
    ] = None,
    kind: Annotated[str, Option(help="psd, or srs for shock response spectra.")] = "psd",
    q: Annotated[float, Option("--q", help="For the shock spectra of records.")] = 10.0,
    at: At = None,
    channel: Channel = None,
    holds: Holds = None,
    unit: Unit = None,
    lines: Lines = None,
    resolution: Resolution = None,
    rate: Rate = None,
    time: Time = None,
    start: Start = None,
    end: End = None,
    out: OutTable = None,
    report: ReportFile = None,
    force: Force = False,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: Json = False,
) -> None:
    """The level that a share of all flights stays below, such as P95/50, from the spectra of a few."""
    flags = dict(locals())
    with command(json) as terminal:
        from flightdata.vibration import envelopes

        _require_free(flags, files)
        flights = _reading(flags, terminal).flights(files, kind, q, at)
        found = envelopes.envelope(
            flights, probability=probability, confidence=confidence, scatter_db=scatter_db, frequencies=at
        )
        more = {"probability": probability, "confidence": confidence, "flights": len(found.flights)}
        _finish(found, {**more, "factor": found.factor}, flags, terminal)
