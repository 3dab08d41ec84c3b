"""The variational forms. All data enter as coefficients, so no change to a case's numbers recompiles them."""

from functools import cached_property
from typing import Any

from mpi4py import MPI

import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from kachanov.fem.cells import Cells, Rows, loops
from kachanov.fem.jit import compiled
from kachanov.fem.quadrature import Quadrature, quadrature_for
from kachanov.fem.space import Space
from kachanov.physics.body import Body


class Forms:
    """Forms on a space, and the quadrature that they share. They serve any problem on this mesh and body.

    Attributes:
        weights: (cell, point), with the Jacobian and the body's measure.
        points: (axis, cell, point).
        cells: All of the rank's, with their shape functions at these points.
        linear_shapes: (point, corner).
    """

    def __init__(self, space: Space, body: Body, quadrature: Quadrature | None = None):
        self.space, self.body, domain = space, body, space.domain
        x, cell_type = ufl.SpatialCoordinate(domain), domain.basix_cell()
        self.quadrature = scheme, degree = quadrature or quadrature_for(body, space.degree)
        self._reference, weights = self.quadrature.on(cell_type)
        w, phi = ufl.TrialFunction(space.scalars), ufl.TestFunction(space.scalars)
        self.weights = self._tabulate("jacobian", abs(ufl.JacobianDeterminant(domain)) * body.measure(x)) * weights
        shapes = space.scalars.element.basix_element.tabulate(0, self._reference)[0, :, :, 0]
        gradients = self._tabulate("gradient", ufl.as_vector(body.derivatives(w, ufl.grad(w), x)))
        self.cells = Cells(body, len(space.nodes), space.dofmap, np.ascontiguousarray(shapes), gradients)
        with space.ranks.together():
            loops(body, *shapes.shape)
        self.linear_shapes = basix.create_element(basix.ElementFamily.P, cell_type, 1).tabulate(0, self._reference)[
            0, ..., 0
        ]
        self.points = np.array([self.cells.values(axis) for axis in space.points.T])

        element = basix.ufl.quadrature_element(cell_type, value_shape=(2,), scheme=scheme, degree=degree)
        self._moduli = fem.Function(fem.functionspace(domain, element))
        u, v = (_strain_modes(body, function(space.vectors), x) for function in (ufl.TrialFunction, ufl.TestFunction))
        energy = sum(mode.share * self._moduli[min(i, 1)] * u[i] * v[i] for i, mode in enumerate(body.modes))
        self._stiffness = self._form("stiffness", energy * body.measure(x) * ufl.dx(scheme=scheme, degree=degree))

        self._length_squared, self._winding_squared = fem.Constant(domain, 0.0), fem.Constant(domain, 0.0)
        self._inside = fem.Function(fem.functionspace(domain, ("DG", 0)))
        slopes = ufl.inner(ufl.grad(w), ufl.grad(phi))
        if body.revolved:  # a mode that winds also varies round the axis
            slopes += self._winding_squared * w * phi / x[0] ** 2
        product = self._inside * (w * phi + self._length_squared * slopes) * body.measure(x)
        self._smoothing = self._form("smoothing", product * ufl.dx(degree=2 * space.degree + 2 * body.revolved))

    def stiffness(self, moduli: np.ndarray, matrix: PETSc.Mat | None = None) -> PETSc.Mat:
        """The matrix for bulk and shear moduli (cell, point, 2), open to additions. An earlier one is refilled."""
        return self._assembled(self._stiffness, moduli, matrix)

    def conduction(self, coefficients: np.ndarray, matrix: PETSc.Mat | None = None) -> PETSc.Mat:
        """Likewise (a w, φ) + (λ ∇w, ∇φ), for a and λ."""
        return self._assembled(self._conduction, coefficients, matrix)

    @cached_property
    def _conduction(self) -> fem.Form:
        w, phi = ufl.TrialFunction(self.space.scalars), ufl.TestFunction(self.space.scalars)
        product = self._moduli[0] * w * phi + self._moduli[1] * ufl.inner(ufl.grad(w), ufl.grad(phi))
        measure = self.body.measure(ufl.SpatialCoordinate(self.space.domain))
        return self._form("conduction", product * measure * ufl.dx(**self.quadrature._asdict()))

    def _assembled(self, form: fem.Form, moduli: np.ndarray, matrix: PETSc.Mat | None) -> PETSc.Mat:
        self._moduli.x.array.reshape(-1, 2)[self._moduli.function_space.dofmap.list] = moduli
        if matrix is None:
            return dolfinx.fem.petsc.assemble_matrix(form)
        matrix.zeroEntries()
        return dolfinx.fem.petsc.assemble_matrix(matrix, form)

    def from_linear(self) -> PETSc.Mat:
        """Interpolates a displacement that is linear in each cell."""
        linear = fem.functionspace(self.space.domain, ("P", 1, (self.body.dimension,)))
        matrix = dolfinx.fem.petsc.interpolation_matrix(linear, self.space.vectors)
        matrix.assemble()
        return matrix

    def smoothing(self, length: float, cells: np.ndarray, winding: int) -> PETSc.Mat:
        """(w, φ) + ℓ² (∇w, ∇φ) on a mask of the local cells."""
        self._set_smoothing(length, cells, winding)
        matrix = dolfinx.fem.petsc.assemble_matrix(self._smoothing)
        matrix.assemble()
        return matrix

    def h1_product(self, winding: int) -> Rows:
        """(w, φ) + (∇w, ∇φ) on this rank's cells alone. Its upper half is folded onto the lower one."""
        self._set_smoothing(1, True, winding)
        matrix = fem.assemble_matrix(self._smoothing)
        rows = np.repeat(np.arange(len(matrix.indptr) - 1), np.diff(matrix.indptr))
        kept = np.flatnonzero((matrix.indices <= rows) & (matrix.data != 0))
        rows, columns = rows[kept], matrix.indices[kept]
        starts = np.searchsorted(rows, np.arange(self.cells.size + 1))
        return Rows(starts.astype(np.int32), columns.astype(np.int32), matrix.data[kept] * (1 + (columns < rows)))

    def _set_smoothing(self, length: float, cells: np.ndarray | bool, winding: int) -> None:
        self._inside.x.array[self._inside.function_space.dofmap.list[:, 0]] = cells
        self._length_squared.value, self._winding_squared.value = length**2, winding**2

    def _name(self, kind: str) -> str:
        body, rule = self.body, "-".join(map(str, self.quadrature))
        modes = f"-{len(body.modes)}-modes" if kind == "stiffness" else ""
        return f"{kind}-{body.dimension}D{'-revolved' * body.revolved}-P{self.space.degree}{modes}-{rule}"

    def _form(self, kind: str, form: ufl.Form) -> fem.Form:
        with self.space.ranks.together():
            return compiled(
                self._name(kind), lambda options: fem.form(form, jit_options=options, jit_comm=MPI.COMM_SELF)
            )

    def _tabulate(self, kind: str, value: Any) -> np.ndarray:
        with self.space.ranks.together():
            expression = compiled(
                self._name(kind),
                lambda options: fem.Expression(value, self._reference, MPI.COMM_SELF, jit_options=options),
            )
        return expression.eval(self.space.domain, np.arange(len(self.space.cells), dtype=np.int32))


def _strain_modes(body: Body, u: Any, x: Any) -> list[Any]:
    derivatives = [body.derivatives(component, ufl.grad(component), x) for component in u]
    return [
        sum(int(weight) * derivatives[i][k] for (k, i), weight in np.ndenumerate(row) if weight)
        for row in body.strain_table()
    ]
