"""Errors in the theorem's norms: u in H¹, d and its rate in L∞, each the largest over time."""

import numpy as np
import xarray as xr

from kachanov.case.level import Level
from kachanov.case.schema import Case
from kachanov.mesh.element import CellRule, reference_coordinates, shape_values
from kachanov.mesh.triangulation import unit_length
from kachanov.verification.window import shared_snapshots, surviving_time

NORMS = ("displacement_h1", "damage", "damage_rate")
BLOCK = 50_000  # cells


def study_errors(case: Case, runs: list[xr.Dataset]) -> xr.Dataset:
    """Against the known solution at every step, or else between successive levels at the snapshots.

    The difference from the next level falls at the true order; that from the finest level would fall
    too fast. It is stored with the coarser level, so the finest has none.
    """
    known = case.exact or case.manufactured
    until = np.inf if case.study.refine == "step" else surviving_time(runs, case.study.until)
    errors = np.full((len(runs), len(NORMS)), np.nan)
    if known:
        errors[:] = [[_largest(run[f"error_{norm}"], until) for norm in NORMS] for run in runs]
    else:
        times = shared_snapshots(runs, until)
        until = times[-1]
        for level in range(len(runs) - 1):
            errors[level] = level_difference(runs[level], runs[level + 1], times)
    levels = [Level(case, number) for number in range(len(runs))]
    fixed_steps = case.method.integrator != "adaptive"
    return xr.Dataset(
        {
            "error": (("level", "norm"), errors),
            "scale": ("norm", _scales(runs, until)),
            "h": ("level", [float(run.h) for run in runs]),
            "dt": ("level", [level.end / level.steps if fixed_steps else np.nan for level in levels]),
            "reference": "known solution" if known else "next level",
            "until": min(until, float(runs[0].time[-1])),
        },
        {"level": np.arange(len(runs)), "norm": list(NORMS)},
    )


def level_difference(coarse: xr.Dataset, fine: xr.Dataset, times: np.ndarray) -> np.ndarray:
    """The three norms of the difference, on the fine mesh."""
    points, cells = fine.points.values, _cells(fine)
    nodes, weights = _prolongation(coarse.points.values, _cells(coarse), points, cells)
    largest = np.zeros(len(NORMS))
    for t in times:
        u, damage, rate = (
            fine[name].sel(snapshot=t).values
            - np.einsum("na,na...->n...", weights, coarse[name].sel(snapshot=t).values[nodes])
            for name in ("displacement", "damage", "damage_rate")
        )
        largest = np.maximum(largest, [h1_norm(points, cells, u), abs(damage).max(), abs(rate).max()])
    return largest


def h1_norm(points: np.ndarray, cells: np.ndarray, displacement: np.ndarray) -> float:
    squares, length = 0.0, unit_length(points)
    for start in range(0, len(cells), BLOCK):
        rule = CellRule(points, cells[start : start + BLOCK], cells.shape[1] // 3 + 1)
        for u in displacement.T:
            squares += sum((rule.weights * part**2).sum() for part in (rule.values(u) / length, *rule.gradient(u)))
    return float(np.sqrt(squares))


def _scales(runs: list[xr.Dataset], until: float) -> list[float]:
    """The size of the solution in each norm. The stored H¹ history would depend on the unit of length."""
    points, cells, seen = runs[0].points.values, _cells(runs[0]), runs[0].snapshot.values <= until
    size = max(h1_norm(points, cells, u) for u in runs[0].displacement.values[seen])
    return [size, *(max(_largest(run[name], until) for run in runs) for name in ("damage_max", "damage_rate_max"))]


def _largest(history: xr.DataArray, until: float) -> float:
    values = history.values[history.time.values <= until]
    return float(np.nan_to_num(values, nan=np.inf, posinf=np.inf).max())


def _cells(run: xr.Dataset) -> np.ndarray:
    return np.hstack([run[name].values for name in ("triangles", "midsides") if name in run])


def _prolongation(
    coarse_points: np.ndarray, coarse_cells: np.ndarray, points: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each fine node, the nodes and weights of its parent cell.

    No point is searched for. One that lies outside the coarse mesh, on a curved boundary, gets its
    parent's polynomial continued to there.
    """
    children = len(cells) // len(coarse_cells)
    if children not in (1, 4) or not np.allclose(points[: len(coarse_points)], coarse_points, 0, 1e-9 * np.ptp(points)):
        raise ValueError("the meshes of two levels are not nested")
    parent = np.empty(len(points), int)
    parent[cells] = np.arange(len(cells))[:, None] // children
    nodes = coarse_cells[parent]
    return nodes, shape_values(cells.shape[1] // 3, reference_coordinates(coarse_points[nodes], points))
