"""The adaptive integrator of a material that yields, whose life may end in a collapse."""

from dataclasses import replace

import numpy as np

from kachanov.case.cycles import INSTANT
from kachanov.case.schema import PLASTIC_TOLERANCE
from kachanov.failures import Overload
from kachanov.solver.models import flow
from kachanov.solver.models.model import PerMember, State, Time
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.extrapolation import EXACT, Extrapolation
from kachanov.solver.stepping.integrator import Ending, Memory
from kachanov.solver.stepping.plan import Scheme, StepPlan
from kachanov.solver.stepping.planned import PlannedStep
from kachanov.solver.stepping.stepper import Trial

BRIEF = 0.1  # of the tolerance times the time since the last stop: such a step is one increment, whatever its error
HOPELESS = 1e-4  # of that. A solver that fails in so short a step is not helped by a shorter one
CRAWLING = 1e-9  # of the time since the last stop. A rupture is imminent long before its steps are so short
AMPLE = 0.1  # of the tolerance. A lower order with a smaller error is kept, and one with more would keep steps short
MOST_BEND = 0.03  # of the yield stress, by which the stress may leave the straight lines that join the steps


class Yielding(Adaptive):
    """Where no brief step finds an equilibrium, and there is proof that none exists, the part has collapsed."""

    stepper: Extrapolation

    def __init__(self, stepper: Extrapolation, state: State, memory: Memory):
        super().__init__(stepper, stepper.tolerance, state, memory, only_implicit=True)
        self._last_stop = np.full(self.model.batch, memory.get("last_stop", state.t))
        self._before, self._is_brief = self.here, False

    def memory(self) -> Memory:
        return super().memory() | {"last_stop": float(self._last_stop)}

    def restart(self, t: PerMember, values: np.ndarray, members: PerMember) -> None:
        super().restart(t, values, members)
        self._before, self._is_brief, self._last_stop = self.here, False, np.where(members, t, self._last_stop)

    def step(self, stop: Time, active: PerMember) -> PlannedStep:
        try:
            step = super().step(stop, active)
        except Overload:
            return self._collapse()
        self._before, self._last_stop = step.trial.start, np.where(self.t == stop, stop, self._last_stop)
        return step

    def _attempt(self, stop: Time, active: PerMember) -> PlannedStep | None:
        """A step that follows a failure does not grow, so that a collapse is closed in on.

        Only a brief step that fails leads to a shorter one. Else they would follow a strain that grows without bound.
        """
        control, brief = self.control, BRIEF * self.tolerance * (self.t - self._last_stop) * (not self.model.batch)
        if not (self._is_brief and self._rejections):
            control.proposal = np.maximum(control.proposal, brief)
        has_failed, length = self._failure is not None, control.proposal
        self._is_brief = bool(np.all(length <= brief))
        step = super()._attempt(stop, active)
        span = np.minimum(stop - self._last_stop, self.t)
        if isinstance(self._failure, Overload) and 4 * control.proposal <= BRIEF * self.tolerance * span:
            raise self._failure
        if self._failure and np.all(length < HOPELESS * brief):
            raise self._failure
        if self.model.batch:  # which takes no brief steps, and must not wait for a member that crawls
            control.proposal = control.proposal * (control.proposal > CRAWLING * (self.t - self._last_stop))
        if has_failed:
            control.proposal = np.minimum(control.proposal, length)
        return step

    def _plan(self, stop: Time, active: PerMember) -> StepPlan:
        plan = super()._plan(stop, active)
        self.stepper.freezes = self.control.is_unstable
        if plan.scheme == Scheme.JUMP:
            return plan._replace(stages=1)
        order = 2 if self.control.is_unstable else self.stepper.order  # no higher one gains where points snap
        return plan._replace(scheme=Scheme.EXTRAPOLATED, stages=1 if self._is_brief else order)

    def _take(self, plan: StepPlan) -> Trial:
        start, model = self.here, self.model
        if self._failure:  # the trend may have misled the search
            start = replace(start, rates=np.where(model.is_implicit, 0, start.rates))
        elif model.is_meshed and plan.scheme != Scheme.JUMP and self.t == self._last_stop:
            start = self.stepper.turned(start, plan) if model.peak(abs(start.rates)) else start
        return self.stepper.take(start, plan, None if self.repeated else self._is_ample)

    def _is_ample(self, error: np.ndarray) -> bool:
        allowed = np.maximum(AMPLE * self.tolerance * self._scales, EXACT)
        return not np.any(self.model.peaks(error[:-1]) > allowed)

    def _of_stress(self, trial: Trial) -> float | PerMember:
        """Under a period, a rough run must have rougher steps, since it is to measure their error."""
        slack = max(self.tolerance / PLASTIC_TOLERANCE, 1) ** 0.5 if self.model.case.time.period else 1
        return trial.stress_error / (slack * MOST_BEND) * self.tolerance

    def _collapse(self) -> PlannedStep:
        """It lies within the step that has failed, which is four times as long as the next one would be."""
        here, plan = self.here, StepPlan.by_time(0.0)
        self.life = np.maximum(here.t + 2 * self.control.proposal, (1 + INSTANT) * here.t)
        self.ending = Ending(flow.collapse_cause(self.model, self._before.state, here.state))
        return PlannedStep(
            self.stepper, Trial.at_once(plan, here, here), here, np.array(True), self.life, np.array(1.0)
        )
