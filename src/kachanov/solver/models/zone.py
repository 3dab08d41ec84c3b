"""A zone's material on a rank's share of its cells: the conditions at its nodes and at its quadrature points."""

from functools import cached_property
from typing import Any

import numpy as np

from kachanov.fem.conduction import Heat
from kachanov.fem.forms import Forms
from kachanov.fem.pressure import RoughPart
from kachanov.fem.projection import Projection
from kachanov.fem.subdomain import Subdomain
from kachanov.physics.damage import DAMAGE
from kachanov.physics.material import Conditions, StateVariable
from kachanov.problem.fields import coordinates
from kachanov.problem.material.zones import Zone
from kachanov.problem.problem import Problem
from kachanov.solver.models.recovery import Surface

SHOWN = 100  # times the precision of the solves is enough for fields that no rate depends on


class MeshedZone:
    """Making one does not communicate.

    Attributes:
        places: The (axis, place) coordinates of its "nodes" and of its "points".
        shapes: Of the values of each variable.
    """

    def __init__(self, problem: Problem, zone: Zone, forms: Forms, precision: float):
        self.material, self._problem, self._precision = zone.material, problem, precision
        self._cells = zone.cells
        self.subdomain = Subdomain(forms, zone.cells, zone.nodes(problem.mesh))
        self.can_lock = self.material.is_inelastic and problem.case.material.plane != "stress"  # a sheet thins
        self.places = {"nodes": self.subdomain.node_points, "points": self.subdomain.quadrature_points}
        components = (len(problem.body.stress_components),)
        self.shapes = {
            variable: (*components * variable.is_tensor, self.places[variable.place].shape[1])
            for variable in self.material.variables
        }
        self._constants = {place: {"body": problem.body} | coordinates(own) for place, own in self.places.items()}
        self._projections: dict[float, Projection] = {}

    def set_constants(self, heats: dict[float, Heat]) -> None:
        """From those of t = 0. Here and below, `heats` has the temperature for each time, if that is solved for."""
        for place, constants in self._constants.items():
            given = self._temperatures(place, heats)
            with self.subdomain.space.ranks.together():
                at = self.material.conditions(t=0.0, **constants, **given)
                constants |= {name: at[name] for name in self.material.constants}

    def projection(self, length: float) -> Projection:
        if length not in self._projections:
            is_only_shown = self.material.is_inelastic and not self._problem.damages
            precision = self._precision * (SHOWN if is_only_shown else 1)
            self._projections[length] = Projection(self._problem.parts, self.subdomain, length, precision)
        return self._projections[length]

    def at_nodes(self, t: float, values: dict[StateVariable, np.ndarray], heats: dict[float, Heat]) -> Conditions:
        nodal = {variable.symbol: own for variable, own in values.items() if variable.place == "nodes"}
        return self.material.conditions(t=t, **self._constants["nodes"], **nodal, **self._temperatures("nodes", heats))

    def at_points(self, t: float, values: dict[StateVariable, np.ndarray], heats: dict[float, Heat]) -> Conditions:
        given: dict[str, Any] = {variable.symbol: own for variable, own in values.items() if variable.place == "points"}
        for variable, own in values.items():
            if variable.symbol not in given:
                given[variable.symbol] = self.subdomain.at_points(own)
        damage = given[DAMAGE.symbol]
        damage.clip(0, self._problem.case.damage.limit, out=damage)  # a quadratic overshoots
        if self.can_lock:
            given["rough_part"] = self._rough_part
        return self.material.conditions(
            t=t, **self._constants["points"], **given, **self._temperatures("points", heats)
        )

    def _temperatures(self, place: str, heats: dict[float, Heat]) -> dict[str, Any]:
        found = {}
        for t, heat in heats.items():
            own = heat.nodal[self.subdomain.nodes]
            found[t] = heat.bounded(own if place == "nodes" else self.subdomain.at_points(own))
        return {"temperatures": found}

    @cached_property
    def surface(self) -> Surface:
        return Surface(self._problem, self._cells, self.subdomain)

    @cached_property
    def _rough_part(self) -> RoughPart:
        return RoughPart(self.subdomain, self._precision)
