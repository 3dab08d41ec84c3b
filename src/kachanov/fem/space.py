"""A rank's share of the mesh in DOLFINx, and the way between its numbering and the mesh's."""

from functools import cache

from mpi4py import MPI  # noqa: F401 (loads libmpi for DOLFINx)

import basix.ufl
import dolfinx
import numpy as np
import ufl

from kachanov.fem.parallel import Ranks
from kachanov.mesh.element import SIMPLEX
from kachanov.mesh.triangulation import Mesh


class Space:
    """Isoparametric Lagrange elements. Nodal arrays hold a rank's owned nodes unless they say otherwise.

    Attributes:
        cells: The mesh's number for each local cell.
        dofmap: The local nodes of each local cell.
        nodes: The mesh's number for each local node: the owned ones, then the ghosts.
        local: The local number of each of the mesh's nodes, or -1.
        points: (node, axis), with the ghosts.
        own_points: (axis, node), as formulas take them.
    """

    def __init__(self, mesh: Mesh, ranks: Ranks):
        self.mesh, self.ranks, self.degree = mesh, ranks, mesh.degree
        self.domain, mine = _distribute(mesh, ranks)
        self.scalars = dolfinx.fem.functionspace(self.domain, ("P", mesh.degree))
        self.vectors = dolfinx.fem.functionspace(self.domain, ("P", mesh.degree, (mesh.dimension,)))
        self.dofmap = self.scalars.dofmap.list
        assert np.array_equal(self.dofmap, self.vectors.dofmap.list)
        index_map = self.scalars.dofmap.index_map
        self.owned = index_map.size_local
        self.cells = mine[self.domain.topology.original_cell_index - (ranks.comm.exscan(len(mine)) or 0)]
        self.nodes = np.empty(self.owned + index_map.num_ghosts, np.int64)
        geometry = self.domain.geometry
        self.nodes[self.dofmap] = geometry.input_global_indices[geometry.dofmaps[0]]
        self.local = np.full(len(mesh.points), -1, np.int32)
        self.local[self.nodes] = np.arange(len(self.nodes))
        self.points = mesh.points[self.nodes]
        self.own_points = np.ascontiguousarray(self.points[: self.owned].T)
        self._buffer = cache(lambda block: dolfinx.la.vector(index_map, block))
        self._shared = np.arange(self.owned)  # the owned nodes that are ghosts elsewhere, once they are known
        self._shared = np.flatnonzero(self.to_owners(1.0 * (np.arange(len(self.nodes)) >= self.owned)))
        everyone = np.concatenate(ranks.comm.gather(self.nodes[: self.owned]) or [self.nodes[:0]])
        self._places = np.empty_like(everyone)  # of the mesh's nodes among those of all ranks
        self._places[everyone] = np.arange(len(everyone))

    def owned_among(self, nodes: np.ndarray) -> np.ndarray:
        """A mask of those of the mesh's nodes that this rank owns."""
        return (self.local[nodes] >= 0) & (self.local[nodes] < self.owned)

    def with_ghosts(self, values: np.ndarray, block: int = 1) -> np.ndarray:
        """Extend flat values, `block` to a node, by their ghosts."""
        if self.ranks.comm.size == 1:
            return values
        vector = self._buffer(block)
        vector.array.reshape(-1, block)[self._shared] = values.reshape(-1, block)[self._shared]
        vector.scatter_forward()
        return np.concatenate([values, vector.array[len(values) :]])

    def to_owners(self, values: np.ndarray, block: int = 1) -> np.ndarray:
        """Add the ghosts' contributions to their owners', in place, and leave the ghosts off."""
        if self.ranks.comm.size == 1:
            return values
        vector = self._buffer(block)
        nodal, buffer = values.reshape(-1, block), vector.array.reshape(-1, block)
        buffer[self._shared], buffer[self.owned :] = 0, nodal[self.owned :]
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        nodal[self._shared] += buffer[self._shared]
        return values[: block * self.owned]

    def gather(self, values: np.ndarray) -> np.ndarray:
        """(node, ...) values in the mesh's order on rank 0, and no values on the others."""
        comm, shares = self.ranks.comm, np.empty((len(self._places), *values.shape[1:]))
        comm.Gatherv(np.ascontiguousarray(values), [shares, comm.gather(values.size)])
        return shares.take(self._places, axis=0)


def _distribute(mesh: Mesh, ranks: Ranks) -> tuple[dolfinx.mesh.Mesh, np.ndarray]:
    """Bisect the mesh by coordinates, which cuts about as well as a graph partitioner, and far sooner."""
    comm = ranks.comm
    mine, first, count = np.arange(len(mesh.cells)), 0, comm.size
    while count > 1:
        corners = mesh.points[mesh.cells[mine, 0]]
        along = corners[:, np.argmax([axis.std() for axis in corners.T]) if len(mine) else 0]
        order, half = np.argsort(along, kind="stable"), count // 2
        lower, upper = np.split(mine[order], [len(mine) * half // count])
        mine, first, count = (lower, first, half) if comm.rank < first + half else (upper, first + half, count - half)

    def stay(*_: object) -> object:
        return dolfinx.graph.adjacencylist(np.full((len(mine), 1), comm.rank, np.int32))._cpp_object

    element = basix.ufl.element("P", SIMPLEX[mesh.dimension], mesh.degree, shape=(mesh.dimension,))
    mapping = dolfinx.fem.coordinate_element(element.basix_element)._cpp_object
    points = np.ascontiguousarray(np.array_split(mesh.points, comm.size)[comm.rank])
    # `dolfinx.mesh.create_mesh` takes twice as long: its bindings first try each cell as one such list of cells.
    cells = [mesh.cells[mine].astype(np.int64).ravel()]
    made = dolfinx.cpp.mesh.create_mesh(comm, cells, [mapping], points, stay if comm.size > 1 else None, 2)
    return dolfinx.mesh.Mesh(made, ufl.Mesh(element)), mine
