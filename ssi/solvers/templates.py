"""Text decks with placeholders: {{ formula }}, or {{ formula | format }}."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ssi.errors import InputError, Problems, located, require_choice
from ssi.models.formula import Formula
from ssi.models.model import Values, size_of
from ssi.solvers.fields import FORMATS, nastran_value, written
from ssi.tables.source import decode

_PLACEHOLDER = re.compile(rb"\{\{([^{}\n]*)\}\}")


@dataclass(frozen=True)
class Placeholder:
    place: str
    formula: Formula
    style: str


class Template:
    """Everything outside the placeholders is kept byte for byte.

    In a Nastran deck, a placeholder without a format takes that of its card, and a fixed field must
    start on a field's first column once the placeholders before it are filled.
    """

    def __init__(
        self, label: str, content: bytes, variables: Iterable[str], *, is_nastran: bool = False
    ) -> None:
        known, problems = list(variables), Problems()
        pieces = _PLACEHOLDER.split(content)
        self._literals, self.placeholders = pieces[0::2], []
        line, before = 1, b""
        for i, literal in enumerate(self._literals):
            if b"{{" in literal:
                opened = line + literal[: literal.index(b"{{")].count(b"\n")
                problems.add(f"{label}, line {opened}: a placeholder is opened with {{{{ and not closed.")
            line += literal.count(b"\n")
            before = literal.rsplit(b"\n", 1)[-1] if b"\n" in literal else before + literal
            if i == len(self._literals) - 1:
                break
            with problems.gather(), located(place := f"{label}, line {line}"):
                text, bar, style = (part.strip() for part in decode(pieces[2 * i + 1]).partition("|"))
                if is_nastran:
                    after = self._literals[i + 1].split(b"\n", 1)[0]
                    style = _card_style(before, after, style)
                style = style if style or bar else "general"
                require_choice("the format", style, FORMATS)
                before += b" " * (FORMATS[style][1] or 8)
                formula = Formula(text)
                formula.require_names(known)
                self.placeholders.append(Placeholder(place, formula, style))
        problems.raise_if_any()
        self.digest = hashlib.sha256(
            b"".join(hashlib.sha256(piece).digest() for piece in self._literals)
        ).hexdigest()

    def fields(self, inputs: Values) -> list[list[str]]:
        """For each placeholder, its text at every point."""
        columns = []
        for one in self.placeholders:
            with located(f"{one.place}, {{{{ {one.formula.text} }}}}"):
                values = np.broadcast_to(one.formula(inputs), size_of(inputs))
                columns.append([written(value, one.style) for value in values.tolist()])
        return columns

    def filled(self, fields: Sequence[str]) -> bytes:
        return b"".join(
            literal + field.encode() for literal, field in zip(self._literals, [*fields, ""], strict=True)
        )

    def coarse_fields(self, centre: Mapping[str, float], steps: Mapping[str, float]) -> list[str]:
        """Warnings for fields whose rounding would spoil a finite difference."""
        found = []
        for one in self.placeholders:
            for name in (name for name in one.formula.names if name in steps and one.style != "integer"):
                # Several steps in a row, since a single one may round well by luck.
                exact = one.formula({**centre, name: centre[name] + steps[name] * np.arange(8)})
                change = float(np.abs(np.diff(exact)).min()) if np.isfinite(exact).all() else 0.0
                error = (
                    max(abs(nastran_value(written(x, one.style)) - x) for x in exact.tolist())
                    if change
                    else 0.0
                )
                if error > 0.02 * change:
                    found.append(
                        f"{one.place}: the {one.style} field is too coarse for a "
                        f"finite-difference step in {name}, "
                        f"which it rounds by {min(error / change, 1):.0%}. Use a large field, "
                        "or raise `step`."
                    )
        return found


def _card_style(before: bytes, after: bytes, asked: str) -> str:
    if b"$" in before or b"=" in before:
        return asked or "free"
    large = b"*" in before.split(b",")[0][:8]
    if b"," in before + after.split(b"$")[0]:
        if asked in ("general", "large") and not large:
            raise InputError("a free field holds 8 characters, or 16 on a card with *. Leave the format out.")
        return asked or ("free-large" if large else "free")
    style, width = ("large", 16) if large else ("small", 8)
    if asked not in ("", style):
        raise InputError(
            f"this card has {style} fields, so the format {asked} would shift the fields after it."
        )
    if b"\t" in before or len(before) < 8 or (len(before) - 8) % width or len(before) + width > 72:
        raise InputError(
            f"the placeholder starts in column {len(before) + 1}, where no field of {width} columns starts. "
            f"Each placeholder fills {width} columns, whatever its own length; use no tabs."
        )
    return style
