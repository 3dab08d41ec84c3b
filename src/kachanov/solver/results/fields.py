"""The fields that are shown of a state, at this rank's nodes."""

from functools import cached_property

import numpy as np

from kachanov.physics.damage import DAMAGE
from kachanov.physics.elasticity import strain_of
from kachanov.physics.material import Conditions
from kachanov.problem.material.declared import declared_variables, shown_variables
from kachanov.solver.models.structure import BodyState, Structure

TIE = 1e-7  # round-off must not decide which side of a joint is shown


class Fields:
    """Each zone has its own values on a joint. The body shows the side with more damage, or else more stress."""

    def __init__(self, model: Structure, state: BodyState):
        self._model, self._state, self._nodal = model, state, model.nodal(state)
        self._sides: dict[str, list[np.ndarray]] = {}
        self.t, self.displacement = state.t, state.deformation.displacement
        self._variables = {variable.name: variable for variable in declared_variables(model.case)}
        self.state_names = list(shown_variables(model.case))
        heat = ["temperature"] if model.case.temperature else []
        self.names = ["damage", "damage_rate", "stress", *self.state_names, *heat]
        strains = ["strain", *["thermal_strain"] * model.case.expands] if model.yields else []
        self.probed_names = [name for name in (*self.names, *strains) if name != "damage_rate"]

    def sides(self, name: str) -> list[np.ndarray]:
        """(node, ...) for each zone. Every rank must ask for the same."""
        if name not in self._sides:
            self._sides[name] = [self._of_zone(name, number, at) for number, at in enumerate(self._nodal)]
        return self._sides[name]

    def __getitem__(self, name: str) -> np.ndarray:
        sides = self.sides(name)
        if len(sides) == 1:
            return sides[0]
        joined = np.empty((self._model.space.owned, *sides[0].shape[1:]))
        for number, (zone, side) in enumerate(zip(self._model.zones, sides, strict=True)):
            is_shown = self._shown[zone.subdomain.nodes] == number
            joined[zone.subdomain.nodes[is_shown]] = side[is_shown]
        return joined

    def _of_zone(self, name: str, number: int, at: Conditions) -> np.ndarray:
        model, state, zone = self._model, self._state, self._model.zones[number]
        match name:
            case "damage":
                return at["d"]
            case "damage_rate":
                rate = next(b for b in model.blocks if b.variable is DAMAGE and b.zone == number).of(state.rates)
                is_first = state.t == 0 and "drive" in at
                return np.where(np.isfinite(at.replace(t=0.0)["drive"]), rate, np.nan) if is_first else rate
            case "equivalent_stress":
                return at["lemaitre"]
            case "stress":  # the one that is in equilibrium, and so never the mollified one
                elastic = model.nodal_strain(state, number, 0) if model.case.damage.length else at["projected_strain"]
                return ((1 - at["d"]) * at.replace(elastic_strain=elastic)["stress"]).T
            case "strain":
                local = state.conditions[number, "points"]
                strain = strain_of(local["stress"], local["lam"], local["mu"])
                strain += sum(local[variable.symbol] for variable in zone.material.variables if variable.is_strain)
                strain[:3] += local["thermal_strain"] if model.case.expands else 0
                return np.column_stack([zone.projection(0).of_scalar(component) for component in strain])
        if variable := self._variables.get(name):
            if variable.adds_to_damage:
                return at[variable.symbol].clip(0, at["d"])
            local = state.conditions[number, "points"]
            return zone.projection(0).of_scalar(local[variable.symbol]).clip(min=variable.least)
        return at[name] + np.zeros_like(at["d"])

    @cached_property
    def _shown(self) -> np.ndarray:
        """For each node, the number of a zone."""
        damage, stress, shown = np.full((3, self._model.space.owned), -1.0)
        for number, (zone, at) in enumerate(zip(self._model.zones, self._nodal, strict=True)):
            nodes = zone.subdomain.nodes
            is_level = at["d"] >= damage[nodes] * (1 - TIE)
            wins = (at["d"] > damage[nodes] * (1 + TIE)) | (is_level & (at["lemaitre"] > stress[nodes] * (1 + TIE)))
            damage[nodes[wins]], stress[nodes[wins]], shown[nodes[wins]] = at["d"][wins], at["lemaitre"][wins], number
        return shown
