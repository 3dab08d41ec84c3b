"""Plastic strain in the workflow's report, its pictures and ParaView's files."""

from pathlib import Path

import meshio
import numpy as np
import pytest
from creep_helpers import block, solved
from helpers import make_project, snakemake
from plastic_helpers import CHABOCHE, bar

import kachanov

HEATED = {"temperature": {"value": "400*t", "reference": 0}, "time": {"end": 1}}


def held_block(**keys):
    """It is heated between two walls, to a thermal strain of 0.4 %."""
    case = block("stress", top={"symmetry": True}, plasticity={"yield_stress": 300}, **HEATED, **keys)
    return case | {"material": case["material"] | {"expansion": 1e-5}}


@pytest.mark.parametrize("is_meshed", [False, True])
def test_stress_is_drawn_against_the_strain_that_causes_it(is_meshed):
    material = {"young": 150000, "expansion": 1e-5}
    run = solved(held_block() if is_meshed else bar({"yield_stress": 300}, strain=0, material=material, **HEATED))
    strain, stress = kachanov.plot(run, "stress-strain").axes[0].lines[0].get_data()
    assert strain[-1] == pytest.approx(-4e-3)
    np.testing.assert_allclose(stress, np.maximum(150000 * strain, -300), atol=1e-3)


def test_workflow_reports_parts_that_yield_and_collapse():
    overloaded = block("stress", top={"pressure": -400}, plasticity={"yield_stress": 300}, time={"end": 1}, damage=None)
    cycled = bar(CHABOCHE, strain="0.01*sin(2*pi*t)", mesh=None, boundaries=None, damage=None, study=None)
    cycled["time"] = {"end": 20, "period": 1}
    make_project(held=held_block(damage={"per_plastic_strain": 10}), overloaded=overloaded, cycled=cycled)
    snakemake("--cores", 2)
    last = meshio.read(sorted(Path("results/fields/held").glob("*.vtu"))[-1])
    np.testing.assert_allclose(last.point_data["plastic_strain"], 0.002, rtol=1e-4)
    np.testing.assert_allclose(last.point_data["plastic_damage"], 0.02, rtol=1e-4)
    page = Path("results/report.html").read_text()
    assert "collapses under the first load, of which it carries 75" in page
    assert all(words in page for words in ("Chaboche's back", "(modulus: 30000; recovery: 60)", "adds per_plastic"))
    assert "It is given, not solved for" in page and Path("results/figures/held/through-wall.png").exists()
    assert all(Path(f"results/figures/{name}/stress-strain.png").exists() for name in ("held", "cycled"))
    assert Path("results/figures/cycled/cycles.png").exists() and "those between were jumped over" in page
