"""One adaptive step: how it is paced, and the path that it leaves behind.

A step runs from f = 0 to 1, and its vector z holds the wear, -ln(1 - d), in place of the damage, and the elapsed time
as its last entry. Time is not always what it advances evenly:

- *By time*, it is even in elapsed^κ. With κ = m + 1, a rate that goes as t^m is constant, even where it is infinite.
- *By wear*, it is even in the wear of the fastest nodes (Sundman's transformation). Rupture is then no singularity.

Every attribute is one value, or an array with one for each member of a batch.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kachanov.solver.stepping.schemes import Stepped

HOLD, DORMAND_PRINCE = 1, 0  # in place of a number of Chebyshev stages
INSTANT = 1e-12  # of the time so far


class Stride(NamedTuple):
    """All that a neighbouring run needs to take the very same step, so that their difference holds no step control.

    Attributes:
        size: The wear, or the time.
        stop: The time on which it lands, if it does, or else NaN.
        power: κ.
        breaks: Whether it ended in a rupture, or just before one.
    """

    by_wear: Any
    size: Any
    stop: Any
    power: Any
    stages: int
    breaks: Any = False

    @property
    def is_chebyshev(self) -> bool:
        return self.stages > HOLD


class Clock(NamedTuple):
    """The elapsed time in a step by time, as a function of f."""

    first: Any
    length: Any
    power: Any

    def __call__(self, fraction: Any) -> Any:
        if self._is_even:
            return self.first + fraction * self.length
        last, gone = self._ends()
        curved = last * (gone + fraction * (1 - gone)) ** (1 / self.power)
        return np.where(self.power == 1, self.first + fraction * self.length, curved)

    def until(self, fraction: Any) -> Any:
        """The time from its start, without the round-off of a difference where it is even."""
        return np.where(self.power == 1, fraction * self.length, self(fraction) - self.first)

    def slope(self, fraction: Any) -> Any:
        if self._is_even:
            return self.length
        last, gone = self._ends()
        curved = last * (1 - gone) / self.power * (gone + fraction * (1 - gone)) ** (1 / self.power - 1)
        return np.where(self.power == 1, self.length, curved)

    def fraction(self, elapsed: Any) -> Any:
        last, gone = self._ends()
        curved = ((elapsed / last) ** self.power - gone) / (1 - gone)
        return np.where(self.power == 1, (elapsed - self.first) / self.length, curved)

    @property
    def _is_even(self) -> bool:
        return bool(np.asarray(self.power == 1).all())

    def _ends(self) -> tuple[Any, Any]:
        last = self.first + self.length
        return last, (self.first / last) ** self.power


class Arc(NamedTuple):
    """z within a step.

    Attributes:
        terms: (5, entry, ...), of its polynomial in f.
        origin: The time from which the elapsed time counts.
    """

    terms: np.ndarray
    origin: Any
    by_wear: Any
    clock: Clock

    @classmethod
    def of(cls, start: np.ndarray, first_slope: np.ndarray, stepped: Stepped, *pacing: Any) -> "Arc":
        change = stepped.end - start
        bend = first_slope - change
        return cls(np.array([start, change, bend, change - stepped.last_slope - bend, stepped.bubble]), *pacing)

    def __call__(self, fraction: Any, entries: slice | int = slice(None)) -> Any:
        start, change, bend, skew, bubble = self.terms[:, entries]
        rest = 1 - fraction
        return start + fraction * (change + rest * (bend + fraction * (skew + rest * bubble)))

    def time(self, fraction: Any) -> Any:
        return self.origin + np.where(self.by_wear, self(fraction, -1), self.clock(fraction))

    def fraction(self, t: Any) -> Any:
        """At which the time is t; the nearer end, if the step does not hold it."""
        elapsed = np.maximum(t - self.origin, 0)
        by_wear = crossing(lambda fraction: self(fraction, -1), elapsed) if np.any(self.by_wear) else 0
        return np.nan_to_num(np.where(self.by_wear, by_wear, self.clock.fraction(elapsed))).clip(0, 1)


def crossing(rising: Callable[[Any], Any], level: Any) -> Any:
    """The f at which a function reaches a level: by halving, and then along the chord."""
    low, width = np.zeros_like(rising(0.0) + level), 1.0
    for _ in range(18):
        width /= 2
        low = low + width * (rising(low + width) < level)
    before, after = rising(low), rising(low + width)
    return low + width * np.nan_to_num((level - before) / (after - before)).clip(0, 1)
