"""The unknowns of newton.py, and the derivative of its equations by them.

It is applied cell by cell, and assembled only for a new factor, which then preconditions many of Newton's steps.
"""

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.loads import Loads
from kachanov.fem.petsc import Shell, as_petsc
from kachanov.fem.pressure import LinearSpace
from kachanov.fem.stiffness import Stiffness


class Jacobian:
    """A vector has the displacements, and then θ in each subdomain. Lists go by subdomain.

    Attributes:
        scale: Its rows and columns are multiplied by it, and a residual is then the root of an energy.
        operator: It has the tangents that were last set.
        matrix: It has those that were last assembled.
    """

    def __init__(self, stiffness: Stiffness, loads: Loads, scale: np.ndarray, is_mixed: bool):
        self._stiffness, self._blocks, self._springs = stiffness, stiffness.blocks, loads.springs
        self._space, self._axes, self._is_mixed = stiffness.forms.space, stiffness.forms.body.dimension, is_mixed
        self.linear = [LinearSpace(block.subdomain) for block in self._blocks]
        masses = [linear.loads(block.moduli[..., 0]) for linear, block in zip(self.linear, self._blocks, strict=True)]
        self._ends = np.cumsum([len(scale), *map(len, masses)])
        self.scale = np.concatenate([scale, *(mass**-0.5 for mass in masses)])
        self.is_held = np.append(loads.is_held, np.full(self._ends[-1] - len(scale), not is_mixed))
        self._loads, self._is_cut = loads, self.is_held.copy()
        if loads.ties:
            self._is_cut[: len(scale)] &= ~loads.ties.is_tied
        self.matrix = self._untied = self._new_matrix()
        if loads.ties:
            self._untied.assemble()
            self._tying = loads.ties.matrix(self._untied, self.is_held)
            self.matrix = self._untied.ptap(self._tying)
        self.operator = PETSc.Mat().createPython(self.matrix.getSizes(), Shell(self._apply), comm=self.matrix.comm)

    def split(self, vector: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The displacement with its ghosts, and θ."""
        displacement, *volumes = np.split(vector, self._ends[:-1])
        return self._space.with_ghosts(displacement, self._axes), volumes

    def set_tangents(self, tangents: list[np.ndarray]) -> None:
        """(mode, column, quadrature point), without the factor 1 - d. They are overwritten."""
        self._materials = []
        for block, tangent in zip(self._blocks, tangents, strict=True):
            integrity = block.integrity_at_points()
            tangent = tangent.reshape(*tangent.shape[:2], *integrity.shape)
            tangent *= integrity * block.subdomain.weights
            self._materials.append((tangent, integrity * block.moduli[..., 0]))

    def assemble(self, is_symmetric: bool) -> None:
        """A symmetric matrix has the columns of θ for its rows, which changes the bulk modulus by a quarter at most."""
        entries = []
        for block, linear, (tangent, bulk) in zip(self._blocks, self.linear, self._materials, strict=True):
            matrices, corners = block.cells.jacobians(tangent, linear.shapes, bulk), linear.shapes.shape[1]
            if is_symmetric:
                matrices[:, -corners:, :-corners] = matrices[:, :-corners, -corners:].swapaxes(1, 2)
            entries.append(matrices.ravel())
        entries += [patch.spring_matrices().ravel() for patch in self._springs]
        self._untied.setValuesCOO(np.concatenate([*entries, self.scale[self._is_cut] ** -2]))
        if self._loads.ties:
            self._untied.ptap(self._tying, result=self.matrix)
            self.matrix.setDiagonal(as_petsc((self.is_held & ~self._is_cut) / self.scale**2, self.matrix), addv=True)
        scale = as_petsc(self.scale, self.matrix)
        self.matrix.diagonalScale(scale, scale)

    def _apply(self, vector: np.ndarray) -> np.ndarray:
        displacement, volumes = self.split(self._loads.expand(np.where(self.is_held, 0, self.scale * vector)))
        force, moments = np.zeros_like(displacement), []
        for block, linear, volume, (tangent, bulk) in zip(
            self._blocks, self.linear, volumes, self._materials, strict=True
        ):
            rest = block.cells.add_tangent_forces(tangent, displacement, linear.at_points(volume), force)
            moments.append(linear.loads(bulk * rest))
        product = np.concatenate([self._stiffness.with_springs(force, displacement), *moments])
        return np.where(self.is_held, vector, self.scale * self._loads.collect(product))

    def _new_matrix(self) -> PETSc.Mat:
        """Its entries come in the order of `assemble`. Those of held values have the row -1, and are dropped."""
        comm, size = self._space.ranks.comm, len(self.scale)
        first = comm.exscan(size) or 0
        owned = np.where(self._is_cut, -1.0, first + np.arange(size))[: self._ends[0]]
        moves = self._space.with_ghosts(owned, self._axes).reshape(-1, self._axes)

        def moves_of(nodes: np.ndarray) -> np.ndarray:
            return moves[nodes].reshape(len(nodes), nodes.shape[1] * self._axes)

        groups = [
            np.hstack([moves_of(block.cells.nodes), np.where(self._is_mixed, linear.rows(first + start), -1)])
            for block, linear, start in zip(self._blocks, self.linear, self._ends, strict=False)
        ]
        groups += [moves_of(patch.rule.nodes) for patch in self._springs]
        groups = [group.astype(PETSc.IntType) for group in (*groups, first + np.flatnonzero(self._is_cut)[:, None])]
        rows = np.concatenate([group.repeat(group.shape[1]) for group in groups])
        columns = np.concatenate([np.tile(group, group.shape[1]).ravel() for group in groups])
        matrix = PETSc.Mat().createAIJ([(size, None)] * 2, comm=comm)
        matrix.setPreallocationCOO(rows, columns)
        return matrix
