"""Formulas from case files: parsed against a list of allowed names, then interpreted node by node."""

import ast
import functools
import operator
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from kachanov import limits
from kachanov.failures import suggestion

# name: (number of arguments, or None for two and more; implementation)
FUNCTIONS: dict[str, tuple[int | None, Callable[..., Any]]] = {
    **{
        name: (1, getattr(np, name))
        for name in "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs sign floor".split()  # noqa: SIM905
    },
    "atan2": (2, np.atan2),
    "min": (None, lambda *values: functools.reduce(np.minimum, values)),
    "max": (None, lambda *values: functools.reduce(np.maximum, values)),
    "where": (3, np.where),
}
ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
COMPARISONS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
NUMPY = {name: function for name, (_, function) in FUNCTIONS.items()} | {
    "pi": np.float64(np.pi),
    "number": np.float64,  # overflows to inf, where Python's integers would compute for ever
    "truth": lambda condition: condition * np.float64(1),
}


class Moment(float):
    """A time at which some tables are to give other values than their own."""

    readings: Mapping[str, float]

    def __new__(cls, t: float, readings: Mapping[str, float]) -> "Moment":
        moment = super().__new__(cls, t)
        moment.readings = readings
        return moment


class Expression:
    """A formula in some variables and parameters, which may also read load tables as `name(t)`.

    Attributes:
        names: The variables and tables that it uses. Parameters count as plain numbers.

    Raises:
        ValueError: The text is not an allowed formula.

    Example:
        >>> float(Expression("2*t^2", ["t"])(t=3))
        18.0
    """

    def __init__(
        self,
        text: str,
        variables: Collection[str],
        tables: Mapping[str, Any] | None = None,
        parameters: Mapping[str, float] | None = None,
    ):
        self.text = " ".join(text.split())
        self.names: set[str] = set()
        self._tables, self._parameters = tables or {}, parameters or {}
        self._variables = [name for name in variables if name not in self._tables]  # a table may be called z
        if len(text) > limits.EXPRESSION_LENGTH:
            raise ValueError(f"longer than {limits.EXPRESSION_LENGTH} characters. Use a table for long data")
        try:
            with warnings.catch_warnings(action="ignore"):
                self._tree = ast.parse(self.text.replace("^", "**").replace("#", "?"), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(
                f"'{self.text[:60]}' is not a formula. Write products with *, decimals with a point, "
                "and put a formula with commas in quotes"
            ) from None
        self._check(self._tree, 1)

    def __call__(self, **values: Any) -> Any:
        """Evaluate with NumPy. The caller decides what a value that is not finite means.

        `readings`, given by itself or with a `Moment`, replaces the values of some tables.
        """
        arrays = {name: np.asarray(values[name], dtype=float) for name in self.names & values.keys()}
        fixed = values.get("readings") or getattr(values.get("t"), "readings", {})
        readings = {name: lambda _, value=value: np.float64(value) for name, value in fixed.items()}
        with np.errstate(all="ignore"):
            return self.interpret({**NUMPY, **arrays, **self._tables, **readings})

    def interpret(self, meanings: Mapping[str, Any]) -> Any:
        """Evaluate with other meanings for the variables and for the keys of `NUMPY`."""
        numbers = {name: meanings["number"](value) for name, value in self._parameters.items()}
        return _evaluate(self._tree, {**meanings, **numbers})

    @property
    def variables(self) -> set[str]:
        return self.names - self._tables.keys()

    @property
    def is_zero(self) -> bool:
        return not self.names and self() == 0

    @property
    def may_jump(self) -> bool:
        nodes = ast.walk(self._tree)
        return any(isinstance(node, ast.Compare) or getattr(node, "id", "") in ("sign", "floor") for node in nodes)

    def _check(self, node: ast.expr, depth: int) -> None:
        if depth > limits.EXPRESSION_DEPTH:
            raise ValueError(f"nested deeper than {limits.EXPRESSION_DEPTH} operations. Simplify it")
        children: list[ast.expr] = []
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if abs(value) > 1e308:
                    raise ValueError("a number in it is not finite. Use a smaller one")
            case ast.Name(id=name) if name == "pi" or name in self._parameters:
                pass
            case ast.Name(id=name) if name in self._variables:
                self.names.add(name)
            case ast.Name(id=name) if name in self._tables:
                raise ValueError(f"'{name}' is a table. Write {name}(t)")
            case ast.Name(id="free" | "none") | ast.Constant(value=None):
                raise ValueError(f"'{self.text[:60]}' is not a formula. For a free component, write null")
            case ast.Name(id="d") if "lemaitre" in self._variables:
                raise ValueError("a law cannot use d. Its stresses are effective ones, and alpha sets the factor 1 - d")
            case ast.Name(id=name):
                raise ValueError(
                    f"unknown name '{name}'. {suggestion(name, [*self._variables, *self._parameters, 'pi'])}"
                )
            case ast.UnaryOp(op, operand) if type(op) in ARITHMETIC:
                children = [operand]
            case ast.BinOp(left, op, right) if type(op) in ARITHMETIC:
                children = [left, right]
            case ast.Compare(left, ops, others) if all(type(op) in COMPARISONS for op in ops):
                children = [left, *others]
            case ast.Call(ast.Name(id=name), children, []):
                self._check_call(name, children)
            case _:
                raise ValueError(f"'{self.text[:60]}' is not allowed. Use numbers, + - * / ^, < <= > >= and functions")
        for child in children:
            self._check(child, depth + 1)

    def _check_call(self, name: str, arguments: list[ast.expr]) -> None:
        if name in self._tables:
            if [getattr(argument, "id", None) for argument in arguments] != ["t"]:
                raise ValueError(f"a table is read at the current time only. Write {name}(t)")
            self.names.add(name)
        elif name not in FUNCTIONS:
            raise ValueError(f"unknown function '{name}'. {suggestion(name, [*FUNCTIONS, *self._tables])}")
        elif len(arguments) != (FUNCTIONS[name][0] or max(len(arguments), 2)):
            raise ValueError(f"give {name} {FUNCTIONS[name][0] or '2 or more'} argument(s)")


def _evaluate(node: Any, meanings: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(value):
            return meanings["number"](value)
        case ast.Name(name):
            return meanings[name]
        case ast.UnaryOp(op, operand):
            return ARITHMETIC[type(op)](_evaluate(operand, meanings))
        case ast.BinOp(left, op, right):
            return ARITHMETIC[type(op)](_evaluate(left, meanings), _evaluate(right, meanings))
        case ast.Compare(left, ops, others):
            terms = [_evaluate(term, meanings) for term in (left, *others)]
            tests = [COMPARISONS[type(op)](*terms[i : i + 2]) for i, op in enumerate(ops)]
            return functools.reduce(operator.mul, map(meanings["truth"], tests))
    return meanings[node.func.id](*(_evaluate(argument, meanings) for argument in node.args))
