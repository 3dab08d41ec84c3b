"""Lagrange triangles in NumPy, for what happens outside the solver's matrices: loads, probes, norms."""

from dataclasses import dataclass

import numpy as np

from kachanov.mesh.triangulation import Mesh

_BARYCENTRIC_GRADIENTS = np.array([[-1.0, -1], [1, 0], [0, 1]])
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def barycentric(reference: np.ndarray) -> np.ndarray:
    return np.concatenate([1 - reference.sum(axis=-1, keepdims=True), reference], axis=-1)


def shape_values(degree: int, reference: np.ndarray) -> np.ndarray:
    """(..., node) at reference points (..., 2)."""
    b = barycentric(reference)
    return b if degree == 1 else np.concatenate([b * (2 * b - 1), 4 * b[..., _NEXT] * b[..., _LAST]], axis=-1)


def shape_gradients(degree: int, reference: np.ndarray) -> np.ndarray:
    """(..., node, 2) with respect to the reference coordinates."""
    b, g = barycentric(reference)[..., None], _BARYCENTRIC_GRADIENTS
    if degree == 1:
        return np.broadcast_to(g, (*b.shape[:-1], 2))
    middles = 4 * (b[..., _NEXT, :] * g[_LAST] + b[..., _LAST, :] * g[_NEXT])
    return np.concatenate([(4 * b - 1) * g, middles], axis=-2)


def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


class CellRule:
    """Collapsed Gauss quadrature of `count`² points, exact to degree `2*count - 2`, on the given cells."""

    def __init__(self, points: np.ndarray, cells: np.ndarray, count: int):
        s, w = gauss(count)
        reference = np.column_stack([np.repeat(s, count), np.outer(1 - s, s).ravel()])
        self._cells = cells
        self._values = shape_values(cells.shape[1] // 3, reference).T
        self._gradients = shape_gradients(cells.shape[1] // 3, reference).T
        self.x, self.y = self.values(points[:, 0]), self.values(points[:, 1])
        self._dx, self._dy = (points[:, axis][cells] @ self._gradients for axis in (0, 1))
        self.jacobian = self._dx[0] * self._dy[1] - self._dx[1] * self._dy[0]
        self.weights = self.jacobian * np.outer(w * (1 - s), w).ravel()

    def values(self, nodal: np.ndarray) -> np.ndarray:
        """(cell, point) values of a scalar field."""
        return nodal[self._cells] @ self._values

    def gradient(self, nodal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        along = nodal[self._cells] @ self._gradients
        return (
            (along[0] * self._dy[1] - along[1] * self._dy[0]) / self.jacobian,
            (along[1] * self._dx[0] - along[0] * self._dx[1]) / self.jacobian,
        )


@dataclass(frozen=True, eq=False)
class SideRule:
    """Gauss quadrature on sides of a mesh. Arrays are (side, point); `shapes` is (node, point)."""

    nodes: np.ndarray
    shapes: np.ndarray
    x: np.ndarray
    y: np.ndarray
    normal: np.ndarray
    weights: np.ndarray

    @classmethod
    def on(cls, mesh: Mesh, sides: np.ndarray, count: int = 4) -> "SideRule":
        s, w = gauss(count)
        reference, on_side = np.column_stack([s, 0 * s]), [0, 1, 5][: mesh.degree + 1]
        shapes = shape_values(mesh.degree, reference).T[on_side]
        slopes = shape_gradients(mesh.degree, reference).T[0, on_side]
        nodes = mesh.side_nodes(sides)
        x, y = mesh.points[nodes, 0], mesh.points[nodes, 1]
        normal = np.array([y @ slopes, -x @ slopes])
        length = np.hypot(*normal)
        return cls(nodes, shapes, x @ shapes, y @ shapes, normal / length, length * w)


def reference_coordinates(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Invert the maps of cells with nodes `corners` (n, node, 2) at `points` (n, 2), also just outside."""
    degree = corners.shape[1] // 3
    reference = np.full(points.shape, 1 / 3)
    for _ in range(1 if degree == 1 else 8):  # Newton's method
        miss = points - np.einsum("na,nai->ni", shape_values(degree, reference), corners)
        jacobian = np.einsum("nak,nai->nik", shape_gradients(degree, reference), corners)
        reference = reference + np.linalg.solve(jacobian, miss[..., None])[..., 0]
    return reference


def locate(mesh: Mesh, point: tuple[float, float]) -> tuple[int, np.ndarray]:
    """The cell that holds a point, or that misses it least, and the point's reference coordinates."""
    gaps = np.hypot(*(mesh.points[mesh.cells[:, 0]] - point).T)
    near = np.flatnonzero(gaps <= gaps.min() + 2 * mesh.h)
    straight = reference_coordinates(mesh.points[mesh.cells[near, :3]], np.tile(point, (len(near), 1)))
    cell = int(near[barycentric(straight).min(axis=1).argmax()])
    return cell, reference_coordinates(mesh.points[mesh.cells[[cell]]], np.array([point]))[0]
