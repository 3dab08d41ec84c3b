"""Known solutions and the data that make them solutions, derived with SymPy.

The equations are written out a second time here, on 3×3 tensors. Nothing is shared with
`elasticity` and `damage`, so a bug there cannot cancel out of a manufactured study.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from kachanov.case.expression import FUNCTIONS, Expression
from kachanov.case.schema import Case, Solution

t, x, y = sp.symbols("t x y", real=True)
type Compiled = Callable[[Any, np.ndarray, np.ndarray], np.ndarray]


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
}


def _symbolic(formula: Expression | None, **more: Any) -> Any:
    assert formula is not None
    return formula.interpret(SYMPY | more)


def _compiled(*expressions: Any) -> Compiled:
    """A function of t, x and y that returns the values stacked along a first axis."""
    finite = [sp.sympify(expression).subs(sp.zoo, sp.nan) for expression in expressions]
    function = sp.lambdify((t, x, y), finite, [_NUMERIC, np], cse=True, docstring_limit=0)

    def evaluate(time: Any, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = function(np.asarray(time, dtype=float), xs, ys)
        return np.array(np.broadcast_arrays(*values, time, xs)[:-2], dtype=float)

    return evaluate


class KnownSolution:
    """Functions of (t, x, y), whose first axis holds the parts in their name."""

    def __init__(self, solution: Solution):
        self._d = _symbolic(solution.damage)
        self._u = [_symbolic(part, d=self._d) for part in solution.displacement]
        self.displacement = _compiled(*self._u)
        self.displacement_and_gradient = _compiled(*(f for u in self._u for f in (u, u.diff(x), u.diff(y))))
        self.damage_and_rate = _compiled(self._d, self._d.diff(t))


class Manufactured(KnownSolution):
    """A chosen solution, with the stress, the body force and the damage source that it needs."""

    def __init__(self, case: Case, solution: Solution):
        super().__init__(solution)
        self._law = case.damage
        effective, poisson = _hooke(case, self._u)
        nominal = (1 - self._d) * effective
        self.stress = _compiled(nominal[0, 0], nominal[0, 1], nominal[1, 0], nominal[1, 1])
        self.body_force = _compiled(*(-nominal[i, 0].diff(x) - nominal[i, 1].diff(y) for i in range(2)))
        needed_drive = self._d.diff(t) * (1 - self._d) ** self._law.alpha
        self._law_inputs = _compiled(needed_drive, poisson, *effective)

    def source(self, time: Any, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
        """What must be added to g for the chosen damage to follow the law."""
        values = self._law_inputs(time, xs, ys)
        needed, poisson, stress = values[0], values[1], values[2:].reshape(3, 3, *values.shape[1:])
        trace, square = np.trace(stress), (stress**2).sum(axis=(0, 1))
        energy_norm = np.sqrt((1 + poisson) * square - poisson * trace**2)  # sqrt(E stress : strain)
        if not self._law.rate:
            return needed - self._law.coefficient * energy_norm**self._law.exponent
        return needed - self._law.rate(
            t=time,
            x=xs,
            y=ys,
            lemaitre=energy_norm,
            hydrostatic=trace / 3,
            von_mises=np.sqrt(np.maximum(1.5 * square - trace**2 / 2, 0)),
            principal=np.linalg.eigvalsh(np.nan_to_num(np.moveaxis(stress, (0, 1), (-2, -1))))[..., -1],
        )


def _hooke(case: Case, displacement: list[Any]) -> tuple[sp.Matrix, Any]:
    """The effective stress tensor and Poisson's ratio, by way of the shear modulus."""
    material = case.material
    if material.young:
        poisson = _symbolic(material.poisson)
        shear = _symbolic(material.young) / (2 + 2 * poisson)
    else:
        lam, shear = _symbolic(material.lam), _symbolic(material.mu)
        poisson = lam / (2 * lam + 2 * shear)
    gradient = sp.Matrix(displacement).jacobian([x, y])
    thinning = -poisson / (1 - poisson) * gradient.trace() if material.plane == "stress" else 0
    strain = sp.diag((gradient + gradient.T) / 2, thinning)
    return 2 * shear * (strain + poisson / (1 - 2 * poisson) * strain.trace() * sp.eye(3)), poisson
