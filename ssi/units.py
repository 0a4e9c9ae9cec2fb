"""Comparing the units that two inputs state. Nothing is ever converted: a mismatch is the user's to mend."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from ssi.errors import InputError
from ssi.verdict import Doubt

# What these mean on a test rig, where a library of units reads a gram, a gauss or a count per metre.
_RIG_WORDS = {
    **dict.fromkeys(("g", "G", "gs"), "standard_gravity"),
    **dict.fromkeys(("lb", "lbs"), "lbf"),
    **dict.fromkeys(("με", "ue", "uE", "microstrain", "ustrain", "μstrain"), "ppm"),
    **dict.fromkeys(("ε", "strain"), "dimensionless"),
    **{force + length: f"({force}*{length})" for force in ("N", "daN", "kN") for length in ("m", "mm")},
    **{word.lower(): word for word in ("MPa", "GPa", "kPa", "kN", "Pa")},
    **{word.upper(): word for word in ("MPa", "GPa", "kPa", "kN", "ksi", "psi", "mm")},
    "Mpa": "MPa",
    "Ksi": "ksi",
    "kips": "kip",
    "%": "percent",
}
_TERM = re.compile(r"([^\W\d_]+|%)(?:\^|\*\*)?([-−]?\d)?")
# Only products of words with one-digit powers reach the library, which would evaluate any arithmetic.
_PRODUCT = re.compile(rf"{_TERM.pattern}(?: ?[/*·. ] ?{_TERM.pattern}){{0,5}}")


@dataclass(frozen=True)
class Stated:
    """A unit, and what states it."""

    what: str
    unit: str | None

    @property
    def label(self) -> str | None:
        text = unicodedata.normalize("NFKC", self.unit or "").strip()
        return None if text in ("", "-", "--", "–") else text

    def __str__(self) -> str:
        return f'{self.what} in "{self.unit}"'


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _quantity(label: str) -> Any:
    if len(label) > 40 or not _PRODUCT.fullmatch(label):
        return None

    def term(match: re.Match[str]) -> str:
        power = (match[2] or "1").replace("−", "-")
        return f"{_RIG_WORDS.get(match[1], match[1])}**({power})"

    product = _TERM.sub(term, re.sub(r" ?/ ?", "/", re.sub(r"(?<![/*]) ?[·. ] ?(?![/*])", "*", label)))
    try:
        return _registry().Quantity(1.0, product)
    except Exception:
        # A label that the library does not know, which it says in a dozen ways.
        return None


def conversion(source: Stated, target: Stated) -> float | None:
    """The factor from one unit to the other: 1 if they agree or one is not stated, None if there is none."""
    if source.label is None or target.label is None or source.label == target.label:
        return 1.0
    known = _quantity(source.label), _quantity(target.label)
    if all(one is not None for one in known) and known[0].is_compatible_with(known[1]):
        factor = float(known[0].to(known[1].units).magnitude)
        return 1.0 if math.isclose(factor, 1, rel_tol=1e-9) else factor
    return (
        1.0 if "".join(source.label.split()).casefold() == "".join(target.label.split()).casefold() else None
    )


def mismatch(source: Stated, target: Stated, factor: float | None) -> str:
    text = f"the units differ: {source}, and {target}."
    return text if factor is None else f"{text} 1 {source.unit} is {factor:.6g} {target.unit}."


def require_same(source: Stated, target: Stated, remedy: str = "Convert one of them.") -> None:
    if (factor := conversion(source, target)) != 1:
        raise InputError(f"{mismatch(source, target, factor)} {remedy}")


def require_one(inputs: Sequence[Stated], remedy: str) -> None:
    known = [one for one in inputs if one.label]
    for other in known[1:]:
        require_same(other, known[0], remedy)


def require_scaled(load: Stated, target: Stated, scale: float, product: str | None, key: str) -> list[Doubt]:
    """For a `load` that is multiplied by `scale`, which gives the unit `product` if the user says so.

    A scale with no stated product is trusted to convert, with a doubt if it looks as if it does not.
    `key` names the option that states the product.
    """
    if product is not None:
        scaled = Stated(f"{load.what}, by `{key}`,", product)
        if (factor := conversion(scaled, target)) != 1:
            more = "" if factor is None else f"Set `scale` to {scale * factor:.6g}, and"
            raise InputError(
                f"{mismatch(scaled, target, factor)} {more or 'Convert by `scale`, and set'} `{key}` "
                f'to "{target.unit}".'
            )
        target = Stated(f"`{key}`", product)
    factor = conversion(load, target)
    if factor == 1 or (factor is None and product is not None):
        return []
    if abs(scale) == 1:
        remedy = "Convert by `scale`" if factor is None else f"Set `scale` to {scale * factor:.6g}"
        raise InputError(
            f'{mismatch(load, target, factor)} {remedy}, and say with `{key}` that it gives "{target.unit}". '
            "If the values are converted already, mend their label."
        )
    # A conversion upside down, or the square that a PSD takes.
    if factor is not None and not 0.5 < factor < 2:
        for power, slip in ((-1, "inverse"), (2, "square"), (-2, "inverse square")):
            if math.isclose(abs(scale), factor**power, rel_tol=0.05):
                text = (
                    f"A scale of {scale:g} is the {slip} of the conversion, "
                    f"and {mismatch(load, target, factor)} "
                    f"If it is only to convert, set `scale` to {factor:.6g}."
                )
                return [Doubt("units", text)]
    # Nearer to 1 than to the conversion, it is more likely a stress concentration or a load factor.
    if product is None and factor is not None and abs(scale) ** 2 < factor > 1:
        text = (
            f"A scale of {scale:g} does not seem to convert, and {mismatch(load, target, factor)} "
            f"Mend `scale`, or say with `{key}` what it gives."
        )
        return [Doubt("units", text)]
    return []
