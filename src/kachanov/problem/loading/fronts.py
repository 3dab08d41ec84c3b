"""Where a signal rises or falls abruptly.

A step's ends show such a front. But two of them, such as a load that comes on just before the heat goes off, make a
pulse in the rates that neither signal has.
"""

import numpy as np

from kachanov.problem.loading.search import NEGLIGIBLE
from kachanov.problem.loading.signals import Signal

QUARTERS = np.array([[0.25], [0.5], [0.75]])
CLEARANCE = 2  # times its width, from both ends of the step. Lines, arcs of a sine and exponentials have less
HALVINGS = 40  # of a step, to about the width of an instant


def fronts(signal: Signal, place: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The middles of the fronts between these stops. A front's width is the time from a quarter to three quarters."""
    values = signal.values(stops, place)
    with np.errstate(invalid="ignore"):
        changes = np.diff(values)
        steps = np.flatnonzero(abs(changes) > NEGLIGIBLE * np.maximum(abs(values[:-1]), abs(values[1:])))
    start, end = stops[steps], stops[steps + 1]
    levels, directions = values[steps] + QUARTERS * changes[steps], np.sign(changes[steps])
    times, reach = start + 0 * levels, end - start
    for _ in range(HALVINGS if len(steps) else 0):
        reach = reach / 2
        times += reach * (directions * (signal.values(times + reach, place) - levels) < 0)
    first, middle, last = times
    return middle[CLEARANCE * (last - first + reach) < np.minimum(first - start, end - last)]
