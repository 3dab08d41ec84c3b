"""Taking one step of a given stride, and finding a rupture in it. adaptive.py chooses the strides."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kachanov.physics.damage import wear
from kachanov.physics.material import FIRST_INSTANT
from kachanov.solver.models.model import State, System
from kachanov.solver.stepping import schemes
from kachanov.solver.stepping.arc import DORMAND_PRINCE, HOLD, INSTANT, Arc, Clock, Stride, crossing

BEYOND_LIMIT = 2.0  # the wear by which a stage may pass the limit; some stiffness must be left
SLOWEST = 1e-3  # of the first speed in a step by wear, which keeps it finite if the load falls away
LAST_MOMENT = 1e-5  # of the life, unless the tolerance is less: a rupture that is this close is not stepped to
DEAR = 40  # stages of a step
TREND = 10  # times the tolerance: the share of the life over which a trend errs by no more than that


@dataclass(frozen=True, eq=False)
class Station:
    """Where a step starts or ends. In a batch, `state` is of the last attempt, be that accepted or not.

    Attributes:
        z: The values, with wear for damage, and then the time since `origin`.
        rates: Of the values in z.
        fastest: The largest rate of wear.
        speed: A high norm of the rates of wear, which follows the fastest node without the kinks of a maximum.
        wear_left: To the limit, at the most worn node.
    """

    t: Any
    origin: Any
    z: np.ndarray
    rates: np.ndarray
    fastest: Any
    speed: Any
    wear_left: Any
    state: State

    def clock(self, stride: Stride) -> Clock:
        """Of a step from here. For a step by wear, it is that of the first speed."""
        length = np.where(stride.by_wear, stride.size / self.speed, stride.size)
        length = np.where(np.isnan(stride.stop), length, stride.stop - self.origin - self.z[-1])
        return Clock(self.z[-1], length, stride.power)


class Trial(NamedTuple):
    """A step that has been taken, but not yet judged.

    Attributes:
        error: Estimated, of z.
        paces: dt/df at its start and at its end.
    """

    stride: Stride
    start: Station
    end: Station
    arc: Arc
    error: np.ndarray
    paces: tuple[Any, Any]
    is_instant: Any


class Stepper:
    def __init__(self, system: System):
        self.system, self.damage = system, system.layout["damage"]
        self.limit = wear(system.case.damage.limit)

    def begin(self, state: State, origin: Any = 0.0, elapsed: Any = None) -> Station:
        t = state.t + np.zeros(self.system.batch)
        z = np.concatenate([state.values, [np.maximum(t if elapsed is None else elapsed, FIRST_INSTANT)]])
        z[self.damage] = wear(z[self.damage])
        return self.station_of(state, origin + 0 * t, z, self.rates_of(state))

    def state(self, t: Any, z: np.ndarray) -> State:
        values = z[:-1].copy()
        values[self.damage] = -np.expm1(-values[self.damage].clip(0, self.limit + BEYOND_LIMIT))
        return self.system.state(t if self.system.batch or isinstance(t, float) else float(t), values)

    def station(self, t: Any, origin: Any, z: np.ndarray) -> Station:
        state = self.state(t, z)
        return self.station_of(state, origin, z, self.rates_of(state))

    def rates_of(self, state: State) -> np.ndarray:
        rates = state.rates.copy()
        rates[self.damage] /= 1 - state.values[self.damage]
        return rates

    def station_of(self, state: State, origin: Any, z: np.ndarray, rates: np.ndarray) -> Station:
        fastest = self.system.peak(rates[self.damage])
        squares = np.square(rates[self.damage] / np.maximum(fastest, 1e-300))
        speed = fastest * self.system.ranks.sum(np.square(np.square(squares)).sum(axis=0)) ** (1 / 8)
        wear_left = self.limit - self.system.peak(z[self.damage])
        return Station(np.asarray(state.t), origin, z, rates, fastest, speed, wear_left, state)

    def take(self, start: Station, stride: Stride) -> Trial:
        clock, lands, by_wear = start.clock(stride), ~np.isnan(stride.stop), stride.by_wear
        is_instant = lands & (clock.length <= INSTANT * stride.stop)
        end, pace = start, None

        def slope_at(station: Station, fraction: float) -> np.ndarray:
            nonlocal pace
            pace = np.where(by_wear, stride.size / (station.speed + SLOWEST * start.speed), clock.slope(fraction))
            slopes = np.empty_like(station.z)
            slopes[-1] = pace
            np.multiply(station.rates, np.where(is_instant, 0, pace), out=slopes[:-1])
            return slopes

        def slope(fraction: float, z: np.ndarray) -> np.ndarray:
            nonlocal end
            z[-1] = np.where(by_wear, np.maximum(z[-1], start.z[-1]), clock(fraction))
            t = np.where(lands & (fraction == 1), stride.stop, start.origin + z[-1])
            end = self.station(t, start.origin, z)
            return slope_at(end, fraction)

        first_slope, first_pace = slope_at(start, 0), pace
        if stride.stages == HOLD:
            stepped = schemes.hold(slope, start.z, first_slope)
        elif stride.stages == DORMAND_PRINCE:
            stepped = schemes.dormand_prince(slope, start.z, first_slope)
        else:
            stepped = schemes.chebyshev(slope, start.z, first_slope, stride.stages)
        stepped.error[-1] *= by_wear
        arc = Arc.of(start.z, first_slope, stepped, start.origin, by_wear, clock)
        return Trial(stride, start, end, arc, stepped.error, (first_pace, pace), is_instant)

    def arrive(self, trial: Trial, accepted: Any = True) -> Station:
        """Members that are not accepted stay. After a jump time counts anew, as a rate may then be all but infinite."""
        start, end = trial.start, trial.end
        z = np.concatenate([end.z[:-1], [np.where(trial.is_instant, FIRST_INSTANT, end.z[-1])]])
        new = end.t, np.where(trial.is_instant, end.t, end.origin), z, end.rates, end.fastest, end.speed, end.wear_left
        old = start.t, start.origin, start.z, start.rates, start.fastest, start.speed, start.wear_left
        merged: list[Any] = [np.where(accepted, *pair) for pair in zip(new, old, strict=True)]
        return Station(*merged, state=end.state)  # type: ignore[misc]

    def is_about_to_break(self, trial: Trial, stop: Any, tolerance: float) -> Any:
        """Whether wear runs away, and even its present rate reaches the limit in the last moment, under this load.

        Where creep runs away still faster, steps grow ever dearer, and the trend is trusted from further off.
        """
        end = trial.end
        left, moment = end.wear_left / end.fastest, min(tolerance, LAST_MOMENT)
        if trial.stride.stages >= DEAR:
            left, moment = self._time_left(trial), TREND * tolerance
        is_near = (left <= moment * end.t) & (end.t + left <= stop)
        return is_near & trial.stride.by_wear & (end.speed > trial.start.speed)

    def _time_left(self, trial: Trial) -> Any:
        """If the speed goes on to grow e-fold for each 1/β of wear."""
        start, end = trial.start, trial.end
        beta = np.fmax(np.log(end.speed / start.speed) / (start.wear_left - end.wear_left), 1e-9)
        return -np.expm1(-beta * end.wear_left) / (beta * end.fastest)

    def rupture(self, trial: Trial, accepted: Any, foreseen: Any) -> tuple[Any, Any]:
        """The rupture time, or NaN; and the f of the step at which the limit is reached, or 1."""
        end, peak, left = trial.end, self.system.peak, self._time_left(trial)
        life = np.where(accepted & foreseen, end.t + np.maximum(left, INSTANT * end.t), np.nan)
        if not np.any(is_broken := accepted & (end.wear_left <= 0)):
            return life, 1.0
        reached = crossing(lambda fraction: peak(trial.arc(fraction, self.damage)), self.limit)
        return np.where(is_broken, trial.arc.time(reached), life), np.where(is_broken, reached, 1)
