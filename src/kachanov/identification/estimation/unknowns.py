"""The unknowns as a vector x, in which a change by 1 is a large one for each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kachanov.identification.estimation.spline import Spline
from kachanov.identification.runs.material import allowed_range
from kachanov.identification.schema import LAW, REPLACED_BY_LAW, Unknown

PLAIN = (0.05, 50)  # a start in this range is probably an exponent or a ratio, and may change its sign
# How far a coordinate could plausibly lie off. Data that cannot narrow this say nothing of it.
FACTOR_WIDTH = 60  # a factor makes up for any exponent and activation energy
OTHER_WIDTH = 10


@dataclass(frozen=True)
class UnknownConstant:
    """One unknown number. Its coordinate is its logarithm if `unit` is None, and else its multiple of that.

    Attributes:
        bend: How the logarithms of lives and readings respond to it: 0 to a factor, in whose logarithm they are
            linear, and 1 to an exponent, in which they are linear. NaN if that is not known.
        leverage: By how much they change for a change by 1 in the coordinate.
    """

    key: str
    start: float
    lowest: float
    highest: float
    unit: float | None
    bend: float
    leverage: float = 1

    @classmethod
    def of(cls, key: str, unknown: Unknown, bend: float = np.nan) -> "UnknownConstant":
        """With the coordinate in which the response is nearest to linear, so that the misfit's valleys are straight."""
        start = unknown.start or 0.0
        lowest, highest = allowed_range(key)
        is_share = np.isfinite(highest - lowest)
        lowest = lowest if unknown.min is None else max(lowest, unknown.min)
        highest = highest if unknown.max is None else min(highest, unknown.max)
        is_plain = is_share or PLAIN[0] <= start <= PLAIN[1]
        is_factor = abs(bend) < 0.05 and not is_share
        if start > 0 and (unknown.min or 0) >= 0 and (is_factor or not is_plain):
            like_exponent = start > PLAIN[1] and abs(bend - 1) < 0.2  # as an activation energy is
            return cls(key, start, max(lowest, 0), highest, start if like_exponent else None, bend)
        room = min(highest - lowest, 4) / 4
        return cls(key, start, lowest, highest, max(abs(start), room) if is_share or not start else abs(start), bend)

    def value(self, x: float) -> float:
        with np.errstate(over="ignore"):
            return float(min(max(x * self.unit if self.unit else np.exp(x), self.lowest), self.highest))

    def coordinate(self, value: float) -> float:
        with np.errstate(divide="ignore"):
            return value / self.unit if self.unit else float(np.log(value))

    def slope(self, x: float) -> float:
        """Of the value, with respect to the coordinate."""
        return self.unit or self.value(x)

    def width(self, x: float) -> float:
        if self.unit:
            return OTHER_WIDTH * max(abs(x), 1)
        return FACTOR_WIDTH if abs(self.bend) < 0.5 else OTHER_WIDTH


@dataclass(frozen=True)
class Unknowns:
    """x holds the constants, the coordinates of the free law if there is one, and the logarithms of the `paces`."""

    constants: tuple[UnknownConstant, ...]
    law: Spline | None = None
    paces: int = 0

    @property
    def shared(self) -> int:
        """The number of coordinates that all specimens share."""
        return len(self.constants) + (self.law.size if self.law else 0)

    @property
    def of_law(self) -> slice:
        return slice(len(self.constants), self.shared)

    @cached_property
    def bounds(self) -> np.ndarray:
        """(2, coordinate)"""
        given = [[c.coordinate(c.lowest), c.coordinate(c.highest)] for c in self.constants]
        return np.array(given + [[-np.inf, np.inf]] * (self.shared + self.paces - len(given))).T

    @cached_property
    def roughness(self) -> np.ndarray:
        """The free law's roughness is the norm of this times x."""
        return np.pad(self.law.roughness if self.law else [], (len(self.constants), self.paces))

    @property
    def has_prior(self) -> np.ndarray:
        """The coordinates that are bounded even without data."""
        return (self.roughness > 0) | (np.arange(len(self.roughness)) >= self.shared)

    def widths(self, x: np.ndarray) -> np.ndarray:
        """How far each coordinate could plausibly lie off."""
        plausible = np.full(len(x), float(FACTOR_WIDTH))
        plausible[: len(self.constants)] = [constant.width(x[index]) for index, constant in enumerate(self.constants)]
        return np.minimum(plausible, self.bounds[1] - self.bounds[0])

    def changes(self, x: np.ndarray) -> dict[str, Any]:
        """The values of dotted keys that make a case follow x."""
        found: dict[str, Any] = {c.key: c.value(x[index]) for index, c in enumerate(self.constants)}
        if self.law:
            found |= dict.fromkeys(REPLACED_BY_LAW) | {LAW: self.law.table(x[self.of_law])}
        return found
