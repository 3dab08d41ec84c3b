"""The size and the scheme of one step.

A step runs from f = 0 to 1, and time is not always what it advances evenly:

- *By time*, it is even in elapsed^κ. With κ = m + 1, a rate that goes as t^m is constant, even where it is infinite.
- *By damage*, it is even in -ln(1 - d) of the fastest nodes (Sundman's transformation). Rupture is then no singularity.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from kachanov.solver.models.model import PerMember


class Scheme(IntEnum):
    JUMP = 0
    DORMAND_PRINCE = 1
    CHEBYSHEV = 2
    IMPLICIT = 3
    BACKWARD_EULER = 4
    EXTRAPOLATED = 5
    CYCLES = 6  # no step, but the choice of the next cycle

    @property
    def is_implicit(self) -> bool:
        return self in (Scheme.IMPLICIT, Scheme.BACKWARD_EULER, Scheme.EXTRAPOLATED)


class StepPlan(NamedTuple):
    """All that a neighbouring run needs to take the very same step, so that their difference holds no step control.

    Attributes:
        size: In -ln(1 - d), or in time.
        stop: The time on which it lands, if it does, or else NaN.
        power: κ.
        ruptures: Whether it ended in a rupture, or just before one.
        stages: Of a Chebyshev step, or the order of an extrapolated one. A batch shares them, and the scheme.
    """

    by_damage: PerMember
    size: PerMember
    stop: PerMember
    power: PerMember
    ruptures: PerMember = np.array(False)
    scheme: Scheme = Scheme.DORMAND_PRINCE
    stages: int = 0

    @staticmethod
    def by_time(length: float, stop: float = np.nan) -> "StepPlan":
        return StepPlan(np.array(False), np.array(length), np.array(stop), np.array(1.0))


def as_table(plans: list[StepPlan]) -> np.ndarray:
    """(step, attribute, ...), to be stored."""
    return np.array([np.broadcast_arrays(*plan) for plan in plans], float)


def from_table(table: np.ndarray) -> list[StepPlan]:
    return [
        StepPlan(by_damage > 0, size, stop, power, ruptures > 0, Scheme(int(scheme.max())), int(stages.max()))
        for by_damage, size, stop, power, ruptures, scheme, stages in table
    ]


def schemes_of(table: np.ndarray) -> bytes:
    """Runs whose tables agree in this can be one batch."""
    return table[:, StepPlan._fields.index("scheme") :].tobytes()


class Clock(NamedTuple):
    """The elapsed time in a step by time, as a function of f."""

    first: PerMember
    length: PerMember
    power: PerMember

    def __call__(self, fraction: float | PerMember) -> PerMember:
        if self._is_even:
            return self.first + fraction * self.length
        last, gone = self._ends()
        curved = last * (gone + fraction * (1 - gone)) ** (1 / self.power)
        return np.where(self.power == 1, self.first + fraction * self.length, curved)

    def until(self, fraction: float | PerMember) -> PerMember:
        """The time from its start, without the round-off of a difference where it is even."""
        return np.where(self.power == 1, fraction * self.length, self(fraction) - self.first)

    def slope(self, fraction: float | PerMember) -> PerMember:
        if self._is_even:
            return self.length
        last, gone = self._ends()
        curved = last * (1 - gone) / self.power * (gone + fraction * (1 - gone)) ** (1 / self.power - 1)
        return np.where(self.power == 1, self.length, curved)

    def fraction(self, elapsed: PerMember) -> PerMember:
        last, gone = self._ends()
        curved = ((elapsed / last) ** self.power - gone) / (1 - gone)
        return np.where(self.power == 1, (elapsed - self.first) / self.length, curved)

    @property
    def _is_even(self) -> bool:
        return bool(np.asarray(self.power == 1).all())

    def _ends(self) -> tuple[PerMember, PerMember]:
        last = self.first + self.length
        return last, (self.first / last) ** self.power
