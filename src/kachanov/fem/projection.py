"""The nodal strain w of a subdomain: (w, φ) + ℓ² (∇w, ∇φ) = (strain, φ)."""

from functools import cache, cached_property

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.krylov import INCOMPLETE, Krylov, preconditioners
from kachanov.fem.part import Part
from kachanov.fem.span import Recycler
from kachanov.fem.subdomain import Subdomain
from kachanov.physics.body import Mode

SCALAR = Mode({})  # it is even in every mirror, and does not wind


class Projection:
    """Results are (mode, node) on the subdomain's nodes, to about `precision`."""

    def __init__(self, parts: list[Part], subdomain: Subdomain, length: float, precision: float):
        self._space, self._subdomain, self._body = subdomain.space, subdomain, subdomain.forms.body
        self._precision, self._size = precision, subdomain.node_points.shape[1]
        mirrors = {part.mirror for part in parts} - {None}
        matrices = cache(lambda winding: subdomain.forms.smoothing(length, subdomain.mask, winding))
        smoothers: dict[object, _Smoother] = {}  # modes with the same conditions share one
        self._smoothers = []
        for mode in (SCALAR, *self._body.modes):
            conditions = mode.winding, *(mode.is_odd(axis) for axis in mirrors if axis is not None)
            if conditions not in smoothers:
                smoothers[conditions] = _Smoother(matrices(mode.winding), parts, subdomain, length, mode)
            self._smoothers.append(smoothers[conditions])
        self._scalar_smoother = self._smoothers.pop(0)

    def of_displacement(self, displacement: np.ndarray) -> np.ndarray:
        """The strain of a (node, component) displacement."""
        strain = self._displacements(displacement.ravel(), self._project_displacement)
        return strain.reshape(len(self._smoothers), self._size)

    def of_strain(self, modes: np.ndarray) -> np.ndarray:
        """From (mode, quadrature point)."""
        cells, weights = self._subdomain.cells, self._subdomain.weights
        loads = self._owned(cells.mode_loads(weights, modes.reshape(len(modes), *cells.grid)))
        return self._loads(loads, self._smooth).reshape(len(modes), self._size)

    def of_scalar(self, values: np.ndarray) -> np.ndarray:
        """(node) from (quadrature point)."""
        return self._scalar_smoother(self._scalar_load(values), self._precision)

    def of_history(self, values: np.ndarray) -> np.ndarray:
        """The same, for the one scalar that is projected in every stage, and changes little between them."""
        return self._history(self._scalar_load(values), self._scalar_smoother)

    @cached_property
    def _displacements(self) -> Recycler:
        return self._recycler(self._body.dimension * self._space.owned, len(self._smoothers))

    @cached_property
    def _loads(self) -> Recycler:
        return self._recycler(len(self._smoothers) * self._size, len(self._smoothers))

    @cached_property
    def _history(self) -> Recycler:
        return self._recycler(self._size, 1)

    def _recycler(self, size: int, modes: int) -> Recycler:
        return Recycler(self._space.ranks, size, modes * self._size, self._precision)

    def _scalar_load(self, values: np.ndarray) -> np.ndarray:
        cells, weights = self._subdomain.cells, self._subdomain.weights
        return self._owned(cells.loads(weights * values.reshape(cells.grid))[:, None])

    def _owned(self, loads: np.ndarray) -> np.ndarray:
        """From (node, mode) with ghosts: flat, on the subdomain's nodes."""
        modes = loads.shape[1]
        return self._space.to_owners(loads.ravel(), modes).reshape(-1, modes)[self._subdomain.nodes].ravel()

    def _project_displacement(self, displacement: np.ndarray, tolerance: float) -> np.ndarray:
        space, subdomain = self._space, self._subdomain
        local = subdomain.cells.strain_loads(subdomain.weights, space.with_ghosts(displacement, self._body.dimension))
        return self._smooth(self._owned(local), tolerance)

    def _smooth(self, loads: np.ndarray, tolerance: float) -> np.ndarray:
        by_mode = zip(self._smoothers, loads.reshape(-1, len(self._smoothers)).T, strict=True)
        return np.concatenate([smooth(load, tolerance) for smooth, load in by_mode])


class _Smoother:
    """The solve for one mode. It is zero on a mirror plane in which it is odd, and on an axis round which it winds."""

    def __init__(self, whole: PETSc.Mat, parts: list[Part], subdomain: Subdomain, length: float, mode: Mode):
        space, dimension = subdomain.space, subdomain.space.mesh.dimension
        vanishes = subdomain.forms.body.on_axis(space.own_points, space.mesh.extent) & (mode.winding > 0)
        for part in parts:
            if part.mirror is not None and mode.is_odd(part.mirror):
                vanishes[space.local[part.nodes[space.owned_among(part.nodes)]]] = True
        self._zeros = np.flatnonzero(vanishes[subdomain.nodes])
        rows = np.arange(*whole.getOwnershipRange(), dtype=PETSc.IntType)[subdomain.nodes]
        inside = PETSc.IS().createGeneral(rows, whole.comm)
        matrix = whole.createSubMatrix(inside, inside)
        matrix.zeroRowsColumns((matrix.getOwnershipRange()[0] + self._zeros).astype(PETSc.IntType))
        # An incomplete factor is enough for a mass matrix, and for a length that is not much above the cells' size.
        dearer = preconditioners(matrix.size[0], dimension) if length else []
        self._krylov = Krylov(lambda _: matrix, dimension, [INCOMPLETE, *dearer])

    def __call__(self, load: np.ndarray, tolerance: float) -> np.ndarray:
        load = load.copy()
        load[self._zeros] = 0
        return self._krylov.solve(load, tolerance)
