"""A field on a view of the body, in bands of colour with their scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from kachanov.plots.raster import Raster
from kachanov.plots.style import DPI, axes_at
from kachanov.plots.views import View

BANDS = 16
NOISE = 1e-7  # of a field's largest value in the run
MARK = "#E8000B"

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
        low, high, noise = values.min(), values.max(), NOISE * largest
        # Close to rupture, round-off grows far beyond the noise. Four digits are shown.
        if high - low <= max(noise, 5e-5 * max(-low, high)):
            mean = values.mean() if abs(values.mean()) > noise else 0
            return cls.plain(_colours(1)[0] if mean else (0.85,) * 3, f"constant: {mean:.4g}")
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
        left, bottom, width, height = box
        band = np.linspace(0, len(self.colours), round(width * DPI), endpoint=False).astype(int)
        _paste(figure, np.tile(_opaque(self.colours)[band], (round(height * DPI), 1, 1)), left, bottom)
        inches = figure.dpi_scale_trans
        for place, label in self.labels.items():
            figure.text(left + place * width, bottom - 0.05, label, ha="center", va="top", transform=inches)


class Map:
    """A view at the largest size that fits a box. It is rasterised once, for any number of fields."""

    def __init__(self, view: View, width: float, height: float):
        self.view, self._room = view, (width, height)
        self.width = min(width, height / view.slenderness)
        self.height = self.width * view.slenderness
        self._raster: Raster = view.raster(max(round(self.width * DPI), 2), max(round(self.height * DPI), 2))

    def draw(self, figure: Figure, corner: tuple[float, float], nodal: np.ndarray, scale: Scale, mesh: bool) -> Any:
        """Paint a field, with or without the edges of the cells, in the middle of the box at this corner."""
        view, raster = self.view, self._raster
        bands = np.digitize(raster.interpolate(view.sheet.at_corners(nodal)), scale.edges[1:-1])
        image = _opaque(np.vstack([scale.colours, np.ones(3)])).take(raster.image(bands, -1), axis=0)
        if not view.labels:
            _darken(image, raster.image(view.brightness()[raster.triangles], 1))
        if mesh:
            _darken(image, np.where(_borders(raster.image(view.sheet.cells[raster.triangles], -1)), 0.55, 1))
        left = corner[0] + (self._room[0] - self.width) / 2
        bottom = corner[1] + (self._room[1] - self.height) / 2
        _paste(figure, image, left, bottom)
        return self._axes(figure, (left, bottom, self.width, self.height))

    def ring(self, axes: Any, node: int) -> None:
        """A peak may be too narrow to see."""
        axes.plot(*self.view.place(node), "o", markersize=11, fillstyle="none", color=MARK, clip_on=False)

    def _axes(self, figure: Figure, box: Box) -> Any:
        axes, view = axes_at(figure, box), self.view
        axes.set(xlim=view.frame[:, 0], ylim=view.frame[:, 1], facecolor="none")
        axes.grid(False)
        if view.labels:
            for axis, inches, pitch in (("x", self.width, 0.7), ("y", self.height, 0.6)):
                fewest = 2 if inches > 1.6 * pitch else 1  # one tick alone gives no scale, but two need room
                axes.locator_params(axis=axis, nbins=max(int(inches / pitch), fewest), min_n_ticks=fewest)
            axes.set(xlabel=view.labels[0], ylabel=view.labels[1])
        else:
            axes.set_axis_off()
            _triad(figure, view.camera, box[0] - 0.15, box[1] - 0.05)
        return axes


def outline(axes: Any, frame: np.ndarray) -> None:
    """Mark where a close-up lies."""
    axes.add_artist(Rectangle(frame[0], *(frame[1] - frame[0]), fill=False, color=MARK, clip_on=False, zorder=3))


def _triad(figure: Figure, camera: np.ndarray, left: float, bottom: float) -> None:
    """The directions of x, y and z in an oblique view."""
    for name, direction in zip("xyz", camera[:2].T, strict=True):
        tip, inches = (left, bottom) + 0.22 * direction, figure.dpi_scale_trans
        line = Line2D([left, tip[0]], [bottom, tip[1]], color="0.3", linewidth=0.8, transform=inches)
        figure.add_artist(line)
        x, y = tip + 0.08 * direction / np.linalg.norm(direction)
        figure.text(x, y, name, ha="center", va="center", fontsize=8, transform=inches)


def _paste(figure: Figure, image: np.ndarray, left: float, bottom: float) -> None:
    figure.add_artist(Pixels(image, round(left * DPI), round(bottom * DPI)))


class Pixels(Artist):
    """RGBA bytes, rows from the bottom, put behind the axes as they are. Matplotlib's images are resampled."""

    zorder = -1

    def __init__(self, image: np.ndarray, column: int, row: int):
        super().__init__()
        self._placed = (column, row, image)

    def draw(self, renderer: Any) -> None:
        renderer.draw_image(renderer.new_gc(), *self._placed)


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
