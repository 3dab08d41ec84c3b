"""Boundary conditions in one form: some components are held, and the rest obey σn = τ + β (ū - u)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kachanov.case.schema import Boundary, Case
from kachanov.mesh.element import SideRule
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.fields import Field, finite, require, scalar_field, vector_field
from kachanov.problem.groups import find_groups

if TYPE_CHECKING:
    from kachanov.problem.symbolic import Manufactured


@dataclass(frozen=True, eq=False)
class Part:
    """One boundary. None stands for a free component, or for zero.

    Attributes:
        held: The displacement in x and in y.
        stress: A tensor S as (xx, xy, yx, yy), which adds S n to the traction.
        grip: Robin's ū.
    """

    name: str
    sides: np.ndarray
    held: tuple[Field | None, ...] = (None, None)
    traction: Field | None = None
    stress: Field | None = None
    beta: Field | None = None
    grip: Field | None = None

    def load(self, t: float, rule: SideRule) -> np.ndarray:
        """τ + β ū as (2, side, point)."""
        load = self.traction(t, rule.points[0], rule.points[1]) if self.traction else np.zeros_like(rule.normal)
        if self.stress:
            load = load + (
                self.stress(t, rule.points[0], rule.points[1]).reshape(2, 2, *rule.points[0].shape) * rule.normal
            ).sum(axis=1)
        if self.beta and self.grip:
            load = load + self.beta(t, rule.points[0], rule.points[1]) * self.grip(t, rule.points[0], rule.points[1])
        return load


def boundary_parts(case: Case, mesh: Mesh, manufactured: "Manufactured | None") -> list[Part]:
    """The case's boundaries in its order; a manufactured solution adds a nameless one for the rest."""
    groups = find_groups(case, mesh, "boundaries", case.boundaries)
    for name, sides in groups.items():
        if (manufactured or case.boundaries[name].pressure) and not np.isin(sides, mesh.outline).all():
            raise case.error(f"boundaries.{name}", "runs inside the body and has no outward normal. Use traction")
    if not manufactured:
        return [_given(case, name, sides, case.boundaries[name]) for name, sides in groups.items()]
    named = np.concatenate([np.empty(0, int), *groups.values()])
    if len(np.unique(named)) < len(named):
        raise case.error("boundaries", "two of them share a curve. With `manufactured`, name each curve once")
    groups[""] = np.setdiff1d(mesh.outline, named)
    return [_derived(case, name, sides, manufactured) for name, sides in groups.items()]


def _given(case: Case, name: str, sides: np.ndarray, given: Boundary) -> Part:
    key = f"boundaries.{name}"
    if robin := given.robin:
        return Part(
            name,
            sides,
            traction=vector_field(case, f"{key}.robin.traction", robin.traction),
            beta=_beta(case, name),
            grip=vector_field(case, f"{key}.robin.displacement", robin.displacement),
        )
    return Part(
        name,
        sides,
        held=tuple(scalar_field(case, f"{key}.displacement", f) if f else None for f in given.displacement),
        traction=vector_field(case, f"{key}.traction", given.traction),
        stress=_pushing(scalar_field(case, f"{key}.pressure", given.pressure)) if given.pressure else None,
    )


def _pushing(pressure: Field) -> Field:
    return lambda t, x, y: np.multiply.outer([-1, 0, 0, -1], np.broadcast_to(pressure(t, x, y), x.shape))


def _beta(case: Case, name: str) -> Field | None:
    key = f"boundaries.{name}.robin.beta"
    if name not in case.boundaries or not (robin := case.boundaries[name].robin):
        return None
    unchecked = scalar_field(case, key, robin.beta)

    def beta(t: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        values = unchecked(t, x, y)
        require(case, key, values > 0, values, {"t": t, "x": x, "y": y}, "Make it positive, or use traction")
        return values

    return beta


def _derived(case: Case, name: str, sides: np.ndarray, solution: "Manufactured") -> Part:
    exact = finite(case, "manufactured.displacement", solution.displacement)
    stress = finite(case, "manufactured", solution.stress)
    if beta := _beta(case, name):
        # With ū = u the term β (ū - u) would vanish for either sign. So ū = u/2, and τ makes up for it.
        return Part(
            name,
            sides,
            traction=lambda t, x, y: beta(t, x, y) * exact(t, x, y) / 2,
            stress=stress,
            beta=beta,
            grip=lambda t, x, y: exact(t, x, y) / 2,
        )

    def component(axis: int) -> Field:
        return lambda t, x, y: exact(t, x, y)[axis]

    given = case.boundaries[name].displacement if name else (None, None)
    return Part(name, sides, tuple(component(axis) if f else None for axis, f in enumerate(given)), stress=stress)
