"""The nodal strain w: (w, φ) + ℓ² (∇w, ∇φ) = (strain, φ), on all cells or on some."""

import numpy as np

from kachanov.fem.forms import Forms
from kachanov.fem.krylov import Krylov
from kachanov.fem.recycling import RecyclingSolver
from kachanov.fem.space import Space
from kachanov.fem.sparse import RowMatrix, multiply


class Projection(RecyclingSolver):
    """Projects the three strain modes as one vector. `cells` masks the local cells."""

    def __init__(self, space: Space, forms: Forms, length: float, cells: np.ndarray):
        super().__init__(space.ranks, 3 * space.owned)
        self._space = space
        weighted_shapes = (forms.weights * cells[:, None])[..., None] * forms.shapes
        self._integrals = RowMatrix(space.dofmap[:, None], weighted_shapes, len(space.nodes))
        self._matrix = forms.smoothing(length, cells)
        self._krylov = Krylov(lambda: self._matrix, diagonal=length == 0)
        self._scale = np.tile(self._krylov.scale, 3)

    def __call__(self, strain: np.ndarray) -> np.ndarray:
        """From (mode, quadrature point) to (mode, node)."""
        self._load = np.concatenate(
            [self._space.to_owners(self._integrals.transposed(mode)) for mode in strain]
        )
        return self._solve(self._load, self._scale).reshape(3, -1)

    def _apply(self, vector: np.ndarray) -> np.ndarray:
        return multiply(self._matrix, vector.reshape(3, -1)).ravel()

    def _residual(self, solution: np.ndarray) -> np.ndarray:
        return self._load - self._apply(solution)

    def _correction(self, residual: np.ndarray, reduction: float) -> np.ndarray:
        return np.concatenate([self._krylov.solve(mode, reduction) for mode in residual.reshape(3, -1)])
