"""Sharing memory with PETSc, and getting it back."""

import gc

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc


def as_petsc(array: np.ndarray, like: PETSc.Mat) -> PETSc.Vec:
    """A vector for a parallel matrix that shares the memory of an array of owned values."""
    return PETSc.Vec().createWithArray(array, like.getSizes()[0], comm=like.comm)


def release_memory() -> None:
    """Free the PETSc objects that nothing uses any more. Every rank must call it."""
    gc.collect()
    PETSc.garbage_cleanup()
