"""The keys that say how to read a file and which of its rows to use. Tables, temperatures and fits share them."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from kachanov.case.document import Section, Text
from kachanov.case.tables.cells import NUMBER, normalised, samples, without_bound
from kachanov.case.tables.clocks import DateOrder
from kachanov.case.tables.sheet import Column, Sheet
from kachanov.case.tables.source import Frame

FILTERED = "by `where`"
NO_NUMBER = re.compile(r"\D*|.*[^\W\d]{3}.*")  # a blank or a word, but no slip like l.5
PLAIN_NUMBER = re.compile(r"-?\d+(\.\d*)?(e[+-]?\d+)?")


def listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Cells = Annotated[tuple[Text, ...], BeforeValidator(listed)]


class RowFilter(Section):
    """On the cells of a column. A value or a list by itself stands for `is`."""

    among: Cells | None = Field(None, alias="is")
    not_among: Cells = Field((), alias="not", validate_default=False)
    min: float | None = None
    max: float | None = None

    @property
    def is_bounded(self) -> bool:
        """Whether it says which cells are wanted, and not only which are not."""
        return (self.among, self.min, self.max) != (None, None, None)


def _condition(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value.startswith(("<", ">", "!", "="))):
        raise ValueError("expected a value, a list, or keys as in {min: 0}, {max: 500} or {not: -1}")
    return value if isinstance(value, dict) else {"is": value}


class Reading(Section):
    sheet: Text | None = None
    decimal: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    where: dict[str, Annotated[RowFilter, BeforeValidator(_condition)]] = {}

    def open(
        self,
        source: Path | Frame,
        numbers: Iterable[Column | None],
        texts: Iterable[Column] = (),
        where: Iterable[str] | None = None,
    ) -> Sheet:
        """With all its rows, and with the columns that `where` needs: by default, this section's own."""
        texts = [*texts, *filter(_is_heading, self.where if where is None else where)]
        return Sheet(source, numbers, texts, self.decimal, self.sheet, self.date_order)

    def chosen_rows(self, source: Path | Frame, numbers: Iterable[Column | None]) -> Sheet:
        sheet = self.open(source, numbers)
        apply_conditions(sheet, self.where)
        if not sheet.rows:
            raise sheet.error(f"{sheet.notes[0]}. Check `where`")
        return sheet

    def conditions(self, sheet: Sheet) -> dict[int, RowFilter]:
        """By the place of their column."""
        return {sheet.index(_column(sheet, key)): condition for key, condition in self.where.items()}


def apply_conditions(sheet: Sheet, where: Mapping[str, RowFilter]) -> None:
    """Leave out the rows that fail a condition. A blank or a word fails a limit."""
    for key, condition in where.items():
        column = _column(sheet, key)
        if condition.among is not None:
            sheet.keep(_is_among(sheet, column, condition.among), FILTERED)
        if condition.not_among:
            sheet.keep(~_is_among(sheet, column, condition.not_among), FILTERED)
        if condition.min is not None or condition.max is not None:
            if sheet.is_clock(column):
                raise sheet.error(f"where.{key}: clock times take no limits. Cut the file, or for a table set `start`")
            texts = sheet.texts(column)
            if not all(map(NUMBER.fullmatch, samples(texts))):
                texts = ["" if NO_NUMBER.fullmatch(text) else text for text in map(without_bound, texts)]
            numbers = sheet.parsed(texts)
            for limit, compare in ((condition.min, np.greater_equal), (condition.max, np.less_equal)):
                if limit is not None:
                    sheet.keep(is_within := compare(numbers, limit), FILTERED)
                    numbers = numbers[is_within]


def _is_heading(key: str) -> bool:
    """The keys of a mapping are text, so a column's number arrives as digits."""
    return not key.isdecimal() or int(key) == 0


def _column(sheet: Sheet, key: str) -> Column:
    return key if _is_heading(key) or sheet.has(key) else int(key)


def _is_among(sheet: Sheet, column: Column, wanted: tuple[str, ...]) -> np.ndarray:
    """As numbers where both are, so that 170 finds 170,0. Words match whatever their case."""
    texts, words = sheet.texts(column), {normalised(text).lower() for text in wanted}
    matching = {text for text in set(texts) if normalised(text).lower() in words}
    found = np.array([text in matching for text in texts], bool)
    if numbers := [float(text) for text in wanted if PLAIN_NUMBER.fullmatch(text)]:
        found |= np.isin(sheet.parsed([text if NUMBER.fullmatch(text) else "" for text in texts]), numbers)
    return found
