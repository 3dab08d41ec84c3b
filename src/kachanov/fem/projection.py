"""The nodal strain w of a subdomain: (w, φ) + ℓ² (∇w, ∇φ) = (strain, φ)."""

from functools import cache, cached_property

from mpi4py import MPI  # noqa: F401 (loads libmpi for PETSc)

import numpy as np
from petsc4py import PETSc

from kachanov.fem.krylov import INCOMPLETE, Krylov, preconditioners
from kachanov.fem.parallel import Ranks
from kachanov.fem.part import Part
from kachanov.fem.span import Recycler, Superposition
from kachanov.fem.subdomain import Subdomain
from kachanov.physics.body import Mode

SCALAR = Mode({})  # it is even in every mirror, and does not wind
KEPT_LOADS = 12
MARGIN = 0.1  # solves aim this far below the tolerance, so that they serve for several stages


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
        return self._strains(self._owned(cells.mode_loads(weights, modes.reshape(len(modes), *cells.grid))))

    def of_scalar(self, values: np.ndarray) -> np.ndarray:
        """(node) from (quadrature point)."""
        return self._scalar_smoother(self._scalar_load(values)[0], self._precision)

    def of_history(self, values: np.ndarray) -> np.ndarray:
        """The same, for the one scalar that is projected in every stage, and changes little between them."""
        return self._scalars(self._scalar_load(values))[0]

    @cached_property
    def _displacements(self) -> Recycler:
        size = self._body.dimension * self._space.owned
        return Recycler(self._space.ranks, size, len(self._smoothers) * self._size, self._precision)

    @cached_property
    def _strains(self) -> "_History":
        return _History(self._space.ranks, self._smoothers, self._precision)

    @cached_property
    def _scalars(self) -> "_History":
        return _History(self._space.ranks, [self._scalar_smoother], self._precision)

    def _scalar_load(self, values: np.ndarray) -> np.ndarray:
        cells, weights = self._subdomain.cells, self._subdomain.weights
        return self._owned(cells.loads(weights * values.reshape(cells.grid))[:, None])

    def _owned(self, loads: np.ndarray) -> np.ndarray:
        """(mode, node) on the subdomain's nodes, from (node, mode) with ghosts."""
        modes = loads.shape[1]
        return self._space.to_owners(loads.ravel(), modes).reshape(-1, modes)[self._subdomain.nodes].T

    def _project_displacement(self, displacement: np.ndarray, tolerance: float) -> np.ndarray:
        space, subdomain = self._space, self._subdomain
        local = subdomain.cells.strain_loads(subdomain.weights, space.with_ghosts(displacement, self._body.dimension))
        by_mode = zip(self._smoothers, self._owned(local), strict=True)
        return np.concatenate([smooth(load, tolerance) for smooth, load in by_mode])


class _History:
    """Projects (mode, node) loads that change little from one to the next, from the answers to earlier ones."""

    def __init__(self, ranks: Ranks, smoothers: list["_Smoother"], precision: float):
        self._ranks, self._smoothers, self._precision = ranks, smoothers, precision
        self._scale = np.array([smoother.scale for smoother in smoothers])
        self._answers = Superposition(ranks, self._scale.size, self._scale.size, KEPT_LOADS)

    def __call__(self, loads: np.ndarray) -> np.ndarray:
        scaled = (self._scale * loads).ravel()
        return self._answers(scaled, self._precision * self._ranks.norm(scaled), self._answer).reshape(loads.shape)

    def _answer(self, scaled: np.ndarray, reduction: float) -> tuple[np.ndarray, np.ndarray]:
        by_mode = zip(self._smoothers, scaled.reshape(self._scale.shape), strict=True)
        answers = [smoother(rest / smoother.scale.clip(1e-300), MARGIN * reduction) for smoother, rest in by_mode]
        borne = [smoother.load_of(answer) for smoother, answer in zip(self._smoothers, answers, strict=True)]
        return np.concatenate(answers), (self._scale * borne).ravel()


class _Smoother:
    """The solve for one mode. It is zero on a mirror plane in which it is odd, and on an axis round which it winds.

    Attributes:
        scale: Makes a load about as large as its answer, so that small cells count as much as large ones.
    """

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
        choices = preconditioners(matrix.size[0], dimension) if length else [INCOMPLETE]
        if length and dimension == 3:  # a solid's factor is dear, and needless unless the length is far above the cells
            choices = [INCOMPLETE, *choices]
        self._krylov = Krylov(lambda _: matrix, dimension, choices)
        self._matrix, self._vectors, self.scale = matrix, matrix.createVecs(), self._krylov.scale**2
        self.scale[self._zeros] = 0

    def load_of(self, values: np.ndarray) -> np.ndarray:
        given, load = self._vectors
        given.array_w[:] = values
        self._matrix.mult(given, load)
        return load.array_r.copy()

    def __call__(self, load: np.ndarray, tolerance: float) -> np.ndarray:
        load = load.copy()
        load[self._zeros] = 0
        return self._krylov.solve(load, tolerance)
