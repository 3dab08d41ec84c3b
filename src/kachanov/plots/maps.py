"""A field on a view of the body, in bands of colour with their scale."""

import itertools
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox, TransformedBbox

from kachanov.plots.style import DPI, blank, shares
from kachanov.plots.views import View

BANDS = 16
NOISE = 1e-7  # of a field's largest value in the run
MARK, GREY = "#E8000B", (0.85, 0.85, 0.85)
PAGE, TALLEST = 9.0, 3.8  # inches: the width of a figure of large maps, and the height of one
ALL_ROWS = 7.6  # inches: the height of all maps of a figure, which must fit on a page
LEFT, RIGHT, BELOW, ABOVE, HEADING = 0.8, 0.2, 0.55, 0.45, 0.3  # inches around each, and for the title

type Box = tuple[float, float, float, float]  # left, bottom, width and height in inches


@dataclass(frozen=True, eq=False)
class Scale:
    """The `edges` of the bands, their `colours` (band, RGB), and labels by their place from 0 to 1."""

    edges: np.ndarray
    colours: np.ndarray
    labels: dict[float, str]

    @classmethod
    def linear(cls, values: np.ndarray, largest: float, ticks: int = 3) -> "Scale":
        """`largest` is the field's size in the whole run, against which a value counts as round-off."""
        if not len(values := values[np.isfinite(values)]):
            return cls.plain(GREY, "not defined")
        low, high, noise = values.min(), values.max(), NOISE * largest
        # Close to rupture, round-off grows far beyond the noise. Four digits are shown.
        if high - low <= max(noise, 5e-5 * max(-low, high)):
            mean = values.mean() if abs(values.mean()) > noise else 0
            return cls.plain(_colours(1)[0] if mean else GREY, f"constant: {mean:.4g}")
        marked = np.linspace(low, high, ticks)
        marked[abs(marked) < max(noise, 1e-3 * (high - low))] = 0
        return cls(np.linspace(low, high, BANDS + 1), _colours(BANDS), _labels(marked))

    @classmethod
    def of_damage(cls, values: np.ndarray, ticks: int = 3) -> "Scale":
        """Logarithmic if a narrow peak would leave the rest of the body in one colour."""
        high = values.max()
        low = max(np.quantile(values, 0.02), 1e-4 * high)
        if not np.median(values) - values.min() < 0.15 * np.ptp(values) or not 0 < 3 * low < high:
            return cls.linear(values, high, ticks)
        labels = _labels(np.geomspace(low, high, ticks), 2)
        labels[0.5] += "\n(log scale)"
        labels[0] = "≤ " * bool(values.min() < low) + labels[0]
        return cls(np.geomspace(low, high, BANDS + 1), _colours(BANDS), labels)

    @classmethod
    def plain(cls, colour: Any, label: str = "") -> "Scale":
        return cls(np.array([-np.inf, np.inf]), np.array([colour]), {0.5: label})

    def draw(self, figure: Figure, box: Box) -> None:
        """As a horizontal bar. Figure.colorbar takes several times as long."""
        left, bottom, width, _ = place = shares(figure, box)
        _paste(figure, _opaque(self.colours)[None], TransformedBbox(Bbox.from_bounds(*place), figure.transFigure))
        for share, label in self.labels.items():
            figure.text(left + share * width, bottom - 0.05 / figure.get_figheight(), label, ha="center", va="top")


class Map:
    """A view on axes of its own, at the largest size that fits in the middle of a box."""

    def __init__(self, figure: Figure, view: View, box: Box):
        left, bottom, room, headroom = box
        self.view, self.width = view, min(room, headroom / view.slenderness)
        height = self.width * view.slenderness
        self._raster = view.raster(max(round(self.width * DPI), 2), max(round(height * DPI), 2))
        place = (left + (room - self.width) / 2, bottom + (headroom - height) / 2, self.width, height)
        self.axes = cast(Any, figure.add_axes(shares(figure, place)))
        self.axes.set(xlim=view.frame[:, 0], ylim=view.frame[:, 1], facecolor="none")
        self.axes.grid(False)
        if not view.labels:
            _triad(self.axes, view.camera)
            return
        for axis, inches, pitch in ((self.axes.xaxis, self.width, 0.7), (self.axes.yaxis, height, 0.6)):
            fewest = 2 if inches > 1.6 * pitch else 1  # one tick alone gives no scale, but two need room
            axis.get_major_locator().set_params(nbins=max(int(inches / pitch), fewest), min_n_ticks=fewest)
        self.axes.set(xlabel=view.labels[0], ylabel=view.labels[1])

    def paint(self, nodal: np.ndarray, scale: Scale, mesh: bool = False, jumps: bool = False) -> None:
        """A field, grey where it is NaN, and perhaps the mesh. One that `jumps` is not smeared across a joint."""
        facets = self.view.facets.on_own_side(*self.view.joints) if jumps and self.view.joints else self.view.facets
        values = self._raster.interpolate(facets.at_corners(nodal))
        bands = np.where(np.isnan(values), len(scale.colours), np.digitize(values, scale.edges[1:-1]))
        self._show(np.vstack([scale.colours, GREY]), bands, mesh)

    def fill(self, colours: np.ndarray) -> None:
        """Each patch of the facets in its own colour, with a line round it."""
        self._show(colours, self.view.facets.cells[self._raster.triangles], borders=True)

    def ring(self, node: int) -> None:
        """A peak may be too narrow to see."""
        self.axes.plot(*self.view.place(node), "o", markersize=11, fillstyle="none", color=MARK, clip_on=False)

    def _show(self, colours: np.ndarray, chosen: np.ndarray, borders: bool) -> None:
        view, raster = self.view, self._raster
        image = _opaque(np.vstack([colours, np.ones(3)])).take(raster.image(chosen, -1), axis=0)
        if not view.labels:
            _darken(image, raster.image(view.brightness()[raster.triangles], 1))
        if borders:
            _darken(image, np.where(_borders(raster.image(view.facets.cells[raster.triangles], -1)), 0.55, 1))
        _paste(self.axes.figure, image, self.axes.bbox)


def arrange(views: list[View], title: str, footing: float, together: int = 1) -> tuple[Figure, list[Map]]:
    """Large maps in rows, with some inches below. A row ends when so many more would make it too low."""
    rows: list[list[View]] = [[]]
    for group in itertools.batched(views, together):
        if rows[-1] and _height([*rows[-1], *group]) < 0.55 * TALLEST:
            rows.append([])
        rows[-1] += group
    heights = np.array([_height(row) for row in rows])
    heights *= min(ALL_ROWS / heights.sum(), 1)
    top = heights.sum() + len(rows) * (ABOVE + BELOW) + footing
    figure, maps = blank(PAGE, top + HEADING * bool(title)), []
    figure.text(0.5, 1 - 0.1 / figure.get_figheight(), title, ha="center", va="top", fontsize=12)
    for row, height in zip(rows, heights, strict=True):
        left = (PAGE - sum(LEFT + height / view.slenderness + RIGHT for view in row)) / 2
        top -= ABOVE + height + BELOW
        for view in row:
            maps.append(Map(figure, view, (left + LEFT, top + BELOW, height / view.slenderness, height)))
            left += LEFT + maps[-1].width + RIGHT
    return figure, maps


def outline(axes: Any, frame: np.ndarray) -> None:
    """Mark where a close-up lies."""
    axes.add_artist(Rectangle(frame[0], *(frame[1] - frame[0]), fill=False, color=MARK, clip_on=False, zorder=3))


def _height(row: list[View]) -> float:
    room = PAGE - len(row) * (LEFT + RIGHT)
    tallest = 0.8 * TALLEST if row[0].title == "close-up" else TALLEST
    return min(room / sum(1 / view.slenderness for view in row), tallest)


def _triad(axes: Any, camera: np.ndarray) -> None:
    """In place of the axes of an oblique view, the directions of x, y and z."""
    axes.set_axis_off()
    look = {"arrowstyle": "-", "color": "0.3", "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    for name, direction in zip("xyz", camera[:2].T, strict=True):
        tip = 16 * direction + 6 * direction / np.linalg.norm(direction)
        place = {"xycoords": "axes points", "textcoords": "offset points", "annotation_clip": False}
        axes.annotate(name, (-11, -4), tip, ha="center", va="center", fontsize=8, arrowprops=look, **place)


def _paste(figure: Figure, image: np.ndarray, box: Any) -> None:
    """RGBA bytes, rows from the bottom, behind the axes. No colour is blended, at any resolution."""
    figure.add_artist(BboxImage(box, data=image, origin="lower", interpolation="nearest", zorder=-1))


def _borders(cells: np.ndarray) -> np.ndarray:
    """The pixels at which another cell begins."""
    return (np.diff(cells, axis=0, prepend=cells[:1]) != 0) | (np.diff(cells, axis=1, prepend=cells[:, :1]) != 0)


def _darken(image: np.ndarray, factor: np.ndarray) -> None:
    image[..., :3] = image[..., :3] * factor[..., None]


def _colours(count: int) -> np.ndarray:
    return colormaps["viridis"]((np.arange(count) + 0.5) / count)[:, :3]


def _opaque(colours: np.ndarray) -> np.ndarray:
    return np.round(255 * np.column_stack([colours, np.ones(len(colours))])).astype(np.uint8)


def _labels(values: np.ndarray, fewest: int = 3) -> dict[float, str]:
    """With the fewest digits that tell them apart."""
    for digits in range(fewest, 8):
        texts = [f"{value:.{digits}g}" for value in values]
        if len(set(texts)) == len(texts):
            break
    return dict(zip(np.linspace(0, 1, len(texts)).tolist(), texts, strict=True))
