"""Linear interpolation between scattered points, in their Delaunay simplices, without a triangulation.

Of all weights w ≥ 0 with Σ w = 1 and Σ w x = 0, where x runs from a place to each point, those of the Delaunay simplex
have the least Σ w |x|², which bounds the error of the interpolation. That is a linear program. The simplex method
solves it for many places at once: the point that enters is the one nearest to the centre of the circumscribed ball,
which a k-d tree finds. Slack variables at a high price take up the offset of a place outside the hull.

Unlike a fit to the nearest points, this never overshoots, and copes with the long thin cells of a wall's mesh.
Qhull alone needs longer to triangulate 200,000 points than this needs to answer at as many places.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

NEIGHBOURS = 12  # are tried before the tree is asked
BATCH = 10_000  # places, so that their arrays stay in the cache
MOST_PIVOTS = 200  # ends a cycle among equally good simplices. Some ten are usual.
# The price of a slack bounds the ball, and the tree is slow while that is large. So it starts low, and rises as needed.
FIRST_PRICE, RAISE = 3, 4
ON_THE_HULL = 1e-4  # an offset that is not worth a higher price. Like the price, it is in the unit of `_solve`.
ROUND_OFF = 1e-9
SLACK = -1  # in place of the number of a point


@dataclass(frozen=True)
class Simplices:
    """One for each place.

    Attributes:
        corners: (place, corner), the numbers of its points, or `SLACK` on the hull.
        weights: (place, corner), 0 for `SLACK`.
        offsets: (place, axis), from the hull to a place outside it.
        centres: (place, axis), from the place to the centre of the ball through the corners, which holds no point.
    """

    corners: np.ndarray
    weights: np.ndarray
    offsets: np.ndarray
    centres: np.ndarray


def search_tree(points: np.ndarray) -> KDTree:
    return KDTree(points, leafsize=32, balanced_tree=False)  # the faster kind for the layers of a structured mesh


def enclosing_simplices(tree: KDTree, places: np.ndarray) -> Simplices:
    """Around each of the places (place, axis), among the points of the tree. No place affects another's result."""
    order = search_tree(places).indices  # neighbours in turn find the same points in the cache
    batches = [_solve(tree, batch) for batch in np.array_split(places[order], 1 + len(places) // BATCH)]
    corners, weights, centres = (np.concatenate(parts)[np.argsort(order)] for parts in zip(*batches, strict=True))
    weights = np.where(corners == SLACK, 0, np.maximum(weights, 0))
    weights /= weights.sum(axis=1, keepdims=True)
    offsets = places - np.einsum("pc,pca->pa", weights, tree.data[corners])
    return Simplices(corners, weights, offsets, centres)


def _solve(tree: KDTree, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The corners, weights and centres. Lengths are in units of the distance to the last of the neighbours."""
    count, dimension = places.shape
    distances, near = tree.query(places, min(NEIGHBOURS, tree.n))
    unit = distances[:, -1:]
    last_price = 2 * np.linalg.norm(tree.maxes - tree.mins) / unit[:, 0]  # above that of any detour through points

    # Each candidate is a column (1, x) with the price |x|², or (0, ±axis) for a slack. The last is the tree's choice.
    near = np.column_stack([np.full((count, 2 * dimension), SLACK), near, near[:, 0]])
    columns = np.zeros((*near.shape, dimension + 1))
    columns[:, : 2 * dimension, 1:] = np.vstack([np.eye(dimension), -np.eye(dimension)])
    columns[:, 2 * dimension :, 0] = 1
    columns[:, 2 * dimension :, 1:] = (tree.data[near[:, 2 * dimension :]] - places[:, None]) / unit[:, None]
    prices = np.where(near == SLACK, FIRST_PRICE, (columns[..., 1:] ** 2).sum(axis=2))

    # The start is the nearest point, with the slacks that lead from it to the place.
    towards = np.arange(dimension) + dimension * (columns[:, -1, 1:] > 0)
    start = np.arange(count)[:, None], np.column_stack([np.full(count, -1), towards])
    corners, paid, inverse = near[start], prices[start], np.linalg.inv(columns[start].transpose(0, 2, 1))

    active = np.flatnonzero(distances[:, 0] > ROUND_OFF * unit[:, 0])
    for _ in range(MOST_PIVOTS):
        duals = np.einsum("pc,pcr->pr", paid[active], inverse[active])
        tolerance = ROUND_OFF * np.abs(duals).sum(axis=1)
        savings = np.einsum("pkr,pr->pk", columns[active], duals) - prices[active]
        if (spent := savings.max(axis=1) <= tolerance).any():
            asking = active[spent]
            near[asking, -1] = tree.query(places[asking] + unit[asking] * duals[spent, 1:] / 2)[1]
            columns[asking, -1, 1:] = (tree.data[near[asking, -1]] - places[asking]) / unit[asking]
            prices[asking, -1] = (columns[asking, -1, 1:] ** 2).sum(axis=1)
            savings[spent, -1] = (columns[asking, -1] * duals[spent]).sum(axis=1) - prices[asking, -1]
        improves = savings.max(axis=1) > tolerance
        moving, entering = active[improves], savings[improves].argmax(axis=1)
        inverse[moving], leaving = _pivot(inverse[moving], columns[moving, entering])
        corners[moving, leaving], paid[moving, leaving] = near[moving, entering], prices[moving, entering]

        settled = active[~improves]
        offset = (inverse[settled, :, 0] * (corners[settled] == SLACK)).sum(axis=1)
        outside = settled[(offset > ON_THE_HULL) & (prices[settled, 0] < last_price[settled])]
        prices[outside, : 2 * dimension] *= RAISE
        paid[outside] *= np.where(corners[outside] == SLACK, RAISE, 1)
        if not len(active := np.union1d(moving, outside)):
            break
    return corners, inverse[:, :, 0], unit * np.einsum("pc,pcr->pr", paid, inverse)[:, 1:] / 2


def _pivot(inverse: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of the basis once the column has entered, and the corner whose weight has reached 0 first."""
    direction = np.einsum("pcr,pr->pc", inverse, column)
    weights = np.maximum(inverse[:, :, 0], 0) + ROUND_OFF**1.5  # among weights of 0, the largest pivot wins
    leaving = (direction / weights).argmax(axis=1)
    each = np.arange(len(inverse))
    row = inverse[each, leaving] / direction[each, leaving, None]
    inverse -= direction[:, :, None] * row[:, None, :]
    inverse[each, leaving] = row
    return inverse, leaving
