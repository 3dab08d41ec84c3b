"""Plane isotropic elasticity.

Strain is held as three modes, (xx + yy, xx - yy, 2 xy), in which the stiffness is diagonal.
Stress is (xx, yy, zz, xy).
"""

from typing import Any

import numpy as np


def lame(young: Any, poisson: Any) -> tuple[Any, Any]:
    return young * poisson / ((1 + poisson) * (1 - 2 * poisson)), young / (2 * (1 + poisson))


def poisson_ratio(lam: Any, mu: Any) -> Any:
    return lam / (2 * (lam + mu))


def strain_modes(gradient: Any) -> list[Any]:
    return [gradient[0, 0] + gradient[1, 1], gradient[0, 0] - gradient[1, 1], gradient[0, 1] + gradient[1, 0]]


def mode_moduli(lam: Any, mu: Any, plane: str) -> tuple[Any, Any, Any]:
    """The factors k for which stress : strain is the sum of k mode²."""
    in_plane = lam if plane == "strain" else 2 * lam * mu / (lam + 2 * mu)
    return in_plane + mu, mu, mu


def effective_stress(modes: np.ndarray, lam: Any, mu: Any, plane: str) -> np.ndarray:
    mean, half_difference, shear = (k * e for k, e in zip(mode_moduli(lam, mu, plane), modes, strict=True))
    zz = lam * modes[0] if plane == "strain" else np.zeros_like(mean)
    return np.array([mean + half_difference, mean - half_difference, zz, shear])


def hydrostatic(stress: np.ndarray) -> np.ndarray:
    return (stress[0] + stress[1] + stress[2]) / 3


def von_mises(stress: np.ndarray) -> np.ndarray:
    xx, yy, zz, xy = stress
    return np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * xy**2)


def principal(stress: np.ndarray) -> np.ndarray:
    """The largest of the three principal stresses."""
    xx, yy, zz, xy = stress
    return np.maximum((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy), zz)


def lemaitre(stress: np.ndarray, poisson: Any) -> np.ndarray:
    """Lemaitre's equivalent stress σ*."""
    squares = 2 / 3 * (1 + poisson) * von_mises(stress) ** 2 + 3 * (1 - 2 * poisson) * hydrostatic(stress) ** 2
    return np.sqrt(squares)
