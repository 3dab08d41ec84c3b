"""Levenberg and Marquardt's method within bounds, stopped when the data can tell no more.

Curves fix each specimen's life far better than the scatter fixes the law, so the misfit has narrow, curved valleys.
SciPy's method follows them in short steps only. Here a step that leaves the valley is bent back into it with the same
Jacobian (a second-order correction), at the cost of one run of each setup.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from kachanov.failures import SolveError
from kachanov.identification.estimation.misfit import Jacobian, Misfit

ITERATIONS = 60
CORRECTIONS = 4  # of one step
SHORTENINGS = 10  # of one step, each to a quarter
LONGEST = 0.3  # step, in the plausible widths of the coordinates
LEAST_DAMPING = 1e-6  # keeps what the data do not feel at all from moving
TETHER = 0.03  # a pull to the start that the data easily overcome
SMALL_SHARE = 0.05
GOOD = 0.75  # share of the promised gain, from which a step needs no correction and the next may be longer
OUTLIVED = 0.9  # share of a record's time; a trial that ruptures sooner is mostly judged by its continuation
LONGER_LIFE = 10  # factor in one step, beyond which the curves may no longer feel the damage


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where the search has ended.

    Attributes:
        cost: The sum of squares there.
        failure: Why the last step could not be solved, if that is what ended the search.
    """

    x: np.ndarray
    cost: float
    settled: bool
    failure: str = ""


class LinearModel:
    """Least squares with one Jacobian, in the coordinates where `free` is true.

    Args:
        tether: The weight of a pull towards `anchor`, which keeps what the data do not fix from drifting.
    """

    def __init__(self, misfit: Misfit, jacobian: Jacobian, anchor: np.ndarray, free: np.ndarray, tether: float = 0):
        self._misfit, self._jacobian, self._anchor, self._free, self._tether = misfit, jacobian, anchor, free, tether
        self._widths = misfit.unknowns.widths(anchor)[free]
        self._matrix = np.vstack([jacobian.matrix[:, free], tether * np.eye(free.sum())]) * self._widths
        self._left, self._singular, self._right = np.linalg.svd(self._matrix, full_matrices=False)

    def condensed(self, x: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """The part of the residuals that a step can change."""
        pull = self._tether * (x - self._anchor)[self._free]
        return np.append(self._jacobian.condense(residuals), pull) @ self._left

    def carried(self, move: np.ndarray) -> np.ndarray:
        """What a move of any coordinates adds to the condensed residuals."""
        return np.pad(self._jacobian.matrix @ move, (0, self._free.sum())) @ self._left

    def cost(self, x: np.ndarray, residuals: np.ndarray) -> float:
        return float(residuals @ residuals + np.sum((self._tether * (x - self._anchor)) ** 2))

    def damping(self, target: np.ndarray, radius: float) -> float:
        """The least that keeps the step within this many widths."""
        dampings = np.geomspace(LEAST_DAMPING, 1e22, 200)
        lengths = np.linalg.norm(self._singular * target / (self._singular**2 + dampings[:, None]), axis=1)
        return float(dampings[min(np.sum(lengths > radius), len(dampings) - 1)])

    def step(self, x: np.ndarray, target: np.ndarray, damping: float) -> tuple[np.ndarray, np.ndarray]:
        """Where the step against condensed residuals leads, and what it leaves of them."""
        lower, upper = self._misfit.unknowns.bounds
        room = (lower - x)[self._free] / self._widths, (upper - x)[self._free] / self._widths
        scales = np.sqrt(self._singular**2 + max(damping, LEAST_DAMPING))
        step = -(self._singular * target / scales**2) @ self._right
        if ((step < room[0]) | (step > room[1])).any():
            step = lsq_linear(scales[:, None] * self._right, -self._singular * target / scales, room, "bvls").x
        moved = x.copy()
        moved[self._free] += step * self._widths
        return moved.clip(lower, upper), target + self._singular * (self._right @ step)

    def newton(self, x: np.ndarray, residuals: np.ndarray) -> tuple[np.ndarray, float]:
        """Where Gauss and Newton's step leads, and by how much it should lower the sum of squares."""
        target = self.condensed(x, residuals)
        moved, left = self.step(x, target, self.damping(target, 1))
        return moved, float(target @ target - left @ left)

    def corrected(
        self, origin: np.ndarray, x: np.ndarray, aim: np.ndarray, damping: float, enough: float
    ) -> tuple[np.ndarray, float]:
        """x, moved until its condensed residuals are `aim` or its cost is low enough; and that cost.

        Near rupture the readings are far from linear in the life, so the paces first put the lives right.

        Args:
            origin: Where the Jacobian was taken.
        """
        misfit = self._misfit
        best, least = x, self.cost(x, misfit(x))
        for number in range(CORRECTIONS):
            if least <= enough:
                break
            try:
                x = misfit.repaced(self._jacobian.tangent, origin, best)
                if is_chord := number % 2 or abs(x - best).max() < 1e-7:
                    x = self.step(best, self.condensed(best, misfit(best)) - aim, damping)[0]
                before, cost = least, self.cost(x, misfit(x))
            except SolveError:
                break
            best, least = (x, cost) if cost < least else (best, least)
            if is_chord and not cost - enough < 0.7 * (before - enough):
                break
        return best, least


def minimise(misfit: Misfit, start: np.ndarray, free: np.ndarray, gain: float, rough: bool = False) -> Minimum:
    """The best x that differs from `start` only where `free` is true. A trial that fails is stepped back from.

    Args:
        gain: Stop when a step promises to lower the sum of squares by less than this.
        rough: The weights are guesses. Stay tethered to the start, and stop when a step gains only a small share.
    """
    x, radius, cost = start, LONGEST, float(np.sum(misfit(start) ** 2))
    for _ in range(ITERATIONS):
        if not free.any():
            return Minimum(x, cost, True)
        residuals = misfit(x)
        try:
            model = LinearModel(misfit, misfit.jacobian(misfit.tangent(x)), start, free, TETHER * rough)
        except SolveError as error:
            return Minimum(x, cost, False, str(error))
        if (left := model.newton(x, residuals)[1]) < gain + SMALL_SHARE * cost * rough:
            return Minimum(x, cost, True)
        target, widths = model.condensed(x, residuals), misfit.unknowns.widths(start)
        for _ in range(SHORTENINGS):
            damping, failure = model.damping(target, radius), ""
            trial, aim = model.step(x, target, damping)
            promised, length = target @ target - aim @ aim, np.linalg.norm((trial - x) / widths)
            try:
                trial, found = model.corrected(x, trial, aim, damping, cost - GOOD * promised)
            except SolveError as error:
                found, failure = np.inf, str(error)
            if rough and found < cost and _loses_the_rupture(misfit, x, trial):
                found = np.inf
            achieved = (cost - found) / max(promised, 1e-300)
            radius = (
                min(max(radius, 3 * length), LONGEST) if achieved >= GOOD else length / (1 if achieved > 0.25 else 4)
            )
            if found < cost or promised < gain / 10:
                break
        if not found < cost:  # the least squares lie on a kink, or within the runs' own errors
            return Minimum(x, cost, left < 1 and not failure, failure)
        x, cost = trial, found
    return Minimum(x, cost, False)


def _loses_the_rupture(misfit: Misfit, x: np.ndarray, trial: np.ndarray) -> bool:
    """Whether a step leaps to a rupture amid the curves, or to next to no damage.

    Either can fit better than a poor start, and has a false minimum from which the curves show no way back.
    A measured life does show it.
    """
    if (data := misfit.data).measured_lives():
        return False
    ends = np.array([series.times[-1] if series in data.curves else 0 for series in data.series])
    was_early, is_early = (misfit.lives(point) < OUTLIVED * ends for point in (x, trial))
    before, after = (np.array([outcome.life for outcome in misfit.outcomes(point)]) for point in (x, trial))
    return bool((is_early.any() and not was_early.any()) or (after > LONGER_LIFE * before).all())
