"""What a mesh stands for: where the middles of its edges truly lie."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from kachanov.mesh.gmsh.client import GmshProcess
from kachanov.mesh.refinement.split import Edges, Split, halves
from kachanov.mesh.triangulation import Mesh, normal_to


@dataclass(frozen=True, eq=False)
class Middles:
    """Where the middle of each edge belongs.

    Attributes:
        points: (edge, axis).
        fixed: The edges whose middles must stay there. The others' may give way to keep cells from folding.
        normals: (edge, axis): the direction in which a middle must not move, as it lies on a flat face; else zero.
        parameters: For each curve of a drawing, those of its edges' middles.
    """

    points: np.ndarray
    fixed: np.ndarray
    normals: np.ndarray
    parameters: list[np.ndarray | None]


class Geometry(Protocol):
    @property
    def is_curved(self) -> bool: ...

    def middles(self, straight: Mesh, edges: Edges, gmsh: GmshProcess) -> Middles:
        """`straight` has degree 2, with each middle halfway between the ends."""

    def after(self, split: Split, middles: Middles) -> "Geometry":
        """The same geometry, for the split mesh."""


@dataclass(frozen=True, eq=False)
class CurveEdges:
    """Edges on a curve. Unless it is straight, it has Gmsh's tag, and its parameters at the edges' ends."""

    follow: int | None
    ends: np.ndarray
    parameters: np.ndarray | None


@dataclass(frozen=True, eq=False)
class SurfaceSides:
    """Sides on a solid's surface. Unless it is flat, it has Gmsh's tag."""

    follow: int | None
    sides: np.ndarray


@dataclass(frozen=True, eq=False)
class CadGeometry:
    """The curves and surfaces of a script. One with neither stands for a body of straight cells."""

    curves: list[CurveEdges]
    surfaces: list[SurfaceSides]

    @property
    def is_curved(self) -> bool:
        return bool(self.curves or self.surfaces)

    def middles(self, straight: Mesh, edges: Edges, gmsh: GmshProcess) -> Middles:
        points = straight.points[edges.vertices :].copy()
        fixed, normals = np.zeros(len(points), bool), np.zeros_like(points)
        parameters: list[np.ndarray | None] = []
        for curve in self.curves:
            on_curve, found = edges.between(curve.ends), None
            fixed[on_curve] = True
            if curve.follow is not None:
                found, xyz = gmsh.ask("halve_arcs", curve.follow, curve.parameters)
                points[on_curve] = xyz[:, : straight.dimension]
            parameters.append(found)
        for surface in self.surfaces:
            nodes = straight.side_nodes(surface.sides)
            on_surface = nodes[:, 3:] - edges.vertices
            if surface.follow is not None:
                inner = np.unique(on_surface[~fixed[on_surface]])
                points[inner], fixed[inner] = gmsh.ask("project", surface.follow, points[inner]), True
            else:
                spans = straight.points[nodes[:, 1:3]] - straight.points[nodes[:, :1]]
                normal = normal_to(spans.transpose(1, 2, 0))
                normals[on_surface] = (normal / np.linalg.norm(normal, axis=0)).T[:, None]
        return Middles(points, fixed, normals, parameters)

    def after(self, split: Split, middles: Middles) -> "CadGeometry":
        curves = []
        for curve, halfway in zip(self.curves, middles.parameters, strict=True):
            ends, cut = split.lines(curve.ends)
            parameters = None if curve.parameters is None or halfway is None else halves(curve.parameters, halfway, cut)
            curves.append(CurveEdges(curve.follow, ends, parameters))
        return CadGeometry(
            curves, [SurfaceSides(surface.follow, split.sides(surface.sides)) for surface in self.surfaces]
        )
