"""The plots of tests: fitted curves, residuals, and the data before and after normalisation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from scipy import special

from ssi._types import Array, Mask, floats
from ssi.strength.basquin import BasquinFit
from ssi.strength.campaign import Campaign
from ssi.strength.design_curves import Design
from ssi.strength.fatigue_limit import FatigueLimitFit
from ssi.strength.normalise import Strength
from ssi.strength.programme import Tested
from ssi.strength.strain_life import StrainLifeFit
from ssi_app.report.document import Block, number
from ssi_app.report.plotting import COLOURS, GREY, RED, label, log_axes, panels, plot


def draw_points(
    axes: Axes, x: Array, y: Array, runouts: Mask, name: str, group: int = 0, towards: str = ">"
) -> None:
    colour, order = COLOURS[group % len(COLOURS)], 4 if group == 0 else 3
    axes.plot(x[~runouts], y[~runouts], "o", color=colour, alpha=0.8, label=label(name), zorder=order)
    if runouts.any():
        axes.plot(
            x[runouts], y[runouts], towards, color=colour, mfc="none", ms=6, label=f"{label(name)}, run-out"
        )


def draw_groups(axes: Axes, tests: Campaign, x: Array, y: Array, towards: str = ">") -> None:
    for group, name in enumerate(tests.names):
        mine = tests.groups == group
        draw_points(axes, x[mine], y[mine], tests.runouts[mine], name, group, towards)


def plotting_positions(values: Array, runouts: Mask) -> Array:
    """Kaplan-Meier probabilities at the middle of each step; NaN for run-outs."""
    order = np.lexsort((runouts, values))
    steps = np.where(runouts[order], 1, 1 - 1 / np.arange(values.size, 0, -1))
    after = np.cumprod(steps)
    positions = np.empty(values.size)
    positions[order] = 1 - (after + np.append(1, after[:-1])) / 2
    return np.where(runouts, np.nan, positions)


def _to_edge(lives: Array, levels: Array, longest: float) -> tuple[Array, Array]:
    endless = np.count_nonzero(np.isinf(lives))
    return np.minimum(lives, longest)[max(endless - 1, 0) :], levels[max(endless - 1, 0) :]


@plot
def curve_plot(
    fit: BasquinFit,
    tests: Campaign,
    quantity: str,
    design: Design,
    damage: tuple[Array, Array] | None,
) -> tuple[Canvas, str]:
    widths = [4, 1] if damage else [1]
    canvas, (axes, *side) = panels(len(widths), height=3.6, width_ratios=widths, sharey=True)
    levels = tests.equivalent_levels(fit.slope)
    draw_groups(axes, tests, tests.lives, levels)
    span = np.geomspace(levels.min() / 1.05, levels.max() * 1.05, 200 if fit._bent else 40)
    # Below a cut-off life is endless, and the curve is drawn level to the edge.
    longest = 3 * max(tests.lives.max(), fit.cutoff or 0) if fit.cutoff else np.inf
    axes.plot(*_to_edge(fit.life(span), span, longest), color=COLOURS[0], label="median")
    axes.plot(
        *_to_edge(fit.design_life(span, **vars(design)), span, longest), "--", color=RED, label=design.name
    )
    axes.set(xlabel="life, cycles", ylabel=label(quantity))
    axes.legend()
    caption = (
        f"The tests and the fitted curve. {100 * design.survival:g}% of parts outlast the "
        f"{design.name} curve, "
        f"at {100 * design.confidence:g}% confidence."
    )
    if damage:
        edges, shares = damage
        side[0].stairs(100 * shares, edges, orientation="horizontal", fill=True, color=GREY)
        side[0].axhspan(*fit._span, color=COLOURS[0], alpha=0.1)
        side[0].set(xlabel="damage, %")
        caption += (
            " On the right, the levels at which the loads do their damage; the tested levels are shaded."
        )
    log_axes(axes)
    return canvas, caption


def _draw_residuals(
    left: Axes, right: Axes, tests: Campaign, levels: Array, residuals: Array, quantity: str, law: str
) -> None:
    draw_groups(left, tests, levels, residuals, "^")
    left.axhline(0, color=GREY, lw=0.8)
    left.set(xlabel=label(quantity), ylabel="standardised residual")
    log_axes(left, "x")
    positions = plotting_positions(residuals, tests.runouts)
    expected = np.log(-np.log1p(-positions)) if law == "weibull" else floats(special.ndtri(positions))
    failed = ~tests.runouts
    draw_groups(right, tests.rows(failed), expected[failed], residuals[failed])
    right.axline((0, 0), slope=1, color=GREY, lw=0.8)
    right.set(xlabel=f"expected under {law} life")


@plot
def residual_plot(fit: BasquinFit, quantity: str) -> tuple[Canvas, str]:
    canvas, (left, right) = panels(2, height=2.9, sharey=True)
    tests, residuals = fit._line.campaign, fit._line.regression.residuals
    _draw_residuals(left, right, tests, tests.equivalent_levels(fit.slope), residuals, quantity, fit.life_law)
    return (
        canvas,
        "The residuals of log life should show no trend with level (left), and follow the line (right).",
    )


@plot
def normalisation_plot(
    tested: Tested, strength: Strength, quantity: str, cycles: float
) -> tuple[Canvas, str]:
    canvas, (before, after) = panels(2, height=3.3)
    for i, group in enumerate(tested.programme.groups):
        draw_points(before, group.lives, group.given, group.runouts, f"{group.name}: {group.level_name}", i)
    before.set(
        title="Before: each group in its own quantity", xlabel="life, cycles", ylabel="level as tested"
    )
    before.legend(fontsize=7.5)
    log_axes(before)
    if used := strength.campaign:
        values = strength.on_the_part
        scores = floats(special.ndtri(plotting_positions(values, used.runouts)))
        draw_groups(after, used.rows(~used.runouts), scores[~used.runouts], values[~used.runouts])
        after.plot(
            [-2.5, 2.5],
            strength.mean + strength.std * np.array([-2.5, 2.5]),
            color=GREY,
            lw=0.8,
            label="normal law",
        )
        after.set(title=f"After: at {number(cycles)} cycles", xlabel="normal score", ylabel=label(quantity))
        after.legend(fontsize=7.5)
    pooled = ", with each group scaled to the part's mean" if used and len(used.names) > 1 else ""
    return canvas, f"The tests before and after normalisation to the reference cycles{pooled}."


def fit_figures(
    tested: Tested, quantity: str, design: Design, damage: tuple[Array, Array] | None = None
) -> list[Block]:
    blocks: list[Block] = []
    if tested.fit:
        blocks += [
            curve_plot(tested.fit, Campaign.joined(tested.campaigns), quantity, design, damage),
            residual_plot(tested.fit, quantity),
        ]
    if tested.strength and tested.campaigns and tested.reference_cycles:
        blocks.append(normalisation_plot(tested, tested.strength, quantity, tested.reference_cycles))
    return blocks


@plot
def fatigue_limit_plot(
    fit: FatigueLimitFit, tests: Campaign, quantity: str, design: tuple[Array, Array], name: str
) -> tuple[Canvas, str]:
    canvas, (axes, residual, paper) = panels(3, width_ratios=[2, 1, 1])
    draw_groups(axes, tests, tests.lives, tests.levels)
    lives = np.geomspace(tests.lives.min(), tests.lives.max(), 30)
    axes.plot(lives, fit.level(lives), label="median")
    axes.plot(*design, "--", color=RED, label=name)
    axes.set(xlabel="life, cycles", ylabel=label(quantity))
    axes.legend()
    log_axes(axes)
    scores = -floats(special.ndtri(fit.survival(tests.levels, tests.lives).clip(1e-12, 1 - 1e-12)))
    _draw_residuals(residual, paper, tests, tests.levels, scores, "level", "lognormal")
    paper.set_xlabel("expected")
    return (
        canvas,
        "The random fatigue limit model. Residuals are the normal scores of each life's fitted probability.",
    )


@plot
def strain_life_plot(fit: StrainLifeFit, tests: Campaign) -> tuple[Canvas, str]:
    canvas, (axes, residual, paper) = panels(3, width_ratios=[2, 1, 1])
    draw_groups(axes, tests, tests.lives, tests.levels)
    lives = np.geomspace(tests.lives.min() / 2, tests.lives.max() * 2, 50)
    axes.plot(lives, fit.strain_amplitude(lives), label="total")
    axes.plot(lives, fit.elastic * (2 * lives) ** fit.b, "--", label="elastic")
    axes.plot(lives, fit.plastic * (2 * lives) ** fit.c, ":", label="plastic")
    axes.set(
        xlabel="life, cycles",
        ylabel="strain amplitude",
        ylim=(tests.levels.min() / 8, tests.levels.max() * 2),
    )
    axes.legend()
    log_axes(axes)
    scores = np.log10(tests.lives / fit.life(tests.levels)) / max(fit.scatter, 1e-12)
    _draw_residuals(residual, paper, tests, tests.levels, scores, "strain amplitude", "lognormal")
    paper.set_xlabel("expected")
    return canvas, "The Manson-Coffin-Basquin curve with its two lines, and the residuals of log life."
