"""Which inputs to solve for: first about the centre, and then where the probabilities are least certain."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri
from scipy.stats import qmc

from kachanov.assessment.surface import Population, Surface

ON_AXES, BETWEEN_AXES = 4.0, 3.0  # standard deviations. So far out, a second way to fail shows before it matters
RAREST = 1e-6  # of the probabilities that are resolved
SMALLEST_BATCH = 4
APART = 0.02  # standard deviations


def first_points(dimension: int) -> np.ndarray:
    """The centre, the ends of the axes, and the widest gaps between them: more than a quadratic needs."""
    directions = [*np.eye(dimension), *-np.eye(dimension)]
    others = ndtri(qmc.Sobol(dimension, rng=0).random(1024))
    others /= np.linalg.norm(others, axis=1, keepdims=True)
    for _ in range(min(2**dimension, dimension * (dimension + 1) // 2 + 2)):
        directions.append(others[(others @ np.transpose(directions)).max(axis=1).argmin()])
    between = (
        BETWEEN_AXES
        * np.array(directions[2 * dimension :] if dimension > 1 else directions[:2])
        / (1 + (dimension == 1))
    )
    return np.vstack([np.zeros(dimension), ON_AXES * np.array(directions[: 2 * dimension]), between])


class Sampler:
    """Solves in batches, whose sizes do not depend on the number of cores, so that the result does not either.

    Args:
        solve: The logarithms of the lives for rows of standard normal inputs, as a `Clock` reads them.
    """

    def __init__(self, solve: Callable[[np.ndarray], np.ndarray], dimension: int):
        self._solve = solve
        self.points, self.log_lives = np.zeros((0, dimension)), np.zeros(0)
        self.count = 0

    def add(self, points: np.ndarray) -> np.ndarray:
        """Returns their lives. One that all but repeats a point is not kept: its noise would bend the surface."""
        found = self._solve(points)
        is_new = KDTree(self.points).query(points)[0] > APART
        self.points = np.vstack([self.points, points[is_new]])
        self.log_lives, self.count = np.append(self.log_lives, found[is_new]), self.count + len(points)
        return found

    @property
    def has_enough(self) -> bool:
        """Of lives that a surface can be laid through."""
        return bool(np.isfinite(self.log_lives).sum() > 2 * self.points.shape[1] + 1)

    def surface(self, log_dates: np.ndarray) -> Surface:
        """A life of 0, or one without end, counts as lying well beyond all other lives and the dates."""
        known, others = ~np.isnan(self.log_lives), np.append(self.log_lives[np.isfinite(self.log_lives)], log_dates)
        return Surface(self.points[known], self.log_lives[known].clip(others.min() - 1, others.max() + 1))

    def refine(self, log_dates: np.ndarray, enough: float, most: int) -> None:
        """Until `most` are solved, or each probability is within `enough` of its bounds and of its last value."""
        before = np.full(len(log_dates), np.inf)
        while (count := min(max(2 * self.points.shape[1], SMALLEST_BATCH), most - self.count)) > 0:
            parts = Population.on(self.surface(log_dates))
            times = resolved(parts, log_dates)
            late, mean, early = (
                parts.shifted(side * parts.errors).failed_by(times).mean(axis=0) for side in (1, 0, -1)
            )
            doubts = np.maximum(early - mean, mean - late) / mean
            if np.maximum(doubts, abs(before / mean - 1)).max() <= enough:
                return
            if not len(points := self._next_points(parts, times, doubts.clip(min=enough / 2), count)):
                return
            self.add(points)
            before = mean

    def _next_points(self, parts: Population, times: np.ndarray, doubts: np.ndarray, count: int) -> np.ndarray:
        """Among the parts that fail just at one of the times, those that are likely and far from all that is solved."""
        points = self.points
        for _ in range(count):
            inputs = parts.inputs[parts.failing_at(times[turn := doubts.argmax()])]
            doubts[turn] /= 2
            gaps = KDTree(points).query(inputs)[0]
            if gaps[best := np.argmax(density(inputs) * gaps**3)] > APART:
                points = np.vstack([points, inputs[best]])
        return points[len(self.points) :]


def resolved(parts: Population, log_dates: np.ndarray) -> np.ndarray:
    """The dates, or for one that lies too far in a tail, the last time that is resolved."""
    return np.asarray(log_dates.clip(*parts.quantile(np.array([RAREST, 1 - RAREST]))))


def density(inputs: np.ndarray) -> np.ndarray:
    return np.asarray(np.exp(-np.sum(inputs**2, axis=1) / 2))
