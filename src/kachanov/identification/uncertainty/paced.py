"""Between a part's life and its linearised logarithm, in which the uncertainty of a fit is worked out."""

from collections.abc import Callable
from functools import cache

import numpy as np

from kachanov.assessment.search import Search
from kachanov.failures import SolveError

TOLERANCE = 1e-3  # of a time


class PacedLife:
    """Under a steady load, the logarithm of the life is linear in that of the pace."""

    curve_points = 80

    def lives(self, linearised: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(linearised))

    def linearised(self, times: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(times))


class UnsteadyLife(PacedLife):
    """Under a load that changes it is not, as a slower part may reach a pause. So the part is run at other paces.

    Args:
        life_at: The life for a logarithm of the pace.
        life, slope: At 0, that life, and the slope of its logarithm.
    """

    curve_points = 12

    def __init__(self, life_at: Callable[[float], float], life: float, slope: float):
        self._life_at, self._centre, self._slope = cache(life_at), np.log(life), slope

    def lives(self, linearised: np.ndarray) -> np.ndarray:
        """An end of an interval that cannot be solved for is left open."""
        hastes = (linearised - self._centre) / self._slope
        found = np.array([self._log_life(np.exp(haste)) for haste in hastes])
        return np.where(np.isnan(found) & ~np.isnan(hastes), np.where(hastes > 0, 0, np.inf), np.exp(found))

    def linearised(self, times: np.ndarray) -> np.ndarray:
        return np.array([self._centre + self._slope * self._haste_for(t) for t in times])

    def _haste_for(self, t: float) -> float:
        """The least with which the part has failed by then. Infinite if none will do, as before the first load."""
        root = Search(self._log_life, 1.0, TOLERANCE).root(np.log(t), TOLERANCE)
        if root.is_reached or root.beyond_jump is not None:
            return float(np.log(root.value))
        return np.inf if self._log_life(root.value) > np.log(t) else -np.inf

    def _log_life(self, pace: float) -> float:
        try:
            return float(np.log(self._life_at(float(np.log(pace))))) if 0 < pace < np.inf else np.nan
        except SolveError:
            return np.nan
