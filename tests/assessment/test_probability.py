"""`study.uncertain`, against probabilities that are known from closed forms of the life."""

import json
import math
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from assessed import LIFE, answered, bar, chain, written
from helpers import make_project, run, snakemake, solve_command
from scipy.integrate import quad
from scipy.stats import norm

from kachanov.answer import assessed_lines

LOGNORMAL = {"parameters.stress": {"lognormal": [100, 0.05]}, "parameters.factor": {"lognormal": [1, 0.3]}}
LINKS = {"parameters.stress": {"normal": [10, 0.5]}} | {
    f"parameters.{link}": {"lognormal": [1, spread]} for link, spread in (("lower", 0.2), ("upper", 0.35))
}


def of_the_bar(times):
    return norm.cdf(np.log(np.array(times) / LIFE) / 0.375)


def of_the_chain(t):
    def at(u):
        reach = math.log(t / 1000 * (1 + 0.05 * u) ** 3)
        return norm.pdf(u) * (1 - norm.sf(reach / 0.2) * norm.sf((reach - math.log(1.5)) / 0.35))

    return quad(at, -8, 8)[0]


def assert_right(found, expected, within, name="failure_probability"):
    assert (abs(found[name] - expected) <= found[f"{name}_error"]).all()
    np.testing.assert_allclose(found[name], expected, rtol=within)


def test_a_bar_with_lognormal_inputs_has_a_lognormal_life():
    found = answered(bar({"uncertain": LOGNORMAL, "by": [300, 200, 1500], "service_time": 250}))
    assert list(found.by) == [200, 300, 1500]
    assert_right(found, of_the_bar(found.by), 0.02)
    given = ((of_the_bar(found.by) - of_the_bar(250)) / (1 - of_the_bar(250))).clip(min=0)
    assert_right(found, given, 0.02, "conditional_failure_probability")
    details = json.loads(found.assessment)["reliability"]
    assert details["importance"][0]["parameters.factor"] == pytest.approx(0.3**2 / 0.375**2, abs=0.005)
    times, curve, *_ = np.transpose(details["curve"])
    np.testing.assert_allclose(curve, of_the_bar(times), rtol=0.05)
    assert "tail" not in found.warnings


def test_parts_that_outlast_a_log_do_not_spoil_the_probability():
    """The median part survives, and no run can go on beyond the table."""
    log = {"tables": {"load": {"time": [0, 300], "value": [1, 1]}}, "point": {"stress": "stress*load(t)"}}
    found = answered(bar({"uncertain": LOGNORMAL, "by": [200, 300]}, time={"end": 300}, **log))
    assert np.isnan(found.rupture_time)
    assert_right(found, of_the_bar(found.by), 0.03)


@pytest.mark.parametrize("restart", [2000, 1e9], ids=["an outage", "a shutdown"])
def test_no_part_fails_while_the_plant_stands(restart):
    paused = {"point": {"stress": f"stress*((t < 200) + (t > {restart}))"}, "time": {"end": 5000}}
    found = answered(bar({"uncertain": LOGNORMAL, "by": [190, 250, 1900]}, **paused))
    assert_right(found, of_the_bar([190, 200, 200]), 0.03)


def test_one_input_has_an_error_bar_at_every_date_and_a_survivor_its_own_probability():
    dates = [*range(200, 2000, 100), 6200]
    study = {"uncertain": {"parameters.stress": {"lognormal": [100, 0.1]}}, "by": dates, "service_time": 5000}
    found, lasting = answered(bar(study)), norm(math.log(LIFE), 0.45).sf
    assert (abs(found.failure_probability - 1 + lasting(np.log(dates))) <= found.failure_probability_error).all()
    printed = float(re.search(r"probability of (\S+)", assessed_lines(found)[-1])[1])
    assert printed == pytest.approx(1 - lasting(math.log(6200)) / lasting(math.log(5000)), abs=0.01)


def test_a_far_tail_and_an_input_without_effect_are_flagged():
    inputs = LOGNORMAL | {"material.young": {"normal": [150000, 5000]}}
    found = answered(bar({"uncertain": inputs, "by": [20, 150]}))
    assert (abs(found.failure_probability - of_the_bar(found.by)) <= found.failure_probability_error).all()
    assert "by 20 lies so far in the tail" in found.warnings and "by 150 lies far in the tail" in found.warnings
    assert "the life does not change with material.young" in found.warnings
    assert re.fullmatch(r"fails by 20 with a probability below \S+e-06", assessed_lines(found)[-2])


def test_parts_that_collapse_at_once_among_others_that_last_leave_no_error_bar():
    inputs = LOGNORMAL | {"plasticity.yield_stress": {"normal": [200, 30]}}
    keys = bar({"uncertain": inputs, "by": 10}, plasticity={"yield_stress": 200}, damage={"limit": 0.02})
    found = answered(keys | {"method": {"tolerance": 1e-3}})
    assert np.isnan(found.failure_probability_error).all() and "the first load breaks" in assessed_lines(found)[-1]


def test_a_body_with_two_ways_to_fail_takes_60_solves_side_by_side_and_goes_on_after_a_kill():
    written(chain({"uncertain": LINKS, "by": 420}))
    with subprocess.Popen([*solve_command(), "--cores", "1"], stderr=subprocess.PIPE, text=True) as job:
        next(line for line in job.stderr if line.startswith("trial 5: "))
        job.send_signal(signal.SIGKILL)
    kept = {path: path.stat().st_mtime_ns for path in Path("run.nc.rounds").glob("*.nc")}
    printed = run(*solve_command(), "--cores", "2").stdout
    assert len(kept) > 5 and all(path.stat().st_mtime_ns == stamp for path, stamp in kept.items())
    found = xr.load_dataset("run.nc")
    assert 5e-4 < of_the_chain(420) < 2e-3
    assert_right(found, [of_the_chain(420)], 0.15)
    assert len(list(Path("run.nc.rounds").glob("*.nc"))) <= json.loads(found.assessment)["reliability"]["solves"] <= 60
    assert "matters most" in printed.splitlines()[-1]


def test_the_workflow_answers_and_reports_and_fails_where_no_value_is_found():
    make_project()
    written(bar({"uncertain": LOGNORMAL, "by": 300}), "config/cases/scatter.yaml")
    written(bar({"find": {"key": "material.young", "life": 2000}}), "config/cases/none.yaml")
    done = snakemake(check=False)
    assert done.returncode == 1 and "scatter: fails by 300 with a probability of 0.010" in done.stdout
    assert "none: no value of material.young is found" in done.stdout
    bars = pd.read_csv("results/error_bars.csv").set_index(["study", "quantity"]).loc["scatter", "failure_probability"]
    assert bars.time == 300 and abs(bars.value - of_the_bar(300)) <= bars.error_bar
    page = Path("results/report.html").read_text()
    assert "fails by 300 with a probability of 0.010" in page and "The probability of failure against time" in page
