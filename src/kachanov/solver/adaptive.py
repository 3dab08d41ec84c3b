"""The adaptive integrator: it chooses each stride, and keeps the error of each step below the tolerance.

It takes Dormand and Prince's steps while their accuracy limits them, and Chebyshev steps while stress relaxes so fast
that their stability would. Choices are rounded, so that round-off does not make other ranks choose otherwise.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kachanov.failures import KachanovError, SolveError
from kachanov.physics.material import FIRST_INSTANT
from kachanov.solver.arc import DORMAND_PRINCE, HOLD, INSTANT, Stride
from kachanov.solver.schemes import DORMAND_PRINCE_REACH, chebyshev_stages
from kachanov.solver.stepper import BEYOND_LIMIT, Station, Stepper, Trial
from kachanov.solver.system import State, Step, System

FIRST_CHANGE = 0.05  # of the wear, or of another variable's scale, in the first step
SLOW_WEAR = 0.02  # in a step, below which it is taken by time
ROUGHEST_WEAR = 0.03  # the error of a step at most, however little time it stands for
LEAST_POWER = 0.05  # κ is estimated in multiples of this
MOST_STIFFNESS = 25_000  # of a Chebyshev step, which then has 200 stages
MOST_RELAXED = 10  # an error that relaxes within a step is overestimated by about half the stiffness, up to this
FAILURES = 30  # steps between two stops whose stages may overflow the law or the linear solver
REJECTIONS = 60  # in a row


@dataclass
class Control:
    """What the steps so far suggest for the next one. Checkpoints keep it.

    Attributes:
        proposal: Its length in time.
        power: κ, from the trend of the rates.
        accelerates: Whether the speed of wear rose.
        stiffening: The factor by which the stiffness grew within the last step.
        is_stiff: Whether Chebyshev steps are in use.
        patience: The steps to wait before they are tried again.
        life: The rupture time, once it is known.
    """

    proposal: Any
    power: Any
    accelerates: Any
    life: Any
    stiffening: Any = 1.0
    is_stiff: bool = False
    patience: int = 0


class Adaptive:
    """Goes on from `state`, with the `memory` of an earlier integrator if it has one."""

    is_averaged = False  # the last trial, over the rows of a table

    def __init__(self, system: System, tolerance: float, state: State, memory: dict[str, Any] | None = None):
        self.system, self.tolerance, self.stepper = system, tolerance, Stepper(system)
        memory = dict(memory or {})
        self.here = self.stepper.begin(state, memory.pop("origin", 0.0), memory.pop("elapsed", None))
        self._scales, self._relaxation = system.scales(state), system.relaxation(state)
        self._failures, self._rejections = 0, np.zeros(system.batch, int)
        power = np.where(state.t == 0, 1 + system.time_exponent(state), 1.0)
        fresh = Control(self._first_length(power), power, power == 1, np.full(system.batch, np.nan))
        self.control = Control(**{name: np.asarray(kept)[()] for name, kept in memory.items()}) if memory else fresh

    def memory(self) -> dict[str, Any]:
        kept = vars(self.control) | {"origin": self.here.origin, "elapsed": self.here.z[-1]}
        return {name: np.asarray(value).item() for name, value in kept.items()}

    @property
    def is_stuck(self) -> Any:
        return (self._rejections > REJECTIONS) | ~(self.control.proposal > 1e-15 * self.here.z[-1])

    def step(self, state: State, stop: float) -> Step:
        """For one body, which is at `state`: the next later state, not beyond the stop. The last is just unbroken."""
        while np.isnan(self.control.life):
            if self.is_stuck:
                raise SolveError(f"the time step vanished at t = {state.t:g}. Check the law, loads and units")
            trial, accepted, fraction = self.attempt(stop)
            if accepted and fraction < 1:
                fraction = min(fraction * (1 - 1e-6), trial.arc.fraction(self.control.life * (1 - 1e-9)))
                if (t := float(trial.arc.time(fraction))) > state.t:
                    return Step(self.stepper.state(t, trial.arc(fraction)))
            elif accepted and self.here.t > state.t:
                return Step(self.here.state)
        return Step(None, float(self.control.life))

    def attempt(self, stop: Any, active: Any = True) -> tuple[Any, Any, Any]:
        """One trial for each active member. Returns it, who has accepted it, and the f at which it ends in rupture."""
        stride = self._stride(stop, active)
        try:
            trial = self._take(stride)
        except KachanovError:
            self._failures += 1
            if self._failures > FAILURES or stride.stages == HOLD:
                raise
            self.control.proposal = self.stepper.clock(self.here, stride).length / 10
            return None, False, 1.0
        scales = self.system.scales(trial.end.state)
        excess = self._excess(trial, np.fmax(self._scales, scales), stop)
        overshoots = trial.end.t > stop
        accepted = active & (excess <= 1) & ~overshoots
        relaxation = np.where(
            accepted, self.system.relaxation(trial.end.state) if np.any(accepted) else 0, self._relaxation
        )
        self._learn(trial, accepted, active, excess, scales, relaxation)
        self.control.proposal = np.where(
            overshoots, np.minimum(self.control.proposal, (stop - self.here.t) / 2), self.control.proposal
        )
        self.here = self._arrive(trial, accepted) if np.any(accepted) else self.here
        self._scales, self._relaxation = np.where(accepted, scales, self._scales), relaxation
        self._rejections = np.where(accepted | ~np.asarray(active), 0, self._rejections + 1)
        self._failures *= not np.all(self.here.t == stop)
        if np.any(restarts := accepted & trial.is_instant):
            self.control.proposal = np.where(
                restarts, np.minimum(self.control.proposal, self._first_length(1.0)), self.control.proposal
            )
        life, fraction = self.stepper.rupture(
            trial, accepted, self.stepper.is_about_to_break(trial, stop, self.tolerance)
        )
        self.control.life = np.fmin(self.control.life, life)
        return trial, accepted, fraction

    def _take(self, stride: Stride) -> Trial:
        return self.stepper.take(self.here, stride)

    def _arrive(self, trial: Trial, accepted: Any) -> Station:
        return self.stepper.arrive(trial, accepted)

    def _activity(self, station: Station, scales: np.ndarray) -> Any:
        """How fast the state changes: the speed of wear, and the other variables' rates over their scales."""
        return station.speed + (self.system.peaks(station.rates) / scales)[1:].sum(axis=0)

    def _first_length(self, power: Any) -> Any:
        activity = np.maximum(self._activity(self.here, self._scales), 1e-100)
        return np.exp(np.minimum(np.log(FIRST_CHANGE * power / activity * FIRST_INSTANT ** (power - 1)) / power, 230))

    def _stride(self, stop: Any, active: Any) -> Stride:
        control, stride = self.control, self._paced(self.control.proposal, stop, active)
        if np.all(~np.asarray(active) | (stride.stop - self.here.t <= INSTANT * stop)):
            return stride._replace(stages=HOLD)
        stiffness = self._stiffness(stride)
        if not np.any(stiffness > DORMAND_PRINCE_REACH) and not control.is_stiff:
            return stride
        typical = np.median(np.extract(np.broadcast_to(active, np.shape(stiffness)), stiffness))
        if control.is_stiff and typical < 1 and np.all(np.isnan(stride.stop)):  # below that, two stages gain nothing
            control.is_stiff, control.patience, control.proposal = False, 4, 2 * control.proposal
            return self._stride(stop, active)
        if not control.is_stiff and typical > 1.5 * DORMAND_PRINCE_REACH:
            control.is_stiff, control.patience = control.patience == 0, max(control.patience - 1, 0)
        reach = MOST_STIFFNESS if control.is_stiff else DORMAND_PRINCE_REACH
        if np.any(stiffness > reach):
            clock = self.stepper.clock(self.here, stride)
            stable = np.where(stiffness > reach, clock(0.99 * reach / stiffness) - clock.first, control.proposal)
            stride = self._paced(stable, stop, active, stretch=1)
        return (
            stride._replace(stages=chebyshev_stages(np.nanmax(self._stiffness(stride)))) if control.is_stiff else stride
        )

    def _paced(self, length: Any, stop: Any, active: Any, stretch: float = 1.1) -> Stride:
        """A stride of about this length. It is stretched or halved, so as to leave no sliver before the stop."""
        here, left = self.here, stop - self.here.origin - self.here.z[-1]
        lands = active & ((stretch * length >= left) | (left <= INSTANT * stop))
        by_wear = active & ~lands & self.control.accelerates & (length * here.speed > SLOW_WEAR)
        to_limit = (self.stepper.limit - self.system.peak(here.z[self.stepper.damage])) * here.speed / here.fastest
        in_time = np.where(lands, left, np.minimum(length, left / 2)) * active
        size = np.where(by_wear, np.minimum(length * here.speed, 1.02 * to_limit + SLOW_WEAR), in_time)
        is_curved = ~by_wear & (size > 0.2 * here.z[-1])  # a shorter step is all but even in any power
        power = np.where(is_curved, self.control.power, 1.0)
        return Stride(by_wear, size, np.where(lands, stop, np.nan), power, DORMAND_PRINCE)

    def _stiffness(self, stride: Stride) -> Any:
        """The step times the relaxation rate."""
        return np.nan_to_num(
            1.1 * self.control.stiffening * self._relaxation * self.stepper.clock(self.here, stride).slope(0)
        )

    def _excess(self, trial: Trial, scales: np.ndarray, stop: Any) -> Any:
        """The error over the one allowed. While wear runs away, an error counts by the time that it stands for."""
        start, end, system = trial.start, trial.end, self.system
        horizon = np.minimum(end.t, stop - start.t)  # for which the load is sure to go on as it does
        runs_away = trial.stride.by_wear & (end.speed > start.speed)
        tolerance = of_strain = self.tolerance
        if trial.stride.stages > HOLD:
            tolerance = min(tolerance, max(100 * tolerance**1.5, 1e-11))  # second order: they add up to their 2/3 power
            of_strain *= np.clip(self._stiffness(trial.stride) / 2, 1, MOST_RELAXED)
        in_time = np.minimum(horizon, ROUGHEST_WEAR / (tolerance * start.fastest)) * system.peaks(start.rates)
        errors = system.peaks(trial.error[:-1]) / np.maximum(scales, np.where(runs_away, in_time, 0))
        time_scale = np.minimum(end.t, np.maximum(horizon, scales[0] / end.fastest))
        of_life = np.maximum(errors[0], abs(trial.error[-1]) / np.maximum(time_scale, 1e-300))
        excess = np.maximum(of_life / tolerance, errors.max(axis=0) / of_strain)
        is_sound = system.peak(end.z[self.stepper.damage]) < self.stepper.limit + BEYOND_LIMIT
        is_sound &= np.isfinite(excess) & (end.z[-1] >= start.z[-1])
        return np.where(is_sound, excess, np.inf)

    def _learn(
        self, trial: Trial, accepted: Any, active: Any, excess: Any, scales: np.ndarray, relaxation: Any
    ) -> None:
        """Update the control, from the trial's error and from how its rates changed."""
        control, start, end, clock = self.control, trial.start, trial.end, trial.arc.clock
        order = 3 if trial.stride.stages > HOLD else 5
        growth = 2 ** (np.floor(4 * np.log2(np.clip(0.9 * np.maximum(excess, 1e-12) ** (-1 / order), 0.1, 5.7))) / 4)
        in_time = np.where(
            clock.power == 1, growth * clock.length, np.minimum(clock(1 + growth) - clock(1), 1e6 * clock(1))
        )
        longer = np.where(
            trial.stride.by_wear, growth * trial.stride.size / np.maximum(end.speed, start.speed), in_time
        )
        was_cut_short = (
            ~trial.stride.by_wear & (clock.length < control.proposal) & (growth >= 1) & ~np.isnan(trial.stride.stop)
        )
        longer = np.where(was_cut_short | trial.is_instant, np.maximum(longer, control.proposal), longer)
        shorter = np.where(clock.power == 1, growth * clock.length, clock(growth) - clock.first)
        control.proposal = np.where(accepted, longer, np.where(active, shorter, control.proposal))

        decay = np.log(self._activity(end, scales) / self._activity(start, scales)) / np.log(end.z[-1] / start.z[-1])
        power = np.clip(np.round((1 + np.nan_to_num(decay).clip(-1, 0)) / LEAST_POWER) * LEAST_POWER, LEAST_POWER, 1)
        stiffening = np.nan_to_num(relaxation * trial.paces[1] / (self._relaxation * trial.paces[0]), nan=1)
        is_new = accepted & ~trial.is_instant
        control.power = np.where(is_new, power, np.where(accepted, 1, control.power))
        control.accelerates = np.where(accepted, end.speed >= start.speed * (1 - 1e-6), control.accelerates)
        control.stiffening = np.where(is_new, stiffening, control.stiffening * (1.5 if order == 3 else 1)).clip(1, 3)
