"""The files of the third release open, resume and give their numbers: a creeping tube, a plain bar and a fit."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, run
from scipy import stats

import kachanov

STORED = ROOT / "tests" / "release" / "tube"
RESUME = ("kachanov", "solve", "kept.yaml", "--output", "new.nc", "--resume", "half.nc.checkpoint")
FIELDS = ("displacement", "damage", "damage_rate", "stress", "creep_strain", "temperature")
REGULAR = [0, 300, 600]  # snapshots that do not depend on where the adaptive steps fall
CLOSE = 1e-5  # ten times the tube's tolerance for one step


@pytest.fixture(autouse=True)
def stored_files(in_own_folder):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def assert_same_layout_and_life(new, old):
    """All that the release wrote is there. More may be."""
    assert set(old.attrs) <= set(new.attrs) and (new.status, new.body) == (old.status, old.body)
    assert {name: new[name].dims for name in old.variables} == {name: old[name].dims for name in old.variables}
    assert float(new.rupture_time) == pytest.approx(float(old.rupture_time), rel=CLOSE)


def assert_tube_as_released(new):
    old = xr.load_dataset("run.nc")
    assert_same_layout_and_life(new, old)
    for name in (*FIELDS, "region_damage_max", "region_creep_strain_max"):
        assert_close(new[name].sel(snapshot=REGULAR), old[name].sel(snapshot=REGULAR))
    for name in (name for name in old.data_vars if "time" in old[name].dims):
        assert_close(new[name].sel(time=REGULAR), old[name].sel(time=REGULAR))


def assert_close(new, old):
    np.testing.assert_allclose(new, old, rtol=0, atol=CLOSE * abs(old.values).max(), err_msg=old.name)


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("run.nc", ["body", "mesh", "response", "damage", "stress[zz]", "creep_strain", "temperature", "probe_stress"]),
        ("point.nc", ["response", "strain", "damage"]),
    ],
)
def test_run_file_opens_and_is_drawn(file, names):
    assert all(kachanov.plot(file, name).axes for name in names)
    name = "damage_max" if file == "run.nc" else "damage"
    drawn = kachanov.plot(file, name).axes[0].lines[0].get_ydata()
    np.testing.assert_array_equal(drawn, xr.load_dataset(file)[name])


def test_tube_gives_its_numbers_and_its_names_keep_their_meaning():
    """`plastic_strain` is the pressure on the bore, whose radius is 10 and whose height is 2."""
    new = kachanov.solve(kachanov.load_case("kept.yaml"), quiet=True)
    assert_tube_as_released(new)
    assert json.loads(new.case)["parameters"] == {"plastic_strain": 80, "yield_stress": 0.3, "period": 880}
    np.testing.assert_allclose(new.reaction_force.sel(boundary="bore", component="x"), 80 * 2 * np.pi * 10 * 2)


def test_checkpoint_is_resumed_and_kept():
    run(*RESUME)
    new, old = xr.load_dataset("new.nc"), xr.load_dataset("run.nc")
    assert_tube_as_released(new)
    assert "resumed from half.nc.checkpoint at t = 13" in new.notes
    before = old.time[old.time < 131]
    np.testing.assert_array_equal(new.probe_stress.sel(time=before), old.probe_stress.sel(time=before))
    assert Path("half.nc.checkpoint").read_bytes() == (STORED / "half.nc.checkpoint").read_bytes()


@pytest.mark.parametrize("change", ["parameters.plastic_strain=81", "law.regions.outer.A=6e-16"])
def test_checkpoint_of_another_case_is_refused(change):
    refused = run(*RESUME, "--set", change, check=False)
    assert refused.returncode == 2 and "does not fit this run" in refused.text
    assert not Path("new.nc").exists()


def test_plain_bar_gives_its_numbers_which_are_those_of_the_closed_form():
    """(1 - d)⁷ falls evenly, and the creep rate is A σ^n (1 - d)^-n."""
    new, old = kachanov.solve(kachanov.load_case("point.yaml"), quiet=True), xr.load_dataset("point.nc")
    assert_same_layout_and_life(new, old)
    life = 1 / (7 * 2e-13 * 100**4.5)
    for bar in (old, new):
        assert float(bar.rupture_time) == pytest.approx(life, rel=CLOSE)
        early = bar.sel(time=slice(0, 0.9 * life))
        intact = (1 - early.time / life) ** (1 / 7)
        creep = 1e-16 * 100**5.5 * life * 7 / 1.5 * (1 - intact**1.5)
        assert_close(early.damage, 1 - intact)
        assert_close(early.creep_strain, creep)
        assert_close(early.strain, 100 / 150000 / intact + creep)


def test_fit_gives_its_numbers_which_are_those_of_a_straight_line():
    """The life is 1 / (7 B σ^χ), so its logarithm is linear in that of the stress."""
    kachanov.fit("fit.yaml", "out", cores=1)
    for file in ("parameters.csv", "predictions.csv"):
        new, old = pd.read_csv(Path("out", file)), pd.read_csv(file)
        assert list(new)[: old.shape[1]] == list(old)
        kept = old.columns.drop("numerical_error", errors="ignore")  # which belongs to the method
        pd.testing.assert_frame_equal(new[kept], old[kept], rtol=1e-3, atol=0)
    line = stats.linregress(*np.log(pd.read_csv("lives.csv").values.T))
    b, chi, _ = pd.read_csv("out/parameters.csv").itertuples()
    assert (b.value, chi.value) == pytest.approx((np.exp(-line.intercept) / 7, -line.slope), rel=1e-3, abs=0)
    assert chi.standard_error == pytest.approx(line.stderr, rel=1e-3)
