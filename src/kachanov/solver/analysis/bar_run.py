"""The run of a `point` case."""

import numpy as np

from kachanov.case.level import Level
from kachanov.failures import SolveError
from kachanov.problem.checks.cautions import bar_cautions
from kachanov.problem.identity import run_fingerprint
from kachanov.problem.loading.peaks import adaptive_stops
from kachanov.solver.analysis.loop import analyse
from kachanov.solver.models.material_point import PlainBars
from kachanov.solver.progress import say_remarks
from kachanov.solver.results.record import Record
from kachanov.solver.results.runfile import RunFile
from kachanov.solver.stepping.methods import adaptive_integrator
from kachanov.solver.stepping.planned import PlannedStep
from kachanov.solver.stepping.stepper import Stepper

SAMPLES = 8  # of each step, enough to draw a curve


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
    bar, stops = PlainBars(level.case), adaptive_stops(level)
    integrator = adaptive_integrator(bar, level, bar.state(0.0, bar.start()), {})
    times, vectors = [np.zeros(1)], [integrator.here.z[:, None]]

    def sample(step: PlannedStep) -> None:
        count = SAMPLES if step.is_smooth and not step.trial.is_jump else 1
        fractions = np.linspace(0, step.last_whole, count + 1)[1:]
        dense = step.trial.dense._replace(terms=step.trial.dense.terms[..., None])
        times.append(np.where(fractions == 1, step.trial.end.t, dense.time(fractions)))
        vectors.append(dense(fractions))

    analyse(integrator, stops, level.end, [sample])
    life, every = float(integrator.life), np.concatenate(times)
    is_later = (every > np.maximum.accumulate(np.append(-1, every[:-1]))) & ~(every >= life)
    batch = bar.select(np.zeros(is_later.sum(), int))
    state = Stepper(batch).state(every[is_later], np.concatenate(vectors, axis=1)[:, is_later])
    history = {"time": every[is_later]} | batch.readings(state)
    remarks = bar_cautions(level, history)
    return Record(history, [], remarks.warnings, life, remarks.notes, remarks.load_resolved)  # type: ignore[arg-type]
