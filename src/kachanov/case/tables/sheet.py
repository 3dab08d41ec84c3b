"""Columns from a text file or a workbook, as machines and spreadsheets save them. No row is left out without a word."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from kachanov import limits
from kachanov.case.tables import cells, formats, rows
from kachanov.case.tables.clocks import DateOrder, to_seconds
from kachanov.case.tables.headings import UNIT, choose_block, headed, why_not_headed
from kachanov.case.tables.layout import RowBlock, find_blocks, numeric_columns
from kachanov.case.tables.lines import Line, column_of, columns_of, sample, split_lines
from kachanov.case.tables.source import Frame
from kachanov.failures import InputError
from kachanov.files import read_noted_text

WITNESSES = 20_000  # rows, whose other columns may settle the decimal mark


def check_column(value: Any) -> Any:
    if not isinstance(value, int | str) or (isinstance(value, int) and value < 1):
        raise ValueError("expected a column's heading, or its number from 1")
    return value


Column = Annotated[int | str, BeforeValidator(check_column)]  # a heading may lack its unit


class Sheet:
    """The rows of a file that have the wanted columns. Every fault is an `InputError` that names the file.

    Args:
        numbers: The columns that will be read as numbers. None stands for one that is yet to be chosen.
        texts: Those that will be read as text.
        name: That of a workbook's sheet.

    Attributes:
        name: That of the sheet that is read, in a workbook of several.
        rows: Those in use.
        first_row: Before any are left out by `keep`.
        remarks: The lines of text among them.
        warnings: On what may have been misread.
    """

    def __init__(
        self,
        source: Path | Frame,
        numbers: Iterable[Column | None] = (),
        texts: Iterable[Column] = (),
        decimal: str | None = None,
        name: str | None = None,
        date_order: DateOrder | None = None,
    ):
        numbers, texts = list(numbers), list(texts)
        self.source, self._decimal, self._date_order = source, decimal, date_order
        self._is_workbook = isinstance(source, Path) and formats.is_workbook(source)
        self._is_deck = False
        self._texts: dict[int, list[str]] = {}  # the cells of the rows in use, by the place of their column
        self.name: str | None = None
        self.block: RowBlock
        self.rows: list[Line] = []
        self._notes: list[str] = []
        self.warnings: list[str] = []
        self._left_out: dict[str, list[Line]] = {}  # by the reason
        names = [column for column in numbers + texts if isinstance(column, str)]
        with self._naming_the_file():
            lines = self._load(name, names, min(len(numbers), 2))
            chosen = self.block.numeric if None in numbers else []
            chosen = sorted({*chosen, *(self.index(column) for column in numbers if column is not None)})
            named = [line.number for line in self.block.above if any(headed([line.cells], each) for each in names)]
            self._choose_rows(lines, chosen, heading := max(named, default=0))
            self.first_row = self.rows[0]
            self._explain_the_rest(lines, chosen, heading)
            rows.check_widths(replace(self.block, rows=self.rows), chosen + [self.index(text) for text in texts])

    @property
    def lines(self) -> list[int]:
        return [row.number for row in self.rows]

    @property
    def total(self) -> int:
        """The number of rows, with those that are left out."""
        return len(self.rows) + sum(map(len, self._left_out.values()))

    @property
    def notes(self) -> list[str]:
        """What was left out, skipped or assumed so far."""
        left_out = [f"{rows.describe(lines)}, {reason}" for reason, lines in self._left_out.items()]
        count = f"{len(self.rows):,} of {self.total:,} rows are used. Left out: {'; '.join(left_out)}"
        return [count] * bool(left_out) + self._notes

    def note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)

    def has(self, column: Column) -> bool:
        return isinstance(column, str) and bool(headed(self.block.headings, column))

    def index(self, column: Column) -> int:
        """A column's place, from 0."""
        if isinstance(column, int):
            if column > self.block.width:
                raise self.error(f"there is no column {column}. Choose from 1 to {self.block.width}, or by heading")
            return column - 1
        if len(found := headed(self.block.headings, column)) != 1:
            raise self.error(why_not_headed([self.block], column))
        return found[0]

    def headings(self, column: Column) -> list[str]:
        """The cells above a column, from its name down to its unit."""
        index = self.index(column)
        above = [line for line in reversed(self.block.headings[:3]) if not any(map(cells.is_number, line))]
        return [line[index] for line in above if index < len(line) and line[index]]

    def unit(self, column: Column) -> str:
        """As the headings give it, or else empty."""
        *names, last = self.headings(column) or [""]
        found = UNIT.search(last)
        return (found[1] if found and (not names or found.start() == 0) else last if names else "").strip("()[]/ ")

    def heading(self, column: Column) -> str:
        """Its name, and in brackets any unit below that. Clock times are in seconds."""
        name, *units = self.headings(column)[-2:] or [""]
        return "(s)" if self.is_clock(column) else name + "".join(f" ({unit})" for unit in units)

    def key(self, column: Column) -> str:
        """What a user would type under `where` for it."""
        names = (UNIT.sub("", name) for name in self.headings(column)[:1])
        name = next((name for name in names if self.has(name) and len(headed(self.block.headings, name)) == 1), None)
        return str(self.index(column) + 1) if name is None else cells.as_yaml(name)

    def texts(self, column: Column) -> list[str]:
        if (index := self.index(column)) not in self._texts:
            self.load([column])
        return list(self._texts[index])

    def load(self, columns: Iterable[Column]) -> None:
        """Split the rows once for all these columns."""
        if wanted := sorted({self.index(column) for column in columns} - self._texts.keys()):
            self._texts |= columns_of(self.rows, wanted)

    def is_clock(self, column: Column) -> bool:
        """A date alone counts as its midnight."""
        index = self.index(column)
        first = next((cell for row in self.rows if not cells.is_gap(cell := row.cell(index))), "")
        return cells.is_clock(cells.without_bound(first)) or bool(cells.DATE.fullmatch(first))

    def numbers(self, column: Column, since: Line | None = None) -> np.ndarray:
        """Empty cells, `NaN` and the like are NaN.

        Clock times become seconds since the first row in use, or with dates `since` any other.
        """
        texts, lines = self.texts(column), self.lines
        if not self.is_clock(column):
            return self.parsed(texts)
        start = since.cell(self.index(column)) if since else ""
        if self.block.dated and not cells.DATE.match(texts[0]):  # the date has a column of its own
            texts = [f"{day} {text}" for day, text in zip(self.texts(self.block.dated[0] + 1), texts, strict=True)]
            start = f"{since.cell(self.block.dated[0])} {start}" if since else ""
        if since and since is not self.rows[0] and cells.DATE.match(start):
            texts, lines = [start, *texts], [since.number, *lines]
        with self._naming_the_file():
            seconds, orders = to_seconds(texts, lines, may_wrap=True, order=self._date_order)
        first = np.isfinite(seconds).argmax()
        is_assumed = orders and not self._date_order and not re.match(r"\d{4}", texts[first])
        order = f", with date_order: {orders[0]}" if is_assumed else ""
        self.note(f"clock times are read as seconds since {texts[first]}{order}")
        if orders[1:]:
            self.warnings.append(f"its dates could also be read with date_order: {orders[1]}. Set that key")
        return np.round(seconds - seconds[first], 9)[-len(self.rows) :]

    def durations(self, texts: list[str]) -> np.ndarray:
        """Cells like 3255:12:00, one for each row, in seconds."""
        with self._naming_the_file():
            return to_seconds(texts, self.lines, may_wrap=False, order=self._date_order)[0]

    def parsed(self, texts: list[str]) -> np.ndarray:
        """The numbers in some cells, one for each row."""
        witnesses = sample(self.block.rows, WITNESSES)
        others = (cell for index in self.block.numeric for cell in column_of(witnesses, index))
        with self._naming_the_file():
            has_numbers = isinstance(self.source, Frame) or (self._is_workbook and not self._decimal)  # not only text
            if has_numbers and not any("," in text for text in texts):
                return cells.to_numbers(texts, self.lines, ".")
            if has_numbers and self._is_workbook and any("." in text for text in texts):
                raise ValueError("some numbers are stored as text. Say which mark is decimal in those, with `decimal`")
            mark = self._decimal or cells.decimal_mark(cells.samples(texts), others, self.block.delimiter)
            return cells.to_numbers(texts, self.lines, mark)

    def fill_down(self, column: Column) -> list[Line]:
        """Give each blank the cell above it, and return the rows that had one."""
        index, above, filled = self.index(column), None, []
        for place, (row, text) in enumerate(zip(self.rows, self.texts(column), strict=True)):
            if not cells.is_gap(text):
                above = text
            elif above is not None:
                self._texts[index][place] = above
                filled.append(row)
        if filled:
            self.note(f"a blank under '{column}' takes the value above it")
        return filled

    def keep(self, wanted: np.ndarray, reason: str) -> None:
        """Leave out the other rows, with a note that gives the reason, as in `without a value`."""
        if not wanted.all():
            self._left_out.setdefault(reason, []).extend(compress(self.rows, ~wanted))
            kept = wanted.tolist()
            self.rows = list(compress(self.rows, kept))
            self._texts = {index: list(compress(texts, kept)) for index, texts in self._texts.items()}

    def require(self, holds: np.ndarray, message: str) -> None:
        """Refuse the first row for which it does not hold."""
        if not holds.all():
            raise self.error(f"line {self.rows[holds.argmin()].number}: {message}")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def _load(self, sheet: str | None, names: list[str], least_columns: int) -> list[Line]:
        """Find the block that has the columns of these names, and return all lines."""
        if isinstance(self.source, Frame):
            lines, _ = split_lines(self.source.text, ",")
            self.block = _whole(lines, self.source.has_headings, ",")
            return lines
        if self._is_workbook:
            text, self.name = formats.workbook_text(self.source, sheet, names, self._decimal or ".")
            if self.name and not sheet:
                self.note(f"the sheet '{self.name}' is read. The key `sheet` sets it")
        else:
            text, self._notes = read_noted_text(self.source, limits.TABLE_MEGABYTES)
            if lines := formats.amplitude_lines(text):
                self.note("read as the pairs of time and value under *AMPLITUDE")
                self.block, self._is_deck = _whole(lines, True, ","), True
                return lines
        lines, delimiter = split_lines(text, "," if self._is_workbook else None)
        self.block = _find(lines, delimiter, names, least_columns)
        return lines

    def _choose_rows(self, lines: list[Line], chosen: list[int], heading: int) -> None:
        """The block's rows but for titles and summaries, and the labelled lines that have all the chosen numbers."""
        block = self.block
        if self._is_deck:  # its names may be any
            self.rows = block.rows
            return
        labelled = {line for line in block.labelled if line.number > heading}
        self.rows = sorted([*block.rows, *labelled], key=lambda line: line.number)
        titles = rows.repeated_titles(self.rows, lines[: lines.index(self.rows[0])])
        self.rows = [row for row in self.rows if row not in titles] or self.rows
        self._leave_out(rows.summary_rows(self.rows), "as summary rows")

        counts = {line: rows.count_numbers(line, chosen) for line in self.rows if line in labelled}
        whole = [line for line, count in counts.items() if count == len(chosen) and len(line.cells) > block.numeric[-1]]
        damaged = [line for line, count in counts.items() if count and line not in whole]
        if whole:
            self.note(f"used {rows.describe(whole)}, with a word where other rows have their first number")
        if damaged:
            self._leave_out(damaged, "for a word among the numbers")
            self.warnings.append(f"left out {rows.describe(damaged)}. If it is a row, give it plain numbers")
        self.rows = [row for row in self.rows if row not in counts or row in whole]
        if not self.rows:
            raise ValueError("no row of data. Check the columns")
        if doubtful := rows.like_summaries(self.rows):
            self.warnings.append(f"used {rows.describe(doubtful)} as data. Remove what only sums up other rows")
        self.block = replace(block, above=[line for line in block.above if line.number < self.rows[0].number])

    def _explain_the_rest(self, lines: list[Line], chosen: list[int], heading: int) -> None:
        """Only the names and units, and comments that are neither rows nor titles, pass without a word."""
        explained = {*self.rows, *(line for lines in self._left_out.values() for line in lines)}
        rest = [line for line in lines if line not in explained and line.number > heading]
        numbered = [line for line in rest if 0 < rows.count_numbers(line, chosen) == len(chosen)]
        if commented := [line for line in numbered if line.shape.is_comment]:
            self._left_out["as comments"] = commented
            if 0 not in chosen:
                self.warnings.append(f"left out {rows.describe(commented)}. If # is part of a label, remove it")
        later = [line for line in numbered if line.number > self.rows[0].number and not line.shape.is_comment]
        if alike := [line for line in later if line.shape.numeric == self.block.numeric]:
            self._left_out["below other headings"] = alike
            self.warnings.append(f"left out {rows.describe(alike)}. If it is a row, remove the text above it")
        explained.update(commented, alike)
        first, last = self.rows[0].number, self.rows[-1].number
        self.remarks = [line for line in rest if first < line.number < last and line not in explained]
        self.warnings += rows.merged_titles(lines[: lines.index(self.rows[0])], self.remarks, self.block.headings[:2])
        for line, title in zip(reversed(self.block.above), self.block.titles[:2], strict=False):
            is_like_a_row = line.number != heading and any(line.cell(index)[:1].isdigit() for index in chosen)
            if title in self.block.headings and not is_like_a_row:
                explained.add(line)
        self._notes += rows.skipped_text(lines, explained)

    def _leave_out(self, lines: list[Line], reason: str) -> None:
        if unwanted := set(lines):
            self.keep(np.array([row not in unwanted for row in self.rows]), reason)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, csv.Error) as error:
            raise self.error(str(error)) from None


def _whole(lines: list[Line], has_headings: bool, delimiter: str) -> RowBlock:
    """The block of a table that is known to be nothing else."""
    if not (data := lines[has_headings:]):
        raise ValueError("no rows. Add some")
    return RowBlock(lines[:has_headings], data, numeric_columns(data), delimiter)


def _find(lines: list[Line], delimiter: str, names: list[str], least_columns: int) -> RowBlock:
    if not lines:
        raise ValueError("the file is empty. Export it again")
    try:
        return choose_block(find_blocks(lines, delimiter), names, least_columns)
    except ValueError:
        plain = [line for line in lines if not line.shape.is_comment and len(line.shape.numeric) >= least_columns]
        if not plain and len(blocks := find_blocks(lines, delimiter, comments=False)) == 1:  # labels like #1, #2
            return choose_block(blocks, names, least_columns)
        tops = [place for place, line in enumerate(lines) if names and headed([line.cells], names[0])]
        if tops and not least_columns:  # a list of files needs no number
            return _whole(lines[tops[0] :], True, delimiter)
        raise
