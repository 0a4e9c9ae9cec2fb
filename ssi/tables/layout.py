"""What is known of a table once it is found: its columns, where its data start, and what stood above."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ssi.tables.profile import Profile
from ssi.tables.rows import Row

MAX_COLUMNS = 20_000
_UNIT_IN_NAME = re.compile(r"(.*\S)\s*[\[(]([^\[\]()]{1,30})[\])]", re.DOTALL)
_INDEX = re.compile(r"[\d, ]+")


@dataclass(frozen=True)
class Clock:
    """Even sampling that a header states, in seconds."""

    start: float
    step: float


@dataclass(frozen=True)
class Layout:
    """`headings` are the rows of names and units, and `above` every row before the data.

    A row may end after `required` fields, if that is fewer than there are names.
    """

    names: tuple[str, ...]
    units: tuple[str | None, ...]
    profile: Profile
    first_line: int
    has_header: bool
    required: int
    headings: tuple[Row, ...] = ()
    above: tuple[Row, ...] = ()
    clocks: Mapping[int, Clock] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def _with_unit(name: str) -> re.Match[str] | None:
    match = _UNIT_IN_NAME.fullmatch(name[:300])
    # accel[2] is an element of an array, and "strain [1]" has the unit one.
    if match and _INDEX.fullmatch(match[2]) and not name.endswith(" [1]"):
        return None
    return match


def name_without_unit(name: str) -> str:
    match = _with_unit(name)
    return match[1] if match else name


def unit_in_name(name: str) -> str | None:
    match = _with_unit(name)
    return match[2] if match else None
