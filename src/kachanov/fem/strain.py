"""The strain of a displacement at the quadrature points, and the nodal forces of a stress there."""

import numpy as np
from scipy.sparse import csr_array

from kachanov.physics.elasticity import strain_modes


class Strain:
    """B and its transpose. Both components share one matrix, which so is a third the size of B.

    Args:
        gradient: From scalar nodal values to (axis, quadrature point).
    """

    def __init__(self, gradient: csr_array):
        self._divergence = gradient.T.tocsr()  # the product of every step, so it gets the faster layout
        self._gradient = self._divergence.T

    def __call__(self, displacement: np.ndarray) -> np.ndarray:
        """From flat displacements with ghosts to flat (mode, point)."""
        gradients = np.array([self._gradient @ component for component in displacement.reshape(-1, 2).T])
        return np.concatenate(strain_modes(gradients.reshape(2, 2, -1)))

    def forces(self, moduli: np.ndarray, strain: np.ndarray) -> np.ndarray:
        """Flat forces with ghosts. The moduli carry the quadrature weights."""
        mean, half_difference, shear = (moduli * strain).reshape(3, -1)
        stress = np.array([mean + half_difference, shear, mean - half_difference])  # xx, xy, yy
        return np.column_stack([self._divergence @ row.ravel() for row in (stress[:2], stress[1:])]).ravel()

    def part(self, points: np.ndarray, nodes: np.ndarray) -> "Strain":
        """The same for a mask of the points, and the nodes of their cells."""
        return Strain(self._divergence[nodes].T[np.flatnonzero(np.tile(points, 2))])
