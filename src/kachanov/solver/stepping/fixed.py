"""Explicit integrators with fixed steps, for a single run."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kachanov.failures import SolveError
from kachanov.problem.loading.schedule import Schedule
from kachanov.solver.models.model import Model, PerMember, State, Time
from kachanov.solver.stepping.integrator import Ending, Memory
from kachanov.solver.stepping.rupture import Rupture

type Tableau = list[list[float]]  # the rows of an explicit Runge-Kutta method; the last holds its weights
FIXED: dict[str, Tableau] = {
    "heun": [[1], [1 / 2, 1 / 2]],
    "rk4": [[1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]],
}
STABLE = 2.0  # the step times the relaxation rate, up to which all three methods are stable
INSTANT = 1e-9  # of the time so far
RESOLUTION = 1e-6  # of a rupture time


class Outcome(NamedTuple):
    """The next state, unless rupture ends the run; and the rupture time, if it falls in this step."""

    state: State | None
    life: float = np.nan


@dataclass(frozen=True, eq=False)
class FixedStep:
    method: "Euler"
    start: State
    end: State | None
    life: float
    restart: None = None

    def state_at(self, t: float) -> State | None:
        """By a step aside."""
        state: State | None = self.start
        while state and state.t < t:
            state = self.method.advance(state, t).state
        return state


class Euler:
    """As in the paper."""

    ending: Ending | None = None

    def __init__(self, model: Model, state: State):
        self._model, self._rupture, self._state, self.has_ended = model, Rupture(model), state, np.array(False)

    @property
    def t(self) -> Time:
        return self._state.t

    def memory(self) -> Memory:
        return {}

    def next_stop(self, schedule: Schedule) -> Time:
        return schedule.after(self.t)

    def step(self, stop: Time, active: PerMember) -> FixedStep:
        step = FixedStep(self, self._state, *self.advance(self._state, float(stop)))
        self._state, self.has_ended = step.end or step.start, np.array(not step.end)
        return step

    def advance(self, state: State, stop: float) -> Outcome:
        """From any state towards a time, and no further."""
        law, t = self._model.case.damage, float(state.t)
        self._require_stable(state, dt := stop - t)
        values = state.values + dt * state.rates
        damage, before, rate = map(self._rupture.damage, (values, state.values, state.rates))
        if self._model.peak(damage) < law.limit:
            return Outcome(self._model.state(stop, values))
        broken = damage >= law.limit
        time_left = np.divide(law.limit - before[broken], rate[broken].clip(min=1e-300))
        first = self._model.ranks.min(time_left.min(initial=np.inf))
        damage[broken] = law.limit
        return Outcome(self._model.state(stop, values) if law.at_limit == "cap" else None, t + first)

    def _require_stable(self, state: State, dt: float) -> None:
        if dt * (rate := self._model.relaxation(state)) > STABLE:
            case = self._model.case
            raise case.error(
                "time.steps",
                f"a step of {dt:.3g} is unstable at t = {state.t:.6g}, where stress relaxes within {1 / rate:.3g}. "
                f"Set method.integrator: adaptive, or take more than {case.time.end * rate / STABLE:.3g} steps",
            )


class RungeKutta(Euler):
    """Integrates ∫ g dt, from which d follows exactly.

    Close to rupture the steps shrink with the time that is left, and a step with a stage beyond the
    limit is halved. Rupture is declared when the time left is below the resolution, and the load lasts that long.
    """

    def __init__(self, model: Model, state: State, tableau: Tableau):
        super().__init__(model, state)
        self._tableau, self._integral, self._damage = tableau, self._rupture.integral(state), self._rupture.damage

    def advance(self, state: State, stop: float) -> Outcome:
        t = float(state.t)
        room = self._integral.between(self._damage(state.values), self._rupture.limit)
        time_left = self._model.ranks.min((room / self._drive(state).clip(min=1e-300)).min(initial=np.inf))
        instant = INSTANT * t
        if time_left <= instant or (
            time_left <= RESOLUTION * t and self._is_used_up(room, state, min(t + 2 * time_left, stop))
        ):
            return Outcome(None, t + time_left)
        dt = 0.45 * time_left  # g grows as the body fails, so up to half of the time left is an illusion
        while True:
            if dt <= 1e-14 * stop and t + dt < stop:
                raise SolveError(f"the time step vanished at t = {t:g}. Check the law, loads and units")
            end = stop if t + dt * (1 + 1e-9) >= stop else t + dt
            self._require_stable(state, dt := end - t)
            if after := self._after(state, end, room):
                return Outcome(after)
            if dt <= instant:
                return Outcome(None, t + dt / 2)
            dt /= 2

    def _drive(self, state: State) -> np.ndarray:
        return self._integral.drive(self._damage(state.values), self._damage(state.rates))

    def _is_used_up(self, room: np.ndarray, state: State, t: float) -> bool:
        """Whether the load lasts: some node reaches the limit by t, even at the lesser g of now and then."""
        drive = np.minimum(self._drive(state), self._drive(self._model.state(t, state.values)))
        return bool(self._model.ranks.max((drive * (t - state.t) >= room).any()))

    def _after(self, state: State, end: float, room: np.ndarray) -> State | None:
        """The state at the end, unless a stage would reach the limit."""
        stage, slopes, dt = state, [], end - state.t
        for row in self._tableau:
            slopes.append(stage.rates.copy())
            self._damage(slopes[-1])[:] = self._drive(stage)
            change = dt * np.dot(row, slopes)
            added = np.maximum(self._damage(change), 0)
            if self._model.ranks.max((added >= room).any()):
                return None
            values = state.values + change
            self._damage(values)[:] = self._integral.after(self._damage(state.values), added)
            stage = self._model.state(end if abs(sum(row) - 1) < 1e-12 else state.t + sum(row) * dt, values)
        return stage
