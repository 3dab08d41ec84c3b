"""Solving -div((1 - d) σ̃) = f for the displacement."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kachanov.fem.boundary import Patch
from kachanov.fem.forms import Forms
from kachanov.fem.gauge import Gauge
from kachanov.fem.krylov import Krylov
from kachanov.fem.recycling import CAPACITY, RecyclingSolver, recombine_rows
from kachanov.fem.space import Space
from kachanov.fem.stiffness import Stiffness
from kachanov.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Deformation:
    """An equilibrium.

    Attributes:
        displacement: (node, component).
        strain: (mode, quadrature point).
        boundaries: (boundary, 2, component): this rank's share of force and mean displacement.
    """

    displacement: np.ndarray
    strain: np.ndarray
    boundaries: np.ndarray


class Equilibrium(RecyclingSolver):
    """The unknowns are the displacement less its held values."""

    def __init__(self, problem: Problem, space: Space, forms: Forms):
        super().__init__(space.ranks, 2 * space.owned)
        self._problem, self._space, self._weights = problem, space, forms.weights.ravel()
        self._patches = [Patch(part, problem, space) for part in problem.parts if len(part.sides)]
        holders = np.zeros((space.owned, 2))
        for patch in self._patches:
            holders[patch.nodes] += [field is not None for field in patch.part.held]
        for node, axis in problem.support.pins():
            if space.owned_among(np.array(node)):
                holders[space.local[node], axis] = 1
        self._held = np.flatnonzero(holders)
        self._shares = 1 / holders.clip(min=1)  # of a node's reaction, among the boundaries that hold it
        self._gauge = Gauge(problem, space) if problem.support.free else None
        self._stiffness = stiffness = Stiffness(problem, space, forms, self._patches, holders.ravel() > 0)
        self._images = np.empty((CAPACITY, len(stiffness.image(np.zeros(stiffness.strain.width)))))
        self.solves = 0

    @cached_property
    def krylov(self) -> Krylov:
        return Krylov(self._stiffness.assemble, self._apply)

    def __call__(self, t: float, damage: np.ndarray) -> Deformation:
        space, stiffness, count = self._space, self._stiffness, len(self._gram)
        self._lift, self._load = self._data(t)
        stiffness.set_damage(damage)
        self._gram = stiffness.gram(self._images[:count])
        load = self._load - stiffness.force_of_held(space.with_ghosts(self._lift, 2))
        load[self._held] = 0
        displacement = self._solve(load, self.krylov.scale) + self._lift
        if self._gauge:
            displacement = self._gauge.centred(displacement)
        self.solves += 1
        nodal, reactions = space.with_ghosts(displacement, 2).reshape(-1, 2), np.zeros((space.owned, 2))
        reactions.ravel()[self._held] = self._reactions * self._shares.ravel()[self._held]
        totals = np.array([patch.totals(nodal, reactions) for patch in self._patches if patch.part.name])
        return Deformation(displacement.reshape(-1, 2), self._strain.reshape(3, -1), totals.reshape(-1, 2, 2))

    def _data(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """The held values and the load."""
        space, stiffness = self._space, self._stiffness
        lift, load = np.zeros((space.owned, 2)), np.zeros((len(space.nodes), 2))
        with space.ranks.together():
            if force := self._problem.body_force:
                for axis, values in enumerate(force(t, stiffness.x, stiffness.y)):
                    load[:, axis] = stiffness.values.transposed(values * self._weights)
            for patch in self._patches:
                patch.prescribe(t, lift, load)
        load = space.to_owners(load.ravel(), 2)
        return lift.ravel(), self._gauge.balanced(load) if self._gauge else load

    def _residual(self, solution: np.ndarray) -> np.ndarray:
        displacement = self._space.with_ghosts(solution + self._lift, 2)
        self._strain = self._stiffness.strain @ displacement
        residual = self._load - self._stiffness.force(displacement, self._strain)
        self._reactions = -residual[self._held]
        residual[self._held] = 0
        return residual

    def _apply(self, vector: np.ndarray) -> np.ndarray:
        free = vector.copy()
        free[self._held] = 0
        displacement = self._space.with_ghosts(free, 2)
        force = self._stiffness.force(displacement, self._stiffness.strain @ displacement)
        force[self._held] = self._stiffness.held_diagonal * vector[self._held]
        return force

    def _correction(self, residual: np.ndarray, reduction: float) -> np.ndarray:
        correction = self.krylov.solve(residual, reduction)
        correction[self._held] = 0
        return correction

    def _extended(self, index: int) -> None:
        self._images[index] = self._stiffness.image(self._space.with_ghosts(self._basis[index], 2))

    def _recombine(self, mixture: np.ndarray) -> None:
        super()._recombine(mixture)
        recombine_rows(self._images, mixture)
