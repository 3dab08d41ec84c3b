"""Conjugate gradients, with a preconditioner that is kept for as long as it pays."""

from collections.abc import Callable

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.failures import SolveError
from kachanov.fem.petsc import Shell, as_petsc

DIRECT_LIMIT = {2: 1_000_000, 3: 20_000}  # unknowns, by dimension; above it, multigrid is quicker than a factor
QUADRATIC_LIMIT = 3  # times as many for quadratic cells in a solid, if there are many solves to repay the factor
COARSE_LIMIT = 10  # times as many for the linear level under quadratic cells, whose factor costs little beside them
SETUP_COST = {2: 15, 3: 30}  # of a preconditioner, in iterations, by dimension
FILL = {2: 1, 3: 0}  # levels of an incomplete factor, by dimension; a solid's rows are long enough as they are
MAX_ITERATIONS = 1000
CAUTION = 4  # solves that get a new preconditioner at once, after a kept one has failed
OPTIONS: dict[str, dict[str, object]] = {
    "incomplete": {"pc_type": "bjacobi", "sub_pc_type": "icc"},
    "cholesky": {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_7": 2},
    "two-level": {
        "pc_use_amat": False,  # the kept matrix is quicker to apply than the operator
        "pc_mg_galerkin": "pmat",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "sor",
        "mg_coarse_pc_type": "cholesky",
        "mg_coarse_pc_factor_mat_solver_type": "mumps",
    },
    "multigrid": {
        "pc_type": "gamg",
        "pc_gamg_threshold": 0.02,
        "pc_gamg_coarse_eq_limit": 2000,
        "pc_gamg_reuse_interpolation": False,
    },
}


class Krylov:
    """Solves with an operator that drifts away from the matrix it was last preconditioned with.

    Args:
        assemble: Gives the operator's current matrix, and may refill the earlier one that it is passed.
        dimension: Of the mesh.
        apply: A method that applies the current operator, if it changes. It is held weakly, so that its owner is
            freed at once: each matrix takes some of MPI's 2048 communicators, and a fit makes thousands.
        mass: It is a mass matrix, so well conditioned that an incomplete factor is preconditioner enough.
        from_linear: For quadratic cells, gives the matrix that interpolates a linear displacement on them.
        few_solves: Some tens of them are expected, and not hundreds.

    Attributes:
        scale: One over the root of the matrix's diagonal, which makes residuals comparable.
    """

    _pace: float | None  # iterations for each digit while the preconditioner was new
    _wasted: float  # iterations beyond that pace since then

    def __init__(
        self,
        assemble: Callable[[PETSc.Mat | None], PETSc.Mat],
        dimension: int,
        apply: Callable[[np.ndarray], np.ndarray] | None = None,
        mass: bool = False,
        from_linear: Callable[[], PETSc.Mat] | None = None,
        few_solves: bool = False,
    ):
        self._assemble, self._drifts, self._setup_cost = assemble, apply is not None, SETUP_COST[dimension]
        self.iterations = self.setups = self._cautious = 0
        self._matrix = assemble(None)
        size, limit = self._matrix.size[0], DIRECT_LIMIT[dimension]
        is_small = size <= limit * (QUADRATIC_LIMIT if from_linear and dimension == 3 and not few_solves else 1)
        self.method = "incomplete" if mass else "cholesky" if is_small else "multigrid"
        interpolation = from_linear() if from_linear and not is_small else None
        if interpolation and interpolation.size[1] <= COARSE_LIMIT * limit:
            self.method = "two-level"
        self._ksp = self._solver(apply, interpolation, FILL[dimension])
        self._start_afresh()

    def solve(self, residual: np.ndarray, reduction: float) -> np.ndarray:
        """The correction that shrinks a residual by the given factor."""
        if self._cautious or (self._drifts and self._wasted > self._setup_cost):
            self._cautious = max(self._cautious - 1, 0)
            self._renew()
        correction = np.zeros_like(residual)
        stale = self._drifts and self._pace is not None
        digits = -np.log10(reduction)
        expected = max(1, (self._pace or 0) * digits)
        self._ksp.setTolerances(reduction, 0, 1e30, int(expected + 2 * self._setup_cost) if stale else MAX_ITERATIONS)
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
        """PETSc sees that the values have changed and the pattern has not, so a factor keeps its ordering."""
        self._assemble(self._matrix)
        self._start_afresh()

    def _solver(
        self, apply: Callable[[np.ndarray], np.ndarray] | None, interpolation: PETSc.Mat | None, fill: int
    ) -> PETSc.KSP:
        matrix = operator = self._matrix
        if apply:
            operator = PETSc.Mat().createPython(matrix.getSizes(), Shell(apply), comm=matrix.comm)
        ksp = PETSc.KSP().create(matrix.comm)
        ksp.setOperators(operator, matrix)  # multigrid smooths its finest level with the operator
        ksp.setOptionsPrefix(prefix := f"kachanov_{self.method}_")
        if self.method == "two-level":
            ksp.pc.setType("mg")
            ksp.pc.setMGLevels(2)
            ksp.pc.setMGInterpolation(1, interpolation)
        options = PETSc.Options(prefix)
        common = {"ksp_type": "cg", "ksp_norm_type": "unpreconditioned", "sub_pc_factor_levels": fill}
        for name, value in (common | OPTIONS[self.method]).items():
            options[name] = value
        PETSc.Options()["options_left"] = False  # a body without load is never factorised
        ksp.setFromOptions()
        return ksp

    def _start_afresh(self) -> None:
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)  # PETSc forgets it at each assembly
        self.scale = abs(self._matrix.getDiagonal().array) ** -0.5
        self.setups += 1
        self._pace, self._wasted = None, 0
