"""What happens over time: norms, probes and forces."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from kachanov.plots.style import COLOURS, LABELS, chart_rows, leave_empty, legend_above, level_off

NAMED = len(COLOURS) - 1  # lines in a legend; any others are grey
LONGEST_NAME = 26


def history_figure(runs: dict[str, xr.Dataset], probed: xr.Dataset | None = None) -> Figure:
    """The H¹ norm and max d of labelled runs, and below them the probes of one run."""
    probes = probed.sizes.get("probe", 0) if probed is not None else 0
    figure, axes = chart_rows(_legend_height(len(runs) + 2), *([_legend_height(probes)] if probes else []))
    for panel, name in zip(axes[0], ("displacement_h1", "damage_max"), strict=True):
        for label, run in runs.items():
            valid = run.within_model.values == 1
            times, values = run.time.values, run[name].values
            (line,) = panel.plot(times[valid], values[valid], label=label)
            if np.isfinite(run.rupture_time):
                panel.plot(times[valid][-1], values[valid][-1], "x", color=line.get_color(), markersize=6)
            if not valid.all():
                panel.plot(times[~valid], values[~valid], color=line.get_color(), linestyle="-", alpha=0.3)
        panel.set(xlabel=LABELS["time"], ylabel=LABELS[name])
        level_off(panel)
    if any(np.isfinite(run.rupture_time) for run in runs.values()):
        axes[0][0].plot([], [], "kx", label="last valid state")
    if not all(run.within_model.all() for run in runs.values()):
        axes[0][0].plot([], [], "k-", alpha=0.3, label="outside the model")
    _shared_legend(axes[0][0])
    if probed is not None and probes:
        _probes(axes[1], probed)
    return figure


def force_figure(run: xr.Dataset) -> Figure:
    """The components of force that are more than a trace, against time and against displacement."""
    loaded = _loaded(run)
    figure, ((over_time, over_path),) = chart_rows(_legend_height(len(loaded) + 1))
    if loaded:
        boundaries, components = np.transpose(loaded)
        labels = [f"{_short(run.boundary.values[b])}, {run.component.values[c]}" for b, c in loaded]
        force = run.reaction_force.values[:, boundaries, components]
        path = run.boundary_displacement.values[:, boundaries, components]
        moves = abs(path).max(axis=0) > 1e-6 * abs(run.boundary_displacement.values).max()
        _lines(over_time, run.time.values[:, None], force, labels, "forces")
        if not run.within_model.all():
            over_time.axvspan(float(run.rupture_time), float(run.time[-1]), color="0.93", label="outside the model")
        _shared_legend(over_time)
        if moves.any():
            _lines(over_path, np.where(moves, path, np.nan), force, labels, "forces", marker="o", markevery=[-1])
    for panel, across in ((over_time, LABELS["time"]), (over_path, "mean displacement")):
        panel.set(xlabel=across, ylabel="force")
        if not panel.lines:
            leave_empty(panel, "no net force on a moving boundary" if loaded else "no net force")
    return figure


def _loaded(run: xr.Dataset) -> list[tuple[int, int]]:
    """The boundary and component of each force worth drawing, the largest first."""
    if "boundary" not in run.dims:
        return []
    peaks = abs(run.reaction_force.values).max(axis=0)
    area = np.ptp(run.points.values, axis=0).max() ** (run.sizes["component"] - 1)
    noise = 1e-7 * run.equivalent_stress_max.values.max() * area
    found = [(b, c) for b, c in np.argwhere(peaks > max(1e-2 * peaks.max(), noise))]
    return sorted(found, key=lambda index: -round(peaks[index] / peaks.max(), 3))


def _probes(axes: Any, run: xr.Dataset) -> None:
    """Of many probes, the most damaged are named."""
    sizes, damage = np.linalg.norm(run.probe_displacement.values, axis=-1), run.probe_damage.values
    order = np.arange(sizes.shape[1])
    if len(order) > NAMED:
        order = np.lexsort((-sizes.max(axis=0), -damage[-1]))
    labels = [_short(name) for name in run.probe.values[order]]
    for panel, values, label in ((axes[0], sizes, "|u| at the probes"), (axes[1], damage, "d at the probes")):
        _lines(panel, run.time.values[:, None], values[:, order], labels, "probes")
        panel.set(xlabel=LABELS["time"], ylabel=label)
        level_off(panel)
    _shared_legend(axes[0])


def _lines(axes: Any, x: np.ndarray, y: np.ndarray, labels: list[str], plural: str, **look: Any) -> None:
    """A line for each column. The first few are named, and the rest share one grey entry."""
    x = np.broadcast_to(x, y.shape)
    for column, label in enumerate(labels[:NAMED]):
        axes.plot(x[:, column], y[:, column], label=label, **look)
    if others := len(labels[NAMED:]):
        curves = list(np.stack([x.T[NAMED:], y.T[NAMED:]], axis=-1))
        label = f"{others} more {plural if others > 1 else plural[:-1]}"
        axes.add_collection(LineCollection(curves, colors="0.75", linewidths=0.6, zorder=1, label=label))
        axes.autoscale_view()


def _short(name: str) -> str:
    """Matplotlib leaves a label out of the legend if it starts with an underscore."""
    name = f" {name}" if name.startswith("_") else name
    half = LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _shared_legend(left_axes: Any) -> None:
    """Above both charts of a row."""
    legend_above(left_axes, 3, bbox_to_anchor=(1.1, 1.02))


def _legend_height(entries: int) -> float:
    return 0.3 + 0.17 * math.ceil(min(entries, NAMED + 3) / 3)
