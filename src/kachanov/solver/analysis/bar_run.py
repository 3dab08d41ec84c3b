"""The run of a `point` case."""

import numpy as np

from kachanov.case.level import Level
from kachanov.failures import SolveError
from kachanov.problem.checks.cautions import bar_cautions
from kachanov.problem.identity import run_fingerprint
from kachanov.problem.loading.peaks import adaptive_stops
from kachanov.solver.models.material_point import PointBars, bar_readings
from kachanov.solver.progress import say_remarks
from kachanov.solver.results.record import Record
from kachanov.solver.results.runfile import RunFile
from kachanov.solver.stepping.methods import adaptive_integrator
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
    bar, stops = PointBars(level.case), adaptive_stops(level)
    integrator = adaptive_integrator(bar, level, bar.state(0.0, bar.start()))
    times, vectors = [np.zeros(1)], [integrator.here.z[:, None]]
    while (t := integrator.here.t) < level.end and np.isnan(integrator.life):
        trial, accepted, last = integrator.attempt(stops[np.searchsorted(stops, t, side="right")])
        if accepted:
            count = 1 if trial.is_instant or integrator.is_averaged else SAMPLES
            fractions = np.linspace(0, 1 if last == 1 else last * (1 - 1e-6), count + 1)[1:]
            arc = trial.arc._replace(terms=trial.arc.terms[..., None])
            times.append(np.where(fractions == 1, trial.end.t, arc.time(fractions)))
            vectors.append(arc(fractions))
    life, every = float(integrator.life), np.concatenate(times)
    is_later = (every > np.maximum.accumulate(np.append(-1, every[:-1]))) & ~(every >= life)
    batch = bar.select(np.zeros(is_later.sum(), int))
    state = Stepper(batch).state(every[is_later], np.concatenate(vectors, axis=1)[:, is_later])
    history = {"time": state.t} | bar_readings(state)
    if level.case.temperature:
        history["temperature"] = state.conditions[0, "nodes"]["temperature"] + 0 * state.t
    remarks = bar_cautions(level, history)
    return Record(history, warnings=remarks.warnings, rupture_time=life, notes=remarks.notes)  # type: ignore[arg-type]
