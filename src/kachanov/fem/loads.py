"""All that acts on a body from outside, on a rank's share of it: held values, loads and springs."""

from dataclasses import dataclass

import numpy as np

from kachanov.fem.boundary import Patch, share_reactions
from kachanov.fem.forms import Forms
from kachanov.fem.gauge import Gauge
from kachanov.fem.part import Field, Part
from kachanov.fem.support import Support
from kachanov.fem.ties import Ties
from kachanov.physics.ramp import at_time


@dataclass(frozen=True, eq=False)
class Deformation:
    """An equilibrium.

    Attributes:
        displacement: (node, component).
        boundaries: (boundary, 2, component), this rank's share of their force and mean displacement.
    """

    displacement: np.ndarray
    boundaries: np.ndarray


class Loads:
    """Vectors are flat and hold a rank's owned values.

    Args:
        thickness: Of a plane body, by which the forces on its boundaries are multiplied.

    Attributes:
        is_held: A mask of the values that are prescribed, pinned against a rigid motion, or tied to others.
        springs: The patches that have some.
    """

    def __init__(
        self, forms: Forms, parts: list[Part], support: Support, body_force: Field | None = None, thickness: float = 1
    ):
        self._forms, self._space, self._axes, self._thickness = forms, forms.space, forms.body.dimension, thickness
        self.support, self.body_force, space = support, body_force, forms.space
        self._patches = [Patch(part, forms.body, space) for part in parts]
        self.springs = [patch for patch in self._patches if patch.part.beta]
        held = share_reactions(self._patches, (space.owned, self._axes))
        for node, axis in support.pins():
            if space.owned_among(np.array(node)):
                held[space.local[node], axis] = True
        self.ties = None if support.ties is None else Ties(space, support.ties)
        self.is_held = held.ravel() | (self.ties.is_tied if self.ties else False)
        self._gauge = Gauge(support, forms.body, space) if support.free else None

    def at(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """Move on to time t. Gives the held values, with zeros elsewhere, and the load."""
        space, forms = self._space, self._forms
        lift, load = np.zeros((space.owned, self._axes)), np.zeros_like(space.points)
        with space.ranks.together():
            if self.body_force:
                for axis, values in enumerate(at_time(self.body_force, t, forms.points)):
                    load[:, axis] = forms.cells.loads(values * forms.weights)
            for patch in self._patches:
                patch.prescribe(t, lift, load)
        load = space.to_owners(load.ravel(), self._axes)
        return self.expand(lift.ravel()), self._gauge.balanced(load) if self._gauge else load

    def expand(self, displacement: np.ndarray) -> np.ndarray:
        """Let the tied values follow the others, in place."""
        return self.ties.expand(displacement) if self.ties else displacement

    def collect(self, force: np.ndarray) -> np.ndarray:
        """Move the forces on the tied values to those that they follow, in place."""
        return self.ties.collect(force) if self.ties else force

    def deformation(self, displacement: np.ndarray, reactions: np.ndarray) -> Deformation:
        """From a solution at the present time, and the forces that keep its held values in place."""
        if self._gauge:
            displacement = self._gauge.centred(displacement)
        local, forces = self._space.with_ghosts(displacement, self._axes), np.zeros_like(displacement)
        forces[self.is_held] = reactions
        nodal = local.reshape(-1, self._axes), forces.reshape(-1, self._axes)
        totals = np.reshape([patch.totals(*nodal) for patch in self._patches if patch.part.name], (-1, 2, self._axes))
        totals[:, 0] *= self._thickness
        return Deformation(displacement.reshape(-1, self._axes), totals)
