"""The keys under `tables.NAME`."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, FiniteFloat, PlainValidator, model_validator

from kachanov.case.document import KeyProblem
from kachanov.case.tables.history import Table, read_history
from kachanov.case.tables.properties import PropertyTable, read_property
from kachanov.case.tables.reading import Reading
from kachanov.case.tables.sheet import check_column
from kachanov.case.tables.source import Frame, Source, csv_text
from kachanov.failures import InputError

__all__ = ["PropertyTable", "Table", "TableSource"]


def _column_or_numbers(value: Any) -> Any:
    if not isinstance(value, list):
        return value if value is None else check_column(value)
    if not all(item is None or isinstance(item, int | float) for item in value):
        raise ValueError("expected a list of plain numbers, with null for a blank")
    return value


ColumnOrNumbers = Annotated[int | str | list[float | None] | None, PlainValidator(_column_or_numbers)]


class TableSource(Reading):
    """A function of time, or with the key `temperature` or `plastic_strain` one of that."""

    file: Source | None = None
    time: ColumnOrNumbers = None
    temperature: ColumnOrNumbers = None
    plastic_strain: ColumnOrNumbers = None
    value: ColumnOrNumbers = None
    start: FiniteFloat | Literal["first"] = 0
    time_unit: FiniteFloat = Field(1, gt=0)
    period: FiniteFloat | None = Field(None, gt=0)
    after: FiniteFloat | None = None
    interpolation: Literal["linear", "log"] | None = None

    @model_validator(mode="after")
    def _keys_suit_each_other(self) -> Self:
        argument = self._argument
        foreign = ["interpolation"] if argument == "time" else ["time", "start", "time_unit", "period", "after"]
        if self.temperature is not None and self.plastic_strain is not None:
            raise KeyProblem("temperature", "a table has one argument. Give one table for each temperature")
        for key in self.model_fields_set.intersection(foreign):
            raise KeyProblem(key, f"has no meaning in a table of {argument}. Remove it")
        if self.period and self.after is not None:
            raise KeyProblem("after", "a table with a period has no end. Remove one of the two")
        for key in (argument, "value"):
            if self.file and isinstance(getattr(self, key), list):
                raise KeyProblem(key, "name a column of the file, or remove `file` to type the numbers here")
            if not self.file and not isinstance(getattr(self, key), list):
                raise KeyProblem("file", f"missing. Add it, or type lists of numbers under `{argument}` and `value`")
        if isinstance(self.value, list) and len(self.value) != (count := len(getattr(self, argument))):
            raise KeyProblem("value", f"{len(self.value)} numbers for {count} under `{argument}`. Give one for each")
        return self

    @property
    def source(self) -> Path | Frame:
        """The file, or what stands in its place."""
        return self.file or Frame("<its lists>", csv_text(zip(*self._columns, strict=True)))

    @property
    def _argument(self) -> str:
        return next((key for key in ("plastic_strain", "temperature") if getattr(self, key) is not None), "time")

    @property
    def _columns(self) -> tuple[Any, Any]:
        return getattr(self, self._argument), self.value

    def read(self) -> Table | PropertyTable:
        argument, value = self._columns if self.file else (1, 2)
        sheet = self.chosen_rows(self.source, (argument, value))
        if self._argument == "time":
            table = read_history(sheet, argument, value, self.start, self.time_unit, self.conditions(sheet))
            if self.period and not math.isclose(table.times[-1] - table.times[0], self.period, rel_tol=1e-9):
                raise InputError(
                    f"period: is {self.period:g}, but the rows run from t = {table.times[0]:.12g} to "
                    f"{table.times[-1]:.12g}. Let them span one whole period"
                )
            if self.after is not None:
                return table.followed_by(self.after)
            return table.repeating(self.period) if self.period else table
        return read_property(sheet, self._argument, argument, value, self.interpolation)
