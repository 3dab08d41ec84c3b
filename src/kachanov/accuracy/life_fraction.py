"""The share of its life that each node has used: the hot spot, and the places that are close behind it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from kachanov.accuracy.shapes import connected_zones
from kachanov.answer import hot_spot, last_valid
from kachanov.case.schema import Case
from kachanov.mesh.triangulation import Mesh

BEFORE_RUNAWAY = 0.8  # of the life; until then, damage has not begun to run away at a single node
TYPICAL_EXPONENT = 4  # of a law that is given as a formula
ZONE = 0.8  # nodes that have used more of their life than this, if they are connected, make one damaged zone
CLOSE = 0.04  # of the life; a zone that is further behind cannot fail first, and gets no graded mesh of its own
CLOSE_IN_AIMS = 8  # nor does one that is behind by so many times the error that the next round aims at
SLIGHT_DAMAGE = 1e-3  # below this, damage is in proportion to the life used


@dataclass(frozen=True, eq=False)
class LifeFractions:
    """At the nodes of a run's mesh, each relative to that of the node which has used the most.

    Attributes:
        hot: The node with the most damage at the end, unless damage is uniform.
        final: At the end of the run.
        early: At the last snapshot well before rupture, when the ranking does not yet depend on the cells' size.
        early_damage: At that snapshot.
        stress_exponent: The relative error of a life over that of the stress.
        sensitivity: The relative error of the answer over that of a life. That of a max d close to rupture is high.
    """

    mesh: Mesh
    hot: int | None
    final: np.ndarray
    early: np.ndarray
    early_damage: np.ndarray
    stress_exponent: float
    sensitivity: float
    ruptures: bool

    @classmethod
    def of(cls, case: Case, run: xr.Dataset, mesh: Mesh) -> Self:
        exponent = TYPICAL_EXPONENT if case.damage.rate else max(case.damage.exponent, 1)
        history = run.damage.values[: last_valid(run) + 1]
        is_late = run.snapshot.values[: len(history)] > BEFORE_RUNAWAY * float(run.rupture_time)
        early_damage = history[~is_late][-1]
        if np.array_equal(early_damage, history[0]):  # the load came later
            early_damage = history[-1]
        power, ruptures = case.damage.alpha + 1 + exponent, bool(np.isfinite(run.rupture_time))
        final, early = _fractions(history[-1], power), _fractions(early_damage, power)
        sensitivity = 1.0 if ruptures else _sensitivity(run, power)
        return cls(mesh, hot_spot(run), final, early, early_damage, exponent, sensitivity, ruptures)

    @property
    def hot_spot(self) -> np.ndarray:
        """The coordinates of the hot node, as one row or none."""
        return self.mesh.points[[] if self.hot is None else [self.hot]]

    @property
    def hot_cells(self) -> np.ndarray:
        """A mask of those about the hot node."""
        return (self.mesh.cells == self.hot).any(axis=1)

    @property
    def hot_zone(self) -> np.ndarray:
        """A mask of the cells of the damaged zone about the hot spot."""
        return (self._zones[self.mesh.cells] == self._zones[self.hot or 0]).all(axis=1)

    @cached_property
    def variation(self) -> np.ndarray:
        """For each cell, the fraction by which the life varies within it."""
        in_cells = self.early[self.mesh.cells]
        return np.ptp(in_cells, axis=1) / in_cells.max(axis=1).clip(min=1e-300)

    @property
    def highest(self) -> np.ndarray:
        """A node that was ahead early may have been overtaken only because another's cells are coarse."""
        return np.where(self.final > ZONE, np.maximum(self.final, self.early), self.final)

    def critical_points(self, aim: float) -> np.ndarray:
        """The coordinates of each close zone's hottest node, and of an earlier one if that was ahead by `aim`."""
        if self.hot is None:
            return self.hot_spot
        close = np.flatnonzero(self.highest >= 1 - min(CLOSE_IN_AIMS * aim, CLOSE))
        hottest = {self.hot}
        for zone in np.unique(self._zones[close]):
            nodes = close[self._zones[close] == zone]
            last, first = nodes[self.final[nodes].argmax()], nodes[self.early[nodes].argmax()]
            hottest |= {last, first} if self.early[first] - self.early[last] > aim else {last}
        return self.mesh.points[sorted(hottest)]

    @cached_property
    def _zones(self) -> np.ndarray:
        return connected_zones(self.mesh, self.final > ZONE)


def _fractions(damage: np.ndarray, power: float) -> np.ndarray:
    """As in uniform tension. Damage itself says little of the runners-up, because it shoots up only at the end."""
    used = 1 - (1 - damage) ** power
    return used / (used.max() or 1)


def _sensitivity(run: xr.Dataset, power: float) -> float:
    """By how many percent max d would grow if the run had used one percent more of the life.

    Uniform tension gives a bound. Where the load can move elsewhere, the run's own rate gives a lower one.
    """
    end, damage = float(run.time[-1]), float(run.damage_max[-1])
    if damage < SLIGHT_DAMAGE:
        return 1.0
    in_tension = (1 - (1 - damage) ** power) / (power * damage * (1 - damage) ** (power - 1))
    return max(1.0, min(in_tension, end * float(run.damage_rate_max.max()) / damage))
