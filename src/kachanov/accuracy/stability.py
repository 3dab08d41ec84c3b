"""Whether the damage is unstable, so that the life follows the mesh's own error as a real part's follows its flaws.

Where damage has a peak, the body fails there, and refinement takes the error at the peak away. Where it is level, as
along the bore of a tube, the body fails wherever the error is worst, and the rounds can agree on a wrong life. The run
itself shows by how much: without that error, all nodes that began alike would fail together. So the life that they have
left is what the error has cost. In a stable body it shrinks with the cells, and in an unstable one it does not.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from scipy.interpolate import CubicHermiteSpline

from kachanov.accuracy.life_fraction import LifeFractions
from kachanov.answer import hot_spot, last_valid, yields
from kachanov.mesh.shapes import connected_zones
from kachanov.mesh.triangulation import Mesh

# About a peak, damage falls with the square of the distance: the nodes within 4 % of it reach a third as far as
# those within 36 %. Along a ridge they reach as far. The test lies midway.
NEAR, FAR, LEVEL = 0.04, 0.36, 2 / 3
ALIKE = 3  # times the mesh's error at a node: the worst node is off by it, its peers the other way, and both have grown
BEFORE_BANDS = 0.5  # of the run; in the unstable shells tried, errors had grown only a few times by then
BANDS_FROM = 0.5  # of damage, likewise
TREND_FROM = 0.9  # of the run; the trend of damage is taken from the last snapshot before this
LAG_SAFETY = 2  # on the lag, which was between 0.6 and 2 times the true loss in mildly unstable shells
AMPLIFIED = 3  # a lag of so many times the mesh's error is more than that error alone leaves
UNABATED = 0.7  # of the lag two rounds before; in stable shells, a half or less is left
TRUSTED_LAG = 0.015  # of the life; a longer way is too far to go by a trend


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
        lulls = 1 if _may_end_in_pause(run) else _peak_over_mean(run, life.power)
        return cls(cells, float(np.median(_lags(run, life, peers))) * lulls, mesh_error)


def has_bands(ridges: list[Ridge | None]) -> bool:
    """From the ridge of each round: whether the mesh's error is amplified, and as much on a finer mesh."""
    if len(ridges) < 3 or not (last := ridges[-1]):
        return False
    earlier = ridges[-3] or ridges[-2]
    return earlier is not None and last.lag > max(AMPLIFIED * last.mesh_error, UNABATED * earlier.lag)


def _early_offsets(run: xr.Dataset, life: LifeFractions) -> np.ndarray:
    """(snapshot, node): by what fraction a node has used more of its life than the hot spot, before bands grow."""
    valid = slice(last_valid(run) + 1)
    times, intact = run.snapshot.values[valid], (1 - run.damage.values[valid]) ** life.power
    used = intact[0] - intact
    has_begun = used[:, life.hot] > 0
    used = used[has_begun & (times <= max(BEFORE_BANDS * times[-1], times[has_begun][0]))]
    return used / used[:, life.hot, None] - 1


def _lags(run: xr.Dataset, life: LifeFractions, nodes: np.ndarray) -> np.ndarray:
    """The shares of the run that these nodes need to catch up, if their -ln(1 - d) goes on speeding up as it did.

    Under a steady stress, its speed grows e-fold for each 1/power of it. In a layer that unloads it grows less.
    """
    last = last_valid(run)
    times = run.snapshot.values[: last + 1]
    pair = [np.flatnonzero(times <= TREND_FROM * times[-1])[-1], last]
    damage, rates = run.damage.values[pair], run.damage_rate.values[pair]
    if _may_end_in_pause(run):
        rates = 0 * rates + np.diff(damage, axis=0) / np.diff(times[pair])
    elif yields(run) and "plastic_damage" in run:  # it has no rate but its mean one
        rates = rates + np.diff(run.plastic_damage.values[pair], axis=0) / np.diff(times[pair])
    logs, speeds = -np.log1p(-damage), rates[:, nodes] / (1 - damage[:, nodes])
    with np.errstate(all="ignore"):
        growth = np.log(speeds[1] / speeds[0]) / (logs[1, nodes] - logs[0, nodes])
        growth, left = np.nan_to_num(growth).clip(1e-3, life.power), logs[1, life.hot] - logs[1, nodes]
        by_trend = -np.expm1(-growth * left) / (growth * speeds[1] * times[-1])
    return np.fmin(by_trend, 1)


def _may_end_in_pause(run: xr.Dataset) -> bool:
    """Of its cycles. Only the mean rate of damage then tells its trend."""
    return "period" in run.attrs and bool(np.isnan(run.rupture_time))


def _peak_over_mean(run: xr.Dataset, power: float) -> float:
    """Of the pace of damage in the last cycle of the load, or 1. A body fails at a peak, and the lulls count too."""
    times, integrity = run.time.values, 1 - run.damage_max.values
    paces = power * integrity ** (power - 1) * run.damage_rate_max.values
    rises = np.diff(paces[integrity > 1 - BANDS_FROM]) > 0
    peaks = np.flatnonzero(rises[:-1] & ~rises[1:])[-2:] + 1
    if len(peaks) < 2:
        return 1.0
    mean = -np.diff(integrity[peaks] ** power)[0] / np.diff(times[peaks])[0]
    return max(float(paces[peaks].mean() / mean), 1.0)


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
