"""Adaptive steps that pass over the rows of a dense table, as window.py explains."""

from contextlib import suppress
from typing import Any

import numpy as np

from kachanov.case.expression import Moment
from kachanov.case.tables.table import Table
from kachanov.failures import InputError
from kachanov.physics.material import FIRST_INSTANT
from kachanov.solver.models.model import State, System
from kachanov.solver.stepping.adaptive import Adaptive, Attempt
from kachanov.solver.stepping.arc import Stride
from kachanov.solver.stepping.stepper import Station, Stepper, Trial
from kachanov.solver.stepping.window import Window, in_phase

FEW_KINKS = 8  # in a step, on each of which it is cheaper to land
COUNTS = (5, 9, 17)  # of readings, tried in turn
SWING = 10  # times the tolerance. A swing of the stress within a step averages out, to first order


class _Unresolved(Exception):
    """Averaging over this step would miss the tolerance."""


class Averaging(Adaptive):
    """Where averaging would miss the tolerance, or save little, steps land on each kink."""

    def __init__(self, system: System, tolerance: float, state: State, memory: Any, name: str, table: Table):
        super().__init__(system, tolerance, state, memory)
        self._name, self._table, self._kinks = name, table, table.kinks

    def attempt(self, stop: Any, active: Any = True) -> Attempt:
        t, control = float(self.here.t), self.control
        end = min(t + control.proposal, stop)
        first = np.searchsorted(self._kinks, t, side="right")
        self.is_averaged = np.searchsorted(self._kinks, end) - first > FEW_KINKS
        if self.is_averaged:
            end = in_phase(self._table, t, end) if end < stop else end
            try:
                return super().attempt(end)
            except _Unresolved:
                control.proposal = (end - t) / 8
                return Attempt()
        kink = self._kinks[first : first + 1].min(initial=stop)
        attempted = super().attempt(kink)
        if self.here.t == kink and control.proposal > 2 * (kink - t):  # work up to averaging again
            control.proposal = min(control.proposal * 2**0.25, 2 * stop)
        return attempted

    def _take(self, stride: Stride) -> Trial:
        if not self.is_averaged:
            return super()._take(stride)
        length = float(self.here.clock(stride).length)
        stride = stride._replace(by_wear=np.False_, size=length, power=1.0)
        for count in COUNTS:
            # A formula may refuse a reading at a time at which the table does not have it.
            with suppress(_Unresolved, InputError):
                window = Window(self._table, float(self.here.t), float(self.here.t) + length, count)
                return _AveragingStepper(self.system, self._name, window, self.tolerance).take(self.here, stride)
        raise _Unresolved

    def _arrive(self, trial: Trial, accepted: Any) -> Station:
        """The last stage of an averaged step is not the body."""
        here = super()._arrive(trial, accepted)
        return self.stepper.station(here.t, here.origin, here.z) if self.is_averaged else here


class _AveragingStepper(Stepper):
    """For one step. Averaging errs the same way in each, so its error is held to the step's share of the time."""

    def __init__(self, system: System, name: str, window: Window, tolerance: float):
        super().__init__(system)
        self._name, self._window, self._tolerance = name, window, tolerance
        self._length = window.end - window.start

    def take(self, start: Station, stride: Stride) -> Trial:
        start, window = self.station(start.t, start.origin, start.z), self._window
        first = self._readings
        self._require_small_swing(start)
        trial = self._in_halves(start, stride)
        if trial.end.wear_left <= 0:
            raise _Unresolved  # the time of a rupture depends on the row in which it falls
        mean = np.maximum(abs(window.shares(window.start + self._length / 2) @ first), 1e-3 * abs(first).max(axis=0))
        of_order = (first * (window.areas @ (self._readings - first))).sum(axis=0) / (mean.clip(1e-300) * self._length)
        self._require_small(of_order / self._length, trial.end)
        return trial

    def _in_halves(self, start: Station, stride: Stride) -> Trial:
        """Over part of a cycle the shares swing widely, however short the window. A shorter step in it does help."""
        half = stride._replace(size=self._length / 2)
        first = super().take(start, half._replace(stop=np.nan))
        second = super().take(first.end, half)
        arc, error = second.arc._replace(clock=start.clock(stride)), abs(first.error) + abs(second.error)
        return second._replace(stride=stride, start=start, arc=arc, error=error)

    def station(self, t: Any, origin: Any, z: np.ndarray) -> Station:
        """Its rates are the average, and its state is that of the largest reading."""
        rates, largest = [], abs(self._window.readings).argmax()
        for number, reading in enumerate(self._window.readings):
            state = self.state(Moment(max(t, FIRST_INSTANT), {self._name: reading}), z)
            rates.append(self.rates_of(state))
            if number == largest:
                shown = state
        self._readings = np.array(rates)
        station = self.station_of(shown, origin, z, self._window.shares(t) @ self._readings)
        self._require_small(self._window.doubts(t) @ self._readings, station)
        return station

    def _require_small(self, error_of_rates: np.ndarray, station: Station) -> None:
        system = self.system
        allowed = self._tolerance * (system.scales(station.state) + self._length * system.peaks(station.rates))
        if not (system.peaks(error_of_rates) * self._window.end <= allowed).all():
            raise _Unresolved

    def _require_small_swing(self, station: Station) -> None:
        """Where stress relaxes, the variables must not stray far from their smooth course between the rows."""
        if feedback := min(self._length * self.system.relaxation(station.state), 1):
            swings = self._window.swings
            strays = np.sqrt(abs((self._readings * (swings @ self._readings)).sum(axis=0)))
            if not (
                feedback * self.system.peaks(strays) <= SWING * self._tolerance * self.system.scales(station.state)
            )[1:].all():
                raise _Unresolved
