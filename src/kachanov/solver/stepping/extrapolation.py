"""Steps of a material that yields: Euler's method in 1, 2, ... increments, extrapolated to none.

Plastic flow has no rate that a Runge-Kutta scheme could go on from: it stops at once where the load turns. An increment
needs none, and is exact while the stress keeps its direction. The nodal damage is explicit, but for the part of it that
plastic strain does. E. Hairer and G. Wanner, Solving Ordinary Differential Equations II, sections IV.9 and VI.5.
"""

import itertools
import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from kachanov.case.cycles import INSTANT
from kachanov.failures import SolveError
from kachanov.solver.models import flow
from kachanov.solver.models.model import Model, PerMember, State, Time
from kachanov.solver.stepping.dense import DenseOutput
from kachanov.solver.stepping.plan import Scheme, StepPlan
from kachanov.solver.stepping.schemes import ERROR_SHARE
from kachanov.solver.stepping.stepper import Endpoint, Stepper, Trial

ORDERS = {3e-3: 2, 3e-6: 3, 0: 4}  # above each tolerance
EXACT = 1e-12  # an error of a strain or of the damage that is all but round-off
PASSES = 30  # of an increment, until it is in equilibrium with the damage that it does
RELAXATION = (0.1, 10)  # Aitken's factor at least, and its growth in one pass at most


class Extrapolation(Stepper):
    """A plan's `stages` are the order of its step, and so the most increments that it is cut into.

    Attributes:
        order: The highest that pays at the tolerance.
        freezes: As for an `Update`.
    """

    def __init__(self, model: Model, tolerance: float):
        super().__init__(model)
        self.tolerance, self.freezes = tolerance, False
        self.order = next(order for least, order in ORDERS.items() if tolerance > least)

    def take(self, start: Endpoint, plan: StepPlan, is_enough: Callable[[np.ndarray], bool] | None = None) -> Trial:
        """It stops at a lower order if the error of that, which `is_enough` gets, allows it."""
        clock, is_jump = start.clock(plan), self._is_jump(start, plan)
        course, missed, bend = self._first_course(start, plan)
        ends, finest, error = {len(course) - 1: course[-1]}, course, np.zeros_like(start.z)
        is_at_rest = self._is_exact((course[-1] - course[0])[:-1]) and is_enough
        for order in range(2, 0 if is_at_rest else plan.stages + 1):
            path = np.array(
                [start.z, *(point.z for point in self._path(start, plan, order if order > 2 else 1, course))]
            )
            ends[len(path) - 1], finest = path[-1], max(finest, path, key=len)
            error = _extrapolated(ends, ends) - _extrapolated(ends, range(2, order + 1))
            error[:-1] *= np.where(self.model.is_implicit, ERROR_SHARE, 1)  # no error of the damage dies away
            if is_enough and is_enough(error):
                break
        z, length = _extrapolated(ends, ends), clock.until(1) - clock.until(1 - 1 / (len(finest) - 1))
        z[-1], error[-1], error[:-1] = finest[-1, -1], 0, abs(error[:-1]) + missed
        end = self.evaluate(np.where(np.isnan(plan.stop), start.origin + z[-1], plan.stop), start.origin, z)
        rates = np.where(self.model.is_implicit & ~is_jump, (finest[-1] - finest[-2])[:-1] / length, end.rates)
        if len(course) == 3:
            off_chord = abs(course[1] - (course[0] + course[2]) / 2)  # which matters where a rupture is to be placed
            self.rupture.damage(error)[:] += np.where(end.approach.margin <= 0, self.rupture.damage(off_chord), 0)
        dense = DenseOutput(DenseOutput.straight(start.z, z), start.origin, plan.by_damage, clock)
        taken = plan._replace(stages=len(finest) - 1)
        return Trial(taken, start, replace(end, rates=rates), dense, error, np.array(bend), clock.slope(1), is_jump)

    def within(self, dense: DenseOutput, t: Time) -> State:
        """By a step aside, since flow may start anywhere in a step that is exact at its end."""
        stop = np.asarray(t)
        start = self.evaluate(np.minimum(dense.time(0.0), stop), dense.origin, dense.terms[0])
        plan = StepPlan(dense.by_damage, stop - start.t, stop, dense.clock.power, scheme=Scheme.EXTRAPOLATED)
        return self.take(start, plan._replace(stages=self.order), self._is_exact).end.state

    def turned(self, start: Endpoint, plan: StepPlan) -> Endpoint:
        """Where the loads may turn, only the places that they go on loading are expected to flow."""
        ahead = self.state(start.origin + start.clock(plan)(0.5), start.z)
        return replace(start, rates=flow.while_loaded(self.model, start.rates, ahead))

    def _is_exact(self, error: np.ndarray) -> bool:
        return not np.any(self.model.peak(abs(error)) > EXACT)

    def _is_jump(self, start: Endpoint, plan: StepPlan) -> PerMember:
        return start.clock(plan).length <= INSTANT * plan.stop

    def _first_course(self, start: Endpoint, plan: StepPlan) -> tuple[np.ndarray, np.ndarray | float, float]:
        """z in two increments, with the flow that they miss and the bend of the stress. At first order, in one."""
        points = [start, *self._path(start, plan, 2 if plan.stages > 1 else 1, None)]
        course, states = np.array([point.z for point in points]), [point.state for point in points]
        if len(points) == 2:
            return course, 0.0, 0.0
        bend = flow.bend_of_stress(self.model, *states) if self.model.is_meshed else 0.0
        return course, flow.missed_flow(self.model, *states), bend

    def _path(self, start: Endpoint, plan: StepPlan, count: int, course: np.ndarray | None) -> Iterator[Endpoint]:
        """So many increments. Each search starts from the `course` of z at three times, or else from the trend."""
        clock, is_jump, here = start.clock(plan), self._is_jump(start, plan), start
        change = start.rates * np.where(is_jump, 0, clock.slope(0) / count)
        for first, last in itertools.pairwise(np.arange(count + 1) / count):
            opening, dt = (np.where(is_jump, 0, clock.slope(f) / count) for f in (first, last))
            old = np.concatenate(
                [here.z[:-1] + np.where(self.model.is_implicit, 0, opening * here.rates), [clock(last)]]
            )
            if course is not None:
                change = np.tensordot(_parabola(last) - _parabola(first), course[:, :-1], 1)
            t = np.where(~np.isnan(plan.stop) & (last == 1), plan.stop, start.origin + old[-1])
            yield (here := self._increment(t, old, dt, here, change))
            change = (here.z - old)[:-1]

    def _increment(self, t: Time, old: np.ndarray, dt: Time, near: Endpoint, change: np.ndarray) -> Endpoint:
        """It is repeated with the damage that it has done, which Aitken's method carries to its limit."""
        model, damage = self.model, self.rupture.damage
        values = self.rupture.from_logarithm(old[:-1])
        guess, factor, gap = values + np.where(model.is_implicit, change, 0), np.ones(model.batch), None
        model.add_damage(guess, values)
        for _ in range(PASSES):
            used = damage(guess).copy()
            state = model.increment(self._time(t), values, self._duration(dt), near.state, guess, self.freezes)
            earlier, gap = gap, damage(state.values) - used
            is_broken = model.peak(np.minimum(used, used + gap)) >= self.rupture.limit
            is_open = (model.peak(abs(gap) / (1 - used)) > model.damage_precision) & ~is_broken
            if not np.any(is_open):
                break
            if earlier is not None:
                along, square = model.ranks.sum(
                    [(each * (earlier - gap)).sum(axis=0) for each in (earlier, earlier - gap)]
                )
                wanted = np.where(along > 0, factor * along / square, np.inf)  # else the damage feeds itself
                factor = wanted.clip(RELAXATION[0], RELAXATION[1] * factor)
            guess = state.values.copy()
            damage(guess)[:] = (used + factor * gap).clip(0, np.maximum(self.rupture.limit, used + gap))
        if not model.batch and is_open:
            raise SolveError(f"damage and plastic strain do not settle at t = {state.t:.6g}. Set damage.length")
        z = np.concatenate([self.rupture.to_logarithm(state.values), old[-1:]])
        return self.endpoint(state, near.origin, np.where(is_open, np.nan, z), is_implicit=True)

    def _duration(self, dt: Time) -> Time:
        return dt


def _extrapolated(ends: dict[int, np.ndarray], counts: Collection[int]) -> np.ndarray:
    """By the polynomial in 1/count. What all ends have in common keeps its last digit."""
    finest = ends[max(counts)]
    weights = {one: math.prod(one / (one - other) for other in counts if other != one) for one in counts}
    return finest + sum(weight * (ends[count] - finest) for count, weight in weights.items())


def _parabola(f: float) -> np.ndarray:
    """The weights of values at 0, 1/2 and 1."""
    return np.array([(1 - f) * (1 - 2 * f), 4 * f * (1 - f), f * (2 * f - 1)])
