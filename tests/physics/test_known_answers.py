"""The paper's cases against closed forms, and against two independent programs for its scheme."""

import numpy as np
import pytest
from helpers import POISSON, ROLLERS, geometry, shipped, solve

import kachanov


@pytest.mark.parametrize(
    ("case", "name", "value"),
    [
        ("TC01S01", "damage_max", 0.241942978376),
        ("TC02S01", "damage_max", 0.349478360728),
        ("TC00S00", "damage_max", 0.349478360728),
        ("TC01S00", "displacement_h1", 0.024535022413),
        ("TC03S02", "damage_max", 0.052341785557),
        ("TC03S02", "displacement_h1", 2.708029251274),
    ],
)
def test_value_at_the_end(case, name, value):
    assert kachanov.solve(shipped(case))[name][-1] == pytest.approx(value, rel=1e-7)


def test_clamped_square():
    run = solve(mesh=geometry("omega0", 1 / 32), time={"end": 5, "steps": 50})
    assert run.damage_max[-1] == pytest.approx(0.182829548358, rel=1e-7)
    assert run.displacement_h1[-1] == pytest.approx(3.158616008918, rel=1e-7)


@pytest.mark.parametrize(("case", "exact"), [("TC01S01", 0.246601764492), ("TC02S01", 0.352679319811)])
def test_shipped_closed_forms(case, exact):
    assert shipped(case).exact.damage(t=10) == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize(("cells", "last"), [(12, 9.85), (16, 9.35), (32, 8.35), (64, 7.5)])
def test_last_valid_time_falls_with_h(cells, last):
    run = solve(mesh=geometry("omega0", 1 / cells), time={"end": 10, "steps": 200})
    assert run.status == "ruptured"
    assert run.time[-1] == run.snapshot[-1] == pytest.approx(last)
    assert last < run.rupture_time <= last + 0.05
    assert run.damage.max() < 0.999


@pytest.mark.parametrize(("cells", "last"), [(16, 10.46), (32, 10.30)])
def test_last_valid_time_with_a_length(cells, last):
    damage = {"coefficient": 5e-5, "length": 0.02}
    run = solve(mesh=geometry("omega0", 1 / cells), damage=damage, time={"end": 14, "steps": 700})
    assert run.time[-1] == pytest.approx(last)
    assert "does not resolve the length" in run.warnings


def test_rupture_time_is_interpolated_in_its_step():
    d, t = 0.0, 0.0
    while d + 0.1 * (rate := 0.008 * (1 - POISSON**2) * (0.5 * t) ** 2 / (1 - d) ** 3) < 0.999:
        d, t = d + 0.1 * rate, t + 0.1
    run = kachanov.solve(shipped("TC01S01-printed"))
    assert run.time[-1] == pytest.approx(7.6)
    assert run.rupture_time == pytest.approx(t + (0.999 - d) / rate, rel=1e-7)


def test_capped_run_goes_on_and_is_marked():
    stopped, capped = (kachanov.solve(shipped(case)) for case in ("TC03S04", "TC04S00"))
    assert capped.rupture_time == pytest.approx(float(stopped.rupture_time))
    assert capped.time[-1] == 10
    assert capped.damage.max() == 0.999
    np.testing.assert_array_equal(capped.time[capped.within_model == 1], stopped.time)


def test_clamped_corner_and_robin_grips():
    def growth(case):
        coarse, fine = (float(kachanov.solve(shipped(case), level).equivalent_stress_max[-1]) for level in (1, 2))
        return np.log2(fine / coarse)

    assert growth("TC03S00") == pytest.approx(1 - 0.7112, abs=0.03)
    assert abs(growth("TC03S02")) < 0.1


@pytest.mark.parametrize(("degree", "level", "tolerance"), [(1, 2, 0.01), (2, 0, 0.003)])
def test_nafems_le1(degree, level, tolerance):
    case = shipped("le1")
    case = case.model_copy(update={"method": case.method.model_copy(update={"degree": degree})})
    stress = kachanov.solve(case, level).probe_stress.sel(probe="D", stress_component="yy")
    assert stress[-1] == pytest.approx(92.7e6, rel=tolerance)


@pytest.mark.parametrize("integrator", ["rk4", "adaptive"])
def test_code_aster_ssnv183(integrator):
    """Its D' = (σ/3191)^6.3 (1 - D)^-14 is in the nominal stress, so α = 14 - 6.3."""
    times = [5.2e5, 2e6, 2.5e6]
    run = solve(
        mesh=geometry("omega0", 1),
        material={"young": 150000, "poisson": 0.3, "plane": "axisymmetric"},
        damage={"coefficient": 3191**-6.3, "exponent": 6.3, "alpha": 7.7},
        boundaries={"bottom": ROLLERS["bottom"], "top": {"traction": [0, 200]}},
        time={"end": 2.5e6, "steps": 1000},
        method={"integrator": integrator},
        output={"snapshots": times},
    )
    assert run.damage.sel(snapshot=times)[:, 0].values == pytest.approx([0.0152596, 0.0994654, 0.2660182], rel=1e-4)


def test_lame_cylinder():
    run = kachanov.solve(shipped("lame"))
    assert run.probe_displacement.sel(probe="bore", component="x")[-1] == pytest.approx(9.08e-3, rel=0.01)
    assert run.reaction_force.sel(boundary="x_axis", component="y")[-1] == pytest.approx(-100 * 10)
