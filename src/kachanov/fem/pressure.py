"""Continuous linear fields on quadratic cells. A pressure that keeps to them cannot lock the mesh (Taylor and Hood)."""

from dataclasses import replace
from functools import cached_property

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.krylov import INCOMPLETE, Krylov
from kachanov.fem.subdomain import Subdomain

TOLERANCE = 1e-10


class LinearSpace:
    """On one subdomain, since the pressure jumps where materials meet. Its values are at the owned corners.

    Attributes:
        shapes: (point, corner).
    """

    def __init__(self, subdomain: Subdomain):
        self._space, self.shapes = subdomain.space, subdomain.forms.linear_shapes
        padded = np.zeros_like(subdomain.cells.shapes)  # the cells' own loops serve, with no weight on the midsides
        padded[:, : self.shapes.shape[1]] = self.shapes
        self._cells = replace(subdomain.cells, shapes=padded)
        self._corners = np.flatnonzero(self._space.to_owners(self._cells.loads(subdomain.weights)) > 0)
        self.size, self._weights = len(self._corners), subdomain.weights

    def at_points(self, values: np.ndarray) -> np.ndarray:
        """(cell, point)."""
        return self._cells.values(self._with_ghosts(values))

    def loads(self, weighted: np.ndarray) -> np.ndarray:
        """The transpose of `at_points`."""
        return self._space.to_owners(self._cells.loads(weighted))[self._corners]

    def nearest(self, values: np.ndarray, precision: float = TOLERANCE) -> np.ndarray:
        """The L² projection of values at the quadrature points."""
        return self._mass.solve(self.loads(values.reshape(self._weights.shape) * self._weights), precision)

    def rows(self, first: int) -> np.ndarray:
        """(cell, corner): the rows of a matrix in which this rank's values start at `first`."""
        numbers = self._with_ghosts(first + np.arange(self.size)).astype(PETSc.IntType)
        return numbers[self._cells.nodes[:, : self.shapes.shape[1]]]

    @cached_property
    def _mass(self) -> Krylov:
        comm = self._space.ranks.comm
        rows = self.rows(comm.exscan(self.size) or 0)
        matrix = PETSc.Mat().createAIJ([(self.size, None)] * 2, comm=comm)
        matrix.setPreallocationCOO(rows.repeat(rows.shape[1]), np.tile(rows, rows.shape[1]).ravel())
        matrix.setValuesCOO(np.einsum("cp,pa,pb->cab", self._weights, self.shapes, self.shapes).ravel())
        return Krylov(lambda _: matrix, self._space.mesh.dimension, [INCOMPLETE])

    def _with_ghosts(self, values: np.ndarray) -> np.ndarray:
        nodal = np.zeros(self._space.owned)
        nodal[self._corners] = values
        return self._space.with_ghosts(nodal)


class RoughPart:
    """Of a field at the quadrature points: what its L² projection on the linear fields leaves out."""

    def __init__(self, subdomain: Subdomain, precision: float):
        self._linear, self._precision = LinearSpace(subdomain), precision

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return values - self._linear.at_points(self._linear.nearest(values, self._precision)).ravel()
