"""The types of the values in a case file: formulas, vectors of them, and paths."""

import os
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, PlainSerializer, PlainValidator, ValidationInfo

from kachanov.case.expression import Expression

STRESS_MEASURES = ("von_mises", "hydrostatic", "principal", "lemaitre")
EXACT = "exact"  # stands for boundary data that a manufactured solution supplies


def _formula(*variables: str, tables: bool = False, exact: bool = False) -> PlainValidator:
    def parse(value: Any, info: ValidationInfo) -> Expression:
        if not isinstance(value, int | float | str):
            raise ValueError("expected a number or a formula")
        known = (info.context or {})["tables"] if tables else None
        expression = Expression(str(value), [*variables, EXACT] if value == EXACT and exact else variables, known)
        if not expression.names and not np.isfinite(expression()):
            raise ValueError(f"'{expression.text}' is not finite. Check it")
        return expression

    return PlainValidator(parse)


def _pair(value: Any) -> Any:
    if value == EXACT:
        return [EXACT, EXACT]
    parts: list[Any] = []
    for part in value if isinstance(value, list | tuple) else []:
        if parts and str(parts[-1]).count("(") > str(parts[-1]).count(")"):
            parts[-1] += f", {part}"  # YAML splits [0, min(t, 5)] at both commas
        else:
            parts.append(part)
    if len(parts) != 2:
        raise ValueError("expected two components, as in [0, 0.5*t]. Check brackets and decimal points")
    return parts


def _existing(path: Path, info: ValidationInfo) -> Path:
    found = (info.context or {})["folder"] / path.expanduser()
    if not os.path.isfile(found):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        raise ValueError(f"there is no file {found}. Give the path relative to the case file")
    return found


_TEXT = PlainSerializer(lambda expression: expression.text)
SpaceFormula = Annotated[Expression, _formula("x", "y"), _TEXT]
Formula = Annotated[Expression, _formula("t", "x", "y", tables=True, exact=True), _TEXT]
RateFormula = Annotated[Expression, _formula("t", "x", "y", *STRESS_MEASURES, tables=True), _TEXT]
DamageSolution = Annotated[Expression, _formula("t", "x", "y"), _TEXT]
DisplacementSolution = Annotated[Expression, _formula("t", "x", "y", "d"), _TEXT]
PAIR = BeforeValidator(_pair)
Vector = Annotated[tuple[Formula, Formula], PAIR]
PartialVector = Annotated[tuple[Formula | None, Formula | None], PAIR]
File = Annotated[Path, AfterValidator(_existing)]
Text = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]
