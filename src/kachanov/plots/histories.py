"""What happens over time: norms, probes and forces."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kachanov.plots.style import LABELS, level_off, panels


def history_figure(runs: dict[str, xr.Dataset], probed: xr.Dataset | None = None) -> Figure:
    """The H¹ norm and max d of labelled runs, and below them the probes of one run."""
    has_probes = probed is not None and "probe" in probed.dims
    figure, axes = panels(1 + has_probes, 2)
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
        axes[0, 0].plot([], [], "kx", label="last valid state")
    if not all(run.within_model.all() for run in runs.values()):
        axes[0, 0].plot([], [], "k-", alpha=0.3, label="outside the model")
    axes[0, 0].legend()
    if probed is not None and has_probes:
        _probes(axes[1], probed)
    return figure


def force_figure(run: xr.Dataset) -> Figure:
    """The components of force that are more than a trace, against time and against displacement."""
    figure, ((over_time, over_path),) = panels(1, 2)
    if "boundary" in run.dims:
        force, path = run.reaction_force.values, run.boundary_displacement.values
        noise = 1e-7 * float(run.equivalent_stress_max.max() * np.ptp(run.points.values))
        for b, c in np.argwhere(abs(force).max(axis=0) > max(1e-2 * abs(force).max(), noise)):
            label = f"{run.boundary.values[b]}, {run.component.values[c]}"
            (line,) = over_time.plot(run.time.values, force[:, b, c], label=label)
            if abs(path[:, b, c]).max() > 1e-6 * abs(path).max():
                look = {"color": line.get_color(), "linestyle": line.get_linestyle()}
                over_path.plot(path[:, b, c], force[:, b, c], label=label, marker="o", markevery=[-1], **look)
    for panel, across in ((over_time, LABELS["time"]), (over_path, "mean displacement of the boundary")):
        panel.set(xlabel=across, ylabel="force per unit thickness")
        panel.locator_params(axis="x", nbins=5)
        if panel.lines:
            panel.legend()
        else:
            panel.text(0.5, 0.5, "no net force on a moving boundary", ha="center", transform=panel.transAxes)
    return figure


def _probes(axes: Any, run: xr.Dataset) -> None:
    sizes = np.linalg.norm(run.probe_displacement.values, axis=-1)
    for panel, values, label in (
        (axes[0], sizes, "|u| at the probes"),
        (axes[1], run.probe_damage.values, "d at the probes"),
    ):
        for name, column in zip(run.probe.values, values.T, strict=True):
            panel.plot(run.time.values, column, label=name)
        panel.set(xlabel=LABELS["time"], ylabel=label)
        level_off(panel)
    axes[0].legend()
