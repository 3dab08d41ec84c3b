"""The probability that a single part fails by a time, under a fitted law."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtr, ndtri, stdtr, stdtrit

from kachanov.assessment.surface import Population
from kachanov.identification.uncertainty.covariance import UPPER, Spread
from kachanov.identification.uncertainty.paced import PacedLife

COLUMNS = (
    *("case", "time", "probability", "numerical_error", "scatter_only", "low", "high"),
    *("matters_most", "unsupported"),
)
BINS = 2000  # of the lives that a part's uncertain inputs give
NARROWEST = 1e-6  # of a scatter, which may be 0
GRID = 200  # quantiles of the scatter, and as many of the median life
FURTHEST = 38  # standard deviations, beyond which a probability is no longer a floating-point number


@dataclass(frozen=True, eq=False)
class PartLife:
    """The logarithm of a part's life is that which its inputs give, plus an error of the law, plus its own scatter.

    Attributes:
        log_lives: (3, bin): those of its inputs as they are found, and at their shortest and their longest.
        weights: Of each of those. A part without `study.uncertain` has one life.
        law, scatter, both: The uncertainty of the constants, the scatter between parts, and the two together.
    """

    log_lives: np.ndarray
    weights: np.ndarray
    law: Spread
    scatter: Spread
    both: Spread

    @staticmethod
    def binned(parts: Population, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first two attributes, of a population whose lives have this error."""
        bins = np.digitize(parts.log_lives, np.linspace(parts.log_lives.min(), parts.log_lives.max(), BINS))
        weights, lives, errors = (np.bincount(bins, parts.weights * values) for values in (1, parts.log_lives, error))
        kept = weights > 0
        return (lives[kept] + np.outer([0, -1, 1], errors[kept])) / weights[kept], weights[kept]

    def table(self, times: np.ndarray, linearised: np.ndarray) -> pd.DataFrame:
        """`probability` takes the constants as uncertain. `scatter_only` takes them as fitted, and has an interval."""
        gaps = linearised[:, None, None] - self.log_lives
        probability, early, late = (stdtr(self.both.freedom, gaps / self.both.error) @ self.weights).T
        scatter_only = ndtr(gaps[:, 0] / max(self.scatter.error, NARROWEST)) @ self.weights
        errors = np.maximum(early - probability, probability - late)
        columns = times, probability, errors, scatter_only, *self._interval(scatter_only)
        return pd.DataFrame(dict(zip(COLUMNS[1:], columns, strict=False)))

    def _interval(self, fitted: np.ndarray) -> np.ndarray:
        """Over the scatters and median lives that the data allow. For a plain sample it is the noncentral t's."""
        shares, scatter = (np.arange(GRID) + 0.5) / GRID, self.scatter
        factors = np.sqrt(scatter.freedom / chdtri(scatter.freedom, shares))[:, None]
        shifts = factors * ndtri(shares) * self.law.half_width / stdtrit(scatter.freedom, UPPER)
        widths = np.sqrt((factors * scatter.error) ** 2 + self.variance_of_inputs)
        gaps = ndtri(fitted).clip(-FURTHEST, FURTHEST) * np.sqrt(scatter.error**2 + self.variance_of_inputs)
        return np.asarray(ndtr(np.quantile((gaps[:, None, None] + shifts) / widths, [1 - UPPER, UPPER], axis=(1, 2))))

    def curve(self, times: np.ndarray, paced: PacedLife) -> pd.DataFrame:
        """The table over the times in which most parts fail, and these."""
        centre, width = self.weights @ self.log_lives[0], np.sqrt(self.both.error**2 + self.variance_of_inputs)
        asked, usual = paced.linearised(times), centre + width * np.array([-4, 2.5])
        ends = np.append(usual, asked[np.isfinite(asked)])
        linearised = np.linspace(ends.min(), ends.max(), paced.curve_points)
        table = self.table(np.append(paced.lives(linearised), times), np.append(linearised, asked))
        return table[np.isfinite(np.log(table.time))].sort_values(["time", "probability"])

    @property
    def variance_of_inputs(self) -> float:
        lives = self.log_lives[0]
        return float(self.weights @ (lives - self.weights @ lives) ** 2) + NARROWEST**2
