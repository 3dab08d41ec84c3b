"""Dates, clock times and durations as seconds.

Cells that differ in their digits alone are read together, by the places of their fields. A library would guess the
order of day and month, and knows no durations like 3255:12:00.
"""

import re
from collections import defaultdict
from datetime import date
from typing import Literal

import numpy as np

from kachanov.case.tables.cells import CLOCK, DATE, MONTHS, SHAPE, is_gap

type DateOrder = Literal["ymd", "dmy", "mdy"]

DAY = 86400
FIRST_YEAR = 1970  # of the century that years of two digits stand for
LEAP = 10  # Days that are taken for years make a log some 365 times as long, and years taken for days as much shorter.
EVEN = 1.25  # the step over midnight, in those by day, of a log that runs on


def to_seconds(
    cells: list[str], lines: list[int], may_wrap: bool, order: DateOrder | None = None
) -> tuple[np.ndarray, list[DateOrder]]:
    """Clock times as seconds since the first midnight, or durations as seconds. Gaps become NaN.

    Returns:
        Those; and the order in which any dates were read, followed by a less likely one that would also do.
    """
    alike = defaultdict(list)
    for row, shape in enumerate("\n".join(cells).translate(SHAPE).split("\n")):
        alike[shape].append(row)
    groups = [rows for rows in alike.values() if not is_gap(cells[rows[0]])]
    seconds, dates = np.full(len(cells), np.nan), np.zeros((len(cells), 3), int)
    first = cells[groups[0][0]] if groups else ""
    dated = DATE.match(first)
    for rows in groups:
        cell = cells[rows[0]]
        clock = CLOCK.fullmatch(cell)
        day = DATE.fullmatch(cell, *clock.span("date")) if clock else DATE.fullmatch(cell)
        if not (clock or day) or bool(day) != bool(dated):
            raise ValueError(
                f"line {lines[rows[0]]}: '{cell[:40]}' is not a time like '{first}'. Mend or remove the line"
            )
        if clock and clock["fields"].count(":") == 1 and not (day or clock["half"]):
            raise ValueError(f"line {lines[rows[0]]}: '{cell}' may be hours or minutes. Write the times as hh:mm:ss")
        text = "".join([cells[row] for row in rows]).encode("ascii", "replace")
        digits = np.frombuffer(text, np.uint8).reshape(len(rows), -1) - ord("0")
        seconds[rows] = _time_of_day(clock, digits) if clock else 0
        if day:
            dates[rows] = np.column_stack(_fields(cell, day.span(), digits))
    filled = np.isfinite(seconds)
    orders: list[DateOrder] = []
    if dated:
        days, orders = _days(dates[filled], seconds[filled], dated[0], order)
        seconds[filled] += DAY * days
    elif may_wrap and groups and (times := seconds[filled]).max() < DAY:
        seconds[filled] += DAY * np.cumsum(np.diff(times, prepend=times[0]) < -DAY / 2)  # such a fall is midnight
    return seconds, orders


def _fields(cell: str, span: tuple[int, int], digits: np.ndarray) -> list[np.ndarray]:
    """The numbers within a span of the cell, and the months by their names, in all cells of its shape."""

    def numbers(field: re.Match[str]) -> np.ndarray:
        if field[0].isalpha():
            return np.full(len(digits), [name[:3] for name in MONTHS].index(field[0][:3].title()) + 1)
        return digits[:, field.start() : field.end()] @ 10.0 ** np.arange(len(field[0]))[::-1]

    return [numbers(field) for field in re.compile(r"\d+|[A-Za-z]+").finditer(cell, *span)]


def _time_of_day(clock: re.Match[str], digits: np.ndarray) -> np.ndarray:
    fields = _fields(clock.string, clock.span("fields"), digits)
    if decimals := re.search(r"[.,](\d+)", clock["fields"]):
        fields[-2:] = [fields[-2] + fields[-1] / 10.0 ** len(decimals[1])]
    hours, minutes, seconds = [*fields, np.zeros(1)][:3]
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].upper() == "PM")
    if clock["zone"]:  # it changes with daylight saving time
        ahead = [_fields(clock.string, clock.span(part), digits)[0] for part in ("zone", "zone_minutes")]
        minutes = minutes - (-1 if clock["zone"][0] == "-" else 1) * (60 * ahead[0] + ahead[1])
    return np.asarray(3600 * hours + 60 * minutes + seconds)


def _days(
    dates: np.ndarray, seconds: np.ndarray, first: str, given: DateOrder | None
) -> tuple[np.ndarray, list[DateOrder]]:
    """Days since the first of the dates (row, field), and their orders. If two are as likely, they are refused."""
    orders: list[DateOrder] = ["dmy", "ymd"] if re.search(r"[.A-Za-z]", first) else ["dmy", "mdy", "ymd"]
    if re.match(r"\d{4}", first):
        orders = ["ymd"]
    elif first[0].isalpha():
        orders = ["mdy"]
    elif given:
        orders = [given]
    is_new = np.append(True, (dates[1:] != dates[:-1]).any(axis=1))
    readings = {order: days for order in orders if (days := _ordinals(dates[is_new], order)) is not None}
    if not readings:
        fix = f"Check date_order: {given}" if given else "Mend them, or write them as in 2024-03-01"
        raise ValueError(f"the dates from '{first}' on include one that no calendar has. {fix}")
    readings = {order: days[np.cumsum(is_new) - 1] for order, days in readings.items()}
    if (year_first := readings.get("ymd")) is not None and len(readings) > 1:
        readings = _with_the_year_placed(readings, seconds)
    order, days = next(iter(readings.items()))
    if any(not np.array_equal(days, other) for other in readings.values()):
        choices = " or ".join(f"date_order: {order}" for order in readings)
        raise ValueError(f"the order of day and month or year in '{first}' is unclear. Set {choices}")
    if (
        year_first is not None
        and (np.diff(year_first) >= 0).all()
        and 1 < abs(year_first - days).max() < LEAP * days[-1]
    ):
        return days, [order, "ymd"]
    return days, [order]


def _with_the_year_placed(readings: dict[DateOrder, np.ndarray], seconds: np.ndarray) -> dict[DateOrder, np.ndarray]:
    """Two digits are a year that comes last, unless that makes years of days or turns time back."""
    first = np.diff(readings["ymd"])
    last: dict[DateOrder, np.ndarray] = {order: days for order, days in readings.items() if order != "ymd"}
    leaps = all(np.abs(np.diff(days)).sum() > LEAP * np.abs(first).sum() for days in last.values())
    turns_back = (first >= 0).all() and all((np.diff(days) < 0).any() for days in last.values())
    if not leaps and not turns_back:
        return last
    steps = DAY * first + np.diff(seconds)
    by_day, over_midnight = steps[(first == 0) & (steps > 0)], steps[first != 0]
    is_even = by_day.size and np.median(over_midnight) <= EVEN * np.median(by_day)
    return {"ymd": readings["ymd"]} if is_even else readings


def _ordinals(dates: np.ndarray, order: DateOrder) -> np.ndarray | None:
    """From the first. None if one of them is no date."""
    years, months, days = (dates[:, order.index(field)] for field in "ymd")
    years = np.where(years < 100, FIRST_YEAR + (years - FIRST_YEAR) % 100, years)
    try:
        ordinals = np.array([date(*fields).toordinal() for fields in zip(years, months, days, strict=True)])
    except ValueError:
        return None
    return np.asarray(ordinals - ordinals[0])
