"""Time integrators for the damage. Each `step` goes from a state towards a time, and no further.

SciPy's integrators are serial, cannot be resumed, and try stages that may lie beyond d = 1. Only the
coefficients of its Dormand-Prince pair are used.
"""

from typing import NamedTuple

import numpy as np

from kachanov.case.level import Level
from kachanov.failures import SolveError
from kachanov.physics.damage import after_dose, dose_between
from kachanov.solver.model import Model, State

type Tableau = list[list[float]]  # the rows of an explicit Runge-Kutta method; the last holds its weights
FIXED: dict[str, Tableau] = {
    "heun": [[1], [1 / 2, 1 / 2]],
    "rk4": [[1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]],
}
INSTANT = 1e-9  # of the time so far


class Step(NamedTuple):
    """The next state, unless rupture ends the run; and the rupture time, if it falls in this step."""

    state: State | None
    rupture_time: float | None = None


class Integrator:
    """Euler's method, as in the paper.

    Attributes:
        proposal: The length of the next step at most. Checkpoints keep it.
    """

    def __init__(self, model: Model):
        self._model = model
        self.proposal = np.inf

    def step(self, state: State, stop: float) -> Step:
        law, dt = self._model.law, stop - state.t
        damage = state.damage + dt * state.rate
        broken = damage >= law.limit
        time_left = np.divide(law.limit - state.damage[broken], state.rate[broken].clip(min=1e-300))
        first = self._model.ranks.min(time_left.min(initial=np.inf))
        if np.isinf(first):
            return Step(self._model.state(stop, damage))
        capped = self._model.state(stop, np.minimum(damage, law.limit)) if law.at_limit == "cap" else None
        return Step(capped, state.t + first)


class RungeKutta(Integrator):
    """Integrates the dose ∫ g dt, from which d follows exactly.

    Close to rupture the steps shrink with the time that is left, and a step with a stage beyond the
    limit is halved. Rupture is declared when the time left is below `resolution` times t,
    and the load lasts that long.
    """

    def __init__(self, model: Model, tableau: Tableau, resolution: float):
        super().__init__(model)
        self._tableau, self._resolution = tableau, resolution

    def step(self, state: State, stop: float) -> Step:
        room, time_left = self._reserve(state)
        instant = INSTANT * state.t
        if time_left <= instant or (
            time_left <= self._resolution * state.t
            and self._is_used_up(room, state, min(state.t + 2 * time_left, stop))
        ):
            return Step(None, state.t + time_left)
        # g grows as the body fails, so up to half of the time left at the present g is an illusion.
        dt = min(self.proposal, 0.45 * time_left)
        while True:
            end = stop if state.t + dt * (1 + 1e-9) >= stop else state.t + dt
            dt = end - state.t
            if dt <= 1e-14 * stop and end < stop:
                raise SolveError(f"the time step vanished at t = {state.t:g}. Check the law, loads and units")
            stages = self._stages(state, end, room)
            if not stages and dt <= instant:
                return Step(None, state.t + dt / 2)
            if stages and self._accepts(stages, dt):
                return Step(stages[-1])
            dt = min(self.proposal, dt / 2)

    def _reserve(self, state: State) -> tuple[np.ndarray, float]:
        """The dose that each node can still take, and how soon the first would have it at the present g."""
        room = dose_between(state.damage, self._model.law.limit, self._model.law.alpha)
        return room, self._model.ranks.min((room / state.drive.clip(min=1e-300)).min(initial=np.inf))

    def _is_used_up(self, room: np.ndarray, state: State, t: float) -> bool:
        """Whether the load lasts: some node reaches the limit by t, even at the lesser g of now and then."""
        drive = np.minimum(state.drive, self._model.state(t, state.damage).drive)
        return bool(self._model.ranks.max((drive * (t - state.t) >= room).any()))

    def _stages(self, state: State, end: float, room: np.ndarray) -> list[State]:
        """The start, the stages and the end; nothing if one of them would reach the limit."""
        stages, dt = [state], end - state.t
        for row in self._tableau:
            dose = np.maximum(dt * sum(a * stage.drive for a, stage in zip(row, stages, strict=True)), 0)
            if self._model.ranks.max((dose >= room).any()):
                return []
            t = end if abs(sum(row) - 1) < 1e-12 else state.t + sum(row) * dt
            stages.append(self._model.state(t, after_dose(state.damage, dose, self._model.law.alpha)))
        return stages

    def _accepts(self, stages: list[State], dt: float) -> bool:
        return True


class Adaptive(RungeKutta):
    """Keeps each step's error in the dose below the tolerance, relative to the largest dose so far."""

    def __init__(self, model: Model, tolerance: float, first_step: float):
        from scipy.integrate import RK45  # a second to import, which other runs need not pay

        rows = [list(row[:i]) for i, row in enumerate(RK45.A) if i]
        super().__init__(model, [*rows, list(RK45.B)], resolution=tolerance / 10)
        self._error_weights, self._tolerance, self.proposal = RK45.E, tolerance, first_step

    def _accepts(self, stages: list[State], dt: float) -> bool:
        alpha, ranks = self._model.law.alpha, self._model.ranks
        error = dt * abs(sum(e * stage.drive for e, stage in zip(self._error_weights, stages, strict=True)))
        dose = ranks.max(dose_between(0, stages[-1].damage, alpha).max(initial=0))
        ratio = ranks.max(np.max(error, initial=0)) / (self._tolerance * max(dose, 1e-3 / (alpha + 1)))
        # In whole quarter octaves, so that round-off does not make other ranks or a restart choose otherwise.
        growth = 2 ** (np.floor(4 * np.log2(np.clip(0.9 * max(ratio, 1e-9) ** -0.2, 0.2, 4.1))) / 4)
        was_cut_short = dt < self.proposal * (1 - 1e-6) and growth >= 1
        self.proposal = max(self.proposal, dt * growth) if was_cut_short else dt * growth
        if ratio <= 1 and dt > 0.05 * (before := self._reserve(stages[0])[1]):
            self.proposal *= np.clip(self._reserve(stages[-1])[1] / before, 0.2, 1)  # near rupture, shrink ahead
        return ratio <= 1


def make_integrator(model: Model, level: Level) -> Integrator:
    name = level.case.method.integrator
    if name == "adaptive":
        return Adaptive(model, level.tolerance, level.end / level.steps)
    return RungeKutta(model, FIXED[name], resolution=1e-6) if name in FIXED else Integrator(model)
