"""Flat boundaries, as ties between displacements: u = T v, where the tied values of v are zero and held.

A plane has one to three ways to move along its normal. As many of its nodes lead, and at each of the others one
component follows from them. The equations Tᵀ K T v = Tᵀ f are then symmetric, and hold the plane exactly.
"""

from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.space import Space

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Ties:
    """Vectors are flat and hold a rank's owned values. They may go on with other unknowns, which stay as they are.

    Args:
        weights: By the mesh's own numbers of the values: each tied one as a sum of others.

    Attributes:
        is_tied: A mask.
    """

    def __init__(self, space: Space, weights: "csr_array"):
        self._space, self._axes = space, space.mesh.dimension
        tied, leading = np.flatnonzero(np.diff(weights.indptr)), np.unique(weights.indices)
        (rows, self._tied), (self._own_columns, self._leading) = self._owned(tied), self._owned(leading)
        self._weights = weights[tied[rows]][:, leading]
        self._transpose = self._weights.T.tocsr()
        self.is_tied = np.isin(np.arange(self._axes * space.owned), self._tied)

    def expand(self, vector: np.ndarray) -> np.ndarray:
        """T v, in place."""
        vector[self._tied] = self._weights @ self._on_all_ranks(vector[self._leading])
        return vector

    def collect(self, force: np.ndarray) -> np.ndarray:
        """Tᵀ f, in place."""
        force[self._leading] += self._space.ranks.sum(self._transpose @ force[self._tied])[self._own_columns]
        force[self._tied] = 0
        return force

    def matrix(self, like: PETSc.Mat, is_held: np.ndarray) -> PETSc.Mat:
        """T for changes, which are zero where values are held. Tᵀ A T has room on all of its diagonal."""
        first, last = like.getOwnershipRange()
        numbers = self._on_all_ranks(np.where(is_held[self._leading], -1, first + self._leading))
        diagonal, ties = np.ones(last - first), self._weights.tocoo()
        diagonal[self._tied] = 0
        rows = np.concatenate([np.arange(first, last), first + self._tied[ties.row]])
        columns = np.concatenate([np.arange(first, last), numbers[ties.col]])
        matrix = PETSc.Mat().createAIJ(like.getSizes(), like.getBlockSize(), comm=like.comm)
        matrix.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))
        matrix.setValuesCOO(np.concatenate([diagonal, ties.data]))
        return matrix

    def _on_all_ranks(self, leading: np.ndarray) -> np.ndarray:
        values = np.zeros(self._weights.shape[1])
        values[self._own_columns] = leading
        return self._space.ranks.sum(values)

    def _owned(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the mesh's values this rank owns, and its own numbers for them."""
        nodes, axes = np.divmod(values, self._axes)
        own = np.flatnonzero(self._space.owned_among(nodes))
        return own, self._space.local[nodes[own]] * self._axes + axes[own]
