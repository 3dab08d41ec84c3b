"""Kachanov's law, d' = (1 - d)^(-α) g, where the *drive* g is a function of the effective stress."""

from dataclasses import dataclass

import numpy as np

from kachanov.physics.elasticity import Values
from kachanov.physics.material import Conditions, StateVariable

SMALL_DAMAGE = 1e-3  # less than this is not resolved any finer than this much would be


def power_drive(at: Conditions) -> Values:
    return at["damage.coefficient"] * at["lemaitre"] ** at["damage.exponent"]


def damage_rate(at: Conditions) -> Values:
    """A manufactured solution adds a source to g."""
    drive = np.maximum(at["drive"], 0) + at.get("drive_source", 0)
    return drive / (1 - at["d"]) ** at["damage.alpha"]


def log_damage(damage: Values) -> Values:
    """-ln(1 - d), which goes to infinity where d goes to 1."""
    return -np.log1p(-damage)


DAMAGE = StateVariable(
    "damage", "nodes", "d", damage_rate, lambda at: np.maximum(log_damage(at["d"]), SMALL_DAMAGE), "drive", least=0
)


@dataclass(frozen=True, eq=False)
class DamageIntegral:
    """The law separates: (1 - d)^(α + 1) falls by (α + 1) times ∫ g dt.

    Integrating g keeps the singular factor out of a method with fixed steps.
    """

    alpha: Values

    def drive(self, damage: np.ndarray, rate: np.ndarray) -> np.ndarray:
        return rate * (1 - damage) ** self.alpha

    def between(self, damage: np.ndarray, later: float) -> np.ndarray:
        power = self.alpha + 1
        return ((1 - damage) ** power - (1 - later) ** power) / power

    def after(self, damage: np.ndarray, integral: np.ndarray) -> np.ndarray:
        """The inverse of `between`, written so that a small integral loses no digits."""
        power = self.alpha + 1
        spent = power * integral / (1 - damage) ** power
        return damage - (1 - damage) * np.expm1(np.log1p(-spent) / power)
