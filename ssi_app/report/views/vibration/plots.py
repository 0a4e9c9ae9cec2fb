"""The plots of a vibration verdict, on log axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from flightdata.vibration.cover import Cover
from flightdata.vibration.equal_damage import EqualDamage
from flightdata.vibration.event import Event, amplitude_ratio
from flightdata.vibration.psd import Psd
from flightdata.vibration.qualification import VibrationVerdict
from flightdata.vibration.units import density_unit, power_unit
from ssi._types import Array
from ssi_app.report.document import in_unit
from ssi_app.report.plotting import BLUE, COLOURS, GREY, ORANGE, RED, label, log_axes, panels, plot

_NAMED = 8


def draw(axes: Axes, frequencies: Array, values: Array, **style: Any) -> None:
    """Log axes have no place for zero, so the line breaks there."""
    shown = frequencies > 0
    marker = "o" if frequencies.size < 3 else None
    axes.plot(frequencies[shown], np.where(values > 0, values, np.nan)[shown], marker=marker, **style)


def against_frequency(axes: Axes, *, natural: bool = True, decades: float | None = None) -> None:
    """Call after drawing. No more than `decades` are shown below the highest value."""
    axes.set_xlabel("natural frequency [Hz]" if natural else "frequency [Hz]")
    if not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        return
    axes.set_yscale("log")
    if decades is not None:
        low, high = axes.dataLim.intervaly
        axes.set_ylim(max(low, high / 10**decades) / 1.5, high * 1.5)
    log_axes(axes)
    axes.grid(which="minor", axis="x", color="#f2f4f7")


def _parts(axes: Axes, cover: Cover, rows: Array, factor: float = 1.0) -> None:
    """Each event of the life, thinly; with many, those that reach the largest share."""
    largest = np.argsort(-(rows / rows.max(axis=0)).max(axis=1), kind="stable")[:_NAMED]
    colours = [colour for colour in COLOURS if colour not in (BLUE, RED)]
    for k, i in enumerate(sorted(largest) if len(rows) > 1 else []):
        name = label(cover.programme.events[i].name, 30)
        draw(axes, cover.frequencies, factor * rows[i], lw=0.9, ls="--", color=colours[k % 6], label=name)


@plot
def damage_plot(cover: Cover) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=3.6)
    programme = cover.programme
    draw(axes, cover.frequencies, cover.tests.damage.sum(axis=0), color=BLUE, lw=2, label="tests")
    draw(axes, cover.frequencies, cover.required, color=RED, lw=2, label=f"life × {programme.life_factor:g}")
    _parts(axes, cover, cover.life.damage, programme.life_factor)
    unit = power_unit(programme.unit, programme.slope)
    axes.set_ylabel(label(in_unit(f"Σ n·amplitude^{programme.slope:g}", unit)))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    decades = np.log10(axes.dataLim.y1 / min(cover.required.min(), cover.tests.damage.sum(axis=0).min()))
    against_frequency(axes, decades=decades + 1)
    return canvas, "Fatigue damage spectra. The events are shown times the life factor too."


@plot
def extreme_plot(cover: Cover) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=3.3)
    life, tests = cover.life.extremes.max(axis=0), cover.tests.extremes.max(axis=0)
    draw(axes, cover.frequencies, tests, color=BLUE, lw=2, label="tests")
    draw(axes, cover.frequencies, life, color=RED, lw=2, label="life")
    _parts(axes, cover, cover.life.extremes)
    axes.set_ylabel(label(in_unit("peak pseudo-acceleration", cover.programme.unit)))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    against_frequency(axes, decades=np.log10(axes.dataLim.y1 / min(life.min(), tests.min())) + 0.5)
    return canvas, "Extreme response spectra: the largest of the tests, and the largest of the life."


@plot
def cover_plot(result: VibrationVerdict) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=3)
    cover = result._cover
    draw(axes, cover.frequencies, cover.in_damage, color=BLUE, label="in damage")
    draw(axes, cover.frequencies, cover.in_extremes, color=ORANGE, label="in extreme response")
    axes.plot(result.damage_frequency, result.cover, "o", color=BLUE, ms=6)
    axes.plot(result.extreme_frequency, result.extreme_cover, "o", color=ORANGE, ms=6)
    axes.plot(cover.frequencies[[0, -1]], [1, 1], color=RED, ls="--", label="required")
    axes.set_ylabel("cover")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    against_frequency(axes)
    return canvas, "The tests over the life at each frequency. Both curves must stay at 1 or above."


@plot
def equal_damage_plot(equal: EqualDamage, tests: Sequence[Event]) -> tuple[Canvas, str]:
    canvas, (axes,) = panels(height=3.3)
    psd = equal.psd
    draw(axes, psd.frequencies, psd.densities, color=RED, lw=2, label=f"equal damage, {equal.duration:g} s")
    for test, colour in zip([one for one in tests if one.is_random], (BLUE, ORANGE, GREY), strict=False):
        assert isinstance(test.source, Psd)
        levels = test.source.densities * (test.scale * amplitude_ratio(test.level_db)) ** 2
        draw(
            axes,
            test.source.frequencies,
            levels,
            color=colour,
            label=f"{label(test.name, 24)}, {test.seconds:g} s",
        )
    axes.set_ylabel(label(in_unit("PSD", density_unit(psd.unit))))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    against_frequency(axes, natural=False, decades=6)
    return canvas, "The PSD that alone does the factored life's damage, beside the random tests."
