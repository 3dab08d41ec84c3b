"""Conjugate gradients, with a preconditioner that is kept for as long as it pays."""

from collections.abc import Callable
from typing import NamedTuple

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.failures import SolveError
from kachanov.fem.petsc import Shell, as_petsc

DIRECT_LIMIT = {2: 1_000_000, 3: 20_000}  # unknowns, by dimension; above it, multigrid is quicker than a factor
FACTOR_LIMIT = 10  # times as many, up to which a solid's factor takes no more than a GB or two
SETUP_COST = {2: 15, 3: 30}  # of a preconditioner, in iterations, by dimension
FILL = {2: 1, 3: 0}  # levels of an incomplete factor, by dimension; a solid's rows are long enough as they are
ORDERING = {2: 2, 3: 5}  # MUMPS's numbers, by dimension, for approximate minimum fill and for METIS
MAX_ITERATIONS = 1000
CAUTION = 4  # solves that get a new preconditioner at once, after a kept one has failed


class Preconditioner(NamedTuple):
    """A new one that needs more iterations for each digit than its `patience` gives way to a dearer one."""

    name: str
    options: dict[str, object]
    patience: float = np.inf


# For a mass matrix, whose plain residual goes with the cells' volume, and so would overlook the small ones.
INCOMPLETE = Preconditioner(
    "incomplete", {"pc_type": "bjacobi", "sub_pc_type": "icc", "ksp_norm_type": "preconditioned"}, patience=4
)
FACTOR = Preconditioner("cholesky", {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"})
# A solid's factor is read from memory in every iteration, so half the bytes take half the time.
SINGLE_FACTOR = Preconditioner("cholesky", FACTOR.options | {"pc_precision": "single"}, patience=2)
TWO_LEVEL = Preconditioner(
    "two-level",
    {
        "pc_use_amat": False,  # the kept matrix is quicker to apply than the operator
        "pc_mg_galerkin": "pmat",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "sor",
        "mg_coarse_pc_type": "cholesky",
        "mg_coarse_pc_factor_mat_solver_type": "mumps",
    },
    patience=12,  # it takes 3 on cells of good shape, and hundreds in a thin layer
)
MULTIGRID = Preconditioner(
    "multigrid",
    {
        "pc_type": "gamg",
        "pc_gamg_threshold": 0.02,
        "pc_gamg_coarse_eq_limit": 2000,
        "pc_gamg_reuse_interpolation": False,
    },
)
KINDS = (INCOMPLETE, FACTOR, SINGLE_FACTOR, TWO_LEVEL, MULTIGRID)


def preconditioners(
    size: int, dimension: int, is_quadratic: bool = False, few_solves: bool = False
) -> list[Preconditioner]:
    """For a stiffness or the like with so many unknowns, in the order in which they are tried.

    `few_solves` means some tens, which do not repay a large factor as hundreds do.
    """
    limit, factors = DIRECT_LIMIT[dimension], [SINGLE_FACTOR, FACTOR] if dimension == 3 else [FACTOR]
    if size <= limit:
        return factors
    if not is_quadratic or size > 2**dimension * FACTOR_LIMIT * limit:  # the linear level has that share of them
        return [MULTIGRID]
    if dimension == 2 or size > FACTOR_LIMIT * limit:
        return [TWO_LEVEL]
    return [TWO_LEVEL, *factors] if few_solves else factors


class Krylov:
    """Solves with an operator that drifts away from the matrix it was last preconditioned with.

    Args:
        assemble: Gives the operator's current matrix, and may refill the earlier one that it is passed.
        dimension: Of the mesh.
        choices: The preconditioners to try, one after another.
        apply: A method that applies the current operator, if it changes. It is held weakly, so that its owner is
            freed at once: each matrix takes some of MPI's 2048 communicators, and a fit makes thousands.
        from_linear: For two levels, gives the matrix that interpolates a linear displacement on the quadratic cells.

    Attributes:
        scale: One over the root of the matrix's diagonal, which makes residuals comparable.
    """

    _pace: float | None  # iterations for each digit while the preconditioner was new
    _wasted: float  # iterations beyond that pace since then

    def __init__(
        self,
        assemble: Callable[[PETSc.Mat | None], PETSc.Mat],
        dimension: int,
        choices: list[Preconditioner],
        apply: Callable[[np.ndarray], np.ndarray] | None = None,
        from_linear: Callable[[], PETSc.Mat] | None = None,
    ):
        self._assemble, self._drifts, self._dimension = assemble, apply is not None, dimension
        self._choices, self._from_linear = choices.copy(), from_linear
        self.iterations = self.setups = self._cautious = 0
        self._matrix = self._operator = matrix = assemble(None)
        if apply:
            self._operator = PETSc.Mat().createPython(matrix.getSizes(), Shell(apply), comm=matrix.comm)
        self._vectors = [as_petsc(np.empty(matrix.getLocalSize()[0]), matrix) for _ in ("residual", "correction")]
        self._ksp = self._solver()
        self._start_afresh()

    @property
    def method(self) -> str:
        return self._choices[0].name

    def solve(self, residual: np.ndarray, reduction: float) -> np.ndarray:
        """The correction that shrinks a residual by the given factor."""
        setup_cost = SETUP_COST[self._dimension]
        if self._cautious or (self._drifts and self._wasted > setup_cost):
            self._cautious = max(self._cautious - 1, 0)
            self._renew()
        digits, is_new, can_give_way = max(-np.log10(reduction), 1), self._pace is None, len(self._choices) > 1
        expected, is_stale = max(1, (self._pace or 0) * digits), self._drifts and not is_new
        if is_stale:
            most = expected + 2 * setup_cost
        else:
            most = self._choices[0].patience * (digits + 1) if is_new and can_give_way else MAX_ITERATIONS
        correction, iterations, reason = self._iterate(residual, reduction, int(most))
        self.iterations += iterations
        if reason < 0:
            if is_stale:
                self._cautious = CAUTION
            elif can_give_way:
                del self._choices[0]
                self._ksp = self._solver()
                self._start_afresh()
            else:
                raise SolveError(
                    f"the linear solver did not converge (PETSc reason {reason}, {iterations} iterations). "
                    "Check for extreme stiffness ratios, Poisson's ratio near 0.5 and distorted cells"
                )
            return self.solve(residual, reduction)
        if not is_new:
            self._wasted += max(iterations - np.ceil(expected), 0)
        elif iterations:
            self._pace = 0 if self._choices[0] is FACTOR else iterations / digits
        return correction

    def _iterate(self, residual: np.ndarray, reduction: float, most: int) -> tuple[np.ndarray, int, int]:
        """The correction, the number of iterations, and PETSc's reason to stop, which is negative for a failure."""
        right, solution = self._vectors
        right.array_w[:] = residual
        self._ksp.setTolerances(reduction, 0, 1e30, most)
        try:
            self._ksp.solve(right, solution)
        except PETSc.Error:
            if self._choices[0] is not SINGLE_FACTOR:  # which not every build of PETSc has
                raise
            return residual, 0, PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED
        return solution.array_r.copy(), self._ksp.getIterationNumber(), self._ksp.getConvergedReason()

    def _renew(self) -> None:
        """PETSc sees that the values have changed and the pattern has not, so a factor keeps its ordering."""
        self._assemble(self._matrix)
        self._start_afresh()

    def _solver(self) -> PETSc.KSP:
        choice, ksp = self._choices[0], PETSc.KSP().create(self._matrix.comm)
        ksp.setOperators(self._operator, self._matrix)  # multigrid smooths its finest level with the operator
        # PETSc reads some options only when it first factorises, so each kind keeps its own.
        ksp.setOptionsPrefix(prefix := f"kachanov_{KINDS.index(choice)}_{self._dimension}_")
        if choice is TWO_LEVEL:
            assert self._from_linear
            ksp.pc.setType("mg")
            ksp.pc.setMGLevels(2)
            ksp.pc.setMGInterpolation(1, self._from_linear())
        options = PETSc.Options(prefix)
        common = {"ksp_type": "cg", "ksp_norm_type": "unpreconditioned"}
        by_dimension = {"sub_pc_factor_levels": FILL[self._dimension], "mat_mumps_icntl_7": ORDERING[self._dimension]}
        for name, value in (common | by_dimension | choice.options).items():
            options[name] = value
        PETSc.Options()["options_left"] = False  # a body without load is never factorised
        ksp.setFromOptions()
        return ksp

    def _start_afresh(self) -> None:
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)  # PETSc forgets it at each assembly
        self.scale = abs(self._matrix.getDiagonal().array) ** -0.5
        self.setups += 1
        self._pace, self._wasted = None, 0
