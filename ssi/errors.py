"""The errors that the toolkit raises on purpose, and helpers that word them."""

import difflib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class SsiError(Exception):
    """Base of every deliberate error. `problems` holds one sentence for each thing wrong."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InputError(SsiError, ValueError):
    """The input cannot be used as it stands. Exit status 2."""


class AnalysisError(SsiError, RuntimeError):
    """The input is valid, but no trustworthy answer was reached. Exit status 4."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before each problem raised inside, for code that does not know the file."""
    try:
        yield
    except SsiError as error:
        raise type(error)(*(f"{place}: {problem}" for problem in error.problems)) from None


class Problems:
    """Gathers input errors from independent steps, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []
        self.failed = False

    @contextmanager
    def gather(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(*error.problems)

    def add(self, *problems: str) -> None:
        """With no problems, this marks a step that an error reported elsewhere made impossible."""
        self.found.extend(problems)
        self.failed = True

    def raise_if_any(self) -> None:
        if self.failed:
            raise InputError(*dict.fromkeys(self.found))


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word.lower()[:200], by_lower, n=1)
    if nearest:
        return f'Did you mean "{by_lower[nearest[0]]}"?'
    listed = ", ".join(f'"{name}"' for name in names[:20]) + (", ..." if len(names) > 20 else "")
    return f"Known: {listed}." if names else "There are none."


def require_choice(name: str, value: str, choices: Iterable[str]) -> None:
    known = list(choices)
    if value not in known:
        raise InputError(f'{name} "{value}" is not known. {suggest(str(value), known)}')


def require_positive(name: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{name} must be a finite number above zero, not {value:g}.")


def require_probability(name: str, value: float) -> None:
    if not 0 < value < 1:
        hint = f" For {value:g}%, write {value / 100:g}." if 1 < value < 100 else ""
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value:g}.{hint}")
