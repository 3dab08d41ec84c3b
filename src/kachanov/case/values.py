"""The types of the values in a case file: numbers, formulas, vectors of them, and paths."""

import os
from pathlib import Path
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from kachanov.case.curve import Curve, StressMeasure
from kachanov.case.expression import Expression

STRESS_MEASURES = get_args(StressMeasure)
EXACT = "exact"  # stands for boundary data that a manufactured solution supplies


class Evaluated(float):
    """A constant that is a number. It keeps its formula, as the parameters in that may be varied."""

    formula: Expression

    @classmethod
    def of(cls, formula: Expression) -> "Evaluated":
        number = cls(formula())
        number.formula = formula
        return number


def _parse(value: Any, info: ValidationInfo, *variables: str, tables: bool = False) -> Expression:
    if not isinstance(value, int | float | str):
        raise ValueError("expected a number or a formula")
    context = info.context or {}
    expression = Expression(str(value), variables, context["tables"] if tables else None, context.get("parameters"))
    if not expression.names and not np.isfinite(expression()):
        raise ValueError(f"'{expression.text}' is not finite. Check it")
    return expression


def _formula(*variables: str) -> PlainValidator:
    return PlainValidator(lambda value, info: _parse(value, info, *variables))


def _load(value: Any, info: ValidationInfo) -> Expression:
    return _parse(value, info, *([EXACT] if value == EXACT else "txyz"), tables=True)


def _property(value: Any, info: ValidationInfo) -> Expression:
    return _parse(value, info, *"xyz", "temperature", tables=True)


def _constant(value: Any, info: ValidationInfo) -> Expression | float:
    formula = _property(value, info)
    return formula if formula.names or formula.lookups else Evaluated.of(formula)


def _of_state(value: Any, info: ValidationInfo, *more: str) -> Expression:
    own = (info.context or {}).get("variables", ())
    return _parse(value, info, *"txyz", "temperature", "creep_strain", "plastic_strain", *own, *more, tables=True)


def _creep_rate(value: Any, info: ValidationInfo, *more: str) -> Expression:
    rates = [f"{name}_rate" for name in (info.context or {}).get("variables", ())]
    return _of_state(value, info, *STRESS_MEASURES, "d", *more, *rates)


def _variable_rate(value: Any, info: ValidationInfo) -> Expression:
    return _creep_rate(value, info, "creep_rate")


def _damage_rate(value: Any, info: ValidationInfo) -> Expression | Curve:
    return Curve.model_validate(value) if isinstance(value, dict) else _variable_rate(value, info)


def _as_typed(value: Expression | Curve | float) -> Any:
    return float(value) if isinstance(value, float) else value.model_dump() if isinstance(value, Curve) else value.text


def _number(value: Any, info: ValidationInfo) -> Any:
    """In a case that has parameters, a number may be a formula of them."""
    return float(_parse(value, info)()) if isinstance(value, str) and (info.context or {}).get("parameters") else value


def _components(value: Any) -> Any:
    """Whether their number suits the mesh is checked once that is known."""
    if value == EXACT:
        return [EXACT] * 3
    parts: list[Any] = []
    for part in value if isinstance(value, list | tuple) else []:
        if parts and str(parts[-1]).count("(") > str(parts[-1]).count(")"):
            parts[-1] += f", {part}"  # YAML splits [0, min(t, 5)] at both commas
        else:
            parts.append(part)
    if len(parts) not in (2, 3):
        raise ValueError("expected two components, as in [0, 0.5*t], or three in a solid. Check brackets and decimals")
    return parts


def _existing(path: Path, info: ValidationInfo) -> Path:
    found = (info.context or {})["folder"] / path.expanduser()
    if not os.path.isfile(found):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        raise ValueError(f"there is no file {found}. Give the path relative to the case file")
    return found


_AS_TYPED = PlainSerializer(_as_typed)
Number = Annotated[float, BeforeValidator(_number)]
SpaceFormula = Annotated[Expression, _formula(*"xyz"), _AS_TYPED]
Formula = Annotated[Expression, PlainValidator(_load), _AS_TYPED]
Property = Annotated[Expression, PlainValidator(_property), _AS_TYPED]  # of the place and the temperature
Constant = Annotated[Any, PlainValidator(_constant), _AS_TYPED]  # the same, but a number stays a number
CreepFormula = Annotated[Expression, PlainValidator(lambda value, info: _creep_rate(value, info)), _AS_TYPED]
VariableFormula = Annotated[Expression, PlainValidator(_variable_rate), _AS_TYPED]
YieldFormula = Annotated[Expression, PlainValidator(lambda value, info: _of_state(value, info)), _AS_TYPED]
DamageFormula = Annotated[Expression | Curve, PlainValidator(_damage_rate), _AS_TYPED]
DamageSolution = Annotated[Expression, _formula(*"txyz"), _AS_TYPED]
DisplacementSolution = Annotated[Expression, _formula(*"txyzd"), _AS_TYPED]
COMPONENTS = BeforeValidator(_components)
Vector = Annotated[tuple[Formula, ...], COMPONENTS]
PartialVector = Annotated[tuple[Formula | None, ...], COMPONENTS]
Point = Annotated[tuple[Number, ...], COMPONENTS]
File = Annotated[Path, AfterValidator(_existing)]
ABSENT: Any = Field((), validate_default=False)  # a vector that is not given
Positive = Annotated[Number, Field(gt=0)]
