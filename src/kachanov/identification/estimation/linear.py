"""The misfit linearised about a trial: what the data fix, and how well."""

import numpy as np
from scipy.special import stdtrit

from kachanov.identification.estimation.misfit import Misfit
from kachanov.identification.estimation.noise import FEW, freedom

DEPENDENT = 2e-4  # the sine of the angle between a column and the others, below which only the runs' errors part them
INERT = 3e-5  # the relative change of the data for a change by 1 in x, below which it is the runs' error
CONFIDENCE = 0.95


class Linearisation:
    """Coordinates that the data cannot fix are held, so that the others have a covariance.

    Args:
        vague: Also hold a coordinate whose interval would be wider than it can plausibly be wrong.

    Attributes:
        free: The coordinates that are not held.
        gain: (coordinate, residual): how the best x moves against each residual.
        freedoms: The degrees of freedom that each group has left.
    """

    def __init__(self, misfit: Misfit, x: np.ndarray, jacobian: np.ndarray, vague: bool = False):
        self.misfit, self.x, self.jacobian = misfit, x, jacobian
        self._triangle = np.linalg.qr(jacobian, mode="r")  # has the same columns' lengths and angles
        self.widths = misfit.unknowns.widths(x)
        felt = [
            abs(jacobian[group.rows]).max(axis=0) * noise / group.size > INERT
            for group, noise in zip(misfit.groups, misfit.noise, strict=True)
        ]
        self.free = np.any(felt, axis=0) | (misfit.unknowns.roughness > 0)
        while (worst := self._least_fixed(vague)) is not None:
            self.free[worst] = False
        self.gain = np.zeros(jacobian.T.shape)
        lengths = np.linalg.norm(jacobian[:, self.free], axis=0)
        self.gain[self.free] = np.linalg.pinv(jacobian[:, self.free] / lengths) / lengths[:, None]
        leverage = np.einsum("rk,kr->r", jacobian, self.gain)
        self.freedoms = [freedom(group, leverage) for group in misfit.groups]

    def _least_fixed(self, vague: bool) -> int | None:
        """Of the coordinates that the others can stand in for, the one with the narrowest plausible range."""
        candidates = []
        for index in np.flatnonzero(self.free & (self.misfit.unknowns.roughness == 0)):
            column, others = self._triangle[:, index], self._triangle[:, self.free & (np.arange(len(self.x)) != index)]
            others = others / np.linalg.norm(others, axis=0)
            own = np.linalg.norm(column - others @ np.linalg.lstsq(others, column, rcond=DEPENDENT / 10)[0])
            if own < DEPENDENT * np.linalg.norm(column) or (vague and own * self.widths[index] < 2):
                candidates.append((self.widths[index], -index))
        return int(-min(candidates)[1]) if candidates else None

    def direction(self, held: int) -> np.ndarray:
        """How x moves, at least harm to the misfit, when a held coordinate rises by 1."""
        return np.eye(len(self.x))[held] - self.gain @ self.jacobian[:, held]

    def tied(self, held: int) -> np.ndarray:
        """The free coordinates that depend on where a held one lies."""
        moves, lengths = abs(self.direction(held)), np.linalg.norm(self._triangle, axis=0)
        takes_part = moves * lengths > 0.02 * lengths[held]
        matters = moves * self.widths[held] > np.minimum(np.linalg.norm(self.gain, axis=1), 0.2)
        is_felt = np.linalg.norm(self.gain @ self.jacobian[:, held]) > 10 * INERT
        return self.free & takes_part & matters & is_felt

    def shift(self) -> np.ndarray:
        """What the finer level has added to x."""
        misfit, defect = self.misfit, self.misfit.defect
        with_it = misfit(self.x)
        misfit.defect = np.zeros_like(defect)
        without, misfit.defect = misfit(self.x), defect
        return -self.gain @ (with_it - without)


class Spread:
    """The uncertainty of any linear function of x.

    Args:
        estimated: For each group, whether its noise was taken from its residuals.
        inflation: For each group, the factor on the variance of each row, for noise that is uneven or correlated.
    """

    def __init__(self, linear: Linearisation, estimated: list[bool], inflation: list[np.ndarray]):
        gain, groups = linear.gain, linear.misfit.groups
        gains = [gain[:, group.rows] for group in groups]
        self._shares = np.array([own * factors @ own.T for own, factors in zip(gains, inflation, strict=True)])
        prior = gain[:, sum(len(group.rows) for group in groups) :]
        self.covariance = self._shares.sum(axis=0) + prior @ prior.T
        self._freedoms = np.where(estimated, linear.freedoms, np.inf)
        self._plain = gain @ gain.T

    def error(self, gradient: np.ndarray) -> float:
        return float(np.sqrt(max(gradient @ self.covariance @ gradient, 0)))

    def quantile(self, gradient: np.ndarray) -> float:
        """Student's t, with Satterthwaite's degrees of freedom where several estimated noises add up."""
        shares = self._shares @ gradient @ gradient / max(self.error(gradient) ** 2, 1e-300)
        if (shares[self._freedoms < FEW] > 0.1).any():
            return np.inf
        return float(stdtrit(1 / max(np.sum(shares**2 / self._freedoms.clip(FEW)), 1e-9), (1 + CONFIDENCE) / 2))

    def half_width(self, gradient: np.ndarray) -> float:
        return self.error(gradient) * self.quantile(gradient)

    def threshold(self, gradient: np.ndarray) -> float:
        """The root of the rise in the sum of squares at which the interval of a linear model ends."""
        return self.half_width(gradient) / float(np.sqrt(gradient @ self._plain @ gradient))
