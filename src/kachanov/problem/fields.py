"""Formulas as functions of the time and of (axis, ...) points, which refuse a value they must not take."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kachanov.case.expression import Expression
from kachanov.case.schema import Case
from kachanov.fem.part import Field
from kachanov.physics.body import AXES


def coordinates(points: np.ndarray) -> dict[str, np.ndarray]:
    """The points under the names that formulas and messages use."""
    return dict(zip(AXES, points, strict=False))


def require(case: Case, key: str, holds: Any, values: Any, where: dict[str, Any], fix: str) -> None:
    """Raise an `InputError` that shows the first place where `holds` is false."""
    if holds.all():
        return
    holds, values, *axes = np.broadcast_arrays(holds, values, *where.values())
    first = np.unravel_index(np.argmin(holds), holds.shape)
    place = ", ".join(f"{name} = {axis[first]:.6g}" for name, axis in zip(where, axes, strict=True))
    raise case.error(key, f"is {values[first]:.6g}{' at ' * bool(place)}{place}. {fix}")


def finite(case: Case, key: str, function: Field) -> Field:
    def field(t: float, points: np.ndarray) -> np.ndarray:
        values = function(t, points)
        if not (holds := np.isfinite(values)).all():
            require(case, key, holds, values, {"t": t} | coordinates(points), "It must be finite: check the formula")
        return values

    return field


def zero(t: float, points: np.ndarray) -> np.ndarray:
    return np.zeros(())


def scalar_field(case: Case, key: str, formula: Expression) -> Field:
    """Its values broadcast against the points of one axis: a uniform field gives one number."""
    if not formula.names:
        value = np.asarray(formula())
        return lambda t, points: value
    return finite(case, key, lambda t, points: formula(t=t, **coordinates(points)))


def vector_field(case: Case, key: str, formulas: Sequence[Expression | None], scale: float = 1) -> Field | None:
    """Its values have the shape of the points. None stands for zero."""
    given = {axis: formula for axis, formula in enumerate(formulas) if formula and not formula.is_zero}

    def field(t: float, points: np.ndarray) -> np.ndarray:
        values = np.zeros(points.shape)
        for axis, formula in given.items():
            values[axis] = scale * formula(t=t, **coordinates(points))
        return values

    return finite(case, key, field) if given else None
