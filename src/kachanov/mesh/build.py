"""The meshes of a file: level 0, and finer ones that follow the geometry."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

import numpy as np

from kachanov.case.geometry import MeshSource
from kachanov.failures import InputError
from kachanov.limits import check_cells
from kachanov.mesh.initial import finer_at_bends, initial_mesh
from kachanov.mesh.refinement.resolution import coarse_curve_warnings
from kachanov.mesh.triangulation import Mesh

TRIAL_CELLS = 100_000  # `check_refinable` stops at the last level that has no more, so that it takes seconds


def build_mesh(source: MeshSource, refinements: int = 0, degree: int = 1) -> Mesh:
    """Level 0, with every edge halved `refinements` times. The levels are nested.

    Raises:
        InputError: The file is not a usable mesh, or its cells fold.
    """
    with Mesher(source) as mesher:
        mesher.refine_all(refinements)
        return mesher.mesh(degree)


def check_refinable(source: MeshSource, refinements: int, degree: int) -> None:
    """Refuse a mesh whose finer levels would fold, without making the large ones.

    A curve's bulge shrinks twice as fast as the cells, so the first levels are the ones at risk.
    """
    with Mesher(source) as mesher:
        for _ in range(refinements if mesher.is_curved else 0):
            mesh = mesher.mesh(1)
            if len(mesh.cells) * 2**mesh.dimension > TRIAL_CELLS:
                break
            mesher.refine_all(1)
            mesher.mesh(degree)


class Mesher:
    """A mesh that can be refined again and again. It may keep Gmsh running, so use it in a `with` block.

    Raises:
        InputError: The file is not a usable mesh, or its cells fold.
    """

    def __init__(self, source: MeshSource):
        self._path = source.file
        try:
            self._current = initial_mesh(source)
        except ValueError as error:
            raise InputError(f"{self._path}: {error}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._current.gmsh.close()

    @property
    def is_curved(self) -> bool:
        return self._current.geometry.is_curved

    def mesh(self, degree: int) -> Mesh:
        with self._reporting():
            mesh = self._current.mesh if degree == 1 else self._current.quadratic()
            return replace(mesh, warnings=coarse_curve_warnings(self._current.bend, degree, self.is_curved))

    def refine(self, marked: np.ndarray) -> None:
        """Halve the edges of these cells, given by number or as a mask, and enough others for the mesh to conform."""
        with self._reporting():
            self._current = self._current.refined(np.asarray(marked))
            check_cells(len(self._current.mesh.cells))

    def remesh_at_bends(self, edges_per_turn: int) -> None:
        """Start again from smaller cells where a drawing bends. They have a better shape than halved ones."""
        with self._reporting():
            self._current = finer_at_bends(self._current, edges_per_turn)

    def refine_all(self, times: int) -> None:
        """Each time, cell `c` becomes the 4 or 8 cells from `4c` or `8c` on."""
        with self._reporting():
            check_cells(len(self._current.mesh.cells) * 2 ** (self._current.mesh.dimension * times))
            for _ in range(times):
                self._current = self._current.refined()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._current.gmsh.close()
            if isinstance(error, ValueError):
                raise InputError(f"{self._path}: {error}") from None
            raise
