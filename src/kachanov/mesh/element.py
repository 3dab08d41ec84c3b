"""Basix's Lagrange elements in NumPy, for what happens outside the solver's matrices: loads, probes, norms.

Points at which a formula is evaluated are (axis, ...) arrays, so that `x, y = points` works.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import basix
import numpy as np

from kachanov.mesh.triangulation import Mesh, degree_of, normal_to

SIMPLEX = {1: basix.CellType.interval, 2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}


def barycentric(reference: np.ndarray) -> np.ndarray:
    return np.concatenate([1 - reference.sum(axis=-1, keepdims=True), reference], axis=-1)


def shape_values(degree: int, reference: np.ndarray) -> np.ndarray:
    """(..., node) at reference points (..., axis)."""
    return _tabulated(degree, reference, derivatives=0)[0]


def shape_gradients(degree: int, reference: np.ndarray) -> np.ndarray:
    """(..., node, axis) with respect to the reference coordinates."""
    return np.moveaxis(_tabulated(degree, reference, derivatives=1)[1:], 0, -1)


def _tabulated(degree: int, reference: np.ndarray, derivatives: int) -> np.ndarray:
    *shape, dimension = reference.shape
    table = _lagrange(dimension, degree).tabulate(derivatives, reference.reshape(-1, dimension).astype(float))
    return table.reshape(len(table), *shape, table.shape[2])


@cache
def _lagrange(dimension: int, degree: int) -> Any:
    return basix.create_element(basix.ElementFamily.P, SIMPLEX[dimension], degree, basix.LagrangeVariant.equispaced)


def gauss(dimension: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and positive weights on the reference cell: `count` along each axis, exact to degree `2*count - 1`."""
    return basix.make_quadrature(SIMPLEX[dimension], 2 * count - 1, basix.QuadratureType.gauss_jacobi)


class CellRule:
    """Gauss quadrature on the given cells. Arrays end in (cell, point)."""

    def __init__(self, points: np.ndarray, cells: np.ndarray, count: int):
        dimension = points.shape[1]
        reference, weights = gauss(dimension, count)
        degree = degree_of(cells, dimension)
        self._cells = cells
        self._values = shape_values(degree, reference).T
        self._gradients = shape_gradients(degree, reference if degree > 1 else reference[:1]).T
        self.points = np.array([self.values(axis) for axis in points.T])
        # (reference axis, axis, cell, point). A straight cell's are constant, and are held once.
        self._tangents = np.stack([axis[cells] @ self._gradients for axis in points.T], axis=1)
        determinant = (self._tangents[0] * normal_to(self._tangents[1:])).sum(axis=0)
        self.jacobian = np.broadcast_to(determinant, self.points.shape[1:])
        self.weights = self.jacobian * weights

    def values(self, nodal: np.ndarray) -> np.ndarray:
        """Of a scalar field."""
        return nodal[self._cells] @ self._values

    def gradient(self, nodal: np.ndarray) -> np.ndarray:
        """(axis, cell, point), of a scalar field."""
        along = nodal[self._cells] @ self._gradients
        return np.broadcast_to((along[:, None] * self._inverse).sum(axis=0), self.points.shape)

    @cached_property
    def _inverse(self) -> np.ndarray:
        """The gradient of each reference coordinate, which is normal to the tangents of the others."""
        tangents = self._tangents
        normals = np.array([normal_to(np.delete(tangents, axis, axis=0)) for axis in range(len(tangents))])
        return normals / (normals * tangents).sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class SideRule:
    """Gauss quadrature on sides of a mesh.

    Attributes:
        nodes: (side, node).
        shapes: (node, point).
        points: (axis, side, point), as is the outward unit `normal`.
        weights: (side, point).
    """

    nodes: np.ndarray
    shapes: np.ndarray
    points: np.ndarray
    normal: np.ndarray
    weights: np.ndarray

    @classmethod
    def on(cls, mesh: Mesh, sides: np.ndarray, count: int = 4) -> "SideRule":
        return cls.at(mesh, sides, *gauss(mesh.dimension - 1, count))

    @classmethod
    def at(cls, mesh: Mesh, sides: np.ndarray, reference: np.ndarray, weights: np.ndarray | float) -> "SideRule":
        shapes, slopes = shape_values(mesh.degree, reference).T, shape_gradients(mesh.degree, reference).T
        nodes = mesh.side_nodes(sides)
        coordinates = mesh.points[nodes].transpose(2, 0, 1)
        offsets = coordinates - coordinates[..., :1]  # far from the origin, the slopes would lose digits
        normal = normal_to(offsets @ slopes[:, None])
        size = np.linalg.norm(normal, axis=0)
        return cls(nodes, shapes, coordinates[..., :1] + offsets @ shapes, normal / size, size * weights)


def normals_at_nodes(mesh: Mesh, sides: np.ndarray) -> np.ndarray:
    """(axis, side, node), of unit length and outward."""
    return SideRule.at(mesh, sides, _lagrange(mesh.dimension - 1, mesh.degree).points, 1).normal


def reference_coordinates(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Invert the maps of cells with nodes `corners` (n, node, axis) at `points` (n, axis), also just outside."""
    dimension = points.shape[1]
    degree = degree_of(corners, dimension)
    corners, points = corners - corners[:, :1], points - corners[:, 0]
    reference = np.full(points.shape, 1 / (dimension + 1))
    for _ in range(1 if degree == 1 else 8):  # Newton's method
        miss = points - np.einsum("na,nai->ni", shape_values(degree, reference), corners)
        jacobian = np.einsum("nak,nai->nik", shape_gradients(degree, reference), corners)
        reference = reference + np.linalg.solve(jacobian, miss[..., None])[..., 0]
    return reference


def locate(mesh: Mesh, point: tuple[float, ...]) -> tuple[int, np.ndarray]:
    """The cell that holds a point, or that misses it least, and the point's reference coordinates."""
    gaps = np.linalg.norm(mesh.points - point, axis=1)[mesh.cells[:, 0]]
    near = np.flatnonzero(gaps <= gaps.min() + 2 * mesh.h)
    straight = reference_coordinates(mesh.points[mesh.corners[near]], np.tile(point, (len(near), 1)))
    cell = int(near[barycentric(straight).min(axis=1).argmax()])
    return cell, reference_coordinates(mesh.points[mesh.cells[[cell]]], np.array([point]))[0]
