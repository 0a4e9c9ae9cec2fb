"""The plots of the fatigue report."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colors, ticker
from matplotlib.figure import Figure as Canvas
from scipy import special

from flightdata import Cycles, rainflow_matrix
from flightdata.fatigue.result import Abaque
from flightdata.fleet import Fleet
from ssi._types import Array
from ssi.interference.assessment import Assessment
from ssi.interference.evidence import EVENTS
from ssi_app.report.document import counted, in_unit, number
from ssi_app.report.plotting import BLUE, COLOURS, GREEN, GREY, ORANGE, RED, label, panels, plot

_BARS = 16
_MOST_TALLER = 6


@plot
def matrix_plot(fleet: Fleet, unit: str | None) -> tuple[Canvas, str]:
    canvas, (left, right) = panels(2, height=3.1)
    worst = fleet.flights[int(fleet.populations[0].ranges.argmax())].flight
    # Both extremes of each slice, so that thinning a long record hides no peak.
    slices = np.array_split(np.arange(worst.points.size), min(worst.points.size, 500))
    kept = np.unique([part[pick(worst.points[part])] for part in slices for pick in (np.argmin, np.argmax)])
    left.plot(kept, worst.points[kept], lw=0.5)
    left.set(title=label(worst.path.name), xlabel="turning point", ylabel=label(in_unit("load", unit)))
    matrix = rainflow_matrix(Cycles.joined(flight.cycles for flight in fleet.flights), classes=24)
    norm = colors.LogNorm(0.5, max(matrix.counts.max(), 10))
    mesh = right.pcolormesh(
        matrix.mean_edges,
        matrix.range_edges,
        np.ma.masked_equal(matrix.counts, 0),
        norm=norm,
        rasterized=True,
    )
    bar = canvas.colorbar(mesh, label="cycles", format=ticker.FuncFormatter(lambda value, _: number(value)))
    bar.minorticks_off()
    right.set(
        title="All flights",
        xlabel=label(in_unit("mean of the load", unit)),
        ylabel=label(in_unit("range of the load", unit)),
    )
    return (
        canvas,
        "The most severe flight, and the rainflow matrix. The classes are for display: "
        "damage uses the exact cycles.",
    )


@plot
def situation_plot(names: Sequence[str], recorded: Array, virtual: Array) -> tuple[Canvas, str]:
    order = np.argsort(-np.maximum(recorded, virtual), kind="stable")[:_BARS]
    canvas, (axes,) = panels(height=0.9 + 0.19 * order.size)
    rows = np.arange(order.size)
    axes.barh(rows - 0.2, 100 * recorded[order], 0.4, label="recorded flights")
    axes.barh(rows + 0.2, 100 * virtual[order], 0.4, label="virtual flights")
    axes.set_yticks(rows, [label(names[i], 64) for i in order], fontsize=7.5)
    axes.set(xlabel="share of the damage, %", ylim=(order.size - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
    axes.legend(loc="lower right")
    return canvas, "Where the damage is done" + (
        f": the {_BARS} largest shares." if len(names) > _BARS else "."
    )


@plot
def severity_plot(fleet: Fleet, quantity: str) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=3)
    for population, style in zip(fleet.populations, ("o", "-"), strict=False):
        size = population.ranges.size
        ranks = np.unique(np.linspace(0, size - 1, 1000).round().astype(int))
        scores = special.ndtri((ranks + 0.5) / size)
        axes.plot(np.sort(population.ranges)[ranks], scores, style, label=f"{size} {population.name} flights")
    shares = np.array([0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999])
    axes.set_yticks(special.ndtri(shares), [f"{100 * share:g}%" for share in shares])
    axes.set(xlabel=label(f"equivalent {quantity}"), ylabel="flights that are milder")
    axes.legend()
    return canvas, "Flight severity on normal probability paper, where a normal law is a straight line."


@plot
def interference_plot(assessment: Assessment, quantity: str) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=2.9)
    evidence, tops = assessment.deciding.evidence, []
    for name, law, colour in (
        ("stress", evidence.life_stress, ORANGE),
        ("strength", evidence.strength.law, BLUE),
    ):
        x = law.from_normal(np.linspace(-4.5, 4.5, 200))
        if not law.std:
            axes.axvline(law.mean, color=colour, lw=3, label=name)
            continue
        density = np.nan_to_num(law.pdf(x), posinf=0)
        axes.fill_between(x, density, color=colour, alpha=0.45, label=name)
        tops.append(density.max())
    # A law that is far narrower than the other is cut off at the top, or the other would not show.
    top = 1.05 * min(max(tops), _MOST_TALLER * min(tops)) if tops else None
    axes.axvline(assessment.reference_load, color=GREY, ls=":", label="reference load Fn")
    if assessment.strength_factor < 10:
        axes.axvline(
            assessment.m_star_required * assessment.reference_load,
            color=RED,
            ls="--",
            label="mean strength required",
        )
    axes.set(xlabel=label(f"equivalent {quantity}"), ylabel="probability density", yticks=[], ylim=(0, top))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 1.14), ncols=4)
    stress = f"The {evidence.population.name} flights, fitted by a {evidence.law} law"
    if evidence.accumulation.flights > 1:
        stress += f" and added up over a life of {evidence.accumulation.flights}"
    if evidence.population.name == EVENTS:
        return canvas, "The events, with the scatter of their levels as given, against the strength."
    if evidence.events:
        stress += ", and the events"
    if evidence.accumulation.factors or (evidence.accumulation.once and evidence.accumulation.once.factors):
        stress += ", with the scatter of the load transfer and of Miner's sum as given"
    return canvas, f"{stress}, against the strength."


@plot
def abaque_plot(assessment: Assessment, abaque: Abaque, own_tests: int) -> tuple[Canvas, str]:
    cvs, tests, table = abaque.cvs, abaque.tests, abaque.required
    canvas, (axes,) = panels(height=3.8)
    for i, (count, row) in enumerate(zip(tests, table, strict=True)):
        name = "unlimited tests" if math.isinf(count) else counted(count, "test")
        mine = count == own_tests
        name += (" (this study)" if mine else "") + ("" if np.isfinite(row).any() else ": no mean is enough")
        axes.plot(
            100 * cvs,
            np.where(np.isfinite(row), row, np.nan),
            color=COLOURS[i],
            lw=2.4 if mine else 1.1,
            label=name,
        )
    axes.plot(
        100 * cvs[abaque.own_column],
        assessment.m_star,
        "*",
        ms=15,
        color=GREEN if assessment.passes else RED,
        mec="black",
        mew=0.5,
        label="this part",
    )
    finite = np.append(table[np.isfinite(table)], assessment.m_star)
    needed = assessment.m_star_required if math.isfinite(assessment.m_star_required) else finite.min()
    top = min(finite.max() * 1.08, 1.7 * max(assessment.m_star, needed))
    axes.set(
        xlabel="coefficient of variation of strength, %",
        ylabel="m* = mean strength / Fn",
        ylim=(0.9 * finite.min(), top),
    )
    axes.set_xlim(100 * cvs[0], 100 * cvs[-1])
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return (
        canvas,
        "The m* that the target requires. The part passes if its point lies on or above the bold curve.",
    )
