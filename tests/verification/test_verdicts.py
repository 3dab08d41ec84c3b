import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import CLAMPED, CONFIG, ROLLERS, geometry, solve, write_case
from mesh_helpers import read

from kachanov import load_case
from kachanov.physics.body import Body
from kachanov.verification.claims import Claim, Claims
from kachanov.verification.errors import level_difference
from kachanov.verification.rates import judge
from kachanov.verification.study import analyse

H = 0.5 ** np.arange(4)


@pytest.mark.parametrize(
    ("errors", "verdict", "reason"),
    [
        (H, "pass", ""),
        (H**2, "pass", ""),
        (H**0.85, "fail", "too slow"),
        (1e-13 * H**-1, "exact", "round-off"),
        ([1e-6, 1e-7, 1e-12, 1e-12], "fail", "round-off plateau"),
        (H[:2], "fail", "too few levels"),
        ([], "fail", "too few levels"),
        ([1, 0.9, 0.2, 0.1], "fail", "pre-asymptotic"),
        ([1, 0.5, 0.25, 0.25], "fail", "not falling"),
        (H**-1, "fail", "not falling"),
        ([1, 0.5, np.nan, 0.1], "fail", "not finite"),
    ],
)
def test_rule(errors, verdict, reason):
    rate = judge(H[: len(errors)], np.array(errors), scale=1, expected=1)
    assert rate.verdict == verdict and reason in rate.reason


def test_outside_theory_comes_only_from_the_case():
    rate = judge(H, H**0.5, 1, 1, outside="a crack")
    assert (rate.verdict, rate.reason, rate.observed) == ("outside-theory", "a crack", pytest.approx(0.5))


def test_confidence_interval():
    """Residuals (1, -2, 1) ε about the slope give a standard error of √3 ε, and t(0.975, 1) is 12.706."""
    rate = judge(np.exp([0.0, -1, -2]), np.exp([0.01, -1.02, -1.99]), 1, 1)
    assert rate.orders == pytest.approx([1.03, 0.97])
    assert rate.high - 1 == pytest.approx(1 - rate.low) == pytest.approx(12.706 * 3**0.5 * 0.01, rel=1e-4)


def linear_run(mesh, offset):
    """A snapshot in which u is the position and d is x, both plus the offset."""
    field = 100 + offset + mesh.points
    names = ["triangles" if mesh.dimension == 2 else "tetrahedra", "midsides"]
    parts = zip(names, np.hsplit(mesh.cells, [mesh.dimension + 1]), strict=True)
    cells = {name: (("cell", f"{name}_node"), nodes) for name, nodes in parts}
    scalars = dict.fromkeys(["damage", "damage_rate"], (("snapshot", "node"), [field[:, 0]]))
    variables = {"points": (("node", "c"), mesh.points), "displacement": (("snapshot", "node", "c"), [field])}
    return xr.Dataset(variables | scalars | cells, {"snapshot": [1]})


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(("plane", "volume"), [("strain", 75 * np.pi), ("axisymmetric", 2 / 3 * np.pi * 7000)])
def test_points_outside_the_coarse_mesh_get_their_value(degree, plane, volume):
    """The fine mesh of the tube, or half sphere, bulges beyond the coarse one. A linear field is the same on both."""
    coarse, fine = (read(CONFIG / "geometry" / "cylinder.geo", 5, level, degree) for level in range(2))

    def norms(offset):
        found = level_difference(linear_run(coarse, 0), linear_run(fine, offset), [1], Body.of(plane, 2))
        return [difference.size for difference in found]

    assert norms(0) == pytest.approx([0, 0, 0], abs=1e-9)
    assert norms(1) == pytest.approx([(2 * volume) ** 0.5 / 20, 1, 1], rel=0.01)


def test_largest_difference_is_found_where_and_when_it_is():
    coarse, fine = (read(CONFIG / "geometry" / "cylinder.geo", 5, level) for level in range(2))
    before, after = (
        xr.concat([linear_run(mesh, 0).assign_coords(snapshot=[t]) for t in (1, 2, 3)], "snapshot", data_vars="minimal")
        for mesh in (coarse, fine)
    )
    after.displacement[1, 7, 1] -= 1
    after.damage[2, 20] -= 0.5
    after.damage_rate[0, 11] += 0.25
    in_h1, in_damage, in_rate = level_difference(before, after, [1, 2, 3], Body.of("strain", 2))
    assert in_h1.t == 2 and np.linalg.norm(in_h1.point - fine.points[7]) < fine.h
    assert (in_damage.size, in_damage.t, *in_damage.point) == pytest.approx((0.5, 3, *fine.points[20]))
    assert (in_rate.size, in_rate.t, *in_rate.point) == pytest.approx((0.25, 1, *fine.points[11]))


def study(**changes):
    runs = [solve(level, **changes) for level in range(4)]
    return analyse(load_case("case.yaml"), runs)[1]


def test_differences_between_levels_give_an_unbiased_order():
    """Against the finest level, these first order errors would show orders of 1.2 and 1.6."""
    findings = study(mesh=geometry("omega0", 1), damage={"rate": "0.01*t", "alpha": 0}, study={"refine": "time"})
    assert findings.rates["damage"].orders == pytest.approx([1, 1])
    assert findings.error_bars["damage_max"].extrapolated == pytest.approx(0.125)


def test_clamped_corner_is_mesh_dependent_and_fails_unless_declared():
    findings = study(mesh=geometry("omega0", 0.125), time={"end": 12, "steps": 30})
    assert {rate.verdict for rate in findings.rates.values()} == {"fail"}
    assert findings.error_bars["rupture_time"].status == "mesh-dependent"
    assert np.isfinite(findings.error_bars["reaction_force[top, y]"].error_bar)  # it converges all the same
    assert findings.until < findings.levels[-1].rupture_time
    assert not findings.passed and "(mesh-dependent: no error bar)" in findings.answer
    assert re.search(r"largest difference lies near \([01], [01]\).*study.until", findings.rates["damage"].reason)


def test_until_is_a_snapshot_and_is_not_advised_again():
    findings = study(time={"end": 12, "steps": 10}, study={"until": 0.7})
    assert findings.at == findings.until == 0.7
    reasons = [rate.reason for rate in findings.rates.values() if rate.verdict == "fail"]
    assert reasons and all("largest difference" in reason and "until" not in reason for reason in reasons)


def test_levels_that_share_only_the_start_are_not_exact():
    findings = study(damage={"coefficient": 1}, time={"end": 500, "steps": 100})
    reasons = {rate.reason.split(".")[0] for rate in findings.rates.values()}
    assert reasons == {"too few times: no snapshot lies before the first rupture"}


def test_failed_rate_says_where_and_when_the_levels_differ():
    """Euler's error is t dt / 2 times the rest of the rate, and is not of the order that is asked for."""
    findings = study(damage={"rate": "0.01*t*x*(1 - x)*y", "alpha": 0}, study={"refine": "time", "order": 2})
    assert findings.rates["damage"].reason.endswith("The largest difference lies near (0.5, 1), at t = 5. Add a level")


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_values_are_given_at_a_time_that_the_body_is_sure_to_reach(unit):
    """d = t² reaches the limit just before t = 1. Euler lags, so that every level is still whole at 1."""
    findings = study(
        mesh=geometry("omega0", 1),
        damage={"rate": f"2*t/{unit}^2", "alpha": 0},
        boundaries=ROLLERS | {"top": {"traction": [0, 1]}},
        time={"end": 2 * unit, "steps": 20},
        study={"refine": "time"},
    )
    assert findings.at == pytest.approx(0.9 * unit)  # the snapshot before 1


def test_orders_do_not_depend_on_the_unit_of_length():
    def rate(side):
        Path("square.geo").write_text(
            f'SetFactory("OpenCASCADE"); Rectangle(1) = {{0, 0, 0, {side}, {side}}};\n'
            "Transfinite Curve{1:4} = 5; Transfinite Surface{1};\n"
            'Physical Curve("bottom") = {1}; Physical Curve("top") = {3};\n'
        )
        return study(mesh={"file": "square.geo"}, damage=None, time={"end": 1, "steps": 1}).rates["displacement_h1"]

    small, large = rate(0.1), rate(100)
    assert large.observed == pytest.approx(small.observed, rel=1e-6)
    assert large.verdict == "fail"  # the corners are singular


@pytest.mark.parametrize(
    ("pull", "reason"),
    [("0.1*sin(pi*t)", "too slow"), ("0.1*(8.1 < t < 8.9)", "too few times")],
    ids=["cyclic", "once"],
)
def test_load_that_rests_at_the_regular_snapshots_is_not_exact(pull, reason):
    boundaries = CLAMPED | {"top": {"displacement": [0, pull]}}
    findings = study(damage=None, boundaries=boundaries, time={"end": 10, "steps": 40}, study={"refine": "space"})
    assert findings.rates["displacement_h1"].reason.startswith(reason)


@pytest.mark.parametrize(("value", "holds"), [(1, True), (3, False), (np.nan, False)])
def test_claim_follows_its_measure(value, holds):
    claim = Claim(claim="", measure="damage_max", cases=["a"], relative_to="b", at_most=1)
    assert claim.evaluate({"a": {"damage_max": value}, "b": {"damage_max": 2}})["holds"] == holds


def test_misspelt_case_of_a_claim_is_named():
    claims = Claims(claims=[{"claim": "", "measure": "damage_max", "cases": ["a", "b", "bb"], "at_most": 1}])
    assert claims.strangers({"a"}, known={"a", "b", "c"}) == {"bb"}
    assert not claims.strangers({"c"}, known={"a", "b", "c"})


def test_findings_show_the_case_as_it_is_now():
    runs = [solve(description="before")]
    assert '"description": "after"' in analyse(load_case(write_case(description="after")), runs)[1].case
