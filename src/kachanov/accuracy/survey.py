"""How well a mesh resolves the stress, from one elastic solve on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kachanov.case.schema import Case
from kachanov.fem.parallel import Ranks
from kachanov.mesh.element import CellRule
from kachanov.mesh.triangulation import EDGES, Mesh
from kachanov.problem.problem import Problem
from kachanov.solver.fields import Fields
from kachanov.solver.model import Model
from kachanov.solver.stopwatch import Stopwatch

NOISE = 1e-7  # of the largest stress, which the linear solver leaves


@dataclass(frozen=True, eq=False)
class Survey:
    """The stress before damage grows. That at rupture would hide all else behind the last node to fail.

    Attributes:
        mesh: Of degree 2.
        stress: Its size at each node.
        misfit: (cell, edge): how far the stress in the middle of an edge is from the mean of its ends. Quadratic
            cells hold a linear stress, so this is about their error.
        volumes: Of the cells.
    """

    mesh: Mesh
    stress: np.ndarray
    misfit: np.ndarray
    volumes: np.ndarray

    @classmethod
    def of(cls, case: Case, mesh: Mesh, t: float) -> "Survey":
        """Under the loads of time t. Every rank calls it."""
        problem, ranks = Problem(case, mesh), Ranks()
        model = Model(problem, ranks, Stopwatch())
        stress = ranks.comm.bcast(model.space.gather(Fields(model, model.state(t, model.start()))["stress"]))
        starts, middles, ends = edge_nodes(mesh)
        misfit = np.linalg.norm(stress[middles] - (stress[starts] + stress[ends]) / 2, axis=-1)
        # A node between two materials holds the stress of one of them: an edge that leaves it would see the jump.
        between = np.sum([zone.nodes(mesh) for zone in problem.zones], axis=0) > 1
        misfit[(between[starts] | between[ends]) & ~between[middles]] = 0
        misfit[misfit < NOISE * abs(stress).max()] = 0
        rule = CellRule(mesh.points, mesh.cells, 1)
        volumes = (rule.weights * problem.body.measure(rule.points)).sum(axis=1)
        return cls(mesh, np.linalg.norm(stress, axis=1), misfit, volumes)

    @cached_property
    def errors(self) -> np.ndarray:
        """Of the stress in each cell."""
        return self.misfit.max(axis=1)

    @cached_property
    def sizes(self) -> np.ndarray:
        return longest_edges(self.mesh)

    @cached_property
    def cell_stress(self) -> np.ndarray:
        """The largest in each cell."""
        return self.stress[self.mesh.cells].max(axis=1)

    @cached_property
    def typical_stress(self) -> float:
        """The root mean square over the body, or 1 in a body without stress."""
        return float(np.sqrt(np.average((self.stress[self.mesh.cells] ** 2).mean(axis=1), weights=self.volumes))) or 1.0

    @cached_property
    def energy_errors(self) -> np.ndarray:
        """Each cell's share of the relative error in the strain energy, which is that in the body's stiffness."""
        return (self.misfit**2).mean(axis=1) / self.typical_stress**2 * self.volumes / self.volumes.sum()

    def around_vertices(self, of_cells: np.ndarray) -> np.ndarray:
        """For each vertex, the largest value of the cells that touch it."""
        corners = self.mesh.corners
        largest = np.zeros(corners.max() + 1)
        np.maximum.at(largest, corners, of_cells[:, None])
        return largest


def edge_nodes(mesh: Mesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start, the middle and the end of each (cell, edge) of a mesh of degree 2."""
    starts, ends = EDGES[mesh.dimension].T
    return mesh.cells[:, starts], mesh.cells[:, mesh.dimension + 1 :], mesh.cells[:, ends]


def longest_edges(mesh: Mesh) -> np.ndarray:
    ends = mesh.points[mesh.cells[:, EDGES[mesh.dimension]]]
    return np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=-1).max(axis=1)


def bulges(mesh: Mesh) -> np.ndarray:
    """For each cell, how far its most curved edge leaves its chord, over its length: an eighth of the arc's angle."""
    starts, middles, ends = (mesh.points[nodes] for nodes in edge_nodes(mesh))
    return (np.linalg.norm(middles - (starts + ends) / 2, axis=-1) / np.linalg.norm(ends - starts, axis=-1)).max(axis=1)
