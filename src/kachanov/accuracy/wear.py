"""Where a run's damage is heading: the hot spot, its rivals, and how sharply damage varies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from kachanov.answer import hot_spot, last_valid
from kachanov.case.schema import Case
from kachanov.mesh.triangulation import Mesh, connected_pieces

CALM = 0.8  # of the life; until then, damage has not begun to run away at a single node
TYPICAL_EXPONENT = 4  # of a law that is given as a formula
ZONE = 0.8  # nodes with more lead than this, if they are connected, make one worn zone
CLOSE = 0.04  # a zone that is further behind gets no graded mesh of its own


@dataclass(frozen=True, eq=False)
class Wear:
    """A run's damage at the nodes of its mesh. A node's lead is the share of its life that it has used, over the most.

    Attributes:
        hot: The node with the most damage at the end, unless damage is uniform.
        lead: At the end of the run.
        calm_lead: At the last snapshot well before rupture, when the ranking does not yet depend on the cells' size.
        calm_damage: At that snapshot.
        exponent: Of the law: the relative error of a life over that of the stress.
        gain: The relative error of the answer over that of a life. A max d close to rupture is the more sensitive.
    """

    mesh: Mesh
    hot: int | None
    lead: np.ndarray
    calm_lead: np.ndarray
    calm_damage: np.ndarray
    exponent: float
    gain: float
    ruptures: bool

    @classmethod
    def of(cls, case: Case, run: xr.Dataset, mesh: Mesh) -> "Wear":
        exponent = TYPICAL_EXPONENT if case.damage.rate else max(case.damage.exponent, 1)
        history = run.damage.values[: last_valid(run) + 1]
        is_late = run.snapshot.values[: len(history)] > CALM * float(run.rupture_time)
        calm_damage = history[~is_late][-1]
        if np.array_equal(calm_damage, history[0]):  # the load came later
            calm_damage = history[-1]
        power, ruptures = case.damage.alpha + 1 + exponent, bool(np.isfinite(run.rupture_time))
        lead, calm_lead = _lead(history[-1], power), _lead(calm_damage, power)
        gain = 1.0 if ruptures else _gain(run, power)
        return cls(mesh, hot_spot(run), lead, calm_lead, calm_damage, exponent, gain, ruptures)

    @property
    def hot_spot(self) -> np.ndarray:
        """The coordinates of the hot node, as one row or none."""
        return self.mesh.points[[] if self.hot is None else [self.hot]]

    @property
    def hot_cells(self) -> np.ndarray:
        """A mask of those about the hot node."""
        return (self.mesh.cells == self.hot).any(axis=1)

    @cached_property
    def variation(self) -> np.ndarray:
        """For each cell, the fraction by which the life varies within it."""
        leads = self.calm_lead[self.mesh.cells]
        return np.ptp(leads, axis=1) / leads.max(axis=1).clip(min=1e-300)

    @property
    def best_lead(self) -> np.ndarray:
        return np.where(self.lead > ZONE, np.maximum(self.lead, self.calm_lead), self.lead)

    def spots(self, tolerance: float) -> np.ndarray:
        """The coordinates of each close zone's leader, and of its early leader if that was ahead by `tolerance`."""
        if self.hot is None:
            return self.hot_spot
        zones, close = self._zones, np.flatnonzero(self.best_lead >= 1 - min(8 * tolerance, CLOSE))
        leaders = {self.hot}
        for zone in np.unique(zones[close]):
            nodes = close[zones[close] == zone]
            late, early = nodes[self.lead[nodes].argmax()], nodes[self.calm_lead[nodes].argmax()]
            leaders |= {late, early} if self.calm_lead[early] - self.calm_lead[late] > tolerance else {late}
        return self.mesh.points[sorted(leaders)]

    @property
    def hot_zone(self) -> np.ndarray:
        """A mask of the cells of the worn zone about the hot spot."""
        zones = self._zones
        return (zones[self.mesh.cells] == zones[self.hot or 0]).all(axis=1)

    @cached_property
    def _zones(self) -> np.ndarray:
        """For each node, a number that it shares with the nodes of its zone."""
        cells = self.mesh.cells
        worn = cells[(self.lead[cells] > ZONE).any(axis=1)]
        return connected_pieces(np.repeat(worn[:, 0], cells.shape[1]), worn.ravel(), len(self.lead))


def _lead(damage: np.ndarray, power: float) -> np.ndarray:
    """As in uniform tension. Damage itself says little of the runners-up, because it shoots up only at the end."""
    used = 1 - (1 - damage) ** power
    return used / (used.max() or 1)


def _gain(run: xr.Dataset, power: float) -> float:
    """By how many percent max d would grow if the run had used one percent more of the life.

    Uniform tension gives a bound. Where the load can move elsewhere, the run's own rate gives a lower one.
    """
    end, damage = float(run.time[-1]), float(run.damage_max[-1])
    if damage < 1e-3:
        return 1.0
    in_tension = (1 - (1 - damage) ** power) / (power * damage * (1 - damage) ** (power - 1))
    return max(1.0, min(in_tension, end * float(run.damage_rate_max.max()) / damage))
