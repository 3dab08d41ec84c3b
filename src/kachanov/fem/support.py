"""How the boundary conditions hold the body, and which rigid motions they leave free."""

from typing import TYPE_CHECKING

import numpy as np

from kachanov.fem.part import Part, side_rule
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.body import Body
from kachanov.physics.rigid import TRANSLATIONS, free_motions, motion_name, rigid_motions

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Support:
    """Of the first piece of the mesh that is not fully held, or else of the last.

    Attributes:
        ties: Those of the flat boundaries, as ties.py takes them.
        piece: Its number.
        free: The names of the motions that nothing holds.
        centre: The centroid of the boundary.
    """

    def __init__(self, mesh: Mesh, body: Body, parts: list[Part], ties: "csr_array | None" = None):
        self._mesh, self.ties = mesh, ties
        self._tied = np.zeros(0, int) if ties is None else np.flatnonzero(np.diff(ties.indptr))
        self.outline = side_rule(mesh, body, mesh.outline)
        self.centre = (self.outline.points * self.outline.weights).sum(axis=(1, 2)) / self.outline.weights.sum()
        for piece in range(mesh.pieces.max() + 1):
            self.piece, self._mixtures = piece, free_motions(self._at_held(parts, piece), body.motions)
            self.free = [motion_name(mixture) for mixture in self._mixtures]
            if self.free:
                break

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
        size, pins = self._mesh.dimension, []
        motions[:, np.isin(np.add.outer(size * nodes, np.arange(size)).ravel(), self._tied)] = 0
        while len(motions):  # Gaussian elimination
            pin = abs(motions[0]).argmax()
            node, component = divmod(int(pin), size)
            pins.append((int(nodes[node]), component))
            motions = motions[1:] - np.outer(motions[1:, pin] / motions[0, pin], motions[0])
        return pins

    def _at_held(self, parts: list[Part], piece: int) -> np.ndarray:
        """(motion, held value) on one piece. Springs hold every component, and ties what would tilt a plane."""
        mesh, columns = self._mesh, [np.empty((6, 0))]
        for part in parts:
            if len(part.sides):
                nodes = mesh.side_nodes(part.sides[mesh.pieces[mesh.cells_of(part.sides)] == piece]).ravel()
            else:
                nodes = part.nodes[np.isin(part.nodes, mesh.cells[mesh.pieces == piece])]
            motions = self.all_motions(mesh.points[nodes].T)
            columns += [motions[..., axis] for axis in range(mesh.dimension) if axis in part.held or part.beta]
        if self.ties is not None:
            is_inside = np.isin(np.arange(len(mesh.points)), mesh.cells[mesh.pieces == piece])
            motions = (self.all_motions(mesh.points.T) * is_inside[:, None]).reshape(6, -1)
            gaps = (motions - motions @ self.ties.T)[:, self._tied]
            columns.append(np.where(abs(gaps) > 1e-4 * abs(motions).max(), gaps, 0))  # less is a plane's rounding
        return np.hstack(columns)
