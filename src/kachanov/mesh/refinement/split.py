"""Splitting cells at the middles of their edges: all of them, or some. Vertices keep their numbers.

Children are given in the nodes of their parent, as a cell of degree 2.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from kachanov.mesh.triangulation import EDGES, SIDE_NODES, Mesh, edge_keys

# Four triangles. Eight tetrahedra: one at each corner, and four around one of the three diagonals of the rest.
_TRIANGLES = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]], np.int8)
_TIPS = [[0, 9, 8, 7], [9, 1, 6, 5], [8, 6, 2, 4], [7, 5, 4, 3]]
_DIAGONALS = np.array([[4, 9], [5, 8], [6, 7]])
_RINGS = [[5, 7, 8, 6], [4, 6, 9, 7], [4, 8, 9, 5]]
_TETRAHEDRA = np.array(
    [_TIPS + [[*ends, ring[k - 1], ring[k]] for k in range(4)] for ends, ring in zip(_DIAGONALS, _RINGS, strict=True)],
    np.int8,
)
_TIE = 1e-9  # by which the earlier of two equal diagonals wins, so that round-off does not choose


class Edges:
    """The edges of a straight mesh, sorted by their ends. The middle of edge `e` is node `vertices + e`."""

    def __init__(self, mesh: Mesh):
        self.vertices = len(mesh.points)
        keys = edge_keys(mesh.cells[:, EDGES[mesh.dimension]], self.vertices)
        self._keys, of_cells = np.unique(keys, return_inverse=True)
        self.of_cells = of_cells.reshape(len(mesh.cells), -1)
        self.ends = np.column_stack(np.divmod(self._keys, self.vertices))

    def between(self, ends: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._keys, edge_keys(ends, self.vertices))

    def with_middles(self, mesh: Mesh) -> Mesh:
        """The same straight cells, of degree 2."""
        middles = (mesh.points[self.ends[:, 0]] + mesh.points[self.ends[:, 1]]) / 2
        cells = np.hstack([mesh.cells, self.vertices + self.of_cells], dtype=np.int32)
        supports = mesh.supports.copy()
        for name, ends in supports.items():
            if ends.shape[1] == 2:
                is_point = ends[:, 0] == ends[:, 1]
                supports[name] = np.column_stack(
                    [ends, np.where(is_point, ends[:, 0], self.vertices + self.between(ends))]
                )
        return replace(mesh, points=np.vstack([mesh.points, middles]), cells=cells, supports=supports)


@dataclass(frozen=True, eq=False)
class Split:
    """How a mesh is cut.

    Attributes:
        cut: For each edge, whether its middle becomes a vertex.
        parents: For each child, its cell, in rising order.
        children: (child, corner), as the parent's nodes.
    """

    edges: Edges
    cut: np.ndarray
    parents: np.ndarray
    children: np.ndarray

    @classmethod
    def uniform(cls, quadratic: Mesh, edges: Edges) -> "Split":
        """Cell `c` becomes cells `4c` to `4c + 3`, or `8c` to `8c + 7`. The shortest diagonal keeps their shape."""
        cells, dimension = quadratic.cells, quadratic.dimension
        if dimension == 2:
            children = np.tile(_TRIANGLES, (len(cells), 1))
        else:
            squares = [
                ((quadratic.points[cells[:, a]] - quadratic.points[cells[:, b]]) ** 2).sum(axis=1)
                for a, b in _DIAGONALS
            ]
            squares = [square * (1 + _TIE * k) for k, square in enumerate(squares)]
            children = _TETRAHEDRA[np.argmin(squares, axis=0)].reshape(-1, 4)
        return cls(edges, np.ones(len(edges.ends), bool), np.repeat(np.arange(len(cells)), 2**dimension), children)

    @classmethod
    def local(cls, quadratic: Mesh, edges: Edges, marked: np.ndarray) -> "Split":
        """Cut all edges of the marked cells, and as few others as keep the cells' shape (Plaza and Carey, 2000)."""
        return cls.at(quadratic, edges, _closed(edges, _ranks(quadratic, edges), marked))

    @classmethod
    def at(cls, quadratic: Mesh, edges: Edges, cut: np.ndarray) -> "Split":
        """Each cell is bisected at its cut edges, the longest first. Neighbours then cut their common face alike."""
        dimension, local_edges = quadratic.dimension, EDGES[quadratic.dimension]
        rank = _ranks(quadratic, edges)
        pending = np.where(cut, rank, -1)[edges.of_cells]  # (cell, edge)
        parents = np.arange(len(pending))
        children = np.tile(np.arange(dimension + 1, dtype=np.int8), (len(pending), 1))
        done = []
        if dimension == 2:  # four similar triangles fit the same neighbours, and have the better shape
            whole = pending.min(axis=1) >= 0
            done.append((np.repeat(parents[whole], 4), np.tile(_TRIANGLES, (int(whole.sum()), 1))))
            parents, children, pending = parents[~whole], children[~whole], pending[~whole]
        while len(parents):
            busy = pending.max(axis=1) >= 0
            done.append((parents[~busy], children[~busy]))
            longest = np.repeat(pending[busy].argmax(axis=1), 2)
            halved = np.repeat(np.flatnonzero(busy), 2)
            parents, children, pending = parents[halved], children[halved], pending[halved]
            rows = np.arange(len(parents))
            lost = local_edges[longest, rows % 2]  # each half has the middle in place of one end
            children[rows, lost] = dimension + 1 + longest
            pending[(local_edges == lost[:, None, None]).any(axis=2)] = -1
        parents, children = np.concatenate([part[0] for part in done]), np.concatenate([part[1] for part in done])
        order = np.argsort(parents, kind="stable")
        return cls(edges, cut, parents[order], children[order])

    @property
    def kept(self) -> np.ndarray:
        """For each node of the mesh of degree 2, whether it is a vertex of the split mesh."""
        return np.concatenate([np.ones(self.edges.vertices, bool), self.cut])

    def cells(self, quadratic: Mesh) -> np.ndarray:
        """The children's corners, as nodes of the mesh of degree 2."""
        return quadratic.cells[self.parents[:, None], self.children]

    def mesh(self, quadratic: Mesh) -> Mesh:
        vertex = (np.cumsum(self.kept) - 1).astype(np.int32)
        supports = {name: nodes[:, :2] for name, nodes in quadratic.supports.items()}
        return replace(
            quadratic,
            points=quadratic.points[self.kept],
            cells=vertex[self.cells(quadratic)],
            outline=self.sides(quadratic.outline),
            ancestors=quadratic.ancestors[self._parts_of(quadratic.outline)[0]],
            chords=self.sides(quadratic.chords),
            pieces=quadratic.pieces[self.parents],
            boundaries={name: self.sides(sides) for name, sides in quadratic.boundaries.items()},
            regions={name: self._children_of(cells)[1] for name, cells in quadratic.regions.items()},
            supports={name: self.lines(ends)[0] if ends.shape[1] == 2 else ends for name, ends in supports.items()},
        )

    def sides(self, sides: np.ndarray) -> np.ndarray:
        """The children's sides that make up these."""
        return self._parts_of(sides)[1]

    def _parts_of(self, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For all parts of these sides: their parent's place in `sides`, and their own number."""
        corners = self.children.shape[1]
        cells, k = np.divmod(sides, corners)
        rows, children = self._children_of(cells)
        on_side = _nodes_on_sides(corners - 1)[k[rows, None], self.children[children]]
        touching = on_side.sum(axis=1) == corners - 1
        return rows[touching], corners * children[touching] + on_side[touching].argmin(axis=1)

    def lines(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends of the edges that make up these, and which of these were cut."""
        edge = self.edges.between(ends).clip(max=len(self.cut) - 1)
        cut = self.cut[edge] & (ends[:, 0] != ends[:, 1])
        middles = self.edges.vertices + np.searchsorted(np.flatnonzero(self.cut), edge)
        return halves(ends, middles, cut), cut

    def _children_of(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For all children of these cells: their parent's place in `cells`, and their own number."""
        first = np.searchsorted(self.parents, cells)
        counts = np.searchsorted(self.parents, cells, side="right") - first
        rows = np.repeat(np.arange(len(cells)), counts)
        return rows, np.arange(len(rows)) + (first - np.cumsum(counts) + counts)[rows]


def halves(ends: np.ndarray, middles: np.ndarray, cut: np.ndarray) -> np.ndarray:
    """Values at the ends of edges, (edge, 2), once those that are `cut` have become two."""
    starts, stops = np.column_stack([ends[:, 0], middles]), np.column_stack([middles, ends[:, 1]])
    return np.concatenate([ends[~cut], starts[cut], stops[cut]])


def _ranks(quadratic: Mesh, edges: Edges) -> np.ndarray:
    """Of the edges by length, with no ties."""
    starts, stops = quadratic.points[edges.ends.T]
    return np.argsort(np.argsort(((stops - starts) ** 2).sum(axis=1), kind="stable"))


def _closed(edges: Edges, rank: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """The edges to cut: the marked cells', and the longest of every triangle that has any edge cut."""
    is_plane = edges.of_cells.shape[1] == 3
    triangles = edges.of_cells if is_plane else edges.of_cells[:, SIDE_NODES[3][:, 3:] - 4].reshape(-1, 3)
    longest = triangles[np.arange(len(triangles)), rank[triangles].argmax(axis=1)]
    cut = np.zeros(len(rank), bool)
    cut[edges.of_cells[marked]] = True
    while (owed := cut[triangles].any(axis=1) & ~cut[longest]).any():
        cut[longest[owed]] = True
    return cut


@cache
def _nodes_on_sides(dimension: int) -> np.ndarray:
    """(side, node): whether a node of a cell of degree 2 lies on that side."""
    nodes = SIDE_NODES[dimension]
    return (nodes[:, :, None] == np.arange(nodes.max() + 1)).any(axis=1)
