"""After each kind of edit, exactly the right solves are repeated."""

import os
import random
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from forked_snakemake import start
from helpers import (
    CLAMPED,
    CONFIG,
    assert_same_run,
    copy_package,
    make_project,
    snakemake,
    stamps,
    wait_for,
    write_project_case,
)

from kachanov import load_case, solve
from kachanov.verification.study import analyse

OWN = {
    "mesh": {"file": "square.geo", "size": 0.5},
    "tables": {"u": {"file": "load.csv"}},
    "boundaries": CLAMPED | {"top": {"displacement": [0, "u(t)"]}},
}
SOLVES = ("--until", "solve")  # of the whole workflow, only the jobs up to the solves


def remade(*arguments, pattern="runs/**/*.nc", **options):
    before = stamps(pattern)
    snakemake(*arguments, **options)
    return {path for path, stamp in stamps(pattern).items() if before.get(path) != stamp}


def test_each_edit_repeats_only_what_it_changes():
    """Two cases of one level each; `own` has a geometry and a table of its own."""
    make_project(own=OWN | {"levels": 1}, other={"levels": 1})
    shutil.copy(CONFIG / "geometry" / "omega0.geo", "config/cases/square.geo")
    Path("config/cases/load.csv").write_text("0,0\n5,1\n")
    made = remade("other", pattern="**/*")
    assert {"runs/other/0.nc", "studies/other/rates.csv", "figures/other/fields.png"} <= made
    assert not [path for path in made if "own" in path]
    assert remade() == {"runs/own/0.nc"}
    assert remade(pattern="**/*") == set()

    write_project_case("own", 1, **OWN, damage={"coefficient": 1e-4})
    changed = remade(pattern="**/*")
    assert {"runs/own/0.nc", "report.html", "rates.csv"} <= changed
    assert not [path for path in changed if "other" in path]

    def with_comment_in(file):
        return copy_package([(file, "import numpy as np", "import numpy as np  # edited")])

    write_project_case("other", 1, description="Said anew", units={"time": "fortnights"})
    changed = remade(pattern="**/*", **with_comment_in("plots/fields.py"))
    assert "figures/own/fields.png" in changed and not [path for path in changed if path.startswith("runs/")]
    assert all(words in Path("results/report.html").read_text() for words in ("Said anew", "5 fortnights"))

    write_project_case("other", 2)
    Path("config/cases/load.csv").write_text("0,0\n5,2\n")
    assert remade(*SOLVES) == {"runs/other/1.nc", "runs/own/0.nc"}
    assert xr.load_dataset("results/runs/own/0.nc").displacement.max() == pytest.approx(2)

    path = Path("config/cases/square.geo")
    path.write_text(path.read_text().replace("Right", "Left"))
    assert remade(*SOLVES) == {"runs/own/0.nc"}
    assert remade("other", *SOLVES, "--forcerun", "other") == {"runs/other/0.nc", "runs/other/1.nc"}
    assert len(remade(*SOLVES, **with_comment_in("physics/elasticity.py"))) == 3


def test_what_is_stale_is_made_again_whatever_snakemake_remembers():
    """The damage is t times its rate, up to t = 5."""

    def answer(*arguments):
        return float(re.search(r"max d = ([\d.]+)", snakemake(*arguments).stdout)[1])

    def set_rate(rate, **more):
        write_project_case("case", 1, damage={"rate": rate, "alpha": 0}, **more)

    def as_after_a_copy():
        shutil.rmtree(".snakemake")
        for path in sorted(Path("results").rglob("*"), reverse=True):  # each input becomes newer than its output
            os.utime(path)

    make_project()
    set_rate(0.01)
    assert answer() == 0.05
    set_rate(0.02)
    assert answer("--rerun-triggers", "mtime") == 0.1
    as_after_a_copy()
    assert remade() == set()

    set_rate(0.01)  # as it was before, so its check exists
    shutil.rmtree(".snakemake")
    touched = snakemake("--touch", check=False)
    assert touched.returncode == 1 and "other input" in touched.stderr and "Overall" not in touched.text
    assert remade(*SOLVES) == {"runs/case/0.nc"}
    shutil.rmtree(".snakemake")
    for path in sorted(Path("results").rglob("*")):
        os.utime(path, (0, 0))
    assert answer() == 0.05
    assert pd.read_csv("results/studies/case/history.csv").damage_max.iloc[-1] == pytest.approx(0.05)

    set_rate(0.01, description="Said anew")
    shutil.rmtree(".snakemake")
    assert remade("--forcerun", "check") == set() and "Said anew" in Path("results/report.html").read_text()
    Path("results/runs/case/0.nc").unlink()
    assert remade("--forcerun", "check") == {"runs/case/0.nc"}  # as after a kill within that job
    Path("results/runs/case/0.nc").write_bytes(b"a copy that broke off")
    assert remade(*SOLVES) == {"runs/case/0.nc"}


def test_kills_at_random_moments_change_no_number():
    """Each kill follows a few changes among the results, so that none is spent on the start of Python."""
    long = {"levels": 3, "time": {"end": 9, "steps": 250}}
    make_project("checkpoint_seconds: 0.1", first=long, second=long | {"method": {"integrator": "heun"}})
    moments, kills = random.Random(6), 0
    while kills < 10:
        job = start([], {})
        wait_for_changes(job, moments.randint(1, 7))
        if job.is_alive():
            os.killpg(job.pid, signal.SIGKILL)
            kills += 1
        job.join()
        if job.exitcode != -signal.SIGKILL:
            assert job.exitcode == 0
            assert_same_results()
            shutil.rmtree("results")
    snakemake()
    assert_same_results()


def wait_for_changes(job, count):
    """In the list of results, partly written ones included."""
    seen = []

    def is_enough():
        files = {Path(folder, name) for folder, _, names in os.walk("results") for name in names if ".log" not in name}
        if files not in seen[-1:]:
            seen.append(files)
        return len(seen) > count or not job.is_alive()

    wait_for(is_enough)


def assert_same_results():
    assert len(stamps()) == 6
    for name in ("first", "second"):
        case = load_case(f"config/cases/{name}.yaml")
        runs = [solve(case, level) for level in range(3)]
        for level, expected in enumerate(runs):
            assert_same_run(f"results/runs/{name}/{level}.nc", expected)
        found = xr.load_dataset("results/errors.nc").error.sel(study=name)
        np.testing.assert_allclose(found, analyse(case, runs)[0].error, rtol=1e-5)
