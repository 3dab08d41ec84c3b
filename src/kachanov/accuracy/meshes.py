"""The meshes of the rounds. Rank 0 makes them, and every rank gets them."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from kachanov.accuracy.shapes import bulges, longest_edges
from kachanov.case.schema import Case
from kachanov.failures import InputError
from kachanov.fem.parallel import Ranks
from kachanov.mesh.build import Mesher
from kachanov.mesh.triangulation import Mesh

MOST_BULGE = {2: 0.055, 3: 0.11}  # by dimension: 16 and 8 edges to a circle
MOST_HALVINGS = 10  # for curvature; a kink inside a curve would ask for ever more
CELLS_PER_MARK = 20  # at most, that halving one cell adds with its neighbours
GROWTH = {2: 0.85, 3: 2.0}  # of the cells' size with their distance from a hot spot; steeper where cells are dear


class Marks(NamedTuple):
    """Halve these `cells`, and then grade the mesh down to `size` at the `spots`."""

    cells: np.ndarray
    spots: np.ndarray
    size: float


class Meshes:
    """Use it in a `with` block. The first mesh follows every curve, so that no notch is mistaken for a corner."""

    def __init__(self, case: Case):
        self._case, self._ranks = case, Ranks()

    def __enter__(self) -> Self:
        self._on_root(self._open)
        return self

    def __exit__(self, *failure: object) -> None:
        if self._ranks.is_root:
            self._mesher.__exit__(*failure)

    def current(self, degree: int) -> Mesh:
        return self._on_root(lambda: self._mesher.mesh(degree))

    def refine(self, marks: Marks) -> None:
        self._on_root(lambda: self._refine(marks))

    def _refine(self, marks: Marks) -> None:
        self._mesher.refine(marks.cells)
        while len(marks.spots):
            mesh = self._mesher.mesh(1)
            gaps = KDTree(marks.spots).query(mesh.points)[0][mesh.cells].min(axis=1)
            too_long = longest_edges(mesh) > marks.size + GROWTH[mesh.dimension] * gaps
            if not too_long.any():
                break
            self._mesher.refine(too_long)

    def _open(self) -> None:
        self._mesher = Mesher(self._case.mesh)
        for _ in range(MOST_HALVINGS):
            mesh = self._mesher.mesh(2)
            curved = np.flatnonzero(bulges(mesh) > MOST_BULGE[mesh.dimension])
            if not 0 < CELLS_PER_MARK * len(curved) < self._case.study.most_cells(mesh.dimension) - len(mesh.cells):
                break
            self._mesher.refine(curved)

    def _on_root[Result](self, function: Callable[[], Result]) -> Result:
        try:
            return self._ranks.on_root(function)
        except InputError as error:
            raise self._case.error("mesh", str(error)) from None
