"""The solution within a step."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kachanov.solver.models.model import PerMember, Time
from kachanov.solver.stepping.plan import Clock
from kachanov.solver.stepping.schemes import Stepped

type Fraction = float | PerMember  # f, from 0 to 1


class DenseOutput(NamedTuple):
    """The vector z of stepper.py as a polynomial in f.

    Attributes:
        terms: (5, entry, ...).
        origin: The time from which the elapsed time counts.
    """

    terms: np.ndarray
    origin: PerMember
    by_damage: PerMember
    clock: Clock

    @staticmethod
    def terms_of(start: np.ndarray, first_slope: np.ndarray, stepped: Stepped) -> np.ndarray:
        terms = np.empty((5, *start.shape))
        terms[0], terms[4] = start, stepped.bubble
        change = np.subtract(stepped.end, start, out=terms[1])
        bend = np.subtract(first_slope, change, out=terms[2])
        np.subtract(change - stepped.last_slope, bend, out=terms[3])
        return terms

    @staticmethod
    def straight(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The terms of a chord."""
        return np.array([start, end - start, *np.zeros((3, *start.shape))])

    @staticmethod
    def of_each(outputs: Sequence["DenseOutput"], steps: np.ndarray, *members: np.ndarray) -> "DenseOutput":
        """A batch of these steps of a run, and if that is a batch itself, of these members in them."""

        def gathered(arrays: tuple[np.ndarray, ...]) -> np.ndarray:
            chosen = np.array(np.broadcast_arrays(*arrays))
            return np.moveaxis(chosen[steps, ..., members[0]] if members else chosen[steps], 0, -1)

        terms, origins, by_damage, clocks = zip(*outputs, strict=True)
        clock = Clock(*map(gathered, zip(*clocks, strict=True)))
        return DenseOutput(gathered(terms), gathered(origins), gathered(by_damage), clock)

    def __call__(self, fraction: Fraction, entries: slice | int = slice(None)) -> np.ndarray:
        start, change, bend, skew, bubble = self.terms[:, entries]
        rest = 1 - fraction
        return start + fraction * (change + rest * (bend + fraction * (skew + rest * bubble)))

    def time(self, fraction: Fraction) -> PerMember:
        return self.origin + np.where(self.by_damage, self(fraction, -1), self.clock(fraction))

    def fraction(self, t: Time) -> PerMember:
        """At which the time is t; the nearer end, if the step does not hold it."""
        elapsed = np.maximum(t - self.origin, 0)
        by_damage = crossing(lambda fraction: self(fraction, -1), elapsed) if np.any(self.by_damage) else 0
        return np.nan_to_num(np.where(self.by_damage, by_damage, self.clock.fraction(elapsed))).clip(0, 1)


def crossing(rising: Callable[[Fraction], PerMember], level: float | PerMember) -> PerMember:
    """The f at which a function reaches a level: by halving, and then along the chord."""
    low, width = np.zeros_like(rising(0.0) + level), 1.0
    for _ in range(18):
        width /= 2
        low = low + width * (rising(low + width) < level)
    before, after = rising(low), rising(low + width)
    return low + width * np.nan_to_num((level - before) / (after - before)).clip(0, 1)
