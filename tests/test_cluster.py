import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
import xarray as xr
from helpers import assert_same_run, geometry, make_project, run, snakemake, solve_command, stamps, write_case
from slurm_node import PROGRAMS, slurm_node

from kachanov import load_case
from kachanov.case.level import Level
from kachanov.problem.needs import solve_needs

MISSING = [name for name, path in PROGRAMS.items() if not path]
PEAK_KILOBYTES = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@pytest.mark.skipif(bool(MISSING), reason=f"Slurm is not installed: no {', '.join(MISSING)}")
@pytest.mark.skipif(os.geteuid() != 0, reason="slurmd starts jobs only as root")
def test_slurm_gives_the_local_numbers():
    """Level 0 stays on the login node, level 1 is queued for its many steps, and level 2 gets two ranks."""
    make_project("cells_per_rank: 300\nlocal_seconds: 2.15", case={"levels": 3, "time": {"end": 5, "steps": 100}})
    snakemake()
    Path("results").rename("local")
    shutil.rmtree(".snakemake")
    with tempfile.TemporaryDirectory() as folder, slurm_node(Path(folder)) as environment:
        quick = ["--slurm-init-seconds-before-status-checks", 2, "--seconds-between-status-checks", 2, "--retries", 0]
        options = ["--profile", "workflow/profiles/slurm", *quick, "--default-resources", "slurm_partition=main"]
        run("snakemake", *options, **environment)
        jobs = run("squeue", "-h", "--states=all", "-o", "%T %C %m %l", **environment).stdout.splitlines()
    assert sorted(job.split()[:2] for job in jobs) == [["COMPLETED", "1"], ["COMPLETED", "2"]]
    assert all(re.fullmatch(r"\w+ \d [3-9]\d\dM 1\d:00", job) for job in jobs)
    assert [xr.load_dataset(f"results/runs/case/{level}.nc").ranks for level in range(3)] == [1, 1, 2]
    for path in stamps():
        assert_same_run(Path("results", path), Path("local", path))


@pytest.mark.parametrize(("cells", "degree"), [(16, 1), (300, 1), (120, 2)])
def test_memory_estimate_covers_measured_use(cells, degree):
    case = load_case(write_case(mesh=geometry("omega0", 1 / cells), method={"degree": degree}))
    used = int(run(sys.executable, "-c", PEAK_KILOBYTES, *solve_command()).stdout.split()[-1]) / 1024
    assert used < solve_needs(Level(case), 2 * cells**2, 10**9, 1).memory(attempt=1) < 3 * used


def test_resources_grow_with_size_and_on_a_retry():
    case = load_case(write_case())
    small, large = (solve_needs(Level(case, level), 10**4, 250_000, 16) for level in (0, 4))
    assert (small.ranks, large.ranks) == (1, 11)
    assert large.memory(1) > small.memory(1) and large.minutes(1) > small.minutes(1)
    assert large.memory(2) > 1.9 * large.memory(1) and large.minutes(2) > 1.9 * large.minutes(1)
