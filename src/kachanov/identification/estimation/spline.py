"""The free law: ln g as a cubic spline in the logarithm of a stress measure."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import maximum_filter1d

POINTS_PER_PIECE = 20  # of the table that stands for the spline in a case; with fewer, the steps feel its kinks
UNRESOLVED = 0.1  # of a third difference: about a cubic spline's error at a kink


@dataclass(frozen=True)
class Spline:
    """Its coordinates are a level, a slope and then bends, which are ever rougher. Two make a power law.

    The bends are the eigenvectors of the penalty on the second differences of the B-spline's coefficients
    (a P-spline), so that the penalty is a weighted sum of their squares and leaves power laws alone.
    """

    measure: str
    low: float
    high: float
    size: int

    @cached_property
    def _modes(self) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients of each coordinate as columns, and the root of its weight in the penalty."""
        count = max(self.size, 4)
        _, roughness, bends = np.linalg.svd(np.diff(np.eye(count), 2, axis=0), full_matrices=False)
        columns = np.column_stack([np.ones(count), np.linspace(-1, 1, count), bends[::-1].T * np.sqrt(count)])
        return columns[:, : self.size], np.append([0, 0], roughness[::-1] * count**2)[: self.size]

    @property
    def roughness(self) -> np.ndarray:
        return self._modes[1]

    @property
    def stresses(self) -> np.ndarray:
        return np.geomspace(self.low, self.high, POINTS_PER_PIECE * (self.size - 3) + 1 if self.size > 2 else 2)

    def basis(self, stresses: np.ndarray) -> np.ndarray:
        """(stress, coordinate), whose product with the coordinates is ln g. Beyond the ends it is linear."""
        columns = self._modes[0]
        pieces = len(columns) - 3
        spline = BSpline(np.arange(-3.0, pieces + 4), columns, 3)
        place = pieces * np.log(stresses / self.low) / np.log(self.high / self.low)
        nearest = place.clip(0, pieces)
        return spline(nearest) + (place - nearest)[:, None] * spline(nearest, nu=1)

    def unresolved(self, coordinates: np.ndarray, stresses: np.ndarray) -> np.ndarray:
        """How far ln g may lie from the spline, where a kink or a jump is too sharp for it or for its penalty.

        That shows in the third differences of the coefficients nearby, which a smooth law hardly has.
        """
        differences = maximum_filter1d(abs(np.diff(self._modes[0] @ coordinates, 3)), 3)
        places = np.geomspace(self.low, self.high, 2 * len(differences) + 1)[1::2]  # the middles of the pieces
        return UNRESOLVED * np.interp(np.log(stresses), np.log(places), differences)

    def through(self, stresses: np.ndarray, log_rates: np.ndarray) -> np.ndarray:
        """The coordinates that come closest to these values."""
        return np.linalg.lstsq(self.basis(stresses), log_rates)[0]

    def table(self, coordinates: np.ndarray) -> dict[str, Any]:
        """The value of `damage.rate`. Below its range the law falls at least in proportion to the stress."""
        stresses = self.stresses
        logs = self.basis(stresses) @ coordinates
        slope = max((logs[1] - logs[0]) / np.log(stresses[1] / stresses[0]), 1)
        rates = np.exp(np.append(logs[0] - slope * np.log(2), logs).clip(-600, 600))
        return {"of": self.measure, "stresses": [self.low / 2, *stresses.tolist()], "rates": rates.tolist()}
