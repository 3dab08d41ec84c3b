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
from kachanov.case.laws import CreepLaw
from kachanov.case.schema import Case, ChosenSolution, Solution
from kachanov.problem.fields import coordinates

t, x, y, z = sp.symbols("t x y z", real=True)
COMPONENTS = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)]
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


_sign, _floor, _positive = _stepwise("sign"), _stepwise("floor"), _stepwise("positive")
_NUMERIC = {"sign": np.sign, "floor": np.floor, "where": np.where, "positive": lambda value: (value > 0) * 1.0}


def _truth(relation: Any) -> Any:
    if relation in (sp.true, sp.false):
        return sp.Integer(bool(relation))
    gap = relation.gts - relation.lts
    return _positive(gap) if relation.rel_op in ("<", ">") else 1 - _positive(-gap)


SYMPY = {name: getattr(sp, name, None) for name in FUNCTIONS} | {
    "log10": lambda value: sp.log(value, 10),
    "sign": _sign,
    "floor": _floor,
    "mod": lambda value, period: value - period * _floor(value / period),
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
    """A chosen solution, with the stress, the body force and the sources that it needs.

    Attributes:
        creep_variables: The chosen creep tensor and accumulated creep strain, if there are any.
        temperature, heat_gradient, heat_source: If heat flows: T, λ ∇T and what must be added to its divergence.
        sources: For each variable, what must be added to its rate, or to g, for it to follow its law.
    """

    def __init__(self, case: Case, solution: ChosenSolution):
        super().__init__(solution)
        self._case, size = case, len(self._u)
        heat = case.temperature
        self._temperature = _symbolic(solution.temperature or heat.value) if heat else sp.S.Zero
        if solution.temperature:
            self._add_heat_flow()
        creep_tensor = _deviator([_symbolic(part) for part in solution.creep_tensor])
        free = creep_tensor
        if heat and case.material.expansion:
            mean, start = case.material.expansion, case.material.expansion_from
            start = heat.reference if start is None else start
            now, unstressed = (
                _symbolic(mean, temperature=T) * (T - start) for T in (self._temperature, sp.Float(heat.reference, 17))
            )
            free = free + (now - unstressed) * sp.eye(3)
        effective, poisson = self._hooke(free)
        nominal = (1 - self._d) * effective
        divergence = [sum(nominal[i, j].diff(axis) for j, axis in enumerate(self._axes)) for i in range(size)]
        if case.material.plane == "axisymmetric":
            divergence[0] += (nominal[0, 0] - nominal[2, 2]) / x
            divergence[1] += nominal[0, 1] / x
        self.stress = _compiled(nominal[:size, :size].tolist())
        self.body_force = _compiled([-component for component in divergence])

        accumulated = _symbolic(solution.creep_strain) if solution.creep_strain else sp.S.Zero
        self._scalars = _compiled(
            [self._d, self._d.diff(t), accumulated, accumulated.diff(t), poisson, self._temperature]
        )
        self._effective, self._creep_rate = _compiled(effective.tolist()), _compiled(creep_tensor.diff(t).tolist())
        self._components = tuple(zip(*COMPONENTS[: 2 * size], strict=True))
        self.sources: dict[str, Compiled] = {"damage": self._drive_source}
        self.creep_variables: dict[str, Compiled] = {}
        if case.creep:
            tensor, strain = _compiled([creep_tensor[i, j] for i, j in COMPONENTS[: 2 * size]]), _compiled(accumulated)
            self.creep_variables = {"creep_tensor": tensor, "creep_strain": strain, "nodal_creep_strain": strain}
            self.sources |= dict.fromkeys(self.creep_variables, self._strain_source) | {
                "creep_tensor": self._flow_source
            }

    def _add_heat_flow(self) -> None:
        material, temperature = self._case.material, self._temperature
        gradient = [self._constant(material.conductivity) * temperature.diff(axis) for axis in self._axes]
        source = -sum(part.diff(axis) for part, axis in zip(gradient, self._axes, strict=True))
        if material.plane == "axisymmetric":
            source -= gradient[0] / x
        if material.heat_capacity:
            source += self._constant(material.heat_capacity) * temperature.diff(t)
        self.temperature, self.heat_gradient, self.heat_source = map(_compiled, (temperature, gradient, source))

    def _constant(self, formula: Expression | None) -> Any:
        return _symbolic(formula, temperature=self._temperature)

    def _hooke(self, free: sp.Matrix) -> tuple[sp.Matrix, Any]:
        """The effective stress tensor and Poisson's ratio, by way of the shear modulus. `free` causes no stress."""
        material, displacement = self._case.material, sp.Matrix(self._u)
        if material.young:
            poisson = self._constant(material.poisson)
            shear = self._constant(material.young) / (2 + 2 * poisson)
        else:
            lam, shear = self._constant(material.lam), self._constant(material.mu)
            poisson = lam / (2 * lam + 2 * shear)
        gradient = displacement.jacobian(self._axes)
        strain = (gradient + gradient.T) / 2
        if len(self._axes) == 2:
            thinning = free[2, 2] - poisson / (1 - poisson) * (gradient - free[:2, :2]).trace()
            hoop = where(_positive(x), displacement[0] / x, gradient[0, 0])  # on the axis, its limit
            strain = sp.diag(strain, {"stress": thinning, "axisymmetric": hoop}.get(material.plane or "strain", 0))
        strain -= free
        return 2 * shear * (strain + poisson / (1 - 2 * poisson) * strain.trace() * sp.eye(3)), poisson

    def _names(self, time: Any, points: np.ndarray) -> dict[str, Any]:
        """What a law may use, and the rates that the solution has."""
        damage, damage_rate, accumulated, accumulating, poisson, temperature = self._scalars(time, points)
        stress = self._effective(time, points)
        trace, square = np.trace(stress), (stress**2).sum(axis=(0, 1))
        names = coordinates(points) | {
            "t": time,
            "d": damage,
            "creep_strain": accumulated,
            "temperature": temperature,
            "lemaitre": np.sqrt((1 + poisson) * square - poisson * trace**2),  # sqrt(E stress : strain)
            "hydrostatic": trace / 3,
            "von_mises": np.sqrt(np.maximum(1.5 * square - trace**2 / 2, 0)),
            "deviator": stress - np.multiply.outer(np.eye(3), trace / 3),
            "d'": damage_rate,
            "p'": accumulating,
        }
        if any(law and law.rate and "principal" in law.rate.names for law in (self._case.damage, self._case.creep)):
            names["principal"] = np.linalg.eigvalsh(np.nan_to_num(np.moveaxis(stress, (0, 1), (-2, -1))))[..., -1]
        if law := self._case.creep:
            names["creep_rate"] = law.rate(**names) if law.rate else _power_creep(law, names)
        return names

    def _drive_source(self, time: Any, points: np.ndarray) -> np.ndarray:
        law, names = self._case.damage, self._names(time, points)
        needed = names["d'"] * (1 - names["d"]) ** _value(law.alpha, names)
        if law.rate:
            return needed - law.rate(**names)
        return needed - _value(law.coefficient, names) * names["lemaitre"] ** _value(law.exponent, names)

    def _strain_source(self, time: Any, points: np.ndarray) -> np.ndarray:
        names = self._names(time, points)
        return names["p'"] - names["creep_rate"]

    def _flow_source(self, time: Any, points: np.ndarray) -> np.ndarray:
        names = self._names(time, points)
        flow = 3 * names["creep_rate"] * names["deviator"] / (2 * np.maximum(names["von_mises"], 1e-300))
        return (self._creep_rate(time, points) - flow)[self._components]


def _deviator(given: list[Any]) -> sp.Matrix:
    """From xx, yy, xy, and in a solid yz and xz."""
    xx, yy, xy, yz, xz = (*given, 0, 0, 0, 0, 0)[:5]
    return sp.Matrix([[xx, xy, xz], [xy, yy, yz], [xz, yz, -xx - yy]])


def _value(constant: Any, names: dict[str, Any]) -> Any:
    return constant(**names) if isinstance(constant, Expression) else constant


def _power_creep(law: CreepLaw, names: dict[str, Any]) -> np.ndarray:
    factor, n, m = (_value(constant, names) for constant in (law.coefficient, law.exponent, law.time_exponent))
    steady = factor * names["von_mises"] ** n
    if law.hardening == "time":
        return steady * np.power(names["t"], m)
    equivalent_time = ((m + 1) * names["creep_strain"] / steady) ** (1 / (m + 1))
    return steady * equivalent_time**m
