"""Columns from a CSV file, as test machines and spreadsheets save them. No column is picked on a guess."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import numpy as np

from kachanov import limits
from kachanov.case.tables.cells import DATE, decimal_mark, is_clock, is_number, to_numbers, to_seconds
from kachanov.case.tables.layout import Block, Line, find_blocks, split_lines
from kachanov.failures import InputError, suggestion
from kachanov.files import read_noted_text

type Column = int | str  # a number from 1, or a heading, with or without its unit

UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|/.*)$")
TIME = re.compile(
    r"time|zeit|temps|tiempo|clock|^t(\b|_)|^[(\[]?(s|secs?|seconds|min|minutes|h|hrs?|hours|days)[)\]]?$", re.I
)


class Sheet:
    """The block of a file that has the wanted columns. Every fault is an `InputError` that names the file.

    Attributes:
        lines: The line number of each row.
        remarks: The lines of text among the rows, comments aside.
        notes: What was skipped or assumed. `numbers` may add to them.
    """

    def __init__(self, path: Path, wanted: Iterable[Column] = (), decimal: str | None = None):
        self.path, self._decimal = path, decimal
        text, self.notes = read_noted_text(path, limits.TABLE_MEGABYTES)
        with self._naming_the_file():
            lines, delimiter = split_lines(text)
            self.block = _choose(find_blocks(lines, delimiter), [name for name in wanted if isinstance(name, str)])
            _check_widths(self.block)
        self.lines = [row.number for row in self.block.rows]
        among = set(range(self.lines[0], self.lines[-1])) - set(self.lines)
        self.remarks = [line for line in lines if line.number in among and not line.text.lstrip().startswith("#")]
        self.notes += _skipped(lines, self.block)

    def index(self, column: Column) -> int:
        """A column's place, from 0."""
        if isinstance(column, int):
            return column - 1
        with self._naming_the_file():
            if len(found := _headed(self.block.headings, column)) != 1:
                raise ValueError(_why_not_headed([self.block], column))
        return found[0]

    def texts(self, column: Column) -> list[str]:
        index = self.index(column)
        return [row.cell(index) for row in self.block.rows]

    def numbers(self, column: Column) -> np.ndarray:
        """Empty cells, `NaN` and the like are NaN. Clock times become seconds since the first row."""
        cells, block = self.texts(column), self.block
        with self._naming_the_file():
            if is_clock(cells[0]):
                return self._seconds(cells)
            others = (row.cell(index) for row in block.rows for index in block.numeric)
            return to_numbers(cells, self.lines, self._decimal or decimal_mark(cells, others, block.delimiter))

    def _seconds(self, cells: list[str]) -> np.ndarray:
        dated = [index for index, cell in enumerate(self.block.rows[0].cells) if DATE.fullmatch(cell)]
        if dated and not DATE.match(cells[0]):  # the date has a column of its own
            cells = [f"{day} {cell}" for day, cell in zip(self.texts(dated[0] + 1), cells, strict=True)]
        self.notes.append(f"clock times are read as seconds since {cells[0]}")
        return to_seconds(cells, self.lines)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, csv.Error) as error:
            raise InputError(f"{self.path}: {error}") from None


def time_columns(titles: list[list[str]]) -> list[int]:
    """The columns that are headed as a time, in the farthest of two lines: names stand above units."""
    for cells in reversed(titles[:2]):
        if found := [index for index, cell in enumerate(cells) if TIME.search(cell)]:
            return found
    return []


def _choose(blocks: list[Block], names: list[str]) -> Block:
    """The one block that has these headings. Without any, the one that looks like a history."""
    candidates = blocks if names else [block for block in blocks if len(block.numeric) > 1]
    if not candidates:
        raise ValueError("no row with two numbers. Give plain numbers without units, split by comma, semicolon or tab")
    for name in names:
        if not (headed := [block for block in candidates if _headed(block.headings, name)]):
            raise ValueError(_why_not_headed(candidates, name))
        candidates = headed
    candidates = [block for block in candidates if len(block.rows) > 1] or candidates
    candidates = [block for block in candidates if time_columns(block.headings)] or candidates
    chosen = candidates[0]
    later = blocks[blocks.index(chosen) + 1 :]
    lookalikes = [block for block in later if block.numeric == chosen.numeric and len(block.rows) > 1]
    if rivals := candidates[1:] or lookalikes:
        fix = "Remove one" if names or not candidates[1:] else "Choose the columns by their headings, or remove one"
        raise ValueError(
            f"tables with different headings start on lines {chosen.rows[0].number} and {rivals[0].rows[0].number}. "
            f"{fix}; if they are one table, remove the text between them"
        )
    return chosen


def _headed(headings: list[list[str]], name: str) -> list[int]:
    """The columns of this name in the nearest line that has it."""
    for cells in headings:
        for names in (cells, [UNIT.sub("", cell) for cell in cells]):
            exact = [index for index, cell in enumerate(names) if cell == name]
            if found := exact or [index for index, cell in enumerate(names) if cell.lower() == name.lower()]:
                return found
    return []


def _why_not_headed(blocks: list[Block], name: str) -> str:
    block = max(reversed(blocks), key=lambda block: len(block.rows))
    if _headed(block.headings, name):
        return f"several columns are headed '{name}'. Give the heading with its unit, or the column's number"
    for line, cells in zip(reversed(block.above), block.titles[:3], strict=False):
        if name in line.text and cells not in block.headings:
            return (
                f"line {line.number}: the headings do not match the columns one to one, so '{name}' cannot be "
                "placed. Give the column's number, or one heading in quotes for each column"
            )
    return f"no column is headed '{name}'. {suggestion(name, filter(None, sum(block.headings[:2], [])))}"


def _check_widths(block: Block) -> None:
    """A delimiter inside a number would shift the columns after it."""
    if block.delimiter not in ", ":
        return
    first = block.rows[0]
    for row in block.rows:
        if len(row.cells) != len(first.cells):
            shorter, longer = sorted((row.cells, first.cells), key=len)
            if any(map(is_number, longer[len(shorter) :])):
                raise ValueError(
                    f"line {row.number}: {len(row.cells)} columns, but {len(first.cells)} on line {first.number}. "
                    "Mend or remove the line. If numbers contain commas or spaces, split the columns by semicolons"
                )


def _skipped(lines: list[Line], block: Block) -> list[str]:
    """A note on all but the rows, the comments, and the names and units above the first row."""
    used = {line.number for line in block.rows + block.above[len(block.above) - min(2, len(block.headings)) :]}
    lines = [line for line in lines if not line.text.startswith("#")]
    gaps = [list(group) for is_used, group in groupby(lines, lambda line: line.number in used) if not is_used]
    places = []
    for first, *rest in gaps[:3]:
        span = f"lines {first.number} to {rest[-1].number}" if rest else f"line {first.number}"
        places.append(f"{span} ('{' '.join(' '.join(first.cells).split())[:30]}')")
    more = f" and {len(gaps) - 3} more places" if gaps[3:] else ""
    return [f"skipped {', '.join(places)}{more}"] if gaps else []
