"""Events that are short in time, local in place or narrow in temperature.

With α = 0 and a rate of C times the effective stress s/(1 - d), (1 - d)² falls by 2 s ∫ C dt.
"""

from pathlib import Path

import numpy as np
import pytest
from fit_helpers import fit, lives, write_fit, write_point
from helpers import geometry, solve, write_case
from scipy.special import gamma

import kachanov
from kachanov.case.level import Level
from kachanov.failures import InputError
from kachanov.identification.runs.setups import prepare
from kachanov.identification.schema import load_fit
from kachanov.problem.checks.cautions import cautions
from kachanov.problem.checks.preflight import checked_problem
from kachanov.problem.loading.hidden import hidden_peaks
from kachanov.problem.loading.schedule import run_schedule
from kachanov.problem.loading.steady import has_steady_load

PULSE, AREA = "exp(-((t - 637)/0.01)^2)", 0.01 * np.sqrt(np.pi)
WINDOW = {"C": {"temperature": [700, 854, 854.01, 854.02, 1000], "value": [1, 1, 1e3, 1, 1], "interpolation": "linear"}}
BAR = {"mesh": None, "boundaries": None, "point": {"stress": 100}, "material": {"young": 1e5}, "time": {"end": 1000}}
SQUARE = {
    "mesh": geometry("omega0", 0.25),
    "material": {"young": 1e5, "poisson": 0.3, "plane": "stress"},
    "boundaries": {"bottom": {"displacement": [None, 0]}, "top": {"traction": [0, 100]}},
    "time": {"end": 1000},
    "method": {"integrator": "adaptive"},
}


def rate(factor):
    return {"damage": {"rate": f"1e-6*({factor})*von_mises", "alpha": 0}}


def damage_after(integral):
    return 1 - np.sqrt(1 - 200e-6 * integral)


def prepared(**changes):
    case = kachanov.load_case(write_case(**SQUARE | changes))
    return Level(case), checked_problem(case)


EVENTS = {
    "pulse in the rate": (rate(f"1 + 1e4*{PULSE}"), 1e4 * AREA),
    "pulse in the stress": (rate(1) | {"point": {"stress": f"100*(1 + 1e3*{PULSE})"}}, 1e3 * AREA),
    "pulse of two steps": (rate("1 + 500*(tanh((t - 637)/0.01) - tanh((t - 637.1)/0.01))"), 100),
    "window in a table": (rate("C(temperature)") | {"tables": WINDOW, "temperature": "800 + 0.1*t"}, 99.9),
    "window in a formula": (
        rate("1 + 1e3*(temperature > 854)*(temperature < 854.01)") | {"temperature": "800 + 0.1*t"},
        100,
    ),
    "load comes on just before the heat goes off": (
        rate("exp(temperature - 900)*1e3")
        | {"point": {"stress": "50 + 50*tanh((t - 637)/1e-3)"}, "temperature": "850 - 50*tanh((t - 638.1)/1e-5)"},
        100,
    ),
}


@pytest.mark.parametrize("event", EVENTS)
def test_plain_bar_meets_the_event(event):
    changes, extra = EVENTS[event]
    assert solve(**BAR | changes).damage[-1] == pytest.approx(damage_after(1000 + extra), rel=1e-3)


@pytest.mark.parametrize("integrator", ["adaptive", "implicit"])
@pytest.mark.parametrize("name", ["damage", "H"])
@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("35359*(1 - tanh((t - 661.55958)/0.013056068)^2)", 35359 * 2 * 0.013056068),
        ("7143.5*exp(-((t - 890.57512)/0.040142979)^4)", 7143.5 * 2 * gamma(1.25) * 0.040142979),
    ],
    ids=["pointed", "flat"],
)
def test_estimate_of_the_error_does_not_vanish_on_the_flank_of_a_pulse(integrator, name, pulse, area):
    """Of some hundred random pulses, Dormand and Prince's own estimate missed most of these two."""
    formula = f"1e-4*(1 + {pulse})"
    laws = {"damage": {"rate": formula, "alpha": 0}}
    if name == "H":
        laws = {"damage": {"coefficient": 1e-9}, "variables": {"H": {"rate": formula}}}
    run = solve(**BAR | laws, method={"integrator": integrator, "tolerance": 1e-4})
    assert run[name][-1] == pytest.approx(1e-4 * (1000 + area), rel=1e-3)


def test_step_by_damage_gives_way_when_the_load_falls_off():
    """From the top of the pulse, it would end long after the next stop."""
    load = {"point": {"stress": "100*(1 + 5000/(1 + ((t - 777.7)/0.01)^2))"}, "time": {"end": 2000}}
    run = solve(**BAR | rate(1) | load, method={"tolerance": 1e-3})
    assert run.damage[-1] == pytest.approx(damage_after(2000 + 50 * np.pi), rel=3e-3)


def test_window_counts_whatever_the_rate_grows_to_after_the_rupture():
    factor = f"1 + 1e5*{PULSE} + exp((t - 1e5)/1e4)*(t > 1e5)"
    run = solve(**BAR | rate(factor) | {"time": {"end": 1e6}})
    assert run.rupture_time == pytest.approx(5000 - 1e5 * AREA, rel=1e-4)


def test_window_gets_its_stops_in_each_row_of_a_dense_table():
    cycles = {"T": {"time": np.linspace(0, 1000, 601).tolist(), "value": [800, 900] * 300 + [800]}}
    level, problem = prepared(**rate("C(temperature)"), tables=WINDOW | cycles, temperature="T(t)")
    added = np.setdiff1d(run_schedule(level, problem).stops, level.stops)
    rows, counts = np.unique(level.timelines["T"](added).round(4), return_counts=True)
    assert level.dense_table == "T" and rows == pytest.approx([854, 854.01, 854.02]) and counts.min() >= 600


def test_pulse_in_a_modulus():
    """Under a held strain, the effective stress is E ε."""
    heat = {"temperature": "800 + 0.1*t", "material": {"young": "1e5*C(temperature)"}, "tables": WINDOW}
    run = solve(**BAR | rate(1) | heat | {"point": {"strain": 1e-3}})
    assert run.damage[-1] == pytest.approx(1e-4 * (1000 + 99.9), rel=1e-4)


def test_local_pulse_on_a_body():
    """It is so faint that the stress stays uniform."""
    heat = f"800 + 100*max(0, 1 - 100*((x - 0.25)^2 + y^2))*{PULSE}"
    run = solve(**SQUARE | rate("temperature - 800") | {"temperature": heat})
    assert run.damage_max[-1] == pytest.approx(damage_after(100 * AREA), rel=2e-3)
    assert run.load_resolved


@pytest.mark.parametrize("shape", ["exp(-(GAP/0.002)^2)", "(abs(GAP) < 0.001)"])
def test_moving_pulse_gets_a_stop_at_each_node(shape):
    level, problem = prepared(temperature="800 + 100*" + shape.replace("GAP", "(x + 0.37*y - t/1000)"), **rate(1))
    stops, arrivals = run_schedule(level, problem).stops, problem.mesh.points @ [1000, 370]
    assert (abs(stops - arrivals[arrivals < 1000, None]).min(axis=1) <= 1).all()
    assert len(stops) <= len(level.stops) + len(arrivals)


def test_window_that_a_file_of_temperatures_opens_at_some_places():
    Path("heat.csv").write_text("x,y,T\n0,0,800\n1,0,900\n0,1,800\n1,1,900\n")
    heat = {"file": "heat.csv", "at": ["x", "y"], "column": "T"}
    level, problem = prepared(temperature=heat, **rate(f"1 + (temperature > 899)*{PULSE}"))
    assert abs(run_schedule(level, problem).stops - 637).min() < 0.004


@pytest.mark.parametrize(
    "changes",
    [
        {"temperature": "800 + 0.1*t*(x - 0.5)"} | rate("1e15*exp(-30000/temperature)"),
        rate("t^-0.5 + exp(-t/50)"),
        {"boundaries": SQUARE["boundaries"] | {"top": {"traction": [0, "100*(1 - exp(-t)) + 1e-4*x*t^2"]}}},
    ],
)
def test_monotone_data_get_no_further_stop(changes):
    level, problem = prepared(**changes)
    assert run_schedule(level, problem).stops == pytest.approx(level.stops)


def test_fixed_steps_warn_of_a_window():
    heat = {"tables": WINDOW, "temperature": "800 + 0.1*t", "method": {"integrator": "heun"}}
    level, problem = prepared(**heat | rate("C(temperature)") | {"time": {"end": 1000, "steps": 10}})
    remarks = cautions(problem, level)
    assert not remarks.load_resolved and "pass over a peak of damage.rate at t = 540.1" in remarks.warnings[0]


def test_formula_without_bounds_gets_no_error_bar():
    run = solve(
        **SQUARE | rate("1 + 1e-30/(t - 637.1)^2") | {"mesh": geometry("omega0", 1), "study": {"accuracy": 0.1}}
    )
    assert "damage.rate: cannot be bounded near t = 637.1" in run.warnings
    assert not run.load_resolved and '"verdict": "fail"' in run.refinement and "load not resolved" in run.refinement


def test_plain_bar_warns_of_a_formula_without_bounds():
    assert "cannot be bounded near t = 637.1" in solve(**BAR | rate("1 + 1e-30/(t - 637.1)^2")).warnings


def test_peak_between_the_nodes_is_found():
    level, problem = prepared(temperature=f"800 + 100*exp(-((x - 0.31)^2 + (y - 0.57)^2)/1e-6)*{PULSE}", **rate(1))
    [(key, points)] = hidden_peaks(problem)
    assert key == "temperature.value" and abs(points - [0.31, 0.57]).max() < 1e-3
    assert not cautions(problem, level).load_resolved


def test_study_refines_until_it_sees_a_band():
    """With no Poisson's ratio, a band across a bar leaves the stress uniform."""
    band = rate(f"1 + 1e4*exp(-((y - 0.57)/0.03)^2)*{PULSE}") | {"mesh": geometry("omega0", 1)}
    study = {"accuracy": 0.02, "max_cells": 6000}
    run = solve(**SQUARE | band | {"material": SQUARE["material"] | {"poisson": 0}, "study": study})
    assert run.load_resolved and run.damage_max[-1] == pytest.approx(damage_after(1000 + 1e4 * AREA), rel=0.02)


def test_study_puts_a_node_on_the_top_of_a_window_of_temperature():
    """A node halfway up would stay the most damaged one for several rounds, which would then agree."""
    window = {"temperature": [400, 854, 855.5, 857, 1400], "value": [1, 1, 10, 1, 1], "interpolation": "linear"}
    keys = {"temperature": "500 + 800*y", "tables": {"C": window}, "study": {"accuracy": 0.01}}
    run = solve(**SQUARE | keys, damage={"rate": "2e-5*C(temperature)", "alpha": 0})
    assert run.damage_max[-1] == pytest.approx(0.2, rel=2e-3)


@pytest.mark.parametrize(("factor", "is_steady"), [("t^-0.5", True), ("1 + exp(-t)", True), (f"1 + {PULSE}", False)])
def test_fit_takes_a_law_for_steady_only_if_it_has_no_peak(factor, is_steady):
    case = kachanov.load_case(write_case(**BAR | {"creep": {"rate": f"1e-12*von_mises^3*({factor})"}}))
    assert has_steady_load(case) == is_steady


def test_fit_stops_on_a_pulse_in_its_creep_law():
    write_point(creep={"rate": f"1e-12*von_mises^3*(1 + 1e5*{PULSE})"})
    setups, _ = prepare(load_fit(write_fit({"damage.coefficient": 1e-14}, lives=lives([100, 120], [1000, 500]))))
    assert [abs(setup.schedule.stops - 637).min() < 0.003 for setup in setups] == [True, True]


def test_fit_refuses_a_formula_without_bounds():
    write_point(point={"stress": "stress*(1 + 1e-30/(t - 637.1)^2)"})
    with pytest.raises(InputError, match="bar.yaml: point.stress: cannot be bounded near t = 637.1"):
        fit({"damage.coefficient": 1e-14}, lives=lives([100, 120], [1000, 500]))


def hardening(m):
    """Its life is 1000."""
    b = (m + 1) / 1000 ** (m + 1) / 7 / 100**4.5
    law = {"form": "kachanov-rabotnov", "A": 1e-17, "n": 5.5, "m": m, "B": b, "chi": 4.5, "phi": 6}
    return {"law": law, "damage": None, "time": {"end": 2000}}


def test_steepest_hardening_that_is_allowed_gives_its_life():
    assert solve(**BAR | hardening(-0.97)).rupture_time == pytest.approx(1000, rel=1e-4)


@pytest.mark.parametrize("changes", [hardening(-0.99), rate("t^-0.999"), rate("t^-0.975")])
def test_steeper_hardening_is_refused(changes):
    with pytest.raises(InputError, match=r"(law.m|damage.rate): .* -0.97"):
        solve(**BAR | changes)
