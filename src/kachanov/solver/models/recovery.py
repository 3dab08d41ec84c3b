"""Mending the nodal strain of a body that flows, before it drives damage in a round of a study with an accuracy.

The projection to the nodes overshoots in coarse cells, most of all on the surface, and the worst node sets the life:
a tenth more stress halves it. Both remedies leave a linear stress as it is, so they vanish as the mesh is refined.
"""

import numpy as np

from kachanov.fem.part import Field
from kachanov.fem.subdomain import Subdomain
from kachanov.mesh.element import normals_at_nodes
from kachanov.physics.material import Conditions
from kachanov.problem.problem import Problem


def without_overshoot(projected: np.ndarray, squares: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The modes, with a deviator that is no larger than the projection of its own square, `squares`, allows.

    Flow levels the size of the deviator, but not its direction, which may turn a good deal within a cell.
    """
    shrinkage = np.sqrt(np.fmin(squares.clip(min=0) / (weights @ projected**2), 1))
    return projected * np.where(weights[:, None] > 0, shrinkage, 1)


class Surface:
    """A subdomain's nodes where the normal stress is known: on sides that are free, or bear only a pressure.

    Flow keeps the volume, which quadratic cells can barely do, so their mean stress wavers from node to node.
    On such a side, it follows from the deviator.
    """

    def __init__(self, problem: Problem, cells: np.ndarray, subdomain: Subdomain):
        mesh, body, self._limit = problem.mesh, problem.body, problem.case.damage.limit
        sides = _unheld_sides(problem)
        sides = sides[cells[mesh.cells_of(sides)]]
        own = subdomain.space.nodes[: subdomain.space.owned][subdomain.nodes]
        side_nodes = mesh.side_nodes(sides)
        self._nodes = np.flatnonzero(np.isin(own, side_nodes))
        self._body, self._points = body, subdomain.node_points[:, self._nodes]

        def mean(values: np.ndarray) -> np.ndarray:
            """Over the sides about each node, of (side, node) values."""
            nodes, chosen = side_nodes.ravel(), own[self._nodes]
            return np.bincount(nodes, values.ravel())[chosen] / np.bincount(nodes)[chosen]

        dyads = np.array(list(map(mean, body.dyad(normals_at_nodes(mesh, sides)))))
        self._across = dyads * (2 - body.identity)[:, None]
        self._pressures: list[tuple[Field, np.ndarray]] = [
            (part.pressure, mean(np.isin(sides, part.sides)[:, None] + 0.0 * side_nodes))
            for part in problem.parts
            if part.pressure
        ]

    def balance(self, strain: np.ndarray, at: Conditions) -> None:
        """Change the first of the (mode, node) strain, so that the normal stress is right."""
        lam, mu, damage = (np.broadcast_to(at[name], strain[0].shape)[self._nodes] for name in ("lam", "mu", "d"))
        wanted = np.zeros(len(self._nodes))
        for pressure, shares in self._pressures:
            loaded = shares > 0
            wanted[loaded] -= shares[loaded] * pressure(at["t"], self._points[:, loaded])
        found = (self._across * self._body.effective_stress(strain[:, self._nodes], lam, mu)).sum(axis=0)
        strain[0, self._nodes] += (wanted / (1 - damage.clip(max=self._limit)) - found) / self._body.bulk(lam, mu)


def _unheld_sides(problem: Problem) -> np.ndarray:
    mesh, given = problem.mesh, problem.case.boundaries
    is_unheld = ~problem.body.on_axis(mesh.points.T, mesh.extent)[mesh.side_nodes(mesh.outline)].all(axis=1)
    for part in problem.parts:
        if part.held or part.tractions or part.stress or part.beta or given[part.name].flat:
            is_unheld &= ~np.isin(mesh.outline, part.sides)
    return mesh.outline[is_unheld]
