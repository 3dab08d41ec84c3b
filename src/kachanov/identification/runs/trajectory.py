"""Damage over time, in a form that is smooth in the unknowns right up to rupture.

The solver's integrators step in time, and so need ever shorter steps as rupture nears; a trial with a
slightly shorter life could not repeat them. Here the state is the wear, -ln(1 - d), at each node,
together with the time, and a step advances the *wear* by a given amount wherever damage sets the pace
(Sundman's transformation). Nothing is singular then, a life takes about ten steps, and a neighbouring
trial can take the very same steps, so that differences between the two hold no noise from step control.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.integrate import RK45

from kachanov.failures import KachanovError, SolveError
from kachanov.solver.model import Model, State

BY_TIME, TO_STOP, BY_WEAR = range(3)  # the kinds of step
SLOW = 0.02  # wear in a step, below which it is taken in time
DEEPEST = 14.0  # wear of a stage at most; some stiffness must be left
ATTEMPTS = 1000  # at steps between two stops
FAILURES = 30  # of those attempts

type Plan = list[tuple[int, float]]  # the kind and the size of each step


class Point(NamedTuple):
    """`z` is the nodes' wear followed by the time, and `rates` the wear's derivative in time."""

    z: np.ndarray
    rates: np.ndarray
    speed: float
    state: State


@dataclass(frozen=True, eq=False)
class Arc:
    """One step: z as a polynomial in the fraction of the step, with coefficients (power, entry)."""

    coefficients: np.ndarray

    def __call__(self, fraction: float) -> np.ndarray:
        return np.polynomial.polynomial.polyval(fraction, self.coefficients)

    def fractions(self, entry: int, values: np.ndarray) -> np.ndarray:
        """Where a rising entry of z takes these values: from a table, and then by Newton's method."""
        polynomial, grid = self.coefficients[::-1, entry], np.linspace(0, 1, 257)
        found = np.interp(values, np.maximum.accumulate(np.polyval(polynomial, grid)), grid)
        for _ in range(3):
            step = (np.polyval(polynomial, found) - values) / np.polyval(np.polyder(polynomial), found).clip(1e-300)
            found = (found - step.clip(-grid[1], grid[1])).clip(0, 1)
        return found


class Trajectory:
    """A run to rupture, or to the time `until` if that comes first.

    Args:
        stops: Sorted times that no step may pass. The last is the end of the run at the latest.
        plan: The steps of an earlier trajectory, to be taken again.

    Attributes:
        plan: The steps taken.
        times: The start of each arc, and the end of the last.
        states: The body at these times.
        life: The rupture time; without a rupture, the time at which the mean rate so far would lead to one.
    """

    def __init__(self, model: Model, stops: np.ndarray, until: float, tolerance: float, plan: Plan | None = None):
        self._model, self._tolerance = model, tolerance
        self._limit = -np.log1p(-model.law.limit)
        self.arcs: list[Arc] = []
        self.plan: Plan = []
        initial = model.problem.initial_damage(model.space.own_points)
        self._first = self._last = self._point(np.append(-np.log1p(-initial), 0))
        self.times, self.states = [0.0], [self._first.state]
        if plan is None:
            self._adapt(stops, until)
        else:
            for kind, size in plan:
                self._accept(kind, size, *self._step(kind, size)[:2])
        self.ruptured = self._has_ruptured()
        self.life = self._life()

    def arcs_at(self, times: np.ndarray) -> np.ndarray:
        return (np.searchsorted(self.times, times) - 1).clip(0, len(self.arcs) - 1)

    def at(self, t: float) -> np.ndarray:
        """z at a time."""
        times = np.array([t])
        arc = self.arcs[self.arcs_at(times)[0]]
        return arc(arc.fractions(-1, times)[0])

    def state(self, z: np.ndarray, t: float) -> State:
        return self._model.state(t, -np.expm1(-z[:-1].clip(0, DEEPEST)))

    def _point(self, z: np.ndarray) -> Point:
        state = self.state(z, max(z[-1], 0))
        rates = state.rate / (1 - state.damage)
        largest = rates.max()
        # A high norm follows the fastest node, without the kinks of a maximum.
        speed = largest * np.linalg.norm(rates / largest, 8) if largest > 0 else 0.0
        return Point(z, rates, speed, state)

    def _step(self, kind: int, size: float) -> tuple[Point, np.ndarray, np.ndarray]:
        """Dormand and Prince's step: its end, the changes of z by its stages, and their estimated error."""
        start = point = self._last
        length = size - start.z[-1] if kind == TO_STOP else size
        changes = np.zeros((7, len(start.z)))
        for stage, weights in enumerate([*RK45.A[1:], RK45.B, None]):
            # The share of the first speed keeps the step finite if the load falls away.
            pace = point.speed + 1e-3 * start.speed if kind == BY_WEAR else 1
            changes[stage] = np.append(point.rates, 1) * (length / pace)
            if weights is not None:
                z = start.z + weights @ changes[: len(weights)]
                z[-1] = size if kind == TO_STOP and stage >= 4 else z[-1]  # the last stages lie on the stop exactly
                point = self._point(z)
        return point, changes, RK45.E @ changes

    def _accept(self, kind: int, size: float, end: Point, changes: np.ndarray) -> None:
        self.arcs.append(Arc(np.vstack([self._last.z, RK45.P.T @ changes])))
        self.plan.append((kind, size))
        self.times.append(end.z[-1])
        self.states.append(end.state)
        self._last = end

    def _adapt(self, stops: np.ndarray, until: float) -> None:
        until = until or 1e-24 * stops[-1]  # readings at t = 0 alone still need an arc
        dt, attempts, failures = min(0.05 / max(self._last.speed, 1e-300), until), 0, 0
        while (t := self.times[-1]) < min(until, stops[-1]) and not self._has_ruptured():
            if (attempts := attempts + 1) > ATTEMPTS:
                raise SolveError(f"the time step vanished at t = {t:g}. Check the law, loads and units")
            stop = stops[np.searchsorted(stops, t, side="right")]
            try:
                dt = self._attempt(dt, stop)
            except KachanovError:  # the stages of too long a step may overflow the law
                if (failures := failures + 1) > FAILURES:
                    raise
                dt = min(dt, stop - t) / 10
            if self.times[-1] == stop:
                attempts = failures = 0

    def _attempt(self, dt: float, stop: float) -> float:
        """Take a step of about this length if its error allows. Returns the length to try next."""
        t, speed = self.times[-1], self._last.speed
        if t + dt >= stop or stop - t <= 1e-12 * stop:
            kind, size, dt = TO_STOP, stop, stop - t
        else:
            kind, size = (BY_WEAR, dt * speed) if dt * speed > SLOW else (BY_TIME, dt)
        end, changes, error = self._step(kind, size)
        excess = self._relative(error, end) / self._tolerance
        if not np.isfinite(excess):
            return dt / 10
        dt *= np.clip(0.8 * max(excess, 1e-9) ** -0.2, 0.1, 5)
        if excess > 1:
            return dt
        if end.z[-1] > stop:
            return min(dt, (stop - t) / 2)
        self._accept(kind, size, end, changes)
        return dt * speed / end.speed if kind == BY_WEAR and end.speed > speed else dt

    def _relative(self, error: np.ndarray, end: Point) -> float:
        """An error in wear counts against the wear so far, or, near rupture, by the time it stands for."""
        start = self._last
        if not (end.z[-1] >= start.z[-1] and end.z[-1] > 0 and end.z[:-1].max() < DEEPEST):
            return np.inf
        worn = (end.z - self._first.z)[:-1].max()
        scale = max(worn, min(start.rates.max(), end.rates.max()) * start.z[-1], 1e-9)
        return max(abs(error[:-1]).max() / scale, abs(error[-1]) / end.z[-1])

    def _has_ruptured(self) -> bool:
        """At the limit, or so close to it that the time left is within the tolerance."""
        z, rates = self._last.z, self._last.rates
        return bool(z[:-1].max() >= self._limit or rates.max() * z[-1] * self._tolerance > 1)

    def _life(self) -> float:
        z, power = self._last.z, self._model.law.alpha + 1
        if len(broken := np.flatnonzero(z[:-1] >= self._limit)):
            arc = self.arcs[-1]
            node = broken[np.argmax((z[broken] - self._limit) / (z - arc(0))[broken])]
            return float(arc(arc.fractions(node, np.array([self._limit]))[0])[-1])
        if self.ruptured:
            return float(z[-1])
        # (1 - d)^(α + 1) falls in proportion to the dose.
        first = self._first.z[:-1]
        used = np.expm1(-power * (z[:-1] - first)) / np.expm1(-power * (self._limit - first))
        return float(z[-1] / max(used.max(), 1e-100))
