"""Large maps of a specimen's fields, with a close-up of the hot spot."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kachanov.answer import cell_nodes, hot_spot, last_valid, state_names, units_of
from kachanov.plots.chord import chord_through
from kachanov.plots.labels import at_time, label
from kachanov.plots.maps import Scale, arrange, outline
from kachanov.plots.measures import MEASURES
from kachanov.plots.snapshots import critical_node
from kachanov.plots.style import styled
from kachanov.plots.views import View, views_of

FOOTING = 0.6  # inches for the scale
MESH_COLOUR = (0.86, 0.91, 0.96)


@dataclass(frozen=True, eq=False)
class Panel:
    view: View
    nodal: np.ndarray
    title: str
    jumps: bool = False


def nodal_values(run: xr.Dataset, name: str, snapshot: int) -> np.ndarray:
    """A field, a measure of stress, one component as in `stress[yy]`, or else the size of a vector."""
    if name in MEASURES:
        return MEASURES[name](run.stress[snapshot].values.T)
    variable, _, component = name.rstrip("]").partition("[")
    field = run[variable][snapshot]
    if component:
        return field.sel({field.dims[1]: component}).values
    return field.values if field.ndim == 1 else np.linalg.norm(field.values, axis=1)


def field_figure(run: xr.Dataset, name: str, snapshots: list[int]) -> Figure:
    """Several snapshots stand side by side, on one scale."""
    units, is_stress = units_of(run), name.partition("[")[0] in MEASURES
    views = views_of(run) if name == "temperature" else _with_close_ups(run, 1 if is_stress else 2)
    title = label("von_mises" if name == "stress" else name, units)
    times = [at_time(float(run.snapshot[index]), units) for index in snapshots]
    times = [when + ", outside the model" * (i > last_valid(run)) for when, i in zip(times, snapshots, strict=True)]
    fields = [nodal_values(run, name, index) for index in snapshots]
    values = np.concatenate(fields)
    jumps = name.partition("[")[0] not in ("displacement", "temperature")
    is_peaked = name == "damage" or (name in state_names(run) and values.min() >= 0)
    scale = (
        Scale.of_damage(values, 5) if is_peaked else Scale.linear(values, float(np.nan_to_num(abs(values)).max()), 5)
    )
    if len(snapshots) == 1:
        return _figure(
            run, [Panel(view, fields[0], view.heading, jumps) for view in views], f"{title} {times[0]}", scale
        )
    panels = [
        Panel(view, nodal, f"{when}\n{view.heading}".strip(), jumps)
        for view in views
        for nodal, when in zip(fields, times, strict=True)
    ]
    return _figure(run, panels, title, scale, len(snapshots))


def mesh_figure(run: xr.Dataset) -> Figure:
    kind, degree = "tetrahedra" if "tetrahedra" in run else "triangles", 1 + ("midsides" in run)
    panels = [Panel(view, np.zeros(run.sizes["node"]), view.heading) for view in _with_close_ups(run, 2)]
    return _figure(run, panels, f"{run.sizes['cell']:,} {kind} of degree {degree}", None)


def _with_close_ups(run: xr.Dataset, most: int) -> list[View]:
    """One that spans a thin wall, and one of the peak if that is far narrower."""
    views, spot = views_of(run), critical_node(run)
    if spot is None:
        return views
    peak, wall = _reach(run, views[-1], spot), 0.6 * chord_through(run, spot).length
    shortest, longest = np.sort(np.ptp(views[-1].frame, axis=0))
    if wall < longest / 6:
        reaches = [wall, peak] if peak < 0.4 * wall else [min(max(peak, wall), 3 * wall)]
    else:  # a thin slice of a wall has nothing to add to its stretched view, unless the peak is narrower still
        reaches = [peak] if views[-1].stretch == 1 or peak < shortest / 2 else []
    return [*views, *(views[-1].close_up(spot, reach) for reach in reaches[:most])]


def _reach(run: xr.Dataset, view: View, spot: int) -> float:
    """Half the side of a close-up: a few cells, or more to show where the peak's damage falls off."""
    points, cells, damage = view.points, cell_nodes(run), run.damage[last_valid(run)].values
    distances = np.linalg.norm(points - points[spot], axis=1)
    cell_size = distances[cells[(cells == spot).any(axis=1)]].max()
    cooler = (damage <= damage.min() + 0.1 * np.ptp(damage)) | (hot_spot(run) is None)
    shortest, longest = np.sort(np.ptp(view.frame, axis=0))
    return float(min(max(5 * cell_size, 3 * distances[cooler].min(), longest / 200), longest / 6, 0.6 * shortest))


@styled
def _figure(run: xr.Dataset, panels: list[Panel], title: str, scale: Scale | None, times: int = 1) -> Figure:
    """Without a scale it shows the mesh. Each view has a panel for so many times."""
    figure, maps = arrange([panel.view for panel in panels], title, FOOTING if scale else 0, times)
    spot, has_close_up = critical_node(run), panels[-1].view.window is not None
    for number, (panel, picture) in enumerate(zip(panels, maps, strict=True)):
        picture.paint(panel.nodal, scale or Scale.plain(MESH_COLOUR), mesh=not scale, jumps=panel.jumps)
        picture.axes.set_title(panel.title)
        if panel.view.window is not None:
            wider = maps[number - times]
            outline(wider.axes, panel.view.window.clip(*wider.view.frame))
        if spot is not None and (panel.view.window is not None or not panel.view.labels or not has_close_up):
            picture.ring(spot)
    if scale:
        width = figure.get_figwidth()
        scale.draw(figure, (0.25 * width, 0.4, 0.5 * width, 0.16))
    return figure
