"""A stress field, and how well its mesh resolves it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from kachanov.fem.parallel import Ranks
from kachanov.mesh.element import CellRule
from kachanov.mesh.shapes import longest_edges
from kachanov.mesh.triangulation import Mesh, edge_nodes
from kachanov.problem.problem import Problem
from kachanov.solver.models.structure import Structure
from kachanov.solver.results.fields import Fields
from kachanov.solver.stopwatch import Stopwatch

SOLVER_NOISE = 1e-7  # the share of a stress that the linear solver may leave wrong


def joint_nodes(problem: Problem) -> np.ndarray:
    """A mask of the nodes between two materials."""
    return np.sum([zone.nodes(problem.mesh) for zone in problem.zones], axis=0) > 1


@dataclass(frozen=True, eq=False)
class StressField:
    """On a mesh of degree 2.

    Attributes:
        nodal: The size of the stress at each node.
        edge_errors: (cell, edge): how far the stress in the middle of an edge is from the mean of its ends.
            Quadratic cells hold a linear stress, so this is about their error.
        volumes: Of the cells.
    """

    mesh: Mesh
    nodal: np.ndarray
    edge_errors: np.ndarray
    volumes: np.ndarray

    @classmethod
    def elastic(cls, problem: Problem, t: float) -> Self:
        """Of the new body under the loads of time t. Every rank calls it."""
        ranks = Ranks()
        model = Structure(problem, ranks, Stopwatch())
        with np.errstate(all="ignore"):
            fields = Fields(model, model.state(t, model.start()))
            nodal = fields["stress"], fields.displacement
        return cls.of(problem, *(ranks.comm.bcast(model.space.gather(field)) for field in nodal))

    @classmethod
    def relaxed(cls, problem: Problem, run: xr.Dataset, until: float) -> Self:
        """A run's own, at the most loaded of the later snapshots up to this time."""
        count = np.count_nonzero(run.snapshot.values <= until)
        stresses = run.stress.values[count // 2 : count]
        chosen = (stresses**2).sum(axis=(1, 2)).argmax()
        field = cls.of(problem, stresses[chosen], run.displacement.values[count // 2 + chosen])
        if not (problem.case.plasticity and (strain := run.plastic_strain.values[count - 1]).max() > 0):
            return field
        # Where stress is held to the yield surface, only the plastic strain shows the error of the mesh.
        like_stress = cls.of(problem, strain[:, None] / strain.max() * field.nodal.max(), 0 * strain)
        return replace(field, edge_errors=np.maximum(field.edge_errors, like_stress.edge_errors))

    @classmethod
    def of(cls, problem: Problem, stress: np.ndarray, displacement: np.ndarray) -> Self:
        """From (node, component) values. What rigid motion or free expansion leaves of stress counts as none."""
        mesh = problem.mesh
        if abs(stress).max() < SOLVER_NOISE * problem.typical_modulus * abs(displacement).max() / mesh.extent:
            stress = np.zeros_like(stress)
        starts, middles, ends = edge_nodes(mesh)
        errors = np.linalg.norm(stress[middles] - (stress[starts] + stress[ends]) / 2, axis=-1)
        # A node between two materials holds the stress of one of them: an edge that leaves it would see the jump.
        on_joint = joint_nodes(problem)
        errors[(on_joint[starts] | on_joint[ends]) & ~on_joint[middles]] = 0
        errors[errors < SOLVER_NOISE * abs(stress).max()] = 0
        rule = CellRule(mesh.points, mesh.cells, 1)
        volumes = (rule.weights * problem.body.measure(rule.points)).sum(axis=1)
        return cls(mesh, np.linalg.norm(stress, axis=1), errors, volumes)

    @cached_property
    def errors(self) -> np.ndarray:
        """Of the stress in each cell."""
        return self.edge_errors.max(axis=1)

    @cached_property
    def sizes(self) -> np.ndarray:
        return longest_edges(self.mesh)

    @cached_property
    def in_cells(self) -> np.ndarray:
        """The largest stress in each cell."""
        return self.nodal[self.mesh.cells].max(axis=1)

    @cached_property
    def typical(self) -> float:
        """The root mean square over the body, or 1 in a body without stress."""
        return float(np.sqrt(np.average((self.nodal[self.mesh.cells] ** 2).mean(axis=1), weights=self.volumes))) or 1.0

    @cached_property
    def energy_errors(self) -> np.ndarray:
        """Each cell's share of the relative error in the strain energy, which is that in the body's stiffness."""
        return (self.edge_errors**2).mean(axis=1) / self.typical**2 * self.volumes / self.volumes.sum()
