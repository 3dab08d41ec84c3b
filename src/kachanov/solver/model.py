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
from kachanov.physics.damage import damage_rate
from kachanov.problem.fields import coordinates
from kachanov.problem.problem import Problem
from kachanov.solver.stopwatch import Stopwatch
from kachanov.solver.stress import EffectiveStress, NodalZone


@dataclass(frozen=True, eq=False)
class State:
    """The body at one time. Nodal arrays hold this rank's nodes.

    Attributes:
        stress: The one that drives damage.
        drive: g.
        rate: d'.
    """

    t: float
    damage: np.ndarray
    deformation: Deformation
    stress: EffectiveStress
    drive: np.ndarray
    rate: np.ndarray

    @property
    def equivalent(self) -> np.ndarray:
        return self.stress.equivalent

    @property
    def effective(self) -> np.ndarray:
        return self.stress.tensor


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
                self._zones.append(NodalZone(nodes, *zone.lame(space.own_points[:, nodes])))
        self._projections: dict[float, list[Projection]] = {}

    @cached_property
    def h1_norm(self) -> H1Norm:
        return H1Norm(self.forms, self.problem.body)

    def state(self, t: float, damage: np.ndarray) -> State:
        with self._stopwatch("equilibrium"):
            deformation = self.equilibrium(t, damage)
        stress = self._stress(deformation.displacement, self.law.length)
        drive = self._drive(t, stress)
        rate = damage_rate(damage, drive, self.law.alpha)
        return State(t, damage, deformation, stress, drive, rate)

    def nominal_stress(self, state: State) -> np.ndarray:
        """(component, node): the stress that is in equilibrium, and so never the mollified one."""
        stress = self._stress(state.deformation.displacement, 0) if self.law.length else state.stress
        return (1 - state.damage) * stress.tensor

    def _stress(self, displacement: np.ndarray, length: float) -> EffectiveStress:
        """Each zone's strain is projected on its own, because strain jumps where materials meet."""
        with self._stopwatch("projection"):
            if length not in self._projections:
                masks = (zone.cells[self.space.cells] for zone in self.problem.zones)
                self._projections[length] = [Projection(self.problem, self.forms, length, mask) for mask in masks]
            strains = [project(displacement) for project in self._projections[length]]
        return EffectiveStress(self.problem.body, self._zones, strains)

    def _drive(self, t: float, stress: EffectiveStress) -> np.ndarray:
        problem, points = self.problem, self.space.own_points
        drive = problem.law(t, points, stress.tensor if problem.tensor_measures else None, stress.equivalent)
        largest = self.ranks.max(np.fmax.reduce(drive, initial=0))
        with self.ranks.together():
            problem.require_valid_rate(drive, {"t": t} | coordinates(points), largest)
            return drive + problem.source(t, points) if problem.source else np.maximum(drive, 0)
