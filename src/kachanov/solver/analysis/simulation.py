"""The run of a meshed case, which recording, progress and checkpoints observe."""

import json
from contextlib import closing
from typing import cast

import numpy as np

from kachanov.case.level import Level
from kachanov.fem.equilibrium import PRECISION
from kachanov.fem.parallel import Ranks
from kachanov.problem.checks.cautions import Remarks, cautions
from kachanov.problem.loading.schedule import run_schedule
from kachanov.problem.problem import Problem
from kachanov.solver.analysis.loop import analyse
from kachanov.solver.models.structure import BodyState, Structure
from kachanov.solver.progress import Progress, say_remarks
from kachanov.solver.results.checkpoint import Checkpoint, Saved, StepLeft
from kachanov.solver.results.record import Record, Recorder
from kachanov.solver.results.remarks import closing_remarks, heat_remarks
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.bdf import Past
from kachanov.solver.stepping.integrator import Integrator, Memory, Step
from kachanov.solver.stepping.jumping import Jumping, Settled
from kachanov.solver.stepping.methods import integrator_for
from kachanov.solver.stepping.ramps import first_state
from kachanov.solver.stopwatch import Stopwatch

JUMP = 0.1  # of damage in one step
STAGES = (0.01, 0.03, 0.1, 0.2, 0.4)  # of the largest damage. They spread over the life under the usual laws
SOLVE_MARGIN = 1e-3  # of an adaptive step's tolerance, which the linear solves must reach
CHECKED_MARGIN = 1e-2  # that under an accuracy, whose run with rougher steps measures the error of the solves too
JUMP_MARGIN = 1e-4  # that under a period, since a jump multiplies what they leave


def _precision(level: Level) -> float:
    if not level.case.adapts_steps:
        return PRECISION
    if level.period:
        return max(JUMP_MARGIN * level.tolerance, PRECISION)
    is_checked = level.case.study.accuracy and not level.case.plasticity
    return max((CHECKED_MARGIN if is_checked else SOLVE_MARGIN) * level.tolerance, PRECISION)


class Simulation:
    """One run. Every rank holds the whole problem and solves its share."""

    def __init__(self, problem: Problem, level: Level, ranks: Ranks, checkpoint: Checkpoint | None = None):
        self.problem, self.level, self.ranks, self._checkpoint = problem, level, ranks, checkpoint
        self.stopwatch = Stopwatch()
        with self.stopwatch("setup"):
            self._schedule, precision = run_schedule(level, problem), _precision(level)
            self.model = Structure(
                problem, ranks, self.stopwatch, precision=precision, schedule=self._schedule, tolerance=level.tolerance
            )
        self._saved = checkpoint.load() if checkpoint else None
        self.record = self._saved.record if self._saved else Record()
        self._recorder, self._snapshots = Recorder(self.model, self.record, self.stopwatch), level.snapshots

    def run(self) -> None:
        (self._state, memory), level = self._start(), self.level
        self._integrator = self._integrator_from(memory)
        if self._checkpoint:
            self.model.before_solve = self._checkpoint.leave_long_step
        with closing(Progress(level.end, level.case.damage.limit, level.case.time.period)) as self._progress:
            observers = [
                self._warn_of_jump,
                self._warn_of_instability,
                self._keep,
                self._show,
                self._forget,
                self._save,
            ]
            try:
                analyse(self._integrator, self._schedule, level.end, observers)
            except StepLeft:
                assert self._checkpoint
                raise self._checkpoint.stop() from None
        self.model.before_solve = None
        # A checkpoint of version 2 may hold a rupture that its record lacks.
        self.record.rupture_time = np.fmin(self.record.rupture_time, self._integrator.memory().get("life", np.nan))
        self._recorder.snapshot(self._state)
        if isinstance(self._integrator, Jumping):
            self.record.jump_error = self._integrator.control.error(self._state.values)
        heat = self.model.temperature
        self.layer_errors = heat.layer_errors() if heat else None
        if self.ranks.is_root:
            remarks = closing_remarks(self.problem, level, self.record)
            if heat and self.layer_errors is not None:
                remarks.warnings += heat_remarks(self.problem, heat.extremes, self.layer_errors)
            self._remark(remarks)

    def effort(self) -> dict[str, int | str]:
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

    def _start(self) -> tuple[BodyState, Memory]:
        if saved := self._saved:
            if self.model.temperature:
                self.model.temperature.kept_from = saved.t
            return self.model.state(saved.t, self.model.share_of(saved.variables)), saved.memory
        self._remark(cautions(self.problem, self.level))
        first = first_state(self.model, self.level.tolerance)
        self.record.end(first.ending)
        self._recorder.step(state := cast(BodyState, first.state))
        self._recorder.snapshot(state)
        return state, first.memory

    def _integrator_from(self, memory: Memory) -> Integrator:
        inner, past = integrator_for(self.model, self.level, self._state, memory), None
        if not len(self._schedule.duties):
            return inner
        if self._saved and (starts := self._saved.past):
            values = [self.model.share_of(start["variables"]) for start in starts]
            past = Past(np.array([start["count"] for start in starts]), np.array(values))
        jumping = Jumping(cast(Adaptive, inner), self._schedule, self.level.tolerance, memory, past)
        if self._saved and self._saved.drift:
            jumping.control.drift = self.model.share_of(self._saved.drift)
        return jumping

    def _settled(self) -> Settled:
        if isinstance(self._integrator, Jumping):
            return self._integrator.settled()
        return Settled(self._state.t, self._state.values, self._integrator.memory(), None, None)

    def _has_passed_a_stage(self, rows: int) -> bool:
        """A life may end before the first regular snapshot. A study with an accuracy chooses its own times."""
        case, (before, *_, now) = self.problem.case, self.record.history["damage_max"][-rows - 1 :]
        return self.problem.is_inelastic and not case.study.accuracy and any(before < stage <= now for stage in STAGES)

    def _keep(self, step: Step) -> None:
        if restart := step.restart:
            self._state = cast(BodyState, restart.state)
            self._recorder.go_on_from(self._state, restart.has_jumped)
        before, after = self._state, cast(BodyState | None, step.end)
        if np.isnan(self.record.rupture_time) and not np.isnan(step.life):
            self.record.rupture_time = float(step.life)
            self.record.end(self._integrator.ending)
            if after and after.t >= step.life:  # damage is capped, and the run goes on
                self._recorder.snapshot(before)
        if not after:
            return
        for t in self._snapshots[(self._snapshots > before.t) & (self._snapshots <= after.t)]:
            if state := after if t == after.t else cast(BodyState | None, step.state_at(t)):
                self._recorder.snapshot(state)
        self._state = after
        self._recorder.step(after)
        if self._has_passed_a_stage(2 if restart else 1):
            self._recorder.snapshot(after)

    def _show(self, step: Step) -> None:
        if self.ranks.is_root:
            self._progress.show(self.record.history["time"], self.record.history["damage_max"])

    def _forget(self, step: Step) -> None:
        if self.model.temperature:
            self.model.temperature.kept_from = float(self._integrator.t) - (self.level.period or 0)

    def _save(self, step: Step) -> None:
        if self._checkpoint and step.end and step.end.t < self.level.end and self._checkpoint.is_due():
            t, values, memory, past, drift = self._settled()
            starts = [
                {"count": count, "variables": self.model.gather(own)} for count, own in zip(*past or (), strict=True)
            ]
            record = self.record.before(np.nextafter(t, np.inf))
            drifts = {} if drift is None else self.model.gather(drift)
            self._checkpoint.take(Saved(t, self.model.gather(values), memory, record, past=starts, drift=drifts))

    def _warn_of_jump(self, step: Step) -> None:
        """Once, of a fixed step in which damage jumps."""
        record, case, before = self.record, self.problem.case, self._state
        if case.adapts_steps or record.jumped or not record.load_resolved or not np.isnan(record.rupture_time):
            return
        largest, dt = record.history["damage_max"][-1], self.level.end / self.level.steps
        if largest > 0.5 and dt < 0.02 * before.t:
            return  # damage always runs away at the very end, and that takes too little time to matter
        jump = case.damage.limit - largest
        if step.end:
            jump = float(self.model.peak((step.end.values - before.values)[self.model.layout["damage"]]))
        if jump > JUMP:
            record.jumped = True
            warning = (
                f"time.steps: damage jumps by {jump:.2g} in the step from t = {before.t:.6g}. "
                "Take more steps, or set method.integrator: adaptive"
            )
            self._remark(Remarks(warnings=[warning]))

    def _warn_of_instability(self, step: Step) -> None:
        if np.isnan(self.record.unstable_from) and self._integrator.memory().get("is_unstable"):
            self.record.unstable_from = self._state.t
            warning = (
                f"{self.model.least_stable(self._state).keys['creep_rate']}: from t = {self._state.t:.6g}, at "
                f"max d = {self.record.history['damage_max'][-1]:.2g}, the law is unstable: somewhere it creeps faster "
                "as the stress falls. Steps are of first order from then on, and may change the result by "
                f"{100 * self.level.tolerance**0.5:.2g} %. Lower method.tolerance for less"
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
