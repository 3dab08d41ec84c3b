"""The life of a ring under pressure without a length, from equations in the radius alone. It shares no solver code.

Such a ring wears all round its bore, and a plane mesh gives its life only at first order in the cells' size.
"""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from kachanov.case.schema import Case

RADII = 800  # half as many change a life by about 1e-5 of itself


def ring_life(case: Case, inner: float, outer: float, pressure: Callable[[float], float]) -> float:
    radii = inner + (outer - inner) * np.linspace(0, 1, RADII) ** 3
    law, poisson = case.damage, float(case.material.poisson())
    in_plane_strain = case.material.plane != "stress"
    power = law.alpha + law.exponent + 1  # (1 - d)^power falls steadily, right up to rupture

    def decline(t: float, left: np.ndarray) -> np.ndarray:
        integrity = left.clip(min=1e-300) ** (1 / power)
        radial, hoop = pressure(t) * _stresses(radii, integrity, poisson / (1 - poisson * in_plane_strain))
        stresses = np.array([radial, hoop, in_plane_strain * poisson * (radial + hoop)])
        nominal = np.sqrt((1 + poisson) * (stresses**2).sum(axis=0) - poisson * stresses.sum(axis=0) ** 2)
        return -power * law.coefficient * nominal**law.exponent

    def rupture(t: float, left: np.ndarray) -> float:
        return left.min() - 1e-7  # the share of the life that then remains is as small

    rupture.terminal = True
    return solve_ivp(decline, (0, 1e9), np.ones(RADII), events=rupture, rtol=1e-7, atol=1e-9).t_events[0][0]


def _stresses(radii: np.ndarray, integrity: np.ndarray, contraction: float) -> np.ndarray:
    """Radial and hoop stress under a unit pressure. The modulus drops out, so it is 1.

    The pair (u, radial stress) obeys a linear equation in the radius, which the trapezoidal rule integrates inwards.
    """
    slopes = np.array(
        [
            [-contraction / radii, (1 - contraction**2) / integrity],
            [integrity / radii**2, (contraction - 1) / radii],
        ]
    ).transpose(2, 0, 1)
    halves = np.diff(radii)[:, None, None] / 2
    inwards = np.linalg.solve(np.eye(2) + halves * slopes[:-1], np.eye(2) - halves * slopes[1:])
    pairs = [np.array([1.0, 0.0])]  # the outer edge is free
    for step in inwards[::-1]:
        pairs.append(step @ pairs[-1])
    displacement, radial = np.transpose(pairs[::-1]) / -pairs[-1][1]
    return np.array([radial, integrity * displacement / radii + contraction * radial])
