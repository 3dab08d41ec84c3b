"""Taking one step as it is planned.

The schemes advance a vector z: the model's values, with -ln(1 - d) for the damage, and last the elapsed time.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kachanov.case.cycles import INSTANT
from kachanov.physics.material import FIRST_INSTANT
from kachanov.solver.models.model import Model, PerMember, State, Time
from kachanov.solver.stepping import schemes
from kachanov.solver.stepping.dense import DenseOutput
from kachanov.solver.stepping.integrator import Ending
from kachanov.solver.stepping.plan import Clock, Scheme, StepPlan
from kachanov.solver.stepping.rupture import Approach, Rupture

SLOWEST = 1e-3  # of the first speed in a step by damage, which keeps it finite if the load falls away


@dataclass(frozen=True, eq=False)
class Endpoint:
    """Where a step starts or ends. In a batch, `state` is of the last trial, be that accepted or not.

    Attributes:
        origin: The time from which the elapsed time counts.
        rates: Of the values in z.
        is_implicit: Whether an increment has led to it.
    """

    t: PerMember
    origin: PerMember
    z: np.ndarray
    rates: np.ndarray
    approach: Approach
    state: State
    is_implicit: bool = False

    @property
    def elapsed(self) -> PerMember:
        return self.z[-1]

    def clock(self, plan: StepPlan) -> Clock:
        """Of a step from here. For a step by damage, it is that of the first speed."""
        length = np.where(plan.by_damage, plan.size / self.approach.speed, plan.size)
        length = np.where(np.isnan(plan.stop), length, plan.stop - self.origin - self.elapsed)
        return Clock(self.elapsed, length, plan.power)


class Trial(NamedTuple):
    """A step that has been taken, but not yet judged.

    Attributes:
        error: Estimated, of z.
        stress_error: That of an implicit step, in which the stress may follow the rate of strain and not the strain.
            For an extrapolated step, it is the bend of the stress.
        last_duration: dt/df at its end.
        ending: Of a jump that the part has not survived.
    """

    plan: StepPlan
    start: Endpoint
    end: Endpoint
    dense: DenseOutput
    error: np.ndarray
    stress_error: PerMember
    last_duration: PerMember
    is_jump: PerMember
    ending: Ending | None = None

    @staticmethod
    def at_once(plan: StepPlan, start: Endpoint, end: Endpoint) -> "Trial":
        """One that takes no time, and has no error."""
        dense = DenseOutput(DenseOutput.straight(start.z, end.z), start.origin, plan.by_damage, start.clock(plan))
        return Trial(plan, start, end, dense, np.zeros_like(end.z), np.array(0.0), np.array(0.0), np.array(True))

    def arrival(self, accepted: PerMember) -> Endpoint:
        """Members that are not accepted stay. After a jump time counts anew, as a rate may then be all but infinite."""
        start, end = self.start, self.end

        def merged(new: np.ndarray, old: np.ndarray) -> np.ndarray:
            return new if np.all(accepted) else np.where(accepted, new, old)

        z = np.concatenate([end.z[:-1], [np.where(self.is_jump, FIRST_INSTANT, end.elapsed)]])
        t, origin = merged(end.t, start.t), merged(np.where(self.is_jump, end.t, end.origin), start.origin)
        approach = Approach(*map(merged, end.approach, start.approach))
        return Endpoint(
            t, origin, merged(z, start.z), merged(end.rates, start.rates), approach, end.state, end.is_implicit
        )


class Stepper:
    def __init__(self, model: Model):
        self.model, self.rupture = model, Rupture(model)

    def begin(self, state: State, origin: float = 0.0, elapsed: float | None = None) -> Endpoint:
        t = state.t + np.zeros(self.model.batch)
        since = np.maximum(t if elapsed is None else elapsed, FIRST_INSTANT)
        return self.endpoint(state, origin + 0 * t, np.concatenate([self.rupture.to_logarithm(state.values), [since]]))

    def state(self, t: Time, z: np.ndarray) -> State:
        return self.model.state(self._time(t), self.rupture.from_logarithm(z[:-1]))

    def within(self, dense: DenseOutput, t: Time) -> State:
        """At a time in a step."""
        return self.state(t, dense(dense.fraction(t)))

    def endpoint(self, state: State, origin: PerMember, z: np.ndarray, is_implicit: bool = False) -> Endpoint:
        rates = self.rupture.logarithmic_rates(state)
        return Endpoint(np.asarray(state.t), origin, z, rates, self.rupture.approach(z, rates), state, is_implicit)

    def evaluate(self, t: Time, origin: PerMember, z: np.ndarray) -> Endpoint:
        """An explicit stage."""
        return self.endpoint(self.state(t, z), origin, z)

    def increment(self, t: Time, old: np.ndarray, dt: Time, near: Endpoint, freezes: bool = False) -> Endpoint:
        """An implicit stage."""
        values = self.rupture.from_logarithm(old[:-1])
        guess = values + dt * near.state.rates * self.model.is_implicit
        state = self.model.increment(self._time(t), values, dt, near.state, guess, freezes)
        z = np.concatenate([np.where(self.model.is_implicit, state.values, old[:-1]), old[-1:]])
        return self.endpoint(state, near.origin, z, is_implicit=True)

    def take(self, start: Endpoint, plan: StepPlan) -> Trial:
        if plan.scheme.is_implicit and not start.is_implicit:
            start = self.increment(start.t, start.z, 0.0, start)  # its cells differ slightly, even in no time
        clock, lands, by_damage = start.clock(plan), ~np.isnan(plan.stop), plan.by_damage
        is_jump = lands & (clock.length <= INSTANT * plan.stop)
        end = before = start

        def duration(at: Endpoint, fraction: float) -> PerMember:
            speed = at.approach.speed + SLOWEST * start.approach.speed
            return np.where(by_damage, plan.size / speed, clock.slope(fraction))

        def slope_at(at: Endpoint, fraction: float) -> np.ndarray:
            slopes = np.empty_like(at.z)
            slopes[-1] = duration(at, fraction)
            np.multiply(at.rates, np.where(is_jump, 0, slopes[-1]), out=slopes[:-1])
            return slopes

        def timed(fraction: float, z: np.ndarray) -> PerMember:
            z[-1] = np.where(by_damage, np.maximum(z[-1], start.elapsed), clock(fraction))
            return np.where(lands & (fraction == 1), plan.stop, start.origin + z[-1])

        def slope(fraction: float, z: np.ndarray) -> np.ndarray:
            nonlocal end
            end = self.evaluate(timed(fraction, z), start.origin, z)
            return slope_at(end, fraction)

        def stage(fraction: float, old: np.ndarray, weight: float) -> tuple[np.ndarray, np.ndarray]:
            nonlocal before, end
            before, dt = end, np.where(is_jump, 0, weight * clock.slope(fraction))
            end = self.increment(timed(fraction, old), old, dt, end, freezes=plan.scheme == Scheme.BACKWARD_EULER)
            return end.z, slope_at(end, fraction)

        first_slope, stress_error = slope_at(start, 0), np.zeros(self.model.batch)
        match plan.scheme:
            case Scheme.JUMP:
                stepped = schemes.jump(slope, start.z, first_slope)
            case Scheme.DORMAND_PRINCE:
                stepped = schemes.dormand_prince(slope, start.z, first_slope)
            case Scheme.CHEBYSHEV:
                stepped = schemes.chebyshev(slope, start.z, first_slope, plan.stages)
            case Scheme.IMPLICIT:
                stepped = schemes.additive(stage, start.z, first_slope, self._is_implicit)
                stress_error = schemes.ERROR_SHARE * self.model.stress_change(before.state, end.state)
            case Scheme.BACKWARD_EULER:
                stepped = schemes.backward_euler(stage, start.z, first_slope, self._is_implicit)
                first_slope = np.where(self._is_implicit, stepped.last_slope, first_slope)  # their path is straight
                end = self._corrected(end, stepped.end)
        stepped.error[-1] *= by_damage
        dense = DenseOutput(DenseOutput.terms_of(start.z, first_slope, stepped), start.origin, by_damage, clock)
        return Trial(plan, start, end, dense, stepped.error, stress_error, stepped.last_slope[-1], is_jump)

    def _corrected(self, end: Endpoint, z: np.ndarray) -> Endpoint:
        """With values that differ by less than the tolerance, and with the stress and rates that it has."""
        z[-1] = end.elapsed
        state = replace(end.state, values=self.rupture.from_logarithm(z[:-1]))
        return replace(end, z=z, state=state, approach=self.rupture.approach(z, end.rates))

    @cached_property
    def _is_implicit(self) -> np.ndarray:
        """A mask of z."""
        return np.concatenate([self.model.is_implicit, np.zeros((1, *self.model.batch), bool)])

    def _time(self, t: Time) -> Time:
        return t if self.model.batch or isinstance(t, float) else float(t)
