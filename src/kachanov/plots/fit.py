"""The figures of a fit, from the tables of its result."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kachanov.plots.labels import UnitNames, label, with_unit
from kachanov.plots.style import COLOURS, MARKERS, legend_above, log_axis, panels, styled

MOST_POINTS = 4000  # of one series; more only hide each other
CURVE_POINTS = 400
FITTED, MEASURED = COLOURS[:2]


@styled
def lives(specimens: pd.DataFrame, units: UnitNames) -> Figure:
    """Stress against life, and how far each life lies from the law's."""
    figure, ((data, ratios),) = panels(1, 2)
    load, families = _families(specimens)
    for (family, rows), colour, marker in zip(families.items(), cycle(COLOURS), cycle(MARKERS)):
        style = {"color": colour, "marker": marker, "linestyle": "", "fillstyle": "none"}
        data.plot(rows.law, rows[load], **_line(rows[load], colour))
        data.plot(rows.measured, rows[load], label=family, **style)
        ratios.plot(rows[load], rows.measured / rows.law, **style)
        for row in rows[rows.survived == 1].to_dict("records"):
            _arrow(data, (row["measured"], row[load]), (14, 0), colour)
            _arrow(ratios, (row[load], row["measured"] / row["law"]), (0, 14), colour)
    data.set(xlabel=label("rupture_time", units), ylabel=_load(load, units))
    ratios.set(xlabel=_load(load, units), ylabel="measured life / life of the law")
    ratios.axhline(1, color="0.4", linewidth=0.8)
    for axis in (data.xaxis, data.yaxis, ratios.xaxis, ratios.yaxis):
        axis.axes.margins(0.1)
        _round_log_axis(axis)
    _legend(figure)
    return figure


@styled
def least_rates(specimens: pd.DataFrame, units: UnitNames) -> Figure:
    figure, ((axes,),) = panels(1, 1)
    load, families = _families(specimens)
    for (family, rows), colour, marker in zip(families.items(), cycle(COLOURS), cycle(MARKERS)):
        law, shown = rows.groupby(load).law.min(), rows[rows.measured > 0]
        axes.plot(law.index, law, **_line(rows[load], colour))
        axes.plot(
            shown[load], shown.measured, color=colour, marker=marker, linestyle="", fillstyle="none", label=family
        )
    axes.set(xlabel=_load(load, units), ylabel=f"least rate of {label(specimens.quantity.iloc[0], units)}")
    _round_log_axis(axes.xaxis)
    _round_log_axis(axes.yaxis)
    _legend(figure, columns=2)
    return figure


@styled
def histories(rows: pd.DataFrame, specimens: pd.DataFrame, units: UnitNames) -> Figure:
    """A row of curves and residuals for each temperature, with a colour for each load."""
    load, families = _families(specimens)
    figure, grid = panels(len(families), 2, height=2.9 if len(families) == 1 else 2.5)
    for (data, residuals), (title, members) in zip(grid, families.items(), strict=True):
        for (value, alike), colour in zip(members.groupby(load), cycle(COLOURS)):
            for number, specimen in enumerate(alike.specimen.unique()):
                found = rows[rows.specimen == specimen].sort_values("time")
                found = found.iloc[np.unique(np.linspace(0, len(found) - 1, CURVE_POINTS).astype(int))]
                dots = {"linestyle": "", "marker": "o", "markersize": 2.5 if len(found) < 100 else 1, "color": colour}
                data.plot(found.time, found.measured, markeredgewidth=0, alpha=0.6, **dots)
                data.plot(
                    found.time, found.fitted, "-", linewidth=0.8, color=colour, label="" if number else f"{value:g}"
                )
                residuals.plot(found.time / found.time.max(), found.residual, markeredgewidth=0, **dots)
        data.set(xlabel=label("time", units), ylabel=label(rows.quantity.iloc[0], units), title=title)
        measured = rows.measured[rows.specimen.isin(members.specimen)]
        if (span := np.ptp(measured)) > 0:  # a fitted curve may run away at its end
            data.set_ylim(measured.min() - 0.05 * span, measured.max() + 0.1 * span)
        residuals.set(xlabel="share of the record's time", title=title)
        if members[load].nunique() <= len(COLOURS):
            data.legend(
                title=_load(load, units), title_fontsize=8, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5)
            )
        _as_residuals(residuals)
    return figure


def _families(specimens: pd.DataFrame) -> tuple[str, dict[str, pd.DataFrame]]:
    """The column of the load, and the specimens by their other settings, such as the temperature.

    The load is the setting that goes with the stress. Settings with more values than there are colours part nothing.
    """
    settings = [key for key in specimens if "." in key]
    load = "stress"
    if varied := [key for key in settings if specimens[key].nunique() > 1]:
        stress = specimens.stress.round(9)
        loads = [key for key in varied if stress.nunique() > 1 and _spread(stress, specimens[key]) < 0.1]
        load = loads[0] if loads else load if stress.nunique() > 1 else varied[0]
    others = [key for key in settings if key != load]
    specimens = specimens.sort_values(load)
    if not others or len(specimens.groupby(others)) > len(COLOURS):
        return load, {"": specimens}
    named = specimens.groupby(others)
    return load, {", ".join(f"{_name(k)} = {v:g}" for k, v in zip(others, key, strict=True)): g for key, g in named}


def _spread(stress: pd.Series, setting: pd.Series) -> float:
    """The share of the stress's variance that a straight line in the setting leaves."""
    return float(1 - stress.corr(setting) ** 2)


def _name(key: str) -> str:
    return key.removeprefix("parameters.").removeprefix("point.").removesuffix(".value")


def _load(key: str, units: UnitNames) -> str:
    if key == "stress":  # computed, not set: in a notched bar it exceeds the load
        return with_unit("peak stress at t = 0", "stress", units)
    return with_unit(name := _name(key), "stress" if name == "stress" else "", units)


def _line(loads: pd.Series, colour: str) -> dict[str, Any]:
    """Through the law's values; at a single load, a cross."""
    return {"color": colour, "linestyle": "-", "linewidth": 1, "marker": "" if loads.nunique() > 1 else "+"}


def _arrow(axes: Any, start: tuple[float, float], offset: tuple[float, float], colour: str) -> None:
    style = {"arrowstyle": "<-", "color": colour, "shrinkA": 0, "shrinkB": 2, "linewidth": 0.9}
    axes.annotate("", start, offset, textcoords="offset points", arrowprops=style)


def _legend(figure: Figure, columns: int = 3) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if labels:
        figure.legend(handles, labels, loc="outside upper center", ncols=columns, frameon=False)


@styled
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


@styled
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


@styled
def law(table: pd.DataFrame, measure: str) -> Figure:
    """g with its band at each setting, and the band alone as a share of g, where it would be too thin to see."""
    figure, ((absolute, relative),) = panels(1, 2)
    curves = list(table.groupby("setting", sort=False)) if "setting" in table else [("", table)]
    for (setting, rows), colour in zip(curves[:: -(-len(curves) // len(COLOURS))], COLOURS, strict=False):
        band = {"color": colour, "alpha": 0.25, "linewidth": 0}
        absolute.plot(rows.stress, rows.rate, "-", color=colour, label=setting)
        absolute.fill_between(rows.stress, rows.low, rows.high, **band)
        relative.fill_between(rows.stress, 100 * (rows.low / rows.rate - 1), 100 * (rows.high / rows.rate - 1), **band)
        if rows.mesh_shift.any():
            relative.plot(rows.stress, 100 * rows.mesh_shift / rows.rate, "--", color=colour)
    shown = min(110 * (table.high / table.rate - 1).max(), 100)
    relative.set(ylabel="95 % band, in % of g", ylim=(-shown, shown) if shown > 0 else (None, None))
    log_axis(absolute.yaxis)
    absolute.set(ylabel="g", ylim=(table.rate.min() / 3, table.rate.max() * 3))
    for axes in (absolute, relative):
        axes.set_xlabel(f"effective stress ({measure})")
        _round_log_axis(axes.xaxis)
    _legend(figure, columns=2)
    return figure


@styled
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


def _round_log_axis(axis: Any) -> None:
    """Stresses seldom span a decade, and then get evenly spaced round ticks. Values below 0 keep a linear axis."""
    low, high = axis.get_data_interval()
    if low > 0:
        log_axis(axis)
        if high < 6 * low:
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))


def _as_residuals(axes: Any) -> None:
    axes.axhspan(-2, 2, color="0.5", alpha=0.15, linewidth=0)
    axes.axhline(0, color="0.4", linewidth=0.8)
    axes.set_ylabel("residual / noise")


def _thinned(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sample(MOST_POINTS, random_state=0).sort_values("time") if len(rows) > MOST_POINTS else rows
