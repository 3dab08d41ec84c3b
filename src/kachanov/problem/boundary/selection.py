"""The part of the outline that a boundary's `where` chooses.

The choice is made among the sides of the file's own mesh, and finer sides inherit it. So every level has the same
boundary, although the new nodes of a polygon are not on the circle that chose it.
"""

import numpy as np

from kachanov.case.condition import Inequality, PlaceCondition
from kachanov.mesh.element import SideRule, barycentric, gauss
from kachanov.mesh.triangulation import Mesh, normal_to
from kachanov.problem.fields import coordinates

type Distance = np.ndarray | float
ROUNDING = 1e-5  # of the mesh's extent: files give coordinates to six digits
EDGE_SHARE = 5e-3  # of a side's shortest edge: no tolerance is larger, so that fine detail is told apart
ROUND_OFF = 1e-13  # of the largest coordinate
# Shares of a side's length, along its normal. The last gets halfway to an arc of 120° over the side. It stays short of
# 0.29, at which a flat side whose corners are on a sphere would get halfway to that sphere.
_REACHES = np.geomspace(1e-7, 0.2, 37)
_SMOOTH = np.radians(30)  # sides that meet at less than this are of one face of the part


def chosen_sides(mesh: Mesh, where: PlaceCondition, leniency: float = 1) -> np.ndarray:
    """A mask of the outline: the condition holds at a side's corners, and on the surface that the side stands for."""
    corners = mesh.points[mesh.ancestors]  # (side, corner, axis)
    edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    tolerance = np.minimum(leniency * ROUNDING * mesh.extent, EDGE_SHARE * edges.min(axis=1))
    chosen = (_margin(where, corners, tolerance[:, None], tolerance[:, None]) >= 0).all(axis=1)

    # Corners alone would also take a side that spans a corner or a gap. So the centre must agree, or be near to it.
    corners, tolerance, lengths = corners[chosen], tolerance[chosen], edges[chosen].max(axis=1)
    centres, round_off = corners.mean(axis=1), ROUND_OFF * abs(mesh.points).max()
    holds = _margin(where, centres, tolerance, -round_off) > 0
    shortfall = -_margin(where, centres, tolerance, round_off)
    off = ~holds & (shortfall > 0)
    normals = normal_to((corners[off, 1:] - corners[off, :1]).transpose(1, 2, 0)).T
    normals *= (lengths[off] / np.linalg.norm(normals, axis=1))[:, None]
    beside = centres[off] + np.concatenate([_REACHES, -_REACHES])[:, None, None] * normals
    holds[off] = _margin(where, beside, tolerance[off], round_off).max(axis=0) > -shortfall[off] / 2
    chosen[chosen] = holds
    return chosen


def chosen_nodes(mesh: Mesh, where: PlaceCondition) -> np.ndarray:
    """For a condition that holds on no whole side: vertices of the file's mesh, or the nodes along a solid's edges."""
    nodes = np.unique(mesh.side_nodes(mesh.outline))
    tolerance = min(ROUNDING * mesh.extent, EDGE_SHARE * mesh.h)
    nodes = nodes[_margin(where, mesh.points[nodes], tolerance, -ROUND_OFF * abs(mesh.points).max()) > 0]
    is_line = mesh.dimension == 3 and (np.isin(mesh.ancestors, nodes).sum(axis=1) > 1).any()
    return nodes if is_line else np.intersect1d(nodes, mesh.ancestors)


def missed_share(mesh: Mesh, where: PlaceCondition) -> float:
    """The measure that meets the condition in sides that it cuts through, over that of the chosen ones."""
    chosen = chosen_sides(mesh, where)
    first, second, angles = mesh.joints()
    at_rim = (chosen[first] != chosen[second]) & (angles < _SMOOTH)
    beside = np.where(chosen[first], second, first)[at_rim]
    parents = np.unique(mesh.ancestors, axis=0, return_inverse=True)[1].ravel()
    cut = np.isin(parents, parents[beside])
    reference, weights = gauss(mesh.dimension - 1, 12)
    corners = mesh.points[mesh.ancestors[cut]]

    def between_corners(comparison: Inequality) -> np.ndarray:
        """So an equation that holds at the corners of a chord holds along it."""
        tolerance = 0 if comparison.is_strict else ROUNDING * mesh.extent
        return _gap(comparison, corners, tolerance) @ barycentric(reference).T

    shares = (where.margin(between_corners) > 0) @ weights / weights.sum()
    measures = SideRule.on(mesh, mesh.outline, 1).weights[:, 0]
    return float(measures[cut] @ shares / measures[chosen].sum())


def _margin(where: PlaceCondition, points: np.ndarray, slack: Distance, strict_slack: Distance) -> np.ndarray:
    """With each comparison widened by a distance."""
    return where.margin(lambda one: _gap(one, points, strict_slack if one.is_strict else slack))


def _gap(comparison: Inequality, points: np.ndarray, slack: Distance) -> np.ndarray:
    """At points (..., axis), plus as much as it changes over a distance. Its sign is that of the distance."""

    def at(places: np.ndarray) -> np.ndarray:
        return comparison.gap(**coordinates(np.moveaxis(places, -1, 0))) + np.zeros(places.shape[:-1])

    here, steps = at(points), np.asarray(slack)[..., None]
    changes = [abs(at(points + steps * axis) - here) for axis in np.eye(points.shape[-1])]
    return here + np.sign(slack) * np.linalg.norm(changes, axis=0)
