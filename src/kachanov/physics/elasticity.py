"""Isotropic elasticity, and the measures of a stress.

A stress is (xx, yy, zz, xy), followed in a solid by (yz, xz). Lemaitre's measure is in body.py.
"""

import numpy as np

type Values = float | np.ndarray  # one for all places, or one for each
LARGE_STRAIN = 0.05  # beyond which the theory of small strain is in doubt
CLOSE_ROOTS = 1e-4  # of the cosine of three times Lode's angle, which costs two digits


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
    xx, yy, zz = stress[:3]
    squares = 0.75 * (xx - yy) ** 2 + ((xx + yy) / 2 - zz) ** 2
    return np.sqrt(squares + 3 * np.einsum("i...,i...", stress[3:], stress[3:]))


def principal(stress: np.ndarray) -> np.ndarray:
    """The largest of the three principal stresses."""
    xx, yy, zz, xy, *out_of_plane = stress
    if not out_of_plane:
        return np.maximum((xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2), zz)
    yz, xz = out_of_plane
    mean, radius = hydrostatic(stress), 2 / 3 * von_mises(stress)
    a, b, c = xx - mean, yy - mean, zz - mean
    with np.errstate(all="ignore"):
        lode = 4 * (a * (b * c - yz**2) + xy * (2 * yz * xz - c * xy) - b * xz**2) / (radius * radius**2)
    largest = np.array(mean + radius * np.cos(np.arccos(np.clip(lode, -1, 1)) / 3))
    # The closed form loses half of the digits where the two largest roots meet, as in a sphere.
    if (is_close := ~(lode > CLOSE_ROOTS - 1)).any():
        tensors = np.nan_to_num(stress[:, is_close][[[0, 3, 5], [3, 1, 4], [5, 4, 2]], :])
        largest[is_close] = np.linalg.eigvalsh(np.moveaxis(tensors, -1, 0))[:, -1]
    return largest
