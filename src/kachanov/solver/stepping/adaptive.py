"""The adaptive integrator: it tries the strides that control.py proposes, and accepts those within the tolerance."""

from typing import Any, NamedTuple

import numpy as np

from kachanov.failures import KachanovError, SolveError
from kachanov.solver.models.model import State, Step, System
from kachanov.solver.stepping.arc import HOLD, Stride
from kachanov.solver.stepping.control import MOST_STIFFNESS, Control, first_length
from kachanov.solver.stepping.stepper import BEYOND_LIMIT, Station, Stepper, Trial

ROUGHEST_WEAR = 0.03  # the error of a step at most, however little time it stands for
SECOND_ORDER_BELOW = 1e-4  # of the tolerance. A finer one is tightened, as many Chebyshev steps' errors add up
FINEST = 1e-11  # of that tightened tolerance, above round-off
MOST_RELAXED = 10  # an error that relaxes within a step is overestimated by about half the stiffness, up to this
FAILURES = 30  # trials between two stops, whose stages may overflow the law or the linear solver
REJECTIONS = 60  # in a row
SATURATED = 30  # trials with the most stages


class Attempt(NamedTuple):
    """A trial, unless it failed; the members that accepted it; and the f at which each ruptures in it, or 1."""

    trial: Any = None
    accepted: Any = False
    fraction: Any = 1.0


class Adaptive:
    """Goes on from `state`, with the `memory` of an earlier integrator if it has one.

    Attributes:
        life: The rupture time of each member, once it is known.
    """

    is_averaged = False  # the last trial, over the rows of a table

    def __init__(self, system: System, tolerance: float, state: State, memory: dict[str, Any] | None = None):
        self.system, self.tolerance, self.stepper = system, tolerance, Stepper(system)
        kept: dict[str, Any] = {name: np.asarray(value)[()] for name, value in (memory or {}).items()}
        self.here = self.stepper.begin(state, kept.pop("origin", 0.0), kept.pop("elapsed", None))
        self.life = kept.pop("life", np.full(system.batch, np.nan))
        self._scales, self._relaxation = system.scales(state), system.relaxation(state)
        self._failures, self._rejections, self._saturated = 0, np.zeros(system.batch, int), np.zeros(system.batch, int)
        power = np.where(state.t == 0, 1 + system.time_exponent(state), 1.0)
        first = first_length(self._activity(self.here), power)
        self.control = Control(**kept) if kept else Control(first, power, accelerates=power == 1)

    def memory(self) -> dict[str, Any]:
        kept = vars(self.control) | {"origin": self.here.origin, "elapsed": self.here.z[-1], "life": self.life}
        return {name: np.asarray(value).item() for name, value in kept.items()}

    @property
    def is_stuck(self) -> Any:
        is_vanishing = ~(self.control.proposal > 1e-15 * self.here.z[-1])
        return is_vanishing | (self._rejections > REJECTIONS) | (self._saturated > SATURATED)

    def step(self, state: State, stop: float) -> Step:
        """For one body, which is at `state`: the next later state, not beyond the stop. The last is just unbroken."""
        while np.isnan(self.life):
            trial, accepted, fraction = self.attempt(stop)
            if accepted and fraction < 1:
                unbroken = min(fraction * (1 - 1e-6), trial.arc.fraction(self.life * (1 - 1e-9)))
                if (t := float(trial.arc.time(unbroken))) > state.t:
                    return Step(self.stepper.state(t, trial.arc(unbroken)))
            elif accepted and self.here.t > state.t:
                return Step(self.here.state)
        return Step(None, float(self.life))

    def attempt(self, stop: Any, active: Any = True) -> Attempt:
        """One trial for each active member."""
        if not self.system.batch and self.is_stuck:
            raise SolveError(f"the time step vanished at t = {self.here.t:g}. Check the law, loads and units")
        control = self.control
        stride = control.stride(self.here, self._relaxation, stop, active)
        self._count_saturated(stride, active)
        try:
            trial = self._take(stride)
        except KachanovError:
            self._failures += 1
            if self._failures > FAILURES or stride.stages == HOLD:
                raise
            control.proposal = self.here.clock(stride).length / 10
            return Attempt()
        scales = self.system.scales(trial.end.state)
        excess, overshoots = self._excess(trial, np.fmax(self._scales, scales), stop), trial.end.t > stop
        accepted = active & (excess <= 1) & ~overshoots
        control.resize(trial, excess, accepted, active)
        control.proposal = np.minimum(control.proposal, np.where(overshoots, (stop - self.here.t) / 2, np.inf))
        self._rejections = np.where(active & ~accepted, self._rejections + 1, 0)
        self._advance(trial, accepted, scales)
        if np.all(self.here.t == stop):
            self._failures = 0
        foreseen = self.stepper.is_about_to_break(trial, stop, self.tolerance)
        life, fraction = self.stepper.rupture(trial, accepted, foreseen)
        self.life = np.fmin(self.life, life)
        return Attempt(trial, accepted, fraction)

    def _count_saturated(self, stride: Stride, active: Any) -> None:
        """Steps with the most stages make no headway. They mean creep strains of many thousand elastic ones."""
        if stride.is_chebyshev:
            self._saturated += active & (
                self.control.stiffness(self.here, self._relaxation, stride) > MOST_STIFFNESS / 2
            )
        if not self.system.batch and self._saturated > SATURATED:
            raise SolveError(
                f"at t = {self.here.t:.6g} stress relaxes within {1 / self._relaxation:.2g}, and creep has gone far "
                "beyond small strain. Check the units of the creep law, or lower time.end or damage.limit"
            )

    def _take(self, stride: Stride) -> Trial:
        return self.stepper.take(self.here, stride)

    def _arrive(self, trial: Trial, accepted: Any) -> Station:
        return self.stepper.arrive(trial, accepted)

    def _advance(self, trial: Trial, accepted: Any, scales: np.ndarray) -> None:
        control, earlier = self.control, self._relaxation
        if np.any(accepted):
            self.here, self._scales = self._arrive(trial, accepted), np.where(accepted, scales, self._scales)
            self._relaxation = np.where(accepted, self.system.relaxation(trial.end.state), earlier)
        activity = self._activity(trial.end)
        control.follow(trial, accepted, activity / self._activity(trial.start), self._relaxation / earlier)
        after_jump = np.where(accepted & trial.is_instant, first_length(activity, 1.0), np.inf)
        control.proposal = np.minimum(control.proposal, after_jump)

    def _activity(self, station: Station) -> Any:
        """How fast the state changes: the speed of wear, and the other variables' rates over their scales."""
        return station.speed + (self.system.peaks(station.rates) / self._scales)[1:].sum(axis=0)

    def _excess(self, trial: Trial, scales: np.ndarray, stop: Any) -> Any:
        """The error over the one allowed. While wear runs away, an error counts by the time that it stands for."""
        start, end, peaks = trial.start, trial.end, self.system.peaks
        for_life = for_strain = self.tolerance
        if trial.stride.is_chebyshev:
            for_life = max(for_life * min(for_life / SECOND_ORDER_BELOW, 1) ** 0.5, FINEST)
            for_strain *= np.clip(self.control.stiffness(start, self._relaxation, trial.stride) / 2, 1, MOST_RELAXED)
        horizon = np.minimum(end.t, stop - start.t)  # for which the load is sure to go on as it does
        runs_away = trial.stride.by_wear & (end.speed > start.speed)
        change_by_horizon = np.minimum(horizon, ROUGHEST_WEAR / (for_life * start.fastest)) * peaks(start.rates)
        of_values = peaks(trial.error[:-1]) / np.maximum(scales, np.where(runs_away, change_by_horizon, 0))
        of_time = abs(trial.error[-1]) / np.minimum(end.t, np.maximum(horizon, scales[0] / end.fastest)).clip(1e-300)
        excess = np.maximum(np.maximum(of_values[0], of_time) / for_life, of_values.max(axis=0) / for_strain)
        is_sound = np.isfinite(excess) & (end.wear_left > -BEYOND_LIMIT) & (end.z[-1] >= start.z[-1])
        return np.where(is_sound, excess, np.inf)
