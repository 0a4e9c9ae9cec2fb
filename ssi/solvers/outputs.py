"""One number from the files of a run."""

import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ssi._types import Array, floats
from ssi.errors import InputError, located, require_choice, suggest
from ssi.solvers.readers import READERS, read_results
from ssi.solvers.readers.results import Results
from ssi.tables import open_table
from ssi.tables.numbers import to_number
from ssi.tables.source import read_text

REDUCTIONS: dict[str, Callable[[Array], Any]] = {
    "max": np.max,
    "min": np.min,
    "max-abs": lambda values: np.abs(values).max(),
    "mean": np.mean,
    "sum": np.sum,
    "last": lambda values: values[-1],
}
# Ranges of element numbers, both ends included.
Ranges = tuple[tuple[int, int], ...]


def parse_ranges(text: str) -> Ranges:
    """From "1-40, 55, 60 THRU 70"."""
    parts = re.sub(r"\s*(?:-|:|thru)\s*", "-", text, flags=re.IGNORECASE).replace(",", " ").split()
    found = [re.fullmatch(r"(\d{1,12})(?:-(\d{1,12}))?", part, re.ASCII) for part in parts]
    ranges = tuple((int(match[1]), int(match[2] or match[1])) for match in found if match)
    if not ranges or not all(found) or any(low > high for low, high in ranges):
        raise InputError(f'"{text[:60]}" is not a list of element numbers, such as "1-40, 55".')
    return ranges


@dataclass(frozen=True)
class Output:
    """One of `key` (JSON), `column` (a table), `pattern` (text) or `quantity` (a solver's results).

    Several values need a `reduce`, which for a quantity is the largest unless given.
    """

    file: str
    key: str | None = None
    column: str | int | None = None
    pattern: str | None = None
    quantity: str | None = None
    set: str | Ranges | None = None
    case: float | None = None
    element_type: str | None = None
    reduce: str | None = None

    def __post_init__(self) -> None:
        if [self.key, self.column, self.pattern, self.quantity].count(None) != 3:
            raise InputError("give exactly one of `key`, `column`, `pattern` and `quantity`.")
        if Path(self.file).is_absolute() or ".." in PurePosixPath(self.file.replace("\\", "/")).parts:
            raise InputError(
                "`file` must lie inside the folder of the run, or runs would read one another's results."
            )
        if self.quantity is None and (self.set, self.case, self.element_type) != (None, None, None):
            raise InputError("sets, cases and element types go with `quantity`.")
        if self.quantity is not None and Path(self.file).suffix.lower() not in READERS:
            raise InputError(f"a `quantity` is read from a file that ends in {', '.join(READERS)}.")
        if self.reduce is not None:
            require_choice("the reduction", self.reduce, REDUCTIONS)
        try:
            if self.pattern is not None and re.compile(self.pattern).groups != 1:
                raise InputError("`pattern` needs exactly one group in brackets, around the number.")
        except re.error as error:
            raise InputError(f"`pattern` is not a regular expression: {error}.") from None

    @property
    def identity(self) -> str:
        """What the store files a value under. Keys that are not set stay out, so new ones break nothing."""
        return json.dumps(
            {name: value for name, value in vars(self).items() if value is not None}, sort_keys=True
        )


def read_outputs(outputs: Mapping[str, Output], folder: Path) -> dict[str, float]:
    parsed: dict[str, Results] = {}
    found = {}
    for name, output in outputs.items():
        path = folder / output.file
        with located(f'the output "{name}"'):
            if not path.is_file():
                raise InputError(f"the run wrote no {output.file}.")
            if output.quantity and output.file not in parsed:
                parsed[output.file] = read_results(path)
            values = (
                _selected(parsed[output.file], output) if output.quantity else _plain_values(path, output)
            )
            if not values.size or not np.isfinite(values).all():
                raise InputError(
                    f"{output.file} holds {'no value' if not values.size else 'NaN or infinity'} for it."
                )
            if values.size > 1 and not (output.reduce or output.quantity):
                raise InputError(f"{output.file} holds {values.size} values for it. Say which with `reduce`.")
            found[name] = float(REDUCTIONS[output.reduce or "max"](values))
    return found


def _plain_values(path: Path, output: Output) -> Array:
    if output.column is not None:
        return open_table(path).numbers(output.column)
    text = read_text(path)
    if output.pattern is not None:
        numbers = [
            to_number(match.strip(), ".") if "," not in match else None
            for match in re.findall(output.pattern, text, re.MULTILINE)
        ]
        return floats([math.nan if value is None else value for value in numbers])
    try:
        value = json.loads(text)
        for step in (
            [output.key] if isinstance(value, dict) and output.key in value else str(output.key).split(".")
        ):
            value = value[int(str(step))] if isinstance(value, list) else value[step]
        items = value if isinstance(value, list) else [value]
        if not all(type(item) in (int, float) for item in items):
            raise InputError(f'"{output.key}" in {output.file} is not a number, or a list of numbers.')
        return floats(items)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{output.file} is not whole JSON: {error}.") from None
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
        raise InputError(f'{output.file} has no number under the key "{output.key}".') from None


def _selected(results: Results, output: Output) -> Array:
    fields = results.fields
    named_set = output.set if isinstance(output.set, str) else None
    case = None if output.case is None else f"{output.case:.7g}"
    for name, wanted in (
        ("quantity", output.quantity),
        ("subcase", case),
        ("element_type", output.element_type),
        ("set", named_set),
    ):
        if wanted is not None:
            labels = [f"{f.subcase:.7g}" if name == "subcase" else getattr(f, name) or "" for f in fields]
            kept = [
                f for f, label in zip(fields, labels, strict=True) if label.casefold() == wanted.casefold()
            ]
            if not kept:
                raise InputError(
                    f'{output.file} has no {name.replace("_", " ")} "{wanted}" for it. '
                    f"{suggest(wanted, filter(None, dict.fromkeys(labels)))}"
                )
            fields = kept
    if output.quantity == "von_mises" and not any(
        f.values.any() for f in results.fields if f.quantity == "von_mises" and f.subcase == fields[0].subcase
    ):
        raise InputError(
            f"every stress of case {fields[0].subcase:g} in {output.file} is zero, "
            "so its load never reached the model."
        )
    elements, values = (
        np.concatenate([f.elements for f in fields]),
        np.concatenate([f.values for f in fields]),
    )
    if not isinstance(output.set, tuple):
        return values
    inside = np.zeros(elements.size, dtype=bool)
    for low, high in output.set:
        these = (elements >= low) & (elements <= high)
        if not these.any():
            raise InputError(
                f"{output.file} has no {output.quantity} for element "
                f"{low}{f' to {high}' if high > low else ''}."
            )
        inside |= these
    return values[inside]
