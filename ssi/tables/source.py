"""A text file as UTF-8 blocks of whole lines, whatever its encoding and line ends."""

import codecs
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


def line_blocks(path: Path, encoding: str | None, size: int = BLOCK_BYTES) -> Iterator[tuple[bytes, int]]:
    """Blocks that end with a line feed, each with the number of the file's bytes read so far."""
    with open_binary(path) as file:
        raw = file.read(size)
        encoding = marked_encoding(raw[:4096]) or encoding
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        pending, bare_returns = b"", None
        while True:
            following = file.read(size)
            if decoder:
                try:
                    raw = decoder.decode(raw, final=not following).encode("utf-8")
                except UnicodeError:
                    raise InputError(
                        f"{path}: this is not whole {encoding} text. It is cut off, or needs "
                        f"{option_hint('encoding')}."
                    ) from None
            if b"\0" in raw:
                raise InputError(f"{path}: this holds zero bytes, so it is damaged or is not a text table.")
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
                yield pending + raw[:cut], file.tell() - len(following)
                pending = b""
            pending += raw[cut:]
            if len(pending) > MAX_LINE_BYTES:
                raise InputError(f"{path}: a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB.")
            raw = following
