"""The body with its regions, supports and loads."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kachanov.answer import case_of, cell_nodes
from kachanov.plots.facets import patches, surface_faces
from kachanov.plots.loads import conditions
from kachanov.plots.maps import Map, arrange
from kachanov.plots.style import COLOURS, styled
from kachanov.plots.views import views_of

REGION_COLOURS = ["#DBE3EA", "#F6DFA4", "#EDB9A8", "#C5E0C0", "#D5C8E6", "#B5D8E8", "#D9C5A8"]
MOST_NAMED = 14  # in the legend
LINE = 0.2  # inches for a line of the legend
ARROW, SPACING = 0.26, 0.25  # inches: of the longest arrow, and between two symbols


@styled
def body_figure(run: xr.Dataset) -> Figure:
    """A solid is seen from two opposite sides, so that no face is hidden."""
    cells, boundaries = cell_nodes(run), case_of(run)["boundaries"] if "side_nodes" in run else {}
    regions = run.region.values.tolist() if "region" in run else []
    members = [cells[run.cell_region.values == number] for number in range(len(regions))] or [cells]
    sides = [run.side_nodes.values[run.side_boundary.values == number] for number in range(len(boundaries))]
    fills = region_colours(run)
    colours = [COLOURS[number % len(COLOURS)] for number in range(len(sides))]

    view = views_of(run)[0]
    if view.labels:
        views = [replace(view, facets=patches(members)).with_margin(0.09)]
    else:
        front = replace(view, facets=patches([*map(surface_faces, members), *sides]))
        views = [
            front,
            replace(front, title=f"{view.title}, from the opposite side", camera=view.camera * [[-1], [1], [-1]]),
        ]

    legend: list[Any] = [Patch(color=fill, label=f" {name}") for name, fill in zip(regions, fills, strict=False)]
    loads = conditions(run)
    for name, colour in zip(boundaries, colours, strict=True):
        text = textwrap.shorten(f"{name}: {', '.join(map(str, loads[name]))}", 64, placeholder=" …")
        legend.append(Line2D([], [], color=colour, linewidth=3, linestyle="-", label=f" {text}"))
    rows = -(-len(legend[:MOST_NAMED]) // 2)
    figure, maps = arrange(views, "", 0.1 + LINE * rows)
    for picture in maps:
        picture.fill(to_rgba_array(fills + colours)[:, :3])
        picture.axes.set_title(picture.view.heading)
        for number, (keys, colour) in enumerate(zip(boundaries.values(), colours, strict=True)):
            _mark(picture, sides[number], run.side_traction.values[run.side_boundary.values == number], keys, colour)
    if legend:
        figure.legend(handles=legend[:MOST_NAMED], loc="lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def region_colours(run: xr.Dataset) -> list[str]:
    """One for each region, or for the body. The largest is grey."""
    if "region" not in run:
        return REGION_COLOURS[:1]
    corners, numbers = run.points.values[cell_nodes(run)[:, 0]], run.cell_region.values
    extents = np.array([np.ptp(corners[numbers == own], axis=0).sum() for own in range(run.sizes["region"])])
    return [REGION_COLOURS[rank % len(REGION_COLOURS)] for rank in (-extents).argsort().argsort()]


def _mark(picture: Map, sides: np.ndarray, traction: np.ndarray, keys: dict[str, Any], colour: str) -> None:
    """A plane body gets triangles where it is held, and arrows where it is loaded. A solid's faces are coloured."""
    view, axes = picture.view, picture.axes
    if is_point := bool((sides[:, 0] == sides[:, 1]).all()):
        axes.plot(*view.place(sides[:, 0]), "o", color=colour, clip_on=False)
    if not view.labels:
        return
    ends = view.points[sides[:, :2]]
    path = view.points[sides[:, [0, -1, 1]]] if sides.shape[1] == 3 else ends
    axes.add_collection(LineCollection(list(path), colors=colour, linewidths=2.5, linestyles="-", capstyle="round"))
    inch = np.ptp(view.frame[:, 0]) / picture.width / np.array([1, view.stretch])  # along each axis
    places, side = _spread(ends / inch, SPACING)
    places *= inch
    tangent = (ends[:, 1] - ends[:, 0])[side]
    outwards = -np.ones_like(places) if is_point else np.column_stack([tangent[:, 1], -tangent[:, 0]])

    held = [axis for axis, value in enumerate(keys["displacement"][:2]) if value is not None]
    for axis in [int(abs(outwards[0]).argmax())] if keys["symmetry"] else held:
        for sense, marker in zip((1, -1), ("<>", "v^")[axis], strict=True):
            chosen = (outwards[:, axis] > 1e-6 * np.linalg.norm(outwards, axis=1)) == (sense > 0)
            centres = places[chosen] + 0.055 * inch * sense * np.eye(2)[axis]
            face = "white" if keys["symmetry"] else colour
            axes.plot(*centres.T, marker, color=colour, markerfacecolor=face, markersize=7, clip_on=False)
    if largest := np.linalg.norm(traction, axis=1).max():
        arrows = ARROW * inch * traction[side] / largest
        pushes = (arrows * outwards).sum(axis=1, keepdims=True) < 0
        look = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "inches", "width": 0.016, "minlength": 0}
        axes.quiver(*(places - arrows * pushes).T, *arrows.T, color=colour, clip_on=False, zorder=3, **look)


def _spread(ends: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Points on the sides that are at least this far apart, and the side of each."""
    shares = np.linspace(0, 1, 2 + int(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).max() / spacing * 8))
    points = (ends[:, :1] + shares[:, None] * (ends[:, 1:] - ends[:, :1])).reshape(-1, 2)
    left, chosen = np.lexsort(points.round(9).T), []
    while len(left):
        chosen.append(left[0])
        left = left[np.linalg.norm(points[left] - points[left[0]], axis=1) > spacing]
    return points[chosen], np.array(chosen) // len(shares)
