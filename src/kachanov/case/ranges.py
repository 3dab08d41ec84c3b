"""The values that each constant of a material may take, be it a number or a formula."""

from typing import Any, NamedTuple

import numpy as np

# Steps begin at t = 1e-200. A rate of t^m has the share 1e-200^(m + 1) of its effect by t = 1 before that,
# which is 1e-6 at this m.
LEAST_TIME_EXPONENT = -0.97
YIELD_FIX = "Keep it positive, as with max(..., 1). For a power law, write K*(plastic_strain + 1e-6)^n"


class Range(NamedTuple):
    low: float = -np.inf
    high: float = np.inf
    fix: str = "It must be finite: check the formula"
    ends: str = "[]"  # a round bracket leaves the end out

    def holds(self, value: Any) -> Any:
        above = value >= self.low if self.ends[0] == "[" else value > self.low
        below = value <= self.high if self.ends[1] == "]" else value < self.high
        return np.isfinite(value) & above & below


_POSITIVE = Range(0, fix="Make it positive", ends="(]")
_NOT_NEGATIVE = Range(0, fix="Make it 0 or more")
_CREEP_EXPONENT = Range(1, fix="Make it 1 or more")
_TIME_EXPONENT = Range(
    LEAST_TIME_EXPONENT,
    0,
    f"Keep it from {LEAST_TIME_EXPONENT} to 0: nearer to -1, too much happens before any step can begin. "
    "If the strain grows as t^k, it is k - 1",
)
_RANGES = {
    "material.young": _POSITIVE,
    "material.mu": _POSITIVE,
    "material.conductivity": _POSITIVE,
    "material.heat_capacity": _POSITIVE,
    "material.poisson": Range(-1, 0.5, "Keep it above -1, below 0.5", "()"),
    "material.expansion": Range(
        fix="It must be finite. Give a handbook's mean coefficient as printed, and the temperature from which it "
        "counts as material.expansion_from"
    ),
    "damage.coefficient": Range(0, fix="That gives a negative damage rate. Make it 0 or more"),
    "damage.exponent": _NOT_NEGATIVE,
    "damage.alpha": Range(0, 40, "Keep it from 0 to 40"),
    "damage.per_plastic_strain": Range(0, fix="A negative one would heal the material. Make it 0 or more"),
    "plasticity.yield_stress": Range(0, fix=YIELD_FIX, ends="(]"),
    "plasticity.modulus": Range(0, fix="Make it 0 or more. Softening belongs in yield_stress"),
    "plasticity.recovery": _NOT_NEGATIVE,
    "creep.coefficient": _NOT_NEGATIVE,
    "creep.exponent": _CREEP_EXPONENT,
    "creep.time_exponent": _TIME_EXPONENT,
    "law.A": _NOT_NEGATIVE,
    "law.n": _CREEP_EXPONENT,
    "law.m": _TIME_EXPONENT,
    "law.B": _NOT_NEGATIVE,
    "law.chi": _NOT_NEGATIVE,
    "law.phi": _NOT_NEGATIVE,
    "law.q": _POSITIVE,
    "law.alpha": Range(0, 1, "It is the weight of the principal stress: keep it from 0 to 1"),
}


def range_of(key: str) -> Range:
    """For a dotted key such as law.n or law.regions.weld.n."""
    words = key.split(".")
    return _RANGES.get(f"{words[0]}.{words[-1]}", Range())
