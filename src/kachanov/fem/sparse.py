"""Bridges between NumPy arrays and sparse matrices."""

import gc

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array


def row_matrix(columns: np.ndarray, values: np.ndarray, width: int) -> csr_array:
    """Row `i` has `values[i]` in `columns[i]`. The two broadcast, and their leading axes are flattened.

    On such short rows SciPy's products take half the time of PETSc's.
    """
    columns, values = np.broadcast_arrays(columns, values)
    starts = np.arange(0, columns.size + 1, columns.shape[-1], dtype=np.int32 if columns.size < 2**31 else np.int64)
    return csr_array((values.ravel(), columns.ravel(), starts), shape=(len(starts) - 1, width))


def as_petsc(array: np.ndarray, like: PETSc.Mat) -> PETSc.Vec:
    """A vector for a parallel matrix that shares the memory of an array of owned values."""
    return PETSc.Vec().createWithArray(array, like.getSizes()[0], comm=like.comm)


def release_memory() -> None:
    """Free the PETSc objects that nothing uses any more. Every rank must call it."""
    gc.collect()
    PETSc.garbage_cleanup()
