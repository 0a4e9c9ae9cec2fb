"""A standard's factors of safety, and the chain of factors from a limit load to a design load."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from factors.catalogue import ITEM_MODES, Scatter, key
from ssi._results import Result
from ssi.errors import InputError, suggest

# The qualification, project, model, margin policy and local design factors.
CHAIN = ("kq", "kp", "km", "kmp", "kld")
VERIFICATIONS = ("test", "analysis")
# The class of whatever a standard does not cover.
OTHER = "other"


@dataclass(frozen=True)
class SafetyFactor:
    """By `test`, and by `analysis` only; None where the standard gives no value.

    Without a `material_class` it serves every class. Unless `safety_critical`, it serves no item that is.
    """

    material_class: str | None
    mode: str
    test: float | None
    analysis: float | None
    safety_critical: bool
    table: str

    def value(self, verification: str) -> float | None:
        return self.test if verification == "test" else self.analysis


@dataclass(frozen=True)
class Minimum:
    value: float
    table: str


@dataclass(frozen=True)
class LoadRule:
    """The loads among `entries` go `without` some factors: those of the chain, or "fos"."""

    entries: tuple[str, ...]
    without: frozenset[str]
    note: str


@dataclass(frozen=True, repr=False)
class Standard(Result):
    """Make one with `load_standard`.

    The factors of `design_limit` lead from the limit load to the design limit load. Those of `design`,
    with the factor of safety, lead on to the design yield or ultimate load.
    """

    name: str
    edition: str
    path: Path
    design_limit: tuple[str, ...]
    design: tuple[str, ...]
    chain_table: str
    minimum: Mapping[str, Minimum]
    factors: tuple[SafetyFactor, ...]
    classes: Mapping[str, tuple[str, ...]]
    loads: tuple[LoadRule, ...]
    note: str | None = None

    def _figures(self) -> Mapping[str, object]:
        return {"name": self.name, "edition": self.edition}

    def _columns(self) -> list[dict[str, object]]:
        return [asdict(factor) for factor in self.factors]

    @property
    def chain(self) -> tuple[str, ...]:
        return self.design_limit + self.design

    def factor(self, material_class: str | None, mode: str) -> SafetyFactor | None:
        """That of the class, or else the one for every class."""
        by_class = {factor.material_class: factor for factor in self.factors if factor.mode == mode}
        return by_class.get(material_class) or by_class.get(None)

    def load_rule(self, load: Scatter) -> LoadRule | None:
        return next((rule for rule in self.loads if key(load.name) in map(key, rule.entries)), None)

    def exemptions(self, load: Scatter) -> frozenset[str]:
        rule = self.load_rule(load)
        return rule.without if rule else frozenset()

    def class_named(self, word: str) -> str:
        known = {key(name): name for name in (*self.classes, OTHER)}
        if key(word) not in known:
            raise InputError(f'{self.name} has no class "{word}". {suggest(word, known.values())}')
        return known[key(word)]

    def class_of(self, material: Scatter) -> str | None:
        """That which the entry states, or else that which lists it. MATERIAL-MODE is of MATERIAL's class."""
        if material.material_class:
            return self.class_named(material.material_class)
        listed = {key(entry): name for name, entries in self.classes.items() for entry in entries}
        names = [key(material.name), *(key(material.name).removesuffix(mode) for mode in ITEM_MODES)]
        return next((listed[name] for name in names if name in listed), None)

    def chain_values(self, given: Mapping[str, float | None]) -> dict[str, float]:
        """Each factor of the chain: as `given`, or else the standard's, or else 1."""
        stated = {name: value for name, value in given.items() if value is not None}
        for name, value in stated.items():
            if name not in self.chain:
                raise InputError(f"{name.upper()} is no part of the design loads under {self.name}.")
            if not self.least(name) <= value < float("inf"):
                raise InputError(
                    f"{name.upper()} must be at least {self.least(name):g} under {self.name}, not {value:g}."
                )
        if "kq" in self.chain and "kq" not in {*stated, *self.minimum}:
            raise InputError(f"{self.name} gives no value for KQ. Give `kq`.")
        return {name: stated.get(name, self.least(name)) for name in self.chain}

    def least(self, name: str) -> float:
        return self.minimum[name].value if name in self.minimum else 1.0
