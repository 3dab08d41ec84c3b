"""Where the data that vary in time turn round. A step that passes over such a peak would never see it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kachanov.case.curve import Curve
from kachanov.case.expression import Expression
from kachanov.case.values import EXACT, STRESS_MEASURES
from kachanov.mesh.element import SideRule
from kachanov.problem.fields import coordinates
from kachanov.problem.problem import Problem

SAMPLES = 20_011  # times, besides the rows of the tables; a prime, so that they fall off the steps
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

    def __init__(self, problem: Problem, ignored: str | None = None):
        """The table that is `ignored` stays at its value of the largest size."""
        self._signals = list(_signals(problem, ignored))

    def turning_times(self) -> np.ndarray:
        return np.unique(np.concatenate([[], *(signal.times[signal.turns()] for signal in self._signals)]))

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


def _signals(problem: Problem, ignored: str | None) -> Iterator[Signal]:
    case, end = problem.case, problem.case.time.end
    rows = [table.times for name, table in case.histories.items() if name != ignored]
    readings = {name: max(table.values, key=abs) for name, table in case.histories.items() if name == ignored}
    times = np.unique(np.concatenate([np.linspace(0, end, SAMPLES + 1), *rows]).clip(0, end))
    stresses = dict.fromkeys(STRESS_MEASURES, problem.typical_modulus * np.geomspace(1e-5, 0.1, PLACES)[:, None])
    for key, formula, places in _formulas(problem):
        if "t" in formula.names and EXACT not in formula.names:
            points = places[np.linspace(0, len(places) - 1, PLACES).astype(int)].T[..., None]
            histories = formula(t=times, readings=readings, **coordinates(points), **stresses) + 0 * times
            for values in np.atleast_2d(histories):
                yield Signal(key, times, np.nan_to_num(values, posinf=0, neginf=0))


def _formulas(problem: Problem) -> Iterator[tuple[str, Expression | Curve, np.ndarray]]:
    """Each with its key and the points where it acts."""
    case, mesh = problem.case, problem.mesh
    if case.damage.rate:
        yield "damage.rate", case.damage.rate, mesh.points
    yield from (("body_force", formula, mesh.points) for formula in case.body_force)
    for part in problem.parts:
        if given := case.boundaries.get(part.name):
            middles = SideRule.on(mesh, part.sides, 1).points[..., 0].T
            places = middles if len(middles) else mesh.points[part.nodes]
            yield from ((f"boundaries.{part.name}", formula, places) for formula in given.formulas)
