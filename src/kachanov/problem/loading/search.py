"""Branch and bound: the times and places at which samples of a signal show all its peaks.

A span of time and a box of places are done with once the bounds show that the signal is monotone at each of the places,
or goes no further beyond its values at the span's ends than is negligible. Else one of the two is halved.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kachanov import limits
from kachanov.case.bounds import LINEAR, MONOTONE, Bounds, TableBounds
from kachanov.case.cycles import is_instant
from kachanov.case.intervals import EVERYTHING, Interval
from kachanov.case.tables.table import Table
from kachanov.problem.loading.boxes import Boxes
from kachanov.problem.loading.signals import TEMPERATURE, Signal

NEGLIGIBLE = 1e-3  # of the value. A peak so low, and too short for a step to see, changes a life by less than this
NEGLIGIBLE_HEAT = 1e-4  # of a temperature, since creep goes as about its 30th power
FAINT = 1e-6  # of the signal's mean size. Smaller values count as this, or the far tails of a pulse would be searched
OVERLAP = 0.01  # of a span, by which each half reaches into the other. No narrow peak then lies at the end of both
BATCH = 2**13  # spans at a time, which keeps the arrays in the processor's cache


@dataclass(frozen=True, eq=False)
class Samples:
    """Where to sample a signal.

    Attributes:
        times: The knots, and those that the search has added.
        witnesses: (coordinate, place): those that had a peak between the knots, or might have had one.
        unbounded: The first time at which the search failed, if any.
    """

    times: np.ndarray
    witnesses: np.ndarray
    unbounded: float | None = None


def search(signal: Signal, knots: np.ndarray, timelines: Mapping[str, Table]) -> Samples:
    """Between the knots, which run from the start to the end, the timelines are linear."""
    tables = {name: timelines[name] for name in signal.names & timelines.keys()}
    any_row = {name: Bounds(Interval(t.values.min(), t.values.max()), EVERYTHING, LINEAR) for name, t in tables.items()}
    if signal.bounds(Bounds.time(knots[0], knots[-1]), signal.extent, any_row).course <= MONOTONE:
        return Samples(knots, signal.places[:, :0])
    with np.errstate(all="ignore"):
        return _Search(signal, knots, tables).run()


class _Search:
    """An item is a column of the start and end of a span and the number of a box. Early ones are taken first."""

    def __init__(self, signal: Signal, knots: np.ndarray, tables: Mapping[str, Table]):
        self._signal, self._knots, self._boxes = signal, knots, Boxes(signal.places)
        self._tables = {name: TableBounds(table) for name, table in tables.items()}
        self._negligible = NEGLIGIBLE_HEAT if signal.key == TEMPERATURE else NEGLIGIBLE
        self._times, self._witnesses, self._unbounded = [knots], [np.zeros(0, int)], [np.zeros(0)]
        self._mean_size = 0.0

    def run(self) -> Samples:
        start, end = self._knots[:-1], self._knots[1:]
        stack = [np.array([start, end, 0 * start])[:, ~is_instant(start, end, end[-1])]]
        allowed = limits.BOUNDED_SPANS + limits.BOUNDED_SPANS_PER_PLACE * self._signal.places.shape[1] + len(start)
        while stack and allowed > 0:
            items = stack.pop()
            parts = items[:, BATCH:], self._divide(items[:, :BATCH])
            stack += [part for part in parts if part.size]
            allowed -= min(items.shape[1], BATCH)
        unbounded = np.concatenate([*self._unbounded, *(items[0] for items in stack)])
        witnesses = np.unique(self._boxes.samples[:, np.unique(np.concatenate(self._witnesses))], axis=1)
        return Samples(np.unique(np.concatenate(self._times)), witnesses, min(unbounded, default=None))

    def _divide(self, items: np.ndarray) -> np.ndarray:
        """The halves of those that may hide a peak: in time if the box's sample may have one, and else in place."""
        overshoot = self._overshoot(items, self._boxes[items[2].astype(int)])
        items, overshoot = items[:, overshoot != 0], overshoot[overshoot != 0]
        start, end, numbers = items[0], items[1], items[2].astype(int)
        samples, is_single = self._boxes.samples[:, numbers], self._boxes[numbers].is_point.all(axis=0)
        allowed = self._allowed(start, end, samples)
        at_sample = overshoot if is_single.all() else self._overshoot(items, Interval.point(samples))
        is_open, is_short = ~(overshoot <= allowed), is_instant(start, end, self._knots[-1])
        has_peak = is_open & ~(at_sample <= allowed)
        self._unbounded.append(start[has_peak & is_short & ~np.isfinite(at_sample)])
        in_time, in_place = has_peak & ~is_short, is_open & ~has_peak & ~is_single & ~is_short
        middle, overlap = (start + end) / 2, OVERLAP * (end - start)
        first = np.where(in_time, [start, middle + overlap, numbers], [start, end, 2 * numbers + 1])
        second = np.where(in_time, [middle - overlap, end, numbers], [start, end, 2 * numbers + 2])
        self._times += [first[1, in_time], second[0, in_time]]
        self._witnesses.append(np.unique(numbers[in_time]))
        return np.stack([first, second], axis=2)[:, in_time | in_place].reshape(3, -1)

    def _overshoot(self, items: np.ndarray, boxes: Interval) -> np.ndarray:
        t = Bounds.time(items[0], items[1])
        readings = {name: table(t) for name, table in self._tables.items()}
        return self._signal.bounds(t, boxes, readings).overshoot(items[1] - items[0])

    def _allowed(self, start: np.ndarray, end: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Against the value at the time, so that it does not matter what the signal grows to long after a rupture."""
        sizes = abs(self._signal.values(np.array([start, end]), samples))
        shares = sizes.min(axis=0) * (end - start) / self._knots[-1]
        self._mean_size = shares[np.isfinite(shares)].max(initial=self._mean_size)
        allowed = self._negligible * np.maximum(sizes.max(axis=0), FAINT * self._mean_size)
        return np.where(np.isfinite(sizes).any(axis=0), np.nan_to_num(allowed, posinf=0), np.inf)
