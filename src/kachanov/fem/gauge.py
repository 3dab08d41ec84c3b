"""Removing the rigid motions that no boundary condition holds.

The result is that of Lagrange multipliers for the boundary's mean displacement and moment. The
system stays positive definite, though: the load is balanced as the multipliers would balance it, a
few values are pinned, which then carry no force, and the rigid motion is taken out afterwards.
"""

import numpy as np

from kachanov.fem.boundary import Patch
from kachanov.fem.part import Part
from kachanov.fem.space import Space
from kachanov.fem.support import Support
from kachanov.physics.body import Body


class Gauge:
    """Works on flat, owned values."""

    def __init__(self, support: Support, body: Body, space: Space):
        self._ranks = space.ranks
        self._motions = support.motions(space.own_points).reshape(len(support.free), -1)
        self._gauges = np.empty_like(self._motions)
        outline = Patch(Part.free("", space.mesh, space.mesh.outline), body, space)
        for row, field in zip(self._gauges, support.gauges(outline.rule.points), strict=True):
            nodal = np.zeros_like(space.points)
            outline.spread(np.moveaxis(field, -1, 0) * outline.rule.weights, nodal)
            row[:] = space.to_owners(nodal.ravel(), body.dimension)
        self._inverse = np.linalg.inv(self._ranks.sum(self._gauges @ self._motions.T))

    def balanced(self, load: np.ndarray) -> np.ndarray:
        return load - self._ranks.sum(self._motions @ load) @ self._inverse @ self._gauges

    def centred(self, displacement: np.ndarray) -> np.ndarray:
        return displacement - self._inverse @ self._ranks.sum(self._gauges @ displacement) @ self._motions
