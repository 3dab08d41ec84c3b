"""A triangle mesh as plain arrays."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from kachanov.files import read_arrays, write_arrays

SIDE_NODES = np.array([[1, 2, 3], [2, 0, 4], [0, 1, 5]])  # start, end and middle of side k


@dataclass(frozen=True, eq=False)
class Mesh:
    """Counterclockwise triangles. Side `3*c + k` is the edge of cell `c` opposite its corner `k`.

    Attributes:
        points: (node, 2), the vertices first.
        cells: (cell, 3), or (cell, 6) with the middles of the three sides.
        outline: The sides on the boundary.
        chords: The sides that may stand for arcs: those on a .geo's curved lines, or a .msh's outline.
        pieces: For each cell, the number of its edge-connected piece.
        boundaries: The sides of each physical curve, by name, or by number if it has none.
        regions: The cells of each physical surface, likewise.
        numbers: The names of the "boundaries" and "regions" by their numbers.
        notes: What was converted or ignored on the way in.
    """

    points: np.ndarray
    cells: np.ndarray
    outline: np.ndarray
    chords: np.ndarray
    pieces: np.ndarray
    boundaries: dict[str, np.ndarray]
    regions: dict[str, np.ndarray]
    numbers: dict[str, dict[str, str]]
    notes: list[str] = field(default_factory=list)

    @property
    def degree(self) -> int:
        return self.cells.shape[1] // 3

    @cached_property
    def h(self) -> float:
        """The longest edge."""
        x, y = (self.points[:, axis][self.cells[:, :3].T] for axis in (0, 1))
        return float(np.sqrt(max(((x[k] - x[k - 1]) ** 2 + (y[k] - y[k - 1]) ** 2).max() for k in range(3))))

    @cached_property
    def extent(self) -> float:
        """The diagonal of the bounding box, the scale of all geometric tolerances."""
        return float(np.linalg.norm(np.ptp(self.points[self.side_nodes(self.outline)[:, 0]], axis=0)))

    def side_nodes(self, sides: np.ndarray) -> np.ndarray:
        """(side, 2 or 3) nodes, running with the body on the left."""
        return self.cells[sides[:, None] // 3, SIDE_NODES[sides % 3, : self.degree + 1]]

    def bends(self) -> np.ndarray:
        """For each side of the outline, the angle by which a smooth boundary turns at its ends."""
        start, end = self.side_nodes(self.outline)[:, :2].T
        heading = (self.points[end] - self.points[start]) @ np.array([1, 1j])
        order = np.argsort(start)
        following = order[np.searchsorted(start, end, sorter=order)]
        ahead = abs(np.angle(heading[following] / heading))
        ahead[ahead > np.radians(65)] = 0  # a corner
        behind = np.zeros_like(ahead)
        behind[following] = ahead
        return np.maximum(ahead, behind) * np.isin(self.outline, self.chords)

    def save(self, path: Path) -> None:
        write_arrays(path, {name: getattr(self, name) for name in self.__dataclass_fields__} | {"h": self.h})

    @classmethod
    def load(cls, path: Path) -> "Mesh":
        stored = read_arrays(path)
        return cls(**{name: stored[name] for name in cls.__dataclass_fields__})


def unit_length(points: np.ndarray) -> float:
    """The longer side of the bounding box. Errors in H¹ take it as 1, so that no verdict depends on units."""
    return float(np.ptp(points, axis=0).max())


def edge_keys(ends: np.ndarray, nodes: int) -> np.ndarray:
    """One integer for each pair of nodes in the last axis, whichever comes first."""
    first, second = ends[..., 0].astype(np.int64).ravel(), ends[..., 1].astype(np.int64).ravel()
    return np.minimum(first, second) * nodes + np.maximum(first, second)


def signed_areas(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    x, y = (points[:, axis][cells[:, :3].T] for axis in (0, 1))
    return ((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])) / 2


def connected_pieces(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """Number the components of a graph from 0. Importing SciPy for this would slow every solve's start."""
    root = np.arange(count)
    while (apart := root[first] != root[second]).any():
        first, second = root[first[apart]], root[second[apart]]
        root[np.maximum(first, second)] = np.minimum(first, second)
        while not np.array_equal(root, higher := root[root]):
            root = higher
    return (np.cumsum(root == np.arange(count)) - 1)[root].astype(np.int32)
