"""The adaptive integrator of a material that yields. It raises sudden loads in proportion, and may end in a collapse."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kachanov.failures import Overload
from kachanov.physics.ramp import Midway
from kachanov.solver.models import flow
from kachanov.solver.models.model import Model, PerMember, State, Time
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.dense import DenseOutput
from kachanov.solver.stepping.extrapolation import EXACT, Extrapolation
from kachanov.solver.stepping.integrator import Ending, Memory
from kachanov.solver.stepping.plan import INSTANT, Scheme, StepPlan
from kachanov.solver.stepping.planned import PlannedStep
from kachanov.solver.stepping.stepper import Endpoint, Trial

BRIEF = (
    0.1  # of the tolerance, times the time since the last stop. So short a step is one increment, whatever its error
)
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
        if has_failed:
            control.proposal = np.minimum(control.proposal, length)
        return step

    def _plan(self, stop: Time, active: PerMember) -> StepPlan:
        plan = super()._plan(stop, active)
        self.stepper.freezes = self.control.is_unstable
        if plan.scheme == Scheme.JUMP:
            return plan._replace(stages=1)
        return plan._replace(scheme=Scheme.EXTRAPOLATED, stages=1 if self._is_brief else self.stepper.order)

    def _take(self, plan: StepPlan) -> Trial:
        may_turn = self.model.is_meshed and plan.scheme != Scheme.JUMP and (self.t == self._last_stop or self._failure)
        start = (
            self.stepper.turned(self.here, plan) if may_turn and self.model.peak(abs(self.here.rates)) else self.here
        )
        return self.stepper.take(start, plan, self._is_ample)

    def _is_ample(self, error: np.ndarray) -> bool:
        allowed = np.maximum(AMPLE * self.tolerance * self._scales, EXACT)
        return not np.any(self.model.peaks(error[:-1]) > allowed)

    def _of_stress(self, trial: Trial) -> float | PerMember:
        return trial.stress_error / MOST_BEND * self.tolerance

    def _collapse(self) -> PlannedStep:
        """It lies within the step that has failed, which is four times as long as the next one would be."""
        here, plan = self.here, StepPlan.by_time(0.0)
        self.life = np.maximum(here.t + 2 * self.control.proposal, (1 + INSTANT) * here.t)
        self.ending = Ending(flow.collapse_cause(self.model, self._before.state, here.state))
        return PlannedStep(self.stepper, _at_once(plan, here, here), here, np.array(True), self.life, np.array(1.0))


class Ramping(Extrapolation):
    """In a body, a jump of the loads is a ramp that takes no time. A batch of bars needs none: an increment is exact."""

    def take(self, start: Endpoint, plan: StepPlan, is_enough: object = None) -> Trial:
        if plan.scheme != Scheme.JUMP or self.model.batch:
            return super().take(start, plan, is_enough)  # type: ignore[arg-type]
        state, ending = ramped(self.model, self.tolerance, start.state.values, float(plan.stop), float(start.t))
        z = np.append(self.rupture.to_logarithm(state.values), plan.stop - start.origin)
        return _at_once(plan, start, self.endpoint(state, start.origin, z))._replace(ending=ending)


class Loaded(NamedTuple):
    """The last state that carries its share of a sudden load, and the `ending` if that share is not all of it."""

    state: State
    ending: Ending | None = None

    @property
    def memory(self) -> Memory:
        """For the integrator that starts from it."""
        return {"life": float(self.state.t)} if self.ending else {}


def first_state(model: Model, tolerance: float) -> Loaded:
    """Under the load of t = 0."""
    t, values = np.zeros(model.batch) if model.batch else 0.0, model.start()
    if not model.yields:
        return Loaded(model.state(t, values))
    if not model.batch:
        return ramped(model, tolerance, values, 0.0, None)
    start = (stepper := Extrapolation(model, tolerance)).begin(model.state(t, values))
    return Loaded(stepper.take(start, StepPlan.by_time(0.0, 0.0)._replace(stages=1)).end.state)


def ramped(model: Model, tolerance: float, values: np.ndarray, t: float, since: float | None) -> Loaded:
    """After the loads have gone from those of the time `since`, or from zero, to those of t."""
    if not flow.is_overstressed(model, elastic := model.state(t, values)):
        return Loaded(elastic)
    stepper = _Ramp(model, tolerance, t, since)
    start = replace(model.state(Midway(t, since, 0.0), values), t=0.0)
    integrator, last = Yielding(stepper, start, {"proposal": 1.0, "power": 1.0}), start
    while integrator.t < 1 and not integrator.has_ended:
        last = integrator.step(1.0, np.array(True)).end or last
    if not integrator.has_ended:
        return Loaded(model.state(t, last.values))
    carried = replace(model.state(Midway(t, since, float(last.t)), last.values), t=t)
    return Loaded(carried, Ending("load" if integrator.ending else "", float(integrator.life)))


class _Ramp(Extrapolation):
    """Its time is the share of the way, in which nothing creeps."""

    def __init__(self, model: Model, tolerance: float, t: float, since: float | None):
        super().__init__(model, tolerance)
        self._t, self._since = t, since

    def state(self, t: Time, z: np.ndarray) -> State:
        return replace(super().state(t, z), t=float(t))

    def endpoint(self, state: State, origin: PerMember, z: np.ndarray, is_implicit: bool = False) -> Endpoint:
        share = state.t.share if isinstance(state.t, Midway) else state.t
        return super().endpoint(replace(state, t=share, rates=np.zeros_like(state.rates)), origin, z, is_implicit)

    def _time(self, t: Time) -> Time:
        return Midway(self._t, self._since, float(t))

    def _duration(self, dt: Time) -> Time:
        return 0.0


def _at_once(plan: StepPlan, start: Endpoint, end: Endpoint) -> Trial:
    dense = DenseOutput(DenseOutput.straight(start.z, end.z), start.origin, plan.by_damage, start.clock(plan))
    return Trial(plan, start, end, dense, np.zeros_like(end.z), np.array(0.0), np.array(0.0), np.array(True))
