"""An accuracy and a fit, asked for through `kachanov` and through the workflow."""

import os
import re
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from forked_snakemake import start
from helpers import (
    CONFIG,
    REFINED,
    assert_same_run,
    make_project,
    run,
    snakemake,
    solve_command,
    stamps,
    wait_for,
    write_case,
)

FINAL = "results/runs/part/final.nc"
ANSWER = r"ruptures at [\d.]+ \+- [\d.e-]+"


def test_workflow_refines_as_the_command_does_and_keeps_its_rounds_through_a_kill():
    make_project(part=REFINED)
    workflow = start([], {})
    wait_for(lambda: stamps("rounds/part/*.nc"))
    os.killpg(workflow.pid, signal.SIGKILL)
    workflow.join()
    kept = stamps("rounds/part/*.nc")
    done = snakemake()
    assert re.search(f"^part: {ANSWER}.*\n\\Z", done.stdout, re.MULTILINE) and "part: round 0: " in done.stderr
    assert "not asked for" not in Path("results/report.html").read_text()
    assert kept.items() <= stamps("rounds/part/*.nc").items()

    done = run("kachanov", "solve", "config/cases/part.yaml", "-o", "run.nc")
    assert re.search(f"^run.nc: {ANSWER}.*\n\\Z", done.stdout, re.MULTILINE)
    assert_same_run(FINAL, "run.nc")
    assert 0 < xr.load_dataset("run.nc").rupture_time_error < 0.02 * xr.load_dataset("run.nc").rupture_time


def test_missed_accuracy_is_a_finding_with_exit_code_1():
    case = REFINED | {"study": {"accuracy": 0.02, "max_cells": 2}}
    make_project(part=case)
    write_case(**case)
    for done in (snakemake(check=False), run(*solve_command(), check=False)):
        assert done.returncode == 1 and "Raise study.max_cells" in done.stdout
        assert "ruptures at" in done.stdout.splitlines()[-1]
        assert not re.search("Error|Exception|Traceback", done.text)


def test_rounds_are_not_resumed_by_name():
    write_case(**REFINED)
    done = run(*solve_command(), "--resume", "run.nc.checkpoint", check=False)
    assert done.returncode == 2 and "run.nc.rounds" in done.text


FIT = """
unknowns: {damage.coefficient: {start: 1e-12}}
experiments:
  lives: {case: cases/bar.yaml, file: lives.csv, set: {parameters.stress: MPa}, measured: {rupture_time: Hours}}
"""


def test_a_fit_is_a_target_that_follows_its_data():
    make_project(other={})
    shutil.copytree(CONFIG / "fits" / "cases", "config/fits/cases")
    Path("config/fits/steel.yaml").write_text(FIT)
    Path("config/fits/broken.yaml").write_text("unknowns: 3")
    lives = Path("config/fits/lives.csv")
    lives.write_text("MPa,Hours\n100,2000\n100,2200\n")
    assert run("kachanov", "check", "config/fits/steel.yaml").stdout.endswith("steel.yaml: ok\n")
    assert [line.split()[0] for line in snakemake("steel").stdout.splitlines()[-2:]] == [
        "damage.coefficient",
        "scatter",
    ]
    assert not stamps()

    lives.write_text("MPa,Hours\n100,1000\n100,1100\n")
    shutil.rmtree(".snakemake")
    assert "rule identify" in snakemake("steel", "--dry-run").text
    run("kachanov", "fit", "config/fits/steel.yaml", "-o", "halved", "--cores", 1)
    first, halved = (pd.read_csv(f"{folder}/parameters.csv").value[0] for folder in ("results/fits/steel", "halved"))
    assert halved == pytest.approx(2 * first, rel=1e-3)  # a life is inverse to the coefficient

    snakemake("steel", "--delete-all-output")
    assert not stamps("fits/**/*")

    refusal = snakemake("broken", check=False)
    assert refusal.returncode == 2 and "broken.yaml" in refusal.text and "Traceback" not in refusal.text
