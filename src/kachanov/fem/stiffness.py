"""The damaged stiffness, Bᵀ k B plus the Robin springs.

B takes displacements to strain modes at the quadrature points and never changes. Damage only
rescales k, so a step assembles nothing. The matrix is assembled for the preconditioner alone.
"""

from functools import reduce
from operator import iadd

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.loads import Loads
from kachanov.fem.petsc import as_petsc
from kachanov.fem.subdomain import Subdomain
from kachanov.physics.body import Body


class Block:
    """One subdomain's part of the stiffness.

    Attributes:
        moduli: (cell, point, 2), the bulk and the shear modulus times the weights.
        integrity: The nodal 1 - d, with ghosts.
        least: Of 1 - d, as a quadratic can fall below its nodal values.
    """

    integrity: np.ndarray

    def __init__(self, subdomain: Subdomain, is_held: np.ndarray, least: float):
        self.subdomain, self.cells, self.least = subdomain, subdomain.cells, least
        self.moduli = np.empty((*self.cells.grid, 2))
        self._rim = np.flatnonzero(is_held[self.cells.nodes].any(axis=1))
        self._rim_cells = self.cells.part(self._rim)

    def set_moduli(self, lam: np.ndarray, mu: np.ndarray) -> None:
        weights, flat = self.subdomain.weights.ravel(), self.moduli.reshape(-1, 2)
        flat[:, 0], flat[:, 1] = self.cells.body.bulk(lam, mu) * weights, mu * weights
        self._rim_moduli = self.moduli[self._rim]

    def force(self, displacement: np.ndarray) -> np.ndarray:
        return self.cells.forces(self.moduli, self.integrity, self.least, displacement)

    def integrity_at_points(self) -> np.ndarray:
        return self.cells.values(self.integrity).clip(min=self.least)

    def force_of_held(self, displacement: np.ndarray) -> np.ndarray:
        return self._rim_cells.forces(self._rim_moduli, self.integrity, self.least, displacement)

    def force_of_strain(self, modes: np.ndarray) -> np.ndarray:
        modes = modes.reshape(len(modes), *self.cells.grid)
        return self.cells.strain_forces(self.moduli, self.integrity, self.least, modes)

    def gram_of_top_up(self, basis: np.ndarray) -> np.ndarray:
        """What is added where the integrity is kept from falling below its least value."""
        top_up = (self.least - self.cells.values(self.integrity)).clip(min=0)
        cells, rows = np.flatnonzero(top_up.any(axis=1)), len(basis)
        if not len(cells):
            return np.zeros((rows, rows))
        part, moduli = self.cells.part(cells), self.moduli[cells] * top_up[cells, :, None]
        ones = np.ones_like(self.integrity)
        return np.reshape([basis @ part.forces(moduli, ones, 0, row) for row in basis], (rows, rows))


class Stiffness:
    """Displacements are flat and come with their ghosts; forces are flat and owned. Lists go by subdomain.

    Args:
        least: The share of the stiffness that damage always leaves.
    """

    def __init__(self, subdomains: list[Subdomain], loads: Loads, least: float):
        self.forms, self._space, self._support = subdomains[0].forms, subdomains[0].space, loads.support
        self._axes, self._robin, self._held = self.forms.body.dimension, loads.springs, loads.is_held
        self._ties, self._untied = loads.ties, None
        is_held = self._space.with_ghosts(self._held * 1.0, self._axes).reshape(-1, self._axes).any(axis=1)
        self.blocks = [Block(subdomain, is_held, least) for subdomain in subdomains]

    def set_moduli(self, constants: list[tuple[np.ndarray, np.ndarray]]) -> None:
        """λ and μ at the quadrature points. Call `set_basis` afterwards."""
        for block, (lam, mu) in zip(self.blocks, constants, strict=True):
            block.set_moduli(lam, mu)

    def set_damage(self, damages: list[np.ndarray]) -> None:
        for block, damage in zip(self.blocks, damages, strict=True):
            block.integrity = block.subdomain.with_ghosts(1 - damage)

    def force(self, displacement: np.ndarray) -> np.ndarray:
        return self.with_springs(reduce(iadd, (block.force(displacement) for block in self.blocks)), displacement)

    def force_of_held(self, displacement: np.ndarray) -> np.ndarray:
        """The force for a displacement that is zero wherever it is not held, at a fraction of the cost."""
        force = reduce(iadd, (block.force_of_held(displacement) for block in self.blocks))
        return self.with_springs(force, displacement)

    def force_of_strain(self, strains: list[np.ndarray | None]) -> np.ndarray:
        """The load that stands for a strain that causes no stress, given as (mode, quadrature point)."""
        pairs = zip(self.blocks, strains, strict=True)
        force = reduce(iadd, (block.force_of_strain(modes) for block, modes in pairs if modes is not None))
        return self._space.to_owners(force, self._axes)

    def set_basis(self, basis: np.ndarray) -> None:
        """Prepare `gram` for a few displacements, one in each row."""
        self._basis, self._energies = basis, [block.cells.energies(block.moduli, basis) for block in self.blocks]
        pairs = np.zeros((len(basis), len(basis)), int)
        pairs[np.tril_indices_from(pairs)] = range(self._energies[0].shape[1])
        self._pairs = np.maximum(pairs, pairs.T)
        nodal = basis.reshape(len(basis), len(self._space.nodes), self._axes)
        self._traces = [patch.trace(nodal) for patch in self._robin]

    def gram(self) -> np.ndarray:
        """The matrix in that basis. It is linear in the damage, which makes it one short product."""
        gram = np.zeros(self._pairs.shape)
        for block, energies in zip(self.blocks, self._energies, strict=True):
            gram += (block.integrity @ energies)[self._pairs]
            if self._space.degree > 1 and gram.size:
                gram += block.gram_of_top_up(self._basis)
        for patch, traces in zip(self._robin, self._traces, strict=True):
            gram += np.tensordot(traces * patch.springs, traces, ((1, 2, 3), (1, 2, 3)))
        return self._space.ranks.sum(gram)

    def assemble(self, earlier: PETSc.Mat | None = None) -> PETSc.Mat:
        """The matrix, with held values cut loose from the rest, and with the rigid motions for multigrid."""
        moduli = np.empty((*self.forms.cells.grid, 2))
        for block in self.blocks:
            moduli[block.subdomain.index] = (
                block.moduli * (block.integrity_at_points() / block.subdomain.weights)[..., None]
            )
        matrix = self.forms.stiffness(moduli, self._untied or earlier)
        for patch in self._robin:
            for nodes, springs in zip(patch.rule.nodes, patch.spring_matrices(), strict=True):
                matrix.setValuesBlockedLocal(nodes, nodes, springs, addv=True)
        matrix.assemble()
        self.held_diagonal = matrix.getDiagonal().array[self._held]
        if self._ties:
            if not self._untied:
                self._untied, self._tying = matrix, self._ties.matrix(matrix, self._held)
            matrix = matrix.ptap(self._tying, result=earlier)
        rows = matrix.getOwnershipRange()[0] + np.flatnonzero(self._held)
        matrix.zeroRowsColumns(rows.astype(PETSc.IntType), diag=1)
        diagonal = matrix.getDiagonal()
        diagonal.array[self._held] = self.held_diagonal
        matrix.setDiagonal(diagonal)
        if earlier is None:
            matrix.setNearNullSpace(self._soft_motions(matrix))
        return matrix

    def _soft_motions(self, matrix: PETSc.Mat) -> PETSc.NullSpace:
        """The orthonormal rigid motions of the mesh. Away from its axis, a body of revolution hardly resists them."""
        space, kinds = self._space, list(Body.of(None, self._axes).motions)
        motions = self._support.all_motions(space.own_points)[kinds].reshape(len(kinds), -1)
        motions = np.linalg.inv(np.linalg.cholesky(space.ranks.sum(motions @ motions.T))) @ motions
        return PETSc.NullSpace().create(vectors=[as_petsc(m, matrix).copy() for m in motions], comm=matrix.comm)

    def with_springs(self, force: np.ndarray, displacement: np.ndarray) -> np.ndarray:
        """The owned forces, from those of the cells with their ghosts."""
        for patch in self._robin:
            patch.spread(
                patch.springs * patch.trace(displacement.reshape(-1, self._axes)), force.reshape(-1, self._axes)
            )
        return self._space.to_owners(force, self._axes)
