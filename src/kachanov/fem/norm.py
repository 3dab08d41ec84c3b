"""The full H¹ norm."""

import numpy as np

from kachanov.fem.forms import Forms
from kachanov.physics.body import Body


class H1Norm:
    """A body of revolution gets the solid's norm: the radial component winds once, which adds the hoop strain."""

    def __init__(self, forms: Forms, body: Body):
        self._forms, self._plain = forms, forms.h1_product(winding=0)
        self._radial = forms.h1_product(winding=1) if body.revolved else None

    def __call__(self, displacement: np.ndarray) -> float:
        space, cells = self._forms.space, self._forms.cells
        local = space.with_ghosts(displacement.ravel(), displacement.shape[1])
        squares = cells.quadratic_form(self._plain, local)
        if self._radial:
            squares[0] = cells.quadratic_form(self._radial, local)[0]
        return float(np.sqrt(max(space.ranks.sum(squares.sum()), 0)))
