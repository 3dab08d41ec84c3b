"""The run of a `point` case."""

import numpy as np

from kachanov.case.level import Level
from kachanov.failures import SolveError
from kachanov.problem.checks.cautions import bar_cautions
from kachanov.problem.identity import run_fingerprint
from kachanov.problem.loading.schedule import run_schedule
from kachanov.solver.analysis.loop import analyse
from kachanov.solver.models.material_point import PlainBars
from kachanov.solver.models.model import State
from kachanov.solver.progress import say_remarks
from kachanov.solver.results.record import Record
from kachanov.solver.results.runfile import RunFile
from kachanov.solver.stepping.dense import DenseOutput
from kachanov.solver.stepping.jumping import Jumping
from kachanov.solver.stepping.methods import adaptive_integrator, stepper_for
from kachanov.solver.stepping.planned import PlannedStep
from kachanov.solver.stepping.ramps import first_state

SAMPLES = {False: 8, True: 24}  # of each step, enough to draw a curve; by `yields`, as half a loop may be one step
BATCH = 500  # steps that are sampled at once


def solve_bar(level: Level) -> RunFile:
    try:
        with np.errstate(all="ignore"):
            record = _run(level)
    except SolveError as error:
        raise SolveError(f"{level.case.source}: {error}") from None
    say_remarks(level.case.source, record.notes, record.warnings)
    return RunFile.of_bar(level, record, fingerprint=run_fingerprint(level))


def _run(level: Level) -> Record:
    """Its history ends just before a rupture."""
    bar, schedule = PlainBars(level.case), run_schedule(level)
    first = first_state(bar, level.tolerance)
    inner = adaptive_integrator(bar, level, first.state, first.memory)
    integrator = Jumping(inner, schedule, level.tolerance, {}) if len(schedule.duties) else inner
    kept = _History(bar, level.tolerance, first.state)
    analyse(integrator, schedule, level.end, [kept.add])
    history = kept.until(life := float(integrator.life))
    remarks = bar_cautions(level, history)
    record = Record(history, [], remarks.warnings, life, remarks.notes, remarks.load_resolved, landings=kept.landings)  # type: ignore[arg-type]
    if isinstance(integrator, Jumping):
        record.jump_error = integrator.control.error(inner.here.z[:-1])
    record.end(first.ending or integrator.ending)
    return record


class _History:
    """Readings within the steps.

    Attributes:
        landings: The times at which jumps over cycles have ended.
    """

    def __init__(self, bar: PlainBars, tolerance: float, first: State):
        self._bar, self._tolerance, self.landings = bar, tolerance, list[float]()
        self._parts, self._steps = [_readings(bar, first)], list[PlannedStep]()

    def add(self, step: PlannedStep) -> None:
        if step.restart:
            self._go_on_from(*step.restart)
        if step.is_smooth and not step.trial.is_jump:
            self._steps.append(step)
        elif step.end:
            self._sample()
            self._parts.append(_readings(self._bar, step.end))
        if len(self._steps) == BATCH:
            self._sample()

    def until(self, life: float) -> dict[str, np.ndarray]:
        self._sample()
        every = np.concatenate([part["time"] for part in self._parts])
        is_later = (every > np.maximum.accumulate(np.append(-1, every[:-1]))) & ~((every >= life) & (every > 0))
        return {name: np.concatenate([part[name] for part in self._parts])[is_later] for name in self._parts[0]}

    def _go_on_from(self, start: State, has_jumped: bool) -> None:
        """All that has passed its time is taken back."""
        self.landings = [t for t in self.landings if t < start.t] + [float(start.t)] * has_jumped
        self._steps = [step for step in self._steps if step.trial.start.t < start.t]
        self._sample()
        self._parts = [{name: own[part["time"] < start.t] for name, own in part.items()} for part in self._parts]
        self._parts.append(_readings(self._bar, start))

    def _sample(self) -> None:
        if self._steps:
            self._parts.append(_samples(self._bar, self._tolerance, self._steps))
            self._steps = []


def _readings(bar: PlainBars, state: State) -> dict[str, np.ndarray]:
    return {name: np.atleast_1d(values) for name, values in ({"time": state.t} | bar.readings(state)).items()}


def _samples(bar: PlainBars, tolerance: float, steps: list[PlannedStep]) -> dict[str, np.ndarray]:
    """Within these steps, as one batch."""
    count = SAMPLES[bar.yields]
    fractions = np.concatenate([np.linspace(0, step.last_whole, count + 1)[1:] for step in steps])
    dense = DenseOutput.of_each([step.trial.dense for step in steps], np.arange(len(steps)).repeat(count))
    times = np.where(fractions == 1, np.repeat([step.trial.end.t for step in steps], count), dense.time(fractions))
    batch = bar.select(np.zeros(len(times), int))
    return _readings(batch, stepper_for(batch, tolerance).within(dense, times))
