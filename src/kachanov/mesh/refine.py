"""Uniform refinement. Vertices keep their numbers, and cell `c` becomes cells `4c` to `4c + 3`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kachanov.mesh.triangulation import SIDE_NODES, Mesh, edge_keys

CHILDREN = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]])


@dataclass(frozen=True)
class Curve:
    """Sides that stand for a curved line of the geometry, and the projection of points onto it."""

    sides: np.ndarray
    project: Callable[[np.ndarray], np.ndarray]


def refined(mesh: Mesh, curves: list[Curve], times: int, degree: int) -> Mesh:
    """Halve every edge `times` times, then add middle nodes for degree 2. New nodes land on the curves."""
    for _ in range(times):
        mesh = _split(_with_middles(mesh, curves))
        curves = [replace(curve, sides=_child_sides(curve.sides)) for curve in curves]
    return _with_middles(mesh, curves) if degree == 2 else mesh


def _with_middles(mesh: Mesh, curves: list[Curve]) -> Mesh:
    count = len(mesh.points)
    edges, edge_of_side = np.unique(edge_keys(mesh.cells[:, SIDE_NODES[2][:, :2]], count), return_inverse=True)
    middles = (mesh.points[edges // count] + mesh.points[edges % count]) / 2
    for curve in curves:
        middles[edge_of_side[curve.sides]] = curve.project(middles[edge_of_side[curve.sides]])
    cells = np.hstack([mesh.cells, count + edge_of_side.reshape(-1, 3)], dtype=np.int32)
    return replace(mesh, points=np.vstack([mesh.points, middles]), cells=cells)


def _split(mesh: Mesh) -> Mesh:
    return replace(
        mesh,
        cells=mesh.cells[:, CHILDREN].reshape(-1, 3),
        outline=_child_sides(mesh.outline),
        chords=_child_sides(mesh.chords),
        pieces=np.repeat(mesh.pieces, 4),
        boundaries={name: _child_sides(sides) for name, sides in mesh.boundaries.items()},
        regions={name: (4 * cells[:, None] + np.arange(4)).ravel() for name, cells in mesh.regions.items()},
    )


def _child_sides(sides: np.ndarray) -> np.ndarray:
    cell, k = np.divmod(sides[:, None], 3)
    return (3 * (4 * cell + (k + np.array([1, 2])) % 3) + k).ravel()
