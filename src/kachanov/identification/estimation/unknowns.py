"""The unknowns as a vector x, in which a change by 1 is a large one for each."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kachanov.case.load import changed
from kachanov.case.schema import Case
from kachanov.identification.estimation.law import Spline, uniaxial_rate
from kachanov.identification.schema import LAW, Unknown

# What a case accepts, by the last word of a key outside `parameters`.
ALLOWED = {
    "alpha": (0, 40),
    "exponent": (0, np.inf),
    "length": (0, np.inf),
    "initial": (0, 0.99),
    "limit": (0.01, 0.9999),
    "poisson": (-0.99, 0.499),
}
PLAIN = (0.05, 50)  # a start in this range is probably an exponent or a ratio, in which ln g is nearly linear


@dataclass(frozen=True)
class Number:
    """One unknown number. Its coordinate is its logarithm if `unit` is None, and else its multiple of that.

    Attributes:
        power: g is proportional to this power of it. It is 0 if g is not proportional to any.
    """

    key: str
    start: float
    lowest: float
    highest: float
    unit: float | None
    power: float

    @classmethod
    def of(cls, key: str, unknown: Unknown, case: Case) -> "Number":
        start = unknown.start or 0.0
        last_word = "" if key.startswith("parameters.") else key.split(".")[-1]
        lowest, highest = ALLOWED.get(last_word, (-np.inf, np.inf))
        lowest = lowest if unknown.min is None else max(lowest, unknown.min)
        highest = highest if unknown.max is None else min(highest, unknown.max)
        power = _power(case, key, start)
        keeps_sign = start > 0 and (unknown.min or 0) >= 0
        if power or (keeps_sign and last_word not in ALLOWED and not PLAIN[0] <= start <= PLAIN[1]):
            return cls(key, start, max(lowest, 0), highest, None, power)
        unit = abs(start) or (min(highest - lowest, 4) / 4 if unknown.max is None else (highest - max(lowest, 0)) / 4)
        return cls(key, start, lowest, highest, max(unit, 1) if last_word in ("alpha", "exponent") else unit or 1, 0)

    def value(self, x: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.clip(x * self.unit if self.unit else np.exp(x), self.lowest, self.highest))

    def coordinate(self, value: float) -> float:
        with np.errstate(divide="ignore"):
            return value / self.unit if self.unit else float(np.log(value))

    def slope(self, x: float) -> float:
        """Of the value, with respect to the coordinate."""
        return self.unit or self.value(x)


@dataclass(frozen=True)
class Unknowns:
    """x holds the numbers, and then the coordinates of the free law if there is one."""

    numbers: tuple[Number, ...]
    law: Spline | None = None

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        free = np.full(self.law.size if self.law else 0, np.inf)
        return (
            np.append([number.coordinate(number.lowest) for number in self.numbers], -free),
            np.append([number.coordinate(number.highest) for number in self.numbers], free),
        )

    @property
    def roughness(self) -> np.ndarray:
        """The free law's roughness is the norm of this times x."""
        return np.append(np.zeros(len(self.numbers)), self.law.roughness if self.law else [])

    @property
    def powers(self) -> np.ndarray:
        """The derivative of ln g by each coordinate that only scales g, and 0 for the others."""
        level = np.eye(self.law.size)[0] if self.law else []
        return np.append([number.power for number in self.numbers], level)

    def widths(self, x: np.ndarray) -> np.ndarray:
        """How far each coordinate could plausibly lie off. Data that cannot narrow this say nothing of it."""
        plausible = np.full(len(x), 60.0)
        for index, number in enumerate(self.numbers):
            if number.unit or not number.power:
                plausible[index] = 10 * max(abs(x[index]), 1) if number.unit else 10
        lower, upper = self.bounds
        return np.minimum(plausible, upper - lower)

    def changes(self, x: np.ndarray) -> dict[str, Any]:
        """The values of dotted keys that make a case follow x."""
        found: dict[str, Any] = {number.key: number.value(x[index]) for index, number in enumerate(self.numbers)}
        if self.law:
            found |= {"damage.coefficient": None, "damage.exponent": None, LAW: self.law.table(x[len(self.numbers) :])}
        return found


def applies(key: str, case: Case) -> bool:
    """Whether the case has the parameter, boundary or region that the key names, if it names one."""
    named: dict[str, Iterable[str]] = {
        "parameters": case.parameters,
        "boundaries": case.boundaries,
        "material.regions": case.material.regions,
    }
    for section, entries in named.items():
        if key.startswith(f"{section}."):
            return any(f"{key}.".startswith(f"{section}.{name}.") for name in entries)
    return True


def following(case: Case, changes: dict[str, Any]) -> Case:
    return changed(case, {key: value for key, value in changes.items() if applies(key, case)})


def _power(case: Case, key: str, start: float) -> float:
    """Doubling a factor of g multiplies g by the same at all stresses."""
    if start <= 0 or not (key == "damage.coefficient" or key.startswith("parameters.")):
        return 0
    stresses = np.geomspace(1e-2, 1e9, 23)
    with np.errstate(all="ignore"):
        once, twice = (np.log2(uniaxial_rate(following(case, {key: start * n}), stresses)) for n in (1, 2))
        powers = (twice - once)[np.isfinite(twice - once)]
    return float(powers[0]) if len(powers) > 2 and np.ptp(powers) < 1e-6 < abs(powers[0]) else 0
