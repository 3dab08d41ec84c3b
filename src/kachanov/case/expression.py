"""Formulas from case files: parsed against a list of allowed names, then interpreted node by node."""

import ast
import copy
import functools
import itertools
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
    "mod": (2, lambda value, period: value - period * np.floor(value / period)),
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
    """A formula in some variables and parameters, which may read tables, as in `name(t)` or `name(temperature)`.

    Attributes:
        names: The variables and the tables of time that it uses. Parameters count as plain numbers.
        lookups: The other tables that it reads, each with the formula of its argument.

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
        self.lookups: list[tuple[str, Expression]] = []
        self._tables, self._parameters = tables or {}, parameters or {}
        self._variables = [name for name in variables if name not in self._tables]  # a table may be called z
        if len(text) > limits.EXPRESSION_LENGTH:
            raise ValueError(f"longer than {limits.EXPRESSION_LENGTH} characters. Use a table for long data")
        try:
            with warnings.catch_warnings(action="ignore"):
                self.tree = ast.parse(self.text.replace("^", "**").replace("#", "?"), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(
                f"'{self.text[:60]}' is not a formula. Write products with *, decimals with a point, "
                "and put a formula with commas in quotes"
            ) from None
        self._check(self.tree, 1)
        self._cycles = {node: ast.unparse(node) for node in self._parts_in_time(self.tree)}

    def __call__(self, **values: Any) -> Any:
        """Evaluate with NumPy. The caller decides what a value that is not finite means.

        `readings`, given by itself or with a `Moment`, replaces the values of some tables and `cycles`.
        """
        arrays = {name: np.asarray(values[name], dtype=float) for name in self.names & values.keys()}
        fixed = values.get("readings") or getattr(values.get("t"), "readings", {})
        with np.errstate(all="ignore"):
            return self.interpret({**NUMPY, **arrays, **self._tables}, {k: np.float64(v) for k, v in fixed.items()})

    def at(self, conditions: Mapping[str, Any]) -> Any:
        """Evaluate, taking from the conditions only what it uses."""
        return self(**{name: conditions[name] for name in self.variables})

    def with_parameters(self, values: Mapping[str, Any]) -> "Expression":
        """With other values, or arrays of them, for some parameters."""
        varied = copy.copy(self)
        varied._parameters = {**self._parameters, **values}
        return varied

    def interpret(self, meanings: Mapping[str, Any], readings: Mapping[str, Any] | None = None) -> Any:
        """Evaluate with other meanings for the variables, the tables and the keys of `NUMPY`, and with `readings`."""
        numbers = {name: meanings["number"](value) for name, value in self._parameters.items()}
        fixed = readings or {}
        tables = {name: lambda _, value=value: value for name, value in fixed.items()}
        parts = {node: fixed[text] for node, text in self._cycles.items() if text in fixed}
        return _evaluate(self.tree, {**meanings, **numbers}, {**meanings, **tables}, parts)

    @property
    def tables(self) -> dict[str, Any]:
        """Those that it reads."""
        return {name: self._tables[name] for name in self._tables.keys() & {*self.names, *dict(self.lookups)}}

    @property
    def variables(self) -> set[str]:
        return self.names - self._tables.keys()

    @property
    def is_zero(self) -> bool:
        return not self.names and self() == 0

    @property
    def may_jump(self) -> bool:
        """From place to place."""
        choices = (
            n for n in ast.walk(self.tree) if isinstance(n, ast.Compare) or _called(n) in ("sign", "floor", "mod")
        )
        return any(getattr(inner, "id", None) in self.names & set("xyz") for n in choices for inner in ast.walk(n))

    @property
    def is_arrhenius(self) -> bool:
        """Whether, within exp or a power of ten, it divides by the temperature with nothing added to it."""
        nodes = list(ast.walk(self.tree))
        powers = [node for node in nodes if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)]
        exponents = [node for node in nodes if _called(node) == "exp"]
        exponents += [power.right for power in powers if getattr(power.left, "value", None) == 10]
        inner = (node for exponent in exponents for node in ast.walk(exponent))
        divisors = [ast.unparse(n.right) for n in inner if isinstance(n, ast.BinOp) and isinstance(n.op, ast.Div)]
        return "temperature" in self.names and any("temperature" in text.split(" * ") for text in divisors)

    @property
    def cycles(self) -> dict[str, "Expression"]:
        """Its largest parts that depend on time alone and have branches, as a load cycle has, by their text."""
        return {text: self._part(text) for text in self._cycles.values()}

    def branches(self) -> list["Expression"]:
        """For each choice in it, the inner ones first, a formula whose value tells which branch is taken."""
        nodes = reversed(list(ast.walk(self.tree)))
        return [self._part(text) for text in dict.fromkeys(text for node in nodes for text in _branches(node))]

    def part(self, node: ast.expr) -> "Expression":
        """One of its `tree`."""
        return self._part(ast.unparse(node))

    def _part(self, text: str) -> "Expression":
        return Expression(text, self._variables, self._tables, self._parameters)

    def _parts_in_time(self, node: Any) -> list[ast.expr]:
        if "t" not in self.names or not any(map(_branches, ast.walk(node))):
            return []
        if {getattr(inner, "id", None) for inner in ast.walk(node)} & (self.names | self._tables.keys()) == {"t"}:
            return [node]
        return [part for child in ast.iter_child_nodes(node) for part in self._parts_in_time(child)]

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
                raise ValueError(f"'{name}' is a table. Write {name}({self._tables[name].argument})")
            case ast.Name(id="free" | "none") | ast.Constant(value=None):
                raise ValueError(f"'{self.text[:60]}' is not a formula. For a free component, write null")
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
            self._check_table(name, arguments)
        elif name not in FUNCTIONS:
            raise ValueError(f"unknown function '{name}'. {suggestion(name, [*FUNCTIONS, *self._tables])}")
        elif len(arguments) != (FUNCTIONS[name][0] or max(len(arguments), 2)):
            raise ValueError(f"give {name} {FUNCTIONS[name][0] or '2 or more'} argument(s)")

    def _check_table(self, name: str, arguments: list[ast.expr]) -> None:
        if self._tables[name].argument == "t":
            if "t" not in self._variables:
                raise ValueError(
                    f"'{name}' is a table of time, which a constant cannot be. Give it the key `temperature`"
                )
            if [getattr(argument, "id", None) for argument in arguments] != ["t"]:
                used = {getattr(node, "id", None) for argument in arguments for node in ast.walk(argument)}
                fix = "`period` if it repeats" if "t" in used else "`temperature`"
                raise ValueError(f"a table is read at the current time only. Write {name}(t), or give it the key {fix}")
            self.names.add(name)
            return
        argument = self._part(", ".join(map(ast.unparse, arguments)) or "t")
        kind = self._tables[name].argument
        if argument.names - {kind, *"xyz"}:
            raise ValueError(f"'{name}' is a table of {kind.replace('_', ' ')}. Write {name}({kind})")
        self.lookups.append((name, argument))


def _called(node: ast.AST) -> str | None:
    return getattr(getattr(node, "func", None), "id", None)


def _branches(node: ast.AST) -> list[str]:
    match node:
        case ast.Compare(left, ops, others):
            pairs = zip(itertools.pairwise([left, *others]), ops, strict=True)
            return [ast.unparse(ast.Compare(first, [op], [second])) for (first, second), op in pairs]
        case ast.Call(ast.Name(id="floor" | "mod"), arguments):
            return [f"floor(({') / ('.join(map(ast.unparse, arguments))}))"]
        case ast.Call(ast.Name(id="sign" | "abs"), [argument]):
            return [f"({ast.unparse(argument)}) > 0"]
        case ast.Call(ast.Name(id="min" | "max"), arguments):
            return [f"({a}) > ({b})" for a, b in itertools.combinations(map(ast.unparse, arguments), 2)]
    return []


def _evaluate(node: Any, meanings: Mapping[str, Any], functions: Mapping[str, Any], parts: Mapping[Any, Any]) -> Any:
    """A parameter may share its name with a function.

    An inner function that called itself would be a cycle, and keep the arrays alive until Python collects it.
    """
    if node in parts:
        return parts[node]
    value = functools.partial(_evaluate, meanings=meanings, functions=functions, parts=parts)
    match node:
        case ast.Constant(number):
            return meanings["number"](number)
        case ast.Name(name):
            return meanings[name]
        case ast.BinOp(left, op, right):
            return ARITHMETIC[type(op)](value(left), value(right))
        case ast.UnaryOp(op, operand):
            return ARITHMETIC[type(op)](value(operand))
        case ast.Compare(left, ops, others):
            terms = [value(term) for term in (left, *others)]
            tests = [COMPARISONS[type(op)](*terms[i : i + 2]) for i, op in enumerate(ops)]
            return functools.reduce(operator.mul, map(meanings["truth"], tests))
    return functions[node.func.id](*map(value, node.args))
