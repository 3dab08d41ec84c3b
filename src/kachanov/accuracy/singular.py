"""Singular points: the vertices at which stress goes on growing as the cells about them are halved."""

import math

import numpy as np
from scipy.spatial import KDTree

from kachanov.accuracy.survey import Survey, bulges, edge_nodes
from kachanov.verification.findings import SingularPoint

UNRESOLVED = 0.04  # of the stress; at a clamped corner, the error is a tenth of it on any mesh
HALVED = 1.4  # a ratio of sizes that counts as one refinement
FAINTEST = 5e-4  # growth; a polygon of n sides has 4/n
FAINTEST_ASIDE = 0.02  # of a point that does not lead
UNABATED = 0.8  # of the error on the coarser mesh. Where stress is smooth, a quarter is left
RESOLVED = 0.03  # a bulge above this is a notch that the mesh has yet to follow
REACH = 2.5  # cell sizes, within which a hot spot belongs to a singular point
MOST = 8  # points that are named


def suspects(survey: Survey) -> np.ndarray:
    """The coordinates of the vertices where stress has a peak that the mesh does not resolve."""
    starts, _, ends = edge_nodes(survey.mesh)
    errors = survey.around_vertices(survey.errors)
    stress, neighbours = survey.stress[: len(errors)], np.zeros(len(errors))
    np.maximum.at(neighbours, starts, stress[ends])
    np.maximum.at(neighbours, ends, stress[starts])
    is_peak = (stress >= neighbours * (1 - 1e-6)) & (stress > 0.3 * survey.typical_stress)
    return survey.mesh.points[np.flatnonzero(is_peak & (errors > UNRESOLVED * stress))]


def singular_points(surveys: list[Survey], hot_spots: np.ndarray) -> list[SingularPoint]:
    """Those at a hot spot first, and then by their stress."""
    last = surveys[-1]
    vertices, growths = _singular_vertices(surveys)
    points, sizes = last.mesh.points[vertices], last.around_vertices(last.sizes)[vertices]
    gaps = np.linalg.norm(points[:, None] - hot_spots, axis=2).min(axis=1, initial=np.inf)
    leads = gaps <= REACH * sizes
    order = np.lexsort([-last.stress[vertices], ~leads])
    return [SingularPoint(points[i].tolist(), float(growths[i]), bool(leads[i])) for i in order]


def worth_naming(points: list[SingularPoint], extent: float) -> list[SingularPoint]:
    """The first of each neighbourhood, and not too many: in a solid, a whole edge can be singular."""
    named: list[SingularPoint] = []
    for point in points:
        is_apart = all(math.dist(point.point, other.point) > 0.05 * extent for other in named)
        if is_apart and (point.leads or point.growth > FAINTEST_ASIDE) and len(named) < MOST:
            named.append(point)
    return named


def _singular_vertices(surveys: list[Survey]) -> tuple[np.ndarray, np.ndarray]:
    """Their numbers in the last mesh, and p in stress ~ h^(-p)."""
    last = surveys[-1]
    curved = last.around_vertices(bulges(last.mesh))
    vertices = np.arange(len(curved))
    # (quantity, survey, vertex), from the last survey back
    history = np.stack([_at_points(survey, last.mesh.points[vertices]) for survey in reversed(surveys)], axis=1)

    def before_halving(now: np.ndarray) -> np.ndarray:
        was_larger = history[0] >= HALVED * now[0]
        return np.where(was_larger.any(axis=0), history[:, was_larger.argmax(axis=0), vertices], np.nan)

    fine = history[:, 0]
    middle = before_halving(fine)
    sizes, stresses, errors = np.stack([before_halving(middle), middle, fine], axis=1)
    with np.errstate(all="ignore"):
        growths = -np.diff(np.log(stresses), axis=0) / np.diff(np.log(sizes), axis=0)
    goes_on = (growths > FAINTEST).all(axis=0) & (errors[1:] > UNABATED * errors[:-1]).all(axis=0)
    matters = (stresses[-1] > 0.3 * last.typical_stress) & (errors[-1] > 0.1 * FAINTEST * stresses[-1])
    singular = np.flatnonzero(goes_on & matters & (curved < RESOLVED))
    return singular, growths.mean(axis=0)[singular]


def _at_points(survey: Survey, points: np.ndarray) -> np.ndarray:
    """The cell size, the stress and its error at the points that are vertices of the survey's mesh; else NaN."""
    sizes = survey.around_vertices(survey.sizes)
    gaps, nearest = KDTree(survey.mesh.points[: len(sizes)]).query(points)
    values = [sizes[nearest], survey.stress[nearest], survey.around_vertices(survey.errors)[nearest]]
    return np.where(gaps <= 1e-9 * survey.mesh.extent, values, np.nan)
