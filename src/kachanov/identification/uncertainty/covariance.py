"""The uncertainty of any linear function of x, with the degrees of freedom that the specimens give it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, stdtridf, stdtrit

from kachanov.identification.estimation.linear import Linearisation
from kachanov.identification.estimation.misfit import PENALTY
from kachanov.identification.estimation.noise import Noise
from kachanov.identification.estimation.patterns import FEW

CONFIDENCE = 0.95
UPPER = (1 + CONFIDENCE) / 2


@dataclass(frozen=True)
class Spread:
    """Student's distribution about 0. With no degrees of freedom, nothing bounds it."""

    error: float
    freedom: float

    @property
    def half_width(self) -> float:
        """Of its interval."""
        if not self.error:
            return 0
        return self.error * float(stdtrit(self.freedom, UPPER)) if self.freedom else np.inf

    def __add__(self, other: "Spread") -> "Spread":
        """That of the sum of two independent errors, whose half widths add as they do (Banerjee's interval)."""
        error = float(np.hypot(self.error, other.error))
        if not (self.freedom and other.freedom and error):
            return Spread(error, min(self.freedom, other.freedom))
        return Spread(error, float(stdtridf(UPPER, np.hypot(self.half_width, other.half_width) / error)))


class Covariance:
    """That of the mixed model, whose variances are themselves uncertain (Satterthwaite's degrees of freedom).

    Where the residuals of curves are not noise, that model is wrong. The differences between whole specimens then
    give a second estimate, which trusts no reading to be independent (Bell and McCaffrey's cluster-robust one),
    and the wider interval counts.

    Attributes:
        holds: False if the data contradict the fit so that no interval means anything.
    """

    def __init__(self, linear: Linearisation, noise: Noise):
        self._gain, self._noise, self._linear, self.holds = linear.gain, noise, linear, True
        jacobian, data = linear.jacobian, linear.misfit.data
        self.matrix = linear.gain @ linear.gain.T
        self._members = jacobian.component == np.arange(data.scatter + 1)[:, None]
        self._left_over = np.eye(len(jacobian.matrix)) - jacobian.matrix @ linear.gain  # of noise, in the residuals

        # Twice Fisher's information on the logarithms of the variances. Condensed rows stand for many.
        taken = data.counts - linear.freedoms
        counts = np.minimum(np.maximum(data.counts / noise.redundancy, taken + 2), data.counts)
        information = self._members @ self._left_over**2 @ self._members.T + np.diag(counts - self._members.sum(axis=1))
        diagonal = np.diag(information).clip(1e-12)
        self._of_scatter = diagonal[-1] + data.counts[-1] - counts[-1]
        self._untold = noise.estimated & np.isnan(noise.found)
        self._uncertain = noise.estimated & ~self._untold
        scale = np.sqrt(np.outer(diagonal, diagonal))
        np.fill_diagonal(information, diagonal)
        within = np.ix_(self._uncertain, self._uncertain)
        self._inverse = np.linalg.pinv((information / scale).clip(-1, 1)[within], rtol=1e-6) / scale[within]

        self._clusters: list[tuple[np.ndarray, np.ndarray]] = []
        if any(pattern.sign for pattern in noise.patterns[:-1]) and len(data.specimens) > 2:
            self._residuals = jacobian.condense(linear.residuals)
            for rows in (np.flatnonzero(jacobian.specimen == number) for number in range(len(data.specimens))):
                values, vectors = np.linalg.eigh(self._left_over[np.ix_(rows, rows)])
                vectors, values = vectors[:, values > 1e-6], values[values > 1e-6]
                self._clusters.append((rows, vectors / np.sqrt(values) @ vectors.T))

    def error(self, gradient: np.ndarray) -> float:
        return self.spread(gradient).error

    def half_width(self, gradient: np.ndarray) -> float:
        return self.spread(gradient).half_width

    def threshold(self, gradient: np.ndarray) -> float:
        """The root of the rise in the sum of squares at which the interval of a linear model ends."""
        return self.half_width(gradient) / float(np.linalg.norm(gradient @ self._gain))

    def spread(self, gradient: np.ndarray, own: np.ndarray | float = 0) -> Spread:
        """`own` is the variance that each component adds to a single new specimen."""
        influence = gradient @ self._gain
        variance = influence @ influence + np.sum(own)
        shares = (self._members @ influence**2 + own) / max(variance, 1e-300)
        if shares[self._untold].sum() > 0.1 or not self.holds:
            return Spread(float(np.sqrt(variance)), 0)
        shares = shares[self._uncertain]
        estimates = [(variance, 1 / max(shares @ self._inverse @ shares, 1e-9))]
        if self._clusters:
            variance, freedom = self._between_specimens(influence)
            estimates.append((variance + np.sum(own), freedom))
        candidates = [Spread(float(np.sqrt(v)), max(freedom, 1)) for v, freedom in estimates]
        return max(candidates, key=lambda spread: spread.half_width)

    def _between_specimens(self, influence: np.ndarray) -> tuple[float, float]:
        """The variance and its degrees of freedom."""
        adjusted = [(rows, adjustment @ influence[rows]) for rows, adjustment in self._clusters]
        variance = sum((weights @ self._residuals[rows]) ** 2 for rows, weights in adjusted)
        variance += np.sum(influence[self._linear.jacobian.specimen == PENALTY] ** 2)
        spread = np.array([weights @ self._left_over[rows] for rows, weights in adjusted])
        products = spread @ spread.T
        return variance, np.trace(products) ** 2 / max(np.sum(products**2), 1e-300)

    def scatter(self) -> tuple[float, float, float]:
        """The standard error and the interval of the scatter.

        The paces' own errors add to its variance, and only that sum has a χ² distribution.
        """
        variance, free = self._noise.scatter**2, max(self._linear.freedoms[-1], 1e-3)
        freedom = max(free**2 / self._of_scatter, FEW)
        total = variance * max(freedom / free, 1)
        low, high = np.sqrt((total * freedom / chdtri(freedom, [1 - UPPER, UPPER]) - (total - variance)).clip(0))
        return float(np.sqrt(total / (2 * freedom))), low, high
