"""Where the data that vary in time turn round. A step that passes over such a peak would never see it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kachanov.case.cycles import SAMPLES
from kachanov.case.expression import Expression
from kachanov.case.level import Level, merged
from kachanov.case.schema import Case
from kachanov.case.values import STRESS_MEASURES
from kachanov.mesh.element import SideRule
from kachanov.problem.fields import coordinates
from kachanov.problem.material.constitutive import build_material
from kachanov.problem.problem import Problem

PLACES = 7  # for each formula
SKIPPED = 0.1  # of a signal's range


@dataclass(frozen=True, eq=False)
class Signal:
    """One formula at one place, over time."""

    key: str
    times: np.ndarray
    values: np.ndarray

    def turns(self) -> np.ndarray:
        """The indices of its peaks and troughs. Between two of them it is monotone."""
        changes = np.diff(self.values)
        moving = np.flatnonzero(abs(changes) > 1e-12 * abs(self.values).max())
        return moving[:-1][np.diff(np.sign(changes[moving])) != 0] + 1


class Loading:
    """The formulas in t of a problem, sampled densely in time and at a few places."""

    def __init__(self, level: Level, problem: Problem | None, ignored: str | None = None):
        """The table that is `ignored` stays at its value of the largest size."""
        self._signals = list(_signals(level, problem, ignored))

    def turning_times(self) -> np.ndarray:
        return np.unique(np.concatenate([[], *(signal.times[signal.turns()] for signal in self._signals)]))

    def extreme_times(self, key: str) -> np.ndarray:
        """When the formula under this key is least and largest, at each of the places."""
        own = [signal for signal in self._signals if signal.key == key]
        return np.unique([signal.times[[signal.values.argmin(), signal.values.argmax()]] for signal in own])

    def skipped_peak(self, stops: np.ndarray) -> str | None:
        """A warning, if within one of these steps some data go far beyond their values at its ends."""
        for signal in self._signals:
            turns = signal.turns()
            turns = turns[signal.times[turns] < stops[-1]]
            times, peaks = signal.times[turns], signal.values[turns]
            after = np.searchsorted(stops, times)
            ends = np.interp([stops[after - 1], stops[after]], signal.times, signal.values)
            excess = np.maximum(peaks - ends.max(axis=0), ends.min(axis=0) - peaks)
            if len(missed := times[excess > SKIPPED * np.ptp(signal.values)]):
                return (
                    f"time.steps: the steps pass over a peak of {signal.key} at t = {missed[0]:.6g}. "
                    "Take more steps, or set method.integrator: adaptive"
                )
        return None


def adaptive_stops(level: Level, problem: Problem | None = None) -> np.ndarray:
    """The times that adaptive steps land on. A plain bar has no problem."""
    return merged(level.stops, Loading(level, problem, ignored=level.dense_table).turning_times())


def _signals(level: Level, problem: Problem | None, ignored: str | None) -> Iterator[Signal]:
    case, end = level.case, level.case.time.end
    rows = [table.times for name, table in case.histories.items() if name != ignored]
    rows += [times for text, (_, times) in level.cycles.items() if text != ignored]
    readings = {name: max(table.values, key=abs) for name, table in level.timelines.items() if name == ignored}
    times = np.unique(np.concatenate([np.linspace(0, end, SAMPLES + 1), *rows]).clip(0, end))
    for key, formula in case.formulas:
        if "t" in formula.names and not key.startswith(("exact.", "manufactured.")):
            state = _typical_state(case, problem, formula)
            places = _places(problem, key)
            points = places[np.linspace(0, len(places) - 1, PLACES).astype(int)].T[..., None]
            histories = (
                formula(t=times.clip(1e-12 * end), readings=readings, **coordinates(points), **state) + 0 * times
            )
            for values in np.atleast_2d(histories):
                yield Signal(".".join(key.split(".")[:2]), times, np.nan_to_num(values, posinf=0, neginf=0))


def _typical_state(case: Case, problem: Problem | None, formula: Expression) -> dict[str, Any]:
    """For a rate: stresses of every likely size, and plain values for the rest."""
    if not formula.variables - set("txyz"):
        return {}
    at = problem.typical_conditions if problem else build_material(case, {}).conditions(t=0.0)
    stresses = dict.fromkeys(STRESS_MEASURES, at["mu"] * np.geomspace(1e-5, 0.1, PLACES)[:, None])
    heat = {"temperature": at["temperature"]} if case.temperature else {}
    own = {name + suffix: 1e-3 for name in case.variables for suffix in ("", "_rate")}
    return stresses | heat | own | {"d": 0, "creep_strain": 1e-3, "creep_rate": 1e-3 / case.time.end}


def _places(problem: Problem | None, key: str) -> np.ndarray:
    """The points where a formula acts."""
    if not problem:
        return np.zeros((1, 0))
    for part in problem.parts:
        if part.name and key.startswith(f"boundaries.{part.name}."):
            middles = SideRule.on(problem.mesh, part.sides, 1).points[..., 0].T
            return middles if len(middles) else problem.mesh.points[part.nodes]
    return problem.mesh.points
