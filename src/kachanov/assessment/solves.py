"""The solves behind a question: studies of the accuracy, and trials of other values on one of their meshes."""

import math
import signal
from collections.abc import Iterator, Mapping
from concurrent.futures import wait
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count

from kachanov.accuracy import stepping
from kachanov.accuracy.error_bars import CHANGE_SAFETY
from kachanov.accuracy.loop import AccuracyStudy, checked_first_round
from kachanov.accuracy.meshes import Meshes
from kachanov.accuracy.outcome import as_result
from kachanov.accuracy.runs import RoundSolver
from kachanov.assessment.lives import Trial
from kachanov.case.load import changed
from kachanov.case.schema import Case
from kachanov.failures import InputError, KachanovError, SolveError
from kachanov.fem.parallel import Ranks
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.loading.steady import has_steady_load
from kachanov.solver.progress import say, say_remarks, silenced
from kachanov.solver.results import stopping
from kachanov.verification.findings import Refinement
from kachanov.workers import start_workers

type Values = Mapping[str, float]  # by dotted key

BEYOND_END = 1000  # times time.end, to which a trial runs on under a steady load. That costs it no more steps
BAR_ERROR = 10  # times its tolerance, the least error of a plain bar's life
WORTH_SHARING = 3.0  # seconds of solves, which repay the start of further processes
POLL_SECONDS = 0.2
CHECKPOINT_SECONDS = 600


@dataclass(frozen=True, eq=False)
class Model:
    """A case with its steps chosen, on a mesh that stays as it is. A plain bar has none.

    Attributes:
        seconds: What a solve takes, if that is known.
    """

    case: Case
    mesh: Mesh | None
    seconds: float = 0

    def for_trials(self) -> "Model":
        """It keeps no fields, and runs on to rupture where no load changes."""
        case = self.case
        runs_on = case.adapts_steps and has_steady_load(case)
        values = {"output": None, "study.until": None} | ({"time.end": BEYOND_END * case.time.end} if runs_on else {})
        return replace(self, case=changed(case, values))


@dataclass(frozen=True, eq=False)
class Refined:
    """A case, solved to its accuracy.

    Attributes:
        rough: The first of its rounds from which on all agree with the result, within the accuracy.
        first: The run of its first round.
        doubt: Why it has no error bar, if so.
    """

    run: xr.Dataset
    final: Model
    rough: Model
    first: xr.Dataset
    doubt: str = ""

    @property
    def relative_error(self) -> float:
        """Of the life. NaN if it has none."""
        life = float(self.run.rupture_time)
        return float(self.run.rupture_time_error) / life if life > 0 else math.nan


class Solves:
    """Each is kept in the folder, if there is one. Every rank calls it. Close it at the end.

    Attributes:
        count: Of those that were asked for, whether they were kept or not.
    """

    def __init__(self, folder: Path | None, checkpoint_seconds: float = CHECKPOINT_SECONDS, cores: int | None = None):
        self._store, self._ranks = (folder, checkpoint_seconds), Ranks()
        self._cores = (cores or cpu_count()) if self._ranks.comm.size == 1 else 1  # ranks share each solve
        self._workers: ProcessPoolExecutor | None = None
        self.count = self._trials = 0

    def refined(self, case: Case) -> Refined:
        if case.point:
            return self._refined_bar(case)
        study = AccuracyStudy(case, solver := RoundSolver(*self._store))
        study.run()
        self.count += solver.count
        rounds, run = study.rounds, study.result()
        accuracy, values = Refinement.from_json(run.refinement).accuracy, rounds.values(rounds.answer)
        agrees = abs(values - values[-1]) <= np.fmax(accuracy.asked, accuracy.reached) * abs(values[-1])
        first = min(len(values) - np.cumprod(agrees[::-1]).sum(), len(values) - 1)
        rough = Model(rounds.case, rounds.meshes[first], rounds.runs[first].wall_seconds)
        doubt = "" if np.isfinite(accuracy.reached) else accuracy.reason
        return Refined(run, Model(study.outcome.case, rounds.meshes[-1]), rough, rounds.runs[0], doubt)

    def _refined_bar(self, case: Case) -> Refined:
        with silenced(True):
            run, rough = self.run(model := Model(case, None), {}), self.run(Model(stepping.rougher(case), None), {})
        self._ranks.on_root(lambda: say_remarks(case.source, run.notes.splitlines(), run.warnings.splitlines()))
        life, change = float(run.rupture_time), np.nan_to_num(abs(float(run.rupture_time - rough.rupture_time)))
        error = np.maximum(CHANGE_SAFETY * change / (stepping.gain(case) - 1), BAR_ERROR * case.method.tolerance * life)
        run = as_result(run, case, error + float(run.get("jump_error", 0)))
        doubt = "" if run.load_resolved else "the run may have missed a peak of a formula. See the warning on it"
        return Refined(run, model, replace(model, seconds=run.wall_seconds), run, doubt)

    def first_round(self, case: Case) -> Model:
        """That of a study of the case, before there is one."""
        if case.point:
            return Model(case, None)
        with Meshes(stepped := checked_first_round(case)) as meshes:
            return Model(stepped, meshes.showing_peaks())

    def run(self, model: Model, values: Values) -> xr.Dataset:
        self.count += 1
        return RoundSolver(*self._store).solve(changed(model.case, values), model.mesh)

    def trials(self, model: Model, settings: list[Values]) -> list[Trial]:
        """Side by side, if that pays."""
        is_shared = self._cores > 1 and (self._workers or len(settings) * model.seconds > WORTH_SHARING)
        found = self._shared(model, settings) if is_shared else (_trial(model, v, *self._store) for v in settings)
        trials = []
        for values, trial in zip(settings, found, strict=True):
            trials.append(trial)
            self.count, self._trials = self.count + 1, self._trials + 1
            if self._ranks.is_root and (model.mesh or is_shared):
                life = f"a life of {trial.life:.4g}" if trial.life >= 0 else "no rupture"
                say(f"trial {self._trials}: {worded(values)}: {trial.failure or life}")
        return trials

    def _shared(self, model: Model, settings: list[Values]) -> Iterator[Trial]:
        self._workers = self._workers or start_workers(self._cores, signal.signal, signal.SIGINT, signal.SIG_IGN)
        for future in [self._workers.submit(_trial, model, values, *self._store) for values in settings]:
            is_done = False
            while not is_done:
                is_done = bool(wait([future], POLL_SECONDS).done)
                if stopping.is_asked(self._ranks):
                    raise stopping.interrupted(self._ranks, "stopped among the trials. The same command goes on")
            try:
                yield future.result()
            except BrokenProcessPool:
                raise KachanovError(
                    "a trial's process died, perhaps for lack of memory. With fewer cores, the same command goes on"
                ) from None

    def close(self) -> None:
        if self._workers:
            self._workers.shutdown(kill_workers=True)


def _trial(model: Model, values: Values, folder: Path | None, checkpoint_seconds: float) -> Trial:
    try:
        with silenced(True):
            run = RoundSolver(folder, checkpoint_seconds).solve(changed(model.case, values), model.mesh)
    except (InputError, SolveError) as error:
        return Trial(failure=str(error).removeprefix(f"{model.case.source}: "))
    return Trial.of(run)


def worded(values: Values) -> str:
    return ", ".join(f"{key} = {value:.5g}" for key, value in values.items())
