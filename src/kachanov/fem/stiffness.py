"""The damaged stiffness, Bᵀ k B plus the Robin springs.

B takes displacements to strain modes at the quadrature points and never changes. Damage only
rescales k, so a step assembles nothing. The matrix is assembled for the preconditioner alone.
"""

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.boundary import Patch
from kachanov.fem.forms import Forms
from kachanov.fem.space import Space
from kachanov.fem.sparse import as_petsc
from kachanov.physics.elasticity import mode_moduli
from kachanov.physics.rigid import rigid_motions
from kachanov.problem.problem import Problem


class Stiffness:
    """Displacements are flat and come with their ghosts; forces are flat and owned."""

    def __init__(self, problem: Problem, space: Space, forms: Forms, patches: list[Patch], held: np.ndarray):
        self._problem, self._space, self._forms, self._held = problem, space, forms, held
        self._robin = [patch for patch in patches if patch.part.beta]
        touches = (space.with_ghosts(held * 1.0, 2).reshape(-1, 2).any(axis=1))[space.dofmap].any(axis=1)
        points, nodes = np.repeat(touches, forms.weights.shape[1]), np.unique(space.dofmap[touches])
        self._rim_strain = forms.strain.part(points, nodes)
        self._rim_modes, self._rim_values = np.flatnonzero(np.tile(points, 3)), (2 * nodes[:, None] + [0, 1]).ravel()
        self._intact = np.empty((3, len(forms.x)))
        with space.ranks.together():
            for zone in problem.zones:
                inside = np.repeat(zone.cells[space.cells], forms.weights.shape[1])
                lam, mu = zone.lame(forms.x[inside], forms.y[inside])
                for row, modulus in zip(self._intact, mode_moduli(lam, mu, problem.case.material.plane), strict=True):
                    row[inside] = modulus
        self._intact *= forms.weights.ravel()
        self._k = np.empty(self._intact.size)

    def set_damage(self, damage: np.ndarray) -> None:
        integrity = self._forms.values @ self._space.with_ghosts(1 - damage)
        if self._space.degree > 1:  # a quadratic can overshoot its nodal values
            integrity = integrity.clip(min=1 - self._problem.case.damage.limit)
        np.multiply(self._intact, integrity, out=self._k.reshape(3, -1))

    def image(self, displacement: np.ndarray) -> np.ndarray:
        """All that stores energy: the strains, then the displacements of the springs."""
        strain = self._forms.strain(displacement)
        return np.concatenate([strain, self._traces(displacement)]) if self._robin else strain

    def force(self, image: np.ndarray) -> np.ndarray:
        strain, traces = image[: len(self._k)], image[len(self._k) :]
        return self._with_springs(self._forms.strain.forces(self._k, strain), traces)

    def force_of_held(self, displacement: np.ndarray) -> np.ndarray:
        """The force for a displacement that is zero wherever it is not held, at a fraction of the cost."""
        forces, strain = np.zeros_like(displacement), self._rim_strain(displacement[self._rim_values])
        forces[self._rim_values] = self._rim_strain.forces(self._k[self._rim_modes], strain)
        return self._with_springs(forces, self._traces(displacement))

    def gram(self, images: np.ndarray) -> np.ndarray:
        """The matrix in a small basis, from a row of `image` for each of its vectors."""
        springs = [np.tile(patch.springs.ravel(), 2) for patch in self._robin]
        factors = np.concatenate([self._k, *springs]) if springs else self._k
        gram = np.empty((len(images), len(images)))
        for i, image in enumerate(images):  # for so few rows, this takes half the time of one matrix product
            gram[i, : i + 1] = gram[: i + 1, i] = images[: i + 1] @ (factors * image)
        return self._space.ranks.sum(gram)

    def assemble(self) -> PETSc.Mat:
        """The matrix, with held values cut loose from the rest, and with the rigid motions for multigrid."""
        space, weights = self._space, self._forms.weights
        matrix = self._forms.stiffness(self._k.reshape(3, *weights.shape) / weights)
        for patch in self._robin:
            for nodes, block in zip(patch.rule.nodes, patch.spring_matrices(), strict=True):
                matrix.setValuesBlockedLocal(nodes, nodes, block, addv=True)
        matrix.assemble()
        self.held_diagonal = matrix.getDiagonal().array[self._held]
        matrix.zeroRowsColumnsLocal(np.flatnonzero(self._held).astype(PETSc.IntType), diag=1)
        diagonal = matrix.getDiagonal()
        diagonal.array[self._held] = self.held_diagonal
        matrix.setDiagonal(diagonal)
        motions = rigid_motions(space.x, space.y, self._problem.support.centre, self._problem.mesh.extent)
        motions = motions.reshape(3, -1)
        motions = np.linalg.inv(np.linalg.cholesky(space.ranks.sum(motions @ motions.T))) @ motions
        matrix.setNearNullSpace(
            PETSc.NullSpace().create(vectors=[as_petsc(m, matrix).copy() for m in motions], comm=matrix.comm)
        )
        return matrix

    def _traces(self, displacement: np.ndarray) -> np.ndarray:
        return np.concatenate([[], *(patch.trace(displacement.reshape(-1, 2)).ravel() for patch in self._robin)])

    def _with_springs(self, force: np.ndarray, traces: np.ndarray) -> np.ndarray:
        for patch in self._robin:
            own, traces = np.split(traces, [2 * patch.springs.size])
            patch.spread(patch.springs * own.reshape(2, *patch.springs.shape), force.reshape(-1, 2))
        return self._space.to_owners(force, 2)
