"""The times that steps land on, and the stretches in which the loads repeat with `time.period`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from kachanov import limits
from kachanov.case.cycles import INSTANT
from kachanov.case.level import SEARCHED_CYCLES, Level
from kachanov.case.periods import own_periods
from kachanov.problem.loading.peaks import Loading
from kachanov.problem.problem import Problem

LEAN = 1e-13  # of its time, by which a stop beside a jump keeps clear of it in later cycles, despite round-off
SAME = 1e-10  # of a load: what it may differ by from one cycle to the next
FEWEST_CYCLES = 3  # of a duty
BLOCK = 2**16  # stops that are compared at a time

type Times = float | np.ndarray


def _empty() -> np.ndarray:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Cycle n, from 0, starts at n periods, or just before a jump of the loads at that time.

    Attributes:
        stops: Sorted, from 0 to the end.
        duties: (duty, 2): the first of some cycles that all have the same loads, and the one after the last.
        phases: The stops of one cycle, if all later ones have the same. `stops` then holds the first few alone.
        leans: For each of these, -1 just before a jump, 1 just after it, and else 0.
        marks: Sorted times at which results are wanted, so that no jump may pass over their cycles.
        lands: Whether steps end on these too.
    """

    stops: np.ndarray
    period: float | None = None
    duties: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), int))
    phases: np.ndarray = field(default_factory=_empty)
    leans: np.ndarray = field(default_factory=_empty)
    marks: np.ndarray = field(default_factory=_empty)
    lands: bool = True

    @property
    def end(self) -> float:
        return float(self.stops[-1])

    def after(self, t: Times) -> np.ndarray:
        """The first stop that is later, or else the end."""
        stop = self.kink_after(t)
        if not (self.lands and len(self.marks)):
            return stop
        return np.minimum(stop, np.append(self.marks, np.inf)[np.searchsorted(self.marks, t, side="right")])

    def kink_after(self, t: Times) -> np.ndarray:
        """The same without the marks."""
        stop = self.stops[np.searchsorted(self.stops[:-1], t, side="right")]
        if not (self.period and len(self.phases)):
            return stop
        starts = self.period * np.add.outer(np.maximum(t // self.period, SEARCHED_CYCLES), [0, 1, 2])
        times = np.add.outer(starts, self.phases) * (1 + LEAN * self.leans)
        return np.minimum(stop, np.where(times > np.reshape(t, (*np.shape(t), 1, 1)), times, np.inf).min(axis=(-2, -1)))

    def start_of(self, cycle: Times) -> np.ndarray:
        """Of one within a duty, or just after it."""
        assert self.period
        return self.kink_after(cycle * self.period * (1 - INSTANT)) * (cycle > 0)

    def cycle_at(self, t: Times) -> np.ndarray:
        """The one that a step from this time lies in."""
        assert self.period
        return np.floor(t * (1 + INSTANT) / self.period)

    def duty_from(self, cycle: Times) -> np.ndarray:
        """(2, ...): the duty that holds this cycle, or else the next one. Past the last, it starts at infinity."""
        duties = np.vstack([self.duties, [np.inf, np.inf]])
        return duties[np.searchsorted(self.duties[:, 1], cycle, side="right")].T

    def stepped_stops(self, until: float = np.inf) -> int:
        """How many lie outside the duties."""
        stops = self.stops[self.stops < until]
        return int(len(stops) - np.diff(np.searchsorted(stops, self.duties * (self.period or 0))).sum())

    def marked_from(self, cycle: Times) -> np.ndarray:
        """This cycle, or the first later one, that holds a mark."""
        own = self.cycle_at(self.marks)
        marked = np.append(own - (self.start_of(own) >= self.marks), np.inf)
        return marked[np.searchsorted(marked[:-1], cycle)]


def run_schedule(level: Level, problem: Problem | None = None) -> Schedule:
    """With the snapshots. A plain bar has no problem."""
    if not level.case.adapts_steps:
        return Schedule(level.stops)
    loading = Loading(level, problem)
    if not level.period:
        return Schedule(loading.stops(level.stops, level.dense_table))
    return replace(load_schedule(level, loading), marks=level.marks)


def load_schedule(level: Level, loading: Loading) -> Schedule:
    """Of the loads alone. A period that they do not have is refused."""
    stops, period = loading.stops(level.kinks), level.period
    if not period:
        return Schedule(stops)
    cycles = int(level.end * (1 + INSTANT) / period)
    if cycles > (most := limits.CYCLES if level.span < level.end else limits.BREAKPOINTS):
        raise level.case.error(
            "time.period", f"fits {cycles:.2g} times into time.end, and the limit is {most:,}. Check both"
        )
    if level.span < level.end:
        stops = np.union1d(stops, [*(period * np.arange(SEARCHED_CYCLES)), level.end])
        duties = np.array([[0, cycles]][: bool(loading.loads())], int).reshape(-1, 2)
        return Schedule(stops, period, duties, *(_phases(stops, period) if len(duties) else ()))
    varies, differs = np.zeros((2, cycles + 2), bool)
    culprits = []
    for key, load in loading.loads():
        own_varies, own_differs = _compare_cycles(load, stops, period, cycles)
        varies, differs = varies | own_varies, differs | own_differs
        culprits.append(((own_varies & own_differs).sum(), key))
    repeats = (varies & ~differs)[1:cycles]  # the one before
    edges = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2) + [0, 1]
    duties = edges[np.diff(edges)[:, 0] >= FEWEST_CYCLES]
    if not len(duties) and (varies & differs)[1:cycles].any() and not repeats.any() and level.case.time.period:
        raise level.case.error("time.period", _why_no_period(level, max(culprits)[1]))
    starts = [period * np.arange(first, last + 1) for first, last in duties]
    return Schedule(np.union1d(stops, np.concatenate([[], *starts]).clip(max=level.end)), period, duties)


def _phases(stops: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """From the second cycle, whose peaks at both ends have been seen."""
    own = stops[(stops >= period * (1 - INSTANT)) & (stops < 2 * period * (1 - INSTANT))]
    is_close = np.diff(own) <= INSTANT * own[1:]
    before, after = np.append(is_close, False), np.append(False, is_close)
    return own[~(before & after)] - period, (1.0 * after - before)[~(before & after)]


def _compare_cycles(
    load: Callable[[np.ndarray], np.ndarray], stops: np.ndarray, period: float, cycles: int
) -> np.ndarray:
    """Two masks of the cycles: in which the load varies, and in which it differs from that of the one before.

    It is monotone between the stops. So it is compared on them and between them, in either cycle.
    """
    found = np.zeros((2, cycles + 2), bool)
    for first in range(0, len(stops) - 1, BLOCK):
        own = stops[first : first + BLOCK + 1]
        times = (own[1:] - np.multiply.outer([0, 0.382, 0.9], np.diff(own))).T.ravel()
        moves = (np.diff(load(own)) != 0).any(axis=0)
        starts, ends = ((edge[moves] / period).astype(int) for edge in (own[:-1], own[1:] * (1 - 2 * INSTANT)))
        found[0] |= (
            np.bincount(starts, minlength=cycles + 2) - np.bincount(ends + 1, minlength=cycles + 2)
        ).cumsum() > 0
        later = np.concatenate([times[times > period], times[times < stops[-1] - period] + period])
        near = np.array([load(later * (1 + share * INSTANT)) for share in (-2, 0, 2)])
        gap = abs(load(later - period) - near[1]) - np.ptp(near, axis=0) - SAME * abs(near[1]).max(initial=0)
        found[1, (later[(gap > 0).any(axis=0)] * (1 - 2 * INSTANT) / period).astype(int)] = True
    return found


def _why_no_period(level: Level, key: str) -> str:
    own = [period for name, formula in level.case.formulas if name == key for period in own_periods(formula) or ()]
    found = f", but after {' and '.join(f'{period:.15g}' for period in sorted(set(own)))}" if own else ""
    return (
        f"{key} does not repeat after {level.period:g}{found}. Give the time after which all loads repeat, "
        "or remove the key to step through every cycle"
    )
