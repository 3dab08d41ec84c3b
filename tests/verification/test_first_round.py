"""A header with a branch, on the coarse meshes with which its study starts."""

import numpy as np
import pytest
from helpers import ROOT

import kachanov
from kachanov.accuracy.meshes import Meshes
from kachanov.answer import hot_spot
from kachanov.case.load import changed
from kachanov.mesh.shapes import longest_edges
from kachanov.mesh.triangulation import signed_volumes
from kachanov.solver.check.summary import check_case

HEADER = ROOT / "tests/data/parts/nozzle.yaml"


@pytest.mark.parametrize("size", [60, 30])
def test_first_mesh_of_a_fillet_has_no_slivers(size):
    with Meshes(kachanov.load_case(HEADER, set={"mesh.size": size})) as meshes:
        mesh = meshes.current(2)
    of_regular_cell = longest_edges(mesh) ** 3 / (6 * np.sqrt(2))
    assert (signed_volumes(mesh.points, mesh.corners) > 0.05 * of_regular_cell).all() and not mesh.warnings


def test_coarse_cells_of_the_fillet_do_not_break_before_the_crotch():
    """Their mean stress wavers by a third of the stress itself. The crotch lies on the plane z = 0."""
    first_round = {"study.max_cells": 1, "method.tolerance": 0.01, "mesh.size": 45}
    run = kachanov.solve(changed(kachanov.load_case(HEADER), first_round))
    assert run.points[hot_spot(run), 2] == pytest.approx(0, abs=1e-6)


def test_check_gives_the_cost_of_the_whole_study():
    text = check_case(kachanov.load_case(HEADER, set={"study.max_seconds": 10}))
    assert "first round: about" in text and "the whole study: about" in text and "may end it sooner" in text
