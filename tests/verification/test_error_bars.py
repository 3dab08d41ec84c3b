"""Error bars on uniform levels: the rule, its labels, and values that are known from elsewhere."""

import numpy as np
import pytest
from helpers import PULLED, ROOT, geometry, shipped, write_case

import kachanov
from kachanov.case.load import changed
from kachanov.verification.bars import highest_order
from kachanov.verification.richardson import estimate
from kachanov.verification.study import analyse

H = 0.5 ** np.arange(4)
TC01S01 = {"mesh": geometry("omega0", 1), "damage": {"coefficient": 0.008}, "boundaries": PULLED}
TC01S01 |= {"time": {"end": 10, "steps": 20}, "output": {"probes": {"middle": [0.5, 0.5]}}}
TC01S01_DAMAGE = 0.246601764492  # the closed form


def findings_of(case):
    return analyse(case, [kachanov.solve(case, level) for level in range(case.study.levels)])[1]


def study(**changes):
    return findings_of(kachanov.load_case(write_case(**changes)))


@pytest.mark.parametrize(
    ("cells", "values", "status", "order", "extrapolated", "percent"),
    [
        ([4500, 8000, 18000], [5.863, 5.972, 6.063], "converging", 1.53, 6.1685, 2.2),
        ([980, 4500, 18000], [6.0909, 5.9624, 6.0042], "oscillating", 1.51, 6.0269, 0.5),
    ],
)
def test_grid_convergence_index_of_celik(cells, values, status, order, extrapolated, percent):
    """It keeps its published meaning, even where the bar believes a lower order."""
    found = estimate(np.array(cells) ** -0.5, np.array(values), 6, highest_order=1)
    assert (found.status, round(found.order, 2), round(100 * found.gci, 1)) == (status, order, percent)
    assert found.extrapolated == pytest.approx(extrapolated, abs=1e-4)
    assert found.error_bar > found.gci * found.value


@pytest.mark.parametrize("order", [0.6, 1, 2])
@pytest.mark.parametrize("sign", [1, -1])
def test_bar_of_a_pure_power_is_its_error_times_the_safety_factor(order, sign):
    found = estimate(H, sign * (7 + H**order), 7, highest_order=2)
    assert (found.order, found.extrapolated) == pytest.approx((order, sign * 7))
    assert (found.error_bar, found.gci) == pytest.approx(H[-1] ** order * np.array([1.5, 1.25 / abs(found.value)]))


def test_order_above_the_methods_is_not_believed():
    """Two errors of opposite sign make these look like order 3, and the finest is further off than its last change."""
    values = 1 + 2 * H**2 - 0.55 * H
    found = estimate(H, values, 1, highest_order=1)
    assert found.order > 2 and abs(values[-1] - values[-2]) < abs(found.value - 1) < found.error_bar


def test_lucky_agreement_of_two_levels_does_not_shrink_the_error_bar():
    assert estimate(H[1:], np.array([2, 1, 1.0]), 1, highest_order=2).error_bar == pytest.approx(1.5 / 4 / 3)


@pytest.mark.parametrize("values", [H**-0.29, H[1:] ** -0.29, np.log(H), [np.nan, 9, 8, 6]])
def test_divergence_gets_no_error_bar(values):
    found = estimate(H[-len(values) :], np.array(values), 1)
    assert found.status == "not converging" and np.isnan([found.error_bar, found.extrapolated]).all()


@pytest.mark.parametrize(
    ("values", "status"),
    [
        ([5.1, 5.00001, 5.00002, 5.00004], "settled"),
        ([5.1, 5.01, 5.02, 5.04], "slow"),
        ([np.nan, np.nan, 5.02, 5.04], "slow"),
    ],
)
def test_changes_without_an_order_get_the_bar_of_the_slowest(values, status):
    found = estimate(H, np.array(values), 5, highest_order=2)
    assert found.status == status and np.isnan([found.order, found.gci]).all()
    assert found.error_bar == pytest.approx(1.5 * (values[-1] - values[-2]) / (2**0.5 - 1))


@pytest.mark.parametrize("values", [[1, 2], [1, 1, np.nan, 1], [1, 1, 1, np.nan]])
def test_too_few_values_get_no_error_bar(values):
    found = estimate(H[: len(values)], np.array(values, float), 1)
    assert found.status == "too few levels" and np.isnan(found.error_bar)


@pytest.mark.parametrize(
    ("method", "keys", "order"),
    [
        ({}, {}, 1),
        ({}, {"refine": "space"}, 1.5),
        ({"degree": 2, "integrator": "heun"}, {}, 2),
        ({"degree": 2, "integrator": "adaptive"}, {}, 2.5),
        ({"integrator": "rk4"}, {"refine": "time"}, 4),
        ({"degree": 2}, {"refine": "space", "order": 1}, 1.5),
    ],
)
def test_believed_order_follows_the_method(method, keys, order):
    assert highest_order(kachanov.load_case(write_case(method=method, study=keys))) == order


def test_single_step_gains_an_order():
    assert highest_order(shipped("one-step")) == 2


def test_value_that_only_the_mesh_leaves_unchanged_is_not_exact():
    findings = study(**TC01S01, study={"refine": "space", "levels": 3})
    damage = findings.error_bars["damage_max"]
    assert abs(damage.value / TC01S01_DAMAGE - 1) > 0.05
    assert (damage.status, damage.covers) == ("unchanged", "mesh only")
    assert findings.answer.endswith("(the error bar covers the mesh only)")


def test_bars_of_uniform_tension():
    findings = study(**TC01S01)
    bars = findings.error_bars
    error = abs(bars["damage_max"].value - TC01S01_DAMAGE)
    assert error < bars["damage_max"].error_bar < 2 * error and bars["damage_max"].covers == "mesh and steps"
    assert findings.passed and findings.answer.startswith("no rupture by t = 10, max d = 0.24")
    assert "rupture_time" not in bars
    assert (bars["probe_stress[middle, yy]"].status, bars["probe_stress[middle, yy]"].value) == (
        "exact",
        pytest.approx(5),
    )
    for name in ("probe_stress[middle, xy]", "probe_displacement[middle, x]", "reaction_force[top, x]"):
        assert (bars[name].status, bars[name].value) == ("round-off", 0)
        assert np.isnan([bars[name].order, bars[name].gci]).all()


@pytest.mark.parametrize(
    ("plane", "life", "damage"), [("strain", 190.885, 0.309231), ("axisymmetric", 443.178, 0.088321)]
)
def test_thick_shell_lies_within_its_bars(plane, life, damage):
    """A cylinder and a sphere, against finite differences in the radius alone."""
    shell = kachanov.load_case(ROOT / "tests/data/thick-shell.yaml")
    findings = findings_of(changed(shell, {"material.plane": plane, "method.integrator": "heun"}))
    for name, truth in {"rupture_time": life, "damage_max": damage}.items():
        bar = findings.error_bars[name]
        assert bar.error_bar / 8 < abs(bar.value - truth) < bar.error_bar


@pytest.mark.parametrize("levels", [3, 4])
def test_holed_plate_lies_within_its_bar_however_coarse_the_hole(levels):
    """Degree 2 on a mesh that was graded by hand gives 634.2 +- 0.4. Level 0 gives 2367."""
    case = changed(kachanov.load_case(ROOT / "tests/data/holed-plate/plate.yaml"), {"study.levels": levels})
    life = findings_of(case).error_bars["rupture_time"]
    assert abs(life.value - 634.2) < life.error_bar
