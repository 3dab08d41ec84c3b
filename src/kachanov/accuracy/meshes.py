"""The meshes of the rounds. Rank 0 makes them, and every rank gets them."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from kachanov.case.schema import Case
from kachanov.failures import InputError
from kachanov.fem.parallel import Ranks
from kachanov.mesh.build import Mesher
from kachanov.mesh.shapes import longest_edges, touching
from kachanov.mesh.triangulation import Mesh
from kachanov.problem.first_round import follow_curves
from kachanov.problem.loading.hidden import hidden_peaks, missed_summits
from kachanov.problem.problem import Problem

GROWTH = {2: 0.85, 3: 2.0}  # of the cells' size with their distance from a hot spot; steeper where cells are dear
MOST_HALVINGS = 10  # for a hidden peak: to a thousandth of a cell, below which the search for one gives up too


class Marks(NamedTuple):
    """Halve these `cells`, and then grade the mesh down to `size` at the `spots`."""

    cells: np.ndarray
    spots: np.ndarray
    size: float


class Meshes:
    """Use it in a `with` block."""

    def __init__(self, case: Case):
        self._case, self._ranks = case, Ranks()

    def __enter__(self) -> Self:
        self._on_root(self._open)
        return self

    def __exit__(self, *failure: object) -> None:
        if self._ranks.is_root:
            self._mesher.__exit__(*failure)

    def current(self, degree: int) -> Mesh:
        return self._on_root(lambda: self._mesh(degree))

    def refine(self, marks: Marks) -> None:
        self._on_root(lambda: self._refine(marks))

    def showing_peaks(self, hot_cells: np.ndarray | None = None) -> Mesh:
        """The current mesh, once the cells between whose nodes a formula has a peak are halved as often as it takes.

        No round could tell that it had missed such a peak. Within the (node, axis) points of the `hot_cells`,
        a node must even lie on its top.
        """
        case = self._case
        for _ in range(MOST_HALVINGS):
            problem = Problem(case, mesh := self.current(case.method.degree))
            peaks = [points for _, points in hidden_peaks(problem)]
            if hot_cells is not None:
                is_near = ((mesh.points >= hot_cells.min(axis=0)) & (mesh.points <= hot_cells.max(axis=0))).all(axis=1)
                peaks += missed_summits(problem, is_near)
            if not peaks or len(mesh.cells) * 2**mesh.dimension > case.study.most_cells(mesh.dimension):
                return mesh
            self.refine(Marks(touching(mesh, np.vstack(peaks)), mesh.points[:0], np.inf))
        return self.current(case.method.degree)

    def _mesh(self, degree: int) -> Mesh:
        """A coarse curve needs no warning if the rounds can follow it, as they do wherever it matters."""
        mesh = self._mesher.mesh(degree)
        return replace(mesh, warnings=[]) if self._mesher.is_curved else mesh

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
        follow_curves(self._mesher, self._case)

    def _on_root[Result](self, function: Callable[[], Result]) -> Result:
        try:
            return self._ranks.on_root(function)
        except InputError as error:
            raise self._case.error("mesh", str(error)) from None
