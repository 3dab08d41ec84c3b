"""The rule by which the cells are integrated, at whose points a material keeps its state."""

from typing import NamedTuple

import basix
import numpy as np

from kachanov.physics.body import Body


class Quadrature(NamedTuple):
    scheme: str
    degree: int

    def on(self, cell_type: basix.CellType) -> tuple[np.ndarray, np.ndarray]:
        """Its points (point, axis) and weights."""
        return basix.make_quadrature(cell_type, self.degree, basix.QuadratureType[self.scheme])


# Both have 14 points. Six of the first lie on the edges, where a formula that jumps between cells has no value.
ON_EDGES = Quadrature("default", 4)  # as the checkpoints of quadratic tetrahedra have it, up to version 3
INSIDE = Quadrature("xiao_gimbutas", 5)


def quadrature_for(body: Body, degree: int) -> Quadrature:
    """Exact for (1 - d) strain : strain on straight cells, but for the hoop strain. The measure 2πx adds a degree."""
    return INSIDE if (body.dimension, degree) == (3, 2) else Quadrature("default", {1: 1, 2: 4}[degree] + body.revolved)


def moved_inside(values: np.ndarray) -> np.ndarray:
    """Values (..., point) from `ON_EDGES` to `INSIDE`, by way of the nearest quadratic in each cell.

    In a straight cell of one modulus, a strain then exerts the same forces on the nodes as before.
    """
    cell = basix.CellType.tetrahedron
    element = basix.create_element(basix.ElementFamily.P, cell, 2)
    (before, weights), (after, _) = ON_EDGES.on(cell), INSIDE.on(cell)
    old, new = (element.tabulate(0, points)[0, :, :, 0] for points in (before, after))
    projection = np.linalg.solve(old.T * weights @ old, old.T * weights)
    return np.asarray(values @ (new @ projection).T)
