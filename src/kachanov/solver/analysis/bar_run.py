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
    histories, steps = [_readings(bar, first.state)], list[PlannedStep]()
    record = Record()

    def sample() -> None:
        if steps:
            histories.append(_samples(bar, level.tolerance, steps))
            steps.clear()

    def keep(step: PlannedStep) -> None:
        if step.restart:
            start = step.restart.state
            record.land(float(start.t), step.restart.has_jumped)
            steps[:] = [earlier for earlier in steps if earlier.trial.start.t < start.t]
            sample()
            histories[:] = [
                {name: own[part["time"] < start.t] for name, own in part.items()}
                if part["time"].max(initial=0) >= start.t
                else part
                for part in histories
            ]
            histories.append(_readings(bar, start))
        if step.is_smooth and not step.trial.is_jump:
            steps.append(step)
        elif step.end:
            sample()
            histories.append(_readings(bar, step.end))
        if len(steps) == BATCH:
            sample()

    analyse(integrator, schedule, level.end, [keep])
    sample()
    life, every = float(integrator.life), np.concatenate([history["time"] for history in histories])
    is_later = (every > np.maximum.accumulate(np.append(-1, every[:-1]))) & ~((every >= life) & (every > 0))
    history = {name: np.concatenate([part[name] for part in histories])[is_later] for name in histories[0]}
    remarks = bar_cautions(level, history)
    record = Record(history, [], remarks.warnings, life, remarks.notes, remarks.load_resolved, landings=record.landings)  # type: ignore[arg-type]
    if isinstance(integrator, Jumping):
        record.jump_error = integrator.control.error(inner.here.z[:-1])
    record.end(first.ending or integrator.ending)
    return record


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
