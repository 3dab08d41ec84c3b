"""The misfit linearised about a trial: what the data fix, and how the fit follows them."""

import numpy as np

from kachanov.identification.estimation.misfit import PENALTY, Misfit, Tangent

DEPENDENT = 2e-4  # the sine of the angle between a column and the others, below which only the runs' errors part them
INERT = 3e-5  # the relative change of the data for a change by 1 in x, below which it is the runs' error


class Linearisation:
    """Coordinates that the data cannot fix are held, so that the others have a covariance.

    Args:
        free: The coordinates that are not held. They are found unless given.
        vague: Also hold a coordinate whose interval would be wider than it can plausibly be wrong.

    Attributes:
        gain: (coordinate, row of the Jacobian): how the best x moves against each residual.
        freedoms: The degrees of freedom that each component of variance has left.
    """

    def __init__(
        self, misfit: Misfit, x: np.ndarray, tangent: Tangent, free: np.ndarray | None = None, vague: bool = False
    ):
        self.misfit, self.x, self.tangent = misfit, x, tangent
        self.jacobian, self.residuals = misfit.jacobian(tangent), misfit.residuals(x, tangent.deviations)
        self.widths = misfit.unknowns.widths(x)
        self.free = self._fixed_by_data(vague) if free is None else free

        matrix, component = self.jacobian.matrix, self.jacobian.component
        self._lengths = np.linalg.norm(matrix, axis=0).clip(1e-150)
        self.gain = np.zeros(matrix.T.shape)
        lengths = self._lengths[self.free]
        self.gain[self.free] = np.linalg.pinv(matrix[:, self.free] / lengths) / lengths[:, None]
        leverage, measured = np.einsum("rk,kr->r", matrix, self.gain), component != PENALTY
        counts = misfit.data.counts
        self.freedoms = counts - np.bincount(component[measured], leverage[measured], len(counts))

    def _fixed_by_data(self, vague: bool) -> np.ndarray:
        unknowns, slopes = self.misfit.unknowns, self.tangent.slopes[:, :-1]
        felt = [abs(slopes[group.rows]).max(axis=0) / group.size > INERT for group in self.misfit.data.groups]
        free = np.pad(np.any(felt, axis=0), (0, unknowns.paces)) | unknowns.has_prior

        def hold(matrices: list[np.ndarray], least: list[np.ndarray], rcond: float) -> None:
            """Of the coordinates that the others can stand in for, the one with the narrowest range goes first."""
            triangles = [np.linalg.qr(matrix, mode="r") for matrix in matrices]  # with the same lengths and angles
            for index in sorted(np.flatnonzero(free & ~unknowns.has_prior), key=lambda n: (self.widths[n], -n)):
                free[index] = False
                lengths = [_own_length(triangle[:, index], triangle[:, free], rcond) for triangle in triangles]
                free[index] = any(length > bound[index] for length, bound in zip(lengths, least, strict=True))

        # Precise curves make columns nearly parallel that the scatter or rough lives still part. So the paces are
        # left out, and a dependence must also be there when all groups count alike.
        weighted = self.jacobian.matrix * (np.arange(len(free)) < unknowns.shared)
        both = [weighted, weighted * self._evening()[self.jacobian.component, None]]
        hold(both, [DEPENDENT * np.linalg.norm(matrix, axis=0) for matrix in both], DEPENDENT / 10)
        if vague:
            hold([self.jacobian.matrix], [2 / self.widths], 1e-12)
        return free

    def _evening(self) -> np.ndarray:
        """For each component, and last the penalty, the factor that makes its rows relative to its values."""
        data, sigma = self.misfit.data, self.misfit.sigma
        sizes, rows = [*(group.size for group in data.groups), 1], map(data.rows_of, range(data.scatter + 1))
        lengths = np.array([size * np.linalg.norm(1 / sigma[own]) for size, own in zip(sizes, rows, strict=True)])
        return 1 / np.append(lengths, lengths.max()).clip(1)

    def direction(self, held: int) -> np.ndarray:
        """How x moves, at least harm to the misfit, when a held coordinate rises by 1."""
        return np.eye(len(self.x))[held] - self.gain @ self.jacobian.matrix[:, held]

    def tied(self, held: int) -> np.ndarray:
        """The free shared coordinates that depend on where a held one lies."""
        moves = abs(self.direction(held))
        takes_part = moves * self._lengths > 0.02 * self._lengths[held]
        matters = moves * self.widths[held] > np.minimum(np.linalg.norm(self.gain, axis=1), 0.2)
        is_felt = np.linalg.norm(self.gain @ self.jacobian.matrix[:, held]) > 10 * INERT
        return self.free & takes_part & matters & is_felt & (np.arange(len(moves)) < self.misfit.unknowns.shared)

    def shift(self) -> np.ndarray:
        """What the finer level has added to x."""
        without = self.misfit.residuals(self.x, self.tangent.deviations - self.misfit.defect)
        return -self.gain @ self.jacobian.condense(self.residuals - without)


def _own_length(column: np.ndarray, others: np.ndarray, rcond: float) -> float:
    """Of the part of a column that the others cannot make up."""
    others = others / np.linalg.norm(others, axis=0).clip(1e-150)
    return float(np.linalg.norm(column - others @ np.linalg.lstsq(others, column, rcond=rcond)[0]))
