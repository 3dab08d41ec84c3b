"""What an instrument would read of a trajectory."""

import itertools

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from kachanov.identification.runs.trajectory import Trajectory
from kachanov.problem.problem import Problem
from kachanov.solver.model import Model
from kachanov.solver.record import Record, Recorder
from kachanov.solver.runfile import VARIABLES
from kachanov.solver.stopwatch import Stopwatch
from kachanov.verification.quantities import HISTORIES, PROBED


def history_columns(problem: Problem) -> dict[str, tuple[str, int]]:
    """The histories of a case by their names in error_bars.csv, each as a variable and a column of it."""
    labels = {
        "component": problem.body.components,
        "stress_component": problem.body.stress_components,
        "boundary": list(problem.case.boundaries),
        "probe": list(problem.case.output.probes),
    }
    columns = {}
    for name in (*HISTORIES, "boundary_displacement", *PROBED):
        dimensions = VARIABLES[name][0].split()[1:]
        for column, label in enumerate(itertools.product(*(labels[dimension] for dimension in dimensions))):
            columns[f"{name}[{', '.join(label)}]" if label else name] = name, column
    return columns


class Observer:
    """Reads a trajectory whose damage is slowed down to `pace`, under the load of the true time."""

    def __init__(self, model: Model, path: Trajectory, pace: float, samples: int):
        self._model, self._path, self._pace = model, path, pace
        self._chebyshev = (1 - np.cos(np.linspace(0, np.pi, samples))) / 2
        self._record = Record()
        self._recorder: Recorder | None = None
        self._rows: dict[tuple[int, float], int] = {}  # in the record, by arc and fraction

    def displacement(self, t: float) -> np.ndarray:
        z = self._path.at(t * self._pace)
        return self._model.space.gather(self._path.state(z, t).deformation.displacement)

    def history(self, quantity: str, times: np.ndarray) -> np.ndarray:
        """Solved at each time; or, where a step holds many, interpolated between a few solves."""
        name, column = history_columns(self._model.problem)[quantity]
        arcs, values = self._path.arcs_at(times * self._pace), np.empty_like(times)
        for arc in np.unique(arcs):
            fractions = self._path.arcs[arc].fractions(-1, times[arcs == arc] * self._pace)
            solved, place = np.unique(fractions, return_inverse=True)
            dense = len(solved) > len(self._chebyshev)
            solved = solved[0] + np.ptp(solved) * self._chebyshev if dense else solved
            rows = [self._row(arc, fraction) for fraction in solved]
            found = np.array(self._record.history[name]).reshape(len(self._rows), -1)[rows, column]
            values[arcs == arc] = BarycentricInterpolator(solved, found)(fractions) if dense else found[place]
        return values

    def _row(self, arc: int, fraction: float) -> int:
        if (arc, fraction) not in self._rows:
            self._recorder = self._recorder or Recorder(self._model, self._record, Stopwatch())
            z = self._path.arcs[arc](fraction)
            self._recorder.step(self._path.state(z, max(z[-1], 0) / self._pace))
            self._rows[arc, fraction] = len(self._rows)
        return self._rows[arc, fraction]
