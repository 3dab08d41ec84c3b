"""A run that keeps its whole path, to be read at any times or repeated with other constants."""

from typing import Any

import numpy as np

from kachanov.solver.models.model import State, System
from kachanov.solver.stepping.adaptive import Adaptive
from kachanov.solver.stepping.arc import Arc, Clock, Stride
from kachanov.solver.stepping.stepper import Station, Stepper, Trial

type Plan = list[Stride]


class Trajectory:
    """Each member runs to its rupture, past its time `until`, or to the last stop.

    Args:
        stops: Sorted times that no step may pass, from 0.
        plan: The steps of an earlier trajectory, to be taken again whatever their error.

    Attributes:
        plan: The steps taken.
        times: (step + 1, ...), at which they start and end.
        life: The rupture time, or NaN.
        failed: Members of a batch whose rates overflowed. A single run raises an error instead.
    """

    def __init__(
        self, system: System, stops: np.ndarray, tolerance: float, until: Any = np.inf, plan: Plan | None = None
    ):
        self.system, self._stepper, self._stops = system, Stepper(system), stops
        self.plan: Plan = []
        self.life = np.full(system.batch, np.nan)
        self.arcs: list[Arc] = []
        self._ends = [np.zeros(system.batch)]
        with np.errstate(all="ignore"):
            first = system.state(np.zeros(system.batch) if system.batch else 0.0, system.start())
            if plan is None:
                self._adapt(Adaptive(system, tolerance, first), np.minimum(until, stops[-1]))
            else:
                self._repeat(self._stepper.begin(first), plan)
        self.times = np.array(self._ends)

    @property
    def ruptured(self) -> Any:
        return ~np.isnan(self.life)

    def state(self, t: float) -> State:
        """Of a single run. After its end, it is the last state."""
        with np.errstate(all="ignore"):
            arc = self.arcs[np.searchsorted(self.times[1:-1], t := min(t, self.times[-1]))]
            return self._stepper.state(float(t), arc(arc.fraction(t)))

    def states(self, times: np.ndarray, members: np.ndarray) -> State:
        """Of a batch of plain bars, as a batch: each of these members at its time."""
        times, steps = np.minimum(times, self.times[-1, members]), np.zeros(len(times), int)
        for ends in self.times[1:-1]:
            steps += ends[members] < times

        def gathered(arrays: Any) -> np.ndarray:
            return np.moveaxis(np.array(np.broadcast_arrays(*arrays)), 0, -2)[..., steps, members]

        terms, origins, by_wear, clocks = zip(*self.arcs, strict=True)
        clock = Clock(*map(gathered, zip(*clocks, strict=True)))
        arc = Arc(gathered(terms), gathered(origins), gathered(by_wear), clock)
        with np.errstate(all="ignore"):
            return Stepper(self.system.select(members)).state(times, arc(arc.fraction(times)))  # type: ignore[attr-defined]

    def _next_stop(self, t: Any) -> Any:
        return self._stops[np.searchsorted(self._stops[:-1], t, side="right")]

    def _adapt(self, integrator: Adaptive, until: Any) -> None:
        while True:
            self.failed, t = integrator.is_stuck & ~self.ruptured & bool(self.system.batch), integrator.here.t
            active = ((t < until) | (t == 0)) & ~self.ruptured & ~self.failed
            if not np.any(active) and self.arcs:
                return
            trial, accepted, fraction = integrator.attempt(self._next_stop(t), active)
            self.life = integrator.life
            if np.any(accepted) or not np.any(active):
                self._keep(trial, accepted, fraction)

    def _repeat(self, here: Station, plan: Plan) -> None:
        """A rupture is foreseen at the same step again, so that the life is smooth in the constants."""
        for stride in plan:
            trial, moves = self._stepper.take(here, stride), (stride.size != 0) & ~self.ruptured
            life, fraction = self._stepper.rupture(trial, moves, stride.breaks)
            self.life, here = np.fmin(self.life, life), self._stepper.arrive(trial, moves)
            self._keep(trial, moves, fraction)
        self.failed = ~np.isfinite(here.z).all(axis=0)

    def _keep(self, trial: Trial, accepted: Any, fraction: Any) -> None:
        """Members that have not accepted the trial get an empty step."""
        arc, stride = trial.arc, trial.stride
        arc.terms[1:] = np.where(accepted, arc.terms[1:], 0)
        self.arcs.append(arc)
        taken = stride.by_wear & accepted, np.where(accepted, stride.size, 0), np.where(accepted, stride.stop, np.nan)
        self.plan.append(Stride(*taken, np.where(accepted, stride.power, 1), stride.stages, accepted & self.ruptured))
        self._ends.append(np.where(accepted, np.where(fraction < 1, self.life, trial.end.t), self._ends[-1]))
