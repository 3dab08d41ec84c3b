"""Studies that ask for an accuracy, against closed forms and values from other solvers."""

import json
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml
from helpers import PULLED, ROOT, geometry, solve_command, write_case
from helpers import run as run_command

import kachanov
from kachanov.accuracy.error_bars import drifts, mesh_estimate
from kachanov.accuracy.identity import accuracy_fingerprint
from kachanov.accuracy.loop import solve_to_accuracy
from kachanov.case.load import changed
from kachanov.verification.study import analyse

CYLINDER_LIFE = 190.885  # this and the shell's other values are from finite differences in the radius alone
BAR = {
    "material": {"young": 1e5, "poisson": 0, "plane": "stress"},
    "boundaries": {"bottom": {"displacement": [None, 0]}, "top": {"traction": [0, 10]}},
    "time": {"end": 1e4},
    "study": {"accuracy": 0.002},
}
STEEL = {"young": 150000, "poisson": 0.3, "plane": "axisymmetric"}
TUBE = """SetFactory("OpenCASCADE"); Rectangle(1) = {10, 0, 0, 5, 2}; Rectangle(2) = {15, 0, 0, 5, 2}; Coherence;
Physical Surface("inner") = {1}; Physical Surface("outer") = {2};
Physical Curve("bore") = Curve In BoundingBox{9.9, -1, -1, 10.1, 3, 1};
Physical Curve("a") = Curve In BoundingBox{9, -0.1, -1, 21, 0.1, 1};
Physical Curve("b") = Curve In BoundingBox{9, 1.9, -1, 21, 2.1, 1};
"""
BAND = """Point(1) = {0, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {2, 2.5, 0}; Point(4) = {2, 3.5, 0};
Point(5) = {2, 5, 0}; Point(6) = {0, 5, 0}; Point(7) = {0, 2.5, 0}; Point(8) = {0, 1.5, 0};
For k In {1:8}
  Line(k) = {k, k % 8 + 1};
EndFor
Line(9) = {3, 8}; Line(10) = {4, 7};
Curve Loop(1) = {1, 2, 9, 8}; Curve Loop(2) = {-9, 3, 10, 7}; Curve Loop(3) = {-10, 4, 5, 6};
Plane Surface(1) = {1}; Plane Surface(2) = {2}; Plane Surface(3) = {3};
Physical Surface("ends") = {1, 3}; Physical Surface("band") = {2};
Physical Curve("bottom") = {1}; Physical Curve("top") = {5};
"""


def shell(**changes):
    case = kachanov.load_case(ROOT / "tests/data/thick-shell.yaml")
    return changed(case, {"study": {"accuracy": 0.002}} | {key.replace("__", "."): v for key, v in changes.items()})


def written(**changes):
    return kachanov.load_case(write_case(**changes))


def refined(case):
    run = kachanov.solve(case)
    return run, analyse(case, [run])[1]


def assert_met(findings, name, truth):
    bar, asked = findings.error_bars[name], findings.accuracy.asked
    assert findings.passed and name in findings.accuracy.quantities and bar.covers == "mesh and steps"
    assert abs(bar.value - truth) <= bar.error_bar <= asked * abs(bar.value)


def test_sphere():
    run, findings = refined(shell(material__plane="axisymmetric", study__accuracy=0.005))
    assert_met(findings, "rupture_time", 443.178)
    assert run.rupture_time_error == findings.error_bars["rupture_time"].error_bar
    assert not findings.accuracy.singular_points and not findings.rates
    assert findings.error_bars["displacement_h1"].status == "not asked for"
    assert np.count_nonzero(run.snapshot < run.rupture_time) >= 6


def test_holed_plate_passes_at_once_and_its_corners_are_named_but_not_chased():
    """Degree 2 on a mesh that was graded by hand gives 634.2 +- 0.4."""
    plate = kachanov.load_case(ROOT / "tests/data/holed-plate/plate.yaml")
    run, findings = refined(changed(plate, {"study.accuracy": 0.002}))
    assert_met(findings, "rupture_time", 634.2)
    assert findings.answer.endswith(("near (0, 5)", "near (0, -5)")) and not run.warnings
    corners = findings.accuracy.singular_points
    assert sorted(corner.point for corner in corners) == [pytest.approx([-50, -20]), pytest.approx([-50, 20])]
    for corner in corners:  # Williams' eigenvalue for a clamped right angle in plane stress is 0.758
        assert not corner.leads and corner.growth == pytest.approx(1 - 0.758, abs=0.03)
    assert "singular point at (-50, 20)" in run.notes
    assert np.sort(np.linalg.norm(run.points.values - [-50, 20], axis=1))[1] > 0.1


def test_without_a_rupture_the_accuracy_is_that_of_the_largest_damage():
    run, findings = refined(shell(time__end=150))
    assert_met(findings, "damage_max", 0.309231)
    assert np.isnan(run.rupture_time_error) and findings.answer.startswith("no rupture by t = 150, max d = 0.309")


def test_named_quantity_at_a_named_time():
    keys = {"accuracy": 1e-3, "quantities": "probe_displacement[bore,x]", "until": 150}
    assert_met(refined(shell(time__end=160, study=keys))[1], "probe_displacement[bore, x]", 9.87377e-3)


def test_unknown_quantity_is_refused_with_a_suggestion():
    with pytest.raises(kachanov.InputError, match=r"study.quantities: .*probe_damage\[bore\]"):
        kachanov.solve(shell(study__quantities=["probe_damage[bor]"]))


def test_hot_zone_that_only_the_law_makes_is_found_between_the_nodes():
    """Without lateral strain the stress stays uniform, and the hottest section lasts 1/(m c σ^r)."""
    law = {"rate": "1e-6*exp(-((y - 0.41)/0.2)**2)*lemaitre**2", "alpha": 3}
    assert_met(refined(written(**BAR | {"damage": law}))[1], "rupture_time", 1 / (6 * 1e-6 * 10**2))


def test_uniform_stress_needs_no_finer_mesh():
    _, findings = refined(written(**BAR | {"damage": {"coefficient": 1e-6, "exponent": 2}}))
    assert_met(findings, "rupture_time", 1 / (4 * 1e-6 * 10**2))
    first, second, last = (level.cells for level in findings.levels)
    assert first < second < last < 2 * first


@pytest.mark.parametrize("integrator", ["euler", "heun"])
def test_given_method_is_kept_and_its_steps_are_refined(integrator):
    paper = {"mesh": geometry("omega0", 1), "damage": {"coefficient": 0.008}, "boundaries": PULLED}
    method = {"degree": 1, "integrator": integrator}
    run, findings = refined(written(**paper, time={"end": 10, "steps": 4}, method=method, study={"accuracy": 0.005}))
    assert_met(findings, "damage_max", 0.246601764492)
    assert "midsides" not in run and findings.accuracy.method.endswith(f"steps of {integrator}")


def test_given_tolerance_is_kept_and_named_as_the_limit():
    _, findings = refined(written(**BAR | {"method": {"tolerance": 0.01}}))
    assert findings.accuracy.verdict == "fail" and "Lower method.tolerance" in findings.accuracy.reason


def test_singular_point_that_leads_stops_the_study_early():
    run, findings = refined(written(time={"end": 12}, study={"accuracy": 0.002}))
    accuracy = findings.accuracy
    assert accuracy.verdict == "mesh-dependent" and not findings.passed and len(findings.levels) <= 4
    assert np.isnan(run.rupture_time_error) and "no error bar" in findings.answer
    assert "damage.length" in accuracy.reason and "give the corner a radius" in accuracy.reason
    leader = accuracy.singular_points[0]
    assert leader.leads and set(leader.point) <= {0, 1}
    assert leader.growth == pytest.approx(1 - 0.7112, abs=0.03)  # from the corner's eigenvalue


@pytest.mark.parametrize(("key", "budget"), [("max_cells", 1000), ("max_seconds", 1e-3)])
def test_budget_ends_the_study_with_its_best_value(key, budget):
    run, findings = refined(shell(study={"accuracy": 1e-5, key: budget}))
    assert findings.accuracy.verdict == "fail" and f"Raise study.{key}" in findings.accuracy.reason
    assert run.sizes["cell"] <= 1000
    if key == "max_cells":
        assert abs(run.rupture_time - CYLINDER_LIFE) < run.rupture_time_error
    else:
        assert np.isnan(run.rupture_time_error) and "no error bar" in findings.answer


def test_crushed_bore_has_no_error_bar_and_the_lower_limit_that_is_offered_has_one():
    """Its rounds settle at 136, where the radius alone gives 197, and 111.33 for a max d of 0.5."""
    case = shell(damage={"rate": "2e-12*max(0.6*principal + 0.4*von_mises, 0)^4"}, study__accuracy=0.02)
    run, findings = refined(changed(case, {"study.accuracy": 0.1}))  # its early rounds agree as well as that
    assert findings.accuracy.verdict == "mesh-dependent" and np.isnan(run.rupture_time_error)
    assert "crushes" in findings.accuracy.reason and findings.accuracy.reason.endswith("set damage.limit: 0.5")
    assert_met(refined(changed(case, {"damage.limit": 0.5}))[1], "rupture_time", 111.33)


def test_bands_leave_no_error_bar(monkeypatch):
    """The test for crushing would end this study too, so it is taken out."""
    monkeypatch.setattr("kachanov.accuracy.rounds.crushing_delay", lambda *_: 0.0)
    run, findings = refined(shell(damage={"rate": "1e-4*(max(principal, 0)/100)^4", "alpha": 1}, study__accuracy=0.1))
    assert findings.accuracy.verdict == "mesh-dependent" and "unstable" in findings.accuracy.reason
    assert np.isnan(run.rupture_time_error)


def layered(**keys):
    """A slice of a tube, with radii 10, 15 and 20."""
    Path("tube.geo").write_text(TUBE)
    boundaries = {"bore": {"pressure": 80}, "a": {"symmetry": True}, "b": {"symmetry": True}}
    case = {"mesh": {"file": "tube.geo", "size": 2.5}, "boundaries": boundaries, "study": {"accuracy": 0.02}}
    return kachanov.load_case(case | {"material": STEEL, "time": {"end": 2000}} | keys)


def test_creeping_tube_of_two_materials_fails_far_from_its_elastic_hot_spot():
    """The radius alone gives 726.7."""
    law = {"form": "kachanov-rabotnov", "A": 1e-16, "n": 5.5, "B": 2e-13, "chi": 4.5, "phi": 6, "alpha": 0.4}
    _, findings = refined(layered(law=law | {"regions": {"outer": {"A": 5e-16, "B": 4e-13, "phi": 7.5}}}))
    assert_met(findings, "rupture_time", 726.7)
    assert "near (" in findings.answer and "near (10" not in findings.answer


def test_creep_without_damage_refines_for_the_largest_creep_strain():
    """Under a steady uniform stress it is A σ^n t."""
    case = BAR | {"mesh": geometry("omega0", 1), "creep": {"coefficient": 1e-10, "exponent": 2}}
    assert_met(refined(kachanov.load_case(case))[1], "creep_strain_max", 1e-10 * 10**2 * 1e4)


def test_free_expansion_has_no_singular_points():
    heated = {"material": STEEL | {"expansion": 1e-5}, "temperature": {"value": 500, "reference": 0}}
    study = {"accuracy": 0.002, "quantities": ["displacement_h1"]}
    case = layered(**heated, damage={"coefficient": 1e-9}, boundaries={"a": {"symmetry": True}}, study=study)
    run, findings = refined(case)
    assert findings.passed and not findings.accuracy.singular_points and "singular" not in run.notes


def test_life_that_keeps_falling_on_a_joint_is_mesh_dependent_early():
    """The weak band meets the free sides at a slant. As it softens, the stress at its ends has no bound."""
    Path("band.geo").write_text(BAND)
    law = {"coefficient": 1e-8, "exponent": 4, "regions": {"band": {"coefficient": 5e-8}}}
    case = BAR | {"mesh": {"file": "band.geo", "size": 1}, "material": STEEL | {"plane": "strain"}, "damage": law}
    run, findings = refined(kachanov.load_case(case))
    assert findings.accuracy.verdict == "mesh-dependent" and len(findings.levels) <= 6
    assert np.isnan(run.rupture_time_error) and findings.accuracy.reason.endswith("set damage.length")


def test_error_bar_covers_the_coarse_cells_of_a_weak_layer():
    """Meshes that are graded by hand along both joints give 3230 +- 2. Refining the hot spot alone settles on 3259."""
    law = {"form": "kachanov-rabotnov", "A": 4.762e-18, "B": 6.635e-12, "n": 6, "chi": 3.7, "phi": 5, "alpha": 0}
    keys = {
        "mesh": {"file": str(ROOT / "tests" / "data" / "parts" / "layer.geo"), "size": 4.6},
        "material": STEEL | {"poisson": 0.25},
        "law": law | {"regions": {"outer": {"A": 1.7053e-17, "B": 1.7976e-11}}},
        "damage": {"length": 0.88, "limit": 0.999},
        "boundaries": {
            "top": {"where": "y == 16", "traction": [0, 63.1]},
            "bore": {"where": "x == 10", "pressure": 10.7},
            "middle": {"where": "y == 0", "symmetry": True},
        },
        "time": {"end": 1e5},
        "study": {"accuracy": 0.02},
    }
    found = kachanov.solve(kachanov.load_case(keys), quiet=True)
    assert abs(found.rupture_time - 3230) < found.rupture_time_error < 0.02 * 3230


def test_joint_that_a_formula_makes_is_known_as_one():
    """Elsewhere, it takes five rounds to show a drift."""
    law = {"alpha": 1, "rate": "where(abs(y - 5 - 0.36*(x - 100)) < 2.001, 2e-12, 4e-13) * lemaitre^4"}
    changes = {"law": None, "damage": law, "study.accuracy": 0.1, "mesh.size": 10}
    _, findings = refined(kachanov.load_case(ROOT / "config/examples/welded-pipe.yaml", set=changes))
    assert findings.accuracy.verdict == "mesh-dependent" and len(findings.levels) == 3


def test_changes_drift_unless_they_shrink_or_the_indicators_explain_them():
    steady = np.array([100.0, 101, 102])
    assert not drifts(steady, 2, np.array([0.02, 0.02, 0])) and drifts(steady, 2, np.array([0, 0, 0.02]))
    lives = np.array([960, 1000, 1030, 1060.0])
    assert drifts(lives, 3, indicated=0) and not drifts(lives, 3, indicated=0.05)
    assert not drifts(1000 - 100 * 0.5 ** np.arange(5), 4, 0)  # first order is slow, but has a limit


@pytest.mark.parametrize("ratio", [-0.5, 0.1, 0.25, 0.5, 0.7])
def test_error_bar_holds_the_limit_of_a_geometric_sequence(ratio):
    bar = mesh_estimate(1000 - 100 * ratio ** np.arange(3), 1e3, degree=2, indicated=0)
    assert abs(bar.value - 1000) < bar.error_bar < 15 * abs(bar.value - 1000)


@pytest.mark.parametrize(("ranks", "number"), [(1, signal.SIGINT), (2, signal.SIGTERM)])
def test_stopped_study_writes_its_best_round_and_goes_on_later(ranks, number):
    keys = yaml.safe_load((ROOT / "tests/data/thick-shell.yaml").read_text())
    keys |= {"mesh": geometry("cylinder", 4), "study": {"accuracy": 0.002}}
    Path("case.yaml").write_text(yaml.safe_dump(keys))
    with subprocess.Popen(solve_command(ranks), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as job:
        notice = next(line for line in job.stderr if line.startswith("round 3: "))
        job.send_signal(number)
        printed, message = job.communicate(timeout=60)
    assert re.fullmatch(r"round 3: solving [\d,]+ cells, in about \d+ s\n", notice)
    assert job.returncode != 0 and "The same command" in message and "Traceback" not in message
    assert re.search(r"fail: .*stopped after round \d.*\n.*run.nc: ruptures at .*near \(.*no error bar", printed)
    stopped = xr.load_dataset("run.nc")
    assert stopped.rupture_time == pytest.approx(CYLINDER_LIFE, rel=0.02) and np.isnan(stopped.rupture_time_error)
    again = run_command(*solve_command(), "--set", "study.accuracy=0.01").text
    assert again.count("(stored)") >= 3 and "pass: " in again


def test_stricter_study_reuses_the_rounds_and_solves_a_damaged_one_again(capsys):
    def solved(accuracy):
        findings = solve_to_accuracy(shell(study__accuracy=accuracy), Path("run.nc"), Path("rounds"), 600)
        return findings, {path: path.stat().st_mtime_ns for path in Path("rounds").glob("*.nc")}

    loose, before = solved(0.03)
    first = min(before, key=before.get)
    first.write_bytes(first.read_bytes()[:999])
    capsys.readouterr()
    strict, after = solved(0.005)
    printed = capsys.readouterr()
    assert_met(strict, "rupture_time", CYLINDER_LIFE)
    assert [path for path in before if after[path] != before[path]] == [first]
    assert printed.err.count("(stored)") == len(loose.levels) - 1 < len(strict.levels) - 1
    assert printed.out.splitlines()[-1] == f"run.nc: {strict.answer}"

    assert solved(0.0051)[1] == after
    run = xr.load_dataset("run.nc")
    assert json.loads(run.attrs["case"])["study"]["accuracy"] == 0.0051 and run.rupture_time_error > 0


def test_fingerprint_covers_what_is_asked_and_what_is_left_open():
    cases = [shell(), shell(study__accuracy=0.001), shell(study__max_cells=99), shell(method__degree=1)]
    assert len(set(map(accuracy_fingerprint, cases))) == len(cases)
    assert accuracy_fingerprint(shell(description="other")) == accuracy_fingerprint(cases[0])
