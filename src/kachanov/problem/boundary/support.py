"""How the boundary conditions hold the body, and which rigid motions they leave free."""

import numpy as np

from kachanov.answer import position
from kachanov.case.schema import Case
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.body import Body
from kachanov.physics.rigid import TRANSLATIONS, free_motions, motion_name, rigid_motions
from kachanov.problem.boundary.parts import Part, side_rule


class Support:
    """Refuses a mesh of several pieces unless each is held on its own.

    Attributes:
        free: The names of the motions that nothing holds.
        centre: The centroid of the boundary.
    """

    def __init__(self, case: Case, mesh: Mesh, body: Body, parts: list[Part]):
        self._mesh = mesh
        self.outline = side_rule(mesh, body, mesh.outline)
        self.centre = (self.outline.points * self.outline.weights).sum(axis=(1, 2)) / self.outline.weights.sum()
        pieces = mesh.pieces.max() + 1
        for piece in range(pieces):
            self._mixtures = free_motions(self._at_held(parts, piece), body.motions)
            self.free = [motion_name(mixture) for mixture in self._mixtures]
            if self.free and pieces > 1:
                middle = mesh.points[mesh.cells[mesh.pieces == piece]].mean(axis=(0, 1))
                raise case.error(
                    "boundaries",
                    f"{case.mesh.file} has a loose piece around {position(middle, mesh.points)}, free in {self}. "
                    "Hold it with a boundary condition, or join it to the rest",
                )
        if self.free and case.manufactured:
            raise case.error("boundaries", f"a manufactured body is free in {self}. Add `displacement: exact`")

    def __str__(self) -> str:
        return ", ".join(self.free)

    def all_motions(self, points: np.ndarray) -> np.ndarray:
        """The six motions about the centre, as (motion, ..., component)."""
        return rigid_motions((points.T - self.centre).T / self._mesh.extent)

    def motions(self, points: np.ndarray) -> np.ndarray:
        """The free ones."""
        return np.tensordot(self._mixtures, self.all_motions(points), 1)

    def gauges(self, points: np.ndarray) -> np.ndarray:
        """The fields whose boundary integrals against u are zero: the mean, and the moment about the centre."""
        rotates = self._mixtures[:, ~TRANSLATIONS].any(axis=1, keepdims=True)
        return np.tensordot(np.where(rotates & TRANSLATIONS, 0, self._mixtures), self.all_motions(points), 1)

    def pins(self) -> list[tuple[int, int]]:
        """One (node, component) for each free motion, far apart, which together stop them all."""
        if not self.free:
            return []
        nodes = self.outline.nodes[:, : self._mesh.dimension].T.ravel()
        motions = self.motions(self._mesh.points[nodes].T).reshape(len(self.free), -1)
        pins = []
        while len(motions):  # Gaussian elimination
            pin = abs(motions[0]).argmax()
            node, component = divmod(int(pin), self._mesh.dimension)
            pins.append((int(nodes[node]), component))
            motions = motions[1:] - np.outer(motions[1:, pin] / motions[0, pin], motions[0])
        return pins

    def _at_held(self, parts: list[Part], piece: int) -> np.ndarray:
        """(motion, held value) on one piece. Springs hold every component."""
        mesh, columns = self._mesh, [np.empty((6, 0))]
        for part in parts:
            if len(part.sides):
                nodes = mesh.side_nodes(part.sides[mesh.pieces[mesh.cells_of(part.sides)] == piece]).ravel()
            else:
                nodes = part.nodes[np.isin(part.nodes, mesh.cells[mesh.pieces == piece])]
            motions = self.all_motions(mesh.points[nodes].T)
            columns += [motions[..., axis] for axis in range(mesh.dimension) if axis in part.held or part.beta]
        return np.hstack(columns)
