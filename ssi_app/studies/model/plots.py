"""The plots of screening and of surrogates."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure as Canvas

from ssi.sensitivity.screening import Effects
from ssi.surrogates.surrogate import Validation
from ssi_app.report.plotting import BLUE, GREY, ORANGE, label, panels, plot


@plot
def morris_plot(output: str, effects: Effects, threshold: float) -> tuple[Canvas, str]:
    canvas, both = panels(2, height=3)
    top, chosen = max(effects.mu_star.values()) or 1.0, effects.above(effects.mu_star, threshold)
    for axes, measure, title in zip(both, (effects.sigma, effects.mu), ("sigma", "mu"), strict=True):
        axes.scatter(
            list(effects.mu_star.values()),
            list(measure.values()),
            s=14,
            c=[BLUE if name in chosen else GREY for name in measure],
        )
        placed: list[tuple[float, float]] = []
        height = np.ptp([0, *measure.values()]) or top
        for name in chosen[:8]:
            x, y = effects.mu_star[name], measure[name]
            if all(abs(x - a) > 0.3 * top or abs(y - b) > 0.06 * height for a, b in placed):
                axes.annotate(label(name, 20), (x, y), xytext=(4, 2), textcoords="offset points", fontsize=7)
                placed.append((x, y))
        axes.axvline(threshold * top, color=ORANGE, ls=":")
        axes.set(xlabel="mu*", ylabel=title, xlim=(0, 1.4 * top))
    both[1].plot([top, 0, top], [-top, 0, top], color=GREY, lw=0.6)
    return (
        canvas,
        f"Morris screening of {output}. Variables right of the dotted line matter. A large sigma means "
        "curvature or interaction; a point off the grey lines, an effect that changes sign.",
    )


@plot
def validation_plot(checks: Mapping[str, Validation], tolerance: float) -> tuple[Canvas, str]:
    canvas, all_axes = panels(len(checks), height=2.8)
    for axes, (name, check) in zip(all_axes, checks.items(), strict=True):
        ends, band = np.array([check.observed.min(), check.observed.max()]), tolerance * check.range
        axes.fill_between(ends, ends - band, ends + band, color=ORANGE, alpha=0.2)
        axes.plot(
            check.observed, check.predicted, ".", color=BLUE, ms=3, rasterized=check.observed.size > 2000
        )
        axes.set(title=label(name, 30), xlabel="model")
        axes.locator_params(nbins=5)
    all_axes[0].set_ylabel("surrogate, without that run")
    return (
        canvas,
        "The model against the surrogate's cross-validated predictions. "
        f"The band is ± {100 * tolerance:g}% of the range.",
    )
