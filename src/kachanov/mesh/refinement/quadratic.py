"""The geometry of a fixed mesh of second order: its own curved cells, which all finer cells lie in."""

from dataclasses import dataclass

import numpy as np

from kachanov.mesh.element import shape_values
from kachanov.mesh.gmsh.client import GmshProcess
from kachanov.mesh.refinement.geometry import Middles
from kachanov.mesh.refinement.split import Edges, Split
from kachanov.mesh.refinement.untangle import FOLDED, scaled_jacobians
from kachanov.mesh.triangulation import EDGES, Mesh, edge_keys, find_sorted, signed_volumes

_ROUNDING = 1e-5  # of an edge: a middle node that is no further off it was rounded in the file


@dataclass(frozen=True, eq=False)
class QuadraticCells:
    """Only the cells that are curved, or lie in a curved one, are held.

    Attributes:
        cells: Their numbers.
        nodes: (cell, node, axis) of the file's curved cells.
        origins: For each of `cells`, its row in `nodes`.
        corners: (cell, corner, axis), in the reference coordinates of its origin.
    """

    cells: np.ndarray
    nodes: np.ndarray
    origins: np.ndarray
    corners: np.ndarray

    @classmethod
    def of(
        cls, points: np.ndarray, cells: np.ndarray, ends: np.ndarray, middles: np.ndarray
    ) -> tuple["QuadraticCells", int]:
        """From edges and the places of their middles. Also says how many cells had to be made straight."""
        count, dimension = points.shape
        halfway, spans = points[ends].mean(axis=1), points[ends[:, 1]] - points[ends[:, 0]]
        offsets = middles - halfway
        # A middle that has only slid along its edge, as at a crack's tip, or by rounding, bends nothing.
        squares = (spans**2).sum(axis=1)
        along = (offsets * spans).sum(axis=1) / np.where(squares > 0, squares, np.inf)
        across = ((offsets - along[:, None] * spans) ** 2).sum(axis=1)
        bent = (squares > 0) & (across > _ROUNDING**2 * squares)
        keys, first = np.unique(edge_keys(ends[bent], count), return_index=True)
        offsets = np.vstack([offsets[bent][first], np.zeros(dimension)])  # the last is that of straight edges
        edges = find_sorted(keys, edge_keys(cells[:, EDGES[dimension]], count)).reshape(len(cells), -1)
        curved = np.flatnonzero(edges.max(axis=1) >= 0)
        corners, volumes, flattened = points[cells[curved]], signed_volumes(points, cells[curved]), 0
        while True:
            nodes = np.hstack([corners, corners[:, EDGES[dimension]].mean(axis=2) + offsets[edges[curved]]])
            if not (folded := scaled_jacobians(nodes, volumes) < FOLDED).any():
                break
            offsets[edges[curved[folded]]] = 0
            flattened += int(folded.sum())
        reference = np.tile(np.eye(dimension + 1)[:, 1:], (len(curved), 1, 1))
        return cls(curved, nodes, np.arange(len(curved)), reference), flattened

    @property
    def is_curved(self) -> bool:
        return bool(len(self.cells))

    def middles(self, straight: Mesh, edges: Edges, gmsh: GmshProcess) -> Middles:
        points = straight.points[edges.vertices :].copy()
        dimension = straight.dimension
        shapes = shape_values(2, self.corners[:, EDGES[dimension]].mean(axis=2))
        points[edges.of_cells[self.cells]] = shapes @ self.nodes[self.origins]
        return Middles(points, np.ones(len(points), bool), np.zeros_like(points), [])

    def after(self, split: Split, middles: Middles) -> "QuadraticCells":
        rows = find_sorted(self.cells, split.parents)
        cells = np.flatnonzero(rows >= 0)
        nodes = np.hstack([self.corners, self.corners[:, EDGES[self.corners.shape[2]]].mean(axis=2)])
        corners = nodes[rows[cells, None], split.children[cells]]
        return QuadraticCells(cells, self.nodes, self.origins[rows[cells]], corners)
