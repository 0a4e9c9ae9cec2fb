"""The factors that a standard puts on each item of a margin sheet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from factors.catalogue import ITEM_MODES, Catalogue, Scatter, key
from factors.margin_sheet import MarginSheet, read_factors
from factors.sheets import named
from factors.standard import CHAIN, OTHER, VERIFICATIONS, Standard
from ssi._types import Array, Mask
from ssi.errors import InputError, require_choice
from ssi.verdict import Doubt

GIVEN = "given"
_VERIFIED = {
    **dict.fromkeys(("test", "tested", "bytest"), "test"),
    **dict.fromkeys(("analysis", "analysisonly", "byanalysis", "byanalysisonly"), "analysis"),
}
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1"), True),
    **dict.fromkeys(("no", "n", "false", "0"), False),
    "": None,
}


@dataclass(frozen=True)
class DesignLoads:
    """By row. `chain` has every factor of `CHAIN`, at 1 where the standard has no use for it.

    `defaults` are the project's own factors that nobody gave.
    """

    standard: Standard
    chain: Mapping[str, Array]
    fos: Array
    fos_sources: list[str]
    classes: list[str]
    verifications: list[str]
    defaults: tuple[str, ...]
    doubts: list[Doubt]
    notes: list[str]

    def product(self, names: Sequence[str]) -> Array:
        product = np.ones(self.fos.size)
        for name in names:
            product *= self.chain[name]
        return product

    @property
    def unearned(self) -> Array:
        """All but KQ stand for load that the analysis may have missed, so they earn no reliability."""
        return self.product([name for name in CHAIN if name != "kq"])


@dataclass(frozen=True)
class _Requirement:
    """What the standard asks of one kind of item.

    Where it has no factor of safety, `gap` says why, and `least` is that of the nearest milder case.
    """

    material_class: str
    verification: str
    least: float
    source: str = GIVEN
    gap: str | None = None


def design_loads(
    sheet: MarginSheet,
    standard: Standard,
    catalogue: Catalogue,
    *,
    verification: str,
    fos: Mapping[str, float],
    project: Mapping[str, float | None],
) -> DesignLoads:
    """A row's own factor comes before the `project`'s, and neither goes below the standard's.

    Faults are left among those of the sheet's rows.
    """
    require_choice("the verification", verification, VERIFICATIONS)
    if min(fos.values(), default=1) < 1:
        raise InputError(f"under a standard, a factor of safety is at least 1, not {min(fos.values()):g}.")
    rows, count = sheet.rows, len(sheet.items)
    chain, defaults, notes = _chain(sheet, standard, project)
    least, given = np.ones(count), sheet.fos.copy()
    classes, verifications, sources = (np.full(count, "", dtype=object) for _ in range(3))
    doubts = []
    for (material, stated_class, verified, critical, mode, _), members in _kinds(sheet).items():
        # Buckling may have put another entry in the place of the one that the row names.
        entry = catalogue.materials.get(key(material), sheet.materials[members[0]])
        # An unknown material or mode is a fault already.
        if not entry.cv or mode not in ITEM_MODES:
            continue
        try:
            needs = _requirement(standard, entry, stated_class, mode, verified or verification, critical)
        except InputError as error:
            for row in members:
                rows.fault(row, None, str(error))
            continue
        exempt = "fos" in standard.exemptions(sheet.loads[members[0]]) and not needs.gap
        if mode in fos and not exempt:
            given[members] = np.nan_to_num(given[members], nan=fos[mode])
        if needs.gap:
            for row in np.array(members)[np.isnan(given[members])].tolist():
                rows.fault(row, None, needs.gap)
        classes[members], verifications[members] = needs.material_class, needs.verification
        least[members], sources[members] = (1, "rule for the load") if exempt else (needs.least, needs.source)
        if not exempt:
            lowest = float(np.fmax(given[members], needs.least).min())
            doubts += _lighter_class(standard, entry, mode, needs, lowest)
    sources[given > least] = GIVEN
    return DesignLoads(
        standard,
        chain,
        np.fmax(least, given),
        sources.tolist(),
        classes.tolist(),
        verifications.tolist(),
        defaults,
        doubts,
        notes + _raised(sheet, "factor of safety", given < least, standard),
    )


def _chain(
    sheet: MarginSheet, standard: Standard, project: Mapping[str, float | None]
) -> tuple[dict[str, Array], tuple[str, ...], list[str]]:
    """Each factor by row, the names of those that fell back on 1, and notes."""
    exemptions = {name: standard.exemptions(load) for name, load in {x.name: x for x in sheet.loads}.items()}
    chain = {name: np.ones(len(sheet.items)) for name in CHAIN}
    defaults, notes = [], []
    for name, common in standard.chain_values(project).items():
        exempt = np.array([name in exemptions[load.name] for load in sheet.loads])
        least = np.where(exempt, 1, standard.least(name))
        own = read_factors(sheet.rows, sheet.rows.find(name))
        chain[name] = np.where(np.isnan(own), np.where(exempt, 1, common), np.maximum(own, least))
        notes += _raised(sheet, name.upper(), own < least, standard)
        if project.get(name) is None and name not in standard.minimum and np.isnan(own).any():
            defaults.append(name)
    return chain, tuple(defaults), notes


def _kinds(sheet: MarginSheet) -> dict[tuple[str, ...], list[int]]:
    """The rows that the standard treats alike. A long sheet has few kinds."""
    rows, kinds = sheet.rows, defaultdict(list)
    columns = (
        rows.texts("material"),
        rows.words("class", "material class"),
        rows.words("verification", "verified by"),
        rows.words("safety critical", "safety-critical"),
        sheet.modes,
        [load.name for load in sheet.loads],
    )
    for row, kind in enumerate(zip(*columns, strict=True)):
        kinds[kind].append(row)
    return kinds


def _requirement(
    standard: Standard, material: Scatter, stated_class: str, mode: str, verified: str, critical: str
) -> _Requirement:
    if key(verified) not in _VERIFIED:
        raise InputError(f'"{verified}" is not a verification: write test or analysis.')
    if critical.lower() not in _ANSWERS:
        raise InputError(f'"{critical}" does not say whether the item is safety critical: write yes or no.')
    verification = _VERIFIED[key(verified)]
    material_class = standard.class_named(stated_class) if stated_class else standard.class_of(material)
    if material_class is None:
        known = ", ".join(dict.fromkeys([*standard.classes, OTHER]))
        raise InputError(
            f'{standard.name} does not list the material "{material.name}". Give it a "class", in the sheet '
            f"or in the catalogue: {known}."
        )
    factor = standard.factor(material_class, mode)
    fos = factor.value(verification) if factor else None
    if factor is None or fos is None:
        way = "test" if verification == "test" else "analysis only"
        gap = (
            f'{standard.name} gives no factor of safety for {mode} of the class "{material_class}", verified '
            f'by {way}. Give the item its "fos".'
        )
        return _Requirement(material_class, verification, (factor and factor.test) or 1.0, gap=gap)
    if not factor.safety_critical and _ANSWERS[critical.lower()] is not False:
        gap = (
            f"{standard.name} has a factor for {mode}, {fos:g}, only where that is not safety critical. "
            'If it is not, write "no" in a column "safety critical". If it is, give the item its "fos".'
        )
        return _Requirement(material_class, verification, fos, gap=gap)
    return _Requirement(material_class, verification, fos, f"table {factor.table}")


def _lighter_class(
    standard: Standard, material: Scatter, mode: str, needs: _Requirement, fos: float
) -> list[Doubt]:
    """A class of the user's must not take a listed material below its factor without a word."""
    listed = standard.class_of(replace(material, material_class=None))
    factor = standard.factor(listed, mode)
    listed_fos = factor.value(needs.verification) if factor else None
    if listed_fos is None or listed_fos <= fos:
        return []
    text = (
        f'"{material.name}" is taken as {needs.material_class}, with a factor of {fos:g} on {mode}. '
        f'{standard.name} lists it as {listed}, with {listed_fos:g}. Check its "class".'
    )
    return [Doubt("lighter-class", text)]


def _raised(sheet: MarginSheet, factor: str, below: Mask, standard: Standard) -> list[str]:
    items = [sheet.items[row] for row in np.flatnonzero(below).tolist()]
    if not items:
        return []
    return [
        f"The {factor} given for {named(items)} is below the least of {standard.name}, which is used in "
        "its place. To tailor a standard, give a file of your own."
    ]
