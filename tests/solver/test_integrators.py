from pathlib import Path

import numpy as np
import pytest
from helpers import POISSON, PULLED, geometry, shipped, solve

import kachanov
from kachanov.solver.stepping.fixed import FIXED
from kachanov.verification.study import analyse

PRINTED = {"coefficient": 0.008, "exponent": 2}
RUPTURE = (3 / (0.008 * (1 - POISSON**2))) ** (1 / 3)  # from (1 - d)⁴ = 1 - 4 c (1 - ν²) t³ / 12


@pytest.mark.parametrize(
    ("study", "order"),
    [
        ("order-euler", 1),
        ("order-heun", 2),
        ("order-rk4", 4),
        ("one-step", 2),
        ("quadratic", 2),
        ("quadratic-curved", 2),
        ("quadratic-revolved", 2),
    ],
)
def test_shipped_study_shows_its_order(study, order):
    case = shipped(study)
    _, findings = analyse(case, [kachanov.solve(case, level) for level in range(case.study.levels)])
    for rate in findings.rates.values():
        assert rate.verdict == "pass"
        assert rate.observed == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(("name", "order"), [("heun", 2), ("rk4", 4)])
def test_tableau_meets_butchers_conditions(name, order):
    *rows, b = FIXED[name]
    a = np.array([[*row, *[0] * (len(b) - len(row))] for row in [[], *rows]])
    c = a.sum(axis=1)
    by_order = [
        [(c**0, 1)],
        [(c, 1 / 2)],
        [(c**2, 1 / 3), (a @ c, 1 / 6)],
        [(c**3, 1 / 4), (c * (a @ c), 1 / 8), (a @ c**2, 1 / 12), (a @ a @ c, 1 / 24)],
    ]
    for conditions in by_order[:order]:
        for terms, value in conditions:
            assert b @ terms == pytest.approx(value)


def test_linear_tetrahedra_show_first_order():
    """The first three levels of the shipped study. Its largest error in damage needs the fourth to settle."""
    errors = [kachanov.solve(shipped("manufactured-solid"), level).error_displacement_h1.max() for level in range(3)]
    assert -np.diff(np.log2(errors)) == pytest.approx([1, 1], abs=0.1)


def test_adaptive_steps_find_the_rupture_time():
    run = kachanov.solve(shipped("adaptive-rupture"))
    assert pytest.approx(7.44154, abs=1e-5) == RUPTURE
    assert run.rupture_time == pytest.approx(RUPTURE, abs=1e-5)
    assert run.equilibrium_solves < 500


@pytest.mark.parametrize("integrator", ["heun", "rk4", "adaptive"])
@pytest.mark.parametrize("steps", [1, 7])
def test_stages_stay_valid_however_long_the_step(integrator, steps):
    run = solve(damage=PRINTED, boundaries=PULLED, time={"end": 50, "steps": steps}, method={"integrator": integrator})
    assert run.status == "ruptured"
    assert (np.diff(run.damage_max) >= 0).all()
    assert run.damage_max[-1] < 0.999
    assert run.rupture_time == pytest.approx(RUPTURE, rel=0.2)


@pytest.mark.parametrize("integrator", ["heun", "rk4", "adaptive"])
def test_rupture_comes_at_a_low_limit(integrator):
    """With g = 0.1 and alpha = 1, (1 - d)² = 1 - 0.2 t."""
    run = solve(damage={"rate": 0.1, "alpha": 1, "limit": 0.5}, method={"integrator": integrator})
    assert run.rupture_time == pytest.approx(3.75, rel=1e-5)


def test_adaptive_steps_land_on_kinks_and_snapshots():
    Path("load.csv").write_text("0,0\n3.33,0\n3.34,100\n3.35,0\n5,0\n")
    run = solve(
        mesh=geometry("omega0", 1),
        tables={"f": {"file": "load.csv"}},
        damage={"coefficient": 0.1},
        boundaries={"bottom": {"traction": [0, "-f(t)"]}, "top": {"traction": [0, "f(t)"]}},
        method={"integrator": "adaptive"},
        output={"snapshots": [0.77]},
    )
    assert all(np.isclose(run.time, t, rtol=1e-14).any() for t in (0.77, 3.33, 3.34, 3.35))
    assert run.damage_max[-1] == pytest.approx(1 - (1 - 0.3 * (1 - POISSON**2) ** 0.5) ** (1 / 3), rel=1e-5)
