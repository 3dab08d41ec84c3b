"""The heat flow of a case whose temperature is solved for: its boundaries, its source and its start."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kachanov.case.expression import Expression
from kachanov.case.schema import Case
from kachanov.fem.part import Field, HeatPart, Part
from kachanov.problem.fields import coordinates, finite, require, scalar_field

if TYPE_CHECKING:
    from kachanov.problem.symbolic import Manufactured


@dataclass(frozen=True, eq=False)
class HeatFlow:
    """Without an `initial` temperature, it starts from the steady state of t = 0."""

    parts: list[HeatPart]
    initial: Field | None
    source: Field | None

    @classmethod
    def of(cls, case: Case, parts: list[Part], solution: "Manufactured | None") -> "HeatFlow":
        assert case.temperature
        own = [_heat_part(case, part, solution) for part in parts if solution or part.name]
        if solution:
            return cls(own, solution.temperature, finite(case, "manufactured", solution.heat_source))
        initial = case.temperature.initial
        return cls(own, scalar_field(case, "temperature.initial", initial) if initial else None, None)


def _heat_part(case: Case, part: Part, solution: "Manufactured | None") -> HeatPart:
    key, given = f"boundaries.{part.name}", case.boundaries.get(part.name)
    held = coefficient = fluid = flux = None
    if given and given.temperature:
        held = solution.temperature if solution else scalar_field(case, f"{key}.temperature", given.temperature)
    if given and given.heat_flux:
        flux = scalar_field(case, f"{key}.heat_flux", given.heat_flux)
    if given and given.convection:
        fluid = scalar_field(case, f"{key}.convection.temperature", given.convection.temperature)
        coefficient = _not_negative(case, f"{key}.convection.coefficient", given.convection.coefficient)
    if not solution:
        return HeatPart(part.sides, part.nodes, held, coefficient, fluid, flux)

    def cancelling(t: float, points: np.ndarray) -> np.ndarray:
        """What convection takes from the chosen temperature."""
        assert solution and coefficient and fluid
        return coefficient(t, points) * (solution.temperature(t, points) - fluid(t, points))

    return HeatPart(
        part.sides, part.nodes, held, coefficient, fluid, cancelling if fluid else None, solution.heat_gradient
    )


def _not_negative(case: Case, key: str, formula: Expression) -> Field:
    unchecked = scalar_field(case, key, formula)

    def field(t: float, points: np.ndarray) -> np.ndarray:
        values = unchecked(t, points)
        require(case, key, values >= 0, values, {"t": t} | coordinates(points), "Make it 0 or more")
        return values

    return field
