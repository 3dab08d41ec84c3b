"""A script past the limit is refused by small trials, whatever makes it large, and one within it is not."""

from contextlib import closing
from dataclasses import replace

import pytest
from mesh_helpers import SQUARE, measure, meshed, written

from kachanov import InputError, limits
from kachanov.mesh import initial
from kachanov.mesh.gmsh import client
from kachanov.mesh.gmsh.job import MeshingJob
from kachanov.mesh.gmsh.trials import refuse_if_too_large

pytestmark = pytest.mark.usefixtures("warm_gmsh")
STRETCHED = SQUARE + "Transfinite Curve{1, 3} = 200000; Transfinite Curve{2, 4} = 200; Transfinite Surface{1};"
GRID = SQUARE + "Transfinite Curve{1:4} = 3; Transfinite Surface{1};"


def estimate(script):
    job = MeshingJob(written(script), "geo")

    def count(share):
        with closing(client.GmshProcess(replace(job, trial_share=share))) as process:
            return process.ask("count")

    with pytest.raises(limits.TooManyCells) as refusal:
        refuse_if_too_large(count)
    return float(str(refusal.value).split()[3])


@pytest.mark.parametrize(
    ("script", "cells"),
    [
        (GRID + "Extrude{0, 0, 1}{Surface{1}; Layers{{1e7, 3}, {0.5, 1}};}", 24e7),
        (GRID + "Mesh 2; For i In {1:12}\nRefineMesh;\nEndFor", 8 * 4**12),
        (SQUARE + 'Field[1] = MathEval; Field[1].F = "1e-5"; Background Field = 1;', 4 / 3**0.5 / 1e-10),
    ],
    ids=["layers", "refinements", "field"],
)
def test_the_estimate_is_near_the_true_count(script, cells):
    assert cells / 4 < estimate(script) < 1.5 * cells


def test_a_stretched_mesh_is_refused_and_a_line_of_progress_shows(monkeypatch, capsys):
    monkeypatch.setattr(client, "PATIENCE", 0)
    monkeypatch.setattr(initial, "PROGRESS_SECONDS", (0, 100))
    with pytest.raises(InputError, match=r"m.geo: would have about [789].\de\+07 cells.*transfinite"):
        meshed(STRETCHED)
    assert capsys.readouterr().err.startswith("m.geo: meshing (")


def test_a_mesh_within_the_limit_passes_its_trials(monkeypatch):
    refuse_if_too_large(lambda share: (round(1000 * (limits.CELLS / 1500) ** share), 1))
    monkeypatch.setattr(client, "PATIENCE", 0)
    assert measure(meshed(GRID)) == pytest.approx(1)
