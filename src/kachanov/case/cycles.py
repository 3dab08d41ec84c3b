"""Where a formula of time alone jumps or has a corner. Steps land there, as they do on the rows of a table."""

import numpy as np

from kachanov import limits
from kachanov.case.expression import Expression
from kachanov.case.tables.table import Table

SAMPLES = 20_011  # a prime, so that they fall off the cycles
NARROW = 5e-13  # of its time: the width to which a jump is closed in, and which a step takes for an instant


def breakpoints(formula: Expression, end: float) -> np.ndarray:
    """The times just before and just after each change of branch, up to the end.

    Inner branches come first: once the ends of each period are known, so is a change within it.
    """
    samples = SAMPLES
    while True:
        grid, found = np.linspace(0, end, samples + 1), np.zeros(0)
        for branch in formula.branches():
            found = np.union1d(found, _changes(branch, np.union1d(grid, found)))
        if len(found) <= samples / 2 or samples > limits.BREAKPOINTS:  # else the grid may have passed over some
            return found
        samples = 4 * len(found) + 1


def as_table(formula: Expression, times: np.ndarray, end: float) -> Table | None:
    """The formula as a table, if it is linear between its breakpoints."""
    rows = np.union1d(times, [0, end])
    table = Table(rows, formula(t=rows))
    is_wide = np.diff(rows) > 2 * NARROW * rows[1:]
    between = (rows[:-1][is_wide] + np.multiply.outer([0.1, 0.382, 0.8], np.diff(rows)[is_wide])).ravel()
    return table if np.allclose(formula(t=between), table(between), 0, 1e-8 * abs(table.values).max()) else None


def _changes(branch: Expression, times: np.ndarray) -> np.ndarray:
    """By halving each interval whose ends lie on different branches."""
    before, after, found, least = times[:-1], times[1:], [times[:0]], 1e-9 * times[-1]
    while len(before):
        differs = np.nan_to_num(branch(t=before)) != np.nan_to_num(branch(t=after))
        before, after = before[differs], after[differs]
        if len(before) > limits.BREAKPOINTS:
            raise ValueError(f"jumps more than {limits.BREAKPOINTS:,} times. Shorten time.end, or use a mean load")
        is_narrow = after - before <= NARROW * np.maximum(after, least)
        found += [before[is_narrow], after[is_narrow]]
        before, after = before[~is_narrow], after[~is_narrow]
        middle = (before + after) / 2
        before, after = np.append(before, middle), np.append(middle, after)
    return np.concatenate(found)
