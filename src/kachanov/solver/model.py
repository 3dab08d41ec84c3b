"""The right-hand side of the damage equation: from (t, d) through equilibrium to the drive g."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kachanov.fem.equilibrium import Deformation, Equilibrium
from kachanov.fem.forms import Forms
from kachanov.fem.norm import H1Norm
from kachanov.fem.parallel import Ranks
from kachanov.fem.projection import Projection
from kachanov.fem.space import Space
from kachanov.physics import elasticity
from kachanov.physics.damage import damage_rate
from kachanov.problem.fields import coordinates
from kachanov.problem.problem import Problem
from kachanov.solver.stopwatch import Stopwatch


@dataclass(frozen=True, eq=False)
class State:
    """The body at one time. Nodal arrays hold this rank's nodes.

    Attributes:
        effective: The effective stress that drives damage, as (component, node).
        equivalent: Its σ*.
        drive: g.
        rate: d'.
    """

    t: float
    damage: np.ndarray
    deformation: Deformation
    effective: np.ndarray
    equivalent: np.ndarray
    drive: np.ndarray
    rate: np.ndarray


class Model:
    """Runs on one mesh and body can share the `forms` of the first."""

    def __init__(self, problem: Problem, ranks: Ranks, stopwatch: Stopwatch, forms: Forms | None = None):
        self.problem, self.ranks, self.law, self._stopwatch = problem, ranks, problem.case.damage, stopwatch
        self.forms = forms or Forms(Space(problem.mesh, ranks), problem.body)
        self.space = space = self.forms.space
        self.equilibrium = Equilibrium(problem, self.forms)
        self._zones = []
        with ranks.together():
            for zone in problem.zones:
                owned = zone.nodes(problem.mesh)[space.nodes[: space.owned]]
                nodes = slice(None) if zone.cells.all() else np.flatnonzero(owned)
                self._zones.append((nodes, *zone.lame(space.own_points[:, nodes])))
        self._projections: dict[float, list[Projection]] = {}

    @cached_property
    def h1_norm(self) -> H1Norm:
        return H1Norm(self.forms, self.problem.body)

    def state(self, t: float, damage: np.ndarray) -> State:
        with self._stopwatch("equilibrium"):
            deformation = self.equilibrium(t, damage)
        with self._stopwatch("projection"):
            nodal = self._projected(deformation.displacement, self.law.length)
        effective, equivalent = self._stress(nodal)
        drive = self._drive(t, effective, equivalent)
        rate = damage_rate(damage, drive, self.law.alpha)
        return State(t, damage, deformation, effective, equivalent, drive, rate)

    def nominal_stress(self, state: State) -> np.ndarray:
        """(component, node): the stress that is in equilibrium, and so never the mollified one."""
        u = state.deformation.displacement
        return (1 - state.damage) * (self._stress(self._projected(u, 0))[0] if self.law.length else state.effective)

    def _projected(self, displacement: np.ndarray, length: float) -> list[np.ndarray]:
        """The strain of each zone on its own, because strain jumps where materials meet."""
        if length not in self._projections:
            masks = (zone.cells[self.space.cells] for zone in self.problem.zones)
            self._projections[length] = [Projection(self.problem, self.forms, length, mask) for mask in masks]
        return [project(displacement) for project in self._projections[length]]

    def _stress(self, strains: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The effective stress and its σ*. A node between zones takes the side with the larger σ*."""
        found = []
        for (nodes, lam, mu), strain in zip(self._zones, strains, strict=True):
            stress = self.problem.body.effective_stress(strain[:, nodes], lam, mu)
            found.append((stress, elasticity.lemaitre(stress, elasticity.poisson_ratio(lam, mu))))
        if len(found) == 1:
            return found[0]
        effective, largest = np.zeros((len(stress), self.space.owned)), np.zeros(self.space.owned)
        for (nodes, *_), (stress, equivalent) in zip(self._zones, found, strict=True):
            wins = equivalent > largest[nodes] * (1 + 1e-7)  # a tie must not be decided by round-off
            effective[:, nodes[wins]], largest[nodes[wins]] = stress[:, wins], equivalent[wins]  # type: ignore[index]
        return effective, largest

    def _drive(self, t: float, effective: np.ndarray, equivalent: np.ndarray) -> np.ndarray:
        problem, points = self.problem, self.space.own_points
        drive = problem.law(t, points, effective, equivalent)
        largest = self.ranks.max(np.fmax.reduce(drive, initial=0))
        with self.ranks.together():
            problem.require_valid_rate(drive, {"t": t} | coordinates(points), largest)
            return drive + problem.source(t, points) if problem.source else np.maximum(drive, 0)
