"""Error indicators: for each cell, roughly what it adds to the relative error of a life.

Their factors were fitted on the half of benchmarks/ensemble that is for settling rules.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kachanov.accuracy.life_fraction import LifeFractions
from kachanov.accuracy.stress import StressField
from kachanov.mesh.shapes import distances
from kachanov.mesh.triangulation import signed_volumes

AT_NODE = 0.25  # of a cell's error in stress, which the stress at one of its nodes is off by at most
UNCANCELLED = 0.07  # of the sum of such errors over many cells, in which they mostly cancel
UNRESOLVED = 0.25  # of the variation of the life over a length, by which smoothing over it shifts the life
RUNAWAY = 0.03  # of the variation of the life within the cell that fails, by which its runaway shifts the life


@dataclass(frozen=True, eq=False)
class Indicators:
    """Both fields are on the same cells. `length` is the mollifier's."""

    stress: StressField
    life: LifeFractions
    length: float

    def remote(self, goal: np.ndarray) -> np.ndarray:
        """Each cell's share of the error in the damage at a point elsewhere.

        A cell's error is that of its stress, and what the variation of damage adds to it. It acts as a load
        without a resultant or a moment, whose field dies away quickly.
        """
        stress, life, mesh = self.stress, self.life, self.stress.mesh
        errors = stress.errors + stress.in_cells * life.spread(life.early_damage) ** 2
        gaps = distances(mesh, goal[None])
        reach = stress.sizes + np.hypot(gaps, self.length)
        influence = signed_volumes(mesh.points, mesh.corners) / reach**mesh.dimension * (stress.sizes / reach) ** 2
        stress_at_goal = max(stress.in_cells[gaps.argmin()], stress.typical)
        return UNCANCELLED * life.stress_exponent * errors / stress_at_goal * influence

    @cached_property
    def earlier_failure(self) -> np.ndarray:
        """The fraction of the life by which a cell might fail before the hot spot, were its stress right."""
        return (self._used * (1 + self._life_errors) - 1).clip(min=0)

    @cached_property
    def rivalry(self) -> np.ndarray:
        """A cell's error, but no more than it might lead by if the errors of the hot spot were gone too."""
        errors = self._life_errors
        return np.minimum(errors, self._used * (1 + errors) / ((self._used / (1 + errors)).max() or 1) - 1)

    @cached_property
    def _used(self) -> np.ndarray:
        return self.life.highest[self.life.mesh.cells].max(axis=1)

    @cached_property
    def _life_errors(self) -> np.ndarray:
        stress_error = AT_NODE * self._unsmoothed * self.stress.errors / self.stress.in_cells.clip(min=1e-300)
        return (1 + stress_error) ** self.life.stress_exponent - 1

    @cached_property
    def within_cell(self) -> np.ndarray:
        """The error from what happens within a cell if it fails first. The changes between rounds need not show it.

        At the very end, damage runs away in that cell alone, unless a length spreads it. That shifts the life either
        way, at first order in the cell's size, and can cancel the other errors for a round or two. And a length that
        is much smaller than the cell has no effect yet.
        """
        sizes = self.stress.sizes
        runaway = RUNAWAY * self._unsmoothed**2 if self.life.ruptures else 0
        unresolved_length = np.where(sizes > 2 * self.length, UNRESOLVED * self.length / sizes, 0)
        return (runaway + unresolved_length) * self.life.variation

    @property
    def misses_length(self) -> bool:
        """Whether there is one, and the cells at the hot spot are larger."""
        return bool(0 < self.length < self.stress.sizes[self.life.hot_cells].max(initial=0))

    @property
    def _unsmoothed(self) -> np.ndarray:
        """The share of a cell's own error that the mollifier leaves."""
        return self.stress.sizes / (self.stress.sizes + self.length)
