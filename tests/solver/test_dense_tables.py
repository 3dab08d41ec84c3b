"""Adaptive steps over tables with very many rows. Stress is uniform, so the dose is an integral of the table."""

import numpy as np
import pytest
from helpers import ROLLERS, geometry, solve
from scipy.integrate import quad, solve_ivp

from kachanov.case.tables.table import Table
from kachanov.solver.stepping.window import Window

TIMES = np.linspace(0, 100, 100_001)
NOISE = np.random.default_rng(0).standard_normal(len(TIMES))


BAR = {"mesh": None, "boundaries": None, "point": {"stress": "load(t)"}}
SQUARE = {"mesh": geometry("omega0", 1), "boundaries": ROLLERS | {"right": {"traction": ["load(t)", 0]}}}


def pulled(times, loads, damage, tolerance=1e-6, end=100, specimen=BAR):
    np.savetxt("load.csv", np.column_stack([times, loads]), "%.17g", ",")
    return solve(
        **specimen,
        material={"young": 1e5, "poisson": 0, "plane": "stress"},
        tables={"load": {"file": "load.csv"}},
        damage=damage,
        time={"end": end},
        method={"integrator": "adaptive", "tolerance": tolerance},
    )


def integrals(loads, power):
    """∫ |load|^power dt up to each row, exactly."""
    primitive = np.sign(loads) * abs(loads) ** (power + 1) / (power + 1)
    return np.append(0, np.cumsum(np.diff(primitive) / np.diff(loads) * np.diff(TIMES)))


@pytest.mark.parametrize(
    ("loads", "power"),
    [
        pytest.param(10 + 0.05 * NOISE, 1, id="steady"),
        pytest.param(0.1 * np.maximum(TIMES - 10, 0) + 0.2 * NOISE, 4.5, id="rest, then a ramp"),
        pytest.param(10 * np.sin(20 * TIMES) + 0.05 * NOISE, 1, id="reversed cycles"),
        pytest.param(5 + 0.05 * NOISE + 10 * (abs(TIMES - 43.21) < 0.002), 8, id="one spike"),
    ],
)
def test_noisy_table_meets_the_tolerance_in_few_steps(loads, power):
    """With alpha = 1, (1 - d)^m = 1 - m c ∫ |load|^r dt, and c is chosen for d = 0.3."""
    m = power + 2
    coefficient = float((1 - 0.7**m) / (m * integrals(loads, power)[-1]))
    run = pulled(TIMES, loads, {"coefficient": coefficient, "exponent": power})
    assert run.damage[-1] == pytest.approx(0.3, rel=3e-6)
    assert len(run.time) < len(TIMES) / 50


def test_rupture_under_a_noisy_table():
    loads = 10 + 0.5 * NOISE
    run = pulled(TIMES, loads, {"coefficient": 3e-6, "exponent": 3}, specimen=SQUARE)
    assert run.equilibrium_solves < len(TIMES) / 10
    force = run.reaction_force.sel(boundary="right", component="x")
    np.testing.assert_allclose(force, np.interp(run.time, TIMES, loads), atol=1e-7)
    assert run.rupture_time == pytest.approx(np.interp(1 / 5 / 3e-6, integrals(loads, 3), TIMES), rel=1e-5)


def test_order_within_a_cycle_counts_where_the_law_is_no_power():
    """Up at once and down in stairs, under a law whose shape changes with damage."""
    times = np.linspace(0, 100, 601)
    loads = np.resize([1.0, 10, 6, 5], 601)
    run = pulled(times, loads, {"rate": "3e-4*von_mises + 3e-7*von_mises^4", "alpha": 0}, tolerance=1e-7)

    def rate(t, d):
        stress = np.interp(t, times, loads) / (1 - d)
        return 3e-4 * stress + 3e-7 * stress**4

    d = [0.0]
    for row in zip(times, times[1:], strict=False):
        d = solve_ivp(rate, row, d, rtol=1e-10, atol=1e-13).y[:, -1]
    assert run.damage[-1] == pytest.approx(d[0], rel=1e-6)


@pytest.mark.parametrize("loads", [[1, 4, -2, 3, 0.5], [0, -3, 0, 0, -1]], ids=["reversed", "with a rest"])
@pytest.mark.parametrize("moment", range(4))
def test_window_keeps_the_integral_and_three_moments(loads, moment):
    table = Table(np.arange(5.0), np.array(loads, float))
    window = Window(table, 0.5, 3.75, count=5)
    rough = quad(lambda t: t**moment * abs(table(t)) ** 3, 0.5, 3.75, points=table.times, epsabs=1e-11)[0]
    smooth = quad(lambda t: t**moment * window.shares(t) @ abs(window.readings) ** 3, 0.5, 3.75)[0]
    assert smooth == pytest.approx(rough, rel=1e-7)


def test_steps_do_not_depend_on_the_unit_of_time():
    """The unit is a power of two, so that no digit changes."""

    def steps(end):
        rate = f"(0.03*von_mises + 3e-5*von_mises^4)/{end}"
        loads = np.resize([1.0, 10, 6, 5], 513)
        return pulled(np.linspace(0, end, 513), loads, {"rate": rate, "alpha": 0}, 1e-4, end).time.values / end

    np.testing.assert_allclose(steps(1024), steps(1), rtol=1e-9)


@pytest.mark.parametrize("rate", [1e-9, 1e-6])
def test_creep_under_a_cycling_strain(rate):
    """Fast linear creep is stepped through, and slow creep is averaged. Both give the stress of a Maxwell body."""
    times, loads = np.linspace(0, 100, 601), np.resize([1e-3, 3e-3], 601)
    keys = {"mesh": None, "boundaries": None, "damage": None, "method": {"tolerance": 1e-4}, "time": {"end": 100}}
    np.savetxt("load.csv", np.column_stack([times, loads]), "%.17g", ",")
    run = solve(
        **keys,
        point={"strain": "load(t)"},
        material={"young": 1e5},
        tables={"load": {"file": "load.csv"}},
        creep={"coefficient": rate, "exponent": 1},
    )
    decay = np.exp(-1e5 * rate * (100 - times))
    stress = 1e5 * (loads[0] * decay[0] + np.diff(loads) / np.diff(times) @ np.diff(decay) / (1e5 * rate))
    assert run.stress[-1] == pytest.approx(stress, abs=1e-4 * 300)
