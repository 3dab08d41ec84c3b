"""A boundary sliver is a cell with two edges on one smooth curve, or two faces on one smooth surface.

Following the geometry would open it out to 180°, on every level. So the edge across from that angle is cut first.
"""

import itertools

import numpy as np

from kachanov.mesh.refinement.split import Edges
from kachanov.mesh.triangulation import CORNER_ANGLE, EDGES, Mesh


def sliver_edges(mesh: Mesh, edges: Edges, suspects: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """For each edge, whether it lies across a sliver among the suspected cells. `fixed` edges lie on the geometry."""
    corners, of_cells = mesh.points[mesh.cells[suspects]], edges.of_cells[suspects]
    is_fixed = fixed[of_cells]
    local = {frozenset(ends): k for k, ends in enumerate(EDGES[mesh.dimension].tolist())}
    found = np.zeros(len(fixed), bool)
    for (ends, k), tip in itertools.product(local.items(), range(mesh.dimension + 1)):
        if tip in ends:
            continue
        legs = corners[:, list(ends)] - corners[:, [tip]]
        is_sliver = _are_open(legs) & is_fixed[:, [local[frozenset((tip, end))] for end in ends]].all(axis=1)
        for other in set(range(mesh.dimension + 1)) - ends - {tip}:  # in a solid, the two faces that meet at a hinge
            hinge = (corners[:, other] - corners[:, tip])[:, None]
            across = legs - hinge * (np.vecdot(legs, hinge) / np.vecdot(hinge, hinge))[..., None]
            is_sliver |= _are_open(across) & np.delete(is_fixed, k, axis=1).all(axis=1)
        found[of_cells[is_sliver, k]] = True
    return found & ~fixed


def centred(mesh: Mesh, vertex: int, normal: np.ndarray) -> np.ndarray:
    """The place on the way to its neighbours' centre, at right angles to `normal`, where its least cell is largest."""
    cells = mesh.cells[(mesh.cells == vertex).any(axis=1)]
    way = mesh.points[np.unique(cells)].mean(axis=0) - mesh.points[vertex]
    trials = mesh.points[vertex] + np.linspace(0, 1, 5)[:, None] * (way - normal * (normal @ way))
    corners = np.where((cells == vertex)[..., None], trials[:, None, None], mesh.points[cells])  # (trial, cell, ...)
    volumes = np.linalg.det(corners[:, :, 1:] - corners[:, :, :1])
    return trials[volumes.min(axis=1).argmax()]


def _are_open(legs: np.ndarray) -> np.ndarray:
    """Whether each pair of vectors, (pair, 2, axis), is nearer to a straight line than to a corner."""
    cosines = np.vecdot(legs[:, 0], legs[:, 1]) / np.linalg.norm(legs, axis=2).prod(axis=1)
    return cosines < -np.cos(CORNER_ANGLE)
