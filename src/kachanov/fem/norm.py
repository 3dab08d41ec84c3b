"""The full H¹ norm."""

import numpy as np

from kachanov.fem.forms import Forms


class H1Norm:
    def __init__(self, forms: Forms):
        self._matrix = forms.smoothing(length=1)
        self._component, self._product = self._matrix.createVecs()

    def __call__(self, displacement: np.ndarray) -> float:
        squares = 0.0
        for component in displacement.T:
            self._component.array_w[:] = component
            self._matrix.mult(self._component, self._product)
            squares += self._component.dot(self._product)
        return float(np.sqrt(max(squares, 0)))
