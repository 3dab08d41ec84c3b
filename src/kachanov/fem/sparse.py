"""Matrices of one rank with equally many entries in each row, applied to NumPy arrays by PETSc."""

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc


class RowMatrix:
    """Row `i` has `values[i]` in `columns[i]`. The two broadcast, and their leading axes are flattened."""

    def __init__(self, columns: np.ndarray, values: np.ndarray, width: int):
        columns, values = np.broadcast_arrays(columns, values)
        entries = columns.shape[-1]
        self._columns = np.ascontiguousarray(columns, dtype=PETSc.IntType).reshape(-1, entries)
        self._values = np.ascontiguousarray(values, dtype=float).reshape(-1, entries)
        self.height, self.width = len(self._columns), width
        starts = entries * np.arange(self.height + 1, dtype=PETSc.IntType)
        csr = starts, self._columns.ravel(), self._values.ravel()
        self._matrix = PETSc.Mat().createAIJWithArrays((self.height, width), csr, comm=PETSc.COMM_SELF)

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        result = np.empty(self.height)
        self._matrix.mult(as_petsc(vector), as_petsc(result))
        return result

    def transposed(self, vector: np.ndarray) -> np.ndarray:
        result = np.empty(self.width)
        self._matrix.multTranspose(as_petsc(vector), as_petsc(result))
        return result

    def rows_touching(self, columns: np.ndarray) -> tuple[np.ndarray, "RowMatrix"]:
        """The rows with an entry in a mask of columns: their numbers, and their matrix."""
        rows = np.flatnonzero(columns[self._columns].any(axis=1))
        return rows, RowMatrix(self._columns[rows], self._values[rows], self.width)


def as_petsc(array: np.ndarray, like: PETSc.Mat | None = None) -> PETSc.Vec:
    """A vector that shares the array's memory: of this rank alone, or laid out for a parallel matrix."""
    if like is None:
        return PETSc.Vec().createWithArray(array, comm=PETSc.COMM_SELF)
    return PETSc.Vec().createWithArray(array, like.getSizes()[0], comm=like.comm)


def multiply(matrix: PETSc.Mat, vectors: np.ndarray) -> np.ndarray:
    """Apply a parallel matrix to each row of owned values."""
    results = np.empty(vectors.shape)
    for vector, result in zip(vectors, results, strict=True):
        matrix.mult(as_petsc(np.ascontiguousarray(vector), matrix), as_petsc(result, matrix))
    return results
