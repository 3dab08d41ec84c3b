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
        if is_suspect and others.size and np.abs(others - extreme).min() > _far(others):
            sheet.require(
                values != extreme,
                f"{extreme:g} is a logger's code for a failed sensor, among readings from {others.min():g} to "
                f"{others.max():g}. {_limits_fix(sheet, column)}",
            )


def warn_of_spikes(sheet: Sheet, column: int, values: np.ndarray, condition: RowFilter | None) -> None:
    """In a history. Its first and last rows may be those of loading and rupture."""
    if len(values) < FEWEST_ROWS:
        return
    windows = sliding_window_view(np.pad(values, WINDOW // 2, "edge"), WINDOW)
    usual = np.concatenate([np.sort(part)[:, WINDOW // 2].copy() for part in np.array_split(windows, 100)])  # medians
    far = max(_far(usual), NOISE * np.median(np.abs(np.diff(values))))
    if (np.abs(values - usual) > far).mean() <= RARE:
        warn_if_off(sheet, column, values, usual, far, condition)


def warn_if_off(
    sheet: Sheet, column: int, values: np.ndarray, usual: np.ndarray, far: float, condition: RowFilter | None
) -> None:
    """Of the values that lie `far` from what is `usual` around them."""
    is_high = (values - usual > far) & (getattr(condition, "max", None) is None)
    is_low = (usual - values > far) & (getattr(condition, "min", None) is None)
    if len(odd := np.flatnonzero(is_high | is_low)):
        sheet.warnings.append(
            f"used {describe([sheet.rows[row] for row in odd])}, though {values[odd[0]]:g} is far off the "
            f"{usual[odd[0]]:.4g} around it, as when a sensor fails. {_limits_fix(sheet, column)}"
        )


def _is_code(value: float) -> bool:
    digits = f"{value:.12g}".replace(".", "")
    return abs(value) >= INFINITE or (abs(value) >= LEAST_CODE and bool(CODE.fullmatch(digits)))


def _far(values: np.ndarray) -> float:
    return float(max(FAR * np.ptp(values), LEAST_SHARE * np.abs(values).max()))


def _limits_fix(sheet: Sheet, column: int) -> str:
    return f"Give the range of the true readings, as in where: {{{sheet.key(column)}: {{min: ..., max: ...}}}}"
