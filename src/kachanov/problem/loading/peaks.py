"""Where the data that vary in time turn round. A step that passes over such a peak would never see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from kachanov.case.level import Level, merged
from kachanov.case.periods import only_ages
from kachanov.problem.loading.corners import corners
from kachanov.problem.loading.fronts import fronts
from kachanov.problem.loading.search import Samples, search
from kachanov.problem.loading.signals import START, TEMPERATURE, Signal, signals
from kachanov.problem.problem import Problem
from kachanov.problem.temperature.heat import frame_history, frame_times

SKIPPED = 0.1  # of a peak's height. A step that ends nearer to the top than this has seen the peak
MOST_WITNESSES = 8  # of the places with a peak, at which cycles are compared
HALVINGS = 20  # of the span about a smooth top, which leave its height within round-off
ROUND_OFF = 1e-12  # of a value


@dataclass(frozen=True, eq=False)
class History:
    """One signal at one place."""

    times: np.ndarray
    values: np.ndarray

    @cached_property
    def turns(self) -> np.ndarray:
        """The indices of its peaks and troughs. Between two of them it is monotone."""
        changes = np.diff(self.values)
        moving = np.flatnonzero(abs(changes) > ROUND_OFF * np.maximum(abs(self.values[1:]), abs(self.values[:-1])))
        return moving[:-1][np.diff(np.sign(changes[moving])) != 0] + 1

    def tops(self) -> np.ndarray:
        """(3, turn): the time of each, and the first and last of the times about it at which a step has seen it."""
        turns, values, index = self.turns, self.values, np.arange(len(self.values))
        swings = abs(np.diff(values[[0, *turns, -1]]))
        margins = SKIPPED * np.minimum(swings[:-1], swings[1:])
        first, last = turns.copy(), turns.copy()
        for ends, extreme, turn in (
            (first, np.minimum, np.searchsorted(turns, index)),
            (last, np.maximum, np.searchsorted(turns, index, side="right") - 1),
        ):
            has_turn = (turn >= 0) & (turn < len(turns))
            own, turn = index[has_turn], turn[has_turn]
            is_near = abs(values[own] - values[turns[turn]]) <= margins[turn]
            extreme.at(ends, turn[is_near], own[is_near])
        return self.times[np.array([turns, first, last])]

    def skipped(self, stops: np.ndarray) -> np.ndarray:
        """The times of the turns that go far beyond the ends of their step, for the range of the whole history."""
        turns = self.turns[self.times[self.turns] < stops[-1]]
        times, peaks = self.times[turns], self.values[turns]
        after = np.searchsorted(stops, times)
        ends = np.interp([stops[after - 1], stops[after]], self.times, self.values)
        excess = np.maximum(peaks - ends.max(axis=0), ends.min(axis=0) - peaks)
        return times[excess > SKIPPED * np.ptp(self.values)]


class Loading:
    """The data of a case that vary in time, be it through the temperature. A plain bar has no problem."""

    def __init__(self, level: Level, problem: Problem | None):
        self._level, self._end = level, level.span
        self._signals = [signal for signal in signals(level.case, problem) if "t" in signal.names]
        self._samples = {s: self._search(s) for s in self._signals if not s.follows_temperature(self._end)}

    def turning_times(self) -> np.ndarray:
        """As few times as show the peaks and troughs at the most telling places."""
        tops = [history.tops() for signal in self._samples for history in self._histories(signal)]
        return _with_tops(np.zeros(0), tops)

    def extreme_times(self, key: str) -> np.ndarray:
        """When the formula under this key is least and largest, at each of its most telling places."""
        own = [history for signal in self._samples if signal.key == key for history in self._histories(signal)]
        return np.unique([history.times[[history.values.argmin(), history.values.argmax()]] for history in own])

    def loads(self) -> list[tuple[str, Callable[[np.ndarray], np.ndarray]]]:
        """By key, each as (place, time) at its most telling places. A law that only ages with time is none."""
        found: list[tuple[str, Callable[[np.ndarray], np.ndarray]]] = []
        for signal, samples in self._samples.items():
            if "t" in signal.formula.names and not only_ages(signal.key, signal.formula):
                witnesses = samples.witnesses[:, :: 1 + samples.witnesses.shape[1] // MOST_WITNESSES]
                places = np.hstack([signal.telling_places(self._end), witnesses])
                found.append((signal.key, partial(signal.values, places=places[..., None])))
        return found + [("temperature.file", history) for history in frame_history(self._level.case)]

    def stops(self, given: np.ndarray, dense: str | None = None) -> np.ndarray:
        """These stops, which include the knots, and more on the corners, peaks and fronts that they miss.

        The knots of the `dense` timeline are not among them, and its own peaks are left to the integrator. So a
        signal counts with that timeline held still, and as it is only if it has peaks between the timeline's rows.
        """
        rows = self._level.timelines[dense].kinks if dense else np.zeros(0)
        still = {signal: self._held_still(signal, dense) for signal in self._signals}
        samples = self._samples | {
            s: self._search(s) for own, s in still.items() if own is not s and own in self._samples
        }
        peaked = [
            own for own, s in still.items() if own is not s and own in samples and samples[own].witnesses.shape[1]
        ]
        given = merged(given, frame_times(self._level.case, self._end))
        stops = np.union1d(given, self._corners([*still.values(), *peaked], samples))
        tops = _exact_tops if self._level.case.plasticity else _tops
        stops = merged(stops, _with_tops(stops, [tops(s, samples[s]) for s in still.values() if s in samples]))
        for signal in still.values():
            for place in signal.telling_places(self._end).T:
                stops = merged(stops, fronts(signal, place, stops))
        return merged(stops, _with_tops(np.union1d(stops, rows), [_tops(s, samples[s]) for s in peaked]))

    def skipped_peak(self, stops: np.ndarray) -> str | None:
        """A warning, if within one of these steps some data go far beyond their values at its ends."""
        for signal, samples in self._samples.items():
            times = np.union1d(samples.times, stops.clip(samples.times[0]))
            for place in np.hstack([signal.telling_places(self._end), samples.witnesses]).T:
                if len(missed := _history(signal, times, place).skipped(stops)):
                    return (
                        f"time.steps: the steps pass over a peak of {signal.section} at t = {missed[0]:.6g}. "
                        "Take more steps, or set method.integrator: adaptive"
                    )
        return None

    def unbounded(self, until: float) -> str | None:
        """A warning, if before this time some data may have peaks that were not found."""
        for signal, samples in self._samples.items():
            if samples.unbounded is not None and samples.unbounded <= until:
                return (
                    f"{signal.key}: cannot be bounded near t = {samples.unbounded:.6g}, so a step may pass over a "
                    "peak. It has a pole there, or too many peaks. Simplify it, give it as a table, or lower time.end"
                )
        return None

    def _held_still(self, signal: Signal, timeline: str | None) -> Signal:
        if timeline and timeline in signal.names:
            return signal.holding(timeline, max(self._level.timelines[timeline].values, key=abs))
        return signal

    def _corners(self, signals: list[Signal], samples: dict[Signal, Samples]) -> np.ndarray:
        found, heat = [np.zeros(0)], [own.times for s, own in samples.items() if s.key == TEMPERATURE]
        for signal in signals:
            if signal.temperature and "t" in signal.temperature.names:
                times = np.unique(np.concatenate([*heat, samples[signal].times if signal in samples else []]))
                found += [corners(signal, place, times) for place in signal.telling_places(self._end).T]
        return np.concatenate(found)

    def _search(self, signal: Signal) -> Samples:
        level, names, start = self._level, signal.names, START * self._end
        rows = [table.times for name, table in level.tables.items() if name in names]
        rows += [times for text, (_, times) in level.cycles.items() if text in names]
        knots = np.unique(np.concatenate([[start, self._end], *rows]).clip(start, self._end))
        return search(signal, knots, level.timelines)

    def _histories(self, signal: Signal) -> list[History]:
        """At its most telling places."""
        return [_history(signal, self._samples[signal].times, place) for place in signal.telling_places(self._end).T]


def _history(signal: Signal, times: np.ndarray, place: np.ndarray) -> History:
    return History(times, np.nan_to_num(signal.values(times, place), posinf=0, neginf=0))


def _tops(signal: Signal, samples: Samples) -> np.ndarray:
    return np.hstack([np.zeros((3, 0)), *(_history(signal, samples.times, at).tops() for at in samples.witnesses.T)])


def _exact_tops(signal: Signal, samples: Samples) -> np.ndarray:
    """Plastic flow goes on up to the very top, so no stop near it will do. Each is closed in on by halving."""
    found = [np.zeros((3, 0))]
    for place in samples.witnesses.T:
        history = _history(signal, samples.times, place)
        before, top, after = (history.times[history.turns + shift] for shift in (-1, 0, 1))
        sense, span = np.sign(history.values[history.turns] - history.values[history.turns - 1]), after - before
        for _ in range(HALVINGS):
            times = np.array([before, (before + top) / 2, top, (top + after) / 2, after])
            heights = sense * signal.values(times[[2, 1, 3]], place)
            best = np.array([2, 1, 3])[heights.argmax(axis=0)]
            before, top, after = (np.choose(best + shift, times) for shift in (-1, 0, 1))
        found.append(top + np.multiply.outer([0, -1, 1], 2.0 ** (4 - HALVINGS) * span))
    return np.hstack(found)


def _with_tops(stops: np.ndarray, tops: list[np.ndarray]) -> np.ndarray:
    """The times to add to the stops, so that one lies on each of the tops. One may serve many."""
    times, first, last = np.hstack([np.zeros((3, 0)), *tops])
    is_missed = np.searchsorted(stops, first) == np.searchsorted(stops, last, side="right")
    added = [-np.inf]
    for time, since in sorted(zip(times[is_missed].tolist(), first[is_missed].tolist(), strict=True)):
        if added[-1] < since:
            added.append(time)
    return np.array(added[1:])
