"""The measured lives against those of the fitted law.

Curves have far more readings, so a law that cannot follow them may be pulled away from all the lives. The fit takes
that for noise of the lives. Noise has no sign, though: a straight line through their departures shows the bias.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from kachanov.failures import SolveError
from kachanov.identification.estimation.linear import Linearisation
from kachanov.identification.estimation.patterns import FALSE_ALARM
from kachanov.identification.uncertainty.covariance import Covariance, Spread

LEAST_SCATTER = 0.01  # of a life. Synthetic ones may have none, and would then show the error of the runs as a bias
FEWEST = 3
NEAR = 0.3  # of the logarithm of a life


@dataclass(frozen=True, eq=False)
class LifeBias:
    """Of the specimens that broke.

    Attributes:
        lives, departures: The logarithms of each life by the law, and of the measured one over that.
        gradients: Of `lives`, by the coordinates of the fit.
    """

    lives: np.ndarray
    departures: np.ndarray
    gradients: np.ndarray

    @classmethod
    def of(cls, linear: Linearisation) -> "LifeBias | None":
        """None if too few specimens broke. A setting with a run-out shows only its short lives, and is left out."""
        misfit, x, data = linear.misfit, linear.x, linear.misfit.data
        places = {series: (misfit.tested[series.setup].case_name, series.reading.setting) for series in data.lives}
        censored = {place for series, place in places.items() if series.reading.survived.any()}
        if len(rows := [series.rows[0] for series, place in places.items() if place not in censored]) < FEWEST:
            return None
        try:
            departures = -misfit.deviations(np.pad(x[: misfit.unknowns.shared], (0, data.paces)))[rows]
        except SolveError:
            return None
        gradients = np.pad(linear.tangent.slopes[rows, :-1], [(0, 0), (0, data.paces)])
        return cls(data.measured[rows] - departures, departures, gradients)

    @property
    def is_significant(self) -> bool:
        """Whether lives that scatter about the law would hardly ever show such a line (the F test)."""
        line, variance, freedom = self._line()
        explained = np.sum((self._design(self.lives) @ line) ** 2) / len(line)
        return bool(fdtrc(len(line), freedom, explained / variance) < FALSE_ALARM)

    def contradicts(self, covariance: Covariance) -> bool:
        """Whether the line also leaves the interval that the fit would give one of those lives."""
        biases = abs(self._design(self.lives) @ self._line()[0])
        return self.is_significant and bool((biases > list(map(covariance.half_width, self.gradients))).any())

    def speaks_for(self, log_life: float) -> bool:
        """Lives at one setting say nothing of another."""
        return bool(np.ptp(self.lives) > LEAST_SCATTER or abs(log_life - self.lives.mean()) < NEAR)

    def at(self, log_life: float) -> Spread:
        """How far the line may lie from the law at such a life."""
        (line, variance, freedom), design = self._line(), self._design(self.lives)
        (place,) = self._design(np.array([log_life]))
        of_line = variance * place @ np.linalg.solve(design.T @ design, place)
        return Spread(float(np.sqrt((place @ line) ** 2 + of_line)), freedom)

    def _line(self) -> tuple[np.ndarray, float, int]:
        """Its coefficients, the variance about it, and the degrees of freedom of that."""
        design = self._design(self.lives)
        line, freedom = np.linalg.lstsq(design, self.departures)[0], len(design) - design.shape[1]
        return line, max(np.sum((self.departures - design @ line) ** 2) / freedom, LEAST_SCATTER**2), freedom

    def _design(self, log_lives: np.ndarray) -> np.ndarray:
        """Lives at one setting give no slope."""
        return np.vander(log_lives - self.lives.mean(), 1 + int(np.ptp(self.lives) > LEAST_SCATTER))
