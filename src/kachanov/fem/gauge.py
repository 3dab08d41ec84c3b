"""Removing the rigid motions that no boundary condition holds.

The result is that of Lagrange multipliers for the boundary's mean displacement and moment. The
system stays positive definite, though: the load is balanced as the multipliers would balance it, a
few values are pinned, which then carry no force, and the rigid motion is taken out afterwards.
"""

import numpy as np

from kachanov.fem.boundary import Patch
from kachanov.fem.space import Space
from kachanov.problem.boundary.parts import Part
from kachanov.problem.problem import Problem


class Gauge:
    """Works on flat, owned values."""

    def __init__(self, problem: Problem, space: Space):
        self._ranks, support = space.ranks, problem.support
        self._motions = support.motions(space.own_points).reshape(len(support.free), -1)
        self._gauges = np.empty_like(self._motions)
        outline = Patch(Part.free("", problem.mesh, problem.mesh.outline), problem, space)
        for row, field in zip(self._gauges, support.gauges(outline.rule.points), strict=True):
            nodal = np.zeros_like(space.points)
            outline.spread(np.moveaxis(field, -1, 0) * outline.rule.weights, nodal)
            row[:] = space.to_owners(nodal.ravel(), problem.body.dimension)
        self._inverse = np.linalg.inv(self._ranks.sum(self._gauges @ self._motions.T))

    def balanced(self, load: np.ndarray) -> np.ndarray:
        return load - self._ranks.sum(self._motions @ load) @ self._inverse @ self._gauges

    def centred(self, displacement: np.ndarray) -> np.ndarray:
        return displacement - self._inverse @ self._ranks.sum(self._gauges @ displacement) @ self._motions
