"""One run of one specimen for one trial: what the experiments would have measured."""

from dataclasses import dataclass, field
from typing import Any

from mpi4py import MPI

import numpy as np

from kachanov.failures import KachanovError
from kachanov.fem.forms import Forms
from kachanov.fem.parallel import Ranks
from kachanov.identification.data.experiment import FIELD, LIFE
from kachanov.identification.estimation.unknowns import following
from kachanov.identification.runs.observer import Observer
from kachanov.identification.runs.specimens import Specimen
from kachanov.identification.runs.trajectory import Plan, Trajectory
from kachanov.physics import elasticity
from kachanov.problem.problem import Problem
from kachanov.solver.model import Model, State
from kachanov.solver.stopwatch import Stopwatch

TOLERANCES = (1e-5, 1e-6)  # of a step, on the fit's level and on the finer one
SAMPLES = {True: 5, False: 9}  # in a step, between which a dense history is interpolated; by `Specimen.steady`


@dataclass(frozen=True)
class Request:
    """A run to make.

    Attributes:
        changes: The values of the unknowns.
        plan: The steps of a neighbouring trial.
        margin: Readings are taken up to this share of the life before the rupture, and continued beyond.
        pace: Read the damage as if it ran at this share of its true pace.
        whole: Go on to rupture, even if no life was measured.
        measure: The stress measure of `Outcome.stresses`.
    """

    specimen: int
    changes: dict[str, Any]
    level: int = 0
    plan: Plan | None = None
    margin: float = 1e-3
    pace: float = 1
    whole: bool = False
    measure: str = "lemaitre"


@dataclass(frozen=True)
class Outcome:
    """The result of a run, or in `failure` the reason why there is none.

    Attributes:
        values: For all readings but lives, one after the other.
        lasts: The share of the time of the readings that the trial outlives.
        stresses: The least and the largest effective stress on which the readings depend.
    """

    values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    life: float = np.nan
    ruptured: bool = False
    lasts: float = 1
    stresses: tuple[float, float] = (np.nan, np.nan)
    plan: Plan = field(default_factory=list)
    failure: str = ""


class Simulator:
    """Serves requests in this process. Runs on one mesh share its forms."""

    def __init__(self, specimens: list[Specimen]):
        self._specimens = specimens
        self._forms: dict[Any, Forms] = {}

    def __call__(self, request: Request) -> Outcome:
        try:
            with np.errstate(all="ignore"):  # the solver itself refuses what is not finite
                return self._run(request, self._specimens[request.specimen])
        except (KachanovError, np.linalg.LinAlgError) as error:
            return Outcome(failure=str(error))

    def _run(self, request: Request, specimen: Specimen) -> Outcome:
        mesh = specimen.meshes[request.level]
        problem = Problem(following(specimen.case, request.changes), mesh)
        shared = mesh, problem.body
        model = Model(problem, Ranks(MPI.COMM_SELF), Stopwatch(), self._forms.get(shared))
        self._forms[shared] = model.forms

        needed = specimen.latest(lives=False) / (1 - request.margin)
        until = np.inf if request.whole or specimen.latest(lives=True) else needed
        path = Trajectory(model, specimen.stops, until, TOLERANCES[request.level], request.plan)
        lasts = min(path.life / needed, 1) if path.ruptured and needed else 1

        def read(pace: float) -> np.ndarray:
            return _readings(specimen, request.level, Observer(model, path, pace, SAMPLES[specimen.steady]))

        values = read(min(lasts, request.pace))
        if lasts < request.pace:
            # A trial that ruptures before the data end would predict nothing for them. It is read with its damage
            # slowed down until it lasts, and continued from there along the tangent, linearly in ln(pace).
            # The misfit is then smooth, and shows the way back however early the rupture is.
            step = request.margin / 10
            values += (values - read(lasts * np.exp(-step))) / step * np.log(request.pace / lasts)
        stresses = _stresses(specimen, path, request.measure)
        return Outcome(values, path.life, path.ruptured, lasts, stresses, path.plan)


def _readings(specimen: Specimen, level: int, observer: Observer) -> np.ndarray:
    values = [np.zeros(0)]
    for index, reading in enumerate(specimen.readings):
        if reading.quantity == FIELD:
            values.append((specimen.samplers[level][index] @ observer.displacement(reading.times[0])).ravel())
        elif reading.quantity != LIFE:
            values.append(observer.history(reading.quantity, reading.times))
    return np.concatenate(values)


def _stresses(specimen: Specimen, path: Trajectory, measure: str) -> tuple[float, float]:
    """From the stress when damage sets in, at the hot spot or anywhere in a field, to the largest that counts.

    The effective stress grows without bound at rupture, but a life hardly depends on its last tenth.
    """

    def nodal(state: State) -> np.ndarray:
        return state.equivalent if measure == "lemaitre" else getattr(elasticity, measure)(state.effective)

    lived = np.inf if specimen.was_broken or not specimen.readings else specimen.latest(lives=True)
    by_lives, by_others = min(lived, 0.9 * path.life), min(specimen.latest(lives=False), 0.99 * path.life)
    end = min(max(by_lives, by_others), path.times[-1])
    states = [*(state for state in path.states if state.t < end), path.state(path.at(end), end)]
    peaks = np.maximum.accumulate([nodal(state).max() for state in states])
    worn = np.array([(state.damage - states[0].damage).max() for state in states])
    onset = max(int(np.searchsorted(worn, 0.02 * worn[-1])) - 1, 0)
    sees_all = any(reading.quantity == FIELD for reading in specimen.readings)
    low = np.quantile(nodal(states[onset]), 0.02) if sees_all else peaks[onset]
    return float(max(low, peaks[-1] / 30)), float(peaks[-1])
