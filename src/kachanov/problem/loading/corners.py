"""When the temperature takes a formula round a corner or over a jump. A step across one misjudges its own error."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from kachanov.case.cycles import branch_changes
from kachanov.case.expression import Expression
from kachanov.problem.loading.signals import Signal


def corners(signal: Signal, place: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The times just before and just after each, at this place. Between the given ones, the temperature is monotone."""
    found = np.zeros(0)
    for branch in _branches(signal, place):
        found = np.union1d(found, branch_changes(branch, np.union1d(times, found)))
    return found


def _branches(signal: Signal, place: np.ndarray) -> Iterator[Callable[..., np.ndarray]]:
    """Functions of time that tell between which sharp rows a table is read, and which way each choice goes."""

    def history(part: Expression) -> Callable[..., np.ndarray]:
        return lambda t: replace(signal, formula=part).values(t, place)

    def row(rows: np.ndarray, argument: Expression) -> Callable[..., np.ndarray]:
        return lambda t: np.searchsorted(rows, history(argument)(t))

    for name, argument in signal.formula.lookups:
        yield row(signal.formula.tables[name].sharp_rows, argument)
    for branch in signal.formula.branches():
        if "temperature" in branch.variables and branch.variables <= {"temperature", *"txyz"}:
            yield history(branch)
