"""Conjugate gradients, with a preconditioner that is kept for as long as it pays."""

import weakref
from collections.abc import Callable

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.failures import SolveError
from kachanov.fem.petsc import as_petsc

DIRECT_LIMIT = 1_000_000  # unknowns; above it, multigrid takes less time and memory than a factor
SETUP_COST = 15  # of a preconditioner, in iterations
MAX_ITERATIONS = 1000
CAUTION = 4  # solves that get a new preconditioner at once, after a kept one has failed
OPTIONS: dict[str, dict[str, object]] = {
    "incomplete": {"pc_type": "bjacobi", "sub_pc_type": "icc"},
    "cholesky": {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_7": 2},
    "multigrid": {"pc_type": "gamg", "pc_gamg_threshold": 0.02, "pc_gamg_coarse_eq_limit": 2000},
}


class _Shell:
    """A method as a PETSc matrix. A strong reference would close a cycle that Python cannot collect."""

    def __init__(self, apply: Callable[[np.ndarray], np.ndarray]):
        self._apply = weakref.WeakMethod(apply)

    def mult(self, _matrix: PETSc.Mat, vector: PETSc.Vec, result: PETSc.Vec) -> None:
        apply = self._apply()
        assert apply
        result.array_w[:] = apply(vector.array_r)


class Krylov:
    """Solves with an operator that drifts away from the matrix it was last preconditioned with.

    Args:
        assemble: Gives the operator's current matrix.
        apply: A method that applies the current operator, if it changes.
        mass: It is a mass matrix, so well conditioned that a factor without fill is preconditioner enough.

    Attributes:
        scale: One over the root of the matrix's diagonal, which makes residuals comparable.
    """

    _pace: float | None  # iterations for each digit while the preconditioner was new
    _wasted: float  # iterations beyond that pace since then

    def __init__(
        self,
        assemble: Callable[[], PETSc.Mat],
        apply: Callable[[np.ndarray], np.ndarray] | None = None,
        mass: bool = False,
    ):
        self._assemble, self._apply = assemble, apply
        self.iterations = self.setups = self._cautious = 0
        self._matrix = matrix = assemble()
        self.method = "incomplete" if mass else "cholesky" if matrix.size[0] <= DIRECT_LIMIT else "multigrid"
        self._ksp = PETSc.KSP()
        self._set_up()

    def solve(self, residual: np.ndarray, reduction: float) -> np.ndarray:
        """The correction that shrinks a residual by the given factor."""
        if self._cautious or (self._apply and self._wasted > SETUP_COST):
            self._cautious = max(self._cautious - 1, 0)
            self._renew()
        correction = np.zeros_like(residual)
        stale = self._apply is not None and self._pace is not None
        digits = -np.log10(reduction)
        expected = max(1, (self._pace or 0) * digits)
        self._ksp.setTolerances(reduction, 0, 1e30, int(expected + 2 * SETUP_COST) if stale else MAX_ITERATIONS)
        self._ksp.solve(as_petsc(residual, self._matrix), as_petsc(correction, self._matrix))
        iterations, reason = self._ksp.getIterationNumber(), self._ksp.getConvergedReason()
        self.iterations += iterations
        if reason < 0 and stale:
            self._cautious = CAUTION
            return self.solve(residual, reduction)
        if reason < 0:
            raise SolveError(
                f"the linear solver did not converge (PETSc reason {reason}, {iterations} iterations). "
                "Check for extreme stiffness ratios, Poisson's ratio near 0.5 and distorted cells"
            )
        if self._pace is None:
            self._pace = 0 if self.method == "cholesky" else iterations / digits
        else:
            self._wasted += max(iterations - np.ceil(expected), 0)
        return correction

    def _renew(self) -> None:
        self._ksp.destroy()
        self._matrix.destroy()
        self._matrix = self._assemble()
        self._set_up()

    def _set_up(self) -> None:
        matrix = operator = self._matrix
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        if self._apply:
            operator = PETSc.Mat().createPython(matrix.getSizes(), _Shell(self._apply), comm=matrix.comm)
        self._ksp.create(matrix.comm)
        self._ksp.setOperators(operator, matrix)  # multigrid smooths its finest level with the operator
        self._ksp.setOptionsPrefix(prefix := f"kachanov_{self.method}_")
        options = PETSc.Options(prefix)
        common = {"ksp_type": "cg", "ksp_norm_type": "unpreconditioned"}
        for name, value in (common | OPTIONS[self.method]).items():
            options[name] = value
        PETSc.Options()["options_left"] = False  # a body without load is never factorised
        self._ksp.setFromOptions()
        self.scale = abs(matrix.getDiagonal().array) ** -0.5
        self.setups += 1
        self._pace, self._wasted = None, 0
