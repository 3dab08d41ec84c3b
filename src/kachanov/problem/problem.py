"""Everything the solver needs to know, as functions on the mesh."""

from typing import Any

import numpy as np

from kachanov.case.schema import Case
from kachanov.case.values import STRESS_MEASURES
from kachanov.mesh.triangulation import Mesh
from kachanov.physics import elasticity
from kachanov.physics.damage import power_law
from kachanov.problem.boundaries import boundary_parts
from kachanov.problem.dimension import body_of
from kachanov.problem.fields import Field, coordinates, finite, require, scalar_field, vector_field
from kachanov.problem.material import material_zones
from kachanov.problem.support import Support


class Problem:
    """A case on one mesh. Points are (axis, ...) arrays.

    Attributes:
        known: The closed form or manufactured solution, if there is one.
        source: What a manufactured solution adds to g.
        tensor_measures: The measures in the law for which σ* is not enough.
    """

    def __init__(self, case: Case, mesh: Mesh):
        self.case, self.mesh, self.body = case, mesh, body_of(case, mesh)
        self.body_force = None if case.manufactured else vector_field(case, "body_force", case.body_force)
        self.source: Field | None = None
        self.known = manufactured = None
        if case.exact or case.manufactured:
            from kachanov.problem import symbolic  # SymPy takes a second to import

            self.known = symbolic.KnownSolution(case.exact) if case.exact else None
            if case.manufactured:
                self.known = manufactured = symbolic.Manufactured(case, case.manufactured)
                self.body_force = finite(case, "manufactured", manufactured.body_force)
                self.source = finite(case, "manufactured", manufactured.source)
        rate = case.damage.rate
        self.tensor_measures = rate.names & set(STRESS_MEASURES) - {"lemaitre"} if rate else set()
        self.zones = material_zones(case, mesh)
        self.parts = boundary_parts(case, mesh, self.body, manufactured)
        self.support = Support(case, mesh, self.body, self.parts)

    @property
    def typical_modulus(self) -> float:
        """μ in some cell, as a scale for stresses."""
        zone = self.zones[0]
        corner = self.mesh.points[self.mesh.cells[zone.cells.argmax(), :1]]
        return float(np.max(zone.lame(corner.T)[1]))

    def initial_damage(self, points: np.ndarray) -> np.ndarray:
        case, limit = self.case, self.case.damage.limit
        key, formula = "damage.initial", case.damage.initial
        if case.manufactured:
            key, formula = "manufactured.damage", case.manufactured.damage
        d = scalar_field(case, key, formula)(0, points) + np.zeros_like(points[0])
        fix = f"Keep it from 0 to below damage.limit = {limit:g}"
        require(case, key, (d >= 0) & (d < limit), d, coordinates(points), fix)
        return d

    def law(self, t: float, points: np.ndarray, stress: np.ndarray | None, equivalent: np.ndarray) -> Any:
        """g, unchecked, from the effective stress and its σ*."""
        law = self.case.damage
        if not law.rate:
            return power_law(equivalent, law.coefficient or 0, law.exponent)
        measures = {name: getattr(elasticity, name)(stress) for name in self.tensor_measures}
        return law.rate(t=t, lemaitre=equivalent, **coordinates(points), **measures) + np.zeros_like(equivalent)

    def require_valid_rate(self, g: np.ndarray, where: dict[str, Any], largest: float) -> None:
        """A value below zero by no more than the solver's error, relative to the largest, passes."""
        key = "damage.rate" if self.case.damage.rate else "damage.exponent"
        require(self.case, key, np.isfinite(g), g, where, "The damage rate must be finite: check the law")
        fix = "A negative damage rate would heal the material: write max(..., 0)"
        require(self.case, key, g >= -1e-7 * largest, g, where, fix)
