"""`study.find` and `study.service_time`, against closed forms."""

import math

import numpy as np
import pytest
import xarray as xr
from assessed import LIFE, STEEL, answered, bar, chain, written
from helpers import ROOT, run, solve_command
from hypothesis import given
from hypothesis import strategies as st

import kachanov
from kachanov.answer import assessed_lines
from kachanov.assessment.driver import assess
from kachanov.assessment.search import Search
from kachanov.assessment.solves import Solves

HOT = {"temperature": {"value": 873}, "law": STEEL | {"B": "2e-13*exp(-30000*(1/temperature - 1/873))"}}
LOG = {"tables": {"load": {"time": [0, 500, 500.000001, 3000], "value": [0.5, 0.5, 1, 1]}}}
LOG |= {"point": {"stress": "stress*load(t)"}}
PLANNED = LOG | {"tables": {"load": {"time": [0, 500], "value": [1, 1], "after": 0.9}}}
OFFSET = {"parameters": {"extra": 0, "factor": 1}, "point": {"stress": "100 + extra"}}


def find(key, life):
    return {"find": {"key": key, "life": life}}


@pytest.mark.parametrize(
    ("key", "life", "changes", "expected"),
    [
        ("parameters.stress", 2000, {}, 100 * (LIFE / 2000) ** (1 / 4.5)),
        ("parameters.factor", 1e9, {}, LIFE / 1e9),
        ("law.chi", 100, {}, 4.5 + math.log(LIFE / 100, 100)),
        ("temperature.value", 1e5, HOT, 1 / (1 / 873 + math.log(1e5 / LIFE) / 30000)),
        ("damage.initial", LIFE / 128, {}, 0.5),
        ("parameters.extra", 2000, OFFSET, 100 * (LIFE / 2000) ** (1 / 4.5) - 100),
        ("tables.load.after", 2000, PLANNED, ((LIFE - 500) / 1500) ** (1 / 4.5)),
        ("parameters.stress", 2500, LOG, 100 * (LIFE / (2000 + 500 * 0.5**4.5)) ** (1 / 4.5)),
    ],
    ids=[
        "a load",
        "far off",
        "an exponent",
        "a temperature",
        "a default of 0",
        "another sign",
        "a planned duty",
        "under a log",
    ],
)
def test_any_number_is_found_and_the_run_is_that_of_its_value(key, life, changes, expected):
    found = answered(bar(find(key, life), **changes))
    assert abs(found.found - expected) <= found.found_error < 1e-3 * abs(expected)
    assert found.rupture_time == pytest.approx(life, rel=1e-4)


def test_a_life_just_after_the_load_sets_in_has_the_wide_error_bar_that_it_needs():
    late = {"point": {"stress": "stress*(t > 1000)"}, "time": {"end": 2000}}
    found = answered(bar(find("parameters.stress", 1003), **late))
    assert abs(found.found - 100 * (LIFE / 3) ** (1 / 4.5)) <= found.found_error < 5


def test_a_life_that_would_end_in_a_pause_gets_the_load_that_reaches_the_pause():
    pulses = {"point": {"stress": "stress*(mod(t, 500) < 250)"}, "time": {"end": 3000, "period": 500}}
    found = answered(bar(find("parameters.stress", 1800), **pulses, method={"tolerance": 1e-4}))
    assert abs(found.found - 100 * (LIFE / 1000) ** (1 / 4.5)) <= found.found_error < 5


@pytest.mark.parametrize(
    ("key", "life", "changes", "words"),
    [
        ("material.young", 2000, {}, "the life does not depend on it: it is 714.29"),
        ("law.phi", 20000, {}, "give a shorter life. The nearest is 4995, at 0. At -"),
        ("parameters.extra", 2000, OFFSET | {"point": {"stress": "100 + extra^2"}}, "The nearest is 714.29, at 0"),
    ],
)
def test_it_says_why_no_value_gives_the_life(key, life, changes, words):
    found = answered(bar(find(key, life), **changes))
    assert np.isnan(found.found) and np.isnan(found.found_error) and words in assessed_lines(found)[-1]


def test_a_life_that_jumps_past_the_target_is_named():
    search = Search(lambda load: math.log(1e3 / load) if load < 150 else -math.inf, 100, 1e-3)
    root = search.root(0, 0.05)
    assert not root.is_reached and root.value < 150 <= root.beyond_jump < 1.002 * root.value


@given(st.floats(-8, 8), st.floats(0.3, 10), st.floats(-1.5, 1.5), st.floats(0, 0.9))
def test_the_search_finds_the_root_of_a_bent_power_law_in_few_trials(log_start, exponent, log_ratio, bend):
    root = (start := 10**log_start) * math.exp(log_ratio)

    def log_life(value):
        return -exponent * math.log(bend + (1 - bend) * value / root) if value > 0 else math.nan

    search = Search(log_life, start, 1e-4)
    found = search.root(0, 1e-3)
    assert found.is_reached and abs(log_life(found.value)) <= 1e-3 and len(search.known) <= 10


def test_a_cylinders_pressure_costs_less_than_three_studies():
    """At 100 it lasts 190.885, by finite differences in the radius, and its life goes as the pressure to the -3."""
    study, solves = find("boundaries.inner.pressure", 1e4) | {"accuracy": 0.02}, Solves(None)
    found = assess(kachanov.load_case(ROOT / "tests/data/thick-shell.yaml", set={"study": study}), solves)
    assert abs(found.found - 100 * (190.885 / 1e4) ** (1 / 3)) <= found.found_error < 0.01 * found.found
    assert abs(found.rupture_time - 1e4) <= found.rupture_time_error
    assert solves.count <= 2.5 * 4  # a study takes three rounds and a check of its steps, at the least


def test_two_ranks_find_a_load_and_the_life_that_is_left():
    written(chain(find("parameters.stress", 8000) | {"service_time": 2000}))
    printed = run(*solve_command(ranks=2)).stdout.splitlines()
    found = xr.load_dataset("run.nc")
    assert abs(found.found - 5) <= found.found_error < 0.02 and printed[-2].startswith("parameters.stress = 5")
    assert abs(found.life_left - 6000) <= found.life_left_error < 80 and "% of the life is used" in printed[-1]


def test_life_used_and_left_are_shares_of_time_and_not_of_damage():
    found = answered(bar({"service_time": 500}))
    assert abs(found.life_used - 500 / LIFE) <= found.life_used_error < 1e-4
    assert abs(found.life_left - (LIFE - 500)) <= found.life_left_error < 0.1
    assert assessed_lines(found)[-1].endswith(f"max d = {1 - (1 - 500 / LIFE) ** (1 / 7):.2g}")


def test_a_part_that_has_broken_or_outlasts_its_run_says_so():
    broken, lasting = answered(bar({"service_time": 900})), answered(bar({"service_time": 100}, time={"end": 400}))
    assert broken.life_left == pytest.approx(LIFE - 900) and "no life is left" in assessed_lines(broken)[-1]
    assert np.isnan(lasting.life_left) and "less than 25 % is used, and over 300 is left" in assessed_lines(lasting)[-1]


SCATTER = {"parameters.stress": {"normal": [100, 5]}}


@pytest.mark.parametrize(
    ("study", "changes", "words"),
    [
        (find("parameters.stres", 1), {}, "study.find.key: .*Did you mean 'parameters.stress'"),
        (find("law.B", 1), {}, "study.find.key: law.B is '2e-13.factor', and no number. Name one of `parameters`"),
        (find("time.end", 1), {}, "study.find.key: time.end is not of the part"),
        (find("parameters.stress", 2900), LOG, "study.find.life: needs the loads until t = 3190, but a table ends"),
        (find("law.n", 1) | {"uncertain": SCATTER, "by": 1}, {}, "study.find: does not go with study.uncertain"),
        ({"uncertain": SCATTER}, {}, "study.by: missing"),
        ({"by": [1]}, {}, "study.by: needs study.uncertain"),
        ({"uncertain": SCATTER, "by": 4000}, LOG, "study.by: needs the loads until t = 4000"),
        ({"uncertain": {"law.n": {}}, "by": 1}, {}, "study.uncertain.law.n: give either normal"),
        ({"uncertain": {"law.n": {"lognormal": [100, 5]}}, "by": 1}, {}, "lognormal: .*Write 0.1 for 10 %"),
        ({"uncertain": {"parameters.factor": {"normal": [1, 1]}}, "by": 1}, {}, "study.uncertain: .*use a lognormal"),
        ({"service_time": 1}, {"variables": {"found": {"rate": 1}}}, "variables.found: .*Rename the variable"),
    ],
)
def test_a_question_that_cannot_be_asked_names_its_key_and_the_fix(study, changes, words):
    with pytest.raises(kachanov.InputError, match=words):
        answered(bar(study, **changes))
