"""Adaptive steps that pass over the rows of a dense table, as window.py explains."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from kachanov.case.expression import Moment
from kachanov.case.tables.table import Table
from kachanov.failures import InputError
from kachanov.physics.material import FIRST_INSTANT
from kachanov.solver.models.model import MOST_STAGES, Model, PerMember, State, Time
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.integrator import Memory
from kachanov.solver.stepping.plan import StepPlan
from kachanov.solver.stepping.planned import PlannedStep
from kachanov.solver.stepping.stepper import Endpoint, Stepper, Trial
from kachanov.solver.stepping.window import Window, in_phase

FEW_KINKS = 8  # in a step, on each of which it is cheaper to land
COUNTS = (5, 9, 17)  # of readings, tried in turn
SWING = 10  # times the tolerance. A swing of the stress within a step averages out, to first order


class _Unresolved(Exception):
    """Averaging over this step would miss the tolerance."""


class Averaging(Adaptive):
    """Where averaging would miss the tolerance, or save little, steps land on each kink."""

    def __init__(
        self, model: Model, tolerance: float, state: State, memory: Memory, only_implicit: bool, name: str, table: Table
    ):
        super().__init__(Stepper(model), tolerance, state, memory, only_implicit)
        self._name, self._table, self._kinks = name, table, table.kinks
        self._is_averaged = False  # the present trial

    def _attempt(self, stop: Time, active: PerMember) -> PlannedStep | None:
        t, stop, control = float(self.t), float(stop), self.control
        end = min(t + float(control.proposal), stop)
        first = np.searchsorted(self._kinks, t, side="right")
        self._is_averaged = bool(np.searchsorted(self._kinks, end) - first > FEW_KINKS) and not control.is_implicit
        if self._is_averaged:
            end = in_phase(self._table, t, end) if end < stop else end
            try:
                return super()._attempt(end, active)
            except _Unresolved:
                control.proposal = np.array((end - t) / 8)
                return None
        kink = self._kinks[first : first + 1].min(initial=stop)
        step = super()._attempt(kink, active)
        if self.t == kink and control.proposal > 2 * (kink - t):  # work up to averaging again
            control.proposal = np.minimum(control.proposal * 2**0.25, 2 * stop)
        return step

    def _plan(self, stop: Time, active: PerMember) -> StepPlan:
        """Only explicit stages can be averaged."""
        if not self._is_averaged:
            return super()._plan(stop, active)
        return self.control.plan(self.here, self._relaxation, stop, active, MOST_STAGES)

    def _take(self, plan: StepPlan) -> Trial:
        if not self._is_averaged:
            return super()._take(plan)
        length = float(self.here.clock(plan).length)
        plan = plan._replace(by_damage=np.array(False), size=np.array(length), power=np.array(1.0))
        for count in COUNTS:
            # A formula may refuse a reading at a time at which the table does not have it.
            with suppress(_Unresolved, InputError):
                window = Window(self._table, float(self.here.t), float(self.here.t) + length, count)
                return _AveragingStepper(self.model, self._name, window, self.tolerance).take(self.here, plan)
        raise _Unresolved

    def _accept(self, trial: Trial, accepted: PerMember, is_imminent: PerMember) -> PlannedStep:
        """The last stage of an averaged step is not the body."""
        step = super()._accept(trial, accepted, is_imminent)
        if not (self._is_averaged and accepted):
            return step
        self.here = self.stepper.evaluate(self.t, self.here.origin, self.here.z)
        return replace(step, arrival=self.here, is_smooth=False)


class _AveragingStepper(Stepper):
    """For one step. Averaging errs the same way in each, so its error is held to the step's share of the time."""

    def __init__(self, model: Model, name: str, window: Window, tolerance: float):
        super().__init__(model)
        self._name, self._window, self._tolerance = name, window, tolerance
        self._length = window.end - window.start

    def take(self, start: Endpoint, plan: StepPlan) -> Trial:
        start, window = self.evaluate(start.t, start.origin, start.z), self._window
        first = self._readings
        self._require_small_swing(start)
        trial = self._in_halves(start, plan)
        if trial.end.approach.margin <= 0:
            raise _Unresolved  # the time of a rupture depends on the row in which it falls
        mean = np.maximum(abs(window.shares(window.start + self._length / 2) @ first), 1e-3 * abs(first).max(axis=0))
        of_order = (first * (window.areas @ (self._readings - first))).sum(axis=0) / (mean.clip(1e-300) * self._length)
        self._require_small(of_order / self._length, trial.end)
        return trial

    def _in_halves(self, start: Endpoint, plan: StepPlan) -> Trial:
        """Over part of a cycle the shares swing widely, however short the window. A shorter step in it does help."""
        half = plan._replace(size=np.array(self._length / 2))
        first = super().take(start, half._replace(stop=np.array(np.nan)))
        second = super().take(first.end, half)
        dense, error = second.dense._replace(clock=start.clock(plan)), abs(first.error) + abs(second.error)
        dense.terms[-1] = 0  # the bubble follows those swings, and so tells nothing of the error
        return second._replace(plan=plan, start=start, dense=dense, error=error)

    def evaluate(self, t: Time, origin: PerMember, z: np.ndarray) -> Endpoint:
        """Its rates are the average, and its state is that of the largest reading."""
        t, rates, largest = float(t), [], abs(self._window.readings).argmax()
        for number, reading in enumerate(self._window.readings):
            state = self.state(Moment(max(t, FIRST_INSTANT), {self._name: reading}), z)
            rates.append(self.rupture.logarithmic_rates(state))
            if number == largest:
                shown = state
        self._readings = np.array(rates)
        mean = self._window.shares(t) @ self._readings
        point = Endpoint(np.asarray(shown.t), origin, z, mean, self.rupture.approach(z, mean), shown)
        self._require_small(self._window.doubts(t) @ self._readings, point)
        return point

    def _require_small(self, error_of_rates: np.ndarray, point: Endpoint) -> None:
        model = self.model
        allowed = self._tolerance * (model.scales(point.state) + self._length * model.peaks(point.rates))
        if not (model.peaks(error_of_rates) * self._window.end <= allowed).all():
            raise _Unresolved

    def _require_small_swing(self, point: Endpoint) -> None:
        """Where stress relaxes, the variables must not stray far from their smooth course between the rows."""
        if feedback := min(self._length * float(self.model.relaxation(point.state)), 1):
            swings = self._window.swings
            strays = np.sqrt(abs((self._readings * (swings @ self._readings)).sum(axis=0)))
            is_small = feedback * self.model.peaks(strays) <= SWING * self._tolerance * self.model.scales(point.state)
            if not (is_small | self.rupture.is_damage).all():
                raise _Unresolved
