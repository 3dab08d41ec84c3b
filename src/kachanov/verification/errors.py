"""Errors in the theorem's norms: u in H¹, d and its rate in L∞, each the largest over time."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.mesh.element import CellRule, reference_coordinates, shape_values
from kachanov.mesh.triangulation import degree_of, unit_length
from kachanov.physics.body import Body
from kachanov.verification.window import shared_snapshots, surviving_time

NORMS = ("displacement_h1", "damage", "damage_rate")
BLOCK = 200_000  # quadrature points


class Difference(NamedTuple):
    """A norm of the difference between two levels, and when and where that difference is largest."""

    size: float
    t: float
    point: np.ndarray


def study_errors(case: Case, runs: list[xr.Dataset]) -> xr.Dataset:
    """Against the known solution at every step, or else between successive levels at the snapshots.

    The difference from the next level falls at the true order; that from the finest level would fall
    too fast. It is stored with the coarser level, so the finest has none.
    """
    known = case.exact or case.manufactured
    until = np.inf if case.study.refine == "step" else surviving_time(runs, case.study.until)
    body = body_of(case, runs[0])
    errors = np.full((len(runs), len(NORMS)), np.nan)
    if known:
        errors[:] = [[_largest(run[f"error_{norm}"], until) for norm in NORMS] for run in runs]
    else:
        times = shared_snapshots(runs, until)
        until = times[-1]
        for level in range(len(runs) - 1):
            errors[level] = [found.size for found in level_difference(runs[level], runs[level + 1], times, body)]
    levels = [Level(case, number) for number in range(len(runs))]
    fixed_steps = not case.adapts_steps
    return xr.Dataset(
        {
            "error": (("level", "norm"), errors),
            "scale": ("norm", _scales(runs, until, body)),
            "h": ("level", [float(run.h) for run in runs]),
            "dt": ("level", [level.end / level.steps if fixed_steps else np.nan for level in levels]),
            "reference": "known solution" if known else "next level",
            "until": min(until, float(runs[0].time[-1])),
        },
        {"level": np.arange(len(runs)), "norm": list(NORMS)},
    )


def body_of(case: Case, run: xr.Dataset) -> Body:
    return Body.of(case.material.plane, run.points.shape[1])


def level_difference(coarse: xr.Dataset, fine: xr.Dataset, times: np.ndarray, body: Body) -> list[Difference]:
    """For each of the `NORMS`, on the fine mesh."""
    points, cells = fine.points.values, _cells(fine)
    nodes, weights = _prolongation(coarse.points.values, _cells(coarse), points, cells)

    def difference(name: str, t: float) -> np.ndarray:
        carried = np.einsum("na,na...->n...", weights, coarse[name].sel(snapshot=t).values[nodes])
        return fine[name].sel(snapshot=t).values - carried

    def largest_nodal(name: str, t: float) -> Difference:
        gap = abs(difference(name, t))
        gap = np.nan_to_num(gap) if t == 0 else gap  # a law in t^m has no rate at the start
        return Difference(float(gap.max()), t, points[gap.argmax()])

    squares = h1_squares(points, cells, [difference("displacement", t) for t in times], body)
    worst = squares.sum(axis=1).argmax()
    centre = points[cells[squares[worst].argmax()]].mean(axis=0)
    in_h1 = Difference(np.sqrt(squares[worst].sum()), times[worst], centre)
    return [in_h1, *(max((largest_nodal(name, t) for t in times), key=lambda d: d.size) for name in NORMS[1:])]


def h1_squares(points: np.ndarray, cells: np.ndarray, displacements: list[np.ndarray], body: Body) -> np.ndarray:
    """(displacement, cell): each cell's share of the squared H¹ norm, with lengths in units of the body's size."""
    squares, length = np.zeros((len(displacements), len(cells))), unit_length(points)
    count = degree_of(cells, body.dimension) + 1
    block = BLOCK // count**body.dimension
    for start in range(0, len(cells), block):
        rule = CellRule(points, cells[start : start + block], count)
        weights = rule.weights * body.measure(rule.points)
        for share, displacement in zip(squares[:, start : start + block], displacements, strict=True):
            for u in displacement.T:
                share += (weights * ((rule.values(u) / length) ** 2 + (rule.gradient(u) ** 2).sum(axis=0))).sum(axis=1)
    return squares


def _scales(runs: list[xr.Dataset], until: float, body: Body) -> list[float]:
    """The size of the solution in each norm. The stored H¹ history would depend on the unit of length."""
    points, cells, seen = runs[0].points.values, _cells(runs[0]), runs[0].snapshot.values <= until
    size = np.sqrt(h1_squares(points, cells, list(runs[0].displacement.values[seen]), body).sum(axis=1).max())
    return [size, *(max(_largest(run[name], until) for run in runs) for name in ("damage_max", "damage_rate_max"))]


def _largest(history: xr.DataArray, until: float) -> float:
    has_value = (history.time.values > 0) | ~np.isnan(history.values)
    values = history.values[(history.time.values <= until) & has_value]
    return float(np.nan_to_num(values, nan=np.inf, posinf=np.inf).max(initial=0))


def _cells(run: xr.Dataset) -> np.ndarray:
    return np.hstack([run[name].values for name in ("triangles", "tetrahedra", "midsides") if name in run])


def _prolongation(
    coarse_points: np.ndarray, coarse_cells: np.ndarray, points: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each fine node, the nodes and weights of its parent cell.

    No point is searched for. One that lies outside the coarse mesh, on a curved boundary, gets its
    parent's polynomial continued to there.
    """
    dimension, children = points.shape[1], len(cells) // len(coarse_cells)
    vertices = coarse_cells[:, : dimension + 1].max() + 1
    kept = np.allclose(points[:vertices], coarse_points[:vertices], rtol=0, atol=1e-9 * np.ptp(points))
    if children not in (1, 2**dimension) or not kept:
        raise ValueError("the meshes of two levels are not nested")
    parent = np.empty(len(points), int)
    parent[cells] = np.arange(len(cells))[:, None] // children
    nodes = coarse_cells[parent]
    return nodes, shape_values(degree_of(cells, dimension), reference_coordinates(coarse_points[nodes], points))
