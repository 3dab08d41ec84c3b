"""One mesh on the way to finer ones, with the geometry that its new nodes must lie on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kachanov.mesh.gmsh.client import GmshProcess
from kachanov.mesh.refinement.geometry import Geometry, Middles
from kachanov.mesh.refinement.quadratic import QuadraticCells
from kachanov.mesh.refinement.resolution import Bend, sharpest_arc, sharpest_facet
from kachanov.mesh.refinement.slivers import centred, sliver_edges
from kachanov.mesh.refinement.split import Edges, Split
from kachanov.mesh.refinement.untangle import FOLDED, POOR, moved_jacobians, untangled
from kachanov.mesh.triangulation import Mesh, place_text

_MOST_GROWTHS = 50  # of a local refinement through thin cells, one layer each: more than a boundary layer has
_CORNER_INSET = 0.05  # a share of the cell: in a cusp of the geometry, the Jacobian must vanish at the very corner


class Folded(ValueError):
    def __init__(self, point: np.ndarray):
        super().__init__(
            f"cells fold over near {place_text(point)}, where they are too long for the curve that they follow. "
            "Make them shorter along it: raise the count of a Transfinite Curve, give its points a smaller size, "
            "or mesh it more finely before you export it"
        )


@dataclass(frozen=True, eq=False)
class RefinableMesh:
    """`mesh` has degree 1. The methods raise `Folded` rather than give a folded cell.

    `known_bend` saves asking the geometry for `bend`.
    """

    mesh: Mesh
    geometry: Geometry
    gmsh: GmshProcess
    known_bend: Bend | None = None

    @cached_property
    def bend(self) -> Bend:
        """The sharpest."""
        if self.known_bend:
            return self.known_bend
        if not self.geometry.is_curved:
            return sharpest_facet(self.mesh)
        return sharpest_arc(self.mesh.points[self._edges.ends], self._middles.points)

    @cached_property
    def least_jacobian(self) -> float:
        """The least of the cells of degree 2, up to their very corners."""
        if not self.geometry.is_curved:
            return 1
        return float(moved_jacobians(self._curved.cells, self._straight.points, self._curved.points).min())

    def quadratic(self) -> Mesh:
        if not self.least_jacobian >= FOLDED:
            self._refuse_folds(self._curved.cells, self._curved.points)
        return self._curved

    def refined(self, marked: np.ndarray | None = None) -> "RefinableMesh":
        """With all cells split, or the marked ones."""
        curved = self._curved
        split = Split.uniform(curved, self._edges) if marked is None else self._local_split(marked)
        if not self.geometry.is_curved:
            return RefinableMesh(split.mesh(curved), self.geometry, self.gmsh, self.bend)
        children = split.cells(curved)
        points = self._untangled(children, curved.points)
        self._refuse_folds(children, points)
        mesh, geometry = split.mesh(replace(curved, points=points)), self.geometry.after(split, self._middles)
        halved = replace(self.bend, angle=self.bend.angle / 2) if marked is None else None
        return RefinableMesh(mesh, geometry, self.gmsh, halved)

    def without_slivers(self) -> "RefinableMesh":
        """With its boundary slivers bisected; see slivers.py."""
        if not self.geometry.is_curved:
            return self
        straight, middles = self._straight, self._middles
        poor = moved_jacobians(straight.cells, straight.points, np.vstack([self.mesh.points, middles.points])) < POOR
        cut = sliver_edges(self.mesh, self._edges, poor, middles.fixed)
        if not cut.any():
            return self
        split = Split.at(straight, self._edges, cut)
        mesh = split.mesh(straight)
        for vertex, normal in enumerate(middles.normals[cut], len(self.mesh.points)):
            mesh.points[vertex] = centred(mesh, vertex, normal)
        return RefinableMesh(mesh, self.geometry.after(split, middles), self.gmsh)

    def own_cells(self) -> QuadraticCells:
        """A geometry that is no more than these cells, curved as far as they can be."""
        return QuadraticCells.of(
            self.mesh.points, self.mesh.cells, self._edges.ends, self._curved.points[len(self.mesh.points) :]
        )[0]

    def _local_split(self, marked: np.ndarray) -> Split:
        """A thin cell that is bent along one edge must be bent along its others too, and so must its neighbours."""
        chosen = np.zeros(len(self.mesh.cells), bool)
        chosen[marked if len(marked) else []] = True
        for _ in range(_MOST_GROWTHS):
            split = Split.local(self._curved, self._edges, chosen)
            jacobians = moved_jacobians(split.cells(self._curved), self._straight.points, self._curved.points)
            poor = split.parents[jacobians < POOR]
            if chosen[poor].all():
                break
            chosen[poor] = True
        return split

    @cached_property
    def _edges(self) -> Edges:
        return Edges(self.mesh)

    @cached_property
    def _straight(self) -> Mesh:
        return self._edges.with_middles(self.mesh)

    @cached_property
    def _middles(self) -> Middles:
        return self.geometry.middles(self._straight, self._edges, self.gmsh)

    @cached_property
    def _curved(self) -> Mesh:
        if not self.geometry.is_curved:
            return self._straight
        points = np.vstack([self.mesh.points, self._middles.points])
        return replace(self._straight, points=self._untangled(self._straight.cells, points))

    def _untangled(self, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Only middles give way, so that the levels stay nested."""
        free = np.concatenate([np.zeros(len(self.mesh.points), bool), ~self._middles.fixed])
        normals = np.vstack([np.zeros_like(self.mesh.points), self._middles.normals])
        return untangled(cells, self._straight.points, points, free, normals)

    def _refuse_folds(self, cells: np.ndarray, points: np.ndarray) -> None:
        jacobians = moved_jacobians(cells, self._straight.points, points, inset=_CORNER_INSET)
        if not jacobians.min() >= FOLDED:
            raise Folded(points[cells[jacobians.argmin()]].mean(axis=0))
