"""The nodal strain w: (w, φ) + ℓ² (∇w, ∇φ) = (strain, φ), on all cells or on some.

w is linear in u, and u mostly lies in the span of earlier displacements, whose w is known. Only a part
of u outside that span is projected anew.
"""

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.forms import Forms
from kachanov.fem.krylov import Krylov
from kachanov.fem.span import Span
from kachanov.physics.body import Mode
from kachanov.problem.problem import Problem

NEGLIGIBLE = 1e-12  # part of u
TOLERANCES = 1e-11, 1e-8  # for a large part of u, and for a small one


class Projection:
    """`cells` masks the local cells."""

    def __init__(self, problem: Problem, forms: Forms, length: float, cells: np.ndarray):
        self._space, self._forms, self._body = forms.space, forms, problem.body
        self._weights = forms.weights if cells.all() else forms.weights * cells[:, None]
        owned, mirrors = forms.space.owned, {part.mirror for part in problem.parts} - {None}
        smoothers: dict[object, _Smoother] = {}  # modes with the same conditions share one
        self._smoothers = []
        for mode in self._body.modes:
            conditions = mode.winding, *(mode.is_odd(axis) for axis in mirrors if axis is not None)
            if conditions not in smoothers:
                smoothers[conditions] = _Smoother(problem, forms, length, cells, mode)
            self._smoothers.append(smoothers[conditions])
        self._span = Span(forms.space.ranks, self._body.dimension * owned, len(self._smoothers) * owned, 11, kept=8)

    def __call__(self, displacement: np.ndarray) -> np.ndarray:
        """From (node, component) to (mode, node)."""
        span, modes = self._span, len(self._smoothers)
        weights, rest = span.split(displacement.ravel())
        size, negligible = self._space.ranks.norm(rest), NEGLIGIBLE * np.linalg.norm(weights)
        if size <= negligible:
            return (weights @ span.images).reshape(modes, -1)
        more, rest = span.split(rest)
        new = self._project(rest, np.clip(negligible / size, *TOLERANCES))
        strain = (weights + more) @ span.images + new
        span.extend(weights + more, rest, new)
        return strain.reshape(modes, -1)

    def _project(self, displacement: np.ndarray, tolerance: float) -> np.ndarray:
        space, modes = self._space, len(self._smoothers)
        local = self._forms.cells.strain_loads(self._weights, space.with_ghosts(displacement, self._body.dimension))
        loads = space.to_owners(local.ravel(), modes).reshape(-1, modes).T
        return np.concatenate([smooth(load, tolerance) for smooth, load in zip(self._smoothers, loads, strict=True)])


class _Smoother:
    """The solve for one mode. It is zero on a mirror plane in which it is odd, and on an axis round which it winds."""

    def __init__(self, problem: Problem, forms: Forms, length: float, cells: np.ndarray, mode: Mode):
        space = forms.space
        vanishes = problem.body.on_axis(space.own_points, problem.mesh.extent) & (mode.winding > 0)
        for part in problem.parts:
            if part.mirror is not None and mode.is_odd(part.mirror):
                vanishes[space.local[part.nodes[space.owned_among(part.nodes)]]] = True
        self._zeros = np.flatnonzero(vanishes)
        matrix = forms.smoothing(length, cells, mode.winding)
        matrix.zeroRowsColumnsLocal(self._zeros.astype(PETSc.IntType))
        self._krylov = Krylov(lambda _: matrix, problem.mesh.dimension, mass=length == 0)

    def __call__(self, load: np.ndarray, tolerance: float) -> np.ndarray:
        load = load.copy()
        load[self._zeros] = 0
        return self._krylov.solve(load, tolerance)
