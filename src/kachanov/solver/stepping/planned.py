"""Integrators that take planned steps: what they share, and the one that is handed its plans."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kachanov.case.cycles import INSTANT
from kachanov.physics.material import FIRST_INSTANT
from kachanov.problem.loading.schedule import Schedule
from kachanov.solver.models.model import PerMember, State, Time
from kachanov.solver.stepping.integrator import Ending, Memory, Restart
from kachanov.solver.stepping.plan import Scheme, StepPlan
from kachanov.solver.stepping.stepper import Endpoint, Stepper, Trial


@dataclass(frozen=True, eq=False)
class PlannedStep:
    """A trial that some members have accepted.

    Attributes:
        fraction: The f at which damage reaches its limit, or 1.
        is_smooth: Whether its dense output follows the solution, and not only the mean course of it.
        choices: Of jumps over cycles: those made just before it, and just after.
    """

    stepper: Stepper
    trial: Trial
    arrival: Endpoint
    accepted: PerMember
    life: PerMember
    fraction: PerMember
    is_smooth: bool = True
    restart: Restart | None = None
    choices: tuple[Sequence[StepPlan], Sequence[StepPlan]] = (), ()

    @property
    def plans(self) -> list[StepPlan]:
        """To take it again. Members that have not accepted the trial get an empty step."""
        plan, accepted = self.trial.plan, self.accepted
        own = plan._replace(
            by_damage=plan.by_damage & accepted,
            size=np.where(accepted, plan.size, 0),
            stop=np.where(accepted, plan.stop, np.nan),
            power=np.where(accepted, plan.power, 1),
            ruptures=~np.isnan(self.life),
        )
        return [*self.choices[0], own, *self.choices[1]]

    @property
    def last_whole(self) -> float:
        """Of a single run: 1, or the f just before the rupture."""
        if self.fraction == 1:
            return 1.0
        return float(min(self.fraction * (1 - 1e-6), self.trial.dense.fraction(self.life * (1 - 1e-9))))

    @cached_property
    def end(self) -> State | None:
        if (last := self.last_whole) == 1:
            return self.arrival.state if self.arrival.t > self.trial.start.t else None
        t = self.trial.dense.time(last)
        return self.stepper.state(t, self.trial.dense(last)) if t > self.trial.start.t else None

    def state_at(self, t: float) -> State:
        return self.stepper.within(self.trial.dense, t)


class PlannedIntegrator:
    """It is at the endpoint `here`.

    Attributes:
        life: The rupture time of each member, once it is known.
        failed: The members of a batch whose rates have overflowed. A single run raises an error instead.
    """

    def __init__(self, stepper: Stepper, state: State, memory: Memory):
        self.model, self.stepper = stepper.model, stepper
        self.here = stepper.begin(state, memory.get("origin", 0.0), memory.get("elapsed"))
        self.life, self.failed = np.full(self.model.batch, memory.get("life", np.nan)), np.zeros(self.model.batch, bool)
        self.ending: Ending | None = None

    @property
    def t(self) -> PerMember:
        return self.here.t

    @property
    def has_ended(self) -> PerMember:
        return ~np.isnan(self.life) | self.failed

    def next_stop(self, schedule: Schedule) -> Time:
        return self.model.stop_after(self.t, schedule.after(self.t))

    def memory(self) -> Memory:
        return {"origin": float(self.here.origin), "elapsed": float(self.here.elapsed), "life": float(self.life)}

    def restart(self, t: PerMember, values: np.ndarray, members: PerMember) -> None:
        """From these values of z. Whatever has ended these members is taken back."""
        z = np.concatenate([values, [np.maximum(t, FIRST_INSTANT)]])
        self.here = self.stepper.evaluate(t, 0 * t, z)
        self.life, self.failed, self.ending = np.where(members, np.nan, self.life), self.failed & ~members, None

    def _accept(self, trial: Trial, accepted: PerMember, is_imminent: PerMember) -> PlannedStep:
        """A rupture that is imminent is placed by the trend of the step."""
        end, fraction = trial.end, np.ones(self.model.batch)
        left, margins = end.approach.time_left(trial.start.approach), (trial.start.approach.margin, end.approach.margin)
        along_chord = (end.t - trial.start.t) * margins[1] / (margins[0] - margins[1])  # ductile damage has no rate
        left = np.maximum(np.where(np.isinf(left), along_chord, left), INSTANT * end.t)
        life = np.where(accepted & is_imminent, end.t + left, np.nan)
        if np.any(is_broken := accepted & (end.approach.margin <= 0)):
            fraction = np.where(is_broken, self.stepper.rupture.locate(trial.dense), 1)
            life = np.where(is_broken, trial.dense.time(fraction), life)
        if trial.ending:
            life, self.ending = (1 + INSTANT) * end.t, trial.ending
        if np.any(accepted):
            self.life, self.here = np.fmin(self.life, life), trial.arrival(accepted)
        return PlannedStep(self.stepper, trial, self.here, accepted, life, fraction)


class Replay(PlannedIntegrator):
    """Takes given steps, whatever their error.

    If they are those of another run, a rupture is imminent at the same step again, so that the life is smooth in the
    constants.
    """

    def __init__(self, stepper: Stepper, state: State, memory: Memory, plans: Iterable[StepPlan]):
        super().__init__(stepper, state, memory)
        self._plans = deque(plans)

    @property
    def has_ended(self) -> PerMember:
        return ~np.isnan(self.life) | self.is_spent

    @property
    def is_spent(self) -> bool:
        return not self._plans

    @property
    def is_at_choice(self) -> bool:
        """Whether that of the next cycle comes before the next step."""
        return bool(self._plans) and self._plans[0].scheme == Scheme.CYCLES

    def next_choice(self) -> StepPlan:
        return self._plans.popleft()

    def step(self, stop: Time, active: PerMember) -> PlannedStep:
        plan = self._plans.popleft()
        step = self._accept(self.stepper.take(self.here, plan), active & (plan.size != 0), plan.ruptures)
        self.failed = ~np.isfinite(self.here.z).all(axis=0)
        return step
