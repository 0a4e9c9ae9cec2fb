"""What a LabVIEW measurement file (.lvm) says about itself."""

import re
from dataclasses import replace

from ssi.errors import InputError
from ssi.tables.options import TableOptions


def labview_options(text: str, options: TableOptions) -> TableOptions:
    """`options`, with those that the file's tags settle. Any other text leaves them as they are."""
    if not text.startswith("LabVIEW Measurement"):
        return options

    def tag(name: str) -> re.Match[str] | None:
        return re.search(rf"^{name}[\t,;]([^\t\r\n]*)", text, re.MULTILINE)

    names, mark, axis = tag("X_Value"), tag("Decimal_Separator"), tag("X_Dimension")
    if axis and axis[1].lower().startswith("frequency"):
        raise InputError("this LabVIEW file holds a spectrum over frequency, not a time history.")
    if names is None:
        return options
    line = text.count("\n", 0, names.start()) + 1
    return replace(
        options,
        delimiter=options.delimiter or names[0][len("X_Value")],
        decimal=options.decimal or (mark[1][0] if mark and mark[1][:1] in (".", ",") else None),
        header_line=line if options.header_line is None else options.header_line,
    )
