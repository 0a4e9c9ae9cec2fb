"""Which tests are run-outs: by a column of words or flags, by a life written as a bound, or by a limit."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ssi._types import Array, Mask
from ssi.errors import InputError
from ssi.tables.columns import Column
from ssi.tables.numbers import to_number, without_bound
from ssi.tables.options import option_hint
from ssi.tables.selection import Rows
from ssi.tables.words import label_of

_FAILED = frozenset(
    [
        "f",
        "fail",
        "failed",
        "failure",
        "fracture",
        "fractured",
        "broke",
        "broken",
        "rupture",
        "ruptured",
        "exact",
        "uncensored",
        "bruch",
    ]
)
_RUNOUT = frozenset(
    [
        "r",
        "ro",
        "c",
        "s",
        "runout",
        "runouts",
        "censored",
        "right",
        "rightcensored",
        "suspended",
        "suspension",
        "survived",
        "survivor",
        "unbroken",
        "nofailure",
        "notfailed",
        "unfailed",
        "intact",
        "durchläufer",
        "stopped",
        "dnf",
    ]
)
_YES = frozenset(("1", "true", "yes", "y", "x", "*", "→", ">", "ja", "oui", "wahr"))
_NO = frozenset(("0", "false", "no", "n", "nein", "non", "falsch"))
# "censor" and "event" are 1 for a failure in some fields, and 1 for a run-out in others.
_STATUS_NAME = re.compile(
    r"\b(status|state|event|flag|outcome|result|cens(or(ing)?)?|indicator|run ?outs?)\b"
)
_RUNOUT_IN_TEXT = re.compile(
    r"run[\s_-]?out|no(t)? (fail|fractur|br)|unbroken|suspended|censored", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Runouts:
    """`ignored` holds a sentence for each column that may mark other run-outs than `mask` does."""

    mask: Mask
    warnings: tuple[str, ...]
    ignored: tuple[str, ...]


def _word(cell: str) -> str:
    number = to_number(cell.replace(",", "."), ".")
    return re.sub(r"[\s_/.-]", "", cell).casefold() if number is None else f"{number:g}"


def _words(rows: Rows, column: Column) -> list[str]:
    return [_word(cell) for cell in rows.texts(column)]


def _name(rows: Rows, column: Column) -> str:
    return rows.table.names[rows.table.index(column)]


def _yes_means_runout(name: str) -> bool | None:
    """What a 1 says under this name, if the name tells."""
    word = re.sub(r"^(is|has)(?=..)|(flag|yn|01|10)$", "", re.sub(r"\W", "", label_of(name)))
    if len(word) < 2 or word in ("right", "exact") or word not in _RUNOUT | _FAILED:
        return None
    return word in _RUNOUT


def _marks_longest(marked: Mask, lives: Array) -> bool:
    """Whether some tests are marked, and they outlast nearly all the others."""
    return bool(marked.any() and not marked.all() and np.mean(lives[~marked] > lives[marked].min()) <= 0.1)


def status_column(rows: Rows, lives: Array, used: Collection[int] = ()) -> int | None:
    """The number of a column that plainly tells run-outs from failures. `used` have another meaning."""
    for i, name in enumerate(rows.table.names, 1):
        if i in used:
            continue
        cells = _words(rows, i)
        words, is_named = set(cells) - {""}, bool(_STATUS_NAME.search(label_of(name)))
        if words and words <= _YES | _NO:
            if _yes_means_runout(name) is not None or (is_named and len(set(cells)) > 1):
                return i
        elif runouts := words & _RUNOUT:
            is_spelt_out = any(len(word) > 1 for word in runouts)
            is_whole = words <= _RUNOUT | _FAILED
            if is_spelt_out and (is_whole or is_named or words & _FAILED):
                return i
            # Single letters may as well be batches.
            if is_whole and (is_named or _marks_longest(np.isin(cells, list(runouts)), lives)):
                return i
        elif words and words <= _FAILED and "" in cells and (is_named or _yes_means_runout(name) is False):
            return i
    return None


def read_runouts(rows: Rows, column: Column, runout_status: str | int | None, lives: Array) -> Mask:
    cells, words = rows.texts(column), _words(rows, column)
    seen = set(words) - {""}
    failed, runout = set(_FAILED), set(_RUNOUT)
    if runout_status is not None:
        marked = _word(str(runout_status))
        # The user's word settles it; one other value beside it then means failure.
        rest = seen - {marked}
        failed = (failed | rest if len(rest) == 1 and not rest & _RUNOUT else failed) - {marked}
        runout |= {marked}
    elif seen and seen <= _YES | _NO:
        if (yes_is_runout := _yes_means_runout(_name(rows, column))) is None:
            raise InputError(
                f'{rows.table.path}, column "{_name(rows, column)}": {" and ".join(sorted(seen))} can mean a '
                f"failure or a run-out. Name the column with {option_hint('status')}, and say which value "
                f"marks a run-out with {option_hint('runout_status', 'VALUE')}."
            )
        runout, failed = (set(_YES), set(_NO)) if yes_is_runout else (set(_NO), set(_YES))
    # A blank is the outcome that no cell names. It passes for a run-out only among the longest lives.
    if "" not in runout and not seen & failed:
        failed.add("")
    elif not seen & runout and _marks_longest(np.array(words) == "", lives):
        runout.add("")
    for row, word in enumerate(words):
        if word not in failed | runout:
            what = (
                f'"{cells[row]}" is not a known status'
                if word
                else "the status is blank, and could be either"
            )
            rows.fault(row, column, f"{what}. Write Failed or RunOut.")
    return np.array([word in runout for word in words])


def find_runouts(
    rows: Rows,
    life: Column,
    lives: Array,
    used: Collection[int],
    *,
    status: Column | None,
    runout_status: str | int | None,
    runout_life: float | None,
) -> Runouts:
    """`used` are the numbers of the columns that have another meaning."""
    path, warnings = rows.table.path, []
    if status is None and runout_status is not None:
        raise InputError(f"{path}: `runout_status` needs the `status` column.")
    if status is not None and runout_life is not None:
        raise InputError(f"{path}: give a `status` column or a `runout_life`, not both.")
    mask = bounded = np.array([without_bound(cell) != cell for cell in rows.texts(life)])
    if bounded.any():
        first = rows.texts(life)[int(bounded.argmax())]
        warnings.append(
            f'{path}: a life such as "{first}" was taken as a run-out, in {bounded.sum()} of the tests.'
        )
    is_guessed = status is None and runout_life is None
    if runout_life is not None:
        if not (reached := lives >= runout_life * (1 - 1e-12)).any():
            warnings.append(f"{path}: no test reaches the run-out life of {runout_life:g} cycles.")
        mask = bounded | reached
    elif (status := status_column(rows, lives, used) if is_guessed else status) is not None:
        marked = read_runouts(rows, status, runout_status, lives)
        is_blank = np.array(_words(rows, status)) == ""
        for row in np.flatnonzero(bounded & ~marked & ~is_blank).tolist():
            rows.fault(row, life, "the life is written as a bound, and the status says that the test failed.")
        mask, place = bounded | marked, f'{path}: column "{_name(rows, status)}"'
        if is_guessed and marked.any():
            warnings.append(f"{place} marks run-outs, and was taken as the status: it gives {marked.sum()}.")
        if (marked & is_blank).any() and runout_status is None:
            warnings.append(
                f"{place} is blank for {np.sum(marked & is_blank)} of the longest lives, taken as run-outs."
            )
        if marked.any() and not marked.all() and lives[marked].max() < np.median(lives[~marked]):
            warnings.append(
                f"{place} makes run-outs of short lives only. Check that it is not the wrong way round."
            )
        used = [*used, rows.table.index(status) + 1]
    ignored = [
        f'{path}: column "{name}" looks as if it marks run-outs, and is not used. '
        f"If it does, give {option_hint('status')} and {option_hint('runout_status', 'VALUE')}."
        for i, name in enumerate(rows.table.names, 1)
        if i not in used and _marks_others(rows, i, mask, lives)
    ]
    return Runouts(mask, tuple(warnings), tuple(ignored))


def _marks_others(rows: Rows, column: int, runouts: Mask, lives: Array) -> bool:
    """Whether it may mark run-outs, and not the ones that were found."""
    words, name = np.array(_words(rows, column)), _name(rows, column)
    said = np.array([bool(_RUNOUT_IN_TEXT.search(cell)) for cell in rows.texts(column)])
    if (said & ~runouts).any():
        return True
    groups = [words == word for word in np.unique(words)]
    if not 1 < len(groups) <= 4 or any((group == runouts).all() for group in groups):
        return False
    if _yes_means_runout(name) is not None or (_STATUS_NAME.search(label_of(name)) and not runouts.any()):
        return True
    is_flag = len(groups) == 2 and (set(words) <= _YES | _NO | _RUNOUT | _FAILED | {""} or "" in words)
    return is_flag and any(_marks_longest(group, lives) and 2 * group.sum() < lives.size for group in groups)
