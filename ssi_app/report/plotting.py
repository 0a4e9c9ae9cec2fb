"""What every plot shares: its look, its way into the page, and labels that stay text."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure as Canvas

from ssi_app.report.document import Figure, number

BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#1f5fa8", "#d9730d", "#1b7a43", "#b3261e", "#7a4fa3", "#6b7685"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY, "#0e9aa7", "#8c6d1f")
_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler('color', {list(COLOURS)})",
    "grid.color": "#e6e9ee",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "svg.fonttype": "none",
    "svg.hashsalt": "ssi",
    # A user's "$" is not mathematics.
    "text.parse_math": False,
    "text.usetex": False,
}
_Arguments = ParamSpec("_Arguments")


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, in fonts that have the glyph.
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def as_image(draw: Callable[[], Canvas], kind: str) -> bytes:
    """A plot as a file of its own: png, svg or pdf."""
    buffer = io.BytesIO()
    with _styled():
        draw().savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue()


def _lay_out(canvas: Canvas) -> None:
    """For SVG, whose unit is the point. Left to `savefig`, this would draw the whole figure a second time."""
    FigureCanvasSVG(canvas)
    canvas.set_dpi(72)
    if engine := canvas.get_layout_engine():
        engine.execute(canvas)
    canvas.set_layout_engine(None)


def plot(draw: Callable[_Arguments, tuple[Canvas, str]]) -> Callable[_Arguments, Figure]:
    """Turns a function that returns a canvas and its caption into one that returns a report figure."""

    @wraps(draw)
    def drawn(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Figure:
        with _styled():
            canvas, caption = draw(*args, **kwargs)
            _lay_out(canvas)
            buffer = io.StringIO()
            canvas.savefig(
                buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
            )
        svg = buffer.getvalue()
        # Every figure numbers its groups from 1, and a page may hold an id only once.
        return Figure(re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :]), caption)

    return drawn


def panels(
    columns: int = 1, *, height: float = 3.2, rows: int = 1, **options: Any
) -> tuple[Canvas, list[Axes]]:
    canvas = Canvas(figsize=(8, height), layout="constrained")
    return canvas, list(canvas.subplots(rows, columns, squeeze=False, **options).ravel())


def label(text: str, longest: int = 48) -> str:
    """A user's name for an axis or a legend, which drops any that starts with an underscore."""
    short = text if len(text) <= longest else text[: longest - 1] + "…"
    short = "".join(character if character.isprintable() else " " for character in short)
    return " " + short if short.startswith("_") else short


def log_axes(axes: Axes, which: str = "xy") -> None:
    """Call after drawing: the ticks depend on how many decades the data span."""
    for name in which:
        (axes.set_xscale if name == "x" else axes.set_yscale)("log")
    for name in which:
        axis: Axis = axes.xaxis if name == "x" else axes.yaxis
        low, high = sorted(axes.get_xlim() if name == "x" else axes.get_ylim())
        narrow = high < 300 * low
        if narrow:
            axis.set_major_locator(
                ticker.MaxNLocator(6) if high < 6 * low else ticker.LogLocator(subs=(1, 2, 5))
            )
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _, plain=narrow: _tick(value, plain)))
        axis.set_minor_formatter(ticker.NullFormatter())


def _tick(value: float, plain: bool) -> str:
    if 1e-3 <= value < (1e5 if plain else 1e4):
        return f"{value:.6g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{number(float(mantissa))}e{int(exponent)}"
