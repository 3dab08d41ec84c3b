"""One look for all figures."""

import io
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullLocator
from PIL import Image

from kachanov.files import atomic

WIDTH = 7.2  # inches: the text width of a journal page
DPI = 160
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]  # Okabe and Ito's
MARKERS = "osD^v<>"
LINES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3))]
# A decorator for all that makes or saves a figure. The user's own settings of Matplotlib stay as they are.
styled = mpl.rc_context(
    {
        "figure.dpi": DPI,
        "font.size": 9,
        "axes.titlesize": 9,
        "legend.fontsize": 8,
        "axes.prop_cycle": cycler(color=COLOURS, linestyle=LINES),
        "axes.titley": 1.0,  # or each title's place is searched for, which lays out the ticks once more
        "axes.grid": True,
        "axes.formatter.limits": (-3, 6),
        "axes.formatter.useoffset": False,
        "grid.color": "0.9",
        "lines.markersize": 4,
        "text.parse_math": False,  # names from case files stay text
    }
)


class NotebookFigure(Figure):
    """A notebook shows it, although pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


def panels(rows: int, columns: int, height: float = 2.9) -> tuple[Figure, Any]:
    """A figure, and its axes as a (row, column) array. `height` is that of a row."""
    figure = NotebookFigure(figsize=(WIDTH if columns > 1 else 0.65 * WIDTH, rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def blank(width: float, height: float) -> Figure:
    """A figure that its caller lays out, in inches. That takes a third of the time of `panels`."""
    return NotebookFigure(figsize=(width, height))


def shares(figure: Figure, box: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    """A left, bottom, width and height in inches, as shares of the figure."""
    width, height = figure.get_size_inches()
    return box[0] / width, box[1] / height, box[2] / width, box[3] / height


def chart_rows(*legends: float) -> tuple[Figure, list[list[Any]]]:
    """Rows of two charts with fixed margins, for the figures of every study. Each has these inches above it."""
    left, below, width, height = 0.9, 0.5, WIDTH / 2 - 1.15, 2.1
    top = sum(below + height + legend for legend in legends)
    figure, rows = blank(WIDTH, top), []
    for legend in legends:
        top -= legend + height + below
        rows.append([figure.add_axes(shares(figure, (x + left, top + below, width, height))) for x in (0, WIDTH / 2)])
        for axes in rows[-1]:
            axes.locator_params(nbins=5)
    return figure, rows


def legend_above(axes: Any, columns: int = 2, **options: Any) -> None:
    """Where it hides no data, and needs no search for a free place."""
    spacing = {"columnspacing": 1, "handletextpad": 0.5, "borderaxespad": 0.6, "labelspacing": 0.3}
    place = {"loc": "lower center", "bbox_to_anchor": (0.45, 1.02)} | options
    axes.legend(ncols=columns, frameon=False, **spacing, **place)


def leave_empty(axes: Any, reason: str) -> None:
    axes.text(0.5, 0.5, reason, ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def log_axis(axis: Any, ticks: Any = None) -> None:
    """A logarithmic x or y axis with plain numbers, at the given ticks if there are any."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_data_interval()
    if ticks is not None:
        axis.set_ticks(ticks)
    elif 0 < high < 50 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}" if ticks is None else "{x:.3g}")
    axis.set_minor_locator(NullLocator())


def level_off(axes: Any) -> None:
    """Keep the y axis from blowing up round-off in values that are constant."""
    low, high = axes.dataLim.intervaly
    if 0 < high - low < 1e-6 * abs(high):
        axes.set_ylim(sorted([0.9 * high, 1.1 * high]))


@styled
def save(figure: Figure, path: Path) -> None:
    """As a PNG with a palette, which is a third of the size."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    paletted = picture.quantize(method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # Each entry is the mean of similar colours, which would tint the paper.
    palette = np.array(paletted.getpalette(), np.uint8).reshape(-1, 3)
    palette[palette.min(axis=1) > 250] = 255
    paletted.putpalette(palette.tobytes())
    with atomic(path) as partial:
        paletted.save(partial, format="png", dpi=(DPI, DPI))
