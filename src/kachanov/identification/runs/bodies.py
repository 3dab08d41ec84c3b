"""One run of a meshed setup for one trial."""

import itertools
from functools import cached_property
from typing import cast

from mpi4py import MPI

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from kachanov.failures import KachanovError
from kachanov.fem.equilibrium import PRECISION
from kachanov.fem.forms import Forms
from kachanov.fem.parallel import Ranks
from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.runs.material import following
from kachanov.identification.runs.outcomes import NodalHistory, outcomes
from kachanov.identification.runs.request import Request, RunOutcome
from kachanov.identification.runs.setups import Setup, history_columns
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.body import Body
from kachanov.problem.problem import Problem
from kachanov.solver.analysis.trajectory import Trajectory
from kachanov.solver.models.structure import BodyState, Structure
from kachanov.solver.results.record import Record, Recorder
from kachanov.solver.stepping.plan import from_table
from kachanov.solver.stopwatch import Stopwatch

# Of a step, on the fit's level and on the finer one. With creep, steps are of second order and digits cost far more.
TOLERANCES = {"damage": (1e-5, 1e-6), "creep": (1e-3, 1e-4)}
SAMPLES = {True: 5, False: 9}  # in a step, between which a dense history is interpolated; by `has_steady_load`


class BodySimulator:
    """Serves requests in this process. Runs on one mesh share its forms."""

    def __init__(self, setups: list[Setup]):
        self._setups = setups
        self._forms: dict[tuple[Mesh, Body], Forms] = {}

    def __call__(self, request: Request) -> RunOutcome:
        setup = self._setups[request.setup]
        mesh = setup.meshes[request.level]
        try:
            with np.errstate(all="ignore"):  # the solver itself refuses what is not finite
                problem = Problem(following(setup.case, request.changes), mesh)
                forms = self._forms.get((mesh, problem.body))
                tolerance = TOLERANCES["creep" if problem.is_inelastic else "damage"][request.level]
                stepping = setup.schedule, tolerance
                model = Structure(
                    problem, Ranks(MPI.COMM_SELF), Stopwatch(), forms, PRECISION, request.pace(setup), *stepping
                )
                self._forms[mesh, problem.body] = model.forms
                plan = None if request.plan is None else from_table(request.plan)
                path = Trajectory(model, *stepping, request.until(setup), plan)
                return outcomes([setup], [request], path, _BodyReader(setup, request, model, path))[0]
        except (KachanovError, np.linalg.LinAlgError) as error:
            return RunOutcome(failure=str(error))


class _BodyReader:
    def __init__(self, setup: Setup, request: Request, model: Structure, path: Trajectory):
        self._setup, self._request, self._model, self._path = setup, request, model, path
        self._record = Record()
        self._rows: dict[float, int] = {}  # of the record, by time

    def readings(self, times: list[list[np.ndarray]]) -> list[list[np.ndarray]]:
        return [[self._read(number, own) for number, own in enumerate(times[0])]]

    def histories(self, times: dict[int, np.ndarray]) -> list[NodalHistory]:
        if not times:
            return []
        zones = [self._model.nodal(self._state(t)) for t in times[0]]

        def nodal(name: str) -> np.ndarray:
            return np.array([np.concatenate([at[name] + 0 * at["d"] for at in now]) for now in zones])

        heat = nodal("temperature") if self._setup.case.temperature else np.nan * nodal("d")
        return [NodalHistory(nodal("d"), nodal(self._request.measure), heat)]

    def _state(self, t: float) -> BodyState:
        return cast(BodyState, self._path.state(t))

    def _read(self, number: int, times: np.ndarray) -> np.ndarray:
        quantity = self._setup.readings[number].quantity
        if quantity != FIELD:
            return np.zeros((0, 1)) if quantity == LIFE else self._history(quantity, times)[:, None]
        nodal = [self._model.space.gather(self._state(t).deformation.displacement) for t in times]
        return np.array([(self._setup.samplers[self._request.level][number] @ field).ravel() for field in nodal])

    def _history(self, quantity: str, times: np.ndarray) -> np.ndarray:
        """Solved at each time; or, where a step holds many, interpolated between a few solves."""
        name, column = history_columns(self._model.problem)[quantity]
        chebyshev = (1 - np.cos(np.linspace(0, np.pi, SAMPLES[self._setup.has_steady_load]))) / 2
        steps, values = np.searchsorted(self._path.times[1:-1], times), np.empty_like(times)
        for step in np.unique(steps):
            own, dense = times[steps == step], self._path.outputs[step]
            if len(np.unique(own)) <= len(chebyshev) or self._model.yields:  # which puts corners into a step
                values[steps == step] = self._recorded(name, own)[:, column]
                continue
            fractions = dense.fraction(own)
            nodes = fractions.min() + np.ptp(fractions) * chebyshev
            found = self._recorded(name, dense.time(nodes).clip(own.min(), own.max()))[:, column]
            values[steps == step] = BarycentricInterpolator(nodes, found)(fractions)
        return values

    def _recorded(self, name: str, times: np.ndarray) -> np.ndarray:
        for t in itertools.filterfalse(self._rows.__contains__, times.tolist()):
            self._recorder.step(self._state(t))
            self._rows[t] = len(self._rows)
        return np.array(self._record.history[name]).reshape(len(self._rows), -1)[[self._rows[t] for t in times]]

    @cached_property
    def _recorder(self) -> Recorder:
        return Recorder(self._model, self._record, Stopwatch())
