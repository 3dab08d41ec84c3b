"""Large pictures of a specimen, each with a close-up of its hot spot: the damage, the stress and the mesh."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kachanov.answer import hot_spot, last_valid
from kachanov.physics.elasticity import von_mises
from kachanov.plots.maps import Map, Scale, outline
from kachanov.plots.sheets import cell_nodes
from kachanov.plots.style import blank
from kachanov.plots.views import View, views_of

WIDTH, TALLEST = 9.0, 3.8  # inches: of the figure, and of a map
LEFT, RIGHT, BELOW, ABOVE = 0.8, 0.2, 0.55, 0.3  # around each map
HEADING, FOOTING = 0.35, 0.6  # for the title, and for the scale


def portrait_figures(run: xr.Dataset) -> dict[str, Figure]:
    spot, last = hot_spot(run), last_valid(run)
    damage, views = run.damage[last].values, views_of(run)
    if spot is not None:
        views.append(views[-1].close_up(spot, _reach(run, views[-1], damage, spot)))
    rows = _arranged(views)

    def figure(title: str, nodal: np.ndarray, scale: Scale | None) -> Figure:
        return _figure(rows, spot, title, nodal, scale)

    loaded = _most_stressed(run)
    stress = von_mises(run.stress[loaded].values.T)
    times, degree = run.snapshot.values, 1 + ("midsides" in run)
    kind = "tetrahedra" if "tetrahedra" in run else "triangles"
    return {
        "damage": figure(f"Damage d at t = {times[last]:.6g}", damage, Scale.of_damage(damage, 5)),
        "stress": figure(f"von Mises stress at t = {times[loaded]:.6g}", stress, Scale.linear(stress, stress.max(), 5)),
        "mesh": figure(f"{run.sizes['cell']:,} {kind} of degree {degree}", damage, None),
    }


def _most_stressed(run: xr.Dataset) -> int:
    """The first snapshot at which the peak stress is nearly its largest, so that damage has moved it least."""
    peaks = np.array([von_mises(run.stress[index].values.T).max() for index in range(last_valid(run) + 1)])
    return int(np.argmax(peaks >= 0.95 * peaks.max()))


def _reach(run: xr.Dataset, view: View, damage: np.ndarray, spot: int) -> float:
    """Half the side of a close-up: a few cells, or more to show where the peak's damage falls off."""
    points, cells = view.points, cell_nodes(run)
    distances = np.linalg.norm(points - points[spot], axis=1)
    cell_size = distances[cells[(cells == spot).any(axis=1)]].max()
    cooler = damage <= damage.min() + 0.1 * np.ptp(damage)
    longest = np.ptp(view.frame, axis=0).max()
    return float(min(max(5 * cell_size, 3 * distances[cooler].min(), longest / 200), longest / 6))


def _arranged(views: list[View]) -> list[list[Map]]:
    """Rows of maps of equal height. A row is closed when one more map would make it too low."""
    rows: list[list[View]] = [[]]
    for view in views:
        if rows[-1] and _height([*rows[-1], view]) < 0.55 * TALLEST:
            rows.append([])
        rows[-1].append(view)
    return [[Map(view, _height(row) / view.slenderness, _height(row)) for view in row] for row in rows]


def _height(row: list[View]) -> float:
    room = WIDTH - len(row) * (LEFT + RIGHT)
    tallest = TALLEST if row[0].window is None else 0.8 * TALLEST
    return min(room / sum(1 / view.slenderness for view in row), tallest)


def _figure(rows: list[list[Map]], spot: int | None, title: str, nodal: np.ndarray, scale: Scale | None) -> Figure:
    """Without a scale it shows the mesh."""
    height = HEADING + sum(ABOVE + row[0].height + BELOW for row in rows) + (FOOTING if scale else 0)
    figure = blank(WIDTH, height)
    figure.text(0.5, 1 - 0.1 / height, title, ha="center", va="top", fontsize=12)
    top = height - HEADING
    for row in rows:
        left = (WIDTH - sum(LEFT + picture.width + RIGHT for picture in row)) / 2
        bottom = top - ABOVE - row[0].height
        for picture in row:
            colours = scale or Scale.plain((0.86, 0.91, 0.96))
            axes = picture.draw(figure, (left + LEFT, bottom), nodal, colours, mesh=not scale)
            axes.set_title(picture.view.title)
            if picture.view.window is not None:
                outline(figure.axes[-2], picture.view.window)
            if spot is not None and (picture.view.window is not None or not picture.view.labels):
                picture.ring(axes, spot)
            left += LEFT + picture.width + RIGHT
        top = bottom - BELOW
    if scale:
        scale.draw(figure, (0.25 * WIDTH, 0.4, 0.5 * WIDTH, 0.16))
    return figure
