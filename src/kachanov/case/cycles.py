"""Where a formula of time alone jumps or has a corner. Steps land there, as they do on the rows of a table."""

from collections.abc import Callable

import numpy as np

from kachanov import limits
from kachanov.case.bounds import MONOTONE, Bounds, bounds_of
from kachanov.case.expression import Expression
from kachanov.case.tables.table import Table

INSTANT = 1e-12  # of the time so far: a step this short is a jump of the load
NARROW = INSTANT / 2  # of its time: the width to which a jump is closed in, and which a step takes for an instant
MOST_IN_A_CYCLE = 20  # breakpoints, among which a period is looked for


def breakpoints(formula: Expression, end: float) -> np.ndarray:
    """The times just before and just after each change of branch, up to the end.

    Inner branches come first: once the ends of each period are known, so is a change within it.
    """
    found = np.zeros(0)
    for branch in formula.branches():
        times = _monotone_between(branch, np.union1d([0, end], found))
        found = np.union1d(found, branch_changes(branch, times))
    return found


def as_table(formula: Expression, times: np.ndarray, end: float) -> Table | None:
    """The formula as a table, if it is linear between its breakpoints."""
    rows = np.union1d(times, [0, end])
    table = Table(rows, formula(t=rows))

    def agrees(t: np.ndarray) -> bool:
        return np.allclose(formula(t=t), table(t), 0, 1e-8 * abs(table.values).max())

    is_wide = np.diff(rows) > 2 * NARROW * rows[1:]
    between = (rows[:-1][is_wide] + np.multiply.outer([0.1, 0.382, 0.8], np.diff(rows)[is_wide])).ravel()
    return table if agrees(between) and agrees(_monotone_between(formula, rows)) else None


def repeat_of(times: np.ndarray) -> float | None:
    """The least shift that takes each of the later breakpoints to another one, if any does."""
    later = times[len(times) // 2 :]
    later = later[np.diff(later, prepend=-np.inf) > INSTANT * later]
    for count in range(1, min(len(later) // 4, MOST_IN_A_CYCLE)):
        if np.ptp(shifts := later[count:] - later[:-count]) <= 4 * INSTANT * later[-1]:
            return float(f"{shifts.mean():.11g}")
    return None


def is_instant(before: np.ndarray, after: np.ndarray, end: float) -> np.ndarray:
    """Near t = 0, where time has digits to spare, halving stops at a share of the end."""
    return after - before <= NARROW * np.maximum(after, 1e-9 * end)


def _monotone_between(formula: Expression, times: np.ndarray) -> np.ndarray:
    """These times and more, by halving. What it leaves open, the search for peaks meets again and reports."""
    before, after, found, allowed = times[:-1], times[1:], [times], limits.BOUNDED_SPANS + len(times)
    while len(before) and (allowed := allowed - len(before)) > 0:
        is_wide = ~is_instant(before, after, times[-1])
        before, after = before[is_wide], after[is_wide]
        is_open = np.broadcast_to(bounds_of(formula, {"t": Bounds.time(before, after)}).course > MONOTONE, before.shape)
        before, after = before[is_open], after[is_open]
        found.append(middle := (before + after) / 2)
        before, after = np.append(before, middle), np.append(middle, after)
    return np.unique(np.concatenate(found))


def branch_changes(branch: Callable[..., np.ndarray], times: np.ndarray) -> np.ndarray:
    """By halving each interval whose ends lie on different branches."""
    before, after, found = times[:-1], times[1:], [times[:0]]
    while len(before):
        differs = np.nan_to_num(branch(t=before)) != np.nan_to_num(branch(t=after))
        before, after = before[differs], after[differs]
        if len(before) > limits.BREAKPOINTS:
            raise ValueError(f"jumps more than {limits.BREAKPOINTS:,} times. Shorten time.end, or use a mean load")
        is_narrow = is_instant(before, after, times[-1])
        found += [before[is_narrow], after[is_narrow]]
        before, after = before[~is_narrow], after[~is_narrow]
        middle = (before + after) / 2
        before, after = np.append(before, middle), np.append(middle, after)
    return np.concatenate(found)
