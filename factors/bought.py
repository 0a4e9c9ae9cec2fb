"""What a standard buys: the pf of a design at zero margin, beside the factor that the target needs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cache

from factors.catalogue import JOINT_MODES, Catalogue, Scatter, key, published_catalogue
from factors.central import PROJECT_BASIS, Basis
from factors.standard import VERIFICATIONS, Standard
from factors.standard_file import StandardLike, load_standard
from ssi._results import Result
from ssi._types import Progress, floats, no_progress
from ssi.errors import require_choice, require_probability

HEAVIER, SHORT, NO_VALUE = "heavier than needed", "falls short", "no value"


@dataclass(frozen=True)
class Bought:
    """`factor` = KQ · fos, and `pf` is what it buys. Both are None where the standard has no value.

    `k1` is None where no factor reaches the target. `ratio` is `factor` over `k1`.
    """

    material: str
    mode: str
    material_class: str | None
    strength_cv: float
    load: str
    load_cv: float
    kq: float
    fos: float | None
    factor: float | None
    pf: float | None
    k1: float | None
    ratio: float | None
    finding: str


@dataclass(frozen=True, repr=False)
class StandardTable(Result):
    standard: Standard
    verification: str
    rows: tuple[Bought, ...]
    target: float
    basis: Basis
    warnings: tuple[str, ...] = ()

    def count(self, finding: str) -> int:
        return sum(row.finding == finding for row in self.rows)

    def _figures(self) -> Mapping[str, object]:
        return {"standard": self.standard.name, "rows": len(self.rows), "short": self.count(SHORT)}

    def _columns(self) -> list[dict[str, object]]:
        return [asdict(row) for row in self.rows]


def standard_table(
    standard: StandardLike,
    loads: Iterable[str | Scatter] = (),
    materials: Iterable[str | Scatter] = (),
    *,
    pf: float = 1e-6,
    verification: str = "test",
    kq: float | None = None,
    catalogue: Catalogue | None = None,
    basis: Basis = PROJECT_BASIS,
    progress: Progress = no_progress,
) -> StandardTable:
    """For each of `materials` under each of `loads`, the pf at zero margin beside K1 for the target `pf`.

    By default, all entries of the catalogue. Only KQ and the factor of safety earn reliability, so the
    project's own factors change nothing here.

    >>> row = standard_table("ecss-satellite", "quasi-static", "carbon-fibre").rows[0]
    >>> row.factor, round(row.k1, 2), row.finding
    (1.5625, 1.37, 'heavier than needed')
    """
    require_probability("the target pf", pf)
    require_choice("the verification", verification, VERIFICATIONS)
    rules, catalogue = load_standard(standard), catalogue or published_catalogue()
    qualification = rules.chain_values({"kq": kq}).get("kq", 1.0)
    load_entries = catalogue.select("load", loads)
    strengths = list(
        dict.fromkeys(
            strength
            for material in catalogue.select("material", materials)
            for strength in _by_mode(material, rules, catalogue)
        )
    )

    # Many entries share a scatter, and each K1 costs a search over integrals.
    @cache
    def needed(load: tuple[float, str | None], strength: tuple[float, str | None]) -> float | None:
        return basis.pair(Scatter("load", *load), Scatter("strength", *strength)).factor(pf)

    def row(material: Scatter, mode: str, material_class: str | None, load: Scatter) -> Bought:
        pair, exempt = basis.pair(load, material), rules.exemptions(load)
        k1 = needed((load.cv, load.law), (material.cv, material.law))
        own_kq = 1.0 if "kq" in exempt else qualification
        entry = rules.factor(material_class, mode)
        fos = entry.value(verification) if entry else None
        names = material.name, mode, material_class, material.cv, load.name, load.cv
        if fos is None:
            return Bought(*names, own_kq, None, None, None, k1, None, NO_VALUE)
        fos = 1.0 if "fos" in exempt else fos
        factor = own_kq * fos
        bought = float(pair.pf(floats([factor]))[0]) if pair.allowable > 0 else None
        finding = HEAVIER if bought is not None and bought <= pf else SHORT
        return Bought(*names, own_kq, fos, factor, bought, k1, factor / k1 if k1 else None, finding)

    rows = []
    for done, strength in enumerate(strengths, 1):
        rows += [row(*strength, load) for load in load_entries]
        progress("Computing factors", done, len(strengths))
    notes = catalogue.notes_on([*load_entries, *(material for material, _, _ in strengths)])
    notes += dict.fromkeys(
        f'{rules.name} does not list "{material.name}". Give its entry in the catalogue a "class".'
        for material, _, material_class in strengths
        if material_class is None
    )
    return StandardTable(rules, verification, tuple(rows), pf, basis, tuple(notes))


def _by_mode(
    material: Scatter, standard: Standard, catalogue: Catalogue
) -> list[tuple[Scatter, str, str | None]]:
    """The entries, with mode and class, that a margin sheet would take for this material."""
    name, material_class = key(material.name), standard.class_of(material)
    for mode in ("yield", "buckling", *JOINT_MODES):
        if name.endswith(mode) or (mode in name and name in catalogue.published):
            return [(material, mode, material_class)]
    found = []
    for mode in ("ultimate", "yield", *JOINT_MODES):
        own = catalogue.materials.get(name + mode)
        # The scatter of a strength says nothing of a joint's preload or friction.
        if own or mode == "ultimate" or (mode == "yield" and standard.factor(material_class, mode)):
            found.append((own or material, mode, (own and standard.class_of(own)) or material_class))
    return found
