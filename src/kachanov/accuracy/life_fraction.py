"""The share of its life that each node has used: the hot spot, and the places that are close behind it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from kachanov.accuracy.stress import joint_nodes
from kachanov.answer import hot_spot, last_valid
from kachanov.mesh.shapes import connected_zones
from kachanov.mesh.triangulation import Mesh
from kachanov.physics.damage import DAMAGE
from kachanov.problem.fields import coordinates
from kachanov.problem.material.bar import bar_conditions, state_of
from kachanov.problem.problem import Problem

BEFORE_RUNAWAY = 0.8  # of the life; until then, damage has not begun to run away at a single node
NUDGE = 1.01  # a factor on the stress or on 1 - d, for the slopes of a law
TYPICAL_POWERS = 4.0, 6.0  # of stress and of 1 - d in a life, for a law that does no damage in plain tension
STEEPEST = 20  # of those powers; just above a threshold they have no bound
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
        arrival: The share of the run after which the hot spot had the damage that the node has at the end.
        early: At the last snapshot well before rupture, when the ranking does not yet depend on the cells' size.
        early_damage: At that snapshot.
        stress_exponent: The relative error of a life over that of the stress.
        power: That of 1 - d which falls steadily in time under a constant stress.
        sensitivity: The relative error of the answer over that of a life. That of a max d close to rupture is high.
        two_valued: A mask of the nodes on a joint whose sides each have their own damage. They show the larger.
    """

    mesh: Mesh
    hot: int | None
    final: np.ndarray
    arrival: np.ndarray
    early: np.ndarray
    early_damage: np.ndarray
    stress_exponent: float
    power: float
    sensitivity: float
    ruptures: bool
    two_valued: np.ndarray

    @classmethod
    def of(cls, problem: Problem, run: xr.Dataset) -> Self:
        history, hot = run.damage.values[: last_valid(run) + 1], hot_spot(run)
        is_late = run.snapshot.values[: len(history)] > BEFORE_RUNAWAY * float(run.rupture_time)
        snapshot = np.flatnonzero(~is_late)[-1]
        if np.array_equal(history[snapshot], history[0]):  # the load came later
            snapshot = len(history) - 1
        exponent, power = _powers(problem, run.isel(snapshot=snapshot, node=hot or 0), hot or 0)
        ruptures, final = bool(np.isfinite(run.rupture_time)), _fractions(history[-1], power)
        times, worst = run.time.values, np.maximum.accumulate(run.damage_max.values)
        arrival = np.interp(history[-1], worst, times) / (float(run.snapshot[len(history) - 1]) or 1)
        early = _fractions(history[snapshot], power)
        sensitivity = 1.0 if ruptures else _sensitivity(run, power)
        two_valued = joint_nodes(problem) & (not problem.shares_damage)
        return cls(
            problem.mesh,
            hot,
            final,
            arrival,
            early,
            history[snapshot],
            exponent,
            power,
            sensitivity,
            ruptures,
            two_valued,
        )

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
        return self.spread(self.early) / self.early[self.mesh.cells].max(axis=1).clip(min=1e-300)

    def spread(self, nodal: np.ndarray) -> np.ndarray:
        """For each cell, the range of values in it. The jump at a joint is no part of that."""
        values, is_own = nodal[self.mesh.cells], ~self.two_valued[self.mesh.cells]
        own_range = values.max(axis=1, where=is_own, initial=0) - values.min(axis=1, where=is_own, initial=1)
        return np.minimum(np.ptp(values, axis=1), 2 * own_range.clip(min=0))  # its other nodes span half the cell

    @property
    def highest(self) -> np.ndarray:
        """`final` is too high where a zone sheds its load. A node that led early may be behind only by an error."""
        late = np.minimum(self.final, self.arrival) if self.ruptures else self.final
        return np.where(self.final > ZONE, np.maximum(late, self.early), late)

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


def _powers(problem: Problem, at_node: xr.Dataset, node: int) -> tuple[float, float]:
    """r and m, where a plain bar in the node's state would use up (1 - d)^m at a rate that goes as stress^r."""
    stress, integrity = np.linalg.norm(at_node.stress), 1 - float(at_node.damage)
    stresses, integrities = stress * np.array([1, NUDGE, 1]), integrity / np.array([1, 1, NUDGE])
    state = {"t": float(at_node.snapshot), "d": 1 - integrities, **coordinates(problem.mesh.points[node])}
    materials = [zone.material for zone in problem.zones if zone.nodes(problem.mesh)[node]]
    with np.errstate(all="ignore"):
        bars = [bar_conditions(each, "stress", stresses, **state, **state_of(each, at_node)) for each in materials]
        sides = [DAMAGE.rate(at) for at in bars]
        rate, *nudged = max(sides, key=lambda rates: rates[0])
        slopes = np.log(np.array(nudged) / rate) / np.log(NUDGE)
    exponent, power = (slopes + [0, 1]).clip(1, STEEPEST) if np.isfinite(slopes).all() else TYPICAL_POWERS
    return exponent, power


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
    return max(1.0, min(in_tension, end * float(run.damage_rate_max[1:].max()) / damage))
