"""A state's distance from a known solution, measured at every step so that no field need be kept."""

import numpy as np

from kachanov.fem.space import Space
from kachanov.mesh.element import CellRule
from kachanov.problem.symbolic import KnownSolution
from kachanov.solver.model import State

BLOCK = 4096  # cells


class ErrorMeter:
    """Integrates at degree 4 for P1 and 6 for P2, above the solver's 1 and 4."""

    def __init__(self, space: Space, known: KnownSolution, length: float):
        self._space, self._known = space, known
        self._factors = np.tile([1 / length**2, 1, 1], 2)  # of each component's value and derivatives
        blocks = (space.dofmap[start : start + BLOCK] for start in range(0, len(space.cells), BLOCK))
        self._rules = [CellRule(space.points, cells, space.degree + 2) for cells in blocks]

    def __call__(self, state: State) -> dict[str, float]:
        """u in H¹; d and its rate in L∞, over the nodes and the quadrature points."""
        space, t = self._space, state.t
        u = space.with_ghosts(state.deformation.displacement.ravel(), 2).reshape(-1, 2).T
        scalars = space.with_ghosts(state.damage), space.with_ghosts(state.rate)
        largest = abs(self._known.damage_and_rate(t, *space.points.T) - scalars).max(axis=1, initial=0)
        squares = 0.0
        for rule in self._rules:
            computed = [part for nodal in u for part in (rule.values(nodal), *rule.gradient(nodal))]
            gaps = self._known.displacement_and_gradient(t, rule.points[0], rule.points[1]) - computed
            squares += self._factors @ (gaps**2 * rule.weights).sum(axis=(1, 2))
            gaps = self._known.damage_and_rate(t, rule.points[0], rule.points[1]) - [
                rule.values(nodal) for nodal in scalars
            ]
            largest = np.maximum(largest, abs(gaps).max(axis=(1, 2)))
        damage, rate = space.ranks.max(np.nan_to_num(largest, nan=np.inf, posinf=np.inf))
        return {
            "error_displacement_h1": float(np.sqrt(space.ranks.sum(squares))),
            "error_damage": damage,
            "error_damage_rate": rate,
        }
