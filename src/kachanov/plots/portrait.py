"""Large maps of a specimen's fields, with a close-up of the hot spot."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kachanov.answer import cell_nodes, hot_spot, last_valid, state_names, units_of
from kachanov.physics.elasticity import von_mises
from kachanov.plots.labels import at_time, label
from kachanov.plots.maps import Scale, arrange, outline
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
    """A field, or one component as in `stress[yy]`. Without one, the von Mises stress or the size of a vector."""
    variable, _, component = name.rstrip("]").partition("[")
    field = run[variable][snapshot]
    if component:
        return field.sel({field.dims[1]: component}).values
    if field.ndim == 1:
        return field.values
    return von_mises(field.values.T) if variable == "stress" else np.linalg.norm(field.values, axis=1)


def field_figure(run: xr.Dataset, name: str, snapshots: list[int]) -> Figure:
    """One snapshot with a close-up, or several side by side on one scale."""
    units = units_of(run)
    views = _with_close_up(run) if len(snapshots) == 1 and name != "temperature" else views_of(run)
    title = label("von_mises" if name == "stress" else name, units)
    times = [at_time(float(run.snapshot[index]), units) for index in snapshots]
    times = [when + ", outside the model" * (i > last_valid(run)) for when, i in zip(times, snapshots, strict=True)]
    fields = [nodal_values(run, name, index) for index in snapshots]
    values = np.concatenate(fields)
    jumps = name.partition("[")[0] not in ("displacement", "temperature")
    is_peaked = name == "damage" or (name in state_names(run) and values.min() >= 0)
    scale = Scale.of_damage(values, 5) if is_peaked else Scale.linear(values, float(abs(values).max()), 5)
    if len(snapshots) == 1:
        return _figure(run, [Panel(view, fields[0], view.title, jumps) for view in views], f"{title} {times[0]}", scale)
    panels = [
        Panel(view, nodal, f"{when}\n{view.title}".strip(), jumps)
        for view in views
        for nodal, when in zip(fields, times, strict=True)
    ]
    return _figure(run, panels, title, scale)


def mesh_figure(run: xr.Dataset) -> Figure:
    kind, degree = "tetrahedra" if "tetrahedra" in run else "triangles", 1 + ("midsides" in run)
    panels = [Panel(view, np.zeros(run.sizes["node"]), view.title) for view in _with_close_up(run)]
    return _figure(run, panels, f"{run.sizes['cell']:,} {kind} of degree {degree}", None)


def stress_snapshots(run: xr.Dataset) -> list[int]:
    """The first at which the peak stress is nearly its largest, and with creep also one at which it has settled.

    That is the one nearest to half of the life, before damage takes over, or else the last.
    """
    last = last_valid(run)
    if "creep_strain" in run and last:
        life, times = float(run.rupture_time), run.snapshot.values
        last = 1 + int(abs(times[1 : last + 1] - life / 2).argmin()) if np.isfinite(life) else last
    peaks = np.array([nodal_values(run, "stress", index).max() for index in range(last + 1)])
    loaded = int(np.argmax(peaks >= 0.95 * peaks.max()))
    return sorted({loaded if loaded < last else 0, last}) if "creep_strain" in run else [loaded]


def _with_close_up(run: xr.Dataset) -> list[View]:
    views, spot = views_of(run), hot_spot(run)
    return views if spot is None else [*views, views[-1].close_up(spot, _reach(run, views[-1], spot))]


def _reach(run: xr.Dataset, view: View, spot: int) -> float:
    """Half the side of a close-up: a few cells, or more to show where the peak's damage falls off."""
    points, cells, damage = view.points, cell_nodes(run), run.damage[last_valid(run)].values
    distances = np.linalg.norm(points - points[spot], axis=1)
    cell_size = distances[cells[(cells == spot).any(axis=1)]].max()
    cooler = damage <= damage.min() + 0.1 * np.ptp(damage)
    shortest, longest = np.sort(np.ptp(view.frame, axis=0))
    return float(min(max(5 * cell_size, 3 * distances[cooler].min(), longest / 200), longest / 6, 0.6 * shortest))


@styled
def _figure(run: xr.Dataset, panels: list[Panel], title: str, scale: Scale | None) -> Figure:
    """Without a scale it shows the mesh."""
    figure, maps = arrange([panel.view for panel in panels], title, FOOTING if scale else 0)
    spot = hot_spot(run)
    for panel, picture in zip(panels, maps, strict=True):
        picture.paint(panel.nodal, scale or Scale.plain(MESH_COLOUR), mesh=not scale, jumps=panel.jumps)
        picture.axes.set_title(panel.title)
        if panel.view.window is not None:
            outline(maps[-2].axes, panel.view.window.clip(*maps[-2].view.frame))
        if spot is not None and (panel.view.window is not None or not panel.view.labels):
            picture.ring(spot)
    if scale:
        width = figure.get_figwidth()
        scale.draw(figure, (0.25 * width, 0.4, 0.5 * width, 0.16))
    return figure
