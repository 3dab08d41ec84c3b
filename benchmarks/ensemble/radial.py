"""A thick cylinder, ring or sphere under pressure, from equations in the radius alone. It imports nothing of kachanov.

Displacement and radial stress obey a linear pair of equations, which the trapezoidal rule turns into a banded system.
Damage and creep strain are kept at the same radii. Tensors are (radial, hoop, third, radius).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.linalg import solve_banded


class Point(NamedTuple):
    """What a law sees, for each radius. The stress measures are effective."""

    t: float
    radius: np.ndarray
    layer: np.ndarray
    d: np.ndarray
    creep_strain: np.ndarray
    von_mises: np.ndarray
    principal: np.ndarray
    hydrostatic: np.ndarray


class Reading(NamedTuple):
    """At the bore, but for the largest damage and its place."""

    t: float
    displacement: float
    hoop_stress: float
    damage_max: float
    hot_radius: float


@dataclass(frozen=True)
class Shell:
    """A `cylinder` is in plane strain, and a `ring` in plane stress.

    Attributes:
        radii: Of the bore, of the joints between layers, and of the outside.
        damage_rate: Of the point and its creep rate.
        length: Of the mollifier, for a plane body of one layer.
    """

    body: Literal["cylinder", "ring", "sphere"]
    radii: tuple[float, ...]
    young: float
    poisson: float
    pressure: Callable[[float], float]
    damage_rate: Callable[[Point, np.ndarray], np.ndarray]
    creep_rate: Callable[[Point], np.ndarray] = lambda point: 0 * point.d
    thermal_strain: Callable[[np.ndarray], np.ndarray] = np.zeros_like
    length: float = 0
    limit: float = 0.999


def extrapolated(shell: Shell, end: float, count: int = 60) -> Reading:
    """From `count` intervals in each layer, and half as many."""
    coarse, fine = np.array(solve(shell, end, count // 2)), np.array(solve(shell, end, count))
    return Reading(*(fine + (fine - coarse) / 3))


def solve(shell: Shell, end: float, count: int, tolerance: float = 1e-6) -> Reading:
    """At the rupture, or at `end` if that comes first. The error falls with the square of `count`."""
    wall = _Wall(shell, count)
    start = 1e-16 * end  # the rates of primary creep are infinite at 0

    def slopes(_: float, state: np.ndarray) -> np.ndarray:
        """By a clock that slows down at both ends, where the rates are unbounded."""
        t, fields = max(state[0], start), state[1:].reshape(5, -1)
        rates = wall.rates(t, fields)
        runaway = (rates[0] / (1 - fields[0]).clip(min=1e-9)).max()
        return np.append(1, rates) / (1 / t + runaway)

    def ruptures(_: float, state: np.ndarray) -> float:
        return shell.limit - state[1:].reshape(5, -1)[0].max()

    def ends(_: float, state: np.ndarray) -> float:
        return end - state[0]

    ruptures.terminal = ends.terminal = True
    initial = np.zeros((5, len(wall.radius)))
    initial[1] = 1e-14  # for strain hardening
    state = np.append(start, initial)
    floor = np.append(0, np.full(initial.size, 1e-4 * tolerance))
    found = solve_ivp(slopes, (0, 1e4), state, events=(ruptures, ends), rtol=tolerance, atol=floor)
    assert found.status == 1, found.message
    t, (damage, _, *creep) = found.y[0, -1], found.y[1:, -1].reshape(5, -1)
    displacement, stress = wall.equilibrium(t, damage, np.array(creep))
    return Reading(t, displacement[0], stress[1, 0], damage.max(), wall.radius[damage.argmax()])


class _Wall:
    """A joint holds two radii, one of each layer. They crowd towards the faces of each layer."""

    def __init__(self, shell: Shell, count: int):
        self.shell = shell
        spacing = np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2
        layers = zip(shell.radii, shell.radii[1:], strict=False)
        self.radius = np.concatenate([inner + (outer - inner) * spacing for inner, outer in layers])
        self.layer = np.arange(len(self.radius)) // (count + 1)
        self.thermal = shell.thermal_strain(self.radius)

    def rates(self, t: float, fields: np.ndarray) -> np.ndarray:
        """Of damage, of the accumulated creep strain, and of the three components of creep strain."""
        damage, accumulated = fields[0].clip(0, 1 - 1e-9), fields[1].clip(min=1e-14)
        effective = self.equilibrium(t, damage, fields[2:])[1] / (1 - damage)

        def point(stress: np.ndarray) -> Point:
            von_mises = np.sqrt(1.5 * ((stress - stress.mean(axis=0)) ** 2).sum(axis=0))
            return Point(t, self.radius, self.layer, damage, accumulated, von_mises, stress.max(0), stress.mean(0))

        local = point(effective)
        creep_rate = self.shell.creep_rate(local)
        flow = 1.5 * creep_rate * (effective - local.hydrostatic) / local.von_mises.clip(min=1e-300)
        driving = point(self._mollified(effective)) if self.shell.length else local
        return np.vstack([self.shell.damage_rate(driving, creep_rate), creep_rate, flow])

    def equilibrium(self, t: float, damage: np.ndarray, creep: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The displacement and the nominal stress."""
        modulus, inelastic, none = self.shell.young * (1 - damage), creep + self.thermal, np.zeros_like(creep)
        unit = 1 / self.shell.young  # of displacement, which balances the system
        by_displacement = self._local(modulus, unit, 0, none)[1]
        by_stress, forced = self._local(modulus, 0, 1, none)[1], self._local(modulus, 0, 0, inelastic)[1]

        # The unknowns alternate between displacement and radial stress. The first and last rows are the two faces.
        halves, bands = np.diff(self.radius) / 2, np.zeros((5, 2 * len(self.radius)))
        for row in range(2):
            for column, slope in enumerate((by_displacement[row], by_stress[row])):
                bands[3 + row - column, column:-2:2] = -halves * slope[:-1] - (row == column)
                bands[1 + row - column, 2 + column :: 2] = -halves * slope[1:] + (row == column)
        bands[1, 1] = bands[2, -1] = 1
        known = (halves * (forced[:, :-1] + forced[:, 1:])).T.ravel()
        pairs = solve_banded((2, 2), bands, np.concatenate([[-self.shell.pressure(t)], known, [0]]), check_finite=False)
        displacement = unit * pairs[::2]
        return displacement, self._local(modulus, displacement, pairs[1::2], inelastic)[0]

    def _local(
        self, modulus: np.ndarray, displacement: ArrayLike, radial: ArrayLike, inelastic: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Hooke's law and equilibrium: the stress, and the slopes of E times the displacement and of radial stress."""
        nu, body = self.shell.poisson, self.shell.body
        stretch, radial = modulus * (displacement / self.radius - inelastic[1]), radial + 0 * modulus
        if body == "cylinder":
            hoop = (stretch - nu * modulus * inelastic[2] + nu * (1 + nu) * radial) / (1 - nu**2)
            third = nu * (radial + hoop) - modulus * inelastic[2]
        elif body == "sphere":
            hoop = third = (stretch + nu * radial) / (1 - nu)
        else:
            hoop, third = stretch + nu * radial, 0 * radial
        strain = inelastic[0] + (radial - nu * (hoop + third)) / modulus
        gradient = (1 + (body == "sphere")) * (hoop - radial) / self.radius
        return np.array([radial, hoop, third]), np.array([self.shell.young * strain, gradient])

    def _mollified(self, stress: np.ndarray) -> np.ndarray:
        """w - length² Δw = stress, for each Cartesian component. The shear part turns twice about the axis."""
        assert self.shell.body != "sphere" and len(self.shell.radii) == 2
        faces = np.concatenate([self.radius[:1], (self.radius[1:] + self.radius[:-1]) / 2, self.radius[-1:]])
        areas, links = np.diff(faces**2) / 2, self.shell.length**2 * faces[1:-1] / np.diff(self.radius)

        def smoothed(values: np.ndarray, turns: int) -> np.ndarray:
            above, below = np.append(0, links), np.append(links, 0)
            diagonal = areas * (1 + (turns * self.shell.length / self.radius) ** 2) + above + below
            return solve_banded((1, 1), np.array([-above, diagonal, -below]), areas * values, check_finite=False)

        mean, shear = smoothed((stress[0] + stress[1]) / 2, 0), smoothed((stress[0] - stress[1]) / 2, 2)
        return np.array([mean + shear, mean - shear, smoothed(stress[2], 0)])
