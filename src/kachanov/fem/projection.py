"""The nodal strain w of a subdomain: (w, φ) + ℓ² (∇w, ∇φ) = (strain, φ)."""

from functools import cached_property

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.forms import Forms
from kachanov.fem.krylov import Krylov
from kachanov.fem.part import Part
from kachanov.fem.span import Recycler
from kachanov.fem.subdomain import Subdomain
from kachanov.physics.body import Mode

SCALAR = Mode({})  # it is even in every mirror, and does not wind


class Projection:
    """Results are (mode, node) on the subdomain's nodes, to about `precision`."""

    def __init__(self, parts: list[Part], subdomain: Subdomain, length: float, precision: float):
        self._space, self._subdomain, self._body = subdomain.space, subdomain, subdomain.forms.body
        self._precision = precision
        mirrors = {part.mirror for part in parts} - {None}
        smoothers: dict[object, _Smoother] = {}  # modes with the same conditions share one
        self._smoothers = []
        for mode in (SCALAR, *self._body.modes):
            conditions = mode.winding, *(mode.is_odd(axis) for axis in mirrors if axis is not None)
            if conditions not in smoothers:
                smoothers[conditions] = _Smoother(parts, subdomain.forms, length, subdomain.mask, mode)
            self._smoothers.append(smoothers[conditions])
        self._scalar_smoother = self._smoothers.pop(0)

    def of_displacement(self, displacement: np.ndarray) -> np.ndarray:
        """The strain of a (node, component) displacement."""
        return self._by_mode(self._displacements(displacement.ravel(), self._project_displacement))

    def of_strain(self, modes: np.ndarray) -> np.ndarray:
        """From (mode, quadrature point)."""
        cells, weights = self._subdomain.cells, self._subdomain.weights
        loads = cells.mode_loads(weights, modes.reshape(len(modes), *cells.grid))
        return self._by_mode(self._loads(self._space.to_owners(loads.ravel(), len(modes)), self._smooth))

    def of_scalar(self, values: np.ndarray) -> np.ndarray:
        """(node) from (quadrature point)."""
        cells, weights = self._subdomain.cells, self._subdomain.weights
        load = self._space.to_owners(cells.loads(weights * values.reshape(cells.grid)))
        return self._scalar_smoother(load, self._precision)[self._subdomain.nodes]

    @cached_property
    def _displacements(self) -> Recycler:
        return self._recycler(self._body.dimension)

    @cached_property
    def _loads(self) -> Recycler:
        return self._recycler(len(self._smoothers))

    def _recycler(self, block: int) -> Recycler:
        owned = self._space.owned
        return Recycler(self._space.ranks, block * owned, len(self._smoothers) * owned, self._precision)

    def _by_mode(self, strain: np.ndarray) -> np.ndarray:
        return strain.reshape(len(self._smoothers), -1)[:, self._subdomain.nodes]

    def _project_displacement(self, displacement: np.ndarray, tolerance: float) -> np.ndarray:
        space, subdomain = self._space, self._subdomain
        local = subdomain.cells.strain_loads(subdomain.weights, space.with_ghosts(displacement, self._body.dimension))
        return self._smooth(space.to_owners(local.ravel(), len(self._smoothers)), tolerance)

    def _smooth(self, loads: np.ndarray, tolerance: float) -> np.ndarray:
        by_mode = zip(self._smoothers, loads.reshape(-1, len(self._smoothers)).T, strict=True)
        return np.concatenate([smooth(load, tolerance) for smooth, load in by_mode])


class _Smoother:
    """The solve for one mode. It is zero on a mirror plane in which it is odd, and on an axis round which it winds."""

    def __init__(self, parts: list[Part], forms: Forms, length: float, cells: np.ndarray, mode: Mode):
        space = forms.space
        vanishes = forms.body.on_axis(space.own_points, space.mesh.extent) & (mode.winding > 0)
        for part in parts:
            if part.mirror is not None and mode.is_odd(part.mirror):
                vanishes[space.local[part.nodes[space.owned_among(part.nodes)]]] = True
        self._zeros = np.flatnonzero(vanishes)
        matrix = forms.smoothing(length, cells, mode.winding)
        matrix.zeroRowsColumnsLocal(self._zeros.astype(PETSc.IntType))
        self._krylov = Krylov(lambda _: matrix, space.mesh.dimension, mass=length == 0)

    def __call__(self, load: np.ndarray, tolerance: float) -> np.ndarray:
        load = load.copy()
        load[self._zeros] = 0
        return self._krylov.solve(load, tolerance)
