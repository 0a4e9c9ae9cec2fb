"""Delimited text, streamed. Clean blocks go through a fast parser, all others cell by cell."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ssi._types import Array, floats
from ssi.errors import InputError, located
from ssi.tables.columns import Block
from ssi.tables.layout import find_delimiter, find_layout
from ssi.tables.options import DELIMITERS, TableOptions
from ssi.tables.rows import Row, split_rows
from ssi.tables.source import decode, line_blocks
from ssi.tables.table import Table

_SAMPLE_BYTES = 1 << 20
_SAMPLE_LINES = 2000
# Below this size the careful parser is done before the fast one is imported.
_FAST_FROM_BYTES = 200_000


class TextTable(Table):
    def __init__(self, path: Path, options: TableOptions) -> None:
        head, _ = next(line_blocks(path, options.encoding, _SAMPLE_BYTES), (b"", 0))
        if head.startswith((b"PK\x03\x04", b"\x1f\x8b")):
            raise InputError(f"{path}: this is a compressed file or a workbook with the wrong ending.")
        if options.sheet is not None:
            raise InputError(f"{path}: a text file has no sheets.")
        lines = decode(head).split("\n")[:-1]
        # Stop where no quoted cell is open.
        quotes, end = 0, len(lines)
        for i, line in enumerate(lines):
            quotes += line.count('"')
            if i >= _SAMPLE_LINES and quotes % 2 == 0:
                end = i + 1
                break
        text = "".join(line + "\n" for line in lines[:end])
        with located(str(path)):
            delimiter = DELIMITERS[options.delimiter] if options.delimiter else find_delimiter(text)
            sample = [row for row in split_rows(text, 1, delimiter) if not row.cells[0].startswith("sep=")]
            layout = find_layout(sample, options.header_line, spaced=delimiter is None)
        super().__init__(path, options, layout, sample, delimiter)
        self._fields = len(self._sample[0].cells) if self._sample else len(self.names)

    def _text_blocks(self) -> Iterator[tuple[bytes, int, int, float]]:
        """Blocks from the first line of data: bytes, first line, number of lines, share of the file."""
        size, line = max(self.path.stat().st_size, 1), 1
        for block, position in line_blocks(self.path, self._options.encoding):
            if (skip := self._layout.first_line - line) > 0:
                pieces = block.split(b"\n", skip)
                line += len(pieces) - 1
                block = pieces[-1]
            if count := int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))):
                yield block, line, count, position / size
            line += count

    def _split(self, block: bytes, first_line: int) -> list[Row]:
        with located(str(self.path)):
            return self._data(list(split_rows(decode(block), first_line, self._delimiter)))

    def _row_blocks(self) -> Iterator[list[Row]]:
        return (self._split(block, line) for block, line, _, _ in self._text_blocks())

    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        for block, line, count, done in self._text_blocks():
            values = self._fast(block, columns) if len(block) > _FAST_FROM_BYTES else None
            if values is not None and all(v.size == count and np.isfinite(v).all() for v in values):
                yield Block(np.arange(line, line + count), values, (), done)
            elif rows := self._split(block, line):
                yield self._careful_block(rows, columns, done)

    def _fast(self, block: bytes, columns: Sequence[int]) -> list[Array] | None:
        """The columns, or None if the block holds anything that needs a closer look."""
        marks = {self._decimal_mark(column) for column in columns}
        mark = "," if "," in marks else "."
        if any(sign in block for sign in (b"#", b"%", b"!", b'"')) or (b"/" in block and b"//" in block):
            return None
        # Under a column whose mark is still open, a separator needs the careful parser's doubt.
        if len(marks - {None}) > 1 or (None in marks and (b"." in block or mark == ",")):
            return None
        if mark == self._delimiter or any(map(self.holds_clock_times, columns)):
            return None
        if self._delimiter is not None:
            return _arrow_columns(block, columns, self._delimiter, mark, self._fields, len(self.names))
        if mark == ",":
            if b"." in block:
                return None
            block = block.replace(b",", b".")
        try:
            grid = (
                np.loadtxt(io.BytesIO(block.replace(b"D", b"E")), ndmin=2, comments=None)
                if block.strip()
                else None
            )
        except ValueError:
            return None
        whole = grid is not None and grid.shape[1] == len(self.names)
        return (
            [np.ascontiguousarray(grid[:, column]) for column in columns]
            if grid is not None and whole
            else None
        )


def _arrow_columns(
    block: bytes, columns: Sequence[int], delimiter: str, mark: str, fields: int, width: int
) -> list[Array] | None:
    import pyarrow as pa
    from pyarrow import csv

    # The last column is read to see that it is filled, and any after it to see that they are not.
    types = {str(i): pa.binary() for i in range(width - 1, fields)} | {str(i): pa.float64() for i in columns}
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
    for name in types:
        if table[name].null_count != (table.num_rows if int(name) >= width else 0):
            return None
    # Through the buffers, because pyarrow's own conversion imports pandas.
    return [
        floats(
            np.concatenate(
                [
                    np.frombuffer(chunk.buffers()[1], np.float64, len(chunk), chunk.offset * 8)
                    for chunk in table[str(column)].chunks
                    if len(chunk)
                ]
                or [np.empty(0)]
            )
        )
        for column in columns
    ]
