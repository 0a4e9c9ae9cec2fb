"""The model coloured by damage, with its hot spots marked."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, to_rgba
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from flightdata.mesh.geometry import Faces
from flightdata.mesh.result import MeshVerdict
from ssi._types import Array, Indices, Mask, floats
from ssi_app.report.document import number
from ssi_app.report.plotting import BLUE, GREY, panels, plot

_COLD, _LEFT_OUT = to_rgba("#c3d3e6"), to_rgba("#f4f4f4")
_COLOURS = colormaps["YlOrRd"]
# With more faces in view, each has one colour and no outline.
_MOST_DETAILED = 15_000
# A close view spans this many of the faces at its hot spot.
_CLOSE = 8


class _Scene:
    """Positions are in the model's own axes, the longest first."""

    def __init__(self, result: MeshVerdict) -> None:
        damage, points = result.map, result.map._points
        assert points.geometry.positions is not None and points.positions is not None
        positions = points.geometry.positions
        centre = positions.mean(axis=0)
        order = np.argsort(-np.ptp(positions, axis=0), kind="stable")
        self.axes = np.eye(3)[order]
        self.axes[2] = np.cross(self.axes[0], self.axes[1])
        self.positions = (positions - centre) @ self.axes.T
        self.spots = (points.positions[list(damage._hot_spots)] - centre) @ self.axes.T
        self.surface = [
            Faces(one.rings, (one.inside - centre) @ self.axes.T) for one in points.geometry.surface
        ]
        self.damage, self.judged = points.at_nodes(damage.damage), points.at_nodes(floats(damage._chosen)) > 0
        highest = max(float(np.nanmax(self.damage)), 1e-290)
        self.norm = LogNorm(float(np.clip(np.nanmin(self.damage), highest / 1e4, highest / 10)), highest)

    def colours(self, damage: Array, judged: Mask) -> Array:
        known = _COLOURS(0.08 + 0.92 * self.norm(np.fmax(damage, self.norm.vmin or 0).ravel()).data)
        unknown = np.where(judged[..., None], _COLD, _LEFT_OUT)
        return floats(np.where(np.isnan(damage)[..., None], unknown, known.reshape(*damage.shape, 4)))

    def facing(self, spot: int) -> tuple[Array, float]:
        """The way out of the surface nearest to a hot spot, and how far a close view of it must reach."""
        whole = float(np.ptp(self.positions, axis=0).max()) or 1.0
        if not self.surface:
            return np.zeros(3), whole / 8
        outer = np.unique(np.concatenate([faces.rings.ravel() for faces in self.surface]))
        distances = np.linalg.norm(self.positions[outer] - self.spots[spot], axis=1)
        outward, sizes = np.zeros(3), []
        for faces in self.surface:
            around = (faces.rings == outer[distances.argmin()]).any(axis=1)
            corners = self.positions[faces.rings[around]]
            outward += _normals(corners, faces.inside[around]).sum(axis=0)
            sizes += np.linalg.norm(np.ptp(corners, axis=1), axis=1).tolist()
        reach = max(_CLOSE * float(np.median(sizes)) / 2, 2 * float(distances.min()))
        return outward / (float(np.linalg.norm(outward)) or 1), min(reach, whole / 2)

    def draw(self, axes: Axes, towards: Array, centre: Array | None = None, reach: float = np.inf) -> None:
        """Seen from the side `towards`; with a `centre`, only what lies within `reach` of it."""
        view = _view(towards)
        origin = np.zeros(3) if centre is None else centre
        seen = (self.positions - origin) @ view.T
        shown = []
        for faces in self.surface:
            normals = _normals(self.positions[faces.rings], faces.inside) @ view.T
            is_near = (np.abs(seen[faces.rings]).max(axis=2) < 1.6 * reach).any(axis=1)
            kept = is_near & ((normals[:, 2] > 0) | np.isnan(faces.inside[:, 0]))
            shown.append((faces.rings[kept], 0.62 + 0.38 * np.abs(normals[kept] @ [-0.25, 0.35, 0.9])))
        if self.surface:
            axes.add_collection(self._painted(seen, shown))
        else:
            order = np.argsort(np.nan_to_num(self.damage))
            colours = self.colours(self.damage, self.judged)[order]
            across, up, _ = seen[order].T
            axes.scatter(across, up, c=colours, s=14, edgecolors=GREY, linewidths=0.1, rasterized=True)
        for rank, (x, y, depth) in enumerate(((self.spots - origin) @ view.T).tolist(), 1):
            if max(abs(x), abs(y), abs(depth)) < reach:
                axes.plot(x, y, "o", markersize=7, markerfacecolor="none", color=BLUE)
                box = {
                    "boxstyle": "round,pad=0.15",
                    "facecolor": "white",
                    "edgecolor": BLUE,
                    "linewidth": 0.6,
                }
                offset = (7, 7) if rank % 2 else (-12, 7)
                axes.annotate(str(rank), (x, y), offset, textcoords="offset points", color=BLUE, bbox=box)
        axes.set_aspect("equal")
        axes.set_axis_off()
        axes.autoscale_view()
        if centre is not None:
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach))

    def _painted(self, seen: Array, shown: list[tuple[Indices, Array]]) -> PolyCollection:
        """From back to front. Each node colours its own corner of a face, so no value is smoothed away."""
        is_detailed = sum(len(rings) for rings, _ in shown) <= _MOST_DETAILED
        shapes: list[Array] = []
        depths, fills, lines = [], [], []
        for rings, light in shown:
            corners, shade = seen[rings][..., :2], np.column_stack([light, light, light, np.ones(light.size)])
            depth = seen[rings][..., 2].mean(axis=1)
            if is_detailed:
                middle = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
                after, before = ((corners + np.roll(corners, step, axis=1)) / 2 for step in (-1, 1))
                shapes += list(np.stack([corners, after, middle, before], axis=2).reshape(-1, 4, 2))
                fill = (self.colours(self.damage[rings], self.judged[rings]) * shade[:, None]).reshape(-1, 4)
                depths += [np.repeat(depth, rings.shape[1]), depth]
                fills += [fill, np.zeros((len(rings), 4))]
                lines += [fill, np.tile([0.2, 0.25, 0.3, 0.55], (len(rings), 1))]
            else:
                worst = np.fmax.reduce(self.damage[rings], axis=1)
                fill = self.colours(worst, np.asarray(self.judged[rings].any(axis=1))) * shade
                depths, fills, lines = [*depths, depth], [*fills, fill], [*lines, fill]
            shapes += list(corners)
        order = np.argsort(np.concatenate(depths), kind="stable")
        return PolyCollection(
            [shapes[i] for i in order],
            facecolors=np.vstack(fills)[order],
            edgecolors=np.vstack(lines)[order],
            linewidths=0.25,
            rasterized=True,
        )

    def legend(self, canvas: Canvas, axes: list[Axes]) -> None:
        colours = _COLOURS.from_list("damage", _COLOURS(np.linspace(0.08, 1)))  # type: ignore[attr-defined]
        bar = canvas.colorbar(
            ScalarMappable(self.norm, colours), ax=axes, shrink=0.8, label="damage in one life"
        )
        is_narrow = (self.norm.vmax or 1) < 300 * (self.norm.vmin or 1)
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,)))
        bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 2)))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
        # The faces are drawn as an image, whose sharpness this sets.
        canvas.set_dpi(170)


def _normals(corners: Array, inside: Array) -> Array:
    """Of length 1, and outward where a face has an inside."""
    spokes = corners - corners.mean(axis=1, keepdims=True)
    normals = np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1)
    inward = (normals * np.nan_to_num(corners.mean(axis=1) - inside)).sum(axis=1) < 0
    lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-300) * np.where(inward, -1, 1)
    return floats(normals / lengths[:, None])


def _view(towards: Array) -> Array:
    """Rows: to the right, up, and to the eye."""
    eye = towards / np.linalg.norm(towards)
    right = np.cross([0, 1, 0] if abs(eye[1]) < 0.95 else [0, 0, -1], eye)
    right /= np.linalg.norm(right)
    return floats([right, np.cross(eye, right), eye])


@plot
def whole_model(result: MeshVerdict) -> tuple[Canvas, str]:
    scene = _Scene(result)
    extents = np.ptp(scene.positions, axis=0)
    is_long = extents[0] > 2.2 * extents[1]
    canvas, axes = panels(1 if is_long else 2, rows=2 if is_long else 1, height=4.6 if is_long else 3.6)
    side = floats([0.35, 0.45, 1.0])
    for own, towards in zip(axes, (side, -side), strict=True):
        scene.draw(own, towards)
    scene.legend(canvas, axes)
    caption = (
        "The model from two opposite sides, coloured by the damage of a life of average flights on the mean "
        "S-N curve. Circles mark the hot spots, whether on the near side, the far side or inside. Blue is "
        "proven to be colder than the floor of the search, and white is left out by the sets."
    )
    return canvas, caption


@plot
def close_views(result: MeshVerdict) -> tuple[Canvas, str]:
    scene, count = _Scene(result), min(len(result.hot_spots), 3)
    canvas, axes = panels(count, height=2.9)
    for spot, own in enumerate(axes):
        outward, reach = scene.facing(spot)
        towards = floats([0.15, 0.2, 0.5 if outward[2] >= 0 else -0.5]) + outward
        scene.draw(own, towards, scene.spots[spot], reach)
        own.set_title(f"{spot + 1}: {result.hot_spots[spot].name}".replace(" of ", "\nof "))
    scene.legend(canvas, axes)
    return canvas, "The worst hot spots from close by. One that fills a single element needs a finer mesh."
