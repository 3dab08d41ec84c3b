"""How the boundary conditions hold the body, and which rigid motions they leave free."""

import numpy as np

from kachanov.case.schema import Case
from kachanov.mesh.element import SideRule
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.rigid import MOTIONS, free_motions, rigid_motions
from kachanov.problem.boundaries import Part


class Support:
    """Refuses a mesh of several pieces unless each is held on its own.

    Attributes:
        free: The indices into `MOTIONS` that nothing holds.
        centre: The centroid of the boundary.
    """

    def __init__(self, case: Case, mesh: Mesh, parts: list[Part]):
        self._mesh = mesh
        self.outline = SideRule.on(mesh, mesh.outline)
        weights = self.outline.weights / self.outline.weights.sum()
        self.centre = np.array([(weights * self.outline.points[0]).sum(), (weights * self.outline.points[1]).sum()])
        held = [
            np.concatenate([np.empty(0, int), *(part.sides for part in parts if part.held[axis] or part.beta)])
            for axis in (0, 1)
        ]
        pieces = mesh.pieces.max() + 1
        for piece in range(pieces):
            nodes = (mesh.side_nodes(sides[mesh.pieces[sides // 3] == piece]).ravel() for sides in held)
            in_x, in_y = (mesh.points[chosen] for chosen in nodes)
            self.free, self._pivot = free_motions(in_x, in_y, self.centre, mesh.extent)
            if self.free and pieces > 1:
                x, y = mesh.points[mesh.cells[mesh.pieces == piece]].mean(axis=(0, 1))
                raise case.error(
                    "boundaries",
                    f"{case.mesh.file} has a loose piece around ({x:.4g}, {y:.4g}), free in {self}. "
                    "Hold it with a boundary condition, or join it to the rest along a curve",
                )
        if self.free and case.manufactured:
            raise case.error("boundaries", f"a manufactured body is free in {self}. Add `displacement: exact`")

    def __str__(self) -> str:
        return ", ".join(MOTIONS[motion] for motion in self.free)

    def motions(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The free motions, as (motion, ..., component)."""
        return rigid_motions(x, y, self._pivot, self._mesh.extent)[self.free]

    def gauges(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The fields whose boundary integrals against u are zero: the mean and the moment."""
        return rigid_motions(x, y, self.centre, self._mesh.extent)[self.free]

    def pins(self) -> list[tuple[int, int]]:
        """One (node, component) for each free motion, far apart, which together stop them all."""
        nodes = self.outline.nodes[:, 0]
        motions = self.motions(*self._mesh.points[nodes].T).reshape(len(self.free), 2 * len(nodes))
        pins = []
        while len(motions):  # Gaussian elimination
            pin = abs(motions[0]).argmax()
            pins.append((int(nodes[pin // 2]), int(pin % 2)))
            motions = motions[1:] - np.outer(motions[1:, pin] / motions[0, pin], motions[0])
        return pins
