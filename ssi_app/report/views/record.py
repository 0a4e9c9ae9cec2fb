"""A record's channels over time, with their problems marked."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from flightdata.readers.channels import Channel
from flightdata.readers.outline import Outline
from ssi._types import Array, Indices, floats
from ssi.errors import InputError
from ssi_app.report.document import Report, Section, Table, counted, in_unit
from ssi_app.report.page import render
from ssi_app.report.plotting import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, as_image, label, panels, plot

MOST_PANELS = 12
_ENDINGS = (".png", ".svg", ".pdf", ".html")
_SHADES = {
    "gap": GREY,
    "frozen": GREEN,
    "jump in time": GREY,
    "time runs backwards": RED,
    "repeated time": PURPLE,
}
_Drawn = Sequence[tuple[Channel, Outline]]


def require_picture(path: Path) -> None:
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"{path}: the name must end in one of {', '.join(_ENDINGS)}.")


def picture(path: Path, outlines: _Drawn, table: Table) -> bytes:
    if not outlines:
        raise InputError(f"{table.title}: there is no channel of numbers to draw, beside the time.")
    if len(outlines) > MOST_PANELS:
        outlines = sorted(outlines, key=lambda pair: not pair[0].problems)[:MOST_PANELS]
    if path.suffix.lower() != ".html":
        return as_image(lambda: _draw(outlines, table.title)[0], path.suffix.lower()[1:])
    faulty = sum(bool(channel.problems) for channel, _ in outlines)
    headline = f"{counted(len(outlines), 'channel')} drawn, {faulty} with problems."
    record = Section("The record", [plot(_draw)(outlines, table.title)])
    return render(Report(Path(table.title).name, headline, None, [table], [record]), whole=True)


def _draw(outlines: _Drawn, title: str) -> tuple[Canvas, str]:
    canvas, rows = panels(rows=len(outlines), height=0.5 + 1.8 * len(outlines))
    canvas.suptitle(label(title, 90), fontsize=9)
    for axes, (channel, outline) in zip(rows, outlines, strict=True):
        _signal(axes, outline)
        _problems(axes, outline)
        axes.set_title(label(in_unit(channel.name, channel.unit), 80), loc="left")
        is_timed = outline.times is not None and channel.time is not None
        axes.set_xlabel(
            label(in_unit(channel.time or "", outline.time_unit)) if is_timed else outline.row_word
        )
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=4, fontsize=7.5, borderaxespad=0)
    return canvas, "A long record is drawn as the band between its extremes. No-data codes stand at the edge."


def _places(outline: Outline, lines: Indices | Sequence[int]) -> Array:
    if outline.times is None:
        return floats(lines)
    known = ~np.isnan(outline.times)
    return floats(np.interp(lines, outline.lines[known], outline.times[known]))


def _span(outline: Outline, first: int, last: int) -> Array:
    """Out to the edges of its buckets, inside which no time is known."""
    lines = outline.lines
    edges = np.searchsorted(lines, first, "right") - 1, np.searchsorted(lines, last)
    return _places(outline, lines[np.clip(edges, 0, lines.size - 1)])


def _signal(axes: Axes, outline: Outline) -> None:
    at = _places(outline, outline.lines)
    coded = np.isin(outline.lows, outline.codes), np.isin(outline.highs, outline.codes)
    # A code of -9999 would flatten everything else.
    lows, highs = np.where(coded[0], np.nan, outline.lows), np.where(coded[1], np.nan, outline.highs)
    axes.plot(np.repeat(at, 2), np.column_stack([lows, highs]).ravel(), color=BLUE, linewidth=0.7)
    for code in outline.codes:
        marked = at[(outline.lows == code) | (outline.highs == code)]
        height, marker = (0.03, "v") if code < 0 else (0.97, "^")
        axes.plot(
            marked,
            [height] * marked.size,
            marker,
            color=RED,
            transform=axes.get_xaxis_transform(),
            label=f"no data? {code:.6g}",
        )


def _problems(axes: Axes, outline: Outline) -> None:
    lines, values = outline.spikes
    if lines.size:
        axes.plot(
            _places(outline, lines[:2000]),
            values[:2000],
            "o",
            color=RED,
            fillstyle="none",
            markersize=7,
            label="spike",
        )
    for i, rail in enumerate(outline.rails):
        axes.axhline(rail, color=ORANGE, linestyle="--", linewidth=1, label=None if i else "clipping")
    edges = np.flatnonzero(np.diff(outline.gaps, prepend=False, append=False)).reshape(-1, 2)
    ends = np.append(outline.lines, outline.lines[-1])
    gaps = [(int(ends[first]), int(ends[last])) for first, last in edges]
    for kind, places in {"gap": gaps, **outline.marks}.items():
        if places:
            spans = [(first, last - first) for first, last in (_span(outline, *place) for place in places)]
            # The edge keeps a span of one sample visible.
            axes.broken_barh(
                spans,
                (0, 1),
                transform=axes.get_xaxis_transform(),
                color=_SHADES[kind],
                alpha=0.3,
                linewidth=1,
                label=kind,
            )
