"""Load histories: two columns of a CSV file as a function of time."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from kachanov.case.tables.cells import is_clock
from kachanov.case.tables.headings import time_columns
from kachanov.case.tables.sheet import Column, Sheet
from kachanov.provenance import digest

JUMP_WIDTH = 1e-6  # as a share of the interval before the jump
LEAP = 10  # times the longest interval before
MOST_RESULTS = 3  # rows


@dataclass(frozen=True, eq=False)
class Table:
    """A piecewise linear function of time. Loading a case checks that it covers the whole run."""

    times: np.ndarray
    values: np.ndarray
    notes: tuple[str, ...] = ()  # what was skipped or assumed in reading it
    warnings: tuple[str, ...] = ()
    argument: ClassVar[str] = "t"

    def __call__(self, t: float | np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(t, self.times, self.values))

    @property
    def digest(self) -> str:
        return digest(self.times.tobytes(), self.values.tobytes())

    @property
    def kinks(self) -> np.ndarray:
        """The times at which the slope changes."""
        slopes = np.diff(self.values) / np.diff(self.times)
        return self.times[1:-1][~np.isclose(slopes[1:], slopes[:-1], rtol=1e-9, atol=0)]


def read_history(
    sheet: Sheet, time: Column | None, value: Column | None, start: float | Literal["first"], time_unit: float
) -> Table:
    """The file's time `start` becomes t = 0. Whatever is ambiguous is refused."""
    times, values = (_complete_column(sheet, index) for index in _columns(sheet, time, value))
    if len(back := np.flatnonzero(np.diff(times) < 0)):
        raise sheet.error(
            f"line {sheet.lines[back[0] + 1]}: time goes back from {times[back[0]]:.12g} to "
            f"{times[back[0] + 1]:.12g}. Choose the column of the total time, keep one test in the file, or sort it"
        )
    if times[0] == times[-1]:
        raise sheet.error("only one row of numbers, or one time. Give two or more")
    _refuse_results_below(sheet, times)
    times, values, notes = _without_repeats(times - (times[0] if start == "first" else start), values)
    return Table(times / time_unit, values, (*sheet.notes, *notes), tuple(sheet.warnings))


def _columns(sheet: Sheet, time: Column | None, value: Column | None) -> tuple[int, int]:
    block = sheet.block
    titles = block.headings or [cells for cells in block.titles if len(cells) > 1]
    timed, numeric = time_columns(titles), block.numeric
    plain = [index for index in numeric if not is_clock(sheet.rows[0].cell(index))]
    if time is None and len(plain) > 1 and set(plain) & set(timed):
        numeric = plain  # the wall clock is only a remark beside the test's own time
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
    return first, second


def _complete_column(sheet: Sheet, index: int) -> np.ndarray:
    numbers = sheet.numbers(index + 1)
    sheet.require(np.isfinite(numbers), f"no number in column {index + 1}. Mend or remove the line")
    return numbers


def _refuse_results_below(sheet: Sheet, times: np.ndarray) -> None:
    """Under a title like `Summary`, a few numbers far from the times before may not be rows of the test."""
    remarks = [line for line in sheet.remarks if not line.is_comment]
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
