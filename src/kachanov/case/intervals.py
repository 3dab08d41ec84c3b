"""Interval arithmetic on arrays. It rounds as NumPy does, not outwards, so it takes the branches that a run takes."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

type Numbers = np.ndarray | np.float64


@dataclass(frozen=True, eq=False, slots=True)
class Interval:
    """All numbers from `low` to `high`. Either may be infinite."""

    low: Numbers
    high: Numbers

    @classmethod
    def point(cls, value: Numbers | float) -> "Interval":
        number = np.asarray(value, float)
        return cls(number, number)

    @classmethod
    def spanning(cls, *values: Numbers) -> "Interval":
        """NaN comes of 0 × ∞ and 0 / 0. The other values then decide, and without any it stands for 0."""
        low, high = functools.reduce(np.fmin, values), functools.reduce(np.fmax, values)
        is_empty = np.isnan(low)
        return ZERO.where(is_empty, cls(low, high)) if is_empty.any() else cls(low, high)

    @property
    def is_point(self) -> np.ndarray:
        return np.asarray(self.low == self.high)

    @property
    def has_one_sign(self) -> np.ndarray:
        return np.asarray((self.low >= 0) | (self.high <= 0))

    @property
    def has_pole(self) -> np.ndarray:
        """Whether its reciprocal changes sign, given that 1 / 0 is +∞."""
        return np.asarray((self.low < 0) & (self.high >= 0))

    def where(self, condition: np.ndarray | np.bool_, other: "Interval") -> "Interval":
        """This one where the condition holds, and else the other."""
        return Interval(np.where(condition, self.low, other.low), np.where(condition, self.high, other.high))

    def hull(self, other: "Interval") -> "Interval":
        return Interval(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def clip(self, low: Numbers | float, high: Numbers | float = np.inf) -> "Interval":
        return Interval(np.clip(self.low, low, high), np.clip(self.high, low, high))

    def image(self, increasing: Callable[[Numbers], Numbers]) -> "Interval":
        return Interval(increasing(self.low), increasing(self.high))

    def __getitem__(self, row: int) -> "Interval":
        return Interval(np.asarray(self.low)[row], np.asarray(self.high)[row])

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __abs__(self) -> "Interval":
        return Interval(np.maximum(np.maximum(self.low, -self.high), 0), np.maximum(-self.low, self.high))

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Interval") -> "Interval":
        return Interval(self.low - other.high, self.high - other.low)

    def __mul__(self, other: "Interval") -> "Interval":
        return Interval.spanning(*(a * b for a in self._ends for b in other._ends))

    def __truediv__(self, other: "Interval") -> "Interval":
        quotient = Interval.spanning(*(a / (b + 0.0) for a in self._ends for b in other._ends))  # -0 + 0 is +0
        if not (has_pole := other.has_pole).any():
            return quotient
        return EVERYTHING.where(has_pole & ((self.low != 0) | (self.high != 0)), quotient)

    def __pow__(self, exponent: float) -> "Interval":
        if exponent < 0:
            return ONE / self**-exponent
        base = abs(self) if exponent % 2 == 0 else self if exponent % 2 == 1 else self.clip(0)
        return base.image(lambda value: value**exponent)

    def sin(self) -> "Interval":
        return self._wave(np.sin, crest=np.pi / 2)

    def cos(self) -> "Interval":
        return self._wave(np.cos, crest=0)

    def _wave(self, function: np.ufunc, crest: float) -> "Interval":
        def holds(phase: float) -> np.ndarray:
            return np.ceil((self.low - phase) / (2 * np.pi)) <= np.floor((self.high - phase) / (2 * np.pi))

        ends = Interval.spanning(function(self.low), function(self.high))
        return Interval(np.where(holds(crest + np.pi), -1, ends.low), np.where(holds(crest), 1, ends.high))

    @property
    def _ends(self) -> tuple[Numbers, ...]:
        return (self.low,) if self.low is self.high else (self.low, self.high)


ZERO, ONE = Interval.point(0), Interval.point(1)
EVERYTHING = Interval(np.float64(-np.inf), np.float64(np.inf))
