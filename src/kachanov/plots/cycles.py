"""A run with a period: its first, a middle and its last cycle, and damage against cycles."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kachanov.answer import is_bar, units_of, yields
from kachanov.plots.labels import label, with_unit
from kachanov.plots.style import chart_rows, legend_above, level_off, styled

type Chart = tuple[np.ndarray | None, np.ndarray, str, str]  # over the time in the cycle if not these; values; labels


def with_gaps(run: xr.Dataset, values: np.ndarray) -> np.ndarray:
    """A history with a NaN wherever cycles were jumped over, so that no line crosses them."""
    landings = np.flatnonzero(run.jumped.values) if "period" in run.attrs else np.zeros(0, int)
    return np.insert(np.asarray(values, float), landings, np.nan)


@styled
def cycle_figure(run: xr.Dataset) -> Figure:
    period, units, times = run.attrs["period"], units_of(run), run.time.values
    charts = (_bar_charts(run) if is_bar(run) else _body_charts(run))[:3]
    figure, rows = chart_rows(0.5, *[0.2] * (len(charts) > 1))
    *overlays, growth = [axes for row in rows for axes in row][: len(charts) + 1]
    for axes in figure.axes[len(charts) + 1 :]:
        axes.remove()
    for axes, (across, values, x_label, y_label) in zip(overlays, charts, strict=True):
        for cycle, own in _shown_cycles(run).items():
            places = times[own] - (cycle - 1) * period if across is None else across[own]
            axes.plot(places, values[own], linewidth=1.1, label=f"cycle {cycle:,}")
        axes.set(xlabel=x_label or with_unit("time in the cycle", "time", units), ylabel=y_label)
        level_off(axes)
    legend_above(overlays[0], 3, bbox_to_anchor=(1.1, 1.02))
    name = "damage" if is_bar(run) else "damage_max"
    name = name if run[name].values.any() or not yields(run) else name.replace("damage", "plastic_strain")
    ends = np.flatnonzero(np.diff(run.cycle.values, append=np.inf) * (1 - run.jumped.values))
    growth.plot(times[ends] / period, run[name].values[ends], "k:", marker="o", markersize=2.5, linewidth=0.8)
    growth.set(xlabel="cycles", ylabel=label(name, units))
    level_off(growth)
    return figure


def _shown_cycles(run: xr.Dataset) -> dict[int, slice]:
    """The rows of each, from its start on. One that the run ends in is shown only if there is no other."""
    counts = run.cycle.values
    stepped = np.unique(counts[(run.jumped.values == 0) & (run.time.values > 0)])
    rows = np.bincount(counts)
    stepped = stepped[2 * rows[stepped] >= np.median(rows[stepped])] if len(stepped) else counts[:1]
    is_whole = stepped * run.attrs["period"] <= run.time.values[-1] * (1 + 1e-9)
    stepped = stepped[is_whole] if is_whole.any() else stepped
    middle = stepped[abs(stepped - (stepped[0] + stepped[-1]) / 2).argmin()]
    edges = {int(cycle): np.searchsorted(counts, [cycle, cycle + 1]) for cycle in (stepped[0], middle, stepped[-1])}
    return {cycle: slice(max(first - 1, 0), last) for cycle, (first, last) in edges.items()}


def _bar_charts(run: xr.Dataset) -> list[Chart]:
    units = units_of(run)
    strain, stress = run.strain.values, run.stress.values
    return [
        (None, stress, "", label("stress", units)),
        (None, strain, "", "strain"),
        (strain, stress, "strain", label("stress", units)),
    ]


def _body_charts(run: xr.Dataset) -> list[Chart]:
    """Of the probe and the component whose stress changes most."""
    units = units_of(run)
    peaks: list[Chart] = [
        (None, run[name].values, "", label(name, units)) for name in ("equivalent_stress_max", "damage_rate_max")
    ]
    if "probe" not in run.dims:
        return peaks
    ranges = np.ptp(run.probe_stress.values, axis=0)
    probe, component = np.unravel_index(ranges.argmax(), ranges.shape)
    place, name = run.probe.values[probe], run.stress_component.values[component]
    stress, text = run.probe_stress.values[:, probe, component], with_unit(f"stress {name} at {place}", "stress", units)
    charts: list[Chart] = [(None, stress, "", text)]
    if "probe_temperature" in run:
        heat = with_unit(f"temperature at {place}", "temperature", units)
        charts.append((None, run.probe_temperature.values[:, probe], "", heat))
    if yields(run):
        is_heated = "probe_thermal_strain" in run and name[0] == name[1]
        strain = run.probe_strain.values[:, probe, component]
        strain = strain - run.probe_thermal_strain.values[:, probe] if is_heated else strain
        charts.append((strain, stress, f"{'mechanical ' * is_heated}strain {name}", text))
    return charts + peaks
