"""Time integrators for the damage. Each `step` goes from a state towards a time, and no further.

SciPy's integrators are serial, cannot be resumed, and try stages that may lie beyond d = 1. Only the
coefficients of its Dormand-Prince pair are used.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kachanov.case.expression import Moment
from kachanov.case.level import Level
from kachanov.failures import InputError, SolveError
from kachanov.physics.damage import after_dose, dose_between
from kachanov.solver.model import Model, State
from kachanov.solver.window import Window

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
            if dt <= 1e-14 * stop and state.t + dt < stop:
                raise SolveError(f"the time step vanished at t = {state.t:g}. Check the law, loads and units")
            end = self._end_of_step(state.t, dt, stop)
            dt = end - state.t
            stages = self._stages(state, end, room)
            if not stages and dt <= instant:
                return Step(None, state.t + dt / 2)
            if stages and self._accepts(stages, dt):
                return Step(stages[-1])
            dt = min(self.proposal, dt / 2)

    def _end_of_step(self, start: float, dt: float, stop: float) -> float:
        return stop if start + dt * (1 + 1e-9) >= stop else start + dt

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
        return self._stages_by(self._model.state, state, end, room)

    def _stages_by(
        self, evaluate: Callable[[float, np.ndarray], State], state: State, end: float, room: np.ndarray
    ) -> list[State]:
        stages, dt = [state], end - state.t
        for row in self._tableau:
            dose = np.maximum(dt * sum(a * stage.drive for a, stage in zip(row, stages, strict=True)), 0)
            if self._model.ranks.max((dose >= room).any()):
                return []
            t = end if abs(sum(row) - 1) < 1e-12 else state.t + sum(row) * dt
            stages.append(evaluate(t, after_dose(state.damage, dose, self._model.law.alpha)))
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
        error = dt * abs(sum(e * stage.drive for e, stage in zip(self._error_weights, stages, strict=True)))
        ratio = self._model.ranks.max(np.max(error, initial=0)) / self._allowed(stages[-1].damage)
        # In whole quarter octaves, so that round-off does not make other ranks or a restart choose otherwise.
        growth = 2 ** (np.floor(4 * np.log2(np.clip(0.9 * max(ratio, 1e-9) ** -0.2, 0.2, 4.1))) / 4)
        was_cut_short = dt < self.proposal * (1 - 1e-6) and growth >= 1
        self.proposal = max(self.proposal, dt * growth) if was_cut_short else dt * growth
        if ratio <= 1 and dt > 0.05 * (before := self._reserve(stages[0])[1]):
            self.proposal *= np.clip(self._reserve(stages[-1])[1] / before, 0.2, 1)  # near rupture, shrink ahead
        return ratio <= 1

    def _allowed(self, damage: np.ndarray) -> float:
        """The error in the dose. Damage below about 0.001 is not resolved any finer than that much would be."""
        alpha = self._model.law.alpha
        dose = self._model.ranks.max(dose_between(0, damage, alpha).max(initial=0))
        return float(self._tolerance * max(dose, 1e-3 / (alpha + 1)))


class _Unresolved(Exception):
    """Averaging over this step would miss the tolerance."""


class Averaging(Adaptive):
    """Adaptive steps that pass over the rows of a dense table, as window.py explains.

    Where that would miss the tolerance, or save little, steps land on each kink.
    """

    FEW_KINKS = 8
    COUNTS = (5, 9, 17)  # of readings, tried in turn

    def __init__(self, model: Model, tolerance: float, first_step: float, table: str):
        super().__init__(model, tolerance, first_step)
        self._name, self._table = table, model.problem.case.histories[table]
        self._kinks = self._table.kinks

    def step(self, state: State, stop: float) -> Step:
        while True:
            with suppress(_Unresolved):
                step = super().step(state, stop)
                break
        if not step.state:
            return step
        if len(self._kinks_between(state.t, step.state.t)):  # its last stage is an average, not the body
            return Step(self._model.state(step.state.t, step.state.damage))
        if self.proposal > 2 * (step.state.t - state.t):  # a kink has cut it short: work up to averaging again
            self.proposal = min(self.proposal * 2**0.25, 2 * stop)
        return step

    def _kinks_between(self, start: float, end: float) -> np.ndarray:
        margin = 1e-13 * end  # a kink within round-off of an end is that end
        return self._kinks[slice(*np.searchsorted(self._kinks, [start + margin, end - margin]))]

    def _end_of_step(self, start: float, dt: float, stop: float) -> float:
        end = super()._end_of_step(start, dt, stop)
        kinks = self._kinks_between(start, end)
        return kinks[0] if 0 < len(kinks) <= self.FEW_KINKS else end

    def _stages(self, state: State, end: float, room: np.ndarray) -> list[State]:
        if not len(self._kinks_between(state.t, end)):
            return super()._stages(state, end, room)
        for count in self.COUNTS:
            # A formula may refuse a reading at a time at which the table does not have it.
            with suppress(_Unresolved, InputError):
                return self._averaged_stages(Window(self._table, state.t, end, count), state, end, room)
        self.proposal = (end - state.t) / 8
        raise _Unresolved

    def _averaged_stages(self, window: Window, state: State, end: float, room: np.ndarray) -> list[State]:
        """Averaging errs the same way in each step, so its error is held to the step's share of the time so far."""
        dt, drives = end - state.t, []

        def require_small(error_in_drive: np.ndarray, damage: np.ndarray, drive: np.ndarray) -> None:
            allowed = self._allowed(damage) + self._tolerance * dt * self._model.ranks.max(drive.max(initial=0))
            if not self._model.ranks.max(abs(error_in_drive).max(initial=0)) * end <= allowed:
                raise _Unresolved

        def averaged(t: float, damage: np.ndarray) -> State:
            moments = (Moment(t, {self._name: reading}) for reading in window.readings)
            drives.append(np.array([self._model.state(moment, damage).drive for moment in moments]))
            drive = window.shares(t) @ drives[-1]
            require_small(window.doubts(t) @ drives[-1], damage, drive)
            return replace(state, t=t, damage=damage, drive=drive)

        stages = self._stages_by(averaged, averaged(state.t, state.damage), end, room)
        if stages:
            first, change = drives[0], drives[-1] - drives[0]
            mean = np.maximum(window.shares(state.t + dt / 2) @ first, 1e-3 * first.max(axis=0)).clip(min=1e-300)
            error_of_order = (first * (window.areas @ change)).sum(axis=0) / (mean * dt)
            require_small(error_of_order / dt, stages[-1].damage, stages[-1].drive)
        return stages


def make_integrator(model: Model, level: Level) -> Integrator:
    name, first_step = level.case.method.integrator, level.end / level.steps
    if name != "adaptive":
        return RungeKutta(model, FIXED[name], resolution=1e-6) if name in FIXED else Integrator(model)
    if table := level.dense_table:
        return Averaging(model, level.tolerance, first_step, table)
    return Adaptive(model, level.tolerance, first_step)
