"""Figures that set several studies side by side."""

import itertools
import math

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kachanov.mesh.triangulation import Mesh
from kachanov.plots.labels import UnitNames, at_time, label
from kachanov.plots.style import COLOURS, MARKERS, level_off, log_axis, panels, styled

SWEPT_RESULTS = (
    "rupture_time",
    "damage_max",
    "displacement_h1",
    "equivalent_stress_max",
    "creep_strain_max",
    "plastic_strain_max",
    "stress",
)


@styled
def domains_figure(meshes: dict[str, Mesh]) -> Figure:
    figure, (row,) = panels(1, len(meshes), 3.1)
    for axes, (title, mesh) in zip(row, meshes.items(), strict=True):
        axes.triplot(*mesh.points.T, mesh.cells[:, :3], color="0.65", linewidth=0.4, linestyle="-")
        for (name, sides), colour in zip(mesh.boundaries.items(), itertools.cycle(COLOURS)):
            ends = mesh.points[mesh.side_nodes(sides)[:, :2]]
            broken_line = np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
            axes.plot(*broken_line.T, color=colour, linewidth=2, linestyle="-", label=name)
        axes.set(aspect="equal", title=title, xlabel="x", ylabel="y")
        axes.grid(False)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=2, frameon=False, columnspacing=0.8)
    return figure


@styled
def against_h_figure(studies: dict[str, xr.Dataset], quantity: str) -> Figure:
    figure, ((axes,),) = panels(1, 1, 3.6)
    is_stress = quantity == "equivalent_stress_max"
    for (name, study), marker in zip(studies.items(), itertools.cycle(MARKERS)):
        h, values = study.h.values, study.value.sel(quantity=quantity).values
        if is_stress and len(h) > 1 and h[-1] < h[-2]:
            slope = np.log(values[-1] / values[-2]) / np.log(h[-1] / h[-2])
            name += f" at t = {float(study['at']):g}: slope {slope:z.3f}"
        axes.plot(h, values, marker=marker, label=name)
    log_axis(axes.xaxis, next(iter(studies.values())).h.values)
    if is_stress:
        log_axis(axes.yaxis)
    axes.set(xlabel=label("h", {}), ylabel=label(quantity, {}))
    figure.legend(loc="outside upper center", ncols=1 if is_stress else 2, frameon=False)
    return figure


@styled
def sweep_figure(sweep: xr.Dataset, dimension: str, units: UnitNames) -> Figure:
    """Scalar results against the swept value, with a line for each level."""
    # A case that ruptured early was measured at an earlier time, and one value alone compares with nothing.
    comparable = sweep.value.where((sweep["at"] == sweep["at"].max()) | (sweep.quantity == "rupture_time"))
    counts = comparable.notnull().any("level").sum(dimension).to_series()
    names = [name for name in SWEPT_RESULTS if counts.get(name, 0) >= min(counts.max(), 2)]
    figure, axes = panels(math.ceil(len(names) / 2), min(len(names), 2), 2.5)
    swept = sweep[dimension].values
    for panel, name in itertools.zip_longest(axes.flat, names):
        if name is None:
            panel.remove()
            continue
        for level, marker in zip(sweep.level.values, itertools.cycle(MARKERS)):
            panel.plot(swept, comparable.sel(quantity=name, level=level), marker=marker, label=f"level {level}")
        if swept.dtype.kind in "if" and swept.max() >= 50 * swept.min() > 0:
            log_axis(panel.xaxis)
        if name == "rupture_time" and panel.dataLim.y1 > 10 * panel.dataLim.y0:
            log_axis(panel.yaxis)
        when = "" if name == "rupture_time" else f" {at_time(float(sweep['at'].max()), units)}"
        panel.set(xlabel=dimension, title=label(name, units) + when)
        level_off(panel)
    if sweep.sizes["level"] > 1:
        axes[0, 0].legend()
    return figure
