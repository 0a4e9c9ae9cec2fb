"""Writing a study file line by line. A user's text can never end a string or a comment."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

DECIDE = "DECIDE"
_COMMENTS_AT, _WIDTH = 32, 110


def _literal(value: Any) -> str:
    if isinstance(value, str):
        # JSON's escapes are TOML's too, but for the one character that JSON lets through.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_literal(key)} = {_literal(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float):
        short = f"{value:g}".replace("e+0", "e").replace("e-0", "e-")
        return short if float(short) == value else repr(value)
    return str(value).lower()


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap("".join(c if c.isprintable() else " " for c in text), width)


class Draft:
    """`decisions` gathers what only the user can settle, as the file marks it."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._table = ""
        self.decisions: list[str] = []
        self.warnings: list[str] = []

    def comment(self, text: str) -> None:
        self._lines += [f"# {line}" for line in _wrapped(text, _WIDTH - 2)]

    def table(self, name: str, remark: str = "", *, active: bool = True) -> None:
        self._table = f"[{name}] "
        self._lines.append("")
        self.comment(remark)
        self._lines.append(f"{'' if active else '# '}[{name}]")

    def key(self, name: str, value: Any, remark: str = "", *, active: bool = True) -> None:
        """Unless `active`, it stands in a comment, as an offer."""
        line = f"{'' if active else '# '}{name} = {_literal(value)}"
        remarks = _wrapped(remark, _WIDTH - _COMMENTS_AT - 2)
        if remarks and len(line) < _COMMENTS_AT:
            line = f"{line:<{_COMMENTS_AT}}# {remarks.pop(0)}"
        self._lines += [line, *(f"{'':<{_COMMENTS_AT}}# {more}" for more in remarks)]

    def decide(self, name: str, value: Any, question: str, *, active: bool = True) -> None:
        self.decisions.append(f"{self._table}{name}{f' = {_literal(value)}' if active else ''}: {question}")
        self.key(name, value, f"{DECIDE}: {question}", active=active)

    @property
    def text(self) -> str:
        return "\n".join(self._lines) + "\n"
