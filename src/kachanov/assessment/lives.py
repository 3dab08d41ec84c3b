"""The life of a trial, and the clock on which lives are compared.

Under a load that changes, a life is no smooth function of the inputs: it leaps over each pause. On a clock that
runs as fast as damage is done, it is one. For the usual laws, that clock reads Robinson's life fraction.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from kachanov.answer import case_of, is_bar
from kachanov.solver.progress import expected_life

POWERS = np.geomspace(1, 30, 200)  # of 1 - d
COMPARED = np.linspace(0.2, 0.9, 15)  # the shares of a trial's damage at which it is held against the clock's
IN_PAUSES = 1e-6  # of its mean rate. The clock never stands still, so that each reading has one time


@dataclass(frozen=True, eq=False)
class Trial:
    """A life, which is NaN if the part outlasts its run, and the largest damage over time. Or else the `failure`."""

    life: float = math.nan
    times: np.ndarray = field(default_factory=lambda: np.zeros(0))
    damages: np.ndarray = field(default_factory=lambda: np.zeros(0))
    limit: float = 1
    failure: str = ""

    @classmethod
    def of(cls, run: xr.Dataset) -> "Trial":
        damages = np.maximum.accumulate((run.damage if is_bar(run) else run.damage_max).values)
        return cls(float(run.rupture_time), run.time.values, damages, case_of(run)["damage"]["limit"])

    @property
    def log_life(self) -> float:
        """A part that outlasts its run is given the life that its damage points to, which lies beyond that run's end.

        That guides a search, and keeps a surface smooth. No answer is read from it.
        """
        if self.failure:
            return math.nan
        life = expected_life(self.times, self.damages, self.limit) if math.isnan(self.life) else self.life
        return math.log(life) if life > 0 else -math.inf

    @property
    def takes_damage(self) -> bool:
        return bool(len(self.damages) and self.damages[-1] > self.damages[0])

    def fraction(self, damages: np.ndarray, power: np.ndarray | float) -> np.ndarray:
        """Of its life that these damages stand for, if (1 - d)^power falls evenly under a steady load."""
        new = 1 - self.damages[0]
        return np.asarray((1 - ((1 - damages) / new) ** power) / (1 - ((1 - self.limit) / new) ** power))


class Clock:
    """It reads the logarithm of the time. That serves where no load changes."""

    def at(self, times: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.log(times))

    def times(self, readings: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(readings))

    def at_failure(self, trial: Trial) -> float:
        """-inf if the first load breaks the part, inf if nothing damages it, and NaN if it could not be solved."""
        return trial.log_life


class DamageClock(Clock):
    """It reads the logarithm of the life fraction of the trial that lasts longest, and goes on evenly after that."""

    def __init__(self, trials: list[Trial]):
        slowest = max(trials, key=lambda trial: (trial.times[-1], -trial.damages[-1]))
        self._power = float(np.median([_best_power(trial, slowest) for trial in trials if trial is not slowest]))
        fractions, times = slowest.fraction(slowest.damages, self._power), slowest.times
        fractions = fractions + IN_PAUSES * fractions[-1] * times / times[-1]
        self._times, self._fractions = (np.append(values, 1e12 * values[-1]) for values in (times, fractions))

    def at(self, times: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.log(np.interp(times, self._times, self._fractions)))

    def times(self, readings: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(np.exp(readings), self._fractions, self._times))

    def at_failure(self, trial: Trial) -> float:
        if trial.life > 0:
            return float(self.at(trial.life))
        if trial.life == 0 or not trial.takes_damage:
            return trial.log_life
        return float(self.at(trial.times[-1]) - np.log(trial.fraction(trial.damages[-1], self._power)))


def clock_for(trials: list[Trial]) -> Clock:
    """Under a load that changes. Parts that collapse without damage have only the time to go by."""
    damaged = [trial for trial in trials if trial.takes_damage]
    return DamageClock(damaged) if len(damaged) > 1 else Clock()


def _best_power(trial: Trial, slowest: Trial) -> float:
    """With which the two use up their lives most nearly in proportion."""
    rows = np.searchsorted(trial.damages, trial.damages[0] + COMPARED * (trial.damages[-1] - trial.damages[0]))
    own = trial.fraction(trial.damages[rows], POWERS[:, None])
    other = slowest.fraction(np.interp(trial.times[rows], slowest.times, slowest.damages), POWERS[:, None])
    # Both come to 1 under a high power, and would then agree whatever they are, so the misfit is taken in damage.
    scale = (own * other).sum(axis=1, keepdims=True) / (other**2).sum(axis=1, keepdims=True).clip(1e-300)
    slopes = POWERS[:, None] * (1 - trial.damages[rows]) ** (POWERS[:, None] - 1)
    return float(POWERS[np.median(abs(own - scale * other) / slopes.clip(1e-300), axis=1).argmin()])
