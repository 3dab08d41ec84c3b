"""A rank's share of the boundary conditions: held values, loads, springs and the forces they exert."""

from dataclasses import replace

import numpy as np

from kachanov.fem.part import Part, side_rule
from kachanov.fem.space import Space
from kachanov.mesh.element import SideRule
from kachanov.physics.body import Body
from kachanov.physics.ramp import at_time


class Patch:
    """The sides of one part that belong to this rank's cells, and its nodes that this rank owns.

    Displacements and forces are (node, component) arrays with ghosts.

    Attributes:
        holds: (node, component), 1 where the reaction at one of `nodes` is this part's, or shared by it.
    """

    def __init__(self, part: Part, body: Body, space: Space):
        self.part, mesh = part, space.mesh
        is_local = np.zeros(len(mesh.cells), bool)
        is_local[space.cells] = True
        sides = part.sides[is_local[mesh.cells_of(part.sides)]]
        rule = side_rule(mesh, body, sides)
        self.rule = replace(rule, nodes=space.local[rule.nodes])
        self.nodes = space.local[part.nodes[space.owned_among(part.nodes)]]
        self._points = space.own_points[:, self.nodes]
        self.holds = np.tile([float(axis in part.held) for axis in range(mesh.dimension)], (len(self.nodes), 1))
        self._load = np.zeros_like(rule.normal)
        self.springs = np.zeros_like(rule.weights)

        # The mean is over the area. The axis has none, so there it is over the length; points count alike.
        if body.on_axis(mesh.points[part.nodes].T, mesh.extent).all():
            rule = SideRule.on(mesh, sides)
        nodes, shares = space.local[rule.nodes].ravel(), (rule.weights @ rule.shapes.T).ravel()
        if not len(part.sides):
            nodes, shares = self.nodes, np.ones(len(self.nodes))
        self._averaged, repeats = np.unique(nodes, return_inverse=True)
        self._shares = np.bincount(repeats, shares) / (space.ranks.sum(shares.sum()) or 1)

    def prescribe(self, t: float, displacement: np.ndarray, force: np.ndarray) -> None:
        """Move on to time t: write the held values, and add the load."""
        part, rule = self.part, self.rule
        for axis, held in part.held.items():
            displacement[self.nodes, axis] = at_time(held, t, self._points)
        if part.beta:
            self.springs = part.beta(t, rule.points) * rule.weights
        if part.is_loaded:
            self._load = at_time(part.load, t, rule) * rule.weights
            self.spread(self._load, force)

    def spread(self, point_forces: np.ndarray, force: np.ndarray) -> None:
        """Add forces at the quadrature points, (component, side, point), to the nodes."""
        np.add.at(force, self.rule.nodes, np.moveaxis(point_forces @ self.rule.shapes.T, 0, -1))

    def trace(self, displacement: np.ndarray) -> np.ndarray:
        """(component, side, point), for one displacement or for each of a stack."""
        return np.moveaxis(displacement.take(self.rule.nodes, axis=-2), -1, -3) @ self.rule.shapes

    def spring_matrices(self) -> np.ndarray:
        """(side, degree of freedom, degree of freedom)."""
        shapes = self.rule.shapes
        return np.kron(np.einsum("sq,aq,bq->sab", self.springs, shapes, shapes), np.eye(len(self._points)))

    def totals(self, displacement: np.ndarray, reactions: np.ndarray) -> np.ndarray:
        """This rank's share of the force on the body and of the mean displacement, as (2, component)."""
        force = (self.holds * reactions[self.nodes]).sum(axis=0)
        if self.part.is_loaded:
            force += self._load.sum(axis=(1, 2))
        if self.part.beta:
            force -= (self.trace(displacement) * self.springs).sum(axis=(1, 2))
        return np.array([force, self._shares @ displacement[self._averaged]])


def share_reactions(patches: list[Patch], shape: tuple[int, int]) -> np.ndarray:
    """Let the patches that hold a value share its reaction equally, and return the mask of held values.

    A point or an edge gets only what no side holds, or a pin at the end of a roller would seem to carry load.
    """
    taken = np.zeros(shape, bool)
    for has_sides in (True, False):
        group = [patch for patch in patches if bool(len(patch.part.sides)) == has_sides]
        holders = np.zeros(shape)
        for patch in group:
            patch.holds[taken[patch.nodes]] = 0
            holders[patch.nodes] += patch.holds
        for patch in group:
            patch.holds /= holders[patch.nodes].clip(min=1)
        taken |= holders > 0
    return taken
