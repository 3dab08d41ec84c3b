from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import CLAMPED, CONFIG, geometry, solve, write_case

from kachanov import load_case
from kachanov.mesh.build import build_mesh
from kachanov.verification.claims import Claim, Claims
from kachanov.verification.errors import level_difference
from kachanov.verification.rates import judge
from kachanov.verification.richardson import estimate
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


@pytest.mark.parametrize(
    ("cells", "values", "status", "order", "extrapolated", "percent"),
    [
        ([4500, 8000, 18000], [5.863, 5.972, 6.063], "converging", 1.53, 6.1685, 2.2),
        ([980, 4500, 18000], [6.0909, 5.9624, 6.0042], "oscillating", 1.51, 6.0269, 0.5),
    ],
)
def test_grid_convergence_index_of_celik(cells, values, status, order, extrapolated, percent):
    found = estimate(np.array(cells) ** -0.5, np.array(values), 6)
    assert (found.status, round(found.order, 2), round(100 * found.gci, 1)) == (status, order, percent)
    assert found.extrapolated == pytest.approx(extrapolated, abs=1e-4)


@pytest.mark.parametrize("values", [[9.35, 8.35, 7.5], H[1:] ** -0.29, np.log(H[1:]), [1, 1.1, 0.7]])
def test_divergence_gets_no_error_bar(values):
    found = estimate(H[1:], np.array(values), 1)
    assert found.status == "mesh-dependent" and np.isnan([found.error_bar, found.extrapolated]).all()


def test_lucky_agreement_of_two_levels_does_not_shrink_the_error_bar():
    assert estimate(H[1:], np.array([2, 1, 1.0]), 1, highest_order=2).error_bar == pytest.approx(1.25 / 4 / 3)


@pytest.mark.parametrize("degree", [1, 2])
def test_points_outside_the_coarse_mesh_get_their_value(degree):
    """The fine mesh of the tube bulges beyond the coarse one. A linear field is the same on both."""

    def run(level, offset):
        mesh = build_mesh(CONFIG / "geometry" / "cylinder.geo", 5, level, degree)
        field = 100 + offset + mesh.points
        cells = dict(zip(["triangles", "midsides"], np.hsplit(mesh.cells, degree), strict=False))
        scalars = dict.fromkeys(["damage", "damage_rate"], (("snapshot", "node"), [field[:, 0]]))
        variables = {"points": (("node", "c"), mesh.points), "displacement": (("snapshot", "node", "c"), [field])}
        return xr.Dataset(variables | scalars | {n: (("cell", "k"), c) for n, c in cells.items()}, {"snapshot": [1]})

    assert level_difference(run(0, 0), run(1, 0), [1]) == pytest.approx(0, abs=1e-9)
    assert level_difference(run(0, 0), run(1, 1), [1]) == pytest.approx([(2 * 75 * np.pi) ** 0.5 / 20, 1, 1], rel=0.01)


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
    assert findings.until < findings.levels[-1].rupture_time


def test_levels_that_share_only_the_start_are_not_exact():
    findings = study(damage={"coefficient": 1}, time={"end": 500, "steps": 100})
    assert {rate.reason.split(":")[0] for rate in findings.rates.values()} == {"too few times"}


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
