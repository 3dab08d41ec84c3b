"""Load histories from CSV files, as test machines and spreadsheets save them."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import PositiveInt

from kachanov import limits
from kachanov.case.document import Section
from kachanov.case.values import File
from kachanov.failures import InputError, suggestion
from kachanov.files import read_text

NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
TIME = re.compile(r"time|zeit|^t(\b|_)", re.IGNORECASE)
type Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True, eq=False)
class Table:
    """A piecewise linear function of time. Loading a case checks that it covers the whole run."""

    times: np.ndarray
    values: np.ndarray
    notes: tuple[str, ...] = ()  # what was skipped or assumed in reading it

    def __call__(self, t: float | np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(t, self.times, self.values))

    @property
    def kinks(self) -> np.ndarray:
        """The times at which the slope changes."""
        slopes = np.diff(self.values) / np.diff(self.times)
        return self.times[1:-1][~np.isclose(slopes[1:], slopes[:-1], rtol=1e-9, atol=0)]


class TableSource(Section):
    """The keys under `tables.NAME`."""

    file: File
    time: PositiveInt | str | None = None
    value: PositiveInt | str | None = None
    decimal: Literal[".", ","] | None = None

    def read(self) -> Table:
        return read_table(self.file, self.time, self.value, self.decimal)


def read_table(
    path: Path, time: int | str | None = None, value: int | str | None = None, decimal: str | None = None
) -> Table:
    """Read two columns, given by heading or by number from 1. Whatever is ambiguous is refused."""
    text = read_text(path, limits.TABLE_MEGABYTES)
    try:
        return parse_table(text, time, value, decimal)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def parse_table(text: str, time: int | str | None, value: int | str | None, decimal: str | None) -> Table:
    lines = [(n, line) for n, line in enumerate(text.replace("−", "-").split("\n"), 1) if line.strip()]
    delimiter, numeric = _layout([line for _, line in lines])
    rows = [(n, cells) for n, line in lines if (cells := _split(line, delimiter))]
    start = next(i for i, (_, cells) in enumerate(rows) if numeric[0] in _numeric_columns(cells))
    headings = [_split(line.lstrip("#"), delimiter) for n, line in lines if n < rows[start][0]]
    data = [row for row in rows[start:] if not row[1][0].startswith("#")]
    columns = _columns(headings, numeric, time, value)
    _check_rows(data, columns, delimiter)
    decimal = decimal or _decimal_mark([cells[c] for _, cells in data for c in columns], delimiter)
    times, values = (np.array([_number(n, cells[c], decimal) for n, cells in data]) for c in columns)
    if len(times) < 2:
        raise ValueError("only one row of numbers. Give two or more")
    if len(stalled := np.flatnonzero(np.diff(times) <= 0)):
        raise ValueError(
            f"line {data[stalled[0] + 1][0]}: time does not increase. Sort the rows, and give a jump two times"
        )
    return Table(times, values)


def _split(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric_columns(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if NUMBER.fullmatch(cell)]


def _layout(lines: list[str]) -> tuple[str, list[int]]:
    """The delimiter and the columns of numbers, from the last line that has two of them."""
    for line in reversed(lines):
        for delimiter in [mark for mark in ";\t" if mark in line] or [",", " "]:
            cells = _split(line, delimiter)
            numeric = _numeric_columns(cells)
            if len(numeric) >= 2 and not (delimiter == "," and re.search(r"\d +[-+]?\d+,", line)):
                return delimiter, numeric
    raise ValueError("no row with two numbers. Give time and value, split by comma, semicolon or tab")


def _columns(
    headings: list[list[str]], numeric: list[int], time: int | str | None, value: int | str | None
) -> tuple[int, int]:
    if value is None and len(numeric) > 2:
        raise ValueError(
            f"{len(numeric)} columns of numbers. Choose with the keys `time` and `value`; "
            "if the commas are decimal marks, split the columns by semicolons"
        )
    first = numeric[0] if time is None else _column(headings, time)
    second = next(c for c in numeric if c != first) if value is None else _column(headings, value)
    if first == second:
        raise ValueError("time and value are the same column. Choose with the keys `time` and `value`")
    timed = {c for cells in headings if len(cells) > 1 for c, cell in enumerate(cells) if TIME.search(cell)}
    if time is None and (timed or len(numeric) > 2) and first not in timed:
        raise ValueError("the first column of numbers is not headed as the time. Choose with the key `time`")
    return first, second


def _column(headings: list[list[str]], choice: int | str) -> int:
    if isinstance(choice, int):
        return choice - 1
    found = {column for cells in headings for column, cell in enumerate(cells) if cell == choice}
    if len(found) > 1:
        raise ValueError(f"several columns are headed '{choice}'. Give the column's number")
    if not found:
        names = [cell for cells in headings if len(cells) > 1 for cell in cells if cell]
        raise ValueError(f"no column is headed '{choice}'. {suggestion(choice, names)}")
    return found.pop()


def _check_rows(data: list[Row], columns: tuple[int, int], delimiter: str) -> None:
    for n, cells in data:
        for column in columns:
            if column >= len(cells) or not NUMBER.fullmatch(cells[column]):
                raise ValueError(f"line {n}: no number in column {column + 1}. Mend or remove the line")
        if delimiter in ", " and len(cells) != len(data[0][1]):
            raise ValueError(
                f"line {n}: {len(cells)} columns, but {len(data[0][1])} on line {data[0][0]}. "
                "If numbers contain commas or spaces, split the columns by semicolons"
            )


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    marked = [cell for cell in cells if "," in cell or "." in cell]
    marks = {mark for cell in marked for mark in ",." if mark in cell}
    usual = {";": ",", ",": "."}.get(delimiter)
    if len(marks) > 1 or (marks - {usual} and all(map(MAYBE_THOUSANDS.fullmatch, marked))):
        raise ValueError(
            f"the mark in '{marked[-1]}' may set off decimals or thousands. "
            "Say which mark is decimal, with decimal: ',' or decimal: '.'"
        )
    return marks.pop() if marks else "."


def _number(line: int, cell: str, decimal: str) -> float:
    thousands = "." if decimal == "," else ","
    whole = rf"\d*|[1-9]\d{{0,2}}(\{thousands}\d{{3}})+"
    if re.fullmatch(rf"[+-]?({whole})(\{decimal}\d*)?([eE].*)?", cell):
        number = float(cell.replace(thousands, "").replace(decimal, "."))
        if np.isfinite(number):
            return number
    raise ValueError(f"line {line}: '{cell}' is not a finite number with the decimal mark '{decimal}'. Mend it")
