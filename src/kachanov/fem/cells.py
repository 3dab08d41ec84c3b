"""Products with the shape functions and their gradients at the quadrature points."""

import ctypes
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kachanov.fem.jit import compiled_library
from kachanov.physics.body import Body


@cache
def loops(body: Body, points: int, nodes: int) -> ctypes.CDLL:
    """cells.c, for this kind of body and for cells with so many quadrature points and nodes."""
    table = body.strain_table()
    return compiled_library(
        Path(__file__).with_suffix(".c"),
        POINTS=points,
        NODES=nodes,
        **dict(zip(("MODES", "DERIVATIVES", "AXES"), table.shape, strict=True)),
        TABLE=",".join(map(str, table.flat)),
        SHARES=",".join(str(mode.share) for mode in body.modes),
        FMA=int(_has_fma()),
    )


def _has_fma() -> bool:
    """It is part of the library's name in the cache, which nodes with different processors may share."""
    info = Path("/proc/cpuinfo")
    return info.exists() and {"avx2", "fma"} <= set(info.read_text().split())


class Rows(NamedTuple):
    """A matrix on a rank's nodes, as compressed sparse rows with 32-bit indices."""

    starts: np.ndarray
    columns: np.ndarray
    entries: np.ndarray


@dataclass(frozen=True, eq=False)
class Cells:
    """Some of a rank's cells. Nodal arrays have ghosts, and displacements and forces are flat.

    Attributes:
        size: The number of the rank's nodes.
        nodes: (cell, node).
        shapes: (point, node).
        gradients: (cell, point, derivative, node), with the derivatives that the body asks for.
    """

    body: Body
    size: int
    nodes: np.ndarray
    shapes: np.ndarray
    gradients: np.ndarray

    @property
    def grid(self) -> tuple[int, int]:
        """The shape of values at the points: (cell, point)."""
        return len(self.nodes), len(self.shapes)

    @property
    def unknowns(self) -> int:
        return self.body.dimension * self.size

    def part(self, cells: np.ndarray | slice) -> "Cells":
        return replace(self, nodes=self.nodes[cells], gradients=self.gradients[cells])

    def values(self, nodal: np.ndarray) -> np.ndarray:
        """(cell, point)."""
        return self._run("values", self.shapes, _checked(nodal, self.size), out=np.empty(self.grid))

    def loads(self, values: np.ndarray) -> np.ndarray:
        """The transpose of `values`."""
        return self._run("loads", self.shapes, _checked(values, *self.grid), out=np.zeros(self.size))

    def strain_loads(self, weights: np.ndarray, displacement: np.ndarray) -> np.ndarray:
        """(node, mode): the `loads` of each strain mode times the weights."""
        data = _checked(weights, *self.grid), _checked(displacement, self.unknowns)
        out = np.zeros((self.size, len(self.body.modes)))
        return self._run("strain_loads", self.shapes, self.gradients, *data, out=out)

    def strains(self, displacement: np.ndarray) -> np.ndarray:
        """(mode, cell, point)."""
        out = np.empty((len(self.body.modes), *self.grid))
        return self._run("strains", self.gradients, _checked(displacement, self.unknowns), out=out)

    def mode_loads(self, weights: np.ndarray, modes: np.ndarray) -> np.ndarray:
        """As `strain_loads`, for a strain that is given as (mode, cell, point)."""
        data = _checked(weights, *self.grid), _checked(modes, len(self.body.modes), *self.grid)
        return self._run("mode_loads", self.shapes, *data, out=np.zeros((self.size, len(modes))))

    def strain_forces(self, moduli: np.ndarray, integrity: np.ndarray, least: float, modes: np.ndarray) -> np.ndarray:
        """As `forces`, for a strain that is given as (mode, cell, point)."""
        material = _checked(moduli, *self.grid, 2), _checked(integrity, self.size), np.array(least, float)
        data = self.shapes, self.gradients, *material, _checked(modes, len(self.body.modes), *self.grid)
        return self._run("strain_forces", *data, out=np.zeros(self.unknowns))

    def forces(self, moduli: np.ndarray, integrity: np.ndarray, least: float, displacement: np.ndarray) -> np.ndarray:
        """K u, from the bulk and shear moduli (cell, point, 2) with the weights in them.

        `integrity` is the nodal 1 - d. Between the nodes, it is kept from falling below `least`.
        """
        material = _checked(moduli, *self.grid, 2), _checked(integrity, self.size), np.array(least, float)
        data = self.shapes, self.gradients, *material, _checked(displacement, self.unknowns)
        return self._run("forces", *data, out=np.zeros(self.unknowns))

    def jacobians(self, tangent: np.ndarray, linear: np.ndarray, bulk: np.ndarray) -> np.ndarray:
        """(cell, unknown, unknown) for newton.py: the displacements, and then θ at the corners.

        `tangent` (mode, column, cell, point) has a column for each mode and one for θ. It and `bulk` have the weights
        in them. `linear` is (point, corner).
        """
        modes, corners = len(self.body.modes), self.body.dimension + 1
        size = self.nodes.shape[1] * self.body.dimension + corners
        material = _checked(tangent, modes, modes + 1, *self.grid), _checked(bulk, *self.grid)
        data = _checked(linear, len(self.shapes), corners), self.gradients, *material
        return self._run("jacobians", *data, out=np.zeros((len(self.nodes), size, size)))

    def add_tangent_forces(
        self, tangent: np.ndarray, displacement: np.ndarray, volume: np.ndarray, force: np.ndarray
    ) -> np.ndarray:
        """The product with those matrices. `volume` is θ at the points, and becomes the change that θ leaves out."""
        modes, volume = len(self.body.modes), _checked(volume, *self.grid)
        data = _checked(tangent, modes, modes + 1, *self.grid), _checked(displacement, self.unknowns)
        self._run("tangent_forces", self.gradients, *data, volume, out=force)
        return volume

    def quadratic_form(self, matrix: Rows, displacement: np.ndarray) -> np.ndarray:
        """vᵀ A v for each component v of a displacement."""
        out = np.empty(self.body.dimension)
        arguments: list[Any] = [len(matrix.starts) - 1, *matrix, _checked(displacement, self.unknowns), out]
        loops(self.body, *self.shapes.shape).quadratic_form(*map(_for_c, arguments))
        return out

    def energies(self, moduli: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """(node, pair): the `loads` of stress : strain for each pair of displacements, in `np.tril_indices`."""
        rows = len(basis)
        data = _checked(moduli, *self.grid, 2), rows, self.size, _checked(basis, rows, self.unknowns)
        out = np.zeros((self.size, rows * (rows + 1) // 2))
        return self._run("energies", self.shapes, self.gradients, *data, out=out) if out.size else out

    def _run(self, loop: str, *inputs: np.ndarray | int, out: np.ndarray) -> np.ndarray:
        assert self.nodes.dtype == np.int32
        arguments = (len(self.nodes), self.nodes, *inputs, out)
        getattr(loops(self.body, *self.shapes.shape), loop)(*map(_for_c, arguments))
        return out


def _checked(array: np.ndarray, *shape: int) -> np.ndarray:
    """C would read past the end of a short array without a word."""
    assert array.shape == shape
    return np.ascontiguousarray(array, float)


def _for_c(argument: np.ndarray | int) -> Any:
    """The buffer protocol refuses an array with gaps, and is several times quicker than NumPy's own pointer."""
    if isinstance(argument, int):
        return ctypes.c_int64(argument)
    if not argument.flags.writeable or not argument.size:
        assert argument.flags.c_contiguous
        return ctypes.c_void_p(argument.ctypes.data)
    return ctypes.byref(ctypes.c_char.from_buffer(argument))
