"""The keys under `temperature`."""

from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from kachanov.case.document import KeyProblem
from kachanov.case.tables.reading import Reading
from kachanov.case.tables.sheet import Column
from kachanov.case.tables.source import Source
from kachanov.case.values import Constant, Formula, Positive, SpaceFormula
from kachanov.provenance import file_digest


class Temperature(Reading):
    """Without a `value` or a `file`, it is solved for."""

    value: Formula | None = None
    file: Source | None = None
    at: tuple[Column, ...] = ()
    column: Column | None = None
    time: Column | None = None
    time_unit: Positive = 1
    period: Positive | None = None
    coordinate_scale: Positive = 1
    initial: SpaceFormula | None = None
    reference: Constant | None = None

    def __hash__(self) -> int:
        return hash((self.file, self.at, self.column))  # `where` has none

    @cached_property
    def digest(self) -> str:
        """Of the file's contents."""
        return file_digest(self.file) if isinstance(self.file, Path) else repr(self.file)

    @model_validator(mode="before")
    @classmethod
    def _value_alone(cls, data: Any) -> Any:
        return {"value": data} if isinstance(data, int | float | str) else data

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        if self.value and self.file:
            raise ValueError("give either value or file")
        if self.initial and (self.value or self.file):
            raise KeyProblem("initial", "belongs to a temperature that is solved for. Remove it, or `value` or `file`")
        for key in () if self.file else sorted(self.model_fields_set - {"value", "reference", "initial"}):
            raise KeyProblem(key, "belongs to `file`. Remove it")
        for key in sorted(self.model_fields_set & {"period", "time_unit"}) if self.time is None else ():
            raise KeyProblem(key, "belongs to a file with several times. Name their column as `time`")
        if self.file and (len(self.at) not in (2, 3) or self.column is None):
            raise ValueError("name the file's columns, as in at: [X, Y], column: NT11")
        if not isinstance(self.reference, float | None):
            raise KeyProblem("reference", "is one number, at which there is no thermal strain. Give it")
        return self
