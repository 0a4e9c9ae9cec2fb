"""Clean blocks of delimited text through compiled parsers. None means that a block needs a closer look."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssi._types import Array, floats


@dataclass(frozen=True)
class Words:
    """A column of text, as its distinct cells and the index of each row's."""

    distinct: list[str]
    codes: Any

    def map(self, function: Callable[[str], Any]) -> Any:
        return np.array([function(word) for word in self.distinct])[self.codes]


def spaced_columns(block: bytes, columns: Sequence[int], mark: str, width: int) -> list[Array] | None:
    if mark == ",":
        if b"." in block:
            return None
        block = block.replace(b",", b".")
    if not block.strip():
        return None
    try:
        grid = np.loadtxt(io.BytesIO(block.replace(b"D", b"E")), ndmin=2, comments=None)
    except ValueError:
        return None
    return [np.ascontiguousarray(grid[:, column]) for column in columns] if grid.shape[1] == width else None


def arrow_table(
    block: bytes,
    numbers: Sequence[int],
    texts: Sequence[int],
    delimiter: str,
    mark: str,
    *,
    fields: int,
    filled: int,
) -> Any:
    """Its columns are named by their indices. Of a row's `fields`, only the first `filled` hold anything."""
    import pyarrow as pa
    from pyarrow import csv

    # The last column is read to see that it is filled, and any after it to see that they are not.
    types = {str(i): pa.binary() for i in range(filled - 1, fields)}
    types |= {str(i): pa.float64() for i in numbers} | {str(i): pa.string() for i in texts}
    try:
        table = csv.read_csv(
            pa.BufferReader(block),
            read_options=csv.ReadOptions(column_names=[str(i) for i in range(fields)]),
            parse_options=csv.ParseOptions(delimiter=delimiter),
            convert_options=csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[""],
                strings_can_be_null=True,
                decimal_point=mark,
            ),
        )
    except pa.ArrowException:
        return None
    is_whole = all(table[name].null_count == (table.num_rows if int(name) >= filled else 0) for name in types)
    return table if is_whole else None


def _values(column: Any, kind: type[np.generic]) -> Any:
    # Through the buffers, because pyarrow's own conversion imports pandas.
    size = np.dtype(kind).itemsize
    parts = [np.frombuffer(c.buffers()[1], kind, len(c), c.offset * size) for c in column if len(c)]
    return np.concatenate(parts or [np.empty(0, kind)])


def numbers_of(column: Any) -> Array:
    return floats(_values(column.chunks, np.float64))


def words_of(column: Any) -> Words:
    encoded = column.combine_chunks().dictionary_encode()
    return Words(
        [word.strip() for word in encoded.dictionary.to_pylist()], _values([encoded.indices], np.int32)
    )


def seconds_of(column: Any, to_seconds: Callable[[str], float | None]) -> Array | None:
    """Only the distinct minutes go through `to_seconds`, and the seconds are added to them."""
    import pyarrow as pa
    from pyarrow import compute

    pattern = r"^(.*?\d:\d\d):([0-6]\d(?:\.\d+)?)((?: ?[AaPpZU+-].*)?)$"
    try:
        seconds = compute.replace_substring_regex(column, pattern, r"\2").cast(pa.float64())
    except pa.ArrowException:
        return None
    if not compute.all(compute.match_substring(column, ":")).as_py():
        return None
    minutes = words_of(compute.replace_substring_regex(column, pattern, r"\1:00\3"))
    return floats(minutes.map(lambda text: np.nan if (x := to_seconds(text)) is None else x)) + numbers_of(
        seconds
    )
