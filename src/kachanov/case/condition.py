"""A condition on the place, which chooses a boundary: comparisons of formulas, joined by `and` and `or`."""

import ast
import functools
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from kachanov import limits
from kachanov.case.expression import Expression

_EXAMPLE = 'Write a condition such as "y == 10" or "sqrt(x^2 + y^2) == 5 and z > 0"'


@dataclass(frozen=True)
class Inequality:
    """It holds where `gap` is positive, or also zero unless it is strict. An equation is two of them."""

    gap: Expression
    is_strict: bool


class PlaceCondition:
    """Raises ValueError if the text is none."""

    def __init__(self, text: str, parameters: Mapping[str, float] | None = None):
        self.text, self._parameters = " ".join(text.split()), parameters
        self.variables: set[str] = set()
        try:
            if len(text) > limits.EXPRESSION_LENGTH:
                raise SyntaxError
            self._tree = self._parsed(ast.parse(self.text.replace("^", "**").replace("#", "?"), mode="eval").body)
        except (SyntaxError, RecursionError, MemoryError):
            raise ValueError(f"'{self.text[:60]}' is not a condition. {_EXAMPLE}, in quotes") from None

    def margin(self, of_comparison: Callable[[Inequality], np.ndarray]) -> np.ndarray:
        """By how much it holds, given by how much each comparison does. Negative where it fails."""

        def combined(node: Any) -> np.ndarray:
            if isinstance(node, Inequality):
                return np.nan_to_num(of_comparison(node), nan=-np.inf)
            join, parts = node
            return functools.reduce(join, map(combined, parts))

        return combined(self._tree)

    def _parsed(self, node: ast.expr) -> Any:
        if isinstance(node, ast.BoolOp):
            return np.minimum if isinstance(node.op, ast.And) else np.maximum, list(map(self._parsed, node.values))
        if not isinstance(node, ast.Compare):
            raise SyntaxError
        comparisons = []
        for op, (left, right) in zip(node.ops, itertools.pairwise([node.left, *node.comparators]), strict=True):
            if not isinstance(op, ast.Eq | ast.Gt | ast.GtE | ast.Lt | ast.LtE):
                raise SyntaxError
            pairs = [(left, right)] * isinstance(op, ast.Eq | ast.Gt | ast.GtE)
            pairs += [(right, left)] * isinstance(op, ast.Eq | ast.Lt | ast.LtE)
            for larger, smaller in pairs:
                gap = Expression(ast.unparse(ast.BinOp(larger, ast.Sub(), smaller)), "xyz", None, self._parameters)
                self.variables |= gap.variables
                comparisons.append(Inequality(gap, isinstance(op, ast.Gt | ast.Lt)))
        return np.minimum, comparisons


def _condition(value: Any, info: ValidationInfo) -> PlaceCondition:
    if not isinstance(value, str):
        raise ValueError(f"expected a text. {_EXAMPLE}")
    return PlaceCondition(value, (info.context or {}).get("parameters"))


Where = Annotated[PlaceCondition, PlainValidator(_condition), PlainSerializer(lambda condition: condition.text)]
