"""A run that keeps its whole path, to be read at any times or repeated with other constants."""

import numpy as np

from kachanov.answer import sudden_end
from kachanov.failures import Overload
from kachanov.problem.loading.schedule import Schedule
from kachanov.solver.analysis.loop import analyse
from kachanov.solver.models.material_point import PlainBars
from kachanov.solver.models.model import Model, PerMember, State, Time
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.dense import DenseOutput
from kachanov.solver.stepping.jumping import Jumping
from kachanov.solver.stepping.methods import error_controlled, stepper_for
from kachanov.solver.stepping.plan import StepPlan
from kachanov.solver.stepping.planned import PlannedStep, Replay
from kachanov.solver.stepping.ramps import first_state
from kachanov.solver.stepping.stepper import Stepper


class Trajectory:
    """Each member runs to its rupture, past its time `until`, or to the end of the schedule.

    A collapse raises an `Overload`, since its time cannot be followed to other constants.

    Args:
        plan: The steps of an earlier trajectory, to be taken again whatever their error.

    Attributes:
        plan: The steps taken.
        outputs: Their dense output.
        times: (step + 1, ...), at which they end. One that a jump over cycles has taken back is empty.
        life: The rupture time, or NaN.
        failed: Members of a batch whose rates overflowed. A single run raises an error instead.
    """

    def __init__(
        self,
        model: Model,
        schedule: Schedule,
        tolerance: float,
        until: Time = np.inf,
        plan: list[StepPlan] | None = None,
    ):
        self.model, self._period, self._spans = model, schedule.period, list[np.ndarray]()
        self.plan: list[StepPlan] = []
        self.outputs: list[DenseOutput] = []
        with np.errstate(all="ignore"):
            first = first_state(model, tolerance)
            inner: Adaptive | Replay = (
                Replay(stepper_for(model, tolerance), first.state, first.memory, plan)
                if plan
                else error_controlled(model, tolerance, first.state, first.memory, only_implicit=False)
            )
            integrator = Jumping(inner, schedule, tolerance, {}) if len(schedule.duties) else inner
            analyse(integrator, schedule, np.inf if plan else np.minimum(until, schedule.end), [self._keep])
        if ending := first.ending or integrator.ending:
            raise Overload(sudden_end(float(integrator.life), *ending))
        self._starts, ends = np.moveaxis(np.reshape(self._spans, (-1, 2, *model.batch)), 1, 0)
        earliest = np.fmin.accumulate(self._starts[::-1])[::-1]
        ends[:-1][ends[:-1] > earliest[1:]] = np.nan
        self.times = np.fmax.accumulate(np.concatenate([np.zeros((1, *model.batch)), ends]))
        self.life, self.failed, self._stepper, self._tolerance = (
            integrator.life,
            integrator.failed,
            inner.stepper,
            tolerance,
        )

    @property
    def ruptured(self) -> PerMember:
        return ~np.isnan(self.life)

    def state(self, t: float) -> State:
        """Of a single run. After its end, it is the last state."""
        return self._at(self._stepper, np.minimum(t, self.times[-1]))

    def states(self, times: np.ndarray, members: np.ndarray) -> State:
        """Of a batch of plain bars, as a batch: each of these members at its time."""
        assert isinstance(self.model, PlainBars)
        stepper = stepper_for(self.model.select(members), self._tolerance)
        return self._at(stepper, np.minimum(times, self.times[-1, members]), members)

    def _at(self, stepper: Stepper, t: np.ndarray, *members: np.ndarray) -> State:
        """In a cycle that was jumped over, the values are a mean of those in the cycles before and after the jump."""
        steps = self._step_at(t, members)
        since, until = self.times[steps, *members], self._starts[steps, *members]
        with np.errstate(all="ignore"):
            if not (self._period and np.any(is_skipped := (t > since) & (t < until))):
                return stepper.within(self._dense(steps, members), t if members else float(t))
            back, ahead = (self._period * np.ceil(gap / self._period) * is_skipped for gap in (t - since, until - t))
            first, last = (
                stepper.within(self._dense(self._step_at(own, members), members), own if members else float(own)).values
                for own in (t - back, t + ahead)
            )
            return stepper.model.state(t, first + np.nan_to_num(back / (back + ahead)) * (last - first))

    def _step_at(self, t: np.ndarray, members: tuple[np.ndarray, ...]) -> np.ndarray:
        if not members:
            return np.asarray(np.searchsorted(self.times[1:-1], t))
        return sum((ends[members] < t for ends in self.times[1:-1]), np.zeros(len(t), int))

    def _dense(self, steps: np.ndarray, members: tuple[np.ndarray, ...]) -> DenseOutput:
        return DenseOutput.of_each(self.outputs, steps, *members) if members else self.outputs[steps]

    def _keep(self, step: PlannedStep) -> None:
        trial, accepted = step.trial, step.accepted
        trial.dense.terms[1:] = np.where(accepted, trial.dense.terms[1:], 0)
        self.outputs.append(trial.dense)
        self.plan += step.plans
        self._spans.append(
            np.where(accepted, [trial.start.t, np.where(step.fraction < 1, step.life, trial.end.t)], np.nan)
        )
