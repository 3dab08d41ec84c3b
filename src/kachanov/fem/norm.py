"""The full H¹ norm."""

import numpy as np

from kachanov.fem.forms import Forms
from kachanov.physics.body import Body


class H1Norm:
    """A body of revolution gets the solid's norm: the radial component winds once, which adds the hoop strain."""

    def __init__(self, forms: Forms, body: Body):
        plain = forms.smoothing(length=1)
        first = forms.smoothing(length=1, winding=1) if body.revolved else plain
        self._matrices = [first, *[plain] * (body.dimension - 1)]
        self._component, self._product = plain.createVecs()

    def __call__(self, displacement: np.ndarray) -> float:
        squares = 0.0
        for matrix, component in zip(self._matrices, displacement.T, strict=True):
            self._component.array_w[:] = component
            matrix.mult(self._component, self._product)
            squares += self._component.dot(self._product)
        return float(np.sqrt(max(squares, 0)))
