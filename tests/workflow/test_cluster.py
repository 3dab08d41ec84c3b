"""Real Slurm on two nodes. It tracks processes by their group, which is the least forgiving way."""

import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import xarray as xr
from helpers import (
    REFINED,
    assert_same_run,
    copy_package,
    geometry,
    make_project,
    run,
    solve_command,
    wait_for,
    write_case,
)
from slurm_cluster import PROGRAMS, slurm_cluster

from kachanov import load_case, solve
from kachanov.case.level import Level
from kachanov.problem.checks.needs import solve_needs
from kachanov.workflow.plan import Plan
from kachanov.workflow.sizing import Sizing
from kachanov.workflow.slurm import time_limit

MISSING = [name for name, path in PROGRAMS.items() if not path]
CUBE = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; MeshSize{:} = 0.2;
Physical Surface("all") = {1:6}; Physical Volume("body") = {1};
"""
LATE_RECEIVE = """import kachanov
from mpi4py.MPI import ANY_SOURCE, COMM_WORLD as world
if world.rank:
    world.send("sent", 0)
else:
    world.Probe()
    print(world.irecv(source=ANY_SOURCE).wait())
"""
PEAK_KILOBYTES = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


SUBMIT = [
    *("--profile", "workflow/profiles/slurm"),
    *("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"),
]


@pytest.fixture
def slurm(monkeypatch):
    if MISSING or os.geteuid() != 0:
        pytest.skip(f"Slurm is not installed: no {', '.join(MISSING)}" if MISSING else "slurmd needs root")
    with tempfile.TemporaryDirectory() as folder, slurm_cluster(Path(folder)) as environment:
        monkeypatch.setenv("SLURM_CONF", environment["SLURM_CONF"])
        yield


def jobs(fields):
    """Oldest first."""
    return run("squeue", "--noheader", "--states=all", "--sort=i", "--format", fields).stdout.splitlines()


def test_slurm_gives_the_local_numbers(slurm):
    """Level 0 stays on the login node, level 1 is queued for its many steps, and level 2 gets two ranks,
    which this partition puts on different nodes.

    The rounds of a study with an accuracy are one job.
    """
    refined = REFINED | {"method": {"degree": 1}, "study": {"accuracy": 0.02, "max_cells": 300}}
    levels = {"levels": 3, "time": {"end": 5, "steps": 100}}
    make_project("cells_per_rank: 300\nlocal_seconds: 2.15", case=levels, refined=refined)
    run("snakemake", *SUBMIT, "--retries", 0, "--default-resources", "slurm_partition=spread")
    assert sorted(jobs("%T %C %D")) == ["COMPLETED 1 1", "COMPLETED 1 1", "COMPLETED 2 2"]
    assert all(re.fullmatch(r"[3-9]\d\dM 1\d:00", job) for job in jobs("%m %l"))
    assert [xr.load_dataset(f"results/runs/case/{level}.nc").ranks for level in range(3)] == [1, 1, 2]
    for name, level, run_file in [("refined", 0, "final"), *(("case", level, level) for level in range(3))]:
        assert_same_run(f"results/runs/{name}/{run_file}.nc", solve(load_case(f"config/cases/{name}.yaml"), level))


def test_a_message_from_another_node_is_received_although_it_came_first(slurm):
    """MUMPS receives so. A solve that depends on it hangs only now and then."""
    Path("receive.py").write_text(LATE_RECEIVE)
    srun = ["srun", "--partition=spread", "--mpi=pmi2", "--ntasks=2"]
    assert run(*srun, "timeout", 60, sys.executable, "receive.py").stdout == "sent\n"


def test_threads_that_the_user_sets_are_ranks_and_the_plugins_choice_of_partition_sets_the_time(slurm):
    """The default partition is cut to 5 minutes. The job, which is small but for its ranks, asks for 11."""
    run("scontrol", "update", "PartitionName=main", "MaxTime=5")
    make_project(case={})
    Path("partitions.yaml").write_text("partitions: {main: {max_runtime: 5}, short: {max_runtime: 15}}")
    options = ["--set-threads", "solve=2", "--slurm-partition-config", "partitions.yaml", "--retries", 0]
    run("snakemake", "results/runs/case/0.nc", *SUBMIT, *options)
    assert jobs("%T %C %D %P %l") == ["COMPLETED 2 1 short 11:00"]
    assert xr.load_dataset("results/runs/case/0.nc").ranks == 2
    limits = [time_limit(partition, None) for partition in (None, "spread", "spread,short", "unknown")]
    assert limits == [5, 24 * 60, 15, math.inf]


@pytest.mark.parametrize("ranks", [1, 2])
def test_cancelled_job_saves_its_checkpoint_and_is_retried_within_the_limits(slurm, ranks, monkeypatch):
    """A time-out sends the same signals. The partition allows 15 minutes, and a retry would ask for 21."""
    make_project(f"cells_per_rank: {32 // ranks}\nlocal_seconds: 2.1", case={"time": {"end": 5, "steps": 10**5}})
    writing = "write_arrays(self.path"
    as_slow_as_a_large_run = copy_package([("solver/results/checkpoint.py", writing, f"time.sleep(4); {writing}")])
    monkeypatch.setenv("PYTHONPATH", as_slow_as_a_large_run["PYTHONPATH"])
    log, checkpoint = Path("results/logs/solve/case/0.log"), Path("results/runs/case/0.nc.checkpoint")
    resources = ["--default-resources", "slurm_partition=short", "--set-resources", "solve:mem_mb=1234"]
    with subprocess.Popen(["snakemake", "results/runs/case/0.nc", *SUBMIT, "--retries", "1", *resources]) as workflow:
        try:
            wait_for(lambda: log.exists() and "max d" in log.read_text())
            run("scancel", *jobs("%i"))
            wait_for(checkpoint.exists, 60)
            wait_for(lambda: log.exists() and "resuming from" in log.read_text())
        finally:
            workflow.kill()
    assert jobs("%T %C %m %l")[1] == f"RUNNING {ranks} 1234M 15:00"


@pytest.mark.parametrize(("cells", "degree"), [(16, 1), (300, 1), (120, 2)])
def test_memory_estimate_covers_measured_use(cells, degree):
    case = load_case(write_case(mesh=geometry("omega0", 1 / cells), method={"degree": degree}))
    used = int(run(sys.executable, "-c", PEAK_KILOBYTES, *solve_command()).stdout.split()[-1]) / 1024
    assert used < solve_needs(Level(case), 2 * cells**2, 10**9, 1).memory(attempt=1) < 3 * used


def test_a_solid_is_planned_with_eight_times_the_cells_a_level():
    Path("cube.geo").write_text(CUBE)
    solid = {"mesh": {"file": "../../cube.geo"}, "boundaries": {"all": {"displacement": [0, 0, 0]}}, "study": {}}
    make_project(cube=solid | {"method": {"degree": 2}})
    plan = Plan({"extra_levels": 1, "max_ranks": 10**4})
    assert len(plan.runs("cube")) == 4 + 1 - 1  # a desktop cannot solve the fourth level, so it is no default
    sizing = Sizing(plan)
    assert sizing.solve("cube/3").ranks == pytest.approx(8 * sizing.solve("cube/2").ranks, rel=0.2)
    assert sizing.mesh(plan.mesh("cube/3")).seconds == pytest.approx(8 * sizing.mesh(plan.mesh("cube/2")).seconds, 0.1)


def test_resources_grow_with_size_and_on_a_retry():
    case = load_case(write_case())
    small, large = (solve_needs(Level(case, level), 10**4, 250_000, 16) for level in (0, 4))
    assert (small.ranks, large.ranks) == (1, 11)
    assert large.memory(1) > small.memory(1) and large.minutes(1) > small.minutes(1)
    assert large.memory(2) > 1.9 * large.memory(1) and large.minutes(2) > 1.9 * large.minutes(1)
