"""Keeping cells from folding when some of their nodes move onto the geometry.

A thin cell may be thinner than the bulge of the curve beside it. Then the nodes behind it must give way.
"""

import itertools
import math
from functools import cache

import numpy as np

from kachanov.mesh.element import gauss, shape_gradients
from kachanov.mesh.triangulation import degree_of, normal_to, signed_volumes

# The scaled Jacobian is a curved cell's least Jacobian over that of its straight form.
POOR = 0.2  # below it a cell loses accuracy, and is mended if it can be
FOLDED = 0.01  # below it a cell is not used, since its Jacobian may vanish between the samples
GOOD_ENOUGH = {2: FOLDED, 3: POOR}  # by dimension: a mesh with no cell below it stays as Gmsh made it
_RINGS = (1, 2, 4, 4, 16, 16, 64, 256)  # of neighbours that may give way, in one attempt after another
_STIFFENING = 4  # of cells that are still poor after an attempt, so that their neighbours give way instead
_CHUNK = 20_000  # cells at a time, which bounds the memory of the samples
_LARGEST_PATCH = {2: 1_000_000, 3: 50_000}  # in cells, by dimension; a larger one would take minutes


def scaled_jacobians(nodes: np.ndarray, volumes: np.ndarray, inset: float = 0) -> np.ndarray:
    """For cells with `nodes` (cell, node, axis): their least Jacobian over that of straight cells of these volumes.

    It is sampled all over them, or that share of the way in from their rims.
    """
    chunks = [slice(start, start + _CHUNK) for start in range(0, len(nodes), _CHUNK)]
    least = [_least_ratios(nodes[chunk], volumes[chunk], inset) for chunk in chunks]
    return np.concatenate([np.empty(0), *least])


def moved_jacobians(cells: np.ndarray, straight: np.ndarray, points: np.ndarray, inset: float = 0) -> np.ndarray:
    """Of each cell, once its nodes have moved from `straight` to `points`."""
    touched = np.flatnonzero((points != straight).any(axis=1)[cells].any(axis=1))
    result = np.ones(len(cells))
    result[touched] = scaled_jacobians(points[cells[touched]], signed_volumes(straight, cells[touched]), inset)
    return result


def untangled(
    cells: np.ndarray, straight: np.ndarray, points: np.ndarray, free: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    """Move `free` nodes near poor cells, at right angles to their `normals`. A mesh that is good enough stays."""
    dimension = points.shape[1]
    jacobians = moved_jacobians(cells, straight, points)
    if jacobians.min() >= GOOD_ENOUGH[dimension]:
        return points
    best, most, stiffness = points, jacobians.min(), np.ones(len(cells))
    seeds, bent = jacobians < POOR, points - straight
    for rings in _RINGS:
        movable, patch = np.zeros(len(points), bool), seeds
        for _ in range(rings):
            movable[cells[patch]] = True
            movable &= free
            patch = movable[cells].any(axis=1)
        if not 0 < patch.sum() <= _LARGEST_PATCH[dimension]:
            break
        moves = _harmonic_moves(bent, cells[patch], straight, stiffness[patch], movable)
        trial = points.copy()
        trial[movable] = straight[movable] + moves - normals[movable] * np.vecdot(normals[movable], moves)[:, None]
        jacobians = moved_jacobians(cells, straight, trial)
        if jacobians.min() > most:
            best, most = trial, jacobians.min()
        if most >= POOR:
            break
        seeds |= jacobians < POOR
        stiffness[jacobians < POOR] *= _STIFFENING
    return best


def _harmonic_moves(
    moves: np.ndarray, cells: np.ndarray, straight: np.ndarray, stiffness: np.ndarray, movable: np.ndarray
) -> np.ndarray:
    """The moves of the movable nodes that continue the others' most smoothly, by Laplace's equation.

    Each cell counts alike, whatever its volume. So thin cells are stiff, and a layer of them bends as one.
    """
    from scipy import sparse  # few meshes come here, and the import is slow
    from scipy.sparse.linalg import splu

    dimension = straight.shape[1]
    reference, weights = gauss(dimension, 2)
    slopes = shape_gradients(degree_of(cells, dimension), reference)
    products = np.einsum("q,qak,qbl->klab", weights, slopes, slopes)
    inverse = np.linalg.inv(straight[cells[:, 1 : dimension + 1]] - straight[cells[:, :1]])
    local = np.tensordot(stiffness[:, None, None] * inverse.swapaxes(1, 2) @ inverse, products)
    rows, columns = np.repeat(cells, cells.shape[1], axis=1), np.tile(cells, cells.shape[1])
    matrix = sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), (len(moves), len(moves)))[movable]
    factor = splu(matrix[:, movable].tocsc(), "MMD_AT_PLUS_A", options={"SymmetricMode": True}, diag_pivot_thresh=0)
    return factor.solve(-(matrix[:, ~movable] @ moves[~movable]))


def _least_ratios(nodes: np.ndarray, volumes: np.ndarray, inset: float) -> np.ndarray:
    dimension = nodes.shape[2]
    gradients = _sampled_gradients(dimension, degree_of(nodes, dimension), inset)
    tangents = (nodes - nodes[:, :1]).transpose(2, 0, 1) @ gradients.T[:, None]  # (tangent, axis, cell, sample)
    jacobians = (tangents[0] * normal_to(tangents[1:])).sum(axis=0)
    return (jacobians / volumes[:, None]).min(axis=1) / math.factorial(dimension)


@cache
def _sampled_gradients(dimension: int, degree: int, inset: float) -> np.ndarray:
    """(sample, node, reference axis), on a lattice that is finer than the Jacobian's degree, corners included."""
    lattice = np.array([point for point in itertools.product(range(5), repeat=dimension) if sum(point) <= 4]) / 4
    lattice += inset * (1 / (dimension + 1) - lattice)
    return shape_gradients(degree, lattice if degree == 2 else lattice[:1])
