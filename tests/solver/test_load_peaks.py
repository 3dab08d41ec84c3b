"""Short overloads on a bar. With g = c (τ/(1 - d))⁴, (1 - d)⁶ falls by 6 c ∫ τ⁴ dt."""

from pathlib import Path

import numpy as np
import pytest
from helpers import geometry, solve

from kachanov import load_case
from kachanov.case.cycles import breakpoints
from kachanov.case.expression import Expression
from kachanov.verification.study import analyse

C = 2e-5
BASE = 900.1 + 99.86  # ∫ τ⁴ dt outside the spike
SPIKE = 0.02 * 20**4 + 2 * 0.01 * (20**5 - 1) / (5 * 19)


def bar(load, level=0, steps=20, **method):
    Path("spike.csv").write_text("t,F\n0,1\n900.1,1\n900.11,20\n900.13,20\n900.14,1\n1000,1\n")
    return solve(
        level,
        mesh=geometry("omega0", 1),
        material={"young": 1000, "poisson": 0.3, "plane": "stress"},
        damage={"coefficient": C, "exponent": 4},
        tables={"spike": {"file": "spike.csv"}},
        boundaries={"bottom": {"displacement": [None, 0]}, "top": {"traction": [0, load]}},
        time={"end": 1000, "steps": steps},
        method=method,
    )


def test_overload_that_ends_in_time_is_no_rupture():
    run = bar("spike(t)", integrator="adaptive", tolerance=1e-3)
    assert run.status == "completed"
    assert run.damage_max[-1] == pytest.approx(1 - (1 - 6 * C * (BASE + SPIKE)) ** (1 / 6), rel=1e-3)


def test_adaptive_steps_meet_an_overload_in_a_formula():
    run = bar("where(610 < t < 630, 5, 1)", integrator="adaptive")
    assert run.rupture_time == pytest.approx(610 + (1 / (6 * C) - 610) / 5**4, abs=0.01)


@pytest.mark.parametrize("load", ["spike(t)", "where(611 < t < 612, 5, 1)"])
def test_peak_that_every_level_skips_gets_no_pass_and_no_error_bar(load):
    runs = [bar(load, level) for level in range(4)]
    findings = analyse(load_case("case.yaml"), runs)[1]
    assert {(r.verdict, r.reason.split(":")[0]) for r in findings.rates.values()} == {("fail", "load not resolved")}
    assert findings.error_bars["damage_max"].status == "load not resolved"


SHIFTS = {
    "mod": "where(mod(t, 24) < 8, 100, 20)",
    "floor": "where(t - 24*floor(t/24) < 8, 100, 20)",
    "sign": "60 + 40*sign(cos(2*pi*(t - 4)/24) - 0.5)",
}


@pytest.mark.parametrize(("load", "coefficient"), [("mod", 5e-13), *((load, 1.3e-10) for load in SHIFTS)])
def test_cycles_in_a_formula(load, coefficient):
    """Eight hours a day at 100, and the rest at 20. The period is found: 830 days would take 11,000 solves."""
    run = solve(
        mesh=geometry("omega0", 1),
        material={"young": 1e5, "poisson": 0.3, "plane": "stress"},
        damage={"coefficient": coefficient, "exponent": 4},
        boundaries={"bottom": {"displacement": [None, 0]}, "top": {"traction": [0, SHIFTS[load]]}},
        time={"end": 1e-8 / coefficient},
        method={"integrator": "adaptive", "tolerance": 1e-5},
    )
    days, rest = divmod(1 / (6 * coefficient), 8 * 100**4 + 16 * 20**4)
    assert rest < 8 * 100**4 and run.rupture_time == pytest.approx(24 * days + rest / 100**4, rel=3e-5)
    assert run.equilibrium_solves < 3000


def test_more_cycles_than_samples_are_all_found():
    times = breakpoints(Expression("where(mod(t, 0.01) < 0.001, 1, 0)", "t"), 300.005)
    assert np.unique(times.round(8)) == pytest.approx(np.add.outer(np.arange(30001) / 100, [0, 1e-3]).ravel()[1:])
