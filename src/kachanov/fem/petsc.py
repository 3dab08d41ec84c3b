"""Sharing memory with PETSc, and getting it back."""

import gc
import weakref
from collections.abc import Callable

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc


class Shell:
    """A method as a PETSc matrix. A strong reference would close a cycle that Python cannot collect."""

    def __init__(self, apply: Callable[[np.ndarray], np.ndarray]):
        self._apply = weakref.WeakMethod(apply)

    def mult(self, _matrix: PETSc.Mat, vector: PETSc.Vec, result: PETSc.Vec) -> None:
        apply = self._apply()
        assert apply
        result.array_w[:] = apply(vector.array_r)


def as_petsc(array: np.ndarray, like: PETSc.Mat) -> PETSc.Vec:
    """A vector for a parallel matrix that shares the memory of an array of owned values."""
    return PETSc.Vec().createWithArray(array, like.getSizes()[0], comm=like.comm)


def release_memory() -> None:
    """Free the PETSc objects that nothing uses any more. Every rank must call it."""
    gc.collect()
    PETSc.garbage_cleanup()
