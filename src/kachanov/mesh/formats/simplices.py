"""Cutting elements of any shape into triangles or tetrahedra that fit their neighbours'."""

import numpy as np

from kachanov.mesh.formats.raw import QUADRILATERAL, ElementBlock
from kachanov.mesh.triangulation import signed_volumes

_CUTS = np.array([[[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]])  # of a quadrilateral, by either diagonal
_SLIVER = 0.5  # the first cut stays unless the product of its areas is this much worse, so that grids are cut alike


def simplices(block: ElementBlock, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the simplices, and the element that each came from. `points` has the body's dimension."""
    shape, corners = block.shape, block.nodes[:, : block.shape.corners]
    if shape.corners == shape.dimension + 1:
        return corners, np.arange(len(corners))
    if shape == QUADRILATERAL:
        parts = _halved_well(corners, points) if points.shape[1] == 2 else _halved_at_lowest(corners)
    else:
        parts = _coned(corners, shape.faces)
    # Parts with a repeated corner have no volume. Collapsed elements give them, and so do the faces at a cone's tip.
    proper = (np.diff(np.sort(parts, axis=2), axis=2) > 0).all(axis=2)
    return parts[proper], np.nonzero(proper)[0]


def bent_edges(block: ElementBlock, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For elements of second order, the ends of their edges and of their faces' diagonals, and the middles' places."""
    shape = block.shape
    middle = {frozenset(edge): points[block.nodes[:, shape.corners + k]] for k, edge in enumerate(shape.edges)}
    for face in [[0, 1, 2, 3]] if shape == QUADRILATERAL else shape.faces:
        if len(face) == 4:  # the centre of a face of eight nodes
            rim = sum(middle[frozenset((face[k - 1], face[k]))] for k in range(4))
            centre = rim / 2 - points[block.nodes[:, face]].sum(axis=1) / 4
            middle |= {frozenset(face[::2]): centre, frozenset(face[1::2]): centre}
    return np.concatenate([block.nodes[:, list(edge)] for edge in middle]), np.concatenate(list(middle.values()))


def _halved_well(quads: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Cut from corner 0 to 2, unless that diagonal leaves a sliver or lies outside."""
    cuts = quads[:, _CUTS[0]], quads[:, _CUTS[1]]
    first, second = (signed_volumes(points, cut.reshape(-1, 3)).reshape(-1, 2).prod(axis=1) for cut in cuts)
    return np.where((first > _SLIVER * second)[:, None, None], *cuts)


def _halved_at_lowest(quads: np.ndarray) -> np.ndarray:
    """Cut from the corner with the lowest number, as both elements that share the face will."""
    return quads[np.arange(len(quads))[:, None, None], _CUTS[quads.argmin(axis=1) % 2]]


def _coned(corners: np.ndarray, faces: list[list[int]]) -> np.ndarray:
    """Join the corner with the lowest number to the triangles of all faces. No new node is needed."""
    halves = [corners[:, None, face] if len(face) == 3 else _halved_at_lowest(corners[:, face]) for face in faces]
    triangles = np.concatenate(halves, axis=1)
    tip = np.broadcast_to(corners.min(axis=1)[:, None, None], (*triangles.shape[:2], 1))
    return np.concatenate([triangles, tip], axis=2)
