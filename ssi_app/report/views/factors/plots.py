"""The plots of factors of safety."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure as Canvas

from factors.bought import Bought
from factors.catalogue import Scatter
from factors.central import Basis
from factors.margins import NEGATIVE, OK, SHORT, Margins
from factors.nonlinear import Bias
from ssi_app.report.document import probability
from ssi_app.report.plotting import BLUE, GREEN, GREY, ORANGE, RED, label, log_axes, panels, plot

_MOST_ROWS = 60
# The colours end this many powers of ten from the target.
_DECADES = 5


@plot
def heat_map(
    materials: Sequence[str], loads: Sequence[str], grid: Sequence[Sequence[float | None]], *, is_pf: bool
) -> tuple[Canvas, str]:
    materials, grid = materials[:_MOST_ROWS], grid[:_MOST_ROWS]
    canvas, (axes,) = panels(height=0.9 + 0.21 * len(materials))
    values = np.array(grid, dtype=float)
    shades = np.log10(values.clip(1e-12, 1)) if is_pf else np.log(values)
    low, high = (-12, -1) if is_pf else (0, np.log(4))
    axes.pcolormesh(
        np.ma.masked_invalid(shades), cmap="YlOrRd", vmin=low, vmax=high, edgecolors="white", linewidth=0.5
    )
    for (i, j), value in np.ndenumerate(values):
        text = "none" if np.isnan(value) else probability(value) if is_pf else f"{value:.2f}"
        colour = "white" if shades[i, j] > low + 0.6 * (high - low) else "black"
        axes.text(j + 0.5, i + 0.5, text, ha="center", va="center", fontsize=7, color=colour)
    axes.set_xticks(np.arange(len(loads)) + 0.5, [label(load, 14) for load in loads])
    axes.set_yticks(np.arange(len(materials)) + 0.5, [label(name) for name in materials], fontsize=7.5)
    axes.set(xlabel="coefficient of variation of the load", ylim=(len(materials), 0))
    axes.grid(visible=False)
    return canvas, "The failure probability at zero margin." if is_pf else "K1 by material and load."


@plot
def bought_map(
    materials: Sequence[str], loads: Sequence[str], grid: Sequence[Sequence[Bought]], target: float
) -> tuple[Canvas, str]:
    shown = grid[:_MOST_ROWS]
    canvas, (axes,) = panels(height=1.5 + 0.3 * len(shown))
    pfs = np.array([[_shaded_pf(cell) for cell in line] for line in shown])
    decades = np.log10(pfs.clip(1e-300) / target).clip(-_DECADES, _DECADES)
    # The pale middle of the scale is left out, so that a near miss is still seen as one.
    shades = np.where(decades > 0, 0.15, -0.15) + 0.85 * decades / _DECADES
    axes.pcolormesh(
        np.ma.masked_invalid(shades), cmap="RdBu_r", vmin=-1.2, vmax=1.2, edgecolors="white", linewidth=0.5
    )
    for (i, j), shade in np.ndenumerate(shades):
        cell = shown[i][j]
        bought = "–" if cell.pf is None else f"{cell.pf:.1e}".replace("e-0", "e-")
        needed = "none" if cell.k1 is None else f"{cell.k1:.2f}"
        colour = "white" if abs(shade) > 0.7 else "black"
        axes.text(
            j + 0.5, i + 0.5, f"{bought}\n{needed}", ha="center", va="center", fontsize=6.5, color=colour
        )
    axes.xaxis.tick_top()
    axes.set_xticks(np.arange(len(loads)) + 0.5, [label(load, 30) for load in loads], fontsize=7.5)
    axes.tick_params(axis="x", labelrotation=90 if len(loads) > 4 else 0)
    axes.set_yticks(
        np.arange(len(shown)) + 0.5, [label(name) for name in materials[:_MOST_ROWS]], fontsize=7.5
    )
    axes.set(ylim=(len(shown), 0))
    axes.grid(visible=False)
    caption = (
        "Each cell has the pf at zero margin, and under it K1. Blue is heavier than the target needs, "
        "red falls short of it, and white has no value in the standard."
    )
    return canvas, caption + (f" The first {_MOST_ROWS} materials." if len(grid) > _MOST_ROWS else "")


def _shaded_pf(cell: Bought) -> float:
    if cell.factor is None:
        return np.nan
    # With no allowable above zero, nothing is shown to be safe.
    return 1.0 if cell.pf is None else cell.pf


@plot
def factor_curves(basis: Basis, loads: Sequence[Scatter], pf: float) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=3.4)
    cvs = np.linspace(0.02, 0.17, 16)
    for load, shade in zip(loads, np.linspace(0, 0.9, len(loads)), strict=True):
        factors = [basis.pair(load, Scatter("strength", cv)).factor(pf) or np.nan for cv in cvs]
        axes.plot(100 * cvs, factors, color=colormaps["viridis"](shade), label=f"{100 * load.cv:.3g}%")
    axes.set(
        xlabel="coefficient of variation of the strength, %",
        ylabel="K1",
        ylim=(1, min(axes.get_ylim()[1], 5) + 0.01),
    )
    axes.legend(title="load cv", ncols=2)
    return (
        canvas,
        f"K1 against the scatter of strength for a pf of {pf:g}, as in Fig. 2.3 of Esnault and Klein.",
    )


@plot
def margins_plot(found: Margins) -> tuple[Canvas, str]:
    pf = found.target
    canvas, (axes,) = panels(height=3.2)
    for status, colour in ((OK, GREEN), (SHORT, ORANGE), (NEGATIVE, RED)):
        points = [
            (min(item.margin, 3), max(item.pf, pf * 1e-8))
            for item in found.items
            if item.status == status and item.margin is not None
        ]
        if points:
            axes.plot(*np.transpose(points), "o", color=colour, label=status, rasterized=len(points) > 2000)
    axes.axhline(pf, color=GREY, ls="--", label="target")
    axes.axvline(0, color=GREY, lw=0.8)
    axes.set(xlabel="margin of safety", ylabel="failure probability")
    axes.legend()
    log_axes(axes, "y")
    return (
        canvas,
        "A positive margin does not ensure the target. Points far on the safe side are drawn at the edge.",
    )


@plot
def curve_plot(bias: Bias) -> tuple[Canvas, str]:
    curve = bias.curve
    canvas, (axes,) = panels(height=2.8)
    loads = np.linspace(0, min(curve.known_to, 1.3 * bias.factor), 200)
    axes.plot(loads, loads, ":", color=GREY, label="linear")
    axes.plot(loads, curve.stress(loads) / curve.stress(np.ones(1)), color=BLUE, label="actual")
    axes.axhline(bias.factor, color=ORANGE, ls="--", label="allowable, standard factor")
    if bias.restoring_factor:
        axes.axhline(bias.restoring_factor, color=GREEN, ls="--", label="allowable, restoring factor")
    axes.set(xlabel="load over limit load", ylabel="stress over limit stress")
    axes.legend()
    return canvas, "Stress against load."
