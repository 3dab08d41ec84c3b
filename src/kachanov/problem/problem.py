"""Everything the solver needs to know, as functions on the mesh."""

from functools import cached_property

import numpy as np

from kachanov.case.schema import Case
from kachanov.fem.part import Field
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.material import Conditions
from kachanov.problem.boundary.parts import boundary_parts, checked_support
from kachanov.problem.dimension import body_of
from kachanov.problem.fields import coordinates, finite, require, scalar_field, vector_field
from kachanov.problem.groups import shown_regions
from kachanov.problem.material.zones import material_zones
from kachanov.problem.temperature.flow import HeatFlow


class Problem:
    """A case on one mesh. Points are (axis, ...) arrays.

    Attributes:
        known: The closed form or manufactured solution, if there is one.
        sources: What a manufactured solution adds to the rate of each variable; for damage, to g.
        starts: The values of its variables, which are zero at the start in any other problem.
    """

    def __init__(self, case: Case, mesh: Mesh):
        self.case, self.mesh, self.body = case, mesh, body_of(case, mesh)
        self.body_force = None if case.manufactured else vector_field(case, "body_force", case.body_force)
        self.sources: dict[str, Field] = {}
        self.starts: dict[str, Field] = {}
        self.known = manufactured = None
        if case.exact or case.manufactured:
            from kachanov.problem import symbolic  # SymPy takes a second to import

            self.known = symbolic.KnownSolution(case.exact) if case.exact else None
            if case.manufactured:
                self.known = manufactured = symbolic.Manufactured(case, case.manufactured)
                self.body_force = finite(case, "manufactured", manufactured.body_force)
                self.sources = {name: finite(case, "manufactured", add) for name, add in manufactured.sources.items()}
                self.starts = manufactured.creep_variables
        self.zones = material_zones(case, mesh)
        self.parts = boundary_parts(case, mesh, self.body, manufactured)
        self.support = checked_support(case, mesh, self.body, self.parts)
        self.heat_flow = HeatFlow.of(case, self.parts, manufactured) if case.solves_heat else None

    @property
    def shares_damage(self) -> bool:
        """Whether the two sides of a joint have one damage, as they do in an elastic body with one law."""
        has_more_state = any(len(zone.material.variables) > 1 for zone in self.zones)
        return not (has_more_state or self.case.expands or self.case.damage.regions)

    @property
    def is_inelastic(self) -> bool:
        return any(zone.material.is_inelastic for zone in self.zones)

    @cached_property
    def regions(self) -> tuple[list[str], np.ndarray]:
        return shown_regions(self.case, self.mesh)

    @cached_property
    def damages(self) -> bool:
        law = self.case.damage
        return bool(self.case.law or law.rate or law.regions or law.coefficient or self.case.is_ductile or self.sources)

    @property
    def keeps_moduli(self) -> bool:
        return all("mu" in zone.material.constants for zone in self.zones)

    @property
    def keeps_stiffness(self) -> bool:
        springs = (part.robin.beta for part in self.case.boundaries.values() if part.robin)
        return self.keeps_moduli and not self.damages and not any("t" in beta.names for beta in springs)

    @property
    def typical_conditions(self) -> Conditions:
        """Those in some cell at t = 0."""
        zone = self.zones[0]
        return zone.conditions(0, self.mesh.points[self.mesh.cells[zone.cells.argmax(), 0]])

    @property
    def typical_modulus(self) -> float:
        """μ, as a scale for stresses."""
        return float(self.typical_conditions["mu"])

    def initial_damage(self, points: np.ndarray) -> np.ndarray:
        return initial_damage(self.case, points) + np.zeros_like(points[0])


def initial_damage(case: Case, points: np.ndarray) -> np.ndarray:
    key, formula, limit = "damage.initial", case.damage.initial, case.damage.limit
    if case.manufactured:
        key, formula = "manufactured.damage", case.manufactured.damage
    d = scalar_field(case, key, formula)(0, points)
    fix = f"Keep it from 0 to below damage.limit = {limit:g}"
    require(case, key, (d >= 0) & (d < limit), d, coordinates(points), fix)
    return d
