"""Options that several commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from ssi.tables import TableOptions

Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Strict = Annotated[bool, Option("--strict", help="Let every doubt block the verdict, as a pipeline should.")]
Force = Annotated[bool, Option("--force", help="Replace an output file that exists.")]
OutTable = Annotated[
    Path | None, Option("--out", metavar="TABLE", help="Write a .csv, .xlsx, .md, .tex or .html table.")
]
Seed = Annotated[int, Option(min=0, help="Seed of the random numbers.")]
Where = Annotated[list[str] | None, Option(metavar="C=VALUE", help="Keep only these rows. May be repeated.")]

Delimiter = Annotated[str | None, Option(help="comma, semicolon, tab, bar or space. Detected if left out.")]
Decimal = Annotated[str | None, Option(help="point or comma. Detected if left out.")]
HeaderLine = Annotated[int | None, Option(help="Line of the column names; 0 for none. Detected if left out.")]
Encoding = Annotated[str | None, Option(help="Code page, such as cp1251, if not UTF-8, UTF-16 or cp1252.")]
Sheet = Annotated[str | None, Option(help="Sheet of a workbook, by name or number.")]
DataLine = Annotated[int | None, Option(help="First line of the data. Detected if left out.")]


def table_options(flags: Mapping[str, Any]) -> "TableOptions":
    """From a command's arguments by name."""
    from ssi.tables import TableOptions

    return TableOptions(**{name: flags.get(name) for name in TableOptions.__dataclass_fields__})
