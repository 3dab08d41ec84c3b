"""Keeping the ranks of a run in step, also when one of them fails."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from mpi4py import MPI

import numpy as np

from kachanov.failures import KachanovError


class Ranks:
    """The collective operations that the solver uses."""

    def __init__(self, comm: MPI.Intracomm = MPI.COMM_WORLD):
        self.comm = comm
        self.is_root, self._is_parallel = comm.rank == 0, comm.size > 1

    def sum(self, values: Any) -> Any:
        return self._reduce(values, MPI.SUM)

    def max(self, values: Any) -> Any:
        return self._reduce(values, MPI.MAX)

    def min(self, values: Any) -> Any:
        return self._reduce(values, MPI.MIN)

    def norm(self, vector: np.ndarray) -> float:
        return float(np.sqrt(self.sum(vector @ vector)))

    def together(self) -> AbstractContextManager[None]:
        """Raise on every rank the first `KachanovError` of any. The block must not communicate."""
        return self._sharing_failures() if self._is_parallel else nullcontext()

    @contextmanager
    def _sharing_failures(self) -> Iterator[None]:
        failure = None
        try:
            yield
        except KachanovError as error:
            failure = error
        if self.max(failure is not None):
            raise next(error for error in self.comm.allgather(failure) if error)

    def on_root[Result](self, function: Callable[[], Result]) -> Result:
        """Call a function on rank 0, and give every rank its result or its failure."""
        result: Any = None
        with self.together():
            result = function() if self.is_root else None
        return self.comm.bcast(result) if self._is_parallel else result

    def _reduce(self, values: Any, operation: MPI.Op) -> Any:
        reduced = np.array(values, dtype=float, order="C")
        if self._is_parallel:
            self.comm.Allreduce(MPI.IN_PLACE, reduced, operation)
        return reduced[()]
