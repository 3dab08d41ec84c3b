"""A rank's share of the boundary conditions: held values, loads, springs and the forces they exert."""

from dataclasses import replace

import numpy as np

from kachanov.fem.space import Space
from kachanov.mesh.element import SideRule
from kachanov.problem.boundaries import Part
from kachanov.problem.problem import Problem


class Patch:
    """The sides of one part that belong to this rank's cells, and its nodes that this rank owns.

    Displacements and forces are (node, component) arrays with ghosts.
    """

    def __init__(self, part: Part, problem: Problem, space: Space):
        self.part, mesh = part, problem.mesh
        is_local = np.zeros(len(mesh.cells), bool)
        is_local[space.cells] = True
        rule = SideRule.on(mesh, part.sides[is_local[part.sides // 3]])
        self.rule = replace(rule, nodes=space.local[rule.nodes])
        self.length = space.ranks.sum(rule.weights.sum())
        nodes = np.unique(mesh.side_nodes(part.sides))
        self.nodes = space.local[nodes[space.owned_among(nodes)]]
        self._x, self._y = space.x[self.nodes], space.y[self.nodes]
        self._load = np.zeros_like(rule.normal)
        self.springs = np.zeros_like(rule.weights)

    def prescribe(self, t: float, displacement: np.ndarray, force: np.ndarray) -> None:
        """Move on to time t: write the held values, and add the load."""
        part, rule = self.part, self.rule
        for axis, held in enumerate(part.held):
            if held:
                displacement[self.nodes, axis] = held(t, self._x, self._y)
        if part.beta:
            self.springs = part.beta(t, rule.points[0], rule.points[1]) * rule.weights
        if part.traction or part.stress or part.grip:
            self._load = part.load(t, rule) * rule.weights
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
        return np.kron(np.einsum("sq,aq,bq->sab", self.springs, shapes, shapes), np.eye(2))

    def totals(self, displacement: np.ndarray, reactions: np.ndarray) -> np.ndarray:
        """This rank's share of the force on the body and of the mean displacement, as (2, component)."""
        trace = self.trace(displacement).reshape(2, -1)
        held = [field is not None for field in self.part.held]
        force = self._load.sum(axis=(1, 2)) - trace @ self.springs.ravel() + held * reactions[self.nodes].sum(axis=0)
        return np.array([force, trace @ self.rule.weights.ravel() / self.length])
