"""The variational forms. All data enter as coefficients, so no change to a case recompiles them."""

from typing import Any

from mpi4py import MPI

import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from kachanov.fem.cells import Cells, loops
from kachanov.fem.jit import compiled
from kachanov.fem.space import Space
from kachanov.physics.elasticity import strain_modes


class Forms:
    """Forms on a space, and the quadrature that they share.

    Attributes:
        weights: (cell, point), with the Jacobian.
        cells: All of the rank's, with their shape functions at these points.
    """

    def __init__(self, space: Space):
        self._space, domain = space, space.domain
        degree = {1: 1, 2: 4}[space.degree]  # exact for (1 - d) strain : strain on straight cells
        self._points, weights = basix.make_quadrature(basix.CellType.triangle, degree)
        shapes = space.scalars.element.basix_element.tabulate(0, self._points)[0, :, :, 0]
        self.weights = self._tabulate("jacobian", abs(ufl.JacobianDeterminant(domain))) * weights
        gradients = self._tabulate("gradient", ufl.grad(ufl.TrialFunction(space.scalars)))
        self.cells = Cells(len(space.nodes), space.dofmap, np.ascontiguousarray(shapes), gradients)
        with space.ranks.together():
            loops(*shapes.shape)
        self.x, self.y = map(self.cells.values, space.points.T)

        element = basix.ufl.quadrature_element("triangle", value_shape=(3,), degree=degree)
        self._moduli = fem.Function(fem.functionspace(domain, element))
        u, v = (strain_modes(ufl.grad(f(space.vectors))) for f in (ufl.TrialFunction, ufl.TestFunction))
        energy = sum(self._moduli[i] * u[i] * v[i] for i in range(3))
        self._stiffness = self._form("stiffness", energy * ufl.dx(degree=degree))

        self._length_squared = fem.Constant(domain, 0.0)
        self._inside = fem.Function(fem.functionspace(domain, ("DG", 0)))
        w, phi = ufl.TrialFunction(space.scalars), ufl.TestFunction(space.scalars)
        product = w * phi + self._length_squared * ufl.inner(ufl.grad(w), ufl.grad(phi))
        self._smoothing = self._form("smoothing", self._inside * product * ufl.dx(degree=2 * space.degree))

    def stiffness(self, moduli: np.ndarray) -> PETSc.Mat:
        """The matrix for moduli (cell, point, mode), open to further additions."""
        self._moduli.x.array.reshape(-1, 3)[self._moduli.function_space.dofmap.list] = moduli
        return dolfinx.fem.petsc.assemble_matrix(self._stiffness)

    def smoothing(self, length: float, cells: np.ndarray | bool = True) -> PETSc.Mat:
        """(w, φ) + ℓ² (∇w, ∇φ) on a mask of the local cells."""
        self._inside.x.array[self._inside.function_space.dofmap.list[:, 0]] = cells
        self._length_squared.value = length**2
        matrix = dolfinx.fem.petsc.assemble_matrix(self._smoothing)
        matrix.assemble()
        diagonal = matrix.getDiagonal()
        diagonal.array[diagonal.array == 0] = 1  # at the nodes outside
        matrix.setDiagonal(diagonal)
        return matrix

    def _form(self, name: str, form: ufl.Form) -> fem.Form:
        with self._space.ranks.together():
            return compiled(
                f"{name}-P{self._space.degree}",
                lambda options: fem.form(form, jit_options=options, jit_comm=MPI.COMM_SELF),
            )

    def _tabulate(self, name: str, value: Any) -> np.ndarray:
        with self._space.ranks.together():
            expression = compiled(
                f"{name}-P{self._space.degree}",
                lambda options: fem.Expression(value, self._points, MPI.COMM_SELF, jit_options=options),
            )
        return expression.eval(self._space.domain, np.arange(len(self._space.cells), dtype=np.int32))
