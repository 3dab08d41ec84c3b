"""One run of a meshed setup for one trial."""

from typing import Any

from mpi4py import MPI

import numpy as np

from kachanov.failures import KachanovError
from kachanov.fem.forms import Forms
from kachanov.fem.parallel import Ranks
from kachanov.identification.data.experiment import FIELD
from kachanov.identification.runs.material import following
from kachanov.identification.runs.observer import Observer
from kachanov.identification.runs.request import Outcome, Request, counted_until, model_values, stresses_that_count
from kachanov.identification.runs.setups import Setup
from kachanov.identification.runs.trajectory import Trajectory
from kachanov.physics import elasticity
from kachanov.problem.problem import Problem
from kachanov.solver.model import Model
from kachanov.solver.stopwatch import Stopwatch

TOLERANCES = (1e-5, 1e-6)  # of a step, on the fit's level and on the finer one
SAMPLES = {True: 5, False: 9}  # in a step, between which a dense history is interpolated; by `Setup.steady`


class BodySimulator:
    """Serves requests in this process. Runs on one mesh share its forms."""

    def __init__(self, setups: list[Setup]):
        self._setups = setups
        self._forms: dict[Any, Forms] = {}

    def __call__(self, request: Request) -> Outcome:
        try:
            with np.errstate(all="ignore"):  # the solver itself refuses what is not finite
                return self._run(request, self._setups[request.setup])
        except (KachanovError, np.linalg.LinAlgError) as error:
            return Outcome(failure=str(error))

    def _run(self, request: Request, setup: Setup) -> Outcome:
        mesh = setup.meshes[request.level]
        problem = Problem(following(setup.case, request.changes), mesh)
        shared = mesh, problem.body
        model = Model(problem, Ranks(MPI.COMM_SELF), Stopwatch(), self._forms.get(shared))
        self._forms[shared] = model.forms

        plan = None if request.plan is None else [(int(k), s) for k, s in request.plan]
        path = Trajectory(model, setup.stops, request.until(setup), TOLERANCES[request.level], plan)
        observer = Observer(model, path, 1, SAMPLES[setup.steady])

        def read(number: int, times: np.ndarray) -> np.ndarray:
            if (quantity := setup.readings[number].quantity) == FIELD:
                sampler = setup.samplers[request.level][number]
                return np.array([(sampler @ observer.displacement(t)).ravel() for t in times])
            return observer.history(quantity, times)[:, None]

        values = model_values(setup, request, path.life, path.ruptured, read)
        end = min(counted_until(setup, path.life), path.times[-1])
        states = [*(state for state in path.states if state.t < end), path.state(path.at(end), end)]
        measure = request.measure
        stress = [s.equivalent if measure == "lemaitre" else getattr(elasticity, measure)(s.effective) for s in states]
        stresses = stresses_that_count(setup, np.array([state.damage for state in states]), np.array(stress))
        return Outcome(values, path.life, path.ruptured, stresses, float(stress[0].max()), np.array(path.plan))
