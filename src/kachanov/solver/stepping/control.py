"""Choosing the next stride from what the steps so far have shown.

Dormand and Prince's steps are taken while their accuracy limits them, and Chebyshev steps while stress relaxes so fast
that their stability would. Choices are rounded, so that round-off does not make other ranks choose otherwise.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kachanov.physics.material import FIRST_INSTANT
from kachanov.solver.stepping.arc import DORMAND_PRINCE, HOLD, INSTANT, Stride
from kachanov.solver.stepping.schemes import DORMAND_PRINCE_REACH, chebyshev_stages
from kachanov.solver.stepping.stepper import Station, Trial

FIRST_CHANGE = 0.05  # of the wear, or of another variable's scale, in the first step
LONGEST = 1e100  # the first step where nothing changes
GROWTH = (0.1, 5.7)  # of a step over the one before: the least and the most
LONGEST_LEAP = 1e6  # of the elapsed time, in a step that is even in a small power of it
SLOW_WEAR = 0.02  # in a step, below which it is taken by time
RUNAWAY = 100  # the speed of wear times the elapsed time, from which even the short steps of a steep law go by wear
POWER_GRID = 0.05  # κ is a multiple of this
CURVED = 0.2  # of the elapsed time. A shorter step is all but even in any power of it
MARGIN = 1.1  # on the estimated stiffness, and the most by which a step is stretched to reach a stop
MOST_STIFFENING = 3  # that is expected within a step
MOST_STIFFNESS = 25_000  # of a Chebyshev step, which then has 200 stages
PATIENCE = 4  # steps, after Chebyshev steps have not paid, before they are tried again


def first_length(activity: Any, power: Any) -> Any:
    """For rates that start from this activity and go as t^(power - 1)."""
    change_per_power = np.maximum(activity, 1 / LONGEST) * FIRST_INSTANT ** (1 - power) / power
    return np.minimum((FIRST_CHANGE / change_per_power) ** (1 / power), LONGEST)


@dataclass
class Control:
    """Checkpoints keep it. Each attribute but the last two has a value for each member of a batch.

    Attributes:
        proposal: The length in time of the next step.
        power: Its κ, from the trend of the rates.
        accelerates: Whether the speed of wear rose in the last step.
        stiffening: The factor by which the stiffness grew within it.
        is_stiff: Whether Chebyshev steps are in use.
    """

    proposal: Any
    power: Any
    accelerates: Any
    stiffening: Any = 1.0
    is_stiff: bool = False
    patience: int = 0

    def stride(self, here: Station, relaxation: Any, stop: Any, active: Any) -> Stride:
        stride = self._paced(here, self.proposal, stop, active, MARGIN)
        if np.all(~np.asarray(active) | (stride.stop - here.t <= INSTANT * stop)):
            return stride._replace(stages=HOLD)
        stiffness = self.stiffness(here, relaxation, stride)
        if self.is_stiff or np.any(stiffness > DORMAND_PRINCE_REACH):
            typical = np.median(np.extract(np.broadcast_to(active, np.shape(stiffness)), stiffness))
            self._choose_scheme(typical, lands=not np.all(np.isnan(stride.stop)))
        reach = MOST_STIFFNESS if self.is_stiff else DORMAND_PRINCE_REACH
        if np.any(stiffness > reach):
            clock = here.clock(stride)
            stable = np.where(stiffness > reach, clock.until(reach / stiffness), self.proposal)
            stride = self._paced(here, stable, stop, active, stretch=1)
        if self.is_stiff:
            return stride._replace(stages=chebyshev_stages(np.max(self.stiffness(here, relaxation, stride))))
        return stride

    def stiffness(self, here: Station, relaxation: Any, stride: Stride) -> Any:
        """The step times the relaxation rate."""
        return np.nan_to_num(MARGIN * self.stiffening * relaxation * here.clock(stride).slope(0))

    def resize(self, trial: Trial, excess: Any, accepted: Any, active: Any) -> None:
        """From the trial's error over the one allowed."""
        stride, clock = trial.stride, trial.arc.clock
        order = 3 if stride.is_chebyshev else 5
        wanted = np.clip(0.9 * np.maximum(excess, 1e-12) ** (-1 / order), *GROWTH)
        growth = 2 ** (np.floor(4 * np.log2(wanted)) / 4)  # in quarter octaves
        by_time = np.minimum(clock.until(1 + growth) - clock.length, LONGEST_LEAP * clock(1))
        by_wear = growth * stride.size / np.maximum(trial.end.speed, trial.start.speed)
        onward = np.where(stride.by_wear, by_wear, by_time)
        was_cut_short = trial.is_instant | (~np.isnan(stride.stop) & (growth >= 1))
        onward = np.where(was_cut_short, np.maximum(onward, self.proposal), onward)
        self.proposal = np.where(accepted, onward, np.where(active, clock.until(growth), self.proposal))

    def follow(self, trial: Trial, accepted: Any, rise: Any, stiffening: Any) -> None:
        """From the factors by which the activity and the relaxation rate have grown in the trial."""
        start, end = trial.start, trial.end
        decay = np.nan_to_num(np.log(rise) / np.log(end.z[-1] / start.z[-1])).clip(-1, 0)
        power = np.maximum(np.round((1 + decay) / POWER_GRID), 1) * POWER_GRID
        self.power = np.where(accepted, np.where(trial.is_instant, 1, power), self.power)
        self.accelerates = np.where(accepted, end.speed >= start.speed * (1 - 1e-6), self.accelerates)
        seen = np.nan_to_num(stiffening * trial.paces[1] / trial.paces[0], nan=1)
        suspected = self.stiffening * (1.5 if trial.stride.is_chebyshev else 1)  # it may have had too few stages
        self.stiffening = np.where(accepted & ~trial.is_instant, seen, suspected).clip(1, MOST_STIFFENING)

    def _choose_scheme(self, stiffness: float, lands: bool) -> None:
        """Six slopes reach a stiffness of 3, so the two of the shortest Chebyshev step must reach 1."""
        if self.is_stiff and stiffness < DORMAND_PRINCE_REACH / 3 and not lands:
            self.is_stiff, self.patience = False, PATIENCE
        elif not self.is_stiff and stiffness > 1.5 * DORMAND_PRINCE_REACH:
            self.is_stiff, self.patience = self.patience == 0, max(self.patience - 1, 0)

    def _paced(self, here: Station, length: Any, stop: Any, active: Any, stretch: float) -> Stride:
        """A stride of about this length. It is stretched or halved, so as to leave no sliver before the stop."""
        elapsed = here.z[-1]
        left = stop - here.origin - elapsed
        lands = active & ((stretch * length >= left) | (left <= INSTANT * stop))
        wears = (length * here.speed > SLOW_WEAR) | (elapsed * here.speed > RUNAWAY)
        by_wear = active & ~lands & self.accelerates & wears
        past_limit = 1.02 * here.wear_left * here.speed / here.fastest + SLOW_WEAR
        in_time = np.where(lands, left, np.minimum(length, left / 2)) * active
        size = np.where(by_wear, np.minimum(length * here.speed, past_limit), in_time)
        power = np.where(~by_wear & (size > CURVED * elapsed), self.power, 1.0)
        return Stride(by_wear, size, np.where(lands, stop, np.nan), power, DORMAND_PRINCE)
