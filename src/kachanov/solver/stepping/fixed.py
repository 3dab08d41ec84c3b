"""Integrators with fixed steps. Each `step` goes from a state towards a time, and no further."""

from typing import TYPE_CHECKING, Any

import numpy as np

from kachanov.failures import SolveError
from kachanov.solver.models.model import State, Step

if TYPE_CHECKING:
    from kachanov.solver.models.structure import Model  # a plain bar does without DOLFINx

type Tableau = list[list[float]]  # the rows of an explicit Runge-Kutta method; the last holds its weights
FIXED: dict[str, Tableau] = {
    "heun": [[1], [1 / 2, 1 / 2]],
    "rk4": [[1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]],
}
STABLE = 2.0  # the step times the relaxation rate, up to which all three methods are stable
INSTANT = 1e-9  # of the time so far
RESOLUTION = 1e-6  # of a rupture time


class Euler:
    """As in the paper."""

    def __init__(self, model: "Model"):
        self._model, self._law, self._damage = model, model.case.damage, model.layout["damage"]

    def memory(self) -> dict[str, Any]:
        return {}

    def step(self, state: State, stop: float) -> Step:
        law, dt = self._law, stop - state.t
        self._require_stable(state, dt)
        values = state.values + dt * state.rates
        damage, before, rate = (array[self._damage] for array in (values, state.values, state.rates))
        if self._model.peak(damage) < law.limit:
            return Step(self._model.state(stop, values))
        broken = damage >= law.limit
        time_left = np.divide(law.limit - before[broken], rate[broken].clip(min=1e-300))
        first = self._model.ranks.min(time_left.min(initial=np.inf))
        damage[broken] = law.limit
        return Step(self._model.state(stop, values) if law.at_limit == "cap" else None, state.t + first)

    def _require_stable(self, state: State, dt: float) -> None:
        if dt * (rate := self._model.relaxation(state)) > STABLE:
            case = self._model.case
            raise case.error(
                "time.steps",
                f"a step of {dt:.3g} is unstable at t = {state.t:.6g}, where stress relaxes within {1 / rate:.3g}. "
                f"Set method.integrator: adaptive, or take more than {case.time.end * rate / STABLE:.3g} steps",
            )


class RungeKutta(Euler):
    """Integrates the dose ∫ g dt, from which d follows exactly.

    Close to rupture the steps shrink with the time that is left, and a step with a stage beyond the
    limit is halved. Rupture is declared when the time left is below the resolution, and the load lasts that long.
    """

    def __init__(self, model: "Model", tableau: Tableau):
        super().__init__(model)
        self._tableau, self._dose = tableau, model.dose

    def step(self, state: State, stop: float) -> Step:
        room = self._dose.between(state.values[self._damage], self._law.limit)
        time_left = self._model.ranks.min((room / self._drive(state).clip(min=1e-300)).min(initial=np.inf))
        instant = INSTANT * state.t
        if time_left <= instant or (
            time_left <= RESOLUTION * state.t and self._is_used_up(room, state, min(state.t + 2 * time_left, stop))
        ):
            return Step(None, state.t + time_left)
        dt = 0.45 * time_left  # g grows as the body fails, so up to half of the time left is an illusion
        while True:
            if dt <= 1e-14 * stop and state.t + dt < stop:
                raise SolveError(f"the time step vanished at t = {state.t:g}. Check the law, loads and units")
            end = stop if state.t + dt * (1 + 1e-9) >= stop else state.t + dt
            self._require_stable(state, dt := end - state.t)
            if after := self._after(state, end, room):
                return Step(after)
            if dt <= instant:
                return Step(None, state.t + dt / 2)
            dt /= 2

    def _drive(self, state: State) -> np.ndarray:
        return self._dose.drive(state.values[self._damage], state.rates[self._damage])

    def _is_used_up(self, room: np.ndarray, state: State, t: float) -> bool:
        """Whether the load lasts: some node reaches the limit by t, even at the lesser g of now and then."""
        drive = np.minimum(self._drive(state), self._drive(self._model.state(t, state.values)))
        return bool(self._model.ranks.max((drive * (t - state.t) >= room).any()))

    def _after(self, state: State, end: float, room: np.ndarray) -> State | None:
        """The state at the end, unless a stage would reach the limit."""
        stage, slopes, dt = state, [], end - state.t
        for row in self._tableau:
            slopes.append(stage.rates.copy())
            slopes[-1][self._damage] = self._drive(stage)
            change = dt * np.dot(row, slopes)
            dose = np.maximum(change[self._damage], 0)
            if self._model.ranks.max((dose >= room).any()):
                return None
            values = state.values + change
            values[self._damage] = self._dose.after(state.values[self._damage], dose)
            stage = self._model.state(end if abs(sum(row) - 1) < 1e-12 else state.t + sum(row) * dt, values)
        return stage
