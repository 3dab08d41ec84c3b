"""A sudden load on a material that yields, be it the first or a jump: a run of its own, in which no time passes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kachanov.physics.ramp import Midway
from kachanov.solver.models import flow
from kachanov.solver.models.model import Model, PerMember, State, Time
from kachanov.solver.stepping.extrapolation import Extrapolation
from kachanov.solver.stepping.integrator import Ending, Memory
from kachanov.solver.stepping.plan import Scheme, StepPlan
from kachanov.solver.stepping.stepper import Endpoint, Trial
from kachanov.solver.stepping.yielding import Yielding


class Ramping(Extrapolation):
    """It takes a jump of the loads as a ramp. A batch of plain bars needs none, as one increment is exact there."""

    def take(self, start: Endpoint, plan: StepPlan, is_enough: Callable[[np.ndarray], bool] | None = None) -> Trial:
        if plan.scheme != Scheme.JUMP or self.model.batch:
            return super().take(start, plan, is_enough)
        state, ending = ramped(self.model, self.tolerance, start.state.values, float(plan.stop), float(start.t))
        z = np.append(self.rupture.to_logarithm(state.values), plan.stop - start.origin)
        return Trial.at_once(plan, start, self.endpoint(state, start.origin, z))._replace(ending=ending)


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
