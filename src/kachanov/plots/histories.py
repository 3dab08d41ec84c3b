"""What happens over time."""

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from kachanov.answer import history_columns, hot_spot, is_bar, is_capped, last_valid, position, state_names, units_of
from kachanov.physics.elasticity import von_mises
from kachanov.plots.cycles import with_gaps
from kachanov.plots.labels import label
from kachanov.plots.snapshots import critical_node, force_noise
from kachanov.plots.style import COLOURS, chart_rows, leave_empty, legend_above, level_off, panels, styled

NAMED = len(COLOURS) - 1  # lines in a legend; any others are grey
LONGEST_NAME = 18


type Curves = dict[str, tuple[np.ndarray, np.ndarray]]  # times and values, by their label


@styled
def variable_figure(run: xr.Dataset, name: str) -> Figure:
    """One column of the histories, or all those of a variable."""
    columns = {key: values for key, values in history_columns(run).items() if name in (key, key.partition("[")[0])}
    figure, ((axes,),) = panels(1, 1, 3.2)
    _chart(axes, run, name, {key.partition("[")[2][:-1]: (run.time.values, values) for key, values in columns.items()})
    if len(columns) > 1:
        legend_above(axes)
    return figure


@styled
def response_figure(run: xr.Dataset) -> Figure:
    """What an engineer reads: displacement, stress at the hot spot, the material's state and its damage."""
    charts = _bar_charts(run) if is_bar(run) else _body_charts(run)
    most = max(len(curves) for curves in charts.values())
    figure, rows = chart_rows(*[_legend_height(most, 2)] * math.ceil(len(charts) / 2))
    for axes, name in itertools.zip_longest(itertools.chain(*rows), charts):
        if name is None:
            axes.remove()
            continue
        _chart(axes, run, name, charts[name])
        if any(charts[name]):
            legend_above(axes)
    return figure


@styled
def history_figure(runs: dict[str, xr.Dataset]) -> Figure:
    """The H¹ norm and max d of labelled runs."""
    figure, (row,) = chart_rows(_legend_height(len(runs) + 2))
    units = units_of(next(iter(runs.values())))
    for panel, name in zip(row, ("displacement_h1", "damage_max"), strict=True):
        for title, run in runs.items():
            valid = run.within_model.values == 1
            times, values = run.time.values, run[name].values
            (line,) = panel.plot(times[valid], values[valid], label=title)
            if np.isfinite(run.rupture_time):
                panel.plot(times[valid][-1], values[valid][-1], "x", color=line.get_color(), markersize=6)
            if not valid.all():
                panel.plot(times[~valid], values[~valid], color=line.get_color(), linestyle="-", alpha=0.3)
        panel.set(xlabel=label("time", units), ylabel=label(name, units))
        level_off(panel)
    if any(np.isfinite(run.rupture_time) for run in runs.values()):
        row[0].plot([], [], "kx", label="last valid state")
    if any(map(is_capped, runs.values())):
        row[0].plot([], [], "k-", alpha=0.3, label="outside the model")
    _shared_legend(row[0])
    return figure


@styled
def force_figure(run: xr.Dataset) -> Figure:
    """The components of force that are more than a trace, against time and against displacement."""
    loaded, units = _loaded(run), units_of(run)
    figure, ((over_time, over_path),) = chart_rows(_legend_height(len(loaded) + 1))
    forces, paths = {}, {}
    for boundary, component in loaded:
        name = f"{run.boundary.values[boundary]}, {run.component.values[component]}"
        force, path = (run[key].values[:, boundary, component] for key in ("reaction_force", "boundary_displacement"))
        moves = abs(path).max() > 1e-6 * abs(run.boundary_displacement.values).max()
        forces[name], paths[name] = (run.time.values, force), (np.where(moves, path, np.nan), force)
    _chart(over_time, run, "reaction_force", forces)
    over_path.set(xlabel=label("boundary_displacement", units), ylabel=over_time.get_ylabel())
    if loaded:
        over_time.update_datalim([(0, 0)])  # or a force that hardly changes gets ticks too long for the margin
        over_time.autoscale(axis="y")
        over_path.set_ylim(over_time.get_ylim())
        _shared_legend(over_time)
    else:
        leave_empty(over_time, "no net force")
    if any(np.isfinite(path).any() for path, _ in paths.values()):
        _lines(over_path, paths, marker="o", markevery=[-1])
        over_path.update_datalim([(0, 0)])
        over_path.autoscale(axis="x")
    else:
        leave_empty(over_path, "no net force\non a moving boundary")
    return figure


def _bar_charts(run: xr.Dataset) -> dict[str, Curves]:
    names = ("strain", "stress", "creep_strain", "damage", "temperature", *state_names(run))
    return {name: {"": (run.time.values, run[name].values)} for name in names if name in run}


def _body_charts(run: xr.Dataset) -> dict[str, Curves]:
    """A node's fields are kept at the snapshots only, and a probe's at every step."""
    times, valid = run.time.values, slice(last_valid(run) + 1)
    snapshots, sizes = run.snapshot.values[valid], np.linalg.norm(run.displacement[valid].values, axis=-1)
    node = critical_node(run) or 0
    place = "hot spot" if hot_spot(run) is not None else f"at {position(run.points.values[node], run.points.values)}"
    charts: dict[str, Curves] = {
        "displacement": {"largest": (snapshots, sizes.max(axis=1))},
        "von_mises": {place: (snapshots, von_mises(run.stress[valid, node].values.T))},
    }
    if "boundary" in run.dims:
        means = np.linalg.norm(run.boundary_displacement.values, axis=-1)
        if (moved := means.max(axis=0)).max() > 1e-3 * sizes.max():
            charts["displacement"][f"mean of {run.boundary.values[moved.argmax()]}"] = times, means[:, moved.argmax()]
    state = (*state_names(run), "damage")
    charts |= {name: {"largest": (times, run[f"{name}_max"].values)} for name in state}
    if "probe" in run.dims:
        probed = {
            "displacement": np.linalg.norm(run.probe_displacement.values, axis=-1),
            "von_mises": von_mises(np.moveaxis(run.probe_stress.values, -1, 0)),
        } | {name: run[f"probe_{name}"].values for name in state}
        most_damaged_first = np.argsort(-run.probe_damage.values[-1], kind="stable")
        for name, values in probed.items():
            charts[name] |= {f"probe {run.probe.values[i]}": (times, values[:, i]) for i in most_damaged_first}
    return charts


def _chart(axes: Any, run: xr.Dataset, name: str, curves: Curves) -> None:
    """Against time. Values that are known at the snapshots only get markers, and jumps over cycles are dotted."""
    for line in _lines(axes, curves):
        if len(line.get_xdata()) != run.sizes["time"]:
            line.set(marker="o", linewidth=0.8, linestyle=":")
        elif "period" in run.attrs:
            axes.plot(*line.get_data(), color=line.get_color(), linewidth=0.6, linestyle=":")
            line.set_data(*(with_gaps(run, values) for values in line.get_data()))
    if is_capped(run):
        axes.axvspan(float(run.rupture_time), float(run.time[-1]), color="0.93", label="outside the model")
    axes.set(xlabel=label("time", units_of(run)), ylabel=label(name, units_of(run)))
    level_off(axes)


def _loaded(run: xr.Dataset) -> list[tuple[int, int]]:
    """The boundary and component of each force worth drawing, the largest first."""
    if "boundary" not in run.dims:
        return []
    peaks = abs(run.reaction_force.values).max(axis=0)
    found = [(b, c) for b, c in np.argwhere(peaks > max(1e-2 * peaks.max(), force_noise(run)))]
    return sorted(found, key=lambda index: -round(peaks[index] / peaks.max(), 3))


def _lines(axes: Any, curves: Curves, **look: Any) -> list[Any]:
    """The first few are named, and the rest share one grey entry."""
    lines = [axes.plot(*curves[name], label=_short(name), **look)[0] for name in list(curves)[:NAMED]]
    if others := [np.column_stack(curve) for curve in list(curves.values())[NAMED:]]:
        axes.add_collection(
            LineCollection(others, colors="0.75", linewidths=0.6, zorder=1, label=f"{len(others)} more")
        )
        axes.autoscale_view()
    return lines


def _short(name: str) -> str:
    """Matplotlib leaves a label out of the legend if it starts with an underscore."""
    name = f" {name}" if name.startswith("_") else name
    half = LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _shared_legend(left_axes: Any) -> None:
    """Above both charts of a row."""
    legend_above(left_axes, 3, bbox_to_anchor=(1.1, 1.02))


def _legend_height(entries: int, columns: int = 3) -> float:
    return 0.3 + 0.17 * math.ceil(min(entries, NAMED + 3) / columns)
