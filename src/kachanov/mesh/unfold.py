"""Keeping cells from folding when some of their nodes move onto the geometry.

A thin cell may be thinner than the bulge of the curve beside it. Then the nodes behind it must give way.
"""

import itertools
import math
from functools import cache

import numpy as np

from kachanov.mesh.element import shape_gradients
from kachanov.mesh.triangulation import degree_of, normal_to, signed_volumes

POOR = 0.2  # a cell that is less sound is mended if it can be
FOLDED = 0.01  # one that is less sound is not used
_RINGS = (1, 2, 4, 16, 64)  # of neighbours that may give way, in one attempt after another
_ITERATIONS = 30
_STIFFNESS = 30  # of the squeezed parts of cells, against 1 for the rest


def soundness(nodes: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    """For cells with `nodes` (cell, node, axis): their least Jacobian over that of straight cells of these volumes."""
    chunks = [slice(start, start + 20_000) for start in range(0, len(nodes), 20_000)]
    return np.concatenate([np.empty(0), *(_ratios(nodes[chunk], volumes[chunk])[0].min(axis=1) for chunk in chunks)])


def soundness_of(cells: np.ndarray, straight: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Of each cell, once its nodes have moved from `straight` to `points`."""
    touched = np.flatnonzero((points != straight).any(axis=1)[cells].any(axis=1))
    result = np.ones(len(cells))
    result[touched] = soundness(points[cells[touched]], signed_volumes(straight, cells[touched]))
    return result


def unfolded(
    cells: np.ndarray, straight: np.ndarray, points: np.ndarray, free: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    """Move `free` nodes near poor cells, at right angles to their `normals`. Without poor cells, nothing moves."""
    for rings in _RINGS:
        sound = soundness_of(cells, straight, points)
        patch = sound < (POOR if rings <= 2 else 5 * FOLDED)  # a wide patch costs much, and is for emergencies
        if not patch.any():
            break
        movable = np.zeros(len(points), bool)
        for _ in range(rings):
            movable[cells[patch]] = True
            movable &= free
            patch = movable[cells].any(axis=1)
        if patch.any():
            points = _relaxed(cells[patch], signed_volumes(straight, cells[patch]), points, movable, normals)
    return points


def _relaxed(
    cells: np.ndarray, volumes: np.ndarray, points: np.ndarray, movable: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    """Bring all Jacobians near those of the straight cells, by damped Gauss-Newton steps."""
    from scipy import sparse  # few meshes come here, and the import is slow
    from scipy.sparse.linalg import spsolve

    dimension = points.shape[1]
    first_unknown = np.where(movable, np.cumsum(movable) - 1, movable.sum())[cells] * dimension
    unknowns = (first_unknown[..., None] + np.arange(dimension)).reshape(len(cells), -1)
    size = dimension * (movable.sum() + 1)  # the last unknowns stand for all the nodes that stay
    pairs = np.repeat(unknowns, unknowns.shape[1], axis=1).ravel(), np.tile(unknowns, unknowns.shape[1]).ravel()
    allowed = np.eye(dimension) - normals[cells][..., None] * normals[cells][..., None, :]

    def misfit(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Residuals (cell, sample), their slopes by the ratios, and the ratios' by the tangents."""
        ratios, cofactors = _ratios(points[cells], volumes)
        squeezed = np.minimum(ratios - 2 * POOR, 0)
        return ratios - 1 + _STIFFNESS * squeezed, 1 + _STIFFNESS * (squeezed < 0), cofactors

    residuals, slopes, cofactors = misfit(points)
    damping = 1e-3
    for _ in range(_ITERATIONS):
        by_nodes = np.einsum("snk,kics->csni", _sampled_gradients(dimension, degree_of(cells, dimension)), cofactors)
        rows = slopes[..., None] * np.einsum("csni,cnij->csnj", by_nodes, allowed).reshape(*slopes.shape, -1)
        matrix = sparse.csc_array(((rows.swapaxes(1, 2) @ rows).ravel(), pairs), (size, size))[:-dimension, :-dimension]
        gradient = np.bincount(unknowns.ravel(), (residuals[:, None] @ rows).ravel(), size)[:-dimension]
        # Damping a node alike in all directions keeps it from sliding where that changes no Jacobian.
        scale = np.repeat(matrix.diagonal().reshape(-1, dimension).sum(axis=1), dimension)
        step = spsolve(matrix + sparse.diags_array(damping * scale + 1e-30 * scale.max()), -gradient)
        trial = points.copy()
        trial[movable] += step.reshape(-1, dimension)
        attempt = misfit(trial)
        gain = 1 - (attempt[0] ** 2).sum() / (residuals**2).sum()
        damping *= 0.2 if gain > 0 else 10
        if gain > 0:
            points, (residuals, slopes, cofactors) = trial, attempt
            if gain < 0.01 or slopes.max() == 1:
                break
    return points


def _ratios(nodes: np.ndarray, volumes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Jacobians over the straight cells', (cell, sample), and their slopes by the tangents (tangent, axis, ...)."""
    dimension = nodes.shape[2]
    gradients = _sampled_gradients(dimension, degree_of(nodes, dimension))
    tangents = (nodes - nodes[:, :1]).transpose(2, 0, 1) @ gradients.T[:, None]
    cofactors = np.array([(-1) ** k * normal_to(np.delete(tangents, k, axis=0)) for k in range(dimension)])
    cofactors /= math.factorial(dimension) * volumes[:, None]
    return (tangents[0] * cofactors[0]).sum(axis=0), cofactors


@cache
def _sampled_gradients(dimension: int, degree: int) -> np.ndarray:
    """(sample, node, reference axis), on a lattice that is finer than the Jacobian's degree, corners included."""
    lattice = np.array([point for point in itertools.product(range(5), repeat=dimension) if sum(point) <= 4]) / 4
    return shape_gradients(degree, lattice if degree == 2 else lattice[:1])
