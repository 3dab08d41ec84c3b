"""Each option of the case file, on a problem that can be solved by hand."""

from pathlib import Path

import numpy as np
import pytest
from helpers import CLAMPED, LAMBDA, MU, POISSON, PULLED, ROLLERS, YOUNG, assert_same_run, geometry, solve

approx = pytest.approx


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("plane", ["strain", "stress"])
def test_uniaxial_tension_on_rollers(plane, degree):
    run = solve(
        material={"young": 200, "poisson": 0.25, "plane": plane},
        damage={"coefficient": 0, "initial": 0.2},
        boundaries=ROLLERS | {"top": {"pressure": -4}},
        method={"degree": degree},
        output={"probes": {"p": [0.3, 0.7]}},
    ).isel(time=-1, probe=0)
    strain = np.array([-0.25, 1] if plane == "stress" else [-0.25 * 1.25, 1 - 0.25**2]) * 4 / (0.8 * 200)
    assert run.probe_displacement.values == approx(strain * [0.3, 0.7])
    assert run.probe_stress.values == approx([0, 4, 1 if plane == "strain" else 0, 0], abs=1e-8)
    assert run.reaction_force.values == approx(np.array([[0, -4], [0, 0], [0, 4]]), abs=1e-8)
    assert run.boundary_displacement.sel(boundary="top").values == approx(strain * [0.5, 1])


def test_young_and_poisson_equal_lame():
    assert_same_run(solve(material={"young": YOUNG, "poisson": POISSON}), solve())


def test_rollers_that_leave_a_translation_free():
    run = solve(damage=None, boundaries={"bottom": {"displacement": [None, 0]}, "top": {"traction": [0, 2]}})
    expected = (run.points.values - [0.5, 0]) * [-POISSON, 1 - POISSON] / MU
    np.testing.assert_allclose(run.displacement[-1], expected, atol=1e-10)


def test_rollers_that_leave_the_rotation_free():
    held = {"bottom": {"displacement": [0, None]}, "left": {"displacement": [None, 0]}}
    run = solve(damage=None, boundaries=held | {"top": {"traction": [1, 0]}, "right": {"traction": [0, 1]}})
    np.testing.assert_allclose(run.displacement[-1], run.points.values[:, ::-1] / (2 * MU), atol=1e-10)


def test_free_body_has_no_mean_displacement_and_no_rotation():
    sides = {"top": [1, 0], "bottom": [-1, 0], "right": [0, 1], "left": [0, -1]}
    run = solve(damage=None, boundaries={name: {"traction": traction} for name, traction in sides.items()})
    np.testing.assert_allclose(run.displacement[-1], (run.points.values[:, ::-1] - 0.5) / (2 * MU), atol=1e-10)


def test_free_body_with_a_load_that_only_the_true_curve_balances():
    loads = {"lower_hole": {"traction": [0, 1]}, "outer": {"traction": [0, "-0.2*pi/4"]}}
    run = solve(mesh=geometry("omega2", 0.5), boundaries=loads)
    assert run.reaction_force.sel(boundary="lower_hole", component="y")[-1] == approx(
        2.4 * np.sin(np.pi / 12)
    )  # 12 chords


def test_body_force_is_carried_by_the_supports():
    robin = {"top": {"robin": {"beta": "10*(1 + t)"}}}
    run = solve(body_force=["x*t", -3], boundaries={"bottom": {"displacement": [0, 0]}} | robin)
    assert run.reaction_force[-1].sum("boundary").values == approx([-2.5, 3])


def test_robin_grip_is_a_spring_in_series():
    grip = {"robin": {"beta": 50, "displacement": [0, 1], "traction": [0, 10]}}
    run = solve(
        material={"young": 100, "poisson": 0}, damage=None, boundaries={"bottom": CLAMPED["bottom"], "top": grip}
    )
    assert run.displacement[-1].max() == approx((50 + 10) / (100 + 50))


@pytest.mark.parametrize("length", [0, 0.5])
def test_regions_in_series(length):
    run = solve(
        mesh=geometry("layers", 0.3),
        material={"young": 100, "poisson": 0, "regions": {"stiff": {"young": 400, "poisson": 0}}},
        damage={"coefficient": 0, "length": length},
        boundaries={"bottom": {"displacement": [0, 0]}, "top": {"traction": [0, 2]}},
    )
    assert run.displacement[-1].max() == approx(2 / 100 + 2 / 400)
    np.testing.assert_allclose(run.stress[-1].sel(stress_component="yy"), 2, rtol=1e-7)  # at the joint too
    assert run.equivalent_stress_max[-1] == approx(2)


def test_material_as_a_formula():
    loads = {"bottom": {"displacement": [0, 0]}, "top": {"traction": [0, 1]}}
    run = solve(material={"young": "1/(1 + y)", "poisson": 0}, damage=None, boundaries=loads, method={"degree": 2})
    assert run.displacement[-1].max() == approx(1.5)


@pytest.mark.parametrize(
    ("measure", "value"),
    [("von_mises", 13**0.5), ("-hydrostatic", 2 / 3), ("principal", 1), ("lemaitre", (1 + 9 + 6 * 0.25) ** 0.5)],
)
def test_stress_measures(measure, value):
    run = solve(
        material={"young": 100, "poisson": 0.25, "plane": "stress"},
        damage={"rate": f"0.01*max({measure}, 0)"},
        boundaries=ROLLERS | {"right": {"traction": [1, 0]}, "top": {"pressure": 3}},
        time={"end": 1, "steps": 1},
    )
    np.testing.assert_allclose(run.damage[-1], 0.01 * value, rtol=1e-7)


@pytest.mark.parametrize(("plane", "largest"), [("strain", -0.25 * (2 + 3)), ("stress", 0)])
def test_largest_principal_stress_may_be_across_the_plane(plane, largest):
    run = solve(
        material={"young": 100, "poisson": 0.25, "plane": plane},
        damage={"rate": "0.01*(principal + 5)"},
        boundaries=ROLLERS | {"right": {"pressure": 2}, "top": {"pressure": 3}},
        time={"end": 1, "steps": 1},
    )
    np.testing.assert_allclose(run.damage[-1], 0.01 * (largest + 5), rtol=1e-7)


@pytest.mark.parametrize(
    ("shape", "stress", "measure", "value"),
    [
        ("omega0", [[1, 2], [2, -2]], "principal", 2),
        ("cube", 1 - np.eye(3), "principal", 2),
        ("omega0", [[0, 1], [1, 0]], "von_mises", 3**0.5),
        ("cube", 1 - np.eye(3), "von_mises", 3),
    ],
)
def test_stress_measures_with_shear(shape, stress, measure, value):
    """The principal values are 2 and -3, or 1 and -1, in the square, and 2, -1 and -1 in the cube."""
    faces = {"omega0": ["right left", "top bottom"], "cube": ["right left", "back front", "top bottom"]}[shape]
    tractions = {}
    for pair, row in zip(faces, np.array(stress), strict=True):
        tractions |= dict(zip(pair.split(), [row.tolist(), (-row).tolist()], strict=True))
    run = solve(
        mesh=geometry(shape, 0.5),
        damage={"rate": f"0.01*max({measure}, 0)"},
        boundaries={name: {"traction": traction} for name, traction in tractions.items()},
        time={"end": 1, "steps": 1},
    )
    np.testing.assert_allclose(run.damage[-1], 0.01 * value, rtol=1e-7)


@pytest.mark.parametrize(("stress", "rate"), [(0.5, 0.0025), (2, 0.04), (8, 0.32), (20, 0.8), (-2, 0)])
def test_curve_is_a_power_law_between_and_beyond_its_points(stress, rate):
    """The curve is 0.01 σ² up to 4, and 0.04 σ from there."""
    run = solve(
        material={"young": 1e4, "poisson": 0, "plane": "stress"},
        damage={"rate": {"of": "hydrostatic", "stresses": [1, 4, 10], "rates": [0.01, 0.16, 0.4]}},
        boundaries=ROLLERS | {"top": {"traction": [0, 3 * stress]}},
        time={"end": 0.01, "steps": 1},
    )
    np.testing.assert_allclose(run.damage_rate[0], rate, rtol=1e-7)


def test_parameters_serve_formulas_and_numbers():
    named = solve(
        parameters={"speed": 0.25, "c": 5e-5, "shear": MU},
        material={"lambda": LAMBDA, "mu": "shear"},
        damage={"coefficient": "c"},
        boundaries=CLAMPED | {"top": {"displacement": [0, "2*speed*t"]}},
    )
    assert_same_run(named, solve())


def test_tension_only_law_ignores_compression():
    run = solve(damage={"rate": "max(principal - 0.1, 0)"}, boundaries=ROLLERS | {"top": {"pressure": "t"}})
    assert run.damage.max() == 0


def test_rate_formula_equals_the_power_law():
    assert_same_run(solve(damage={"rate": "5e-5*lemaitre"}), solve())


@pytest.mark.parametrize(("length", "stress", "time"), [(1e-3, 1e9, 3600), (1e4, 1e-9, 1e-8)])
@pytest.mark.parametrize("integrator", ["euler", "adaptive"])
def test_any_consistent_units(length, stress, time, integrator):
    def in_units(length, stress, time):
        square = Path(geometry("omega0", 1)["file"]).read_text().replace("Ceil(1 / Mesh.MeshSizeMax - 1e-9)", "6")
        Path("square.geo").write_text(square + f"Dilate {{{{0, 0, 0}}, {length}}} {{ Surface{{1}}; }}")
        grip = {"beta": 500 * stress / length, "displacement": [0, f"{length / time}*t"]}
        run = solve(
            mesh={"file": "square.geo"},
            material={"lambda": LAMBDA * stress, "mu": MU * stress},
            damage={"coefficient": 2e-4 / stress / time, "length": 0.1 * length},
            boundaries={"bottom": {"displacement": [0, 0]}, "top": {"robin": grip}},
            time={"end": 10 * time, "steps": 50},
            method={"integrator": integrator},
        )
        return [float(run.rupture_time) / time, float(run.displacement[2].max()) / length]

    assert in_units(length, stress, time) == approx(in_units(1, 1, 1), rel=1e-7)


def test_snapshot_between_steps_leaves_the_run_as_it_is():
    plain, chosen = (
        solve(boundaries=PULLED, damage={"rate": 0.01, "alpha": 0}, output=o) for o in ({}, {"snapshots": [1.2]})
    )
    assert_same_run(chosen.drop_sel(snapshot=1.2), plain)
    np.testing.assert_allclose(chosen.damage.sel(snapshot=1.2), 0.012)
    np.testing.assert_allclose(chosen.stress.sel(snapshot=1.2, stress_component="yy"), 0.6)


def test_table_equals_its_formula():
    Path("load.csv").write_text("t,u\n0,0\n2,1\n5,-0.5\n")
    by_table = solve(tables={"u": {"file": "load.csv"}}, boundaries=CLAMPED | {"top": {"displacement": [0, "u(t)"]}})
    assert_same_run(by_table, solve(boundaries=CLAMPED | {"top": {"displacement": [0, "min(t/2, 2 - t/2)"]}}))


@pytest.mark.parametrize(("steps", "warned"), [(3, True), (200, False)])
def test_coarse_steps_draw_a_warning(steps, warned):
    assert ("damage jumps" in solve(damage={"coefficient": 5e-4}, time={"end": 5, "steps": steps}).warnings) == warned


@pytest.mark.parametrize(("creep", "warned"), [(0.01, True), (0.12, False)])
def test_late_jump_in_a_short_step_draws_a_warning_unless_the_body_is_nearly_gone(creep, warned):
    """Damage jumps by 0.25 at t = 4.5, from 0.045 or from 0.54."""
    run = solve(damage={"rate": f"{creep} + 5*(4.49 < t < 4.54)", "alpha": 0}, time={"end": 5, "steps": 100})
    assert ("damage jumps" in run.warnings) == warned


def test_chosen_snapshot_keeps_the_time_as_typed():
    run = solve(time={"end": 0.7, "steps": 7}, output={"snapshots": [0.3, 0.6]})
    assert run.sel(snapshot=[0.3, 0.6, 0.7], time=[0.3, 0.6, 0.7]).sizes["snapshot"] == 3
    assert run.sizes["snapshot"] == 8
