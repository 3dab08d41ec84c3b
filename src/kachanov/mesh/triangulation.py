"""A mesh of triangles or tetrahedra as plain arrays."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypedDict

import numpy as np

from kachanov.files import read_arrays, write_arrays

# By dimension, in Basix's order: the corners of each edge. A cell of degree 2 lists their middles after its corners.
EDGES = {
    2: np.array([[1, 2], [2, 0], [0, 1]]),
    3: np.array([[2, 3], [1, 3], [1, 2], [0, 3], [0, 2], [0, 1]]),
}
# By dimension, the nodes of side k, as a cell of one dimension less whose normal points outwards.
SIDE_NODES = {
    2: np.array([[1, 2, 3], [2, 0, 4], [0, 1, 5]]),
    3: np.array([[1, 2, 3, 4, 5, 6], [0, 3, 2, 4, 8, 7], [0, 1, 3, 5, 7, 9], [0, 2, 1, 6, 9, 8]]),
}
CORNER_ANGLE = np.radians(65)  # a boundary that turns by more has a corner there; a hexagon may still be a circle


class Declared(TypedDict, total=False):
    """What a mesh file says beyond its cells, for a case to be held against."""

    format: str
    order: int  # of its elements
    planes: dict[str, str]  # for each type of plane element, the `material.plane` that it stands for
    thicknesses: list[float]  # of its sections
    materials: dict[str, list[str]]  # the sets of elements of each
    node_sets: list[str]  # the boundaries that were given by their corners alone
    warnings: list[str]  # why the mesh may not be what the file meant


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells of positive volume. Side `(dimension + 1)*c + k` is the edge or face of cell `c` opposite its corner `k`.

    Attributes:
        points: (node, axis), the vertices first.
        cells: (cell, node): the corners, and for degree 2 the middles of the `EDGES`.
        outline: The sides on the boundary.
        chords: The sides that may stand for curved ones: those on a .geo's curves, or a fixed mesh's outline.
        ancestors: (side of the outline, corner): the vertices of the file's own side that each is a part of.
        pieces: For each cell, the number of its piece. Cells that share a side are of one piece.
        boundaries: The sides of each physical group of sides, by name, or by number if it has none.
        regions: The cells of each physical group of cells, likewise.
        numbers: The names of the "boundaries", "regions" and "supports" by their numbers.
        notes: What was converted or ignored on the way in.
        supports: The physical points as (point, 1) nodes, and a solid's physical curves as (edge, 2 or 3).
        warnings: Where it is too coarse for a curve, and the fix.
    """

    points: np.ndarray
    cells: np.ndarray
    outline: np.ndarray
    chords: np.ndarray
    ancestors: np.ndarray
    pieces: np.ndarray
    boundaries: dict[str, np.ndarray]
    regions: dict[str, np.ndarray]
    numbers: dict[str, dict[str, str]]
    notes: list[str] = field(default_factory=list)
    supports: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    declared: Declared = field(default_factory=Declared)

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def degree(self) -> int:
        return degree_of(self.cells, self.dimension)

    @property
    def corners(self) -> np.ndarray:
        """(cell, corner)."""
        return self.cells[:, : self.dimension + 1]

    @cached_property
    def h(self) -> float:
        """The longest edge."""
        axes = [np.ascontiguousarray(axis)[self.corners.T] for axis in self.points.T]
        squares = (sum((axis[start] - axis[end]) ** 2 for axis in axes) for start, end in EDGES[self.dimension])
        return float(np.sqrt(max(np.max(square) for square in squares)))

    @cached_property
    def extent(self) -> float:
        """The diagonal of the bounding box, the scale of all geometric tolerances."""
        vertices = self.side_nodes(self.outline)[:, : self.dimension].ravel()
        return float(np.linalg.norm(np.ptp(self.points[vertices], axis=0)))

    def cells_of(self, sides: np.ndarray) -> np.ndarray:
        return sides // (self.dimension + 1)

    def side_nodes(self, sides: np.ndarray) -> np.ndarray:
        """(side, node), in the order of `SIDE_NODES`."""
        cell, k = np.divmod(sides, self.dimension + 1)
        nodes = SIDE_NODES[self.dimension]
        return self.cells[cell[:, None], nodes[k] if self.degree == 2 else nodes[k, : self.dimension]]

    def joints(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pairs of neighbouring sides, by their places in `outline`, and the angle between their normals."""
        corners = self.side_nodes(self.outline)[:, : self.dimension]
        spans = self.points[corners[:, 1:]] - self.points[corners[:, :1]]
        normals = normal_to(spans.transpose(1, 2, 0))
        normals /= np.linalg.norm(normals, axis=0)
        joints = corners.ravel() if self.dimension == 2 else edge_keys(corners[:, EDGES[2]], len(self.points))
        order = np.argsort(joints)
        shared = np.flatnonzero(np.diff(joints[order]) == 0)
        first, second = order[shared] // self.dimension, order[shared + 1] // self.dimension
        angles = 2 * np.arcsin(np.linalg.norm(normals[:, first] - normals[:, second], axis=0).clip(max=2) / 2)
        return first, second, angles

    def bends(self) -> np.ndarray:
        """For each side of the outline, the largest angle by which a smooth boundary turns to a neighbour."""
        first, second, angles = self.joints()
        angles[angles > CORNER_ANGLE] = 0
        largest = np.zeros(len(self.outline))
        np.maximum.at(largest, np.concatenate([first, second]), np.tile(angles, 2))
        return largest * np.isin(self.outline, self.chords)

    def save(self, path: Path) -> None:
        contents = {name: getattr(self, name) for name in self.__dataclass_fields__}
        write_arrays(path, contents | {"h": self.h}, compressed=True)

    @classmethod
    def load(cls, path: Path) -> "Mesh":
        stored = read_arrays(path)
        return cls(**{name: stored[name] for name in cls.__dataclass_fields__})


def degree_of(cells: np.ndarray, dimension: int) -> int:
    return 1 if cells.shape[1] == dimension + 1 else 2


def normal_to(tangents: np.ndarray) -> np.ndarray:
    """(axis, ...) from (tangent, axis, ...), as long as the tangent, or as the area that two of them span."""
    if len(tangents) == 1:
        return np.array([tangents[0, 1], -tangents[0, 0]])
    return np.cross(tangents[0], tangents[1], axis=0)


def unit_length(points: np.ndarray) -> float:
    """The longest side of the bounding box. Errors in H¹ take it as 1, so that no verdict depends on units."""
    return float(np.ptp(points, axis=0).max())


def edge_keys(ends: np.ndarray, nodes: int) -> np.ndarray:
    """One integer for each pair of nodes in the last axis, whichever comes first."""
    first, second = ends[..., 0].astype(np.int64).ravel(), ends[..., 1].astype(np.int64).ravel()
    return np.minimum(first, second) * nodes + np.maximum(first, second)


def simplex_keys(corners: np.ndarray, nodes: int) -> np.ndarray:
    """One integer for each row of nodes, in whichever order.

    It tells all triangles apart up to 2.6 million nodes. Beyond, it wraps round and serves as a 64-bit hash.
    """
    columns = list(corners.T)
    for last in range(len(columns) - 1, 0, -1):  # for so few columns, a bubble sort is quicker than NumPy's
        for k in range(last):
            columns[k : k + 2] = np.minimum(*columns[k : k + 2]), np.maximum(*columns[k : k + 2])
    keys = np.zeros(len(corners), np.int64)
    for column in columns:
        keys *= nodes
        keys += column
    return keys


def find_sorted(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The first place of each wanted value among the sorted known ones, or -1."""
    if not len(known):
        return np.full(wanted.shape, -1)
    places = np.searchsorted(known, wanted).clip(max=len(known) - 1)
    return np.where(known[places] == wanted, places, -1)


def sorted_set(indices: np.ndarray) -> np.ndarray:
    """As `np.unique`, whose first call takes longer than reading a small mesh."""
    indices = np.sort(indices)
    return indices[np.diff(indices, prepend=-1) > 0]


def signed_volumes(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The areas or volumes of the straight cells."""
    dimension = points.shape[1]
    corners = np.ascontiguousarray(points.T).take(cells[:, : dimension + 1].T, axis=1)
    spans = (corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)
    return (spans[0] * normal_to(spans[1:])).sum(axis=0) / math.factorial(dimension)


def place_text(point: np.ndarray) -> str:
    rounded = np.where(abs(point) < 1e-9 * abs(point).max(), 0, point)
    return f"({', '.join(f'{value + 0:g}' for value in rounded)})"


def connected_pieces(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """Number the components of a graph from 0. Importing SciPy for this would slow every solve's start."""
    root = np.arange(count)
    while (apart := root[first] != root[second]).any():
        first, second = root[first[apart]], root[second[apart]]
        root[np.maximum(first, second)] = np.minimum(first, second)
        while not np.array_equal(root, higher := root[root]):
            root = higher
    return (np.cumsum(root == np.arange(count)) - 1)[root].astype(np.int32)


def edge_nodes(mesh: Mesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start, the middle and the end of each (cell, edge) of a mesh of degree 2."""
    starts, ends = EDGES[mesh.dimension].T
    return mesh.cells[:, starts], mesh.cells[:, mesh.dimension + 1 :], mesh.cells[:, ends]
