"""Displacement fields from image correlation: finding their points in a mesh, and the camera's motion."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from kachanov.mesh.element import barycentric, reference_coordinates, shape_values
from kachanov.mesh.triangulation import Mesh

CANDIDATES = (4, 64)  # the nearest cells to try, first for all points and then for those not found
OFF_THE_BODY = 0.02  # of a cell's height
BATCH = 20_000  # points


def sampler(mesh: Mesh, points: np.ndarray) -> tuple[csr_array, np.ndarray]:
    """The matrix from nodal values to those at the points, and which points lie on the body."""
    tree = KDTree(mesh.points[mesh.corners].mean(axis=1))
    cells, depth = np.zeros(len(points), int), np.full(len(points), -np.inf)
    for count in CANDIDATES:
        lost = np.flatnonzero(depth < 0)
        for batch in (lost[start : start + BATCH] for start in range(0, len(lost), BATCH)):
            near = tree.query(points[batch], min(count, tree.n))[1].reshape(len(batch), -1)
            repeated = np.repeat(points[batch], near.shape[1], axis=0)
            straight = reference_coordinates(mesh.points[mesh.corners[near.ravel()]], repeated)
            depths = barycentric(straight).min(axis=1).reshape(near.shape)
            cells[batch], depth[batch] = near[np.arange(len(batch)), depths.argmax(axis=1)], depths.max(axis=1)
    nodes, close = mesh.cells[cells], depth > -0.5  # far outside, a curved cell's map has no inverse
    reference = np.zeros_like(points)
    reference[close] = reference_coordinates(mesh.points[nodes[close]], points[close])
    inside = close & (barycentric(reference).min(axis=1) >= -OFF_THE_BODY)
    starts = np.arange(len(points) + 1) * nodes.shape[1]
    weights = shape_values(mesh.degree, reference)
    return csr_array((weights.ravel(), nodes.ravel(), starts), shape=(len(points), len(mesh.points))), inside


def without_rigid_motion(points: np.ndarray, measured: np.ndarray, model: np.ndarray) -> np.ndarray:
    """The measured displacement after the shift and turn that bring it closest to the model's (Kabsch's method).

    The turn is finite: linearised, one degree would leave a false strain of 1.5e-4.
    """
    centred = points - points.mean(axis=0)
    seen, target = (centred + moved - moved.mean(axis=0) for moved in (measured, model))
    left, _, right = np.linalg.svd(seen.T @ target)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))  # never a reflection
    return seen @ left @ right - centred + model.mean(axis=0)
