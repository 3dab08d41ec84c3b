"""The rough part of a field at the quadrature points: what its L² projection on continuous linear fields leaves out."""

from dataclasses import replace

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.krylov import Krylov
from kachanov.fem.subdomain import Subdomain

TOLERANCE = 1e-10


class RoughPart:
    """On one subdomain, since the pressure jumps where materials meet."""

    def __init__(self, subdomain: Subdomain):
        self._space, self._weights = subdomain.space, subdomain.weights
        space, shapes = subdomain.space, subdomain.forms.linear_shapes
        corners = subdomain.cells.nodes[:, : shapes.shape[1]]
        padded = np.zeros_like(subdomain.cells.shapes)  # the cells' own loops serve, with no weight on the midsides
        padded[:, : shapes.shape[1]] = shapes
        self._cells = replace(subdomain.cells, shapes=padded)

        self._vertices = np.flatnonzero(space.to_owners(self._cells.loads(self._weights)) > 0)
        numbers = np.zeros(space.owned)
        numbers[self._vertices] = (space.ranks.comm.exscan(len(self._vertices)) or 0) + np.arange(len(self._vertices))
        rows = space.with_ghosts(numbers).astype(PETSc.IntType)[corners]
        matrix = PETSc.Mat().createAIJ([(len(self._vertices), None)] * 2, comm=space.ranks.comm)
        matrix.setPreallocationCOO(rows.repeat(rows.shape[1]), np.tile(rows, rows.shape[1]).ravel())
        matrix.setValuesCOO(np.einsum("cp,pa,pb->cab", self._weights, shapes, shapes).ravel())
        self._krylov = Krylov(lambda _: matrix, len(space.own_points), mass=True)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        space, smooth = self._space, np.zeros(self._space.owned)
        loads = space.to_owners(self._cells.loads(values.reshape(self._weights.shape) * self._weights))
        smooth[self._vertices] = self._krylov.solve(loads[self._vertices], TOLERANCE)
        return values - self._cells.values(space.with_ghosts(smooth)).ravel()
