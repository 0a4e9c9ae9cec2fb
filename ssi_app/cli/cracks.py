"""ssi fit-crack."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ssi_app.cli.options import DataLine, Decimal, Delimiter, Encoding, HeaderLine, Json, Sheet, table_options
from ssi_app.cli.terminal import assignments, command
from ssi_app.report.document import Facts, number

commands = typer.Typer()


@commands.command("fit-crack")
def fit_crack(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="Crack sizes, with a column of cycles for each specimen; or rows of specimen, "
            "size and cycles.",
        ),
    ],
    max_stress: Annotated[float, Option(help="Of the constant-amplitude tests.")],
    ratio: Annotated[float, Option(help="Load ratio, min / max.")],
    length_unit: Annotated[str, Option(help="m, mm or in.")],
    stress_unit: Annotated[str, Option(help="Pa, MPa, psi or ksi.")],
    geometry: Annotated[
        str, Option(help="centre (size is half the length), edge, surface or hole.")
    ] = "centre",
    law: Annotated[str, Option(help="paris, forman or extended-forman.")] = "paris",
    constant: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Such as width=152.4 or Kc=1200. May be repeated."),
    ] = None,
    size: Annotated[str, Option(metavar="C", help="Column of crack sizes.")] = "1",
    specimen: Annotated[str | None, Option(metavar="C", help="Column of specimens, with --cycles.")] = None,
    cycles: Annotated[str | None, Option(metavar="C", help="Column of cycles, with --specimen.")] = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    header_line: HeaderLine = None,
    data_line: DataLine = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: Json = False,
) -> None:
    """Fit growth constants, and their scatter between specimens, to measured crack lengths."""
    flags = dict(locals())
    with command(json) as terminal:
        from factors.life.crack import rate_warning
        from factors.life.growth_fit import fit_crack_growth, read_specimens
        from ssi.errors import InputError, located
        from ssi.tables import open_table
        from ssi.tables.numbers import to_number
        from ssi.units import Stated, require_same

        constants = {}
        for name, text in assignments("--constant", constant).items():
            if (value := to_number(text, ".")) is None or "," in text:
                raise InputError(f'--constant {name}: "{text}" is not a number.')
            constants[name] = value
        table = open_table(
            file,
            table_options(flags),
        )
        specimens = read_specimens(table, size, specimen, cycles)
        with located(str(file)):
            require_same(
                Stated("the sizes", table.units[table.index(size)]), Stated("--length-unit", length_unit)
            )
            fit = fit_crack_growth(
                specimens, max_stress=max_stress, ratio=ratio, geometry=geometry, law=law, constants=constants
            )
        text = f"lognormal(mean={fit.C.mean:.6g}, cv={fit.C.std / fit.C.mean:.4g})"
        warnings = [
            *table.warnings,
            *fit.warnings,
            *rate_warning(law, {**constants, "C": fit.C.mean, "n": fit.n}, length_unit, stress_unit),
        ]
        warnings += (
            []
            if "width" in constants
            else ["No width is given, so the specimens are taken as infinitely wide."]
        )
        result = {
            **vars(fit),
            "law": law,
            "C": text,
            "length_unit": length_unit,
            "stress_unit": stress_unit,
            "warnings": warnings,
        }
        facts = {
            "C": text,
            "n": f"{fit.n:.8g}",
            "Specimens": str(len(specimens)),
            "Std of log rate within one": number(fit.rate_scatter),
        }
        terminal.finish(result, [f"The {law} law, in {length_unit} and {stress_unit}:", Facts(facts)])
