"""Which reader opens which file."""

from os import PathLike

from ssi.tables import TableOptions, open_table
from ssi.tables.columns import Columns


def open_record(path: str | PathLike[str], options: TableOptions | None = None) -> Columns:
    return open_table(path, options)
