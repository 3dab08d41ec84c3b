"""A state's distance from a known solution, measured at every step so that no field need be kept."""

import numpy as np

from kachanov.fem.space import Space
from kachanov.mesh.element import CellRule
from kachanov.mesh.triangulation import unit_length
from kachanov.problem.problem import Problem
from kachanov.solver.results.fields import Fields

BLOCK = 4096  # cells


class ErrorMeter:
    """Integrates at degree 5 for P1 and 7 for P2, above the solver's own quadrature."""

    def __init__(self, problem: Problem, space: Space):
        assert problem.known
        self._space, self._known, self._body = space, problem.known, problem.body
        self._length = unit_length(problem.mesh.points)
        blocks = (space.dofmap[start : start + BLOCK] for start in range(0, len(space.cells), BLOCK))
        self._rules = [CellRule(space.points, cells, space.degree + 2) for cells in blocks]

    def __call__(self, fields: Fields) -> dict[str, float]:
        """u in H¹; d and its rate in L∞, over the nodes and the quadrature points."""
        space, body, t = self._space, self._body, fields.t
        u = space.with_ghosts(fields.displacement.ravel(), body.dimension).reshape(-1, body.dimension).T
        scalars = space.with_ghosts(fields["damage"]), space.with_ghosts(fields["damage_rate"])
        largest = abs(self._known.damage_and_rate(t, space.points.T) - scalars).max(axis=1, initial=0)
        squares = 0.0
        for rule in self._rules:
            weights = rule.weights * body.measure(rule.points)
            for exact, nodal in zip(self._known.displacement_and_gradient(t, rule.points), u, strict=True):
                in_value, in_gradient = (exact[0] - rule.values(nodal)) / self._length, exact[1:] - rule.gradient(nodal)
                squares += np.vdot(in_value**2 + (in_gradient**2).sum(axis=0), weights)
            gaps = self._known.damage_and_rate(t, rule.points) - [rule.values(nodal) for nodal in scalars]
            largest = np.maximum(largest, abs(gaps).max(axis=(1, 2)))
        damage, rate = space.ranks.max(np.nan_to_num(largest, nan=np.inf, posinf=np.inf))
        return {
            "error_displacement_h1": float(np.sqrt(space.ranks.sum(squares))),
            "error_damage": damage,
            "error_damage_rate": rate,
        }
