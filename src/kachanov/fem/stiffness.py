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
        rim = np.flatnonzero(touches)
        self._rim_cells, self._rim_moduli = forms.cells.part(rim), self._moduli[rim]
        self._least = 1 - problem.case.damage.limit  # a quadratic 1 - d can fall below its nodal values

    def set_damage(self, damage: np.ndarray) -> None:
        self._integrity = self._space.with_ghosts(1 - damage)

    def force(self, displacement: np.ndarray) -> np.ndarray:
        force = self._forms.cells.forces(self._moduli, self._integrity, self._least, displacement)
        return self._with_springs(force, displacement)

    def force_of_held(self, displacement: np.ndarray) -> np.ndarray:
        """The force for a displacement that is zero wherever it is not held, at a fraction of the cost."""
        force = self._rim_cells.forces(self._rim_moduli, self._integrity, self._least, displacement)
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
        gram = (self._integrity @ self._energies)[self._pairs]
        if self._space.degree > 1:
            gram += self._gram_of_top_up()
        for patch, traces in zip(self._robin, self._traces, strict=True):
            gram += np.tensordot(traces * patch.springs, traces, ((1, 2, 3), (1, 2, 3)))
        return self._space.ranks.sum(gram)

    def _gram_of_top_up(self) -> np.ndarray:
        """What is added where the integrity is kept from falling below its least value."""
        top_up = (self._least - self._forms.cells.values(self._integrity)).clip(min=0)
        cells = np.flatnonzero(top_up.any(axis=1))
        part, moduli = self._forms.cells.part(cells), self._moduli[cells] * top_up[cells, :, None]
        ones, rows = np.ones_like(self._integrity), len(self._basis)
        if not len(cells):
            return np.zeros((rows, rows))
        return np.reshape([self._basis @ part.forces(moduli, ones, 0, row) for row in self._basis], (rows, rows))

    def assemble(self, earlier: PETSc.Mat | None = None) -> PETSc.Mat:
        """The matrix, with held values cut loose from the rest, and with the rigid motions for multigrid."""
        integrity = self._forms.cells.values(self._integrity).clip(min=self._least)
        matrix = self._forms.stiffness(self._moduli * (integrity / self._forms.weights)[..., None], earlier)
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
