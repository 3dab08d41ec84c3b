"""Boundary conditions in one form: some components are held, and the rest obey σn = τ + β (ū - u)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kachanov.mesh.element import SideRule
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.body import Body

type Field = Callable[[float, np.ndarray], np.ndarray]  # of the time and of (axis, ...) points


@dataclass(frozen=True, eq=False)
class Part:
    """One boundary. None stands for a free component, or for zero.

    Attributes:
        name: As in the case. Parts that the case does not name have none.
        sides: Points, and edges of a solid, have none.
        held: The displacement along each axis that is held.
        tractions: Their sum is τ.
        stress: A tensor S as (row, column, ...), which adds S n to the traction.
        grip: Robin's ū.
        mirror: The axis to which it is normal, if it is a mirror plane.
    """

    name: str
    sides: np.ndarray
    nodes: np.ndarray
    held: dict[int, Field]
    tractions: tuple[Field, ...] = ()
    pressure: Field | None = None
    stress: Field | None = None
    beta: Field | None = None
    grip: Field | None = None
    mirror: int | None = None

    @classmethod
    def free(cls, name: str, mesh: Mesh, sides: np.ndarray) -> "Part":
        return cls(name, sides, np.unique(mesh.side_nodes(sides)), held={})

    @property
    def is_loaded(self) -> bool:
        return bool(self.tractions or self.pressure or self.stress or self.grip)

    def load(self, t: float, rule: SideRule) -> np.ndarray:
        """τ + β ū as (component, side, point)."""
        load = sum((traction(t, rule.points) for traction in self.tractions), np.zeros_like(rule.normal))
        if self.pressure:
            load = load - self.pressure(t, rule.points) * rule.normal
        if self.stress:
            load = load + (self.stress(t, rule.points) * rule.normal).sum(axis=1)
        if self.beta and self.grip:
            load = load + self.beta(t, rule.points) * self.grip(t, rule.points)
        return load


@dataclass(frozen=True, eq=False)
class HeatPart:
    """Its temperature is `held`, or it takes in flux + coefficient (fluid - T) + gradient · n."""

    sides: np.ndarray
    nodes: np.ndarray
    held: Field | None = None
    coefficient: Field | None = None
    fluid: Field | None = None
    flux: Field | None = None
    gradient: Field | None = None


def side_rule(mesh: Mesh, body: Body, sides: np.ndarray, count: int | None = None) -> SideRule:
    """Quadrature whose weights carry the body's measure. Faces get fewer points along each axis than edges."""
    rule = SideRule.on(mesh, sides, count or {2: 4, 3: mesh.degree + 1}[mesh.dimension])
    return replace(rule, weights=rule.weights * body.measure(rule.points))
