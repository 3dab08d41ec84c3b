"""The logarithm of the life as a function of standard normal inputs, from few solves, and the chances that it gives."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree
from scipy.special import ndtri
from scipy.stats import qmc

SCRAMBLES, POINTS = 8, 2**14  # independent Sobol sequences, whose differences show the error of the integration
NEIGHBOURS = 3  # the solves whose misses speak for a place
STEP = 1e-3  # of the differences that give a slope


class Surface:
    """Cubic splines over a quadratic. Power laws and Arrhenius's law are nearly linear in these coordinates."""

    def __init__(self, points: np.ndarray, log_lives: np.ndarray):
        self.solved = KDTree(points)
        self._spline = _spline(points, log_lives)
        others = ~np.eye(len(points), dtype=bool)
        foreseen = [_spline(points[kept], log_lives[kept])(points[~kept])[0] for kept in others]
        self._misses = abs(foreseen - log_lives) / self.solved.query(points, [2])[0][:, 0]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(self._spline(points))

    def error(self, points: np.ndarray) -> np.ndarray:
        """Each solve is foreseen from all others. A place is missed as much, for its distance from the nearest."""
        distances, nearest = self.solved.query(points, NEIGHBOURS)
        return np.asarray(distances[:, 0] * self._misses[nearest].max(axis=1))

    def slopes(self, points: np.ndarray) -> np.ndarray:
        steps = STEP * np.eye(points.shape[1])
        return np.column_stack([self(points + step) - self(points - step) for step in steps]) / (2 * STEP)


def _spline(points: np.ndarray, values: np.ndarray) -> RBFInterpolator:
    dimension = points.shape[1]
    is_enough = len(points) > (dimension + 1) * (dimension + 2) // 2
    return RBFInterpolator(points, values, kernel="cubic", degree=2 if is_enough else 1)


@dataclass(frozen=True, eq=False)
class Population:
    """Many parts, with their inputs, their weights, and the logarithms of their lives as a surface gives them."""

    inputs: np.ndarray
    weights: np.ndarray
    log_lives: np.ndarray
    errors: np.ndarray

    @classmethod
    def on(cls, surface: Surface) -> "Population":
        inputs, weights = _draws(surface.solved.m)
        return cls(inputs, weights, surface(inputs), surface.error(inputs))

    def shifted(self, change: np.ndarray | float) -> "Population":
        return replace(self, log_lives=self.log_lives + change)

    def failed_by(self, log_times: np.ndarray) -> np.ndarray:
        """(scramble, time): the share of the parts, for rising times."""
        slots = np.searchsorted(log_times, self.log_lives).reshape(SCRAMBLES, -1)
        weights = SCRAMBLES * self.weights.reshape(SCRAMBLES, -1)
        sums = [np.bincount(*own, len(log_times) + 1) for own in zip(slots, weights, strict=True)]
        return np.cumsum(sums, axis=1)[:, :-1].clip(0, 1)

    def quantile(self, shares: np.ndarray | float) -> np.ndarray:
        """The logarithms of the times by which these shares have failed."""
        order = self.log_lives.argsort()
        return np.asarray(np.interp(shares, self.weights[order].cumsum(), self.log_lives[order]))

    def failing_at(self, log_time: float) -> np.ndarray:
        """The indices of the hundredth of the parts whose lives are nearest to a time."""
        return np.argpartition(abs(self.log_lives - log_time), count := len(self.weights) // 100)[:count]


@cache
def _draws(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """From a wider normal distribution, so that many lie in the tails. Their weights undo that."""
    width = 1 + 2 / np.sqrt(dimension)
    shares = np.array([qmc.Sobol(dimension, rng=seed).random(POINTS) for seed in range(SCRAMBLES)])
    inputs = width * ndtri(shares.clip(1e-12, 1 - 1e-12))
    weights = np.exp(-np.sum(inputs**2, axis=2) * (1 - width**-2) / 2)
    return inputs.reshape(-1, dimension), (weights / weights.sum(axis=1, keepdims=True)).ravel() / SCRAMBLES
