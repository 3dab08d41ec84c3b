"""Isotropic elasticity, and the measures of a stress.

A stress is (xx, yy, zz, xy), followed in a solid by (yz, xz). Lemaitre's measure is in body.py.
"""

import numpy as np

type Values = float | np.ndarray  # one for all places, or one for each
LARGE_STRAIN = 0.05  # beyond which the theory of small strain is in doubt


def lame(young: Values, poisson: Values) -> tuple[Values, Values]:
    return young * poisson / ((1 + poisson) * (1 - 2 * poisson)), young / (2 * (1 + poisson))


def young_modulus(lam: Values, mu: Values) -> Values:
    return mu * (3 * lam + 2 * mu) / (lam + mu)


def bulk_modulus(lam: Values, mu: Values) -> Values:
    """The mean stress for each unit of change in volume."""
    return lam + 2 * mu / 3


def plane_strain_modulus(lam: Values, mu: Values) -> Values:
    """The mean stress in the plane for each unit of change in area."""
    return lam + mu


def plane_stress_modulus(lam: Values, mu: Values) -> Values:
    """The same for a sheet that is free to thin."""
    return 2 * lam * mu / (lam + 2 * mu) + mu


def strain_of(stress: np.ndarray, lam: Values, mu: Values) -> np.ndarray:
    """The elastic strain, as a tensor."""
    strain = stress / (2 * mu)
    strain[:3] -= lam / (2 * mu) * hydrostatic(stress) / bulk_modulus(lam, mu)
    return strain


def hydrostatic(stress: np.ndarray) -> np.ndarray:
    return (stress[0] + stress[1] + stress[2]) / 3


def von_mises(stress: np.ndarray) -> np.ndarray:
    xx, yy, zz, *shears = stress
    return np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * sum(shear**2 for shear in shears))


def principal(stress: np.ndarray) -> np.ndarray:
    """The largest of the three principal stresses."""
    xx, yy, zz, xy, *out_of_plane = stress
    if not out_of_plane:
        return np.maximum((xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2), zz)
    yz, xz = out_of_plane
    tensor = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    # The closed form for the roots would lose half of the digits where two of them meet, as in a shell.
    return np.linalg.eigvalsh(np.moveaxis(np.nan_to_num(tensor), (0, 1), (-2, -1)))[..., -1]
