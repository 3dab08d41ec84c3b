"""The figures of a fit, from the tables of its result."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kachanov.plots.style import COLOURS, legend_above, log_axis, panels

MOST_POINTS = 4000  # of one series; more only hide each other
MOST_LABELS = 8
FITTED, MEASURED = COLOURS[:2]


def lives(rows: pd.DataFrame) -> Figure:
    """Against the one setting that varies, or else against the fitted lives."""
    figure, ((data, residuals),) = panels(1, 2)
    varied = [key for key in rows if "." in key and rows[key].nunique() > 1]
    along = varied[0] if len(varied) == 1 else "fitted"
    rows = rows.sort_values(along)
    data.plot(rows[along], rows.fitted, ".-", color=FITTED, label="fitted")
    for survived, found in rows.groupby("survived"):
        style = {"linestyle": "", "marker": "^" if survived else "o", "color": MEASURED, "fillstyle": "none"}
        data.plot(found[along], found.measured, label="survived" if survived else "ruptured", **style)
        residuals.plot(found[along], found.residual, **style)
    for axes in (data, residuals):
        axes.set_xlabel("fitted rupture time" if along == "fitted" else along)
        if (rows[along] > 0).all():
            _log_x(axes, rows[along])
    log_axis(data.yaxis)
    data.set_ylabel("rupture time")
    legend_above(data, columns=3)
    _as_residuals(residuals)
    return figure


def histories(rows: pd.DataFrame) -> Figure:
    figure, ((data, residuals),) = panels(1, 2)
    for number, (name, found) in enumerate(rows.groupby("specimen", sort=False)):
        found, colour = _thinned(found.sort_values("time")), COLOURS[number % len(COLOURS)]
        dots = {"linestyle": "", "marker": "o", "markersize": 3 if len(found) < 200 else 1, "color": colour}
        data.plot(found.time, found.measured, fillstyle="none", **dots)
        data.plot(found.time, found.fitted, "-", linewidth=1, color=colour, label=name)
        residuals.plot(found.time, found.residual, **dots)
    data.set(xlabel="time t", ylabel=rows.quantity.iloc[0])
    residuals.set_xlabel("time t")
    if rows.specimen.nunique() <= MOST_LABELS:
        figure.legend(loc="outside upper center", ncols=3, frameon=False)
    _as_residuals(residuals)
    return figure


def frame(rows: pd.DataFrame) -> Figure:
    """Maps of one frame of a field, a row for each component. A solid is seen along its thinnest axis."""
    extents = {axis: np.ptp(rows[axis]) for axis in "xyz" if axis in rows and rows[axis].notna().all()}
    across, up = sorted(sorted(extents, key=extents.__getitem__)[-2:])
    figure, grid = panels(rows.quantity.nunique(), 3, height=2.4)
    for row, (quantity, found) in zip(grid, rows.groupby("quantity"), strict=True):
        found = _thinned(found)
        largest = max(abs(found.residual).max(), 3)
        values = {"cmap": "viridis", "vmin": found.measured.min(), "vmax": found.measured.max()}
        scales = {
            "measured": values,
            "fitted": values,
            "residual": {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest},
        }
        for axes, (column, scale) in zip(row, scales.items(), strict=True):
            size = min(9000 / len(found), 40)
            dots = axes.scatter(found[across], found[up], size, found[column], linewidths=0, **scale)
            title = "residual / noise" if column == "residual" else f"{column} {quantity}"
            axes.set(aspect="equal", title=title, xlabel=across, ylabel=up)
            axes.grid(False)
            if column != "measured":
                figure.colorbar(dots, ax=axes)
    return figure


def frames(rows: pd.DataFrame) -> Figure:
    """The residuals of all frames of a field: their size over time, and their distribution."""
    figure, ((over_time, spread),) = panels(1, 2, height=2.4)
    for _, found in rows.groupby("specimen", sort=False):
        size = (found.residual**2).groupby(found.time).mean() ** 0.5
        over_time.plot(size.index, size, marker="o")
    over_time.axhline(1, color="0.4", linewidth=0.8)
    over_time.set(xlabel="time t", ylabel="root mean square of residual / noise", ylim=(0, None))
    edges = spread.hist(rows.residual, bins=40, density=True, color=FITTED, label="residuals")[1]
    spread.plot(edges, np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi), "-", color=MEASURED, label="pure noise")
    spread.set(xlabel="residual / noise", ylabel="density")
    legend_above(spread)
    return figure


def law(table: pd.DataFrame, measure: str) -> Figure:
    """g with its band, and the band alone as a share of g, where it would be too thin to see."""
    figure, ((absolute, relative),) = panels(1, 2)
    absolute.plot(table.stress, table.rate, color=FITTED, label="fitted")
    absolute.fill_between(table.stress, table.low, table.high, color=FITTED, alpha=0.25, linewidth=0, label="95 % band")
    below, above = (100 * (table[end] / table.rate - 1) for end in ("low", "high"))
    relative.fill_between(table.stress, below, above, color=FITTED, alpha=0.25, linewidth=0, label="95 % band")
    relative.plot(table.stress, 100 * table.mesh_shift / table.rate, "--", color=MEASURED, label="mesh shift")
    shown = min(1.1 * above.max(), 50)
    relative.set(ylabel="% of g", ylim=(-shown, shown) if shown > 0 else (None, None))
    log_axis(absolute.yaxis)
    absolute.set(ylabel="g", ylim=(table.rate.min() / 3, table.rate.max() * 3))
    for axes in (absolute, relative):
        axes.set_xlabel(f"effective stress ({measure})")
        _log_x(axes, table.stress)
        legend_above(axes)
    return figure


def profiles(table: pd.DataFrame) -> Figure:
    keys = table.key.unique()
    columns = min(max(len(keys), 2), 3)
    figure, grid = panels(-(-len(keys) // columns), columns, height=2.4)
    for axes in grid.flat[len(keys) :]:
        axes.remove()
    for axes, key in zip(grid.flat, keys, strict=False):
        found = table[table.key == key]
        axes.plot(found.value, found.rise, "o-", color=FITTED, label="profile")
        axes.plot(found.value, found.linear, "--", color=MEASURED, label="linearised")
        axes.axhline(threshold := found.threshold.iloc[0], color="0.4", linewidth=0.8, label="95 %")
        axes.set(title=key, ylim=(0, 1.5 * threshold))
        if 0 < 10 * found.value.min() < found.value.max():
            log_axis(axes.xaxis)
        else:
            axes.locator_params("x", nbins=4)
    grid[0, 0].set_ylabel("root of the rise in misfit")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _log_x(axes: Any, values: pd.Series) -> None:
    """Stresses seldom span a decade, so the ticks are spread over their range."""
    ticks = {float(f"{tick:.2g}") for tick in np.geomspace(values.min(), values.max(), 5)}
    log_axis(axes.xaxis, sorted(ticks))


def _as_residuals(axes: Any) -> None:
    axes.axhspan(-2, 2, color="0.5", alpha=0.15, linewidth=0)
    axes.axhline(0, color="0.4", linewidth=0.8)
    axes.set_ylabel("residual / noise")


def _thinned(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sample(MOST_POINTS, random_state=0).sort_values("time") if len(rows) > MOST_POINTS else rows
