"""The nodal strain w: (w, φ) + ℓ² (∇w, ∇φ) = (strain, φ), on all cells or on some.

w is linear in u, and u mostly lies in the span of earlier displacements, whose w is known. Only a part
of u outside that span is projected anew.
"""

import numpy as np

from kachanov.fem.forms import Forms
from kachanov.fem.krylov import Krylov
from kachanov.fem.space import Space
from kachanov.fem.span import Span

NEGLIGIBLE = 1e-12  # part of u
TOLERANCES = 1e-11, 1e-8  # for a large part of u, and for a small one


class Projection:
    """`cells` masks the local cells."""

    def __init__(self, space: Space, forms: Forms, length: float, cells: np.ndarray):
        self._space, self._forms, self._cells = space, forms, cells
        self._krylov = Krylov(lambda: forms.smoothing(length, cells), mass=length == 0)
        self._span = Span(space.ranks, 2 * space.owned, 3 * space.owned, capacity=11, kept=8)

    def __call__(self, displacement: np.ndarray) -> np.ndarray:
        """From (node, component) to (mode, node)."""
        span = self._span
        weights, rest = span.split(displacement.ravel())
        size, negligible = self._space.ranks.norm(rest), NEGLIGIBLE * np.linalg.norm(weights)
        if size <= negligible:
            return (weights @ span.images).reshape(3, -1)
        more, rest = span.split(rest)
        new = self._project(rest, np.clip(negligible / size, *TOLERANCES))
        strain = (weights + more) @ span.images + new
        span.extend(weights + more, rest, new)
        return strain.reshape(3, -1)

    def _project(self, displacement: np.ndarray, tolerance: float) -> np.ndarray:
        space, forms = self._space, self._forms
        modes = forms.cells.strains(space.with_ghosts(displacement, 2))
        weights = forms.weights * self._cells[:, None]
        loads = (space.to_owners(forms.cells.loads(weights * mode)) for mode in modes)
        return np.concatenate([self._krylov.solve(load, tolerance) for load in loads])
