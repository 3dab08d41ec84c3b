"""Readings that a sensor cannot have meant: a logger's codes, and values far off their neighbours."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kachanov.case.tables.reading import RowFilter
from kachanov.case.tables.rows import describe
from kachanov.case.tables.sheet import Sheet

# The ends of 16-bit integers with any decimal point, rows of nines, and what stands for infinity.
CODE = re.compile(r"-?(32767|32768|65535|9{4,})0*|-999(25|0*)")
LEAST_CODE, INFINITE = 327, 1e30
FEWEST_ROWS = 10  # of a record. A shorter table was designed, and its jumps are meant
WINDOW = 11  # rows, so that up to 5 in a row can stand out
RARE = 0.1  # of the rows. What happens more often is the duty
FAR = 0.5  # of the range of the other readings
LEAST_SHARE = 0.05  # of their size, for a reading that stays level
NOISE = 10  # times the usual step from row to row


def refuse_codes(sheet: Sheet, column: int, values: np.ndarray, condition: RowFilter | None) -> None:
    """A limit under `where` says that all readings within it are true."""
    if len(values) < FEWEST_ROWS:
        return
    for extreme, limit in ((values.max(), "max"), (values.min(), "min")):
        others = values[values != extreme]
        is_suspect = _is_code(extreme) and getattr(condition, limit, None) is None
        if is_suspect and others.size > 1 and np.abs(others - extreme).min() > _apart(extreme, others):
            sheet.require(
                values != extreme,
                f"{extreme:g} is a logger's code for a failed sensor, among readings from {others.min():g} to "
                f"{others.max():g}. {_limits_fix(sheet, column)}",
            )


def warn_of_spikes(sheet: Sheet, column: int, values: np.ndarray, condition: RowFilter | None) -> None:
    """In a history."""
    if len(values) < FEWEST_ROWS:
        return
    half = WINDOW // 2
    windows = sliding_window_view(np.pad(values, half, "median", stat_length=WINDOW), WINDOW)
    usual = np.concatenate([np.sort(part)[:, half].copy() for part in np.array_split(windows, 100)])  # medians
    is_odd = np.abs(values - usual) > (far := max(_far(usual), _noise(values)))
    for end in (slice(half + 1), slice(-half - 1, None)):  # loading, steep growth and rupture lie there
        is_odd[end] &= (np.abs(values[end]) > np.abs(usual[end])) & (np.abs(np.diff(values[end])).max() > far)
    if is_odd.mean() <= RARE:
        _warn(sheet, column, values, usual, is_odd, condition)


def warn_of_strays(sheet: Sheet, column: int, values: np.ndarray, condition: RowFilter | None) -> None:
    """In a field, where a few points may hold a 0 or another number in place of no value."""
    for extreme in (values.min(), values.max()) if len(values) >= FEWEST_ROWS else ():
        others = values[values != extreme]
        if others.size > values.size / 2 or (others.size and extreme == 0):
            nearest = others[np.abs(others - extreme).argmin()]
            is_apart = abs(nearest - extreme) > max(np.ptp(others), FAR * abs(nearest))
            _warn(sheet, column, values, np.full(len(values), nearest), is_apart & (values == extreme), condition)


def _warn(
    sheet: Sheet, column: int, values: np.ndarray, usual: np.ndarray, is_odd: np.ndarray, condition: RowFilter | None
) -> None:
    """Of the odd values on whose side there is no limit."""
    is_open = np.where(values > usual, getattr(condition, "max", None) is None, getattr(condition, "min", None) is None)
    if len(odd := np.flatnonzero(is_odd & is_open)):
        sheet.warnings.append(
            f"used {describe([sheet.rows[row] for row in odd])}, though {values[odd[0]]:g} is far off the "
            f"{usual[odd[0]]:.4g} around it, and may stand for no value. {_limits_fix(sheet, column)}"
        )


def _is_code(value: float) -> bool:
    digits = f"{value:.7g}".replace(".", "")  # as many as a logger's single precision has
    return abs(value) >= INFINITE or (abs(value) >= LEAST_CODE and bool(CODE.fullmatch(digits)))


def _apart(code: float, others: np.ndarray) -> float:
    """The gap beyond which a code is not the end of the readings."""
    if code < 0 <= others.min():
        return 0
    return max(LEAST_SHARE * abs(code), min(_far(others), _noise(others)))


def _noise(values: np.ndarray) -> float:
    return float(NOISE * np.median(np.abs(np.diff(values))))


def _far(values: np.ndarray) -> float:
    return float(max(FAR * np.ptp(values), LEAST_SHARE * np.abs(values).max()))


def _limits_fix(sheet: Sheet, column: int) -> str:
    return f"Give the range of the true readings, as in where: {{{sheet.key(column)}: {{min: ..., max: ...}}}}"
