"""One look for all figures."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator

from kachanov.files import atomic

WIDTH = 7.2  # inches: the text width of a journal page
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]  # Okabe and Ito's
MARKERS = "osD^v<>"
LINES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3))]
LABELS = {
    "h": "mesh size h",
    "dt": "time step Δt",
    "time": "time t",
    "displacement_h1": "H¹ norm of u",
    "damage_max": "max d",
    "rupture_time": "rupture time",
    "equivalent_stress_max": "peak equivalent stress σ*",
}

mpl.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 9,
        "legend.fontsize": 8,
        "axes.prop_cycle": cycler(color=COLOURS, linestyle=LINES),
        "axes.grid": True,
        "axes.formatter.limits": (-3, 4),
        "axes.formatter.useoffset": False,
        "grid.alpha": 0.3,
        "lines.markersize": 4,
        "text.parse_math": False,  # names from case files stay text
    }
)


def panels(rows: int, columns: int, height: float = 2.9) -> tuple[Figure, Any]:
    """A figure, and its axes as a (row, column) array. `height` is that of a row."""
    figure = Figure(figsize=(WIDTH if columns > 1 else 0.65 * WIDTH, rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def log_axis(axis: Any, ticks: Any = None) -> None:
    """A logarithmic x or y axis with plain numbers, at the given ticks if there are any."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    if ticks is not None:
        axis.set_ticks(ticks)
    low, high = axis.get_data_interval()
    if ticks is None and 0 < high < 50 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}" if ticks is None else "{x:.3g}")
    axis.set_minor_formatter("")


def level_off(axes: Any) -> None:
    """Keep the y axis from blowing up round-off in values that are constant."""
    low, high = axes.dataLim.intervaly
    if 0 < high - low < 1e-6 * abs(high):
        axes.set_ylim(sorted([0.9 * high, 1.1 * high]))


def save(figure: Figure, path: Path) -> None:
    with atomic(path) as partial:
        figure.savefig(partial, format="png", dpi=200)
