"""The `ssi` command. Modules here import the numerics only when a command runs."""

import atexit
import gc
import signal
from typing import Annotated

import typer

import ssi
from ssi_app.cli import (
    channels,
    cracks,
    damage,
    factors,
    interference,
    records,
    solvers,
    strength,
    studies,
    vibration,
)
from ssi_app.cli.repeats import Commands

app = typer.Typer(
    cls=Commands,
    help="Failure probabilities and factors of safety for structures.",
    epilog="Exit status: 0 done; 2 bad input; 3 done, target not met; 4 no trustworthy answer.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for group in (studies, channels, records, damage, strength, interference, cracks, solvers):
    app.add_typer(group.commands)
app.add_typer(factors.commands, name="factors")
app.add_typer(vibration.commands, name="vibration")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"ssi-toolkit {ssi.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # A batch system ends a job with SIGTERM. As an interrupt, that ends the solvers too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The libraries' million objects live to the end. Looking them over for cycles costs a second.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    app(prog_name="ssi")
