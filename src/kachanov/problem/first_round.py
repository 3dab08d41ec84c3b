"""Where a study with an accuracy starts: the method that its case leaves open, and a mesh that follows each curve."""

import math

import numpy as np

from kachanov import limits
from kachanov.case.load import changed
from kachanov.case.schema import PLASTIC_TOLERANCE, Case
from kachanov.mesh.build import Mesher
from kachanov.mesh.shapes import bulges

TOLERANCE = 1e-4  # serves every accuracy from 2e-4 up, so that their rounds are the same
SOLID_TOLERANCE = 1e-3  # for an accuracy of ten times that or more: a solid is too dear to solve for a later study
CYCLE_TOLERANCE = 1e-2  # under a period, for an accuracy of 5 %. Each digit costs both steps and jumps
CYCLE_FACTOR = 4  # between two tolerances there. The error is in proportion to them, so a small one tells it
MOST_BULGE = {2: 0.055, 3: 0.11}  # by dimension: 16 and 8 edges to a circle
EDGES_OF_SOLID, BULGE_OF_SOLID = 12, 0.075  # the same, where Gmsh can mesh a solid anew
MOST_HALVINGS = 10  # for curvature; a kink inside a curve would ask for ever more
CELLS_PER_MARK = 20  # at most, that halving one cell adds with its neighbours


def with_chosen_method(case: Case, dimension: int) -> Case:
    """Degree 2 and adaptive steps, unless the case says otherwise."""
    assert case.study.accuracy
    given = case.method.model_fields_set
    degree = case.method.degree if "degree" in given else 2
    integrator = case.method.integrator if "integrator" in given or case.damage.at_limit == "cap" else "adaptive"
    method = {"degree": degree, "integrator": integrator}
    if integrator != "adaptive" and not case.adapts_steps:
        # The case's own steps are the rough ones, which measure the error of these.
        return changed(case, {"method": method, "time.steps": min(2 * case.time.steps, limits.STEPS)})
    chosen = min(TOLERANCE, 10.0 ** math.floor(math.log10(case.study.accuracy / 2)))
    if dimension == 3 and case.study.accuracy >= 10 * SOLID_TOLERANCE:
        chosen = SOLID_TOLERANCE
    if case.plasticity:
        chosen = min(PLASTIC_TOLERANCE, 10.0 ** math.floor(math.log10(case.study.accuracy / 5)))
    if case.time.period:
        chosen = CYCLE_TOLERANCE / CYCLE_FACTOR ** max(math.ceil(math.log(0.05 / case.study.accuracy, CYCLE_FACTOR)), 0)
    tolerance = case.method.tolerance if "tolerance" in given else chosen
    return changed(case, {"method": method | {"tolerance": tolerance}})


def follow_curves(mesher: Mesher, case: Case) -> int:
    """Refine until no notch can be mistaken for a corner, and return the number of cells."""
    if (mesh := mesher.mesh(2)).dimension == 3 and bulges(mesh).max() > BULGE_OF_SOLID:
        mesher.remesh_at_bends(EDGES_OF_SOLID)
    for _ in range(MOST_HALVINGS):
        mesh = mesher.mesh(2)
        curved = np.flatnonzero(bulges(mesh) > MOST_BULGE[mesh.dimension])
        if not 0 < CELLS_PER_MARK * len(curved) < case.study.most_cells(mesh.dimension) - len(mesh.cells):
            break
        mesher.refine(curved)
    return len(mesher.mesh(1).cells)
