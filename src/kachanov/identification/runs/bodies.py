"""One run of a meshed setup for one trial."""

import itertools
from functools import cached_property
from typing import Any

from mpi4py import MPI

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from kachanov.failures import KachanovError
from kachanov.fem.forms import Forms
from kachanov.fem.parallel import Ranks
from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.runs.material import following
from kachanov.identification.runs.request import (
    Instrument,
    Request,
    RunOutcome,
    conditions_that_count,
    extrapolated_life,
    times_that_count,
)
from kachanov.identification.runs.setups import Setup, history_columns
from kachanov.problem.problem import Problem
from kachanov.solver.analysis.trajectory import Trajectory
from kachanov.solver.models.structure import Model
from kachanov.solver.results.record import Record, Recorder
from kachanov.solver.stepping.arc import Stride
from kachanov.solver.stopwatch import Stopwatch

# Of a step, on the fit's level and on the finer one. With creep, steps are of second order and digits cost far more.
TOLERANCES = {"damage": (1e-5, 1e-6), "creep": (1e-3, 1e-4)}
SAMPLES = {True: 5, False: 9}  # in a step, between which a dense history is interpolated; by `has_steady_load`


class BodySimulator:
    """Serves requests in this process. Runs on one mesh share its forms."""

    def __init__(self, setups: list[Setup]):
        self._setups = setups
        self._forms: dict[Any, Forms] = {}

    def __call__(self, request: Request) -> RunOutcome:
        setup = self._setups[request.setup]
        mesh = setup.meshes[request.level]
        try:
            with np.errstate(all="ignore"):  # the solver itself refuses what is not finite
                problem = Problem(following(setup.case, request.changes), mesh)
                forms = self._forms.get((mesh, problem.body))
                model = Model(problem, Ranks(MPI.COMM_SELF), Stopwatch(), forms, pace=request.pace(setup))
                self._forms[mesh, problem.body] = model.forms
                return BodyRun(setup, request, model).outcome()
        except (KachanovError, np.linalg.LinAlgError) as error:
            return RunOutcome(failure=str(error))


class BodyRun:
    """A trajectory, and what instruments would read of it."""

    def __init__(self, setup: Setup, request: Request, model: Model):
        self._setup, self._request, self._model = setup, request, model
        plan = None
        if request.plan is not None:
            plan = [Stride(wear > 0, size, stop, k, int(n), end > 0) for wear, size, stop, k, n, end in request.plan]
        tolerance = TOLERANCES["creep" if setup.case.creeps else "damage"][request.level]
        self._path = Trajectory(model, setup.stops, tolerance, request.until(setup), plan)
        self._record = Record()
        self._rows: dict[float, int] = {}  # of the record, by time

    def outcome(self) -> RunOutcome:
        setup, request, path = self._setup, self._request, self._path
        life, ruptured = float(path.life), bool(path.ruptured)
        if not ruptured:
            end, damage = min(request.until(setup), path.times[-1]), self._model.layout["damage"]
            life = extrapolated_life(setup, end, self._model.start()[damage], path.state(end).values[damage])
        values = [np.zeros(0)]
        for number in range(len(setup.readings)):
            instrument = Instrument(setup, number, request, life, ruptured)
            values.append(instrument.values(self._read(number, instrument.times)))
        return RunOutcome(np.concatenate(values), life, ruptured, **self._details(life) if request.plan is None else {})

    def _read(self, number: int, times: np.ndarray) -> np.ndarray:
        quantity = self._setup.readings[number].quantity
        if quantity != FIELD:
            return np.zeros((0, 1)) if quantity == LIFE else self._history(quantity, times)[:, None]
        states: list[Any] = list(map(self._path.state, times))
        nodal = [self._model.space.gather(state.deformation.displacement) for state in states]
        return np.array([(self._setup.samplers[self._request.level][number] @ field).ravel() for field in nodal])

    def _history(self, quantity: str, times: np.ndarray) -> np.ndarray:
        """Solved at each time; or, where a step holds many, interpolated between a few solves."""
        name, column = history_columns(self._model.problem)[quantity]
        chebyshev = (1 - np.cos(np.linspace(0, np.pi, SAMPLES[self._setup.has_steady_load]))) / 2
        steps, values = np.searchsorted(self._path.times[1:-1], times), np.empty_like(times)
        for step in np.unique(steps):
            own, arc = times[steps == step], self._path.arcs[step]
            if len(np.unique(own)) <= len(chebyshev):
                values[steps == step] = self._recorded(name, own)[:, column]
                continue
            fractions = arc.fraction(own)
            nodes = fractions.min() + np.ptp(fractions) * chebyshev
            found = self._recorded(name, arc.time(nodes).clip(own.min(), own.max()))[:, column]
            values[steps == step] = BarycentricInterpolator(nodes, found)(fractions)
        return values

    def _recorded(self, name: str, times: np.ndarray) -> np.ndarray:
        for t in itertools.filterfalse(self._rows.__contains__, times.tolist()):
            self._recorder.step(self._path.state(t))  # type: ignore[arg-type]
            self._rows[t] = len(self._rows)
        return np.array(self._record.history[name]).reshape(len(self._rows), -1)[[self._rows[t] for t in times]]

    @cached_property
    def _recorder(self) -> Recorder:
        return Recorder(self._model, self._record, Stopwatch())

    def _details(self, life: float) -> dict[str, Any]:
        """The plan, and the conditions that the run has met."""
        times = times_that_count(self._setup, life, self._path.times)
        zones = [self._model.nodal(self._path.state(t)) for t in times]  # type: ignore[arg-type]

        def nodal(name: str) -> np.ndarray:
            return np.array([np.concatenate([at[name] + 0 * at["d"] for at in now]) for now in zones])

        damage = nodal("d")
        heat = nodal("temperature") if self._setup.case.temperature else np.nan * damage
        found = conditions_that_count(self._setup, damage, nodal(self._request.measure), heat)
        return found | {"plan": np.array(self._path.plan, float)}
