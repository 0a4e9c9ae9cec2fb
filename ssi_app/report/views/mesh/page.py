"""The report on a model: the part's verdict, its hot spots, and then the evidence at the worst of them."""

import math

from flightdata.mesh.hot_spot import HotSpot
from flightdata.mesh.model import UnitLoad
from flightdata.mesh.part import Part
from flightdata.mesh.result import MeshVerdict
from flightdata.mesh.weighing import CRITICAL_PLANE, MISES, PRINCIPAL
from flightdata.records import load_unit
from ssi_app.report.document import (
    Block,
    Bullets,
    Cell,
    Facts,
    Report,
    Section,
    Table,
    counted,
    number,
    percent,
    probability,
    with_unit,
)
from ssi_app.report.views.fatigue.assumptions import assumptions
from ssi_app.report.views.fatigue.page import changes, evidence_sections, facts, headline
from ssi_app.report.views.mesh import pictures
from ssi_app.report.views.verdict import outcome, rests_on

_MEASURES = {
    CRITICAL_PLANE: "the normal stress on each point's critical plane",
    PRINCIPAL: "the principal stress of largest magnitude",
    MISES: "von Mises with the sign of the mean stress",
}


def report(result: MeshVerdict) -> Report:
    part, worst = result._part, result.hot_spots[0]
    has_positions = worst.position is not None
    sections = [
        Section(
            "Damage over the model",
            [pictures.whole_model(result), pictures.close_views(result)] if has_positions else [],
        ),
        Section("Hot spots", [_states(result), *_each(result)]),
        rests_on(result.verdict),
        Section("Model and loads", [_model(result), _loads(part)]),
        *map(_of_the_worst, evidence_sections(worst.fatigue)),
    ]
    return Report(
        "Fatigue verdict over the model",
        headline(result.verdict, part.target),
        result.verdict,
        [
            _facts(result),
            _ranking(result),
            *changes(result.verdict, result.strength_factor, result._remedies),
        ],
        sections,
        result.warnings,
        [*_assumptions(result), *assumptions(worst.fatigue._comparison)[1:]],
    )


def _of_the_worst(section: Section) -> Section:
    if section.title == "Test results" or not section.blocks:
        return section
    alone = (
        "This is for hot spot 1 alone. The part needs the m* at the top of the page, for all its hot spots."
    )
    lead = [alone] if section.title == "Abaque" else []
    return Section(f"Hot spot 1: {section.title}", [*lead, *section.blocks])


def _facts(result: MeshVerdict) -> Facts:
    worst = result.hot_spots[0].fatigue
    own, required = facts(worst).items, worst.m_star * result.strength_factor
    spots = counted(len(result.hot_spots) + result.unlisted, "hot spot")
    return Facts(
        {
            "Upper bound on pf": f"{probability(result.pf_upper)} (summed over {spots})",
            "Point estimate": f"{probability(result.pf)} (beta {number(result.beta)})",
            "m* achieved": f"{own['m* achieved']} at hot spot 1",
            "m* required": number(required) if math.isfinite(required) else "no mean is enough",
            **{name: own[name] for name in ("Strength: mean, std", "Evidence")},
        }
    )


def _driving(spot: HotSpot) -> str:
    ranked = sorted(spot.drivers.items(), key=lambda item: -abs(item[1]))
    return ", ".join(f"{name} {share:.0%}" for name, share in ranked if abs(share) >= 0.05)


def _ranking(result: MeshVerdict) -> Table:
    rows: list[list[Cell]] = [
        [rank, spot.name, spot.equivalent_range, spot.pf_upper, _driving(spot)]
        for rank, spot in enumerate(result.hot_spots, 1)
    ]
    if result.unlisted:
        rows.append([None, f"{result.unlisted} milder, together", None, result.unlisted_pf_upper, None])
    notes = [
        f"Beside hot spot {rank} the mean range reaches {with_unit(spot.highest_range, result._part.unit)}, "
        "but it scatters less from flight to flight, and is less likely to fail."
        for rank, spot in enumerate(result.hot_spots, 1)
        if spot.highest_range > 1.02 * spot.equivalent_range
    ]
    return Table(
        "Hot spots, worst first",
        ["rank", "at", "equivalent range", "pf at most", "driven by"],
        rows,
        "hot_spots",
        {"pf at most": "pf"},
        notes,
        units={"equivalent range": result._part.unit},
    )


def _vector(values: tuple[float, ...] | None, digits: int) -> str | None:
    if values is None:
        return None
    noise = 1e-4 * max(map(abs, values))
    return ", ".join(number(value if abs(value) > noise else 0.0, digits) for value in values)


def _states(result: MeshVerdict) -> Table:
    rows: list[list[Cell]] = [
        [
            rank,
            _vector(spot.position, 4),
            _vector(tuple(round(value, 2) for value in spot.plane), 2),
            round(spot.biaxiality, 6) + 0.0,
            spot.non_proportionality,
            spot.fall,
            spot.fatigue.stress_std / spot.fatigue.stress_mean,
        ]
        for rank, spot in enumerate(result.hot_spots, 1)
    ]
    columns = ["rank", "position", "plane's normal", "biaxiality", "non-proportionality", "fall", "scatter"]
    note = (
        "Biaxiality is 0 in tension, -1 in pure shear and 1 in equal tension both ways. Non-proportionality "
        "is 0 if the stress keeps its axes and ratios, and 1 if its path is a circle. The fall is that of "
        "the stress within one element, bending apart. The scatter is the cv of a life's equivalent range."
    )
    return Table(
        "The stress at each hot spot",
        columns,
        rows,
        "hot_spot_stresses",
        {"biaxiality": "z.2f", "non-proportionality": ".2f", "fall": "%", "scatter": "%"},
        [note],
        frozenset(i for i, spot in enumerate(result.hot_spots) if spot._is_sharp),
    )


def _each(result: MeshVerdict) -> list[Block]:
    rows: list[list[Cell]] = [
        [rank, spot.pf, spot.pf_upper, spot.fatigue.m_star, spot.fatigue.law, outcome(spot.verdict)]
        for rank, spot in enumerate(result.hot_spots, 1)
    ]
    table = Table(
        "Each hot spot alone against the whole target",
        ["rank", "pf", "pf at most", "m*", "law", "target"],
        rows,
        formats={"pf": "pf", "pf at most": "pf"},
        notes=["The part's verdict is on the sum. It can fail where each hot spot alone would pass."],
    )
    doubts = [
        f"Hot spot {rank} ({doubt.code}): {doubt.text}"
        for rank, spot in enumerate(result.hot_spots, 1)
        for doubt in spot.doubts
        if doubt not in result.doubts
    ]
    return [table, Bullets(doubts)] if doubts else [table]


def _model(result: MeshVerdict) -> Facts:
    part = result._part
    chosen = part.model._chosen
    what = "planes" if part.search.measure == CRITICAL_PLANE else "points"
    return Facts(
        {
            "Points judged": f"{chosen.sum()} of {chosen.size}",
            "Measure": part.search.measure,
            "Counted": f"{percent(result.map.counted)} of the {what}",
            "Samples": f"{part.loads.edges[-1]} in {counted(len(part.loads.flights), 'flight')}",
        }
    )


def _case(load: UnitLoad) -> str:
    return "the only one" if load.case is None else str(load.case)


def _loads(part: Part) -> Table:
    model, values = part.model, part.loads.values
    rows: list[list[Cell]] = [
        [channel, _case(case), with_unit(case.load, case.unit or load_unit(flights)), own.min(), own.max()]
        for channel, case, flights, own in zip(
            model.channels, model._cases, part.loads.by_channel, values, strict=True
        )
    ]
    if model._preload:
        rows.append(["preload", _case(model._preload), None, None, None])
    note = "Check that each case applies the load that stands beside it: nothing in a result file says so."
    return Table(
        "Unit loads", ["channel", "case", "is the stress of", "lowest", "highest"], rows, notes=[note]
    )


def _assumptions(result: MeshVerdict) -> list[str]:
    part = result._part
    chosen, search = part.selection, part.search
    scale = f"{part.transfer}" if part.transfer.std else f"{chosen.scale:g}"
    scaled = "" if scale == "1" else f" Every load is multiplied by {scale}, and no preload is."
    ends = (("from", chosen.start), ("to", chosen.end))
    window = "".join(f" {word} time {at:g}" for word, at in ends if at is not None)
    window += "".join(f" where {column} is {value}" for column, value in chosen.where.items())
    cleaned = " They are cleaned, as the warnings say for each flight." if chosen.cleaning else ""
    return [
        "The stress is the sum of each load times its linear static case, so nothing yields, slips or "
        f"resonates. It is in {part.unit or 'the unit of the tests'}.{scaled}"
        + (f" The records are taken{window}." if window else "")
        + cleaned,
        f"What is counted is {_MEASURES[search.measure]}. The tests' levels are that same local stress, and "
        "they stand for the surface and the size of every hot spot, however broad.",
        "The part fails when any hot spot does, and its pf is the sum of theirs. That holds however they "
        "depend on one another, and is on the safe side when they share their loads and their material.",
        "Each bound is at the stated confidence. They rest on the same tests and flights, so their errors "
        "are taken to go together, and the sum to keep that confidence.",
        f"Hot spots are sought down to {search.floor:.0%} of the worst range, both in the mean and in a "
        "rare flight. The stress must dip by 10% between two of them.",
    ]
