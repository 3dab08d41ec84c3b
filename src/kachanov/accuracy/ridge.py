"""Level damage, as along the bore of a tube: it fails wherever the mesh's error is worst.

The run itself shows what that error has cost. Without it, all nodes that began alike would fail together. So the time
by which a typical one is behind the hot spot at the end, its lag, measures the error of the life. In a stable body
it shrinks with the cells. In an unstable one it does not, as the least error grows into bands.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from scipy.interpolate import CubicHermiteSpline

from kachanov.accuracy.life_fraction import LifeFractions
from kachanov.answer import hot_spot, last_valid
from kachanov.mesh.shapes import connected_zones
from kachanov.mesh.triangulation import Mesh

# About a peak, damage falls with the square of the distance: the nodes within 4 % of it reach a third as far as
# those within 36 %. Along a ridge they reach as far. The test lies midway.
NEAR, FAR, LEVEL = 0.04, 0.36, 2 / 3
ALIKE = 3  # times the mesh's error at a node: the worst node is off by it, its peers the other way, and both have grown
BEFORE_BANDS = 0.5  # of the run; in the unstable shells tried, errors had grown only a few times by then
BANDS_FROM = 0.5  # of damage, likewise


@dataclass(frozen=True, eq=False)
class Ridge:
    """The places whose damage began like the hot spot's, to within the mesh's error.

    Attributes:
        cells: A mask of those that it runs through.
        lag: The share of the run by which a typical node of it is behind the hot spot at the end.
        mesh_error: The share of the life that the mesh's error at a node may be worth, if nothing amplifies it.
    """

    cells: np.ndarray
    lag: float
    mesh_error: float

    @classmethod
    def of(cls, run: xr.Dataset, life: LifeFractions, stress_error: float, mesh_error: float) -> Self:
        """`stress_error` is the part of `mesh_error` that shows from the start."""
        mesh, offsets = life.mesh, _early_offsets(run, life)
        in_cells, margin = offsets[:, mesh.cells], ALIKE * stress_error
        cells = ((in_cells.min(axis=2) <= margin) & (in_cells.max(axis=2) >= -margin)).all(axis=0)
        nodes = np.setdiff1d(mesh.cells[cells], life.hot or 0)
        # It runs through about one node for each triangle, or for four tetrahedra.
        count = int(np.ceil(cells.sum() / (mesh.dimension - 1) ** 2))
        peers = nodes[np.argsort(abs(offsets[:, nodes]).max(axis=0), kind="stable")[:count]]
        return cls(cells, float(1 - np.median(life.arrival[peers])), mesh_error)


def _early_offsets(run: xr.Dataset, life: LifeFractions) -> np.ndarray:
    """(snapshot, node): by what fraction a node has used more of its life than the hot spot, before bands grow."""
    valid = slice(last_valid(run) + 1)
    times, intact = run.snapshot.values[valid], (1 - run.damage.values[valid]) ** life.power
    used = intact[0] - intact
    has_begun = used[:, life.hot] > 0
    used = used[has_begun & (times <= max(BEFORE_BANDS * times[-1], times[has_begun][0]))]
    return used / used[:, life.hot, None] - 1


def is_level(run: xr.Dataset, mesh: Mesh) -> bool:
    """Whether the zone that fails is a ridge of damage, or in a solid a plateau.

    It is judged at the first snapshot at which that zone is among the most damaged, before any pattern has grown.
    """
    if (hot := hot_spot(run)) is None:
        return False
    history = run.damage.values[1 : last_valid(run) + 1] - run.damage.values[0]
    for damage in history:
        is_high, leader = damage > (1 - FAR) * damage.max(), damage.argmax()
        if is_high[hot] or (is_high.any() and history[-1, leader] > (1 - FAR) * history[-1, hot]):
            zones = connected_zones(mesh, is_high)
            far = np.flatnonzero(is_high & (zones == zones[hot if is_high[hot] else leader]))
            near = far[damage[far] > (1 - NEAR) * damage[far].max()]
            return _reach_as_far(mesh.points[near], mesh.points[far])
    return False


def _reach_as_far(near: np.ndarray, far: np.ndarray) -> bool:
    """In all directions but one."""
    dimension = near.shape[1]
    for axes in (np.eye(dimension), _longest_axes(near)):
        if np.sum(np.ptp(near @ axes.T, axis=0) > LEVEL * np.ptp(far @ axes.T, axis=0)) >= dimension - 1:
            return True
    return False


def _longest_axes(points: np.ndarray) -> np.ndarray:
    """The direction in which the points reach furthest, and in a solid the next. Crowded points do not sway it."""
    offsets = points - points[np.linalg.norm(points - points[0], axis=1).argmax()]
    axes = []
    for _ in range(points.shape[1] - 1):
        lengths = np.linalg.norm(offsets, axis=1)
        axes.append(offsets[lengths.argmax()] / (lengths.max() or 1))
        offsets = offsets - np.outer(offsets @ axes[-1], axes[-1])
    return np.array(axes)


def time_to_reach(run: xr.Dataset, damage: float) -> float:
    """When the largest damage first has this value, or NaN."""
    times, history, rates = run.time.values, run.damage_max.values, run.damage_rate_max.values
    after = int(np.searchsorted(history, damage))
    if not 0 < after < len(times):
        return np.nan
    step = slice(after - 1, after + 1)
    between = np.linspace(times[after - 1], times[after], 200)
    return float(np.interp(damage, CubicHermiteSpline(times[step], history[step], rates[step])(between), between))
