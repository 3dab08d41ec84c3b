"""Singular points: the vertices at which stress goes on growing as the cells about them are halved."""

import math

import numpy as np
from scipy.spatial import KDTree

from kachanov.accuracy.stress import StressField
from kachanov.mesh.shapes import around_vertices, bulges
from kachanov.mesh.triangulation import edge_nodes
from kachanov.verification.findings import SingularPoint

UNRESOLVED = 0.04  # of the stress; at a clamped corner, the error is a tenth of it on any mesh
LOADED = 0.3  # of the body's typical stress; below it, a peak does no damage
HALVED = 1.4  # a ratio of sizes that counts as one refinement
FAINTEST = 5e-4  # growth; a polygon of n sides has 4/n
FAINTEST_ERROR = 0.1 * FAINTEST  # of the stress, which such a growth brings with it
FAINTEST_ASIDE = 0.02  # growth of a point that does not lead, below which it is not worth a note
UNABATED = 0.8  # of the error on the coarser mesh. Where stress is smooth, a quarter is left
RESOLVED = 0.03  # a bulge above this is a notch that the mesh has yet to follow
REACH = 2.5  # cell sizes, within which a hot spot belongs to a singular point
APART = 0.05  # of the body's size; closer points share a note
MOST_NAMED = 8


def unresolved_peaks(field: StressField) -> np.ndarray:
    """The coordinates of the vertices where stress has a peak that the mesh does not resolve."""
    starts, _, ends = edge_nodes(field.mesh)
    errors = around_vertices(field.mesh, field.errors)
    stress, neighbours = field.nodal[: len(errors)], np.zeros(len(errors))
    np.maximum.at(neighbours, starts, stress[ends])
    np.maximum.at(neighbours, ends, stress[starts])
    is_peak = (stress >= neighbours * (1 - 1e-6)) & (stress > LOADED * field.typical)
    return field.mesh.points[np.flatnonzero(is_peak & (errors > UNRESOLVED * stress))]


def singular_points(fields: list[StressField], hot_spots: np.ndarray) -> list[SingularPoint]:
    """From the stress on each mesh so far. Those at a hot spot come first, and then they go by their stress."""
    last = fields[-1]
    vertices, growths = _singular_vertices(fields)
    points, sizes = last.mesh.points[vertices], around_vertices(last.mesh, last.sizes)[vertices]
    gaps = np.linalg.norm(points[:, None] - hot_spots, axis=2).min(axis=1, initial=np.inf)
    leads = gaps <= REACH * sizes
    order = np.lexsort([-last.nodal[vertices], ~leads])
    return [SingularPoint(points[i].tolist(), float(growths[i]), bool(leads[i])) for i in order]


def worth_naming(points: list[SingularPoint], extent: float) -> list[SingularPoint]:
    """The first of each neighbourhood, and not too many: in a solid, a whole edge can be singular."""
    named: list[SingularPoint] = []
    for point in points:
        is_apart = all(math.dist(point.point, other.point) > APART * extent for other in named)
        if is_apart and (point.leads or point.growth > FAINTEST_ASIDE) and len(named) < MOST_NAMED:
            named.append(point)
    return named


def _singular_vertices(fields: list[StressField]) -> tuple[np.ndarray, np.ndarray]:
    """Their numbers in the last mesh, and p in stress ~ h^(-p)."""
    last = fields[-1]
    curved = around_vertices(last.mesh, bulges(last.mesh))
    vertices = np.arange(len(curved))
    # (quantity, mesh, vertex), from the last mesh back
    history = np.stack([_at_points(field, last.mesh.points[vertices]) for field in reversed(fields)], axis=1)

    def before_halving(now: np.ndarray) -> np.ndarray:
        was_larger = history[0] >= HALVED * now[0]
        return np.where(was_larger.any(axis=0), history[:, was_larger.argmax(axis=0), vertices], np.nan)

    fine = history[:, 0]
    middle = before_halving(fine)
    sizes, stresses, errors = np.stack([before_halving(middle), middle, fine], axis=1)
    with np.errstate(all="ignore"):
        growths = -np.diff(np.log(stresses), axis=0) / np.diff(np.log(sizes), axis=0)
    goes_on = (growths > FAINTEST).all(axis=0) & (errors[1:] > UNABATED * errors[:-1]).all(axis=0)
    matters = (stresses[-1] > LOADED * last.typical) & (errors[-1] > FAINTEST_ERROR * stresses[-1])
    singular = np.flatnonzero(goes_on & matters & (curved < RESOLVED))
    return singular, growths.mean(axis=0)[singular]


def _at_points(field: StressField, points: np.ndarray) -> np.ndarray:
    """The cell size, the stress and its error at the points that are vertices of the field's mesh; else NaN."""
    mesh = field.mesh
    sizes, errors = around_vertices(mesh, field.sizes), around_vertices(mesh, field.errors)
    gaps, nearest = KDTree(mesh.points[: len(sizes)]).query(points)
    return np.where(gaps <= 1e-9 * mesh.extent, [sizes[nearest], field.nodal[nearest], errors[nearest]], np.nan)
