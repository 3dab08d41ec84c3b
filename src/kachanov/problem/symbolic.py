"""Known solutions and the data that make them solutions, derived with SymPy.

The equations are written out a second time here, on 3×3 tensors. Nothing is shared with
the folder `physics`, so a bug there cannot cancel out of a manufactured study.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from kachanov.case.expression import FUNCTIONS, Expression
from kachanov.case.schema import Case, Solution
from kachanov.problem.fields import coordinates

t, x, y, z = sp.symbols("t x y z", real=True)
type Compiled = Callable[[Any, np.ndarray], np.ndarray]


def _stepwise(name: str) -> Any:
    """NumPy's function of this name, with the derivative 0 that it has almost everywhere."""
    return type(name, (sp.Function,), {"fdiff": lambda *_: sp.S.Zero, "is_real": True})


class where(sp.Function):
    """NumPy's `where`. SymPy's own Piecewise does not survive common subexpression elimination."""

    is_real = True

    def _eval_derivative(self, symbol: Any) -> Any:
        condition, first, second = self.args
        return where(condition, first.diff(symbol), second.diff(symbol))


_sign, _positive = _stepwise("sign"), _stepwise("positive")
_NUMERIC = {"sign": np.sign, "floor": np.floor, "where": np.where, "positive": lambda value: (value > 0) * 1.0}


def _truth(relation: Any) -> Any:
    if relation in (sp.true, sp.false):
        return sp.Integer(bool(relation))
    gap = relation.gts - relation.lts
    return _positive(gap) if relation.rel_op in ("<", ">") else 1 - _positive(-gap)


SYMPY = {name: getattr(sp, name, None) for name in FUNCTIONS} | {
    "log10": lambda value: sp.log(value, 10),
    "sign": _sign,
    "floor": _stepwise("floor"),
    "abs": lambda value: value * _sign(value),
    "min": lambda *values: reduce(lambda a, b: where(_positive(b - a), a, b), values),
    "max": lambda *values: reduce(lambda a, b: where(_positive(a - b), a, b), values),
    "where": where,
    "truth": _truth,
    "number": lambda value: sp.Integer(value) if value in (0, 1, 2, 3, 4) else sp.Float(value, 17),
    "pi": sp.pi,
    "t": t,
    "x": x,
    "y": y,
    "z": z,
}


def _symbolic(formula: Expression | None, **more: Any) -> Any:
    assert formula is not None
    return formula.interpret(SYMPY | more)


def _compiled(expressions: Any) -> Compiled:
    """A function of the time and of (axis, ...) points. The axes of the nested list come first in its values."""
    nested = np.array(expressions, dtype=object)
    finite = [sp.sympify(expression).subs(sp.zoo, sp.nan) for expression in nested.flat]
    function = sp.lambdify((t, x, y, z), finite, [_NUMERIC, np], cse=True, docstring_limit=0)

    def evaluate(time: Any, points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = function(np.asarray(time, dtype=float), *points, *[0] * (3 - len(points)))
        stacked = np.array(np.broadcast_arrays(*values, time, points[0])[:-2], dtype=float)
        return stacked.reshape(*nested.shape, *stacked.shape[1:])

    return evaluate


class KnownSolution:
    """Functions of the time and the points, whose first axes hold the parts in their name."""

    def __init__(self, solution: Solution):
        self._d = _symbolic(solution.damage)
        self._u = [_symbolic(part, d=self._d) for part in solution.displacement]
        self._axes = (x, y, z)[: len(self._u)]
        self.displacement = _compiled(self._u)
        self.displacement_and_gradient = _compiled([[u, *map(u.diff, self._axes)] for u in self._u])
        self.damage_and_rate = _compiled([self._d, self._d.diff(t)])


class Manufactured(KnownSolution):
    """A chosen solution, with the stress, the body force and the damage source that it needs."""

    def __init__(self, case: Case, solution: Solution):
        super().__init__(solution)
        self._law, size = case.damage, len(self._u)
        effective, poisson = _hooke(case, sp.Matrix(self._u), self._axes)
        nominal = (1 - self._d) * effective
        divergence = [sum(nominal[i, j].diff(axis) for j, axis in enumerate(self._axes)) for i in range(size)]
        if case.material.plane == "axisymmetric":
            divergence[0] += (nominal[0, 0] - nominal[2, 2]) / x
            divergence[1] += nominal[0, 1] / x
        self.stress = _compiled(nominal[:size, :size].tolist())
        self.body_force = _compiled([-component for component in divergence])
        needed_drive = self._d.diff(t) * (1 - self._d) ** self._law.alpha
        self._law_inputs = _compiled([needed_drive, poisson, *effective])

    def source(self, time: Any, points: np.ndarray) -> np.ndarray:
        """What must be added to g for the chosen damage to follow the law."""
        values = self._law_inputs(time, points)
        needed, poisson, stress = values[0], values[1], values[2:].reshape(3, 3, *values.shape[1:])
        trace, square = np.trace(stress), (stress**2).sum(axis=(0, 1))
        energy_norm = np.sqrt((1 + poisson) * square - poisson * trace**2)  # sqrt(E stress : strain)
        if not self._law.rate:
            return needed - self._law.coefficient * energy_norm**self._law.exponent
        return needed - self._law.rate(
            t=time,
            **coordinates(points),
            lemaitre=energy_norm,
            hydrostatic=trace / 3,
            von_mises=np.sqrt(np.maximum(1.5 * square - trace**2 / 2, 0)),
            principal=np.linalg.eigvalsh(np.nan_to_num(np.moveaxis(stress, (0, 1), (-2, -1))))[..., -1],
        )


def _hooke(case: Case, displacement: sp.Matrix, axes: tuple[Any, ...]) -> tuple[sp.Matrix, Any]:
    """The effective stress tensor and Poisson's ratio, by way of the shear modulus."""
    material = case.material
    if material.young:
        poisson = _symbolic(material.poisson)
        shear = _symbolic(material.young) / (2 + 2 * poisson)
    else:
        lam, shear = _symbolic(material.lam), _symbolic(material.mu)
        poisson = lam / (2 * lam + 2 * shear)
    gradient = displacement.jacobian(axes)
    strain = (gradient + gradient.T) / 2
    if len(axes) == 2:
        thinning = -poisson / (1 - poisson) * gradient.trace()
        hoop = where(_positive(x), displacement[0] / x, gradient[0, 0])  # on the axis, its limit
        strain = sp.diag(strain, {"stress": thinning, "axisymmetric": hoop}.get(material.plane or "strain", 0))
    return 2 * shear * (strain + poisson / (1 - 2 * poisson) * strain.trace() * sp.eye(3)), poisson
