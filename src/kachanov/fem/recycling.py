"""Solving a slowly changing system mostly without solving it.

Each solution is first sought in the span of earlier ones, by Galerkin's method. That is at least as
good as any extrapolation, and needs no smoothness in time. Only if the true residual of this guess is
too large do conjugate gradients correct it, and the correction joins the span.
"""

from abc import ABC, abstractmethod

import numpy as np

from kachanov.failures import SolveError
from kachanov.fem.parallel import Ranks

TOLERANCE = 1e-10  # of the residual, relative to the load
MARGIN = 0.1  # corrections aim this far below the tolerance, so that they serve for several steps
ROUND_OFF = 20 * np.finfo(float).eps
CAPACITY, KEPT = 12, 7


class RecyclingSolver(ABC):
    """For symmetric positive definite systems, with vectors of a rank's owned values."""

    def __init__(self, ranks: Ranks, size: int):
        self._ranks = ranks
        self._basis = np.empty((CAPACITY, size))
        self._gram = np.empty((0, 0))  # the matrix in that basis
        self._corrected: list[np.ndarray] = []  # the last corrected solutions in that basis, newest first

    @abstractmethod
    def _residual(self, solution: np.ndarray) -> np.ndarray:
        """Last called with the solution that is returned."""

    @abstractmethod
    def _correction(self, residual: np.ndarray, reduction: float) -> np.ndarray: ...

    @abstractmethod
    def _apply(self, vector: np.ndarray) -> np.ndarray: ...

    def _solve(self, load: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Residuals are measured after multiplication by `scale`."""
        basis = self._basis[: len(self._gram)]
        weights = np.linalg.lstsq(self._gram, self._ranks.sum(basis @ load), rcond=1e-12)[0]
        solution = guess = weights @ basis
        allowed = TOLERANCE * self._norm(load * scale)
        for _ in range(6):
            residual = self._residual(solution)
            size = self._norm(residual * scale)
            if not np.isfinite(size):
                break
            if size <= allowed or size <= ROUND_OFF * self._norm(
                solution / np.where(scale > 0, scale, np.inf)
            ):
                if solution is not guess:
                    self._learn(solution - guess, weights)
                return solution
            solution = solution + self._correction(residual, MARGIN * allowed / size)
        raise SolveError("the linear solver did not converge. Check the size of the loads and of the moduli")

    def _norm(self, vector: np.ndarray) -> float:
        return float(np.sqrt(self._ranks.sum(vector @ vector)))

    def _learn(self, correction: np.ndarray, weights: np.ndarray) -> None:
        count = len(self._gram)
        self._basis[count] = correction
        products = self._ranks.sum(self._basis[: count + 1] @ self._apply(correction))
        if not products[-1] > 0:
            return
        length = np.sqrt(products[-1])
        self._basis[count] /= length
        self._gram = np.pad(self._gram, (0, 1))
        self._gram[-1] = self._gram[:, -1] = np.append(products[:-1] / length, 1)
        self._corrected = [
            np.append(weights, length),
            *(np.append(old, 0) for old in self._corrected[: KEPT - 1]),
        ]
        self._extended(count)
        if count + 1 == CAPACITY:
            self._recombine(np.linalg.qr(np.transpose(self._corrected))[0].T)

    def _extended(self, index: int) -> None:  # noqa: B027 (a hook)
        """Called when `_basis[index]` is new."""

    def _recombine(self, mixture: np.ndarray) -> None:
        """Shrink the basis to these orthonormal combinations of it."""
        recombine_rows(self._basis, mixture)
        self._gram = mixture @ self._gram @ mixture.T
        self._corrected = [mixture @ old for old in self._corrected]


def recombine_rows(rows: np.ndarray, mixture: np.ndarray) -> None:
    for block in column_blocks(rows.shape[1]):
        rows[: len(mixture), block] = mixture @ rows[:, block]


def column_blocks(count: int) -> list[slice]:
    """Pieces of a basis that fit the processor's cache."""
    return [slice(start, start + 2048) for start in range(0, count, 2048)]
