"""Which cells the next round halves.

Nothing here depends on the accuracy that is asked for, so that a stricter study repeats the rounds of a looser one.
"""

import numpy as np
from scipy.spatial import KDTree

from kachanov.accuracy.survey import Survey
from kachanov.accuracy.wear import Wear
from kachanov.mesh.triangulation import Mesh, signed_volumes

BULK = 0.8  # of a sum of errors, which the marked cells hold
NODAL = 0.25  # of `Survey.errors`, which the stress at a node is off by at most
POLLUTION = 0.07  # of their sum over many cells, in which they mostly cancel
TIE = 1 - 1e-6  # so that round-off does not part cells that mirror each other


def pollution(survey: Survey, wear: Wear, goal: np.ndarray, length: float) -> np.ndarray:
    """Roughly, each cell's share of the relative error in the damage at the goal.

    A cell's error is that of the undamaged body, and what the variation of damage adds to it. It acts as a load
    without a resultant or a moment, whose field dies away quickly.
    """
    errors = survey.errors + survey.cell_stress * np.ptp(wear.calm_damage[wear.mesh.cells], axis=1) ** 2
    gaps = distances(survey.mesh, goal[None])
    mesh, reach = survey.mesh, survey.sizes + np.hypot(gaps, length)
    influence = signed_volumes(mesh.points, mesh.corners) / reach**mesh.dimension * (survey.sizes / reach) ** 2
    stress = max(survey.cell_stress[gaps.argmin()], survey.typical_stress)
    return POLLUTION * wear.exponent * errors / stress * influence


def rivalry(survey: Survey, wear: Wear, length: float) -> np.ndarray:
    """For each cell, the fraction of the life by which it might beat the hot spot, were its stress right."""
    lead = wear.best_lead[wear.mesh.cells].max(axis=1)
    unsmoothed = survey.sizes / (survey.sizes + length)
    doubt = NODAL * unsmoothed * survey.errors / survey.cell_stress.clip(min=1e-300)
    return (lead * (1 + doubt) ** wear.exponent - 1).clip(min=0)


def touching(survey: Survey, points: np.ndarray) -> np.ndarray:
    """A mask of the cells about the vertex that is nearest to each point, and of any larger cell that holds it."""
    mesh = survey.mesh
    if not len(points):
        return np.zeros(len(mesh.cells), bool)
    nearest = KDTree(mesh.points[: mesh.corners.max() + 1]).query(points)[1]
    return np.isin(mesh.corners, nearest).any(axis=1) | (distances(mesh, points) < survey.sizes / 2)


def distances(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """From the centre of each cell to the nearest of the points."""
    return KDTree(points).query(mesh.points[mesh.corners].mean(axis=1))[0]


def bulk(shares: np.ndarray) -> np.ndarray:
    """A mask of the fewest cells that hold `BULK` of the sum (Dörfler's marking)."""
    ranked = np.sort(shares)[::-1]
    least = ranked[np.searchsorted(np.cumsum(ranked), BULK * ranked.sum())]
    return (shares >= TIE * least) & (shares > 0)
