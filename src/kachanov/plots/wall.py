"""Stress and damage through the wall at the hot spot, early and later in life."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kachanov.answer import hot_spot, position, units_of
from kachanov.plots.body import region_colours
from kachanov.plots.chord import Chord, chord_through
from kachanov.plots.labels import at_time, label, with_unit
from kachanov.plots.maps import MARK, Map
from kachanov.plots.measures import MEASURES
from kachanov.plots.snapshots import critical_node, life_snapshots
from kachanov.plots.style import chart_rows, level_off, styled
from kachanov.plots.views import View, views_of

KEY = 2.6  # inches above the charts, for the place of the line and the legend


@styled
def wall_figure(run: xr.Dataset) -> Figure:
    points, units, spot = run.points.values, units_of(run), critical_node(run)
    node = int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()) if spot is None else spot
    chord = chord_through(run, node)
    view = views_of(run, chord.direction)[-1]
    depth, behind = chord.along - chord.along[0, 0], -chord.along[0, 0]
    figure, rows = chart_rows(KEY, 0.15)
    charts = dict(zip([*MEASURES, "damage"], [*rows[0], *rows[1]], strict=True))
    for index in life_snapshots(run):
        stress = chord.values(run.stress[index].values, view.joints)
        curves = {name: measure(stress) for name, measure in MEASURES.items()}
        curves["damage"] = chord.values(run.damage[index].values, view.joints)
        for name, axes in charts.items():
            axes.plot(depth.ravel(), curves[name], label=at_time(float(run.snapshot[index]), units))

    colours = np.array(region_colours(run))
    regions = run.cell_region.values if "region" in run else np.zeros(run.sizes["cell"], int)
    crossed = regions[chord.cells] if len(colours) > 1 else regions[:0]
    for name, axes in charts.items():
        level_off(axes)
        axes.set(
            ylabel=label("von_mises" if name == "stress" else name, units), xlim=depth.max() * np.array([-0.02, 1.02])
        )
        axes.set(xlabel=with_unit("distance from A", "length", units))
        _shade(axes, depth, crossed, colours)
        if spot is not None:
            mark = "highest stress" if hot_spot(run) is None else "hot spot"
            axes.axvline(behind, color=MARK, linewidth=0.8, linestyle="-", label=mark)
    charts["damage"].set_ylim(bottom=0)

    _locate(figure, view, chord, to_rgba_array(colours)[regions, :3]).ring(node)
    first, last = (f"{position(end, points)} {units.get('length', '')}".strip() for end in chord.ends)
    handles = charts["damage"].get_legend_handles_labels()[0]
    handles += [Patch(color=colours[number], label=f" {run.region.values[number]}") for number in np.unique(crossed)]
    place: Any = {"loc": "upper left", "bbox_to_anchor": (0.56, 0.98), "alignment": "left", "frameon": False}
    figure.legend(handles=handles, title=f"Through the wall\nfrom A {first}\nto B {last}", fontsize=9, **place)
    return figure


def _shade(axes: Any, depth: np.ndarray, regions: np.ndarray, colours: np.ndarray) -> None:
    """Each stretch of segments in the colour of its region."""
    for first in np.flatnonzero(np.diff(regions, prepend=-1)):
        last = first + np.argmax(np.append(regions[first:] != regions[first], True)) - 1
        axes.axvspan(depth[first, 0], depth[last, 1], color=colours[regions[first]], alpha=0.5, linewidth=0, zorder=0)


def _locate(figure: Figure, view: View, chord: Chord, colours: np.ndarray) -> Map:
    """The line on the mesh around it. In a solid, it is projected onto the cut."""
    ends = chord.ends @ view.camera.T
    window = (ends.mean(axis=0) + 0.55 * chord.length * np.array([[-1], [1]])).clip(*view.frame)
    view = replace(view, window=window).widened(3).with_margin(0.18)
    box = (1.0, figure.get_figheight() - KEY + 0.6, 2.3, KEY - 0.9)
    picture = Map(figure, view, box)
    picture.fill(colours)
    picture.axes.set_title(view.heading)
    picture.axes.plot(*ends.T, "k-", linewidth=1.5)
    for name, end, other in zip("AB", ends, ends[::-1], strict=True):
        picture.axes.text(*(end + 0.12 * (end - other)), name, ha="center", va="center", fontweight="bold")
    return picture
