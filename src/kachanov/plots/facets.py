"""The triangles that show a body: a plane body itself, a solid's surface, or a cut through a solid."""

from dataclasses import dataclass, replace

import numpy as np

from kachanov.mesh.triangulation import SIDE_NODES

# A cell of degree 2 is drawn as cells of degree 1 between its nodes. By the number of nodes:
PIECES = {
    3: [[0, 1, 2]],
    6: [[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]],
    4: [[0, 1, 2, 3]],
    10: [
        *([0, 9, 8, 7], [9, 1, 6, 5], [8, 6, 2, 4], [7, 5, 4, 3]),
        *([9, 4, 8, 7], [9, 4, 7, 5], [9, 4, 5, 6], [9, 4, 6, 8]),
    ],
}
# With a tetrahedron's corners sorted by height and this many below a plane: the edges that each triangle spans.
CROSSINGS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


@dataclass(frozen=True, eq=False)
class Facets:
    """Each corner lies a `share` of the way from node `start` to node `end`. These three are (triangle, corner).

    `cells` numbers the cell or face that each triangle is part of.
    """

    cells: np.ndarray
    start: np.ndarray
    end: np.ndarray
    share: np.ndarray

    def at_corners(self, nodal: np.ndarray) -> np.ndarray:
        """(triangle, corner, ...) values of a field (node, ...)."""
        share = self.share.reshape(self.share.shape + (1,) * (nodal.ndim - 1))
        first = nodal[self.start]
        return first + share * (nodal[self.end] - first) if share.any() else first

    def on_own_side(self, regions: np.ndarray, is_joint: np.ndarray) -> "Facets":
        start, end = np.hsplit(own_side(np.hstack([self.start, self.end]), regions, is_joint), 2)
        return replace(self, start=start, end=end)


def own_side(nodes: np.ndarray, regions: np.ndarray, is_joint: np.ndarray) -> np.ndarray:
    """For values that jump: in each row, a node of a joint that shows another region gives way to an inner one."""
    inner = np.take_along_axis(nodes, is_joint[nodes].argmin(axis=1)[:, None], axis=1)
    return np.where(regions[nodes] == regions[inner], nodes, inner)


def flat(triangles: np.ndarray) -> Facets:
    pieces = PIECES[triangles.shape[1]]
    corners = triangles[:, pieces].reshape(-1, 3)
    return Facets(np.repeat(np.arange(len(triangles)), len(pieces)), corners, corners, np.zeros(corners.shape))


def patches(groups: list[np.ndarray]) -> Facets:
    """Groups of triangles, each of which counts as one cell. Where two coincide, the later one is seen."""
    facets = flat(np.concatenate(groups))
    return replace(facets, cells=np.repeat(np.arange(len(groups)), list(map(len, groups)))[facets.cells])


def surface_faces(cells: np.ndarray) -> np.ndarray:
    """The sides that belong to one cell only. A sum of random tags names a side without sorting its nodes."""
    dimension = 2 if cells.shape[1] in (3, 6) else 3
    tags = np.random.default_rng(0).integers(2**61, size=cells.max() + 1)[cells[:, : dimension + 1]]
    names = (tags.sum(axis=1, keepdims=True) - tags).ravel()
    order = np.argsort(names)
    differs = np.concatenate([[True], np.diff(names[order]) != 0, [True]])
    cell, corner = np.divmod(order[differs[:-1] & differs[1:]], dimension + 1)
    sides = SIDE_NODES[dimension][:, : dimension if cells.shape[1] == dimension + 1 else None]
    return cells[cell[:, None], sides[corner]]


def cut(tetrahedra: np.ndarray, height: np.ndarray) -> Facets:
    """Where the nodal field `height` is zero."""
    below = (height < 0)[tetrahedra]
    crossed = np.flatnonzero(below.any(axis=1) & ~below.all(axis=1))
    pieces = PIECES[tetrahedra.shape[1]]
    cells, corners = np.repeat(crossed, len(pieces)), tetrahedra[crossed][:, pieces].reshape(-1, 4)
    corners = np.take_along_axis(corners, height[corners].argsort(axis=1), axis=1)
    count_below = (height[corners] < 0).sum(axis=1)
    owners, edges = [], []
    for count, triangles in CROSSINGS.items():
        owners.append(np.repeat(cells[count_below == count], len(triangles)))
        edges.append(corners[count_below == count][:, triangles].reshape(-1, 3, 2))
    start, end = np.moveaxis(np.concatenate(edges), -1, 0)
    return Facets(np.concatenate(owners), start, end, height[start] / (height[start] - height[end]))


def normals(corners: np.ndarray) -> np.ndarray:
    """(triangle, 3) for corners in space. Each is twice as long as its triangle's area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
