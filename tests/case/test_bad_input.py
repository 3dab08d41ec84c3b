"""A message names the file, the key and the fix."""

from pathlib import Path

import pytest
from helpers import CLAMPED, PULLED, geometry, run, solve, solve_command, write_case

from kachanov import InputError, load_case
from kachanov.solver.check.summary import check_case

SMOOTH = {"displacement": ["x", "y"], "damage": "0.1*t"}


def top(**condition):
    return {"boundaries": CLAMPED | {"top": condition}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"damge": {}}, "damge: unknown key. Did you mean 'damage'"),
        (top(tracton=[0, 1]), "boundaries.top.tracton: unknown key. Did you mean 'traction'"),
        ({"boundaries": {"Topp": {}}}, "boundaries.Topp: .*Did you mean 'top'"),
        ({"boundaries": {"top": {}, 3: {}}}, "boundaries.3: is the same group as 'top'"),
        ({"time": None}, "time: missing"),
        ({"time": {"end": -1, "steps": 1}}, "time.end: .*greater than 0"),
        ({"time": {"end": 1, "steps": 2.5}}, "time.steps: .*integer"),
        ({"time": {"end": 1, "steps": 10**12}}, "time.steps: .*10000000"),
        ({"time": {"end": 1, "steps": 10**7}}, "time.steps: the finest level"),
        ({"mesh": {"file": "none.geo"}}, "mesh.file: there is no file"),
        ({"mesh": geometry("omega0", 1e-9)}, "mesh: .*the limit is"),
        ({"mesh": geometry("omega1", 1e-5)}, "mesh: .*the limit is"),
        ({"study": {"levels": 12}}, "study.levels: .*the limit is"),
        ({"material": {"young": 1, "mu": 1}}, "material: give either"),
        ({"material": {"young": 1, "poisson": 0.5}}, "material.poisson: is 0.5"),
        ({"material": {"young": "x - 0.5", "poisson": 0}}, "material.young: is -0.5 at x = 0"),
        ({"material": {"lambda": -1, "mu": 1}}, "material.lambda: is -1"),
        ({"material": {"regions": {"bdy": {"lambda": 1, "mu": 1}}}}, "material.regions.bdy: .*'body'"),
        ({"damage": {"coefficient": 1, "initial": "x"}}, "damage.initial: is 1 at x = 1"),
        ({"damage": {"coefficient": -1}}, "damage.coefficient: .*negative damage rate"),
        ({"damage": {"rate": "von_mises - 1"}}, "damage.rate: .*negative damage rate"),
        ({"damage": {"rate": "-lemaitre"}}, "damage.rate: .*negative damage rate"),
        ({"damage": {"rate": "4 - t"}}, "damage.rate: .*negative damage rate"),
        ({"damage": {"rate": "1/t"}}, "damage.rate: is infinite at t = 0"),
        ({"damage": {"rate": "von_misses"}}, "damage.rate: .*Did you mean 'von_mises'"),
        ({"boundaries": {"top": {"traction": [0, "t"]}}}, "boundaries: .*out of equilibrium.*translation in y"),
        ({"boundaries": {"top": {"traction": [1, 0]}, "bottom": {"traction": [-1, 0]}}}, "boundaries: .*rotation"),
        ({"boundaries": PULLED, "body_force": [0, 1e-3]}, "boundaries: .*out of equilibrium"),
        (top(displacement=[0, "1/(t - 2)"]), "boundaries.top.displacement: is inf at t = 2"),
        (top(pressure="sqrt(4 - t)"), "boundaries.top.pressure: is nan"),
        (top(traction=[0, "__import__('os')"]), "boundaries.top.traction.1: unknown function"),
        (top(traction=[0, 1, 2]), "boundaries.top.traction: expected two components"),
        (top(displacement=[0, 0], traction=[0, 1]), "boundaries.top.traction: cannot act"),
        (top(displacement=[0, "free"]), "boundaries.top.displacement.1: .*write null"),
        ({"damage": {"rate": "exact"}}, "damage.rate: unknown name"),
        (
            {"boundaries": PULLED | {"left": {"traction": ["1.01 < t < 1.02", 0]}}},
            "boundaries: .*out of equilibrium.* at t = 1.01",
        ),
        (top(robin={"beta": 0}), "boundaries.top.robin.beta: is 0"),
        (top(displacement="exact"), "boundaries.top.displacement: .*needs the key `manufactured`"),
        ({"boundaries": CLAMPED | {"left": {"displacement": [0, 0]}}}, "boundaries.left.displacement .*'top'"),
        ({"body_force": ["log(x)", 0]}, "body_force: is -inf"),
        ({"manufactured": SMOOTH}, "boundaries.bottom.displacement: .*Write `exact`"),
        ({"manufactured": SMOOTH, "boundaries": {}}, "boundaries: a manufactured body is free"),
        ({"output": {"probes": {"p": [1.01, 0.5]}}}, "output.probes.p: .*outside"),
        ({"output": {"snapshots": [6]}}, "output.snapshots: .*after time.end"),
        ({"method": {"integrator": "rk5"}}, "method.integrator: .*'rk4'"),
        ({"tables": {"f": {"file": "short.csv"}}}, "tables.f: .*Nothing is extrapolated"),
    ],
)
def test_refused_before_any_solve(changes, message):
    Path("short.csv").write_text("0,0\n4,1\n")
    with pytest.raises(InputError, match=f"case.yaml: {message}"):
        check_case(load_case(write_case(**changes)))


def test_rate_that_turns_negative_in_the_run_stops_it():
    with pytest.raises(InputError, match="damage.rate: .*negative damage rate"):
        solve(damage={"rate": "hydrostatic"}, **top(pressure=1))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"material": {"young": "where(y < 0.5, 1, 10)", "poisson": 0}}, "material: where a formula jumps"),
        (top(robin={"beta": 1e12}), "boundaries.top.robin.beta: is so large"),
        (top(displacement=[0, "sin(4*pi*t)"]), "time.steps: the steps pass over a peak of boundaries.top"),
        ({"study": {"levels": 3}}, "study.levels: a rate needs 4 levels"),
    ],
)
def test_warned_of_before_any_solve(changes, warning):
    assert f"warning: {warning}" in check_case(load_case(write_case(**changes)))


def test_plain_case_draws_no_warning():
    assert "warning" not in check_case(load_case(write_case(**top(displacement=[0, "sin(t) + (t > 1.2)"]))))


def test_yaml_as_typed():
    Path("case.yaml").write_text(
        f"description: no\r\nmesh: {{file: {geometry('omega0', 1)['file']}, size: 5e-1}}\r\n"
        "material: {young: 2E5, poisson: .3}\r\ntime: {end: 1e1, steps: 010}\r\n"
        "boundaries:\r\n  1: &held {displacement: [0, max(t^2, 1)]}\r\n  3: {<<: *held}\r\n",
        encoding="utf-8-sig",
    )
    case = load_case("case.yaml")
    assert (case.description, case.mesh.size, case.time.end, case.time.steps) == ("no", 0.5, 10, 10)
    assert case.boundaries["3"].displacement[1](t=3) == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time: {end: 1}\ntime: {end: 2}", "line 2: time: duplicate key"),
        (
            "a: &a [1, 1]\n" + "".join(f"{'a' * n}a: &a{'a' * n} [*{'a' * n}, *{'a' * n}]\n" for n in range(1, 60)),
            "aliases",
        ),
        ("a: &a [*a]", "aliases"),
        ("a: " + "[" * 5000, "not plain YAML"),
        ("a: !!python/name:os.getcwd", "line 1"),
        ("a:\n\tb: 1", "line 2"),
        ("- 1", "expected `key: value` pairs"),
        ("boundaries: {top: {pressure: min(t, 1)}}", "Put the formula in quotes"),
        ("material: {young: 1, poisson: 0,3}", "decimals with a point"),
        ("", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_yaml(text, message):
    Path("case.yaml").write_text(text)
    with pytest.raises(InputError, match=f"case.yaml: .*{message}"):
        load_case("case.yaml")


@pytest.mark.parametrize("command", [["kachanov", "check", "case.yaml"], solve_command(), solve_command(2)])
def test_commands_say_it_once_and_keep_the_old_result(command):
    write_case(boundaries={"tpo": {}})
    Path("run.nc").write_text("earlier")
    done = run(*command, check=False)
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1 and done.text.count("Did you mean 'top'") == 1
    assert Path("run.nc").read_text() == "earlier"


def test_output_never_replaces_an_input():
    before = write_case().read_text()
    assert run(*solve_command(output="case.yaml"), check=False).returncode == 2
    assert Path("case.yaml").read_text() == before


def test_check_lists_the_boundaries():
    text = run("kachanov", "check", write_case()).stdout
    assert "top (3): length 1, displacement" in text and "left (4): length 1, traction-free" in text
