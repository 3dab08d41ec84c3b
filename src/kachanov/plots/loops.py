"""Stress against strain: the curve of a tensile test, and the loops of cycles."""

import itertools
import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kachanov.answer import is_bar, units_of, yields
from kachanov.plots.cycles import with_gaps
from kachanov.plots.labels import label
from kachanov.plots.style import chart_rows, legend_above, panels, styled

MOST_PROBES = 6
SHOWN = 0.4  # of the largest range of stress at a probe. A component with less is left out


def has_loops(run: xr.Dataset) -> bool:
    return is_bar(run) or (yields(run) and "probe" in run.dims)


@styled
def loop_figure(run: xr.Dataset) -> Figure:
    """Of a plain bar, or of the probes that have yielded most. A dot marks the last state."""
    if is_bar(run):
        figure, ((axes,),) = panels(1, 1, 3.2)
        is_heated = yields(run) and "thermal_strain" in run
        strain = run.strain - run.thermal_strain if is_heated else run.strain
        axes.plot(
            with_gaps(run, strain.values), with_gaps(run, run.stress.values), marker="o", markevery=[-1], linewidth=0.9
        )
        _name_axes(axes, run, is_heated)
        return figure
    probes = np.argsort(-run.probe_plastic_strain.values[-1], kind="stable")[:MOST_PROBES]
    figure, rows = chart_rows(*[0.5] * math.ceil(len(probes) / 2))
    for axes, number in itertools.zip_longest(itertools.chain(*rows), probes):
        if number is None:
            axes.remove()
            continue
        probe = run[[name for name in run.data_vars if "probe" in run[name].dims]].isel(probe=number)
        ranges = np.ptp(probe.probe_stress.values, axis=0)
        for name in run.stress_component.values[ranges >= SHOWN * ranges.max()]:
            strain, stress = (probe[key].sel(stress_component=name) for key in ("probe_strain", "probe_stress"))
            thermal = probe.get("probe_thermal_strain", 0) * (name[0] == name[1])
            title = f"{run.probe.values[number]}, {name}"
            axes.plot(
                *(with_gaps(run, own.values) for own in (strain - thermal, stress)),
                marker="o",
                markevery=[-1],
                linewidth=0.9,
                label=title,
            )
        _name_axes(axes, run, "probe_thermal_strain" in run)
        legend_above(axes)
    return figure


def _name_axes(axes: Axes, run: xr.Dataset, is_heated: bool) -> None:
    axes.set(xlabel="mechanical strain" if is_heated else "strain", ylabel=label("stress", units_of(run)))
    axes.locator_params(axis="x", nbins=4)
