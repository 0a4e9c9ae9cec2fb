"""Formulas, parsed against a fixed list of operations. Python never sees their text."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssi._types import Array, floats
from ssi.errors import InputError, suggest

MAX_LENGTH = 50_000
MAX_DEPTH = 60
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|([^\W\d]\w*)|(\*\*|[<>=!]=|\S)")
_Operation = Callable[..., Any]


def _comparison(test: _Operation) -> _Operation:
    # NaN must stay NaN, or a broken value would quietly count as false.
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and exponent in (2, 3, 4):
        square = base * base
        return square if exponent == 2 else square * (base if exponent == 3 else square)
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, np.power(base, exponent))


_COMPARISONS = {
    sign: _comparison(test)
    for sign, test in zip(
        ("<", "<=", ">", ">=", "==", "!="),
        (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal),
        strict=True,
    )
}
_SUMS: dict[str, _Operation] = {"+": np.add, "-": np.subtract}
_PRODUCTS: dict[str, _Operation] = {"*": np.multiply, "/": np.divide}
# Each function with the least and the most arguments that it takes.
FUNCTIONS: dict[str, tuple[_Operation, int, float]] = {
    **{
        name: (getattr(np, name), 1, 1)
        for name in ("sqrt", "abs", "exp", "log", "log10", "sin", "cos", "tan")
    },
    "hypot": (lambda *values: reduce(np.hypot, values), 2, math.inf),
    "min": (lambda *values: reduce(np.minimum, values), 1, math.inf),
    "max": (lambda *values: reduce(np.maximum, values), 1, math.inf),
    "where": (lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test != 0, a, b)), 3, 3),
}


class Formula:
    """`names` are the variables that it uses, in order of appearance. `more` adds to `FUNCTIONS`.

    >>> float(Formula("max(a, 2)**2 - 1")({"a": 3.0}))
    8.0
    """

    def __init__(self, text: str, more: Mapping[str, tuple[_Operation, int, float]] | None = None) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(
                f"a formula is limited to {MAX_LENGTH:,} characters, and this has {len(text):,}."
            )
        self.text = text
        self._program = _Parser(text, {**FUNCTIONS, **(more or {})}).parse()
        self.names = tuple(dict.fromkeys(step for step in self._program if isinstance(step, str)))

    @property
    def is_comparison(self) -> bool:
        last = self._program[-1]
        return isinstance(last, tuple) and last[0] in _COMPARISONS.values()

    def require_names(self, known: Iterable[str]) -> None:
        names = list(known)
        if unknown := [name for name in self.names if name not in set(names)]:
            raise InputError(*(f'"{name}" is not defined. {suggest(name, names)}' for name in unknown[:20]))

    def __call__(self, values: Mapping[str, ArrayLike]) -> Array:
        """Where the formula is not defined, the result is NaN."""
        return floats(self._stack(values, len(self._program))[0])

    def sides(self, values: Mapping[str, ArrayLike]) -> tuple[float, float] | None:
        """Of a difference, at one point: what stands before its last minus sign, and what stands after."""
        if self._program[-1] != (np.subtract, 2):
            return None
        before, after = (float(np.ravel(side)[0]) for side in self._stack(values, len(self._program) - 1))
        return before, after

    @classmethod
    def of_name(cls, name: str) -> Formula:
        """The formula that is just `name`, whatever characters that holds."""
        formula = cls("x")
        formula.text, formula.names, formula._program = name, (name,), [name]
        return formula

    def _stack(self, values: Mapping[str, ArrayLike], steps: int) -> list[Any]:
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._program[:steps]:
                if isinstance(step, tuple):
                    operation, count = step
                    stack[-count:] = [operation(*stack[-count:])]
                else:
                    stack.append(floats(values[step]) if isinstance(step, str) else np.float64(step))
        return stack


class _Parser:
    """Recursive descent to postfix, with Python's precedence. Long sums loop, so only nesting is limited."""

    def __init__(self, text: str, functions: Mapping[str, tuple[_Operation, int, float]]) -> None:
        self._functions = functions
        self._tokens = list(_TOKEN.finditer(text))
        self._at = self._depth = 0
        self._program: list[float | str | tuple[_Operation, int]] = []

    def parse(self) -> list[float | str | tuple[_Operation, int]]:
        self._expression()
        if self._next:
            raise self._unexpected("an operator")
        return self._program

    @property
    def _next(self) -> str:
        return self._tokens[self._at][0] if self._at < len(self._tokens) else ""

    def _take(self, sign: str) -> bool:
        found = self._next == sign
        self._at += found
        return found

    def _unexpected(self, wanted: str) -> InputError:
        if not self._next:
            return InputError(f"the formula ends where {wanted} is needed.")
        hint = " Write a power as **." if self._next == "^" else ""
        place = self._tokens[self._at].start() + 1
        return InputError(
            f'"{self._next[:40]}" at character {place} is not allowed there: {wanted} is needed.{hint}'
        )

    def _expression(self) -> None:
        self._chain(_SUMS, self._product)
        if (operation := _COMPARISONS.get(self._next)) is not None:
            self._at += 1
            self._chain(_SUMS, self._product)
            self._program.append((operation, 2))
            if self._next in _COMPARISONS:
                raise InputError("comparisons cannot be chained. Write (a < b) * (b < c).")

    def _product(self) -> None:
        self._chain(_PRODUCTS, self._signed)

    def _chain(self, operations: Mapping[str, _Operation], operand: Callable[[], None]) -> None:
        operand()
        while (operation := operations.get(self._next)) is not None:
            self._at += 1
            operand()
            self._program.append((operation, 2))

    def _signed(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"a formula is limited to {MAX_DEPTH} levels of nesting.")
        if self._take("-"):
            self._signed()
            self._program.append((np.negative, 1))
        elif self._take("+"):
            self._signed()
        else:
            self._atom()
            if self._take("**"):
                self._signed()
                self._program.append((_power, 2))
        self._depth -= 1

    def _atom(self) -> None:
        if self._take("("):
            self._expression()
            if not self._take(")"):
                raise self._unexpected('")"')
            return
        if not self._next or self._tokens[self._at][3]:
            raise self._unexpected("a number or a name")
        number, name, _ = self._tokens[self._at].groups()
        self._at += 1
        if number:
            if math.isinf(float(number)):
                raise InputError(f"{number[:40]} is too large a number.")
            self._program.append(float(number))
        elif self._take("("):
            self._call(name)
        else:
            self._program.append(math.pi if name == "pi" else name)

    def _call(self, name: str) -> None:
        if name not in self._functions:
            raise InputError(
                f'"{name[:40]}" is not an allowed function. Allowed: {", ".join(self._functions)}.'
            )
        operation, least, most = self._functions[name]
        count = 1
        self._expression()
        while self._take(","):
            self._expression()
            count += 1
        if not self._take(")"):
            raise self._unexpected('")"')
        if not least <= count <= most:
            raise InputError(
                f"{name} takes {'at least ' if most > least else ''}{least}, not {count} arguments."
            )
        self._program.append((operation, count))


def require_name(name: str) -> None:
    if not isinstance(name, str) or not NAME.fullmatch(name) or name == "pi":
        raise InputError(
            f'"{name}" cannot be a name: use letters, digits and _, with no digit first, and not pi.'
        )
