"""Delimited text, streamed. Clean blocks go through a fast parser, all others cell by cell."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from ssi._types import Array, Mask
from ssi.errors import InputError, located
from ssi.tables import fast
from ssi.tables.columns import Block, Where, is_equal
from ssi.tables.dates import YEAR_LAST, to_seconds
from ssi.tables.delimiter import find_delimiter
from ssi.tables.finding import find_layout
from ssi.tables.labview import labview_options
from ssi.tables.options import DELIMITERS, TableOptions, option_hint
from ssi.tables.profile import DATE, EMPTY, MOMENT, NUMBER, kind_of
from ssi.tables.rows import WIDE, Row, is_comment, is_spaced, split_rows, trimmed
from ssi.tables.sieve import Sieve
from ssi.tables.source import BLOCK_BYTES, decode, garbled_word, line_blocks
from ssi.tables.table import Table
from ssi.tables.words import is_summary

_SAMPLE_BYTES = 1 << 20
_SAMPLE_LINES = 2000
# Below this size the careful parser is done before the fast one is imported.
_FAST_FROM_BYTES = 200_000
_BLOCKS_AHEAD = 4
_YEAR_LAST = re.compile(rf"(?<![\d/.-]){YEAR_LAST}(?!\d)".encode())


class TextTable(Table):
    def __init__(self, path: Path, options: TableOptions) -> None:
        head, _ = next(line_blocks(path, options.encoding, _SAMPLE_BYTES), (b"", 0))
        if options.sheet is not None:
            raise InputError(f"{path}: a text file has no sheets.")
        text = _first_lines(decode(head), _SAMPLE_LINES + (options.data_line or options.header_line or 0))
        with located(str(path)):
            options = labview_options(text, options)
            delimiter = DELIMITERS[options.delimiter] if options.delimiter else None
            if delimiter is None:
                skipped = options.header_line or options.data_line or 1
                delimiter = find_delimiter(text.split("\n", skipped - 1)[-1], bool(options.delimiter))
            sample = [row for row in split_rows(text, 1, delimiter) if not row.cells[0].startswith("sep=")]
            wide = {row.line: row for row in split_rows(text, 1, WIDE)} if is_spaced(delimiter) else None
            layout = find_layout(sample, options, wide=wide)
        super().__init__(path, options, layout, sample, delimiter)
        self._check_code_page(head)
        first = next((row for row in sample if row.line == layout.first_line), sample[-1])
        self._size = path.stat().st_size
        self._fields = len(first.cells)
        self._filled = min(len(trimmed(first.cells)), len(self.names))

    def _check_code_page(self, block: bytes) -> None:
        if not any("--encoding" in text for text in self.warnings) and (word := garbled_word(block)):
            self.warn(
                f'this is not UTF-8, and was read as Windows-1252, which gives "{word}". '
                f"If that is garbled, give {option_hint('encoding')}, such as cp1251."
            )

    def _text_blocks(self) -> Iterator[tuple[bytes, int, int, float]]:
        """Blocks from the first line of data: bytes, first line, number of lines, share of the file."""
        size, line = max(self._size, 1), 1
        for block, position in line_blocks(self.path, self._options.encoding):
            if (skip := self._layout.first_line - line) > 0:
                pieces = block.split(b"\n", skip)
                line += len(pieces) - 1
                block = pieces[-1]
            if count := _line_count(block):
                yield block, line, count, position / size
            line += count

    def _split(self, block: bytes, first_line: int) -> list[Row]:
        self._check_code_page(block)
        with located(str(self.path)):
            return list(split_rows(decode(block), first_line, self._delimiter))

    def _row_blocks(self) -> Iterator[list[Row]]:
        return (self._split(block, line) for block, line, _, _ in self._text_blocks())

    def _dates(self, column: int) -> Iterator[str]:
        # Splitting a long file into cells would take far longer than searching it.
        if sum(kind in (MOMENT, DATE) for kind in self._layout.profile.kinds) > 1:
            yield from super()._dates(column)
            return
        for block, *_ in self._text_blocks():
            yield from (text.decode() for text in dict.fromkeys(_YEAR_LAST.findall(block)))

    def _blocks(self, columns: Sequence[int], where: Where) -> Iterator[Block]:
        blocks = self._blocks_in_turn(columns, where)
        return _read_ahead(blocks) if self._size > 2 * BLOCK_BYTES else blocks

    def _blocks_in_turn(self, columns: Sequence[int], where: Where) -> Iterator[Block]:
        sieve = Sieve(self._layout, self.row_word)
        for block, line, count, done in self._text_blocks():
            yield from self._parsed(block, range(line, line + count), done, columns, where, sieve)
        self._finish(sieve)

    def _parsed(
        self, block: bytes, lines: range, done: float, columns: Sequence[int], where: Where, sieve: Sieve
    ) -> Iterator[Block]:
        is_long = max(len(block), self._size) > _FAST_FROM_BYTES
        found = self._fast(block, columns, where) if is_long and not sieve.is_waiting else None
        if found and all(v.size == len(lines) and np.isfinite(v).all() for v in found[0]):
            yield Block(np.arange(lines.start, lines.stop), found[0], (), done, kept=found[1])
            return
        cut = block.rfind(b"\n", 0, len(block) // 2) + 1
        if cut > _FAST_FROM_BYTES > 0 and block.count(b'"', 0, cut) % 2 == 0:
            # One footer or gap must not send millions of clean cells through the careful parser.
            half = _line_count(block[:cut])
            yield from self._parsed(block[:cut], lines[:half], done, columns, where, sieve)
            yield from self._parsed(block[cut:], lines[half:], done, columns, where, sieve)
        elif rows := self._sifted(sieve, self._split(block, lines.start)):
            yield self._careful_block(rows, columns, where, done)

    def _fast(
        self, block: bytes, columns: Sequence[int], where: Where
    ) -> tuple[list[Array], Mask | None] | None:
        """The columns and the rows to keep, or None if the block holds anything that needs a closer look."""
        clocks = [column for column in columns if self.holds_clock_times(column)]
        marks = {self._decimal_mark(column) for column in columns if column not in clocks}
        mark = "," if "," in marks else "."
        if any(sign in block for sign in (b"#", b"%", b"!")) or (b"/" in block and b"//" in block):
            return None
        # Under a column whose mark is still open, a separator needs the careful parser's doubt.
        if len(marks - {None}) > 1 or (None in marks and (b"." in block or mark == ",")):
            return None
        if mark == self._delimiter or max([*columns, *where]) >= self._filled:
            return None
        if self._delimiter is None or is_spaced(self._delimiter):
            values = None if clocks or where else fast.spaced_columns(block, columns, mark, len(self.names))
            return None if values is None else (values, None)

        # The columns in which a label would stand are read too, so that no labelled row slips through.
        profile = self._layout.profile
        watched = {0, profile.lead, *profile.labelled, *profile.valued[:1]} - {*columns, *where}
        watched = {i for i in watched if profile.kinds[i] != EMPTY}
        numbers = [i for i in (*columns, *watched) if profile.kinds[i] == NUMBER and i not in where]
        texts = [i for i in (*columns, *watched, *where) if i not in numbers]
        if any(i in texts and i not in clocks for i in columns):
            return None
        if profile.kinds[0] == EMPTY and _line_count(block) != _starts(block, self._delimiter):
            return None
        table = fast.arrow_table(
            block, numbers, texts, self._delimiter, mark, fields=self._fields, filled=self._filled
        )
        if table is None:
            return None
        words = {i: fast.words_of(table[str(i)]) for i in texts if i not in clocks}
        for i, column in words.items():
            if any(is_summary(word) or is_comment(word) for word in column.distinct):
                return None
            if i in profile.valued and any(kind_of(word) != profile.kinds[i] for word in column.distinct):
                return None
        found = []
        for i in columns:
            if i not in clocks:
                found.append(fast.numbers_of(table[str(i)]))
            elif (times := fast.seconds_of(table[str(i)], partial(to_seconds, order=self._order(i)))) is None:
                return None
            else:
                found.append(times)
        tests = [words[i].map(partial(is_equal, value=value)) for i, value in where.items()]
        return found, np.logical_and.reduce(tests) if tests else None


def _read_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """The next few blocks are parsed while the caller works on this one, or loads its compiled loops."""
    pool = ThreadPoolExecutor(1)
    try:
        coming = deque(pool.submit(next, blocks, None) for _ in range(_BLOCKS_AHEAD))
        while (block := coming.popleft().result()) is not None:
            coming.append(pool.submit(next, blocks, None))
            yield block
    finally:
        pool.shutdown(cancel_futures=True)


def _line_count(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _starts(block: bytes, sign: str) -> int:
    """The number of lines that start with `sign`."""
    return block.startswith(sign.encode()) + block.count(b"\n" + sign.encode())


def _first_lines(text: str, count: int) -> str:
    """At least `count` of them, ending where no quoted cell is open."""
    lines = text.split("\n")[:-1]
    quotes, end = 0, len(lines)
    for i, line in enumerate(lines):
        quotes += line.count('"')
        if i >= count and quotes % 2 == 0:
            end = i + 1
            break
    return "".join(line + "\n" for line in lines[:end])
