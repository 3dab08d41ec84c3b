"""What a user stored with a release keeps working."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml
from helpers import ROOT, run, snakemake

import kachanov
from kachanov import InputError, load_case
from kachanov.case.level import Level
from kachanov.solver.driver import solve_to_file
from kachanov.workflow.plan import Plan

RELEASE = ROOT / "tests" / "release"
STORED = RELEASE / "half.nc.checkpoint"
CASE = Path("config/cases/kept.yaml")
FILES = [
    *("report.html", "fields/kept.pvd", "studies/kept/rates.csv", "studies/kept/errors.nc"),
    *(f"figures/kept/{kind}.png" for kind in ("convergence", "history", "fields", "forces")),
]
COLUMNS = {
    "rates.csv": "study,norm,expected,observed,verdict,low,high,orders,reason",
    "error_bars.csv": "study,quantity,time,value,error_bar,gci,extrapolated,order,status",
}
TARGETS = """all extended examples TC00S00 TC00S01 TC01S00 TC01S01 TC01S01-printed TC02S00 TC02S01 TC02S01-printed
TC03S00 TC03S01 TC03S01-mollified TC03S02 TC03S03 TC03S03-mollified TC03S04 TC04S00 manufactured manufactured-curved
manufactured-graded one-step dogbone lame le1 robin-sweep adaptive-rupture order-euler order-heun order-rk4 quadratic
quadratic-curved"""
SETTINGS = {
    **{"claims": "config/claims.yaml", "extra_levels": 1, "checkpoint_seconds": 60, "cells_per_rank": 1000},
    **{"max_ranks": 4, "local_seconds": 10, "srun": "srun --mpi=pmi2"},
}


@pytest.fixture(autouse=True)
def study_folder(in_own_folder):
    shutil.copytree(RELEASE / "study", ".", dirs_exist_ok=True)


def assert_as_released(path):
    """All that the release wrote is there, with the same numbers. More may be."""
    new, old = xr.load_dataset(path), xr.load_dataset(RELEASE / "run.nc")
    assert set(old.attrs) <= set(new.attrs) and (new.status, new.format_version) == (old.status, old.format_version)
    for name, values in old.variables.items():
        assert new[name].dims == values.dims
        if values.dtype.kind == "f":
            scale = np.nan_to_num(abs(values.values)).max()
            np.testing.assert_allclose(new[name], values, rtol=0, atol=1e-7 * scale, err_msg=name)
        else:
            np.testing.assert_array_equal(new[name], values, err_msg=name)


def test_study_folder_runs_to_the_same_numbers_and_goes_on_from_its_checkpoint():
    Path("results/runs/kept").mkdir(parents=True)
    shutil.copy(STORED, "results/runs/kept/0.nc.checkpoint")
    snakemake()
    assert_as_released("results/runs/kept/0.nc")
    assert [path for path in FILES if not Path("results", path).exists()] == []
    for table, columns in COLUMNS.items():
        assert f"{Path('results', table).read_text().splitlines()[0]},".startswith(f"{columns},")
    assert {"error", "scale", "h", "dt", "reference", "until"} <= set(xr.load_dataset("results/errors.nc"))
    assert Path("results/runs/kept/0.nc.checkpoint.1").read_bytes() == STORED.read_bytes()

    Path("results/runs/kept/0.nc").unlink()
    snakemake("results/runs/kept/0.nc", "--config", "resume=true")
    assert_as_released("results/runs/kept/0.nc")
    assert "resumed from 0.nc.checkpoint.1" in xr.load_dataset("results/runs/kept/0.nc").notes


def test_run_file_opens_whole_and_can_be_analysed():
    from kachanov.verification.study import analyse

    stored = xr.load_dataset(RELEASE / "run.nc")
    assert stored.sizes["time"] == 501 and np.isfinite(stored.stress).all()
    errors, _ = analyse(load_case(CASE), [stored])
    assert errors.value.sel(quantity="damage_max").item() == stored.damage_max[-1]


def test_python_names_and_arguments():
    assert {"InputError", "SolveError", "load_case", "solve"} <= set(kachanov.__all__)
    kachanov.solve(case=kachanov.load_case(path=str(CASE)), level=0).to_netcdf("run.nc")
    assert_as_released("run.nc")


def test_shipped_targets_and_settings(monkeypatch):
    monkeypatch.chdir(ROOT)
    plan = Plan(yaml.safe_load(Path("config/config.yaml").read_text()) | SETTINGS)
    assert set(TARGETS.split()) <= set(plan.targets)
    assert plan.runs("TC03S01") == [f"TC03S01/{level}" for level in range(5)]


def test_checkpoint_is_resumed_and_kept():
    shutil.copy(STORED, "half.nc.checkpoint")
    run("kachanov", "solve", CASE, "--output", "half.nc", "--checkpoint-seconds", 60, "--resume", "half.nc.checkpoint")
    assert_as_released("half.nc")
    resumed = xr.load_dataset("half.nc")
    assert "resumed from half.nc.checkpoint at t = 0.64" in resumed.notes and "could not be checked" in resumed.notes
    assert resumed.equilibrium_solves < 450
    assert [path.read_bytes() for path in Path().glob("half.nc.checkpoint*")] == [STORED.read_bytes()]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("size: 0.25", "size: 0.2", "25 nodes"),
        ("young: 200", "young: 201", "this case gives"),
        ("alpha: 2", "alpha: 3", "damage_rate_max"),
        ("pressure: t", "pressure: 1.1*t", "this case gives"),
        ("steps: 500", "steps: 400", "other time steps"),
        ("end: 5, steps: 500}\noutput: {probes: {p: [0.3, 0.4]}, snapshots: [1.2]", "end: 0.5, steps: 50", "ends at"),
        ("[0.3, 0.4]", "[0.3, 0.3]", "other probes"),
        ("p: [0.3, 0.4]", "p: [0.3, 0.4], q: [0, 0]", "other probes"),
    ],
)
def test_checkpoint_of_another_case_is_refused(old, new, reason):
    CASE.write_text(CASE.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"half.nc.checkpoint: does not fit this run: .*{reason}"):
        solve_to_file(Level(load_case(CASE)), Path("run.nc"), 600, resume=STORED)
    assert not list(Path().glob("run.nc*"))


@pytest.mark.parametrize("path", [RELEASE / "run.nc", CASE, Path("absent")])
def test_only_a_checkpoint_is_resumed(path):
    with pytest.raises(InputError, match="is no checkpoint|cannot be read"):
        solve_to_file(Level(load_case(CASE)), Path("new.nc"), 600, resume=path)


@pytest.mark.parametrize("resume", [None, RELEASE / "notched" / "half.nc.checkpoint"], ids=["afresh", "resumed"])
def test_parameters_keep_the_names_that_the_laws_now_use(resume):
    """Adaptive steps may fall elsewhere, so fields are compared at the regular snapshots."""
    solve_to_file(Level(load_case(RELEASE / "notched" / "kept.yaml")), Path("new.nc"), 600, resume=resume)
    new, old = xr.load_dataset("new.nc"), xr.load_dataset(RELEASE / "notched" / "run.nc")
    assert set(old.variables) <= set(new.variables) and set(old.attrs) <= set(new.attrs)
    assert "temperature" not in new and ("resumed from" in new.notes) == bool(resume)
    assert (new.status, float(new.rupture_time)) == (old.status, pytest.approx(float(old.rupture_time), rel=1e-5))
    regular = old.snapshot[:-1]
    for name in ("displacement", "damage", "damage_rate", "stress"):
        stored = old[name].sel(snapshot=regular)
        np.testing.assert_allclose(new[name].sel(snapshot=regular), stored, atol=1e-5 * abs(stored.values).max())
