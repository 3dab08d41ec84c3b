"""Heat conduction, c T' = ∇·(λ ∇T), at one time: the steady state, or the end of an implicit step."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.failures import SolveError
from kachanov.fem.forms import Forms
from kachanov.fem.krylov import Krylov, preconditioners
from kachanov.fem.part import Field, HeatPart, side_rule
from kachanov.fem.petsc import as_petsc

REDUCTION = 1e-9  # of the residual, in a linear solve
MOST_PASSES = 100  # until the properties are those of the temperature that they give

type Properties = Callable[[np.ndarray], np.ndarray]  # from T as (cell, point) to c and λ as (cell, point, 2)


class Heat(NamedTuple):
    """The temperature at a rank's owned nodes, and the range that the true one cannot leave (the maximum principle).

    Cells that are too large for a thermal layer overshoot in it. Whatever is shown or used is cut to the range, which
    can only bring it nearer to the truth. The steps go on from the `nodal` values, so that no heat is lost.
    """

    nodal: np.ndarray
    low: float
    high: float

    def bounded(self, values: np.ndarray) -> np.ndarray:
        return values.clip(self.low, self.high)


class Conduction:
    """Args:
    is_linear: No property depends on the temperature.
    """

    def __init__(
        self, forms: Forms, parts: list[HeatPart], properties: Properties, is_linear: bool, source: Field | None
    ):
        self._forms, self._space, self._ranks = forms, forms.space, forms.space.ranks
        self._properties, self._is_linear, self._source = properties, is_linear, source
        space, mesh = forms.space, forms.space.mesh
        self._held, self._sides = [], []
        for part in parts:
            if part.held:
                self._held.append((part.held, space.local[part.nodes[space.owned_among(part.nodes)]]))
            elif part.coefficient or part.flux or part.gradient:
                rule = side_rule(mesh, forms.body, part.sides[np.isin(mesh.cells_of(part.sides), space.cells)])
                self._sides.append((part, replace(rule, nodes=space.local[rule.nodes].astype(PETSc.IntType))))
        self._held_nodes = np.unique(np.concatenate([np.zeros(0, int), *(nodes for _, nodes in self._held)]))
        self._matrix: PETSc.Mat | None = None

    def solve(self, t: float, guess: Heat, precision: float, weight: float = 0, rest: np.ndarray | None = None) -> Heat:
        """With T' = weight T + rest. The range is that of the `guess`, widened by the boundaries of this time.

        The properties may be those of a temperature that is off by `precision`.
        """
        nodal = guess.nodal.copy()
        load, films, low, high = self._boundaries(t, nodal)
        heat, cells = Heat(nodal, min(low, guess.low), max(high, guess.high)), self._forms.cells
        if not (weight or self._held or self._ranks.max(any(film.any() for _, film in films))):
            raise SolveError(f"at t = {t:.6g} no heat leaves the body, so it has no steady state. Add heat_capacity")
        for _ in range(MOST_PASSES):
            at_points = heat.bounded(self.at_points(nodal))
            with self._ranks.together():
                properties = self._properties(at_points)
            stored = 0 if rest is None else cells.loads(properties[..., 0] * self._forms.weights * self.at_points(rest))
            residual = self._assemble(properties * [weight, 1], films, nodal, self._space.to_owners(load - stored))
            nodal += (change := self._krylov.solve(residual, REDUCTION))
            if self._is_linear or self._ranks.max(abs(change).max(initial=0)) <= precision:
                return heat
        raise SolveError(f"the temperature does not settle at t = {t:.6g}. Check conductivity and heat_capacity")

    def at_points(self, nodal: np.ndarray) -> np.ndarray:
        """(cell, point)."""
        return self._forms.cells.values(self._space.with_ghosts(nodal))

    def _boundaries(
        self, t: float, nodal: np.ndarray
    ) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]], float, float]:
        """Writes the held values. Gives the load with its ghosts, the sides' nodes and matrices, and their range."""
        space, forms, films = self._space, self._forms, []
        load, extremes = np.zeros(len(space.nodes)), [np.array([-np.inf, np.inf][: 2 * bool(self._source)])]
        with self._ranks.together():
            if self._source:
                load += forms.cells.loads(self._source(t, forms.points) * forms.weights)
            for held, nodes in self._held:
                nodal[nodes] = held(t, space.own_points[:, nodes])
                extremes.append(nodal[nodes])
            for part, rule in self._sides:
                inflow = np.zeros_like(rule.weights) + (part.flux(t, rule.points) if part.flux else 0)
                extremes.append(np.inf * inflow[inflow != 0])
                if part.gradient:
                    inflow += (part.gradient(t, rule.points) * rule.normal).sum(axis=0)
                if part.coefficient and part.fluid:
                    film, fluid, _ = np.broadcast_arrays(
                        *(f(t, rule.points) for f in (part.coefficient, part.fluid)), inflow
                    )
                    inflow += film * fluid
                    extremes.append(fluid[film > 0])
                    films.append(
                        (rule.nodes, np.einsum("sq,aq,bq->sab", film * rule.weights, rule.shapes, rule.shapes))
                    )
                np.add.at(load, rule.nodes, (inflow * rule.weights) @ rule.shapes.T)
        data = np.concatenate(extremes)
        low, high = self._ranks.max([-data.min(initial=np.inf), data.max(initial=-np.inf)])
        return load, films, -low, high

    def _assemble(
        self, coefficients: np.ndarray, films: list[tuple[np.ndarray, np.ndarray]], nodal: np.ndarray, load: np.ndarray
    ) -> np.ndarray:
        """The matrix, with the held values cut loose. Gives the residual."""
        self._matrix = matrix = self._forms.conduction(coefficients, self._matrix)
        for nodes, entries in films:
            matrix.setValuesLocalRCV(nodes, nodes, entries.reshape(len(nodes), nodes.shape[1] ** 2), addv=True)
        matrix.assemble()
        residual = load - self._apply(nodal)
        residual[self._held_nodes] = 0
        matrix.zeroRowsColumnsLocal(self._held_nodes.astype(PETSc.IntType), diag=matrix.getDiagonal().max()[1])
        return residual

    @cached_property
    def _krylov(self) -> Krylov:
        matrix = self._matrix
        assert matrix
        dimension = self._space.mesh.dimension
        choices = preconditioners(matrix.size[0], dimension)
        return Krylov(lambda earlier: matrix.copy(earlier, structure=True), dimension, choices, self._apply)

    def _apply(self, vector: np.ndarray) -> np.ndarray:
        assert self._matrix
        product = np.empty_like(vector)
        self._matrix.mult(as_petsc(vector.copy(), self._matrix), as_petsc(product, self._matrix))
        return product
