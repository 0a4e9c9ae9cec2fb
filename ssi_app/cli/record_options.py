"""The options of the commands that read records, and the selection that they make."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ssi_app.cli.options import table_options
from ssi_app.cli.terminal import assignments

if TYPE_CHECKING:
    from flightdata.readers.selection import Selection

Channels = Annotated[
    list[str] | None,
    Option(
        metavar="C",
        help='Name, number from 1, or a formula such as "0.8*fx + 12*my". May be repeated. '
        "Not needed if there is only one.",
    ),
]
Residue = Annotated[str, Option(help="What becomes of open reversals: half, repeat or drop.")]
Gate = Annotated[float, Option(help="Leave out cycles with a smaller range, after scaling.")]
Scale = Annotated[float, Option(help="Load per unit of the channel.")]
Time = Annotated[str | None, Option(metavar="C", help="The time column, if it is not detected.")]
Start = Annotated[float | None, Option(help="Start of the time window.")]
End = Annotated[float | None, Option(help="End of the time window.")]
Dates = Annotated[str | None, Option(help="day-first or month-first, if the dates fit both.")]
MeanStress = Annotated[str | None, Option(help="Correct to R = -1 by goodman, gerber, swt or walker.")]
Ultimate = Annotated[float | None, Option(help="Ultimate strength, for goodman and gerber.")]
Gamma = Annotated[float | None, Option(help="Exponent, for walker.")]

NoData = Annotated[
    list[float] | None, Option(metavar="VALUE", help="Take this value as a gap. May be repeated.")
]
Despike = Annotated[bool, Option("--despike", help="Bridge the spikes that `ssi channels` finds.")]
Drift = Annotated[str | None, Option(metavar="linear|HZ", help="Remove a line, or all below this frequency.")]
LowPass = Annotated[float | None, Option(metavar="HZ", help="Filter, with no shift of phase.")]
Resample = Annotated[int | None, Option(metavar="FACTOR", help="Multiply the rate, to recover peaks.")]


def selections(flags: Mapping[str, Any]) -> "list[Selection]":
    """One for each --channel, from a command's arguments by name."""
    from flightdata.readers.selection import Cleaning, Selection
    from ssi.tables.numbers import to_number

    drift = flags["drift"]
    cleaning = Cleaning(
        no_data=flags["no_data"] or (),
        drift=drift if drift is None or (hertz := to_number(drift, ".")) is None else hertz,
        **{name: flags[name] for name in ("despike", "low_pass", "resample")},
    )
    return [
        Selection(
            channel=channel,
            where=assignments("--where", flags["where"]),
            cleaning=cleaning,
            options=table_options(flags),
            **{name: flags[name] for name in ("scale", "time", "start", "end")},
        )
        for channel in dict.fromkeys(flags["channel"] or [None])
    ]
