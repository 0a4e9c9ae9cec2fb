"""The scatter of strengths and loads: published entries, and the user's own."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from factors.sheets import Sheet, reading_doubts
from ssi._results import Result
from ssi._types import Array, Mask, floats
from ssi.distributions import distribution
from ssi.distributions.families import FAMILIES
from ssi.errors import InputError, located, require_choice, suggest
from ssi.tables import open_table
from ssi.tables.columns import Column
from ssi.tables.numbers import to_number
from ssi.tables.opening import TableLike
from ssi.tables.selection import Rows
from ssi.verdict import Doubt

DATA = Path(__file__).parent / "data"
MODES = ("yield", "ultimate", "buckling")
# A joint may also open or slip.
JOINT_MODES = ("gapping", "sliding")
ITEM_MODES = (*MODES, *JOINT_MODES)
KINDS = ("material", "load")
CV_CONFIDENCE = 0.9


def key(name: str) -> str:
    """Names match whatever their case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]", "", name).casefold().replace("fiber", "fibre")


@dataclass(frozen=True)
class Scatter:
    """`law` is a family, or a whole law whose shape is kept; None leaves the family to the analysis.

    `tests` is the number of values behind a cv that comes from a sample. `material_class` is the class
    under which a standard takes a material that it does not list.
    """

    name: str
    cv: float
    law: str | None = None
    description: str = ""
    source: str = "given"
    cv_low: float | None = None
    tests: int | None = None
    material_class: str | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.cv <= 1:
            hint = f" For {self.cv:g}%, write {self.cv / 100:g}." if 1 < self.cv < 100 else ""
            raise InputError(f"a cv is a fraction from 0 to 1, not {self.cv:g}.{hint}")

    @classmethod
    def of_sample(cls, name: str, values: ArrayLike, source: str = "a sample") -> Scatter:
        x = floats(values)
        if missing := np.count_nonzero(np.isnan(x)):
            raise InputError(
                f"the sample has values that are missing or masked: {missing} of {x.size}. Leave them out."
            )
        if x.size < 3 or not (np.isfinite(x) & (x > 0)).all() or np.ptp(x) == 0:
            raise InputError("a scatter needs at least 3 values, all above zero and not all equal.")
        return cls(name, float(x.std(ddof=1) / x.mean()), source=f"{source}, {x.size} values", tests=x.size)

    @property
    def cv_upper(self) -> float:
        """The cv at 90% confidence, by the chi-square bound on a normal sample's standard deviation."""
        if not self.tests:
            return self.cv
        return self.cv * math.sqrt((self.tests - 1) / special.chdtri(self.tests - 1, CV_CONFIDENCE))

    def widened(self) -> Scatter:
        return replace(self, cv=self.cv_upper, tests=None) if self.tests else self

    @property
    def sample_note(self) -> str:
        return (
            f'"{self.name}" has the cv of its {self.tests} values, {self.cv:.1%}, taken as exact. '
            f"At {CV_CONFIDENCE:.0%} confidence it may be {self.cv_upper:.1%}."
        )


@dataclass(frozen=True, repr=False)
class Catalogue(Result):
    """`published` holds the source's own materials, whatever has replaced them since.

    `doubts` and `notes` come from the reading of the user's tables.
    """

    materials: Mapping[str, Scatter] = field(default_factory=dict)
    loads: Mapping[str, Scatter] = field(default_factory=dict)
    published: Mapping[str, Scatter] = field(default_factory=dict)
    # The yield entries that follow the user's entry for their material, each with that entry's name.
    inherited: Mapping[str, str] = field(default_factory=dict)
    doubts: tuple[Doubt, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.notes_on([*self.materials.values(), *self.loads.values()]))

    def notes_on(self, used: Iterable[Scatter]) -> list[str]:
        """What a result must say of the catalogue, if it rests on the entries `used`."""
        notes = [*(doubt.text for doubt in self.doubts), *self.notes]
        used = list(dict.fromkeys(used))
        for entry in used:
            if parent := self.inherited.get(key(entry.name)):
                notes.append(
                    f'"{entry.name}" takes the cv of your "{parent}", {entry.cv:.1%}, in place of the '
                    f"published {self.published[key(entry.name)].cv:.1%}. "
                    "Give it an entry of its own if yield scatters differently."
                )
            if entry.tests:
                notes.append(entry.sample_note)
        return notes + self._near_misses(used)

    def _near_misses(self, used: Iterable[Scatter]) -> list[str]:
        """A note for each unused material of the user's whose name is nearly that of one in use."""
        names = {key(entry.name): entry.name for entry in used}
        published = [name for name in names if name in self.published]
        notes = []
        for name, entry in self.materials.items():
            if name not in names and name not in self.published:
                for near in difflib.get_close_matches(name, published, n=1, cutoff=0.75):
                    notes.append(
                        f'Your entry "{entry.name}" is not used. It does not replace "{names[near]}".'
                    )
        return notes

    def as_published_if_wider(self, entry: Scatter) -> Scatter:
        """For a yield entry that took a narrower scatter from its material, the published one."""
        if key(entry.name) in self.inherited and self.published[key(entry.name)].cv > entry.cv:
            return self.published[key(entry.name)]
        return entry

    def _figures(self) -> Mapping[str, object]:
        return {"materials": len(self.materials), "loads": len(self.loads)}

    def _columns(self) -> list[dict[str, Any]]:
        return [{"kind": kind, **vars(entry)} for kind in KINDS for entry in self.entries(kind).values()]

    def entries(self, kind: str) -> Mapping[str, Scatter]:
        require_choice("the kind", kind, KINDS)
        return self.materials if kind == "material" else self.loads

    def find(self, kind: str, name: str) -> Scatter:
        entries = self.entries(kind)
        if key(name) not in entries:
            raise InputError(
                f'the {kind} "{name}" is not in the catalogue. '
                f"{suggest(name, (e.name for e in entries.values()))}"
            )
        return entries[key(name)]

    def select(self, kind: str, wanted: Iterable[str | float | Scatter] | float) -> list[Scatter]:
        """The entries for names or cvs; all of this kind if there are none."""
        selected = []
        for given in [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted:
            if isinstance(given, str):
                selected.append(self.find(kind, given))
            else:
                selected.append(
                    given if isinstance(given, Scatter) else Scatter("given", float(floats(given)))
                )
        return selected or list(self.entries(kind).values())

    def for_mode(self, material: str, mode: str) -> Scatter:
        """The entry MATERIAL-MODE if there is one. Buckling scatters at least as its geometry makes it."""
        if key(material + mode) in self.materials:
            return self.materials[key(material + mode)]
        own = self.find("material", material)
        return (
            max(own, self.find("material", "buckling"), key=lambda entry: entry.cv)
            if mode == "buckling"
            else own
        )

    def with_entries(self, kind: str, entries: Iterable[Scatter]) -> Catalogue:
        """An entry of a name that is there replaces it.

        A material also replaces its published yield entries, unless the user has given those too.
        """
        given = {key(entry.name): entry for entry in entries}
        merged = {**self.entries(kind), **given}
        if kind == "load":
            return replace(self, loads=merged)
        inherited = {name: parent for name, parent in self.inherited.items() if name not in given}
        for name, published in self.published.items():
            material, of_yield, _ = name.partition("yield")
            if of_yield and material in given and (merged[name] is published or name in inherited):
                merged[name] = replace(given[material], name=published.name)
                inherited[name] = given[material].name
        return replace(self, materials=merged, inherited=inherited)

    def with_table(self, table: TableLike, kind: str | None = None) -> Catalogue:
        """Columns kind (material or load), name and cv; and optionally law, class, cv_low, description
        and source.
        """
        rows = Sheet(open_table(table, name="the catalogue"))
        names = rows.texts("name")
        kinds = (
            [kind] * len(names)
            if kind
            else [cell.lower().replace("strength", "material") for cell in rows.texts("kind")]
        )
        laws, classes, descriptions, sources = map(rows.words, ("law", "class", "description", "source"))
        cvs = fractions(rows, "cv", optional=np.array(["(" in law for law in laws]))
        lows = (
            fractions(rows, "cv_low", optional=True) if rows.find("cv_low") else np.full(len(names), np.nan)
        )
        found: dict[str, dict[str, Scatter]] = {name: {} for name in KINDS}
        for i, name in enumerate(names):
            with rows.checking(i):
                require_choice("the kind", kinds[i], KINDS)
                if not name or key(name) in found[kinds[i]]:
                    raise InputError("each entry needs a name of its own.")
                cv = law_cv(laws[i]) if "(" in laws[i] else float(np.nan_to_num(cvs[i]))
                if laws[i] and "(" not in laws[i]:
                    require_choice("the family", laws[i].lower(), FAMILIES)
                elif laws[i] and abs(cvs[i] - cv) > 0.01 * cv:
                    raise InputError(f"the law has a cv of {cv:.3g}, not {cvs[i]:g}.")
                low = None if np.isnan(lows[i]) else float(lows[i])
                found[kinds[i]][key(name)] = Scatter(
                    name,
                    cv,
                    laws[i].lower() or None,
                    descriptions[i],
                    sources[i] or rows.table.path.name,
                    low,
                    material_class=classes[i] or None,
                )
        rows.raise_faults()
        doubts, notes = rows.remarks('The scatter of an entry is read from "cv" and "law".', FAMILIES)
        merged = self.with_entries("material", found["material"].values())
        merged = merged.with_entries("load", found["load"].values())
        return replace(merged, doubts=(*self.doubts, *doubts), notes=(*self.notes, *notes))

    def with_sample(self, kind: str, name: str, table: TableLike, column: Column | None = None) -> Catalogue:
        """An entry whose cv is that of a column of test results: by default, the first."""
        rows = Sheet(open_table(table, name="the sample"))
        values = rows.numbers(1 if column is None else column)
        rows.raise_faults()
        with located(str(rows.table.path)):
            entry = Scatter.of_sample(name, values, rows.table.path.name)
        doubts = reading_doubts(rows.table)
        if column is None:
            doubts, _ = rows.remarks(f'The cv of "{name}" is that of the first column, unless you name one.')
        return replace(self.with_entries(kind, [entry]), doubts=(*self.doubts, *doubts))

    def column(self, rows: Rows, kind: str, column: Column, modes: list[str] | None = None) -> list[Scatter]:
        """The entry that each row names.

        An unknown name is a fault of its row, and is looked up only once.
        """
        known: dict[tuple[str, str], Scatter | str] = {}
        entries = []
        for i, name in enumerate(rows.texts(column)):
            asked = name, modes[i] if modes else ""
            if asked not in known:
                try:
                    known[asked] = self.for_mode(*asked) if modes else self.find(kind, name)
                except InputError as error:
                    known[asked] = str(error)
            entry = known[asked]
            if isinstance(entry, str):
                rows.fault(i, column, entry)
            entries.append(Scatter(name, 0) if isinstance(entry, str) else entry)
        return entries


def law_cv(text: str) -> float:
    law = distribution(text)
    if not law.mean > 0:
        raise InputError(f"{text} must have a mean above zero.")
    return law.std / law.mean


def fractions(rows: Rows, column: Column, *, optional: bool | Mask = False) -> Array:
    """A column of fractions, which spreadsheets often save as 8%."""
    cells = rows.texts(column)
    if not any(cell.endswith("%") for cell in cells):
        return rows.numbers(column, optional=optional) / (
            100 if rows.table.units[rows.table.index(column)] == "%" else 1
        )
    values = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        if (value := to_number(cell.removesuffix("%").strip().replace(",", "."), ".")) is not None:
            values[i] = value / 100 if cell.endswith("%") else value
        elif cell or not np.broadcast_to(optional, len(cells))[i]:
            rows.fault(i, column, f'"{cell}" is not a fraction or a percentage.')
    return values


def failure_modes(rows: Rows, column: Column, known: tuple[str, ...] = MODES) -> list[str]:
    spellings = {"rupture": "ultimate", "ult": "ultimate", "functional": "yield"}
    modes = [spellings.get(cell.lower(), cell.lower()) for cell in rows.texts(column)]
    for i, mode in enumerate(modes):
        if mode not in known:
            choices = f"{', '.join(known[:-1])} or {known[-1]}"
            rows.fault(i, column, f'"{mode}" is not a failure mode: write {choices}.')
    return modes


@cache
def published_catalogue() -> Catalogue:
    """Tables 2.2.1 and 2.2.2 of Esnault and Klein."""
    materials = Catalogue().with_table(open_table(DATA / "strength_scatter.csv"), "material")
    both = materials.with_table(open_table(DATA / "load_scatter.csv"), "load")
    return replace(both, published=both.materials)
