"""Fits against closed forms, regression by hand, and published numbers."""

import gc
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from fit_helpers import (
    ALPHA,
    FITS,
    LENGTH,
    YOUNG,
    C,
    R,
    elongation,
    fit,
    found,
    history,
    life,
    lives,
    strain,
    table,
    warned,
    write_bar,
    write_fit,
    write_point,
)
from helpers import geometry, wait_for, write_case
from scipy import integrate, stats

import kachanov
from kachanov.failures import KachanovError
from kachanov.fem.krylov import Krylov
from kachanov.identification.runs import runner
from kachanov.identification.runs.request import RunOutcome

TIMES = life(100) * np.linspace(0, 0.95, 20)


@pytest.fixture(autouse=True)
def bar(in_own_folder):
    write_point()


def test_a_released_fit_gives_its_released_numbers():
    kept = Path(__file__).parents[1] / "release" / "fit"
    now, then = kachanov.fit(kept / "fit.yaml", cores=1).parameters, pd.read_csv(kept / "parameters.csv")
    assert list(now) == list(then) and list(now.key) == [*then.key, "scatter"]
    numbers = ["value", "standard_error", "low", "high", "linear_low", "linear_high"]
    np.testing.assert_allclose(now[numbers][:2], then[numbers], rtol=0.02)


def test_five_lives_give_the_exponent_and_only_a_product_of_the_rest():
    document = yaml.safe_load((FITS / "five-lives.yaml").read_text())
    document["experiments"]["lives"] |= {"case": "bar.yaml", "file": FITS / "data" / "five-lives.csv"}
    result = kachanov.fit(document, "out", cores=1)
    written = pd.read_csv("out/parameters.csv")
    assert list(written)[:6] == ["key", "value", "standard_error", "low", "high", "status"]
    c, r, alpha, _ = written.itertuples()
    assert [c.status, r.status, alpha.status] == ["not identifiable", "identified", "not identifiable"]
    assert (r.value, r.standard_error) == pytest.approx((5.4864, 0.7613), abs=1e-4)
    assert (r.low, r.high) == pytest.approx(stats.t(3, 5.4864, 0.7613).interval(0.95), abs=0.01)
    assert c.value * (alpha.value + r.value + 1) == pytest.approx(6.077e-13 * 7.4864, rel=1e-3, abs=0)
    assert warned(result, "damage.coefficient * (damage.alpha + damage.exponent + 1) = 4.5")
    assert warned(result, "A history of strain or elongation up to near rupture would separate them")
    assert kachanov.load_case("out/cases/bar.yaml").damage.exponent == pytest.approx(r.value)
    assert Path("out/report.html").read_text().count("<img") == 2


@pytest.mark.parametrize("factor", [1e-3, 1e3], ids=["outlasts time.end", "ruptures before the second reading"])
def test_a_history_gives_coefficient_and_alpha_from_a_poor_start(factor):
    result = fit({"damage.coefficient": factor * C, "damage.alpha": 0.5}, gauge=strain(TIMES, elongation(100, TIMES)))
    np.testing.assert_allclose(result.parameters.value, [C, ALPHA], rtol=1e-3)
    assert len(result.warnings) == 1 and warned(result, "one specimen cannot show the scatter")


def test_an_exponent_alone_is_found_from_where_the_data_do_not_feel_it():
    result = fit({"damage.exponent": 1.5}, gauge=strain(TIMES[::4], elongation(100, TIMES[::4])))
    assert found(result, "damage.exponent").value == pytest.approx(R, rel=1e-5)


def test_a_survivor_is_a_lower_bound():
    hours, survived = life(100) * np.array([0.7, 0.9, 1.1, 1.1, 1.1]), np.array([0, 0, 1, 1, 1])
    experiment = lives([100] * 5, hours, Runout=survived) | {"survived": "Runout", "noise": 0.3}
    logs = stats.CensoredData.right_censored(np.log(hours), survived)
    most_likely = np.exp(stats.norm.fit(logs, fscale=0.3)[0])
    value = found(fit({"damage.coefficient": C}, lives=experiment), "damage.coefficient").value
    assert C * life(100) / value == pytest.approx(most_likely, rel=0.015)  # a tenth of its standard error


def test_the_interval_follows_the_profile_where_that_is_not_a_parabola():
    """One life with a known noise bounds ln(α + r + 1), so the interval of α is lopsided."""
    alpha = found(fit({"damage.alpha": 1}, lives=lives([100], [life(100)]) | {"noise": 0.1}), "damage.alpha")
    assert (alpha.low, alpha.high) == pytest.approx(8 * np.exp([-0.196, 0.196]) - R - 1, abs=0.01)
    assert (alpha.linear_low, alpha.linear_high) == pytest.approx((2 - 8 * 0.196, 2 + 8 * 0.196), abs=0.01)


def test_a_bound_and_an_unknown_without_effect_are_named():
    starts = {"damage.alpha": {"start": 1, "max": 1.5}, "material.young": 1e5}
    result = fit(starts, lives=lives([100], [life(100)]) | {"noise": 0.05})
    assert list(result.parameters.status) == ["at bound", "not identifiable"]
    assert warned(result, "material.young is not identifiable: these data hardly depend on it. A displacement")


@pytest.mark.parametrize("noise", [{}, {"noise": 2e-5}], ids=["by their pattern", "by their size"])
def test_residuals_show_a_wrong_law(noise):
    write_point(damage={"coefficient": C, "exponent": R, "alpha": 8})
    times = life(100) * np.linspace(0, 0.9, 8 if noise else 40)
    values = elongation(100, times) + np.random.default_rng(0).normal(0, 2e-5, len(times))
    result = fit({"damage.coefficient": C}, gauge=strain(times, values) | noise)
    assert warned(result, "experiments.gauge: the law does not fit the data within their noise")
    assert not result.experiments.fits.any()


def test_a_faulty_reading_is_pointed_out():
    values = elongation(100, TIMES) + np.random.default_rng(0).normal(0, 1e-4, len(TIMES))
    values[5] *= 1.3
    assert warned(fit({"damage.coefficient": C}, gauge=strain(TIMES, values)), "1 of 20 values")


def test_a_law_that_overflows_near_rupture_gives_its_life():
    write_point(parameters={"stress": 100, "k": 1}, damage={"rate": "k * exp(lemaitre / 4)", "alpha": 0})
    hours = integrate.quad(lambda d: np.exp(-25 / (1 - d)) / 1e-15, 0, 0.9, epsabs=0)[0]
    result = fit({"parameters.k": 1}, lives=lives([100], [hours]) | {"noise": 0.01})
    assert found(result, "parameters.k").value == pytest.approx(1e-15, rel=1e-4, abs=0)


def test_mesh_error_is_shown_and_counted():
    """Lamé's cylinder, on linear cells that are far too stiff."""
    material = {"young": 1e5, "poisson": 0.3}
    write_case(
        mesh=geometry("cylinder", 5),
        material=material,
        damage=None,
        boundaries={"x_axis": {"symmetry": True}, "y_axis": {"symmetry": True}, "inner": {"pressure": 100}},
        method={"degree": 1},
        output={"probes": {"bore": [10, 0]}},
    )
    bore = 100 * 10 / 210000 * 1.3 * (0.4 + 4) / 3
    gauge = history([0], [bore], "probe_displacement[bore, x]", "case.yaml") | {"noise": 1e-4 * bore}
    young = found(fit({"material.young": 1e5}, gauge=gauge), "material.young")
    assert 20 * young.standard_error < 210000 - young.value < young.mesh_shift
    assert young.low < 210000 < young.high


def test_a_force_under_a_rising_displacement_gives_parameters_of_a_formula():
    """The effective stress is E t / 1000 whatever the damage, so the dose is a power of t."""
    boundaries = {"bottom": {"symmetry": True}, "top": {"displacement": [None, f"{LENGTH} * t / 1000"]}}
    write_bar(
        parameters={"s0": 1}, damage={"rate": "(lemaitre/s0)^2", "alpha": 1}, boundaries=boundaries, time={"end": 1}
    )
    times = np.linspace(0, 2, 6)
    intact = np.sqrt(1 - 2 * (YOUNG / 1000 / 400) ** 2 * times**3 / 3)
    force = intact * YOUNG * times / 1000 * np.pi * 3**2
    result = fit({"parameters.s0": 10}, cell=history(times, force / 1000, "reaction_force[top,y]") | {"scale": 1000})
    assert found(result, "parameters.s0").value == pytest.approx(400, rel=1e-4)


@pytest.mark.parametrize("dimension", [2, 3])
def test_frames_of_a_moving_camera_give_the_elastic_constants(dimension):
    """In pixels, with y pointing down, with gaps, and with points off the body."""
    rng, scale, origin = np.random.default_rng(1), 0.002, np.array([300, 700, 0])[:dimension]
    flip = np.array([1, -1, 1])[:dimension]
    sides = ("bottom", "top") if dimension == 2 else ("front", "back")
    load = [[0, sign + "t", 0][:dimension] for sign in "-+"]
    write_case(
        mesh=geometry("cube" if dimension == 3 else "omega0", 1),
        material={"young": 50, "poisson": 0.1} | ({"plane": "stress"} if dimension == 2 else {}),
        damage=None,
        boundaries={side: {"traction": pull} for side, pull in zip(sides, load, strict=True)},
        method={"degree": 1},
    )
    frames, at, measured = {}, list("XYZ"[:dimension]), list("UVW"[:dimension])
    for t in (1, 2):
        points = rng.uniform(-0.2, 1.2, (80, dimension))
        deformed = points * (1 + t / 1000 * np.array([-0.25, 1, -0.25])[:dimension])
        turn = np.eye(dimension)
        turn[:2, :2] = [[np.cos(0.03 * t), -np.sin(0.03 * t)], [np.sin(0.03 * t), np.cos(0.03 * t)]]
        seen = deformed @ turn + rng.normal(0, 0.05, dimension) - points
        seen[(abs(points - 0.5) > 0.53).any(axis=1)] = 9
        seen[::7], seen[1::9] = np.nan, 0
        columns = np.hstack([origin + points * flip / scale, seen * flip / scale])
        frames[t] = table(f"frame{t}.csv", **dict(zip(at + measured, columns.T, strict=True)))
    camera = {"case": "case.yaml", "frames": frames, "at": at, "measured": {"displacement": measured}}
    camera |= {"scale": scale, "origin": origin.tolist(), "flip_y": True, "rigid_motion": "remove"}
    result = fit({"material.young": 50, "material.poisson": 0.1}, output="out", camera=camera)
    np.testing.assert_allclose(result.parameters.value, [1000, 0.25], rtol=1e-5)
    assert any("off the body" in note for note in result.notes)


def test_a_free_law_follows_a_shape_that_no_power_has():
    def g(stress):
        return 1e-3 * np.sinh(stress / 40) / (1 + (stress / 150) ** 6)

    damage = np.linspace(0, 0.55, 40)
    times = [integrate.quad(lambda d: (1 - d) ** ALPHA / g(100 / (1 - d)), 0, end)[0] for end in damage]
    values = LENGTH * 100 / YOUNG / (1 - damage) + np.random.default_rng(0).normal(0, 1e-5, len(damage))
    fit({"damage.rate": {"of": "von_mises"}}, output="out", gauge=strain(times, values) | {"noise": 1e-5})
    law = pd.read_csv("out/law.csv")
    assert list(law)[:4] == ["stress", "rate", "low", "high"]
    assert law.stress.iloc[[0, -1]].tolist() == pytest.approx([100, 100 / 0.45], rel=0.05)
    np.testing.assert_allclose(law.rate, g(law.stress), rtol=0.1)
    assert g(law.stress).between(law.low, law.high).mean() > 0.85
    fitted = kachanov.load_case("out/cases/bar.yaml").damage.rate
    np.testing.assert_allclose(fitted(von_mises=law.stress.to_numpy()), law.rate, rtol=1e-3)


def test_a_free_law_is_recovered_from_the_fields_of_an_independent_solver():
    result = kachanov.fit(FITS / "plate-field.yaml")
    law = result.law[result.law.stress.between(70, 250)]
    assert result.law.stress.min() < 70 and result.law.stress.max() > 250
    np.testing.assert_allclose(law.rate, 3.2e-3 * law.stress**4 / (140**4 + law.stress**4), rtol=0.1)
    assert result.runs < 250


def test_a_run_frees_its_matrices_without_the_garbage_collector():
    """Each takes some of MPI's 2048 communicators, and a long fit would abort."""
    write_bar()
    gc.collect()
    gc.disable()
    try:
        before = sum(type(thing) is Krylov for thing in gc.get_objects())
        fit({"damage.coefficient": 1e-13}, lives=lives([100, 100], life(100) * np.array([1.1, 0.9])))
        assert sum(type(thing) is Krylov for thing in gc.get_objects()) == before
    finally:
        gc.enable()


def test_a_prediction_joins_both_errors_and_warns_beyond_the_data():
    hours = life(100) * np.exp([-0.1, 0, 0.1])
    parts = [write_point("same.yaml"), write_bar("mild.yaml", parameters={"stress": 50})]
    result = fit({"damage.coefficient": 1e-13}, parts, "out", lives=lives([100] * 3, hours))
    same, mild = pd.read_csv("out/predictions.csv").itertuples()
    factor = np.exp(stats.t(2).ppf(0.975) * 0.1 / np.sqrt(3))
    assert (mild.case, mild.value) == ("mild", pytest.approx(life(50), abs=mild.numerical_error + 1e-4 * life(50)))
    assert mild.value > 10000  # its time.end
    ends = (same.value - same.numerical_error) / factor, (same.value + same.numerical_error) * factor
    assert (same.low, same.high) == pytest.approx(ends, rel=1e-4)
    parts = same.value * np.exp(np.array([-1, 1]) * stats.t(2).ppf(0.975) * 0.1 * np.sqrt(1 + 1 / 3))
    assert (same.part_low, same.part_high) == pytest.approx(parts, rel=1e-4)
    assert [warning.split(":")[1] for warning in result.warnings if "outside" in warning] == [" mild"]


def test_a_killed_fit_goes_on_from_its_runs_on_several_cores():
    write_bar()
    stresses = np.array([80, 120])
    write_fit({"damage.coefficient": 1e-12}, lives=lives(stresses, life(stresses) * [2, 0.5]))
    command, runs = ["kachanov", "fit", "fit.yaml", "-o", "out", "--cores", "2"], Path("out/.unfinished/runs")
    with subprocess.Popen(command) as process:
        wait_for(lambda: len(list(runs.glob("*.npz"))) >= 6)
        process.send_signal(signal.SIGKILL)
    damaged, *kept = runs.glob("*.npz")
    damaged.write_text("half a run")
    made = kachanov.fit("fit.yaml", "out", cores=2).runs
    assert made + len(kept) == kachanov.fit("fit.yaml", cores=1).runs
    np.testing.assert_allclose(pd.read_csv("out/parameters.csv").value[0], C, rtol=1e-4)
    assert not runs.parent.exists()


def test_a_dead_worker_ends_the_fit_with_an_error(monkeypatch):
    """It is killed when the profiles begin, where a failed run was once taken for the end of the interval."""
    write_bar()
    stresses, together = np.array([80, 80, 120]), runner.Runner.together

    def after_a_death(self, tasks):
        os.kill(self._pool.submit(os.getpid).result(), signal.SIGKILL)
        return together(self, tasks)

    monkeypatch.setattr(runner, "WORTH_SHARING", 0)
    monkeypatch.setattr(runner.Runner, "together", after_a_death)
    write_fit({"damage.coefficient": C}, lives=lives(stresses, life(stresses) * [0.9, 1.1, 1]))
    with pytest.raises(KachanovError, match="a process of the fit died"):
        kachanov.fit("fit.yaml", cores=2)


@pytest.mark.parametrize("limit", [1.1, 1.5], ids=["inside the interval", "beyond it"])
def test_a_failed_trial_never_narrows_an_interval(monkeypatch, limit):
    run_points = runner.run_points

    def failing(setups, requests):
        outcomes = zip(requests, run_points(setups, requests), strict=True)
        return [
            RunOutcome(failure="no") if r.changes["damage.coefficient"] > limit * C else found for r, found in outcomes
        ]

    monkeypatch.setattr(runner, "run_points", failing)
    result = fit({"damage.coefficient": C}, lives=lives([100], [life(100)]) | {"noise": 0.1})
    coefficient = found(result, "damage.coefficient")
    assert coefficient.low == pytest.approx(C * np.exp(-0.196), rel=1e-3, abs=0)
    assert coefficient.high == (np.inf if limit < 1.2 else pytest.approx(C * np.exp(0.196), rel=1e-3, abs=0))
    assert warned(result, "is left open, as a trial failed") == (limit < 1.2)


def test_lives_at_three_temperatures_give_the_regression_on_stress_and_inverse_temperature():
    """The start of the activation energy is far off, and a step in its logarithm would overflow."""
    stress, kelvin = np.tile([80.0, 110, 150], 3), np.repeat([823.0, 873, 923], 3)
    design = np.column_stack([np.ones(9), np.log(stress), -1 / kelvin])
    logs = np.random.default_rng(0).normal(design @ [10, 5, 35000], 0.2)
    damage = {"rate": "c * exp(-Q/kelvin) * lemaitre^r", "alpha": 1}
    write_point(parameters={"stress": 100, "kelvin": 873, "c": 1, "Q": 1, "r": 1}, damage=damage)
    tests = lives(stress, np.exp(-logs), Kelvin=kelvin) | {
        "set": {"parameters.stress": "MPa", "parameters.kelvin": "Kelvin"}
    }
    part = write_point("part.yaml", parameters={"stress": 100, "kelvin": 800, "c": 1, "Q": 1, "r": 1}, damage=damage)
    result = fit({"parameters.c": 1e-12, "parameters.r": 4, "parameters.Q": 10000}, [part], lives=tests)

    slopes, (squares,), *_ = np.linalg.lstsq(design, logs)
    errors = np.sqrt(squares / 6 * np.diag(np.linalg.inv(design.T @ design)))
    for key, slope, error in zip(("parameters.r", "parameters.Q"), slopes[1:], errors[1:], strict=True):
        row = found(result, key)
        assert (row.low, row.high) == pytest.approx(stats.t(6, slope, error).interval(0.95), abs=0.03 * error)
    assert found(result, "scatter").value == pytest.approx(np.sqrt(squares / 6), rel=1e-3)
    assert list(result.law.setting.unique()) == [f"bar at kelvin = {k}" for k in (823, 873, 923)]
    assert result.warnings == [
        warning for warning in result.warnings if "kelvin of 800 lies outside the 823" in warning
    ]
    assert result.predictions.extrapolated[0]
