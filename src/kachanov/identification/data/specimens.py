"""Which rows of a record belong to one test, and the setting that each test had."""

from collections.abc import Iterator

import numpy as np

from kachanov.case.tables.sheet import Column, Sheet

RESTART = 0.5  # time starts again if it falls below this share of the way that it had come
DISORDER = 0.05  # if more than this share of the rows go back by less, they are in no order, and nothing starts again
WAVER = 0.01  # values of a setting closer than this share are one. A creep frame holds its load within 1 %.
DRIFT = 0.05  # and a setting that varies by more than this share is none
FEW_ROWS = 3
CURE = (
    "Give each test one value, as {value: ...} or in an index, or tell the tests apart by `specimen`. "
    "A load that changes belongs in a table of the case"
)


def series(sheet: Sheet, times: np.ndarray, labels: np.ndarray, are_frames: bool) -> list[np.ndarray]:
    """The rows of each stretch that has one label, and in which time does not start again."""
    found = []
    for label in dict.fromkeys(labels):
        rows = np.flatnonzero(labels == label)
        elapsed = times[rows] - times[rows].min()
        steps = np.diff(elapsed)
        restarts = elapsed[1:] < RESTART * elapsed[:-1]
        if are_frames and np.mean(steps == 0) < 0.5:  # it lists point after point, and not frame after frame
            restarts[:] = False
        elif ((steps < 0) & ~restarts).sum() > DISORDER * len(rows):
            restarts[:] = False
            if not label:
                sheet.note("the times are in no order, so each setting is one specimen. If not, name `specimen`")
        found += np.split(rows, np.flatnonzero(restarts) + 1)
    return found


def by_setting(
    sheet: Sheet, rows: np.ndarray, times: np.ndarray, columns: dict[Column, np.ndarray]
) -> Iterator[tuple[np.ndarray, list[float]]]:
    """The rows of one series that share a setting, with its value in each column."""
    held = np.zeros((len(rows), len(columns)))
    for place, (column, values) in enumerate(columns.items()):
        held[:, place] = _steadied(sheet, column, times[rows], values[rows])
    settings, firsts, which = np.unique(held, axis=0, return_index=True, return_inverse=True)
    for number in np.argsort(firsts):
        yield rows[which.ravel() == number], settings[number].tolist()


def _steadied(sheet: Sheet, column: Column, times: np.ndarray, logged: np.ndarray) -> np.ndarray:
    """A value that wavers is replaced by its mean. Tests that ran side by side keep their own values."""
    distinct, size = np.unique(logged), np.abs(logged).max()
    edges = distinct[1:][np.diff(distinct) > WAVER * size]
    level = np.searchsorted(edges, logged, "right")
    groups = [level == number for number in range(len(edges) + 1)]
    steady, wavering = logged.copy(), []
    for group in groups:
        values = logged[group]
        side_by_side = len(set(zip(times[group], values, strict=True))) > 1.5 * len(set(times[group]))
        if np.ptp(values) and len(values) >= 2 * FEW_ROWS and not side_by_side:
            steady[group] = float(f"{values.mean():.6g}")
            wavering.append(values)
    spans = [times[steady == value] for value in np.unique(steady)]
    in_turn = max(span.min() for span in spans) > min(span.max() for span in spans)
    has_strays = len(groups) > 1 and min(map(np.count_nonzero, groups)) < FEW_ROWS
    varies = f"'{column}' varies from {distinct[0]:g} to {distinct[-1]:g} while time goes on"
    if wavering and (in_turn or has_strays or max(map(np.ptp, wavering)) > DRIFT * size):
        raise sheet.error(f"{varies}, so it is no setting. {CURE}")
    if in_turn:
        sheet.warnings.append(f"{varies}. Each value is taken as a test of its own, loaded so from t = 0. {CURE}")
    for values in wavering:
        say = sheet.warnings.append if 2 * values.std() > WAVER * size else sheet.note
        say(f"'{column}' wavers from {values.min():g} to {values.max():g} in one test, and its mean is the setting")
    return steady
