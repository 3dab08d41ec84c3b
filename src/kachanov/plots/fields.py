"""Maps of u_x, u_y and d."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from kachanov.plots.style import WIDTH, panels

MOST_TIMES = 4
NOISE = 1e-7  # of a field's largest value in the run


def fields_figure(run: xr.Dataset, chosen: tuple[float, ...]) -> Figure:
    """A row for each chosen time that the run reached, and one for its end if it broke or none is chosen."""
    times = run.snapshot.values
    rows = sorted({int(abs(times - t).argmin()) for t in chosen if t <= times[-1] * (1 + 1e-12)})
    if not rows or np.isfinite(run.rupture_time):
        rows = sorted({*rows, int(np.flatnonzero(~(times >= float(run.rupture_time)))[-1]), len(times) - 1})
    rows = [rows[i] for i in np.unique(np.linspace(0, len(rows) - 1, MOST_TIMES).round().astype(int))]
    points = run.points.values
    mesh = Triangulation(points[:, 0], points[:, 1], run.triangles.values)
    width, height = np.ptp(points, axis=0)
    figure, axes = panels(len(rows), 3, 0.24 * WIDTH * np.clip(height / width, 0.15, 2) + 1.25)
    displacement, damage = run.displacement.values, run.damage.values
    for row, index in zip(axes, rows, strict=True):
        outside = "\n(outside the model)" if times[index] >= run.rupture_time else ""
        when = f"at t = {times[index]:.4g}"
        for axis, name in enumerate(("$u_x$", "$u_y$")):
            _map(row[axis], mesh, displacement[index, :, axis], abs(displacement).max(), "viridis")
            row[axis].set_title(f"{name} {when}", parse_math=True)
        _map(row[2], mesh, damage[index], damage.max(), "magma_r")
        row[2].set_title(f"$d$ {when}{outside}", parse_math=True)
        if not _is_constant(damage[index], damage.max()):  # a peak may be too narrow to see
            look = {"markersize": 9, "fillstyle": "none", "color": "#0072B2", "clip_on": False}
            row[2].plot(*points[damage[index].argmax()], "o", **look)
        row[0].set_ylabel("y")
    return figure


def _is_constant(values: np.ndarray, scale: float) -> bool:
    """To the four digits that are shown. Close to rupture, round-off grows far beyond the noise."""
    return bool(np.ptp(values) <= max(NOISE * scale, 5e-5 * abs(values).max()))


def _map(axes: Any, mesh: Triangulation, values: np.ndarray, scale: float, colours: Any) -> None:
    low, high = values.min(), values.max()
    ticks = [low, (low + high) / 2 if abs(low + high) > 0.02 * (high - low) else 0, high]
    labels = [f"{tick if abs(tick) > NOISE * scale else 0:.3g}" for tick in ticks]
    if _is_constant(values, scale):
        value = values.mean() if abs(values.mean()) > NOISE * scale else 0
        colours = ListedColormap([colormaps[colours](0.5) if value else "white"])
        values, low, high, ticks, labels = 0 * values, -1, 1, [0], [f"constant: {value:.4g}"]
    elif len(set(labels)) < 3:
        ticks, labels = [low, high], [f"{low:.6g}", f"{high:.6g}"]
    image = axes.tripcolor(mesh, values, shading="gouraud", cmap=colours, vmin=low, vmax=high)
    axes.figure.colorbar(image, ax=axes, location="bottom", aspect=15, shrink=0.85).set_ticks(ticks, labels=labels)
    axes.set(aspect="equal", xlabel="x", facecolor="0.85")
    axes.margins(0)
    axes.grid(False)
