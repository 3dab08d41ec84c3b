"""The time loop: the paper's Algorithm 1, with any of the integrators."""

import json
from contextlib import closing
from typing import Any

import numpy as np

from kachanov.case.level import Level
from kachanov.fem.equilibrium import PRECISION
from kachanov.fem.parallel import Ranks
from kachanov.problem.checks.cautions import Remarks, cautions
from kachanov.problem.loading.peaks import adaptive_stops
from kachanov.problem.problem import Problem
from kachanov.solver.models.model import Step
from kachanov.solver.models.structure import BodyState, Model
from kachanov.solver.progress import Progress, say_remarks
from kachanov.solver.results.checkpoint import Checkpoint, Saved
from kachanov.solver.results.record import Record, Recorder
from kachanov.solver.results.remarks import closing_remarks
from kachanov.solver.stepping.methods import integrator_for
from kachanov.solver.stopwatch import Stopwatch

JUMP = 0.1  # of damage in one step
STAGES = (0.01, 0.03, 0.1, 0.2, 0.4)  # of the largest damage. They spread over the life under the usual laws
SOLVE_MARGIN = 1e-3  # of an adaptive step's tolerance, which the linear solves must reach
CHECKED_MARGIN = 1e-2  # that under an accuracy, whose run with rougher steps measures the error of the solves too


def _precision(level: Level) -> float:
    if not level.case.adapts_steps:
        return PRECISION
    is_checked = level.case.study.accuracy and not level.case.creeps  # with creep, noise would shorten the steps
    return max((CHECKED_MARGIN if is_checked else SOLVE_MARGIN) * level.tolerance, PRECISION)


class Simulation:
    """One run. Every rank holds the whole problem and solves its share."""

    def __init__(self, problem: Problem, level: Level, ranks: Ranks, checkpoint: Checkpoint | None = None):
        self.problem, self.level, self.ranks, self._checkpoint = problem, level, ranks, checkpoint
        self.stopwatch = Stopwatch()
        with self.stopwatch("setup"):
            self.model = Model(problem, ranks, self.stopwatch, precision=_precision(level))
        self._saved = checkpoint.load() if checkpoint else None
        self.record = self._saved.record if self._saved else Record()
        self._recorder = Recorder(self.model, self.record, self.stopwatch)

    def run(self) -> None:
        state = self._start()
        self._integrator = integrator_for(self.model, self.level, state, self._saved.memory if self._saved else {})
        is_adaptive = self.problem.case.adapts_steps
        stops = adaptive_stops(self.level, self.problem) if is_adaptive else self.level.stops
        snapshots = self.level.snapshots
        with closing(Progress(self.level.end)) as progress:
            while state.t < self.level.end:
                step = self._integrator.step(state, stops[np.searchsorted(stops, state.t, side="right")])
                self._note(state, step)
                if not step.state:
                    break
                for t in snapshots[(snapshots > state.t) & (snapshots <= step.state.t)]:
                    self._snapshot(step.state if t == step.state.t else state, t)
                state = step.state
                self._recorder.step(state)
                if self._has_passed_a_stage():
                    self._recorder.snapshot(state)
                if self.ranks.is_root:
                    progress.show(state.t, self.record.history["damage_max"][-1])
                if self._checkpoint and state.t < self.level.end and self._checkpoint.is_due():
                    variables = self.model.gather(state.values)
                    self._checkpoint.save(Saved(state.t, variables, self._integrator.memory(), self.record))
        self._recorder.snapshot(state)
        if self.ranks.is_root:
            self._remark(closing_remarks(self.problem, self.level, self.record))

    def effort(self) -> dict[str, Any]:
        """What the run has cost in this process."""
        equilibrium = self.model.equilibrium
        return {
            "ranks": self.ranks.comm.size,
            "equilibrium_solves": equilibrium.solves,
            "iterations": equilibrium.krylov.iterations,
            "preconditioner": equilibrium.krylov.method,
            "preconditioner_setups": equilibrium.krylov.setups,
            "seconds": json.dumps(self.stopwatch.seconds),
        }

    def _start(self) -> BodyState:
        if saved := self._saved:
            return self.model.state(saved.t, self.model.share_of(saved.variables))
        self._remark(cautions(self.problem, self.level))
        state = self.model.state(0.0, self.model.start())
        self._recorder.step(state)
        self._recorder.snapshot(state)
        return state

    def _has_passed_a_stage(self) -> bool:
        """A life may end before the first regular snapshot. A study with an accuracy chooses its own times."""
        case, (before, now) = self.problem.case, self.record.history["damage_max"][-2:]
        return case.creeps and not case.study.accuracy and any(before < stage <= now for stage in STAGES)

    def _snapshot(self, state: BodyState | None, t: float) -> None:
        """A time between two fixed steps is reached by a step aside, which leaves the run as it is."""
        while state and state.t < t:
            state = self._integrator.step(state, t).state
        if state:
            self._recorder.snapshot(state)

    def _note(self, before: BodyState, step: Step) -> None:
        """Keep the first rupture time, and warn once of a step in which damage jumps."""
        record, case = self.record, self.problem.case
        if not np.isnan(record.rupture_time):
            return
        if step.rupture_time is not None:
            record.rupture_time = step.rupture_time
            self._recorder.snapshot(before)
        if case.adapts_steps or record.jumped or not record.load_resolved:
            return
        largest, dt = record.history["damage_max"][-1], self.level.end / self.level.steps
        if largest > 0.5 and dt < 0.02 * before.t:
            return  # damage always runs away at the very end, and that takes too little time to matter
        jump = (
            self.model.peak((step.state.values - before.values)[self.model.layout["damage"]])
            if step.state
            else case.damage.limit - largest
        )
        if jump > JUMP:
            record.jumped = True
            warning = (
                f"time.steps: damage jumps by {jump:.2g} in the step from t = {before.t:.6g}. "
                "Take more steps, or set method.integrator: adaptive"
            )
            self._remark(Remarks(warnings=[warning]))

    def _remark(self, remarks: Remarks) -> None:
        self.record.notes += remarks.notes
        self.record.warnings += remarks.warnings
        self.record.load_resolved &= remarks.load_resolved
        if self.problem.case.study.accuracy:
            return  # it is one round of several, and only the last one's remarks are shown
        if self.ranks.is_root:
            say_remarks(self.problem.case.source, remarks.notes, remarks.warnings)
