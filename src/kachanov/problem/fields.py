"""Formulas as functions of (t, x, y) that refuse a value they must not take."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kachanov.case.expression import Expression
from kachanov.case.schema import Case

type Field = Callable[[float, np.ndarray, np.ndarray], np.ndarray]


def require(case: Case, key: str, holds: Any, values: Any, where: dict[str, Any], fix: str) -> None:
    """Raise an `InputError` that shows the first place where `holds` is false."""
    if holds.all():
        return
    holds, values, *coordinates = np.broadcast_arrays(holds, values, *where.values())
    first = np.unravel_index(np.argmin(holds), holds.shape)
    place = ", ".join(f"{name} = {axis[first]:.6g}" for name, axis in zip(where, coordinates, strict=True))
    raise case.error(key, f"is {values[first]:.6g} at {place}. {fix}")


def finite(case: Case, key: str, function: Field) -> Field:
    def field(t: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        values = function(t, x, y)
        where = {"t": t, "x": x, "y": y}
        require(case, key, np.isfinite(values), values, where, "It must be finite: check the formula")
        return values

    return field


def scalar_field(case: Case, key: str, formula: Expression) -> Field:
    """Its values broadcast against x: a uniform field gives one number."""
    return finite(case, key, lambda t, x, y: formula(t=t, x=x, y=y))


def vector_field(case: Case, key: str, formulas: Sequence[Expression | None]) -> Field | None:
    """Its values are (2, *x.shape). None stands for zero."""
    given = {axis: formula for axis, formula in enumerate(formulas) if formula and not formula.is_zero}

    def field(t: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        values = np.zeros((2, *x.shape))
        for axis, formula in given.items():
            values[axis] = formula(t=t, x=x, y=y)
        return values

    return finite(case, key, field) if given else None
