"""A text file as UTF-8 blocks of whole lines, whatever its encoding and line ends."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ssi.errors import InputError
from ssi.tables.options import option_hint

BLOCK_BYTES = 1 << 23
MAX_LINE_BYTES = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_GZIP = b"\x1f\x8b"
_CONTROLS = bytes([*range(8), *range(14, 26), *range(28, 32)])
# Western text has its accents one or two at a time, and no signs inside its words.
_FOREIGN = re.compile(r"[^\W\d_]*(?:[¡-ÿ]{3}|\ufffd|[a-z][£¥³¹¾¿][a-z])[^\s,;|]*")


class BinaryFileError(InputError):
    """For a caller that knows more formats than tables have."""

    @classmethod
    def of(cls, path: Path, more: str = "") -> "BinaryFileError":
        return cls(
            f"{path}: this is a binary file, not a text table. The formats that can be read are delimited "
            f"text, plain or in gzip, and by their endings workbooks (.xlsx, .xls, .ods){more}."
        )


def open_binary(path: Path) -> BinaryIO:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, and a file is needed.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is a pipe or a device. Save its content to a file first.")
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}).") from None


def read_bytes(path: Path) -> bytes:
    with open_binary(path) as file:
        return file.read()


def read_text(path: Path) -> str:
    """A whole file in whatever encoding it has, with plain line ends."""
    raw = read_bytes(path)
    encoding = marked_encoding(raw[:4096])
    text = raw.decode(encoding, errors="replace") if encoding else decode(raw)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes give away; None for UTF-8 and code pages."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    pairs = len(head) // 2
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if pairs and max(even, odd) > 0.7 * pairs and min(even, odd) < 0.05 * pairs:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(block: bytes) -> str:
    """UTF-8, or else the Western Windows code page. Digits are the same in every code page."""
    try:
        return block.decode("utf-8")
    except UnicodeDecodeError:
        return block.decode("cp1252", errors="replace")


def garbled_word(block: bytes) -> str | None:
    """A word which suggests that `decode` took the wrong code page."""
    try:
        block.decode("utf-8")
    except UnicodeDecodeError:
        lines = (line[:500] for line in decode(block).split("\n") if not line.isascii())
        return next((found[0][:30] for line in lines if (found := _FOREIGN.search(line))), None)
    return None


def _unpacked(path: Path, file: BinaryIO, size: int) -> Iterator[bytes]:
    packed = file.read(2) == _GZIP
    file.seek(0)
    source = gzip.GzipFile(fileobj=file) if packed else file
    try:
        while raw := source.read(size):
            yield raw
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path}: this gzip file is cut off or damaged ({error}).") from None


def _is_binary(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"%PDF")) or (
        len(head) - len(head.translate(None, _CONTROLS)) > 0.02 * len(head)
    )


def line_blocks(path: Path, encoding: str | None, size: int = BLOCK_BYTES) -> Iterator[tuple[bytes, int]]:
    """Blocks that end with a line feed, each with the number of the file's bytes read so far."""
    with open_binary(path) as file:
        pieces = _unpacked(path, file, size)
        raw, position = next(pieces, b""), file.tell()
        encoding = marked_encoding(raw[:4096]) or encoding
        if not encoding and _is_binary(raw[:1024]):
            raise BinaryFileError.of(path)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        pending, bare_returns = b"", None
        while True:
            following = next(pieces, b"")
            if decoder:
                try:
                    raw = decoder.decode(raw, final=not following).encode("utf-8")
                except UnicodeError:
                    raise InputError(
                        f"{path}: this is not whole {encoding} text. It is cut off, or needs "
                        f"{option_hint('encoding')}."
                    ) from None
            if b"\0" in raw:
                raise InputError(
                    f"{path}: this text has binary data in it, so it is damaged or is not a text table."
                )
            if bare_returns is None:
                bare_returns = b"\n" not in raw and b"\r" in raw.rstrip(b"\r")
            if bare_returns:
                raw = raw.replace(b"\r", b"\n")
            if not following:
                # Old Windows tools end a file with Ctrl-Z.
                last = (pending + raw).removesuffix(b"\x1a")
                if last:
                    yield last if last.endswith(b"\n") else last + b"\n", file.tell()
                return
            cut = raw.rfind(b"\n") + 1
            if cut:
                yield b"".join((pending, memoryview(raw)[:cut])), position
                pending = b""
            pending += raw[cut:]
            if len(pending) > MAX_LINE_BYTES:
                raise InputError(f"{path}: a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB.")
            raw, position = following, file.tell()
