"""Products with the shape functions and their gradients at the quadrature points."""

import ctypes
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from kachanov.fem.jit import compiled_library


@cache
def loops(points: int, nodes: int) -> ctypes.CDLL:
    """cells.c, for cells with so many quadrature points and nodes."""
    return compiled_library(Path(__file__).with_suffix(".c"), POINTS=points, NODES=nodes)


@dataclass(frozen=True, eq=False)
class Cells:
    """Some of a rank's cells. Nodal arrays have ghosts, and displacements and forces are flat.

    Attributes:
        size: The number of the rank's nodes.
        nodes: (cell, node).
        shapes: (point, node).
        gradients: (cell, point, axis, node).
    """

    size: int
    nodes: np.ndarray
    shapes: np.ndarray
    gradients: np.ndarray

    @property
    def grid(self) -> tuple[int, int]:
        """The shape of values at the points: (cell, point)."""
        return len(self.nodes), len(self.shapes)

    def part(self, cells: np.ndarray) -> "Cells":
        return replace(self, nodes=self.nodes[cells], gradients=self.gradients[cells])

    def values(self, nodal: np.ndarray) -> np.ndarray:
        """(cell, point)."""
        return self._run("values", self.shapes, _checked(nodal, self.size), out=np.empty(self.grid))

    def loads(self, values: np.ndarray) -> np.ndarray:
        """The transpose of `values`."""
        return self._run("loads", self.shapes, _checked(values, *self.grid), out=np.zeros(self.size))

    def strains(self, displacement: np.ndarray) -> np.ndarray:
        """(mode, cell, point)."""
        u = _checked(displacement, 2 * self.size)
        return self._run("strains", self.gradients, u, out=np.empty((3, *self.grid)))

    def forces(self, moduli: np.ndarray, integrity: np.ndarray, displacement: np.ndarray) -> np.ndarray:
        """K u, from moduli (cell, point, mode) that carry the quadrature weights, and 1 - d at the points."""
        u = _checked(displacement, 2 * self.size)
        data = _checked(moduli, *self.grid, 3), _checked(integrity, *self.grid), u
        return self._run("forces", self.gradients, *data, out=np.zeros(2 * self.size))

    def energies(self, moduli: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """(node, pair): the `loads` of stress : strain for each pair of displacements, in `np.tril_indices`."""
        rows = len(basis)
        data = _checked(moduli, *self.grid, 3), rows, self.size, _checked(basis, rows, 2 * self.size)
        out = np.zeros((self.size, rows * (rows + 1) // 2))
        return self._run("energies", self.shapes, self.gradients, *data, out=out) if out.size else out

    def _run(self, loop: str, *inputs: np.ndarray | int, out: np.ndarray) -> np.ndarray:
        assert self.nodes.dtype == np.int32
        arguments = (len(self.nodes), self.nodes, *inputs, out)
        getattr(loops(*self.shapes.shape), loop)(*map(_for_c, arguments))
        return out


def _checked(array: np.ndarray, *shape: int) -> np.ndarray:
    """C would read past the end of a short array without a word."""
    assert array.shape == shape
    return np.ascontiguousarray(array, float)


def _for_c(argument: np.ndarray | int) -> ctypes.c_void_p | ctypes.c_int64:
    if isinstance(argument, int):
        return ctypes.c_int64(argument)
    assert argument.flags.c_contiguous
    return ctypes.c_void_p(argument.ctypes.data)
