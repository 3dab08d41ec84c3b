"""The damaged stiffness, Bᵀ k B plus the Robin springs.

B takes displacements to strain modes at the quadrature points and never changes. Damage only
rescales k, so a step assembles nothing. The matrix is assembled for the preconditioner alone.
"""

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.boundary import Patch
from kachanov.fem.forms import Forms
from kachanov.fem.petsc import as_petsc
from kachanov.physics.body import Body
from kachanov.problem.problem import Problem


class Stiffness:
    """Displacements are flat and come with their ghosts; forces are flat and owned."""

    def __init__(self, problem: Problem, forms: Forms, patches: list[Patch], held: np.ndarray):
        self._problem, self._space, self._forms, self._held = problem, forms.space, forms, held
        space, self._axes = forms.space, problem.body.dimension
        self._robin = [patch for patch in patches if patch.part.beta]
        is_held = space.with_ghosts(held * 1.0, self._axes).reshape(-1, self._axes).any(axis=1)
        touches = is_held[space.dofmap].any(axis=1)
        self._moduli = np.empty((*forms.weights.shape, 2))
        with space.ranks.together():
            for zone in problem.zones:
                inside = slice(None) if zone.cells.all() else zone.cells[space.cells]
                lam, mu = zone.lame(forms.points[:, inside])
                self._moduli[inside, :, 0] = problem.body.bulk(lam, mu) * forms.weights[inside]
                self._moduli[inside, :, 1] = mu * forms.weights[inside]
        self._rim = np.flatnonzero(touches)
        self._rim_cells, self._rim_moduli = forms.cells.part(self._rim), self._moduli[self._rim]
        self._top_up = np.zeros((0, 1))  # (cell, point): by how much the integrity exceeds its interpolant

    def set_damage(self, damage: np.ndarray) -> None:
        self._nodal_integrity = self._space.with_ghosts(1 - damage)
        self._integrity = self._forms.cells.values(self._nodal_integrity)
        if self._space.degree > 1:  # a quadratic can overshoot its nodal values
            self._top_up = (1 - self._problem.case.damage.limit - self._integrity).clip(min=0)
            self._integrity += self._top_up

    def force(self, displacement: np.ndarray) -> np.ndarray:
        return self._with_springs(self._forms.cells.forces(self._moduli, self._integrity, displacement), displacement)

    def force_of_held(self, displacement: np.ndarray) -> np.ndarray:
        """The force for a displacement that is zero wherever it is not held, at a fraction of the cost."""
        force = self._rim_cells.forces(self._rim_moduli, self._integrity[self._rim], displacement)
        return self._with_springs(force, displacement)

    def set_basis(self, basis: np.ndarray) -> None:
        """Prepare `gram` for a few displacements, one in each row."""
        self._basis, self._energies = basis, self._forms.cells.energies(self._moduli, basis)
        pairs = np.zeros((len(basis), len(basis)), int)
        pairs[np.tril_indices_from(pairs)] = range(self._energies.shape[1])
        self._pairs = np.maximum(pairs, pairs.T)
        nodal = basis.reshape(len(basis), len(self._space.nodes), self._axes)
        self._traces = [patch.trace(nodal) for patch in self._robin]

    def gram(self) -> np.ndarray:
        """The matrix in that basis. It is linear in the damage, which makes it one short product."""
        gram = (self._nodal_integrity @ self._energies)[self._pairs]
        if len(cells := np.flatnonzero(self._top_up.any(axis=1))):
            part, data = self._forms.cells.part(cells), (self._moduli[cells], self._top_up[cells])
            for i, row in enumerate(self._basis):
                gram[i] += self._basis @ part.forces(*data, row)
        for patch, traces in zip(self._robin, self._traces, strict=True):
            gram += np.tensordot(traces * patch.springs, traces, ((1, 2, 3), (1, 2, 3)))
        return self._space.ranks.sum(gram)

    def assemble(self, earlier: PETSc.Mat | None = None) -> PETSc.Mat:
        """The matrix, with held values cut loose from the rest, and with the rigid motions for multigrid."""
        weights = self._forms.weights
        matrix = self._forms.stiffness(self._moduli * (self._integrity / weights)[..., None], earlier)
        for patch in self._robin:
            for nodes, block in zip(patch.rule.nodes, patch.spring_matrices(), strict=True):
                matrix.setValuesBlockedLocal(nodes, nodes, block, addv=True)
        matrix.assemble()
        self.held_diagonal = matrix.getDiagonal().array[self._held]
        matrix.zeroRowsColumnsLocal(np.flatnonzero(self._held).astype(PETSc.IntType), diag=1)
        diagonal = matrix.getDiagonal()
        diagonal.array[self._held] = self.held_diagonal
        matrix.setDiagonal(diagonal)
        if earlier is None:
            matrix.setNearNullSpace(self._soft_motions(matrix))
        return matrix

    def _soft_motions(self, matrix: PETSc.Mat) -> PETSc.NullSpace:
        """The orthonormal rigid motions of the mesh. Away from its axis, a body of revolution hardly resists them."""
        space, kinds = self._space, list(Body.of(None, self._axes).motions)
        motions = self._problem.support.all_motions(space.own_points)[kinds].reshape(len(kinds), -1)
        motions = np.linalg.inv(np.linalg.cholesky(space.ranks.sum(motions @ motions.T))) @ motions
        return PETSc.NullSpace().create(vectors=[as_petsc(m, matrix).copy() for m in motions], comm=matrix.comm)

    def _with_springs(self, force: np.ndarray, displacement: np.ndarray) -> np.ndarray:
        for patch in self._robin:
            patch.spread(
                patch.springs * patch.trace(displacement.reshape(-1, self._axes)), force.reshape(-1, self._axes)
            )
        return self._space.to_owners(force, self._axes)
