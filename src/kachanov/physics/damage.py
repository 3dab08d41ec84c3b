"""Kachanov's law, d' = (1 - d)^(-α) g.

It separates: (1 - d)^(α + 1) falls by (α + 1) times the *dose* ∫ g dt. Integrating the dose
keeps the singular factor out of the time integrator.
"""

import numpy as np


def power_law(equivalent_stress: np.ndarray, coefficient: float, exponent: float) -> np.ndarray:
    return coefficient * equivalent_stress**exponent


def damage_rate(damage: np.ndarray, drive: np.ndarray, alpha: float) -> np.ndarray:
    return drive / (1 - damage) ** alpha


def dose_between(damage: np.ndarray | float, later: np.ndarray | float, alpha: float) -> np.ndarray:
    return np.asarray(((1 - damage) ** (alpha + 1) - (1 - later) ** (alpha + 1)) / (alpha + 1))


def after_dose(damage: np.ndarray, dose: np.ndarray, alpha: float) -> np.ndarray:
    """The inverse of `dose_between`, written so that a small dose loses no digits."""
    spent = (alpha + 1) * dose / (1 - damage) ** (alpha + 1)
    return damage - (1 - damage) * np.expm1(np.log1p(-spent) / (alpha + 1))
