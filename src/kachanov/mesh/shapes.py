"""The sizes, shapes and neighbourhoods of a mesh's cells."""

import numpy as np
from scipy.spatial import KDTree

from kachanov.mesh.triangulation import EDGES, Mesh, connected_pieces, edge_nodes


def longest_edges(mesh: Mesh) -> np.ndarray:
    ends = mesh.points[mesh.cells[:, EDGES[mesh.dimension]]]
    return np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=-1).max(axis=1)


def bulges(mesh: Mesh) -> np.ndarray:
    """For each cell, how far its most curved edge leaves its chord, over its length: an eighth of the arc's angle."""
    starts, middles, ends = (mesh.points[nodes] for nodes in edge_nodes(mesh))
    return (np.linalg.norm(middles - (starts + ends) / 2, axis=-1) / np.linalg.norm(ends - starts, axis=-1)).max(axis=1)


def around_vertices(mesh: Mesh, of_cells: np.ndarray) -> np.ndarray:
    """For each vertex, the largest value of the cells that touch it."""
    largest = np.zeros(mesh.corners.max() + 1)
    np.maximum.at(largest, mesh.corners, of_cells[:, None])
    return largest


def distances(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """From the centre of each cell to the nearest of the points."""
    return KDTree(points).query(mesh.points[mesh.corners].mean(axis=1))[0]


def touching(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """A mask of the cells about the vertex that is nearest to each point, and of any larger cell that holds it."""
    if not len(points):
        return np.zeros(len(mesh.cells), bool)
    nearest = KDTree(mesh.points[: mesh.corners.max() + 1]).query(points)[1]
    return np.isin(mesh.corners, nearest).any(axis=1) | (distances(mesh, points) < longest_edges(mesh) / 2)


def connected_zones(mesh: Mesh, chosen: np.ndarray) -> np.ndarray:
    """For each node, a number that it shares with those that it reaches through cells with a chosen node."""
    cells = mesh.cells[chosen[mesh.cells].any(axis=1)]
    return connected_pieces(np.repeat(cells[:, 0], cells.shape[1]), cells.ravel(), len(chosen))
