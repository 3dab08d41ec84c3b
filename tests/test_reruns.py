"""After each kind of edit, exactly the right solves are repeated."""

import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
import xarray as xr
from helpers import (
    CLAMPED,
    CONFIG,
    assert_same_run,
    copy_package,
    make_project,
    snakemake,
    stamps,
    write_project_case,
)

OWN = {
    "mesh": {"file": "square.geo", "size": 0.5},
    "tables": {"u": {"file": "load.csv"}},
    "boundaries": CLAMPED | {"top": {"displacement": [0, "u(t)"]}},
}


@pytest.fixture
def project():
    """Two finished cases of one level each; `own` has a geometry and a table of its own."""
    make_project(own=OWN | {"levels": 1}, other={"levels": 1})
    shutil.copy(CONFIG / "geometry" / "omega0.geo", "config/cases/square.geo")
    Path("config/cases/load.csv").write_text("0,0\n5,1\n")
    snakemake()


def remade(*arguments, pattern="runs/**/*.nc", **options):
    before = stamps(pattern)
    snakemake(*arguments, **options)
    return {path for path, stamp in stamps(pattern).items() if before.get(path) != stamp}


def test_edits_to_a_case(project):
    assert remade(pattern="**/*") == set()

    write_project_case("own", 1, **OWN, damage={"coefficient": 1e-4})
    changed = remade(pattern="**/*")
    assert {"runs/own/0.nc", "report.html", "rates.csv"} <= changed
    assert not [path for path in changed if "other" in path]

    write_project_case("other", 1, description="Said anew")
    assert remade() == set()
    assert "Said anew" in Path("results/report.html").read_text()

    write_project_case("other", 2)
    assert remade() == {"runs/other/1.nc"}


def test_edits_to_what_a_case_reads(project):
    Path("config/cases/load.csv").write_text("0,0\n5,2\n")
    assert remade() == {"runs/own/0.nc"}
    assert xr.load_dataset("results/runs/own/0.nc").displacement.max() == pytest.approx(2)

    path = Path("config/cases/square.geo")
    path.write_text(path.read_text().replace("Right", "Left"))
    assert remade() == {"runs/own/0.nc"}


def test_edits_to_the_code(project):
    def after_editing(file):
        environment = copy_package([(file, "import numpy as np", "import numpy as np  # edited")])
        return remade(pattern="**/*", **environment)

    changed = after_editing("plots/fields.py")
    assert "figures/own/fields.png" in changed and not [path for path in changed if path.startswith("runs/")]
    assert {"runs/own/0.nc", "runs/other/0.nc"} <= after_editing("physics/damage.py")


def test_one_case_as_the_target():
    make_project(first={}, second={})
    made = remade("first", pattern="**/*")
    assert {"runs/first/1.nc", "studies/first/rates.csv", "figures/first/fields.png"} <= made
    assert not [path for path in made if "second" in path]
    assert remade("first", "--forcerun", "first") == {"runs/first/0.nc", "runs/first/1.nc"}


def test_kills_at_random_moments_change_no_number():
    long = {"levels": 3, "time": {"end": 9, "steps": 250}}
    make_project("checkpoint_seconds: 0.1", first=long, second=long | {"method": {"integrator": "heun"}})
    started = time.monotonic()
    snakemake()
    duration = time.monotonic() - started
    Path("results").rename("expected")
    shutil.rmtree(".snakemake")

    moments, kills = random.Random(6), 0
    for _ in range(40):
        with subprocess.Popen(
            ["snakemake", "--cores", "2"], start_new_session=True, stderr=subprocess.PIPE, text=True
        ) as job:
            next(line for line in job.stderr if "Building DAG" in line)
            try:
                assert job.wait(moments.uniform(0.05, 0.25) * duration) == 0, job.stderr.read()
            except subprocess.TimeoutExpired:
                os.killpg(job.pid, signal.SIGKILL)
                kills += 1
            else:
                assert_same_results()
                shutil.rmtree("results")
        if kills == 10:
            break
    snakemake()
    assert kills == 10
    assert_same_results()


def assert_same_results():
    assert len(stamps()) == 6
    for path in stamps():
        assert_same_run(Path("results", path), Path("expected", path))
    xr.testing.assert_allclose(*(xr.load_dataset(f"{f}/errors.nc") for f in ("results", "expected")), rtol=1e-5)
