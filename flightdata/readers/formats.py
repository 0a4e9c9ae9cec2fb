"""Which reader opens which file."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from flightdata.readers.arrays import open_matlab, open_numpy, open_parquet
from flightdata.readers.openfast import open_outb
from flightdata.readers.rpc import open_rpc
from flightdata.readers.vendor import open_mdf, open_tdms, open_uff
from ssi.tables import TableOptions, open_table
from ssi.tables.columns import Columns
from ssi.tables.source import BinaryFileError, open_binary

if TYPE_CHECKING:
    import pandas as pd

RecordLike: TypeAlias = "str | PathLike[str] | pd.DataFrame | Columns"
READERS = {
    **dict.fromkeys((".rsp", ".rpc", ".tim", ".drv"), open_rpc),
    ".tdms": open_tdms,
    **dict.fromkeys((".uff", ".unv", ".uff58"), open_uff),
    **dict.fromkeys((".mf4", ".mdf"), open_mdf),
    ".mat": open_matlab,
    ".outb": open_outb,
    **dict.fromkeys((".parquet", ".pq"), open_parquet),
    **dict.fromkeys((".npy", ".npz"), open_numpy),
}
_NAMED = (
    ", RPC III (.rsp), TDMS (.tdms), UFF (.uff), MDF (.mf4), MATLAB (.mat), OpenFAST (.outb), "
    "Parquet (.parquet) and NumPy (.npy, .npz)"
)


def open_record(path: RecordLike, options: TableOptions | None = None) -> Columns:
    """By the file's ending. Any other is a table."""
    if isinstance(path, Columns):
        return path
    if not isinstance(path, str | PathLike):
        return open_table(path, name="the record")
    file = Path(path)
    if file.suffix.lower() not in READERS:
        try:
            return open_table(file, options)
        except BinaryFileError:
            raise BinaryFileError.of(file, _NAMED) from None
    open_binary(file).close()
    return READERS[file.suffix.lower()](file)
