"""Load histories: two columns of a table as a function of time."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from kachanov import limits
from kachanov.case.tables.cells import is_clock
from kachanov.case.tables.headings import time_columns
from kachanov.case.tables.lines import sample
from kachanov.case.tables.outliers import FEWEST_ROWS, refuse_codes, warn_of_spikes
from kachanov.case.tables.reading import RowFilter
from kachanov.case.tables.sheet import Column, Sheet
from kachanov.case.tables.unread import Labels, label_columns, warn_of_pairs
from kachanov.provenance import digest

JUMP_WIDTH = 1e-6  # as a share of the interval before the jump
LEAP = 10  # times the longest interval before
MOST_RESULTS = 3  # rows
COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?")
GAP, GAP_SHARE = 50, 0.1  # a step that is so many usual ones, and this share of the whole log


@dataclass(frozen=True, eq=False)
class Table:
    """A piecewise linear function of time. Loading a case checks that it covers the whole run.

    One with a `period` has the rows of one, from t = 0, and ends with its first value. One that is `endless` keeps
    its last value.
    """

    times: np.ndarray
    values: np.ndarray
    notes: tuple[str, ...] = ()  # what was skipped or assumed in reading it
    warnings: tuple[str, ...] = ()
    argument_heading: str = ""
    heading: str = ""
    period: float | None = None
    endless: bool = False
    argument: ClassVar[str] = "t"

    def __call__(self, t: float | np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(t % self.period if self.period else t, self.times, self.values))

    @property
    def digest(self) -> str:
        return digest(self.times.tobytes(), self.values.tobytes(), *[self.period] * bool(self.period))

    @property
    def end(self) -> float:
        return np.inf if self.period or self.endless else float(self.times[-1])

    def followed_by(self, value: float) -> "Table":
        """It jumps to that value at its end, and stays there."""
        before_jump = self.times[-1] - JUMP_WIDTH * (self.times[-1] - self.times[-2])
        times, values = np.insert(self.times, -1, before_jump), np.append(self.values, value)
        return replace(self, times=times, values=values, endless=True)

    def repeating(self, period: float) -> "Table":
        """Its rows span the period. If they end on another value than they began with, it jumps back."""
        times, values = self.times - self.times[0], self.values
        if values[-1] != values[0]:
            times, values = (
                np.insert(times, -1, period - JUMP_WIDTH * (period - times[-2])),
                np.append(values, values[0]),
            )
        rows = np.union1d((times[:-1] + self.times[0]) % period, [0, period])
        return replace(
            self, times=rows, values=np.interp((rows - self.times[0]) % period, times, values), period=period
        )

    def unrolled(self, end: float) -> "Table":
        """With the rows of all periods up to the end."""
        if not self.period:
            return self
        if (count := int(end / self.period) + 1) * len(self.times) > limits.BREAKPOINTS:
            raise ValueError(f"has more than {limits.BREAKPOINTS:,} rows by time.end. Set time.period, or end sooner")
        times = np.append(np.add.outer(self.period * np.arange(count), self.times[:-1]), count * self.period)
        return replace(self, times=times, values=np.resize(self.values[:-1], len(times)), period=None)

    @property
    def kinks(self) -> np.ndarray:
        """The times at which the slope changes."""
        slopes = np.diff(self.values) / np.diff(self.times)
        return self.times[1:-1][~np.isclose(slopes[1:], slopes[:-1], rtol=1e-9, atol=0)]


def read_history(
    sheet: Sheet,
    time: Column | None,
    value: Column | None,
    start: float | Literal["first"],
    time_unit: float,
    conditions: dict[int, RowFilter],
) -> Table:
    """The file's time `start` becomes t = 0. Whatever is ambiguous is refused.

    Args:
        conditions: Those that chose the rows, by the place of their column.
    """
    first, second = _columns(sheet, time, value)
    settled = [first, *(index for index, condition in conditions.items() if condition.is_bounded)]
    columns = label_columns(sheet, second, settled)
    sheet.load([first + 1, second + 1, *columns])
    unread = [Labels(sheet, column) for column in columns]
    for labels in unread:
        labels.refuse_flagged()
    times, values = _complete_column(sheet, first), _complete_column(sheet, second)
    for labels in unread:
        labels.check_one_series(times, values)
    if all(COMPACT_DATE.fullmatch(f"{time:.14g}") for time in sample(times.tolist())):
        raise sheet.error(f"times like {times[0]:.0f} are dates, and no count. Write them as in 2024-03-01 14:00:00")
    if len(back := np.flatnonzero(np.diff(times) < 0)):
        raise sheet.error(
            f"line {sheet.lines[back[0] + 1]}: time goes back from {times[back[0]]:.12g} to "
            f"{times[back[0] + 1]:.12g}. Choose the column of the total time, keep one test in the file, or sort it"
        )
    if times[0] == times[-1]:
        raise sheet.error("only one row of numbers, or one time. Give two or more")
    _refuse_results_below(sheet, times)
    if sheet.block.above or isinstance(sheet.source, Path):  # numbers that are typed into the case are no record
        refuse_codes(sheet, second + 1, values, conditions.get(second))
        warn_of_spikes(sheet, second + 1, values, conditions.get(second))
        _warn_of_gap(sheet, first + 1, times)
    if (first, second) == (0, 1):
        warn_of_pairs(sheet, times)
    times, values, notes = _without_repeats(times - (times[0] if start == "first" else start), values)
    headings = sheet.heading(first + 1), sheet.heading(second + 1)
    return Table(times / time_unit, values, (*sheet.notes, *notes), tuple(sheet.warnings), *headings)


def _columns(sheet: Sheet, time: Column | None, value: Column | None) -> tuple[int, int]:
    block = sheet.block
    titles = block.headings or [cells for cells in block.titles if len(cells) > 1]
    timed, numeric = time_columns(titles), block.numeric
    plain = [index for index in numeric if not is_clock(sheet.rows[0].cell(index))]
    clocks = [index for index in numeric if index not in plain]
    is_dated = time is not None and sheet.index(time) in set(block.dated) - set(numeric)
    if is_dated and clocks:  # which takes its dates from there
        time = clocks[0] + 1
    elif is_dated or (time is None and block.dated and not clocks and len(plain) != 2 and not set(plain) & set(timed)):
        numeric, timed = [block.dated[0], *numeric], block.dated[:1]
    elif time is None and len(plain) > 1 and set(plain) & set(timed):
        numeric = plain  # the wall clock is only a remark beside the test's own time
    elif time is None and len(plain) == 1:
        numeric = clocks + plain
    if value is None and len(numeric) != 2:
        names = f" from {', '.join(filter(None, block.headings[:2][-1]))}" if block.headings else ""
        raise sheet.error(
            f"{len(numeric)} columns of numbers. Choose with the keys `time` and `value`{names}; "
            "if the commas are decimal marks, split the columns by semicolons"
        )
    first = numeric[0] if time is None else sheet.index(time)
    second = next(index for index in numeric if index != first) if value is None else sheet.index(value)
    if first == second:
        raise sheet.error("time and value are the same column. Choose with the keys `time` and `value`")
    if time is None and (timed or len(numeric) > 2):
        if first not in timed:
            raise sheet.error("the first column of numbers is not headed as the time. Choose with the key `time`")
        if len(numeric) > 2 and (set(timed) & set(numeric)) - {first, second}:
            raise sheet.error("several columns are headed as a time. Choose with the key `time`")
    elif time is None and block.headings:
        sheet.note(f"the column '{block.headings[:2][-1][first]}' is taken as the time. The key `time` sets it")
    if (
        time is None
        and block.dated
        and first in plain
        and not re.search("time|zeit|hour", sheet.heading(first + 1), re.I)
    ):
        sheet.warnings.append(f"column {first + 1} is taken as the time, and not the dates. Set the key `time`")
    return first, second


def _complete_column(sheet: Sheet, index: int) -> np.ndarray:
    numbers = sheet.numbers(index + 1, since=sheet.first_row)
    sheet.require(np.isfinite(numbers), f"no number in column {index + 1}. Mend it, or leave such rows out by `where`")
    return numbers


def _warn_of_gap(sheet: Sheet, column: int, times: np.ndarray) -> None:
    """In a log by the clock. A test's own times may well be spaced ever wider."""
    steps = np.diff(times)
    row, usual = int(steps.argmax()), np.median(steps[steps > 0])
    is_long = steps[row] > max(GAP * usual, GAP_SHARE * steps.sum())
    if is_long and len(times) >= FEWEST_ROWS and sheet.is_clock(column):
        sheet.warnings.append(
            f"lines {sheet.rows[row].number} and {sheet.rows[row + 1].number} lie {steps[row] / 3600:.3g} h apart, "
            f"which is {steps[row] / usual:.0f} of the usual steps, and a straight line joins them. "
            "If the plant stood still or ran otherwise, add rows that say so. If the dates are misread, set date_order"
        )


def _refuse_results_below(sheet: Sheet, times: np.ndarray) -> None:
    """Under a title like `Summary`, a few numbers far from the times before may not be rows of the test."""
    remarks = [line for line in sheet.remarks if not line.shape.is_comment]
    if not remarks or (remark := remarks[-1]).cells in sheet.block.headings:
        return
    below = int(np.searchsorted(sheet.lines, remark.number))
    has_leapt = times[below] - times[below - 1] > LEAP * np.diff(times[:below]).max(initial=0) > 0
    if has_leapt and len(times) - below <= MOST_RESULTS:
        raise sheet.error(
            f"line {sheet.lines[below]}: the numbers below '{remark.text.strip()[:30]}' may be results "
            "and not rows of the test. Remove them, or else the text"
        )


def _without_repeats(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Give each row a time of its own. Rows that share one are copies, a jump, or logged faster than the clock."""
    stamps, firsts, counts = np.unique(times, return_index=True, return_counts=True)
    if len(stamps) == len(times):
        return times, values, []
    intervals = np.diff(stamps)
    if np.median(counts) > 2:
        tick = intervals.min()
        share = (np.arange(len(times)) - np.repeat(firsts, counts)) / np.repeat(counts, counts)
        note = f"the times are rounded to {tick:.6g}, so rows with the same time are spread evenly over that interval"
        return times + tick * share, values, [note]
    before, after = values[firsts], values[firsts + counts - 1]
    jumps = np.flatnonzero(before[1:] != after[1:]) + 1
    just_before = np.minimum(stamps[jumps] - JUMP_WIDTH * intervals[jumps - 1], np.nextafter(stamps[jumps], -np.inf))
    repeated = stamps[counts > 1]
    places = f"t = {repeated[0]:.12g}" + (f" and at {len(repeated) - 1} later times" if len(repeated) > 1 else "")
    if (values == np.repeat(after, counts)).all():
        note = f"skipped the copies of a row at {places}"
    else:
        note = f"rows share a time at {places}. The value jumps there from the first of them to the last"
    return np.insert(stamps, jumps, just_before), np.insert(after, jumps, before[jumps]), [note]
