"""What a user can say about a file when looking at it does not settle how to read it."""

import codecs
from dataclasses import dataclass

from ssi.errors import InputError, require_choice
from ssi.tables.dates import ORDERS

# None stands for any run of spaces.
DELIMITERS: dict[str, str | None] = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": None}
DECIMALS = {"point": ".", "comma": ","}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Each is detected when left out. Lines count from 1, and a `header_line` of 0 means no header.

    `data_line` is the first line of data, and `dates` is "day-first" or "month-first".
    """

    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    data_line: int | None = None
    dates: str | None = None

    def __post_init__(self) -> None:
        for name, choices in (("delimiter", DELIMITERS), ("decimal", DECIMALS)):
            if (value := getattr(self, name)) is not None:
                word = next((word for word, sign in choices.items() if sign == value), value)
                require_choice(f"the {name}", word, choices)
                object.__setattr__(self, name, word)
        if self.header_line is not None and self.header_line < 0:
            raise InputError("header_line counts from 1, and 0 means no header.")
        if self.data_line is not None and self.data_line <= (self.header_line or 0):
            raise InputError("data_line counts from 1, and comes after the header's line.")
        if self.dates is not None:
            require_choice("the order of dates", self.dates, ORDERS)
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(f'"{self.encoding}" is not a known text encoding, such as cp1252.') from None


def option_hint(name: str, value: str = "") -> str:
    """An option as a flag and as a study key, since a message may reach either kind of user."""
    flag = f"--{name.replace('_', '-')} {value}".strip()
    return f"{flag} (in a study, `{name}`)"
