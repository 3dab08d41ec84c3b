"""Backward differentiation with any steps: polynomials through the last few values. Heat and cycles advance so."""

from typing import NamedTuple

import numpy as np

HIGHEST_ORDER = 4
GROWTH = (0.2, 2.0)  # of a step over the one before: the least and the most
INERTIA = 1.2  # by which another order must promise more
AIM = 0.5  # of the tolerance, for the next step

type Order = int | np.ndarray


class Past(NamedTuple):
    """The newest first. The members of a batch each have their own.

    Attributes:
        times: (point, ...), NaN where there are fewer.
        values: (point, entry, ...).
    """

    times: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, t: float | np.ndarray, values: np.ndarray) -> "Past":
        """With a single point."""
        times = np.full((HIGHEST_ORDER + 1, *np.shape(t)), np.nan)
        times[0] = t
        return cls(times, np.array([values] * len(times)))

    def pushed(self, t: float | np.ndarray, values: np.ndarray) -> "Past":
        return Past(np.concatenate([[t], self.times[:-1]]), np.concatenate([[values], self.values[:-1]]))

    def popped(self) -> "Past":
        """Without the newest."""
        return Past(np.concatenate([self.times[1:], np.nan * self.times[:1]]), np.roll(self.values, -1, axis=0))

    def where(self, condition: np.ndarray, other: "Past") -> "Past":
        return Past(*(np.where(condition, *pair) for pair in zip(self, other, strict=True)))

    def at(self, t: float | np.ndarray, order: Order) -> np.ndarray:
        """By the polynomial of this degree. What all points have in common keeps its last digit."""
        return self.values[0] + (weights(self.times, t, order)[:, None] * (self.values - self.values[0])).sum(axis=0)

    def error(self, t: float | np.ndarray, values: np.ndarray, order: Order) -> np.ndarray:
        """That a step of this order to these values adds. It is NaN if there are too few points to tell."""
        oldest = np.choose(order, self.times)
        return (values - self.at(t, order)) * ((t - self.times[0]) / (t - oldest))


def weights(times: np.ndarray, t: float | np.ndarray, order: Order) -> np.ndarray:
    """Lagrange's, for the first order + 1 of the times."""
    count, batch = len(times), [1] * (times.ndim - 1)
    is_used = (np.arange(count).reshape(count, *batch) <= order) & ~np.isnan(times)
    is_factor = is_used & ~np.eye(count, dtype=bool).reshape(count, count, *batch)
    with np.errstate(all="ignore"):
        return np.where(is_used, np.where(is_factor, (t - times) / (times[:, None] - times), 1).prod(axis=1), 0)


def slopes(times: np.ndarray, order: int) -> np.ndarray:
    """The derivatives of those at the first time, in a single run."""
    gaps, found = times[0] - times[1 : order + 1], np.zeros(len(times))
    found[1 : order + 1] = -weights(times[1 : order + 1], times[0], order) / gaps
    found[0] = -found.sum()
    return found


def next_step(excesses: np.ndarray, order: Order) -> tuple[np.ndarray, np.ndarray]:
    """A factor on the last one, and its order, from the error over the allowed one for each order from 1.

    The factor is rounded down to quarter octaves, so that round-off does not make other ranks choose otherwise.
    """
    orders = np.arange(1, len(excesses) + 1).reshape(-1, *[1] * (excesses.ndim - 1))
    factors = np.nan_to_num((np.maximum(excesses, 1e-12) / AIM) ** (-1 / (orders + 1))) * (orders <= order + 1)
    factors = factors / np.where(orders == order, 1, INERTIA)
    factors = 2 ** (np.floor(4 * np.log2(factors.clip(1e-3))) / 4)
    return factors.max(axis=0).clip(*GROWTH), 1 + factors.argmax(axis=0)
